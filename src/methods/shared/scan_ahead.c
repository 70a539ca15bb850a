/*-------------------------------------------------------------------------
 *
 * scan_ahead.c
 *	  Serves a scan from the candidates that a pass has found for a whole batch of a join.
 *
 * A list need not hold all the rows that the scan must return.  If more are asked for, the
 * method's own search starts, and the listed rows are left out of what it finds.  A TID that
 * was reused in between belongs to a row that is too young for the snapshot.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "base/forecast.h"
#include "methods/shared/heap_prefetch.h"
#include "methods/shared/scan_ahead.h"

/* A nearest search fetches nearly all of its list, so this many of the rows are prefetched. */
#define PREFETCHED_ROWS 32

struct ScanAhead
{
	MatchSource source;
	Lookahead *lookahead;

	/* For the current search */
	CandidateList list;
	int position;
	bool is_whole; /* no row but those listed meets the conditions */
	bool horizon_given;
	bool method_started;
};

/* Whether every row that meets the condition lies within the forecast's radius. */
static bool
is_covered(const ScanCondition *condition, const Forecast *forecast, const ForecastTarget *target)
{
	return condition->strategy == target->ball_strategy &&
		   condition->ball.radius <= forecast->radii[forecast->current] &&
		   (forecast->shape->with_nan || !condition->ball.matches_nan) &&
		   datumIsEqual(condition->value, forecast->values[forecast->current], false, -1);
}

static Forecast *
find_forecast(const MethodScan *scan, const ForecastTarget **target)
{
	MemoryContext executor = MemoryContextGetParent(scan->context);
	Oid index = RelationGetRelid(scan->index);
	Forecast *forecast = NULL;

	if (scan->ordered)
	{
		forecast =
			forecast_find(executor, index, true, scan->order.strategy, scan->order.value, target);
		if (forecast == NULL || !forecast->shape->has_radius)
			return forecast;
	}
	for (int i = 0; i < scan->condition_count; i++)
	{
		const ScanCondition *condition = &scan->conditions[i];

		if (!scan->ordered)
			forecast = forecast_find(executor, index, false, condition->strategy, condition->value,
									 target);
		if (forecast != NULL && is_covered(condition, forecast, *target))
			return forecast;
	}
	return NULL;
}

static void
prefetch_listed_rows(const MethodScan *scan, const CandidateList *list)
{
	ItemPointerData tids[PREFETCHED_ROWS];
	int count = Min(list->count, PREFETCHED_ROWS);

	for (int i = 0; i < count; i++)
		tids[i] = list->rows[i].tid;
	heap_prefetch_rows(scan->index, tids, count);
}

/* Returns false if the method must search by itself.  The scan has read its conditions. */
bool
scan_ahead_start(MethodScan *scan)
{
	MemoryContext executor = MemoryContextGetParent(scan->context);
	ScanAhead *state = scan->ahead;
	const ForecastTarget *target;
	Forecast *forecast;

	if (scan->parallel != NULL || scan->admitted != NULL ||
		(scan->guide != NULL && scan->guide->undefined_only))
		return false;
	forecast = find_forecast(scan, &target);
	if (forecast == NULL)
		return false;

	if (state == NULL)
	{
		state = scan->ahead = MemoryContextAllocZero(executor, sizeof(ScanAhead));
		state->source.index = scan->index;
		state->lookahead = lookahead_create(executor, &state->source);
	}
	if (!lookahead_get(state->lookahead, forecast, target, scan->wanted, &state->list))
		return false;
	if (scan->ordered)
		prefetch_listed_rows(scan, &state->list);

	/* Without a radius, the rows at a NaN distance follow the list, and then the NULLs. */
	state->is_whole = state->list.is_complete && forecast->shape->has_radius;
	state->position = 0;
	state->horizon_given = state->method_started = false;
	scan->recheck = scan->recheck_order = true;
	return true;
}

static void
start_method(MethodScan *scan, ScanAhead *state)
{
	lookahead_fell_short(state->lookahead);
	candidate_list_seal(&state->list);
	scan->wanted = Max(scan->wanted, 2 * (int64) state->list.count);
	scan->method->start_scan(scan);
	scan->recheck = scan->recheck_order = true;
	state->method_started = true;
}

bool
scan_ahead_next_batch(MethodScan *scan)
{
	ScanAhead *state = scan->ahead;
	Size kept = 0;
	bool more;

	if (state->position < state->list.count)
	{
		while (state->position < state->list.count)
			scan_emit(scan, &state->list.rows[state->position++].tid);
		return true;
	}
	if (state->is_whole)
		return false;
	if (!state->method_started)
		start_method(scan, state);

	more = scan->method->next_batch(scan);
	for (Size i = 0; i < scan->batch_count; i++)
	{
		if (!candidate_list_has(&state->list, &scan->batch[i]))
			scan->batch[kept++] = scan->batch[i];
	}
	scan->batch_count = kept;
	return more;
}

/* After the list comes its horizon, as a bound without a row.  That usually ends the search. */
bool
scan_ahead_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	ScanAhead *state = scan->ahead;
	float8 floor = nextafter(state->list.horizon, INFINITY);

	if (state->position < state->list.count)
	{
		*tid = state->list.rows[state->position].tid;
		*distance = state->list.rows[state->position++].bound;
		return true;
	}
	if (state->is_whole)
		return false;
	if (!state->horizon_given)
	{
		state->horizon_given = true;
		ItemPointerSetInvalid(tid);
		*distance = floor;
		return true;
	}

	if (!state->method_started)
		start_method(scan, state);
	do
	{
		CHECK_FOR_INTERRUPTS();
		if (!scan->method->next_nearest(scan, tid, distance))
			return false;
	} while (ItemPointerIsValid(tid) && candidate_list_has(&state->list, tid));
	if (*distance < floor)
		*distance = floor;
	return true;
}

void
scan_ahead_end(ScanAhead *state)
{
	lookahead_destroy(state->lookahead);
	pfree(state);
}
