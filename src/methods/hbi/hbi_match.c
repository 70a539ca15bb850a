/*-------------------------------------------------------------------------
 *
 * hbi_match.c
 *	  hbi's matcher, which searches for a whole batch of a join in one pass.
 *
 * The coded rows are matched by cell_match.c or flat_match.c, and the others here.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/float.h"

#include "methods/hbi/cell.h"
#include "methods/hbi/hbi_match.h"
#include "methods/shared/slot_list.h"

/* Measured, in operations: preparing a query, for each of its dimensions. */
#define DIMENSION_OPERATIONS 2

/* The work of one query for each row of the index, and that of a pass. */
#define CELL_RADIUS_OPERATIONS 0.02
#define CELL_NEAREST_OPERATIONS 0.1
#define FLAT_OPERATIONS 0.3
#define PASS_OPERATIONS 0.5

/* A search alone prefetches better, and finds its nearest rows sooner. */
#define LEAST_BATCH 4

/* What a prepared query takes beyond the size of its value. */
#define QUERY_OVERHEAD 768

static bool
estimate(const MatchProblem *problem, MatchEstimate *result)
{
	double row_operations = !hbi_has_cells(problem->index) ? FLAT_OPERATIONS
							: problem->nearest			   ? CELL_NEAREST_OPERATIONS
														   : CELL_RADIUS_OPERATIONS;

	*result = (MatchEstimate){
		.pass_operations = problem->rows * PASS_OPERATIONS,
		.query_operations =
			problem->rows * row_operations + problem->dimensions * DIMENSION_OPERATIONS,
		.least_batch = LEAST_BATCH,
	};
	return true;
}

static Size
query_bytes(Size value_bytes)
{
	return value_bytes + QUERY_OVERHEAD;
}

/* Returns false for a query that is closed, or has been declined because codes cannot rank it. */
bool
match_probe_init(MatchBatch *batch, int query, Relation index, const ProbeTarget *target,
				 HbiProbe *probe)
{
	Datum value = batch->values[query];

	CHECK_FOR_INTERRUPTS();
	if (batch->limits[query] == MATCH_CLOSED)
		return false;
	probe_init(probe, target, value, hbi_vector(index, value));
	if (probe->blind)
		match_decline(batch, query);
	return !probe->blind;
}

/* Give every row of a list of bare TIDs to every query. */
static void
match_list(MatchBatch *batch, Relation index, int list, float8 bound)
{
	PGAlignedBlock copy;
	Page page = copy.data;

	for (BlockNumber block = list_root(index, list).first; block != InvalidBlockNumber;
		 block = page_trailer(page)->next)
	{
		Buffer buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_LIST);

		/* Working on a copy lets a cancel in between the queries. */
		memcpy(page, BufferGetPage(buffer), BLCKSZ);
		UnlockReleaseBuffer(buffer);
		for (int query = 0; query < batch->count; query++)
		{
			CHECK_FOR_INTERRUPTS();
			for (int slot = 0;
				 slot < page_trailer(page)->used && batch->limits[query] != MATCH_CLOSED; slot++)
			{
				if (page_slot_is_live(page, slot))
					match_add(batch, query, &page_tids(page)[slot], bound, bound);
			}
		}
	}
}

static void
match(MatchBatch *batch, MatchSource *source)
{
	/* An index without a model has no rows but NULLs. */
	if (!(hbi_has_cells(source->index) ? cell_match : flat_match)(batch, source->index))
		return;
	match_list(batch, source->index, HBI_EXTREME_LIST, -get_float8_infinity());
	if (batch->with_nan)
		match_list(batch, source->index, HBI_UNDEFINED_LIST, get_float8_nan());
}

const Matcher hbi_matcher = {"hbi", "hbi_handler", estimate, query_bytes, match};
