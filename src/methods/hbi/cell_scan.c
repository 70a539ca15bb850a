/*-------------------------------------------------------------------------
 *
 * cell_scan.c
 *	  Radius and nearest-first scans of the cells of an index.
 *
 * An ordered scan works in rounds.  A round looks for a number of rows, and lowers its
 * horizon to the distance within which it has found that many.  It then returns all the
 * rows within the horizon, in order.  The next round looks for more.
 *
 * When VACUUM has retired a page that a scan needs, the scan starts again from the
 * metapage.  Rounds and restarts both skip the rows that have been returned already.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/float.h"

#include "methods/hbi/cell_parallel.h"
#include "methods/hbi/cell_scan.h"
#include "methods/shared/queue.h"

/* A round looks for a few more, since some may be dead and a second round costs as much again. */
#define WITH_SPARE_ROWS(wanted) ((wanted) + (wanted) / 16 + 1)

/* Each round looks for this many times the rows of the one before. */
#define ROUND_GROWTH 8

#define ST_SORT sort_encoded_tids
#define ST_ELEMENT_TYPE int64
#define ST_COMPARE(a, b) ((*(a) > *(b)) - (*(a) < *(b)))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* The encoded TIDs of the rows returned.  Those from before this pass are sorted. */
typedef struct ReturnedRows
{
	int64 *tids;
	Size count;
	Size sorted;
	Size allocated;
} ReturnedRows;

struct CellScan
{
	CellSearch search;
	bool is_open;
	bool has_begun;
	SharedPass *shared; /* NULL unless this pass is shared with helpers */
	int next_task;
	ReturnedRows returned;

	/* For an ordered scan */
	double round_rows;	/* how many the last round looked for, or 0 before the first */
	Queue rows;			/* by bound; refers to encoded TIDs */
	Queue ceilings;		/* the round_rows least ceilings, negated so that the greatest is first */
	bool horizon_given; /* whether the round has ended */
	float8 floor;		/* no row that is still to come is nearer */
};

static void
note_returned(ReturnedRows *returned, int64 tid)
{
	if (returned->count == returned->allocated)
	{
		returned->allocated = Max(64, returned->count + returned->count / 2);
		returned->tids = returned->tids == NULL
							 ? palloc(returned->allocated * sizeof(int64))
							 : repalloc_huge(returned->tids, returned->allocated * sizeof(int64));
	}
	returned->tids[returned->count++] = tid;
}

/* No pass meets a row twice, so only those of earlier passes are looked at. */
static bool
was_returned(const ReturnedRows *returned, int64 tid)
{
	Size from = 0;
	Size to = returned->sorted;

	while (from < to)
	{
		Size middle = from + (to - from) / 2;

		if (returned->tids[middle] < tid)
			from = middle + 1;
		else
			to = middle;
	}
	return from < returned->sorted && returned->tids[from] == tid;
}

static void
receive_unordered(void *arg, ItemPointer tid, float8 bound, float8 ceiling)
{
	CellScan *state = arg;

	if (was_returned(&state->returned, itemptr_encode(tid)))
		return;
	if (!state->search.scan->may_repeat)
		note_returned(&state->returned, itemptr_encode(tid));
	scan_emit(state->search.scan, tid);
}

static void
receive_ordered(void *arg, ItemPointer tid, float8 bound, float8 ceiling)
{
	CellScan *state = arg;
	Queue *ceilings = &state->ceilings;

	if (was_returned(&state->returned, itemptr_encode(tid)))
		return;
	queue_push(&state->rows, bound, itemptr_encode(tid));

	/* The rows that set the horizon must lie within it, or a round could return nothing. */
	ceiling = Max(ceiling, bound);
	if ((double) ceilings->count < state->round_rows)
		queue_push(ceilings, -ceiling, 0);
	else if (ceiling < -ceilings->items[0].distance)
		queue_replace_first(ceilings, -ceiling, 0);
	if ((double) ceilings->count >= state->round_rows)
		state->search.horizon = Min(state->search.horizon, -ceilings->items[0].distance);
}

