/*-------------------------------------------------------------------------
 *
 * partition.c
 *	  Finds the close pairs between queries and rows by parts of their bits.  Plain C.
 *
 * Among n disjoint parts, part p allows (radius - p) / n flipped bits.  A pair that
 * exceeds that in every part differs in more than radius bits.  So each part sorts the
 * queries by its bits, and a row looks only in the buckets near its own.  A pair is
 * reported by the first part that finds it.
 *
 *-------------------------------------------------------------------------
 */
#include "types/bitsignature/partition.h"

#include <math.h>

#include "types/bitsignature/bit_string.h"

/* More flips than this take more lookups than any batch repays. */
#define MAX_FLIPS 2

/* A table has at most one bucket for this many queries. */
#define QUERIES_PER_BUCKET 2

/* Unrelated words differ in 32 bits on average, and hardly ever in fewer than this. */
#define SURE_DIFFERENCE 16

/* Nanoseconds, as measured with AVX-512 */
#define STEP_COST 1.0	/* comparing one word of the strings of a step */
#define LOOKUP_COST 2.0 /* finding a bucket */
#define ENTRY_COST 6.0	/* putting a query into a table */
#define VISIT_COST 15.0 /* examining a pair that the kernel reports */

/* A lookup costs this many times as much in a table that has outgrown the processor's cache. */
#define CACHED_TABLE_BYTES (1 << 20)
#define UNCACHED_FACTOR 6

#define CACHE_LINE 64

typedef struct PartSearch
{
	const Partition *partition;
	int part;
	const BitColumns *rows;
	MatchVisitor visit;
	void *arg;
	int64_t useless_visits;
} PartSearch;

static inline int
least(int a, int b)
{
	return a < b ? a : b;
}

/*
 * The memory worth giving each query: tables for a radius of an eighth of the width, as is
 * usual for hashes, up to 256 bits.
 */
size_t
partition_query_bytes(int word_count)
{
	size_t entry = least(word_count, 2) * sizeof(uint64_t) + sizeof(int32_t) +
				   sizeof(uint32_t) / QUERIES_PER_BUCKET;

	return least(8 * word_count, PARTITION_MAX_PARTS) * entry;
}

static int
column_stride(int count)
{
	return (count + BITS_GROUP - 1) / BITS_GROUP * BITS_GROUP;
}

static size_t
column_bytes(const PartitionPlan *plan, int count)
{
	return ((size_t) plan->head_words * column_stride(count) + BITS_OVERREAD) * sizeof(uint64_t);
}

/* The memory that partition_build() needs for so many queries. */
size_t
partition_size(const PartitionPlan *plan, int count)
{
	size_t size = CACHE_LINE;

	for (const BitPart *part = plan->parts; part < plan->parts + plan->part_count; part++)
		size += column_bytes(plan, count) +
				((size_t) count + (1 << part->key.bits) + 1) * sizeof(uint32_t);
	return size;
}

/* The cost for one row in one part, whose buckets hold so many of "count" queries. */
static double
part_cost(const PartitionPlan *plan, const BitPart *part, int count, double bucket_size,
		  int strings_in_step)
{
	int lookups = 1 + (part->flips >= 1) * part->key.bits +
				  (part->flips >= 2) * part->key.bits * (part->key.bits - 1) / 2;
	double steps = fmax(1, bucket_size / strings_in_step + 0.5);

	return lookups * (LOOKUP_COST + steps * plan->head_words * STEP_COST) *
		   (column_bytes(plan, count) > CACHED_TABLE_BYTES ? UNCACHED_FACTOR : 1);
}

/* Give a plan so many parts, and price it for queries whose bits are evenly set. */
static void
divide(PartitionPlan *plan, const PartitionProblem *problem, int part_count)
{
	int most_bits = (int) log2((double) problem->queries / QUERIES_PER_BUCKET);

	plan->part_count = part_count;
	plan->row_cost = 0;
	for (int p = 0; p < part_count; p++)
	{
		BitPart *part = &plan->parts[p];

		part->key.first = p * problem->width / part_count;
		part->key.bits = least((p + 1) * problem->width / part_count - part->key.first, most_bits);
		part->flips = (problem->radius - p) / part_count;
		plan->row_cost +=
			part_cost(plan, part, problem->queries, ldexp(problem->queries, -part->key.bits),
					  problem->strings_in_step);
	}
}

/* Choose the cheapest parts that fit the memory. */
PartitionPlan
partition_plan(const PartitionProblem *problem)
{
	PartitionPlan best = {words_for_bits(problem->width), problem->radius};
	int most_parts = least(least(problem->radius + 1, problem->width), PARTITION_MAX_PARTS);
	double best_cost;

	best.head_words = least(best.word_count, problem->radius / SURE_DIFFERENCE + 1);
	best.pair_cost = best.head_words * STEP_COST / problem->strings_in_step;
	best_cost = best.pair_cost * problem->queries * problem->rows;
	if (problem->queries < 2 * QUERIES_PER_BUCKET)
		return best;

	for (int parts = problem->radius / (MAX_FLIPS + 1) + 1; parts <= most_parts; parts++)
	{
		PartitionPlan plan = best;
		double cost;

		divide(&plan, problem, parts);
		cost = plan.row_cost * problem->rows + ENTRY_COST * parts * problem->queries;
		if (cost < best_cost && partition_size(&plan, problem->queries) <= problem->memory)
		{
			best = plan;
			best_cost = cost;
		}
	}
	return best;
}

