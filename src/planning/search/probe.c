/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  Tries a search's filter on a few rows, before the search chooses its course.
 *
 * An index can cost more before its first row than a scan that rejects every row
 * does in all.  A budget alone would come too late, so a poor estimate or an unseen
 * parameter must be found out first.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/tableam.h"
#include "access/xact.h"
#include "common/pg_prng.h"
#include "miscadmin.h"

#include "planning/search/node.h"

/* This many hits tell the share well enough. */
#define ENOUGH_HITS 12

/* Neighbours cost less to fetch than strangers, but are more alike. */
#define ROWS_PER_PAGE 8
#define NEIGHBOUR_COST 0.25

/* The probe may cost the lesser of these shares of a scan, and of a walk that nothing holds up. */
#define SHARE_OF_SCAN 0.03
#define SHARE_OF_WALK 0.15

/* The true count is taken to lie within so many standard deviations of the hits. */
#define DEVIATIONS 1.5

static bool
would_walk(const SearchModel *planned, double share)
{
	SearchModel model = model_with_filter_share(planned, Min(1, share));

	return model_choose(&model) == COURSE_WALK;
}

/* A walk is sized by the share, so only a search that will not walk can do with few hits. */
static bool
is_settled(const SearchModel *planned, double hits, double rows)
{
	return hits >= ENOUGH_HITS ||
		   (rows > 0 && !would_walk(planned, (hits + 1 + DEVIATIONS * sqrt(hits + 1)) / rows));
}

static Cost
probe_budget(const SearchModel *planned)
{
	SearchModel unfiltered = model_with_filter_share(planned, 1);
	SearchModel empty = model_with_filter_share(planned, 0);

	return Min(SHARE_OF_SCAN * model_cost(&empty, COURSE_SCAN),
			   SHARE_OF_WALK * model_cost(&unfiltered, COURSE_WALK));
}

/* The model with the share of rows that seems to pass. */
SearchModel
search_probe_filter(SearchState *state, const SearchModel *planned)
{
	ScanState *scan = &state->css.ss;
	int offsets = (int) Min(MaxOffsetNumber, ceil(planned->rows / planned->pages));
	int run = Min(ROWS_PER_PAGE, offsets);
	Cost page_cost = model_probe_cost(planned) * (1 + NEIGHBOUR_COST * (run - 1));
	int64 pages = (int64) Min(planned->pages, probe_budget(planned) / page_cost);
	double hits = 0;
	double rows = 0;
	double expected;
	pg_prng_state random;

	/* To read rows that the query does not need would add serialization failures. */
	if (state->filter == NULL || !planned->has_filter || state->spec->is_volatile ||
		IsolationIsSerializable())
		return *planned;

	/* The index's conditions may end a walk before any filter could hold it up. */
	if (would_walk(planned, 0))
		return *planned;

	/* A fixed seed makes a search repeat its course, and finds the pages cached. */
	pg_prng_seed(&random, 1);
	for (; pages > 0 && !is_settled(planned, hits, rows); pages--)
	{
		BlockNumber block =
			(BlockNumber) pg_prng_uint64_range(&random, 0, (uint64) planned->pages - 1);
		int first = (int) pg_prng_uint64_range(&random, 0, offsets - 1);

		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < run; i++)
		{
			ItemPointerData tid;

			ItemPointerSet(&tid, block, (OffsetNumber) ((first + i) % offsets + 1));
			if (!table_tuple_fetch_row_version(scan->ss_currentRelation, &tid,
											   scan->ps.state->es_snapshot, scan->ss_ScanTupleSlot))
				continue;
			rows++;
			hits += search_passes_filter(state);
		}
	}
	state->counters.probed += (int64) rows;
	if (rows == 0)
		return *planned;

	/* An estimate for known values is better than so few rows, unless they contradict it. */
	expected = planned->filter_share * rows;
	if (fabs(hits - expected) <=
		(state->spec->has_parameters ? Min(0.5, sqrt(expected)) : 2 * sqrt(expected)))
		return *planned;
	return model_with_filter_share(planned, Max(hits, 0.5) / rows);
}
