/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  Tries a search's filter, or the joins above it, on a few rows before it chooses its course.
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
#include "miscadmin.h"
#include "storage/bufmgr.h"

#include "planning/search/node.h"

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

/* To read rows that the query does not need would add serialization failures. */
static bool
may_probe(const SearchState *state)
{
	return !state->spec->is_volatile && !IsolationIsSerializable();
}

static void
sampler_begin(RowSampler *sampler, const SearchModel *model, BlockNumber table_pages)
{
	Cost page_cost;

	sampler->table_pages = table_pages;
	sampler->offsets = (int) Min(MaxOffsetNumber, ceil(model->rows / model->pages));
	sampler->run = Min(ROWS_PER_PAGE, sampler->offsets);
	sampler->left_in_run = 0;
	page_cost = model_probe_cost(model) * (1 + NEIGHBOUR_COST * (sampler->run - 1));
	sampler->pages_left = (int64) Min(table_pages, probe_budget(model) / page_cost);

	/* A fixed seed makes a search repeat its course, and finds the pages cached. */
	pg_prng_seed(&sampler->random, 1);
}

/* Put another visible row into the scan slot; false once the probe's budget is spent. */
static bool
sampler_next(SearchState *state)
{
	RowSampler *sampler = &state->sampler;
	ScanState *scan = &state->css.ss;
	ItemPointerData tid;

	do
	{
		CHECK_FOR_INTERRUPTS();
		if (sampler->left_in_run == 0)
		{
			if (sampler->pages_left == 0)
				return false;
			sampler->pages_left--;
			sampler->left_in_run = sampler->run;
			sampler->block =
				(BlockNumber) pg_prng_uint64_range(&sampler->random, 0, sampler->table_pages - 1);
			sampler->next_offset =
				(int) pg_prng_uint64_range(&sampler->random, 0, sampler->offsets - 1);
		}
		sampler->left_in_run--;
		ItemPointerSet(&tid, sampler->block,
					   (OffsetNumber) (sampler->next_offset++ % sampler->offsets + 1));
	} while (!table_tuple_fetch_row_version(scan->ss_currentRelation, &tid,
											scan->ps.state->es_snapshot, scan->ss_ScanTupleSlot));
	state->counters.probed++;
	return true;
}

/* Whether a trial should learn what its joins keep before it lets this search start. */
bool
search_wants_join_probe(const SearchState *state)
{
	return may_probe(state) && model_trial_is_risky(&state->spec->model);
}

void
search_begin_sample(SearchState *state)
{
	sampler_begin(&state->sampler, &state->spec->model,
				  may_probe(state) ? RelationGetNumberOfBlocks(state->css.ss.ss_currentRelation)
								   : 0);
}

/* The joins get only rows that a sequential scan would give them too. */
bool
search_next_of_sample(SearchState *state)
{
	while (state->trial->sampled < state->trial->rows_left && sampler_next(state))
	{
		if (search_passes(state))
		{
			state->trial->sampled++;
			return true;
		}
	}
	return false;
}

/* The model with the share of rows that seems to pass. */
SearchModel
search_probe_filter(SearchState *state, const SearchModel *planned)
{
	double hits = 0;
	double rows = 0;
	double expected;

	/* The index's conditions may end a walk before any filter could hold it up. */
	if (state->filter == NULL || !planned->has_filter || !may_probe(state) ||
		would_walk(planned, 0))
		return *planned;

	sampler_begin(&state->sampler, planned, (BlockNumber) planned->pages);
	while ((state->sampler.left_in_run > 0 || !is_settled(planned, hits, rows)) &&
		   sampler_next(state))
	{
		rows++;
		hits += search_passes_filter(state);
	}
	if (rows == 0)
		return *planned;

	/* An estimate for known values is better than so few rows, unless they contradict it. */
	expected = planned->filter_share * rows;
	if (fabs(hits - expected) <=
		(state->spec->has_parameters ? Min(0.5, sqrt(expected)) : 2 * sqrt(expected)))
		return *planned;
	return model_with_filter_share(planned, Max(hits, 0.5) / rows);
}