/* The probes must outlast the scan.  No page is read until the first row is asked for. */
CellScan *
cell_scan_begin(MethodScan *scan, const HbiProbes *probes)
{
	CellScan *state = palloc0(sizeof(CellScan));

	state->search.scan = scan;
	state->search.probes = probes;
	state->search.receive = probes->ranked ? receive_ordered : receive_unordered;
	state->search.arg = state;
	state->floor = -get_float8_infinity();
	return state;
}

/* Start to go through the cells from the first, opening the search if need be. */
static void
begin_pass(CellScan *state)
{
	ParallelScan *parallel = state->search.scan->parallel;

	if (!state->is_open)
		search_open(&state->search);

	/* Helpers are gone after the first pass. */
	state->shared = parallel != NULL && !state->has_begun ? (SharedPass *) parallel->state : NULL;
	if (state->shared != NULL && !shared_pass_join(state->shared, &state->search, true))
		state->shared = NULL;

	state->is_open = state->has_begun = true;
	state->next_task = 0;
	state->search.horizon = get_float8_infinity();
	state->rows.count = state->ceilings.count = 0;

	if (state->returned.sorted < state->returned.count)
		sort_encoded_tids(state->returned.tids, state->returned.count);
	state->returned.sorted = state->returned.count;
}

/* Search some more cells, or start the pass again if they are gone; false after the last. */
static bool
continue_pass(CellScan *state)
{
	CellSearch *search = &state->search;
	PassProgress progress = PASS_IS_COMPLETE;
	int count = search_batch_size(search, state->next_task);

	if (state->shared != NULL)
		progress = shared_pass_continue(state->shared, search);
	else if (count > 0)
	{
		progress = search_cells(search, state->next_task, count) ? PASS_GOES_ON : PASS_IS_SPOILT;
		state->next_task += count;
	}

	if (progress == PASS_IS_SPOILT)
	{
		state->is_open = false;
		begin_pass(state);
	}
	return progress != PASS_IS_COMPLETE;
}

/* Emit the rows of some more cells; false if none is left. */
bool
cell_scan_next_batch(CellScan *state)
{
	Assert(!state->search.probes->ranked);
	if (!state->is_open)
		begin_pass(state);
	return continue_pass(state);
}

static void
run_round(CellScan *state)
{
	int64 hint = state->search.scan->wanted;

	state->round_rows =
		state->round_rows > 0
			? state->round_rows * ROUND_GROWTH
			: floor(WITH_SPARE_ROWS((double) (hint > 0 ? hint : CELL_SCAN_DEFAULT_WANTED)));
	begin_pass(state);
	while (continue_pass(state))
		;
}

/*
 * Give the row with the least bound.  Between two rounds this gives the horizon with an
 * invalid TID, which often proves to the caller that it has its rows and needs no more.
 */
bool
cell_scan_next_nearest(CellScan *state, ItemPointer tid, float8 *distance)
{
	Queue *rows = &state->rows;

	Assert(state->search.probes->ranked);
	if (state->round_rows == 0 || state->horizon_given)
		run_round(state);
	state->horizon_given = false;

	if (rows->count > 0 && rows->items[0].distance <= state->search.horizon)
	{
		QueueItem row = queue_pop(rows);

		note_returned(&state->returned, (int64) row.ref);
		itemptr_decode(tid, (int64) row.ref);

		/* After a refit, a row's bound may be below what an earlier round has proved. */
		*distance = state->floor = Max(state->floor, row.distance);
		return true;
	}
	if (state->search.horizon == get_float8_infinity())
		return false;

	ItemPointerSetInvalid(tid);
	*distance = state->floor = Max(state->floor, state->search.horizon);
	state->horizon_given = true;
	return true;
}
