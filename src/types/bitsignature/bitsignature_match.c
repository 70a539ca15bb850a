/*-------------------------------------------------------------------------
 *
 * bitsignature_match.c
 *	  The batches of Hamming and Jaccard joins, which need no index.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "types/bitsignature/mismatch.h"
#include "types/bitsignature/partition.h"
#include "types/bitsignature/spool.h"

/* Every query is compared with one tile of rows before the next, so it should stay cached. */
#define TILE_BYTES (16 * 1024)

/* Far more than the rounding errors of a Jaccard distance, and far less than one bit. */
#define ROUNDING_SLACK 1e-6

/* The planner's figures: a usual batch, a kernel's step, and the nanoseconds of one operation. */
#define USUAL_BATCH 8192
#define USUAL_STEP 16
#define OPERATION_COST 10.0

/* Reading one word of a row back from the spool, in nanoseconds */
#define SPOOLED_WORD_COST 2.0

typedef struct Pass
{
	MatchBatch *batch;
	SignatureStrategy strategy;
	int width;
	int word_count;
	uint64_t *queries; /* the words of each */
	uint16 *weights;
	int32 *open; /* the numbers of the queries that were open when last looked at */
	int open_count;

	const SignatureChunk *chunk;
	int query;	  /* being compared with a tile */
	int heaviest; /* of that tile's rows */

	bool is_partitioned;
	Partition partition;
} Pass;

static SignatureStrategy
strategy_of(const char *distance, const char *type_input)
{
	if (strcmp(distance, "<<~>>") == 0)
		return SIGNATURE_HAMMING_BALL;
	return type_input == NULL ? SIGNATURE_BIT_JACCARD_BALL : SIGNATURE_JACCARD_BALL;
}

/*
 * The most bits in which a pair within a limit can differ, or -1, if their weights add up to
 * at most "weights".  With d bits that differ, (weights + d) / 2 are set in either, so the
 * Jaccard distance is at least 2d / (weights + d).
 */
static inline int
differing_bits(SignatureStrategy strategy, int width, float8 limit, int weights)
{
	if (limit < 0)
		return -1;
	if (strategy != SIGNATURE_HAMMING_BALL)
		limit = limit < 1 ? limit / (2 - limit) * weights + ROUNDING_SLACK : width;
	return limit < width ? (int) limit : width;
}

/* Name a row of the chunk as a candidate, if it is within the query's limit. */
static bool
add_pair(void *arg, int query, int row, int differing)
{
	Pass *pass = arg;
	int weight = pass->weights[query];
	int extra = (differing + pass->chunk->weights[row] - weight) / 2;
	float8 distance = criterion_distance(&(Criterion){pass->strategy, weight},
										 (Mismatch){differing - extra, extra});

	CHECK_FOR_INTERRUPTS();
	if (distance > pass->batch->limits[query])
		return false;
	match_add(pass->batch, query, &pass->chunk->tids[row], distance, distance);
	return true;
}

static inline int
tile_radius(const Pass *pass)
{
	return differing_bits(pass->strategy, pass->width, pass->batch->limits[pass->query],
						  pass->weights[pass->query] + pass->heaviest);
}

static int
add_row_of_tile(void *arg, int row, int differing)
{
	Pass *pass = arg;

	add_pair(pass, pass->query, row, differing);
	return tile_radius(pass);
}

/*
 * Compare some rows of the chunk with the queries that are at home there, or with the
 * others.  A query's home is the one tile in which its weight would be sorted.
 */
static void
compare_tile(Pass *pass, int first, int end, bool at_home)
{
	const BitKernels *kernels = bit_kernels();
	const SignatureChunk *chunk = pass->chunk;
	int lightest = chunk->weights[first];
	int home_from = first == 0 ? 0 : chunk->weights[first - 1] + 1;
	int home_to = end == chunk->count ? PG_UINT16_MAX : chunk->weights[end - 1];

	pass->heaviest = chunk->weights[end - 1];
	for (int i = 0; i < pass->open_count; i++)
	{
		int weight = pass->weights[pass->open[i]];
		int radius;

		if (at_home != (weight >= home_from && weight <= home_to))
			continue;
		CHECK_FOR_INTERRUPTS();
		pass->query = pass->open[i];
		radius = tile_radius(pass);
		if (radius >= Max(0, Max(lightest - weight, weight - pass->heaviest)))
			kernels->search_range(&chunk->columns, first, end,
								  pass->queries + (Size) pass->query * pass->word_count, radius,
								  add_row_of_tile, pass);
	}
}

/* Each query meets rows of its own weight first, since those bring its limit down soonest. */
static void
compare_all(Pass *pass)
{
	int tile_rows = TYPEALIGN(BITS_OVERREAD, TILE_BYTES / sizeof(uint64) / pass->word_count);
	int count = pass->chunk->count;

	for (int round = 0; round < 2; round++)
	{
		for (int first = 0; first < count; first += tile_rows)
			compare_tile(pass, first, Min(count, first + tile_rows), round == 0);
	}
}

/* Give up the parts for the rest of the pass if comparing all pairs would have been cheaper. */
static void
compare_by_parts(Pass *pass)
{
	const PartitionPlan *plan = &pass->partition.plan;
	const SignatureChunk *chunk = pass->chunk;
	double cost = plan->row_cost * chunk->count;

	for (int part = 0; part < plan->part_count; part++)
	{
		CHECK_FOR_INTERRUPTS();
		cost +=
			partition_search(&pass->partition, part, &chunk->columns, chunk->count, add_pair, pass);
	}
	pass->is_partitioned = cost < plan->pair_cost * pass->open_count * chunk->count;
}