/* Sort the queries by a part's bits.  Returns the size of a typical one's bucket. */
static double
fill_table(Partition *partition, int p, const int32_t *numbers, int count, uint64_t *columns,
		   uint32_t *starts)
{
	const PartitionPlan *plan = &partition->plan;
	BitPart part = plan->parts[p];
	int32_t *sorted_numbers = (int32_t *) starts + (1 << part.key.bits) + 1;
	double squares = 0;
	uint32_t end = 0;

	for (int i = 0; i < count; i++)
		starts[bit_field_of(part.key, partition->queries + (size_t) numbers[i] * plan->word_count,
							1)]++;
	for (int key = 0; key <= 1 << part.key.bits; key++)
	{
		squares += (double) starts[key] * starts[key];
		end += starts[key];
		starts[key] = end;
	}

	/* Filling each bucket from its end leaves its start behind. */
	for (int i = count; i-- > 0;)
	{
		const uint64_t *query = partition->queries + (size_t) numbers[i] * plan->word_count;
		uint32_t entry = --starts[bit_field_of(part.key, query, 1)];

		sorted_numbers[entry] = numbers[i];
		for (int w = 0; w < plan->head_words; w++)
			columns[(size_t) w * column_stride(count) + entry] = query[w];
	}

	partition->tables[p] =
		(BitBuckets){part.key, {columns, column_stride(count), plan->head_words}, starts};
	partition->query_numbers[p] = sorted_numbers;
	return squares / count;
}

/*
 * Make the tables for the queries with these numbers; query n starts at word n * word_count.
 * The plan's row_cost is corrected for how evenly they spread.
 */
void
partition_build(Partition *partition, const PartitionPlan *plan, const uint64_t *queries,
				const int32_t *numbers, int count, int strings_in_step, void *zeroed_memory)
{
	size_t column_words = column_bytes(plan, count) / sizeof(uint64_t);
	uint64_t *columns =
		(uint64_t *) ((char *) zeroed_memory + -(uintptr_t) zeroed_memory % CACHE_LINE);
	uint32_t *starts = (uint32_t *) (columns + plan->part_count * column_words);

	partition->plan = *plan;
	partition->plan.row_cost = 0;
	partition->queries = queries;
	for (int p = 0; p < plan->part_count; p++)
	{
		double bucket_size = fill_table(partition, p, numbers, count, columns, starts);

		partition->plan.row_cost +=
			part_cost(plan, &plan->parts[p], count, bucket_size, strings_in_step);
		columns += column_words;
		starts += (size_t) count + (1 << plan->parts[p].key.bits) + 1;
	}
}

/* The kernel has compared only the pair's heads, and an earlier part may have found it too. */
static void
examine_pair(void *arg, int row, int entry)
{
	PartSearch *search = arg;
	const PartitionPlan *plan = &search->partition->plan;
	int query = search->partition->query_numbers[search->part][entry];
	const uint64_t *words = search->partition->queries + (size_t) query * plan->word_count;
	uint64_t difference[SIGNATURE_MAX_WORDS];
	bool is_new = true;
	int distance;

	for (int w = 0; w < plan->word_count; w++)
		difference[w] = words[w] ^ search->rows->words[(size_t) w * search->rows->stride + row];
	for (const BitPart *part = plan->parts; is_new && part < plan->parts + search->part; part++)
		is_new = __builtin_popcount(bit_field_of(part->key, difference, 1)) > part->flips;

	distance = is_new ? bit_kernels()->count((const uint8_t *) difference,
											 plan->word_count * (int) sizeof(uint64_t))
					  : 0;
	if (!is_new || distance > plan->radius || !search->visit(search->arg, query, row, distance))
		search->useless_visits++;
}

/* Search with the flips so far, and with up to "more" others among the bits below "bits". */
static void
search_flipped(const BitBuckets *table, BucketSearch search, int bits, int more)
{
	uint32_t flips = search.flips;

	bit_kernels()->search_buckets(table, &search);
	for (int bit = 0; more > 0 && bit < bits; bit++)
	{
		search.flips = flips | 1U << bit;
		search_flipped(table, search, bit, more - 1);
	}
}

/*
 * Report the pairs that a part is the first to find.
 * Returns the cost of examining pairs in vain, which no plan can foresee.
 */
double
partition_search(const Partition *partition, int part, const BitColumns *rows, int row_count,
				 MatchVisitor visit, void *arg)
{
	BitPart own = partition->plan.parts[part];
	PartSearch search = {partition, part, rows, visit, arg};

	search_flipped(
		&partition->tables[part],
		(BucketSearch){rows, row_count, 0, partition->plan.radius, examine_pair, &search},
		own.key.bits, own.flips);
	return (double) search.useless_visits * VISIT_COST;
}
