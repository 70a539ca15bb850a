/*-------------------------------------------------------------------------
 *
 * forecast.h
 *	  Tells the inner scan of a nested loop what it is about to be asked for.
 *
 * A forecast is only a hint.  A scan uses it if its own key equals the current value, and
 * finds the candidates itself, under its own snapshot.  So no forecast changes an answer.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_FORECAST_H
#define MMIDX_FORECAST_H

#include "lib/ilist.h"

#include "base/candidates.h"

/* An index or table that will be searched. */
typedef struct ForecastTarget
{
	Oid relation;
	int order_strategy; /* for a table, both of these are the distance's number */
	int ball_strategy;
	int matcher;
	int least_batch;
	float8 gain; /* how many searches in a batch cost as much as one alone */
} ForecastTarget;

/* The part of a forecast that the planner settles. */
typedef struct ForecastShape
{
	bool ordered;
	bool has_radius;
	bool with_nan;
	int wanted; /* the rows that a search will probably take; 0 for all within its radius */
	int target_count;
	ForecastTarget targets[FLEXIBLE_ARRAY_MEMBER];
} ForecastShape;

typedef enum ForecastCounter
{
	FORECAST_BATCHES,
	FORECAST_PASSES,
	FORECAST_BATCHED_SEARCHES,
	FORECAST_LONE_SEARCHES,
	FORECAST_COUNTERS
} ForecastCounter;

typedef struct Forecast
{
	const ForecastShape *shape;
	const char *distance; /* as in MatchBatch */
	const char *type_input;
	Size candidate_memory; /* these two are for each target */
	Size source_memory;

	/* The numbers are from forecast_new_number().  A run lasts until the join is rescanned. */
	uint64 run;
	uint64 batch;
	int count;
	int current; /* the outer row that the loop is at, unless it is not below the count */
	Datum *values;
	float8 *radii; /* MATCH_CLOSED for a row that is not to be matched */

	int64 counters[FORECAST_COUNTERS];

	/* Private */
	dlist_node link;
	MemoryContext executor;
	MemoryContextCallback withdrawal;
} Forecast;

extern void forecast_publish(Forecast *forecast, MemoryContext executor);
extern uint64 forecast_new_number(void);
extern Forecast *forecast_find(MemoryContext executor, Oid relation, bool ordered, int strategy,
							   Datum value, const ForecastTarget **target);

/* What a scan keeps, through its rescans, of the candidates that it has found ahead. */
typedef struct Lookahead Lookahead;

extern Lookahead *lookahead_create(MemoryContext context, MatchSource *source);
extern bool lookahead_get(Lookahead *ahead, Forecast *forecast, const ForecastTarget *target,
						  int64 wanted, CandidateList *list);
extern void lookahead_fell_short(Lookahead *ahead);
extern void lookahead_forget(Lookahead *ahead);
extern void lookahead_destroy(Lookahead *ahead);

#endif /* MMIDX_FORECAST_H */