/* Partition the queries by the largest of their radii, if that promises to pay. */
static void
try_partition(Pass *pass, const SignatureSpool *spool)
{
	PartitionProblem problem = {
		.width = pass->width,
		.queries = pass->open_count,
		.rows = (double) spool->rows,
		.memory = pass->batch->count * partition_query_bytes(pass->word_count),
		.strings_in_step = bit_kernels()->strings_in_step,
	};
	PartitionPlan plan;

	for (int i = 0; i < pass->open_count; i++)
		problem.radius = Max(problem.radius, differing_bits(pass->strategy, pass->width,
															pass->batch->limits[pass->open[i]], 0));
	plan = partition_plan(&problem);
	if (plan.part_count == 0)
		return;

	partition_build(&pass->partition, &plan, pass->queries, pass->open, pass->open_count,
					problem.strings_in_step,
					palloc_extended(partition_size(&plan, pass->open_count),
									MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO));
	pass->is_partitioned = pass->partition.plan.row_cost < plan.pair_cost * pass->open_count;
}

/* Where widths differ, a query is searched for alone, and the operator has its say. */
static void
read_queries(Pass *pass, const SignatureSpool *spool)
{
	MatchBatch *batch = pass->batch;

	pass->queries =
		palloc_extended((Size) batch->count * pass->word_count * sizeof(uint64), MCXT_ALLOC_HUGE);
	pass->weights = palloc(batch->count * sizeof(uint16));
	pass->open = palloc(batch->count * sizeof(int32));
	for (int query = 0; query < batch->count; query++)
	{
		Signature signature;

		if (batch->limits[query] == MATCH_CLOSED)
			continue;
		signature = signature_of_either(batch->values[query], batch->type_input == NULL);
		if (spool->is_irregular || signature.width != pass->width)
			match_decline(batch, query);
		else
		{
			pass->weights[query] = (uint16) signature_words(
				signature, pass->queries + (Size) query * pass->word_count);
			pass->open[pass->open_count++] = query;
		}
	}
}

static void
drop_closed_queries(Pass *pass)
{
	int kept = 0;

	for (int i = 0; i < pass->open_count; i++)
	{
		pass->open[kept] = pass->open[i];
		kept += pass->batch->limits[pass->open[i]] >= 0;
	}
	pass->open_count = kept;
}

static void
match(MatchBatch *batch, MatchSource *source)
{
	SignatureSpool *spool =
		source->state != NULL ? source->state : spool_fill(source, batch->type_input == NULL);
	Pass pass = {batch, strategy_of(batch->distance, batch->type_input), spool->width,
				 words_for_bits(spool->width)};

	if (spool->rows == 0 && !spool->is_irregular)
		return;
	read_queries(&pass, spool);
	if (pass.open_count > 0 && pass.strategy == SIGNATURE_HAMMING_BALL)
		try_partition(&pass, spool);

	for (int64 done = 0; done < spool->rows && pass.open_count > 0; done += pass.chunk->count)
	{
		pass.chunk = spool_read(spool, done);
		if (pass.is_partitioned)
			compare_by_parts(&pass);
		else
			compare_all(&pass);
		drop_closed_queries(&pass);
	}
}

static void
release(MatchSource *source)
{
	spool_close(source->state);
}

/* The value's headers take the place of a last word that may be incomplete. */
static Size
query_bytes(Size value_bytes)
{
	int word_count =
		(int) Min(SIGNATURE_MAX_WORDS, Max(1, (Max(1, value_bytes) - 1) / sizeof(uint64)));

	return word_count * sizeof(uint64) + sizeof(uint16) + sizeof(int32) +
		   partition_query_bytes(word_count);
}

/* Without a constant Hamming radius, all words of all pairs are taken to be compared. */
static bool
estimate(const MatchProblem *problem, MatchEstimate *result)
{
	int width = Max(1, problem->dimensions);
	PartitionProblem work = {width,
							 width,
							 USUAL_BATCH,
							 problem->rows,
							 USUAL_BATCH * partition_query_bytes(words_for_bits(width)),
							 USUAL_STEP};
	PartitionPlan plan;

	if ((strcmp(problem->distance, "<<~>>") != 0 && strcmp(problem->distance, "<<%>>") != 0) ||
		width > SIGNATURE_MAX_WIDTH)
		return false;
	if (strategy_of(problem->distance, problem->type_input) == SIGNATURE_HAMMING_BALL &&
		!isnan(problem->radius))
		work.radius = Max(0, differing_bits(SIGNATURE_HAMMING_BALL, width, problem->radius, 0));
	plan = partition_plan(&work);

	result->pass_operations = problem->rows * plan.word_count * SPOOLED_WORD_COST / OPERATION_COST;
	result->query_operations =
		problem->rows * (plan.part_count > 0 ? plan.row_cost / USUAL_BATCH : plan.pair_cost) /
		OPERATION_COST;

	/* One query is as well served by a sequential scan, which can stop at its first row. */
	result->least_batch = 2;
	return true;
}

void
bitsignature_register_matcher(void)
{
	static const Matcher matcher = {"signatures", NULL, estimate, query_bytes, match, release};

	matcher_register(&matcher);
}
