/*-------------------------------------------------------------------------
 *
 * forecast.c
 *	  The forecasts of the running queries, and the passes that scans make for them.
 *
 * PostgreSQL's own nodes own most inner scans, and open them late, so a scan cannot be handed
 * its forecast.  It looks in a list instead, for one that belongs to the same executor.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/datum.h"
#include "utils/memutils.h"

#include "base/forecast.h"

/* A nearest search looks for a few more rows, since some may be dead. */
#define WITH_SPARE_ROWS(wanted) ((wanted) + (wanted) / 16 + 1)

/* It keeps about this many candidates for each row that it looks for. */
#define CANDIDATES_FOR_A_ROW 2

/* Lists that keep falling short grow by this factor, up to so many rows. */
#define LIST_GROWTH 4
#define LONGEST_LIST 2048

/* Nothing is concluded from fewer lists that fell short, or from fewer queries matched. */
#define LEAST_SHORTFALLS 3
#define LEAST_MATCHED 256

struct Lookahead
{
	MatchSource *source;
	MemoryContext pass_context;

	/* These last for a run of the join. */
	uint64 run;
	Forecast *forecast;
	const ForecastTarget *target;
	const Matcher *matcher;
	int wanted;
	int width; /* how many queries' candidates are expected to fit */
	bool has_given_up;

	/* Since the lists last grew */
	int64 matched;
	int64 served;
	int64 shortfalls;

	/* The last pass */
	uint64 batch;
	Candidates *found; /* NULL if there is none for this batch */
	int first;		   /* the batch's row that was its first query */

	/* The row that was last asked about, and whether its list has sufficed so far */
	int last_row;
	bool is_served;
};

static dlist_head forecasts = DLIST_STATIC_INIT(forecasts);

static void
withdraw(void *arg)
{
	dlist_delete(&((Forecast *) arg)->link);
}

/* The forecast is allocated in the executor's context, and is listed for as long as that lasts. */
void
forecast_publish(Forecast *forecast, MemoryContext executor)
{
	forecast->executor = executor;
	forecast->withdrawal = (MemoryContextCallback){withdraw, forecast};
	MemoryContextRegisterResetCallback(executor, &forecast->withdrawal);
	dlist_push_head(&forecasts, &forecast->link);
}

uint64
forecast_new_number(void)
{
	static uint64 last;

	return ++last;
}

/* The forecast whose current row asks for this search, or NULL.  The value is detoasted. */
Forecast *
forecast_find(MemoryContext executor, Oid relation, bool ordered, int strategy, Datum value,
			  const ForecastTarget **target)
{
	dlist_iter iter;

	dlist_foreach(iter, &forecasts)
	{
		Forecast *forecast = dlist_container(Forecast, link, iter.cur);
		const ForecastShape *shape = forecast->shape;

		if (forecast->executor != executor || shape->ordered != ordered ||
			forecast->current >= forecast->count ||
			forecast->radii[forecast->current] == MATCH_CLOSED)
			continue;
		for (*target = shape->targets; *target < shape->targets + shape->target_count; (*target)++)
		{
			if ((*target)->relation == relation &&
				(ordered ? (*target)->order_strategy : (*target)->ball_strategy) == strategy &&
				datumIsEqual(forecast->values[forecast->current], value, false, -1))
				return forecast;
		}
	}
	return NULL;
}

/* The source must last as long as the result. */
Lookahead *
lookahead_create(MemoryContext context, MatchSource *source)
{
	Lookahead *ahead = MemoryContextAllocZero(context, sizeof(Lookahead));

	ahead->source = source;
	ahead->pass_context =
		AllocSetContextCreate(context, "mmidx candidates", ALLOCSET_DEFAULT_SIZES);
	source->context = AllocSetContextCreate(context, "mmidx source", ALLOCSET_DEFAULT_SIZES);
	return ahead;
}

static void
release_source(Lookahead *ahead)
{
	if (ahead->source->state != NULL && ahead->matcher->release != NULL)
		ahead->matcher->release(ahead->source);
	ahead->source->state = NULL;
	MemoryContextReset(ahead->source->context);
}

void
lookahead_destroy(Lookahead *ahead)
{
	release_source(ahead);
	MemoryContextDelete(ahead->source->context);
	MemoryContextDelete(ahead->pass_context);
	pfree(ahead);
}

/* The source now has other rows. */
void
lookahead_forget(Lookahead *ahead)
{
	ahead->run = 0;
}

static void
begin_run(Lookahead *ahead, Forecast *forecast, const ForecastTarget *target)
{
	release_source(ahead);
	ahead->source->memory = forecast->source_memory;
	*ahead = (Lookahead){
		.source = ahead->source,
		.pass_context = ahead->pass_context,
		.run = forecast->run,
		.forecast = forecast,
		.target = target,
		.matcher = matcher_at(target->matcher),
		.wanted = forecast->shape->ordered ? WITH_SPARE_ROWS(forecast->shape->wanted)
										   : forecast->shape->wanted,
		.width = PG_INT32_MAX,
	};
}

/* Match the current row and as many of those after it as pay; false if that is too few. */
static bool
run_pass(Lookahead *ahead)
{
	Forecast *forecast = ahead->forecast;
	int first = forecast->current;
	int nearest = forecast->shape->ordered ? ahead->wanted : 0;
	Size list_bytes = nearest * (sizeof(float4) + CANDIDATES_FOR_A_ROW * sizeof(Candidate));
	Size fitting = forecast->candidate_memory / Max(1, list_bytes);
	int count = (int) Min(fitting, (Size) Min(ahead->width, forecast->count - first));
	CandidateRequest request = {
		.matcher = ahead->matcher,
		.batch = {forecast->distance, forecast->type_input, count, forecast->values + first,
				  forecast->radii + first, nearest, forecast->shape->with_nan},
		.enough = ahead->wanted,
		.memory = forecast->candidate_memory - (Size) count * nearest * sizeof(float4),
	};
	MemoryContext caller;

	/* A scan is not asked about every row if it is one partition of many, say. */
	ahead->has_given_up |= ahead->matched >= LEAST_MATCHED &&
						   (float8) ahead->served * ahead->target->gain < (float8) ahead->matched;
	if (ahead->has_given_up || count < Max(1, ahead->target->least_batch))
		return false;

	ahead->found = NULL;
	MemoryContextReset(ahead->pass_context);
	caller = MemoryContextSwitchTo(ahead->pass_context);
	ahead->found = candidates_find(&request, ahead->source);
	MemoryContextSwitchTo(caller);

	ahead->first = first;
	ahead->matched += candidates_query_count(ahead->found);
	forecast->counters[FORECAST_PASSES]++;
	if (candidates_query_count(ahead->found) < count)
		ahead->width = candidates_query_count(ahead->found);
	else if (count == ahead->width)
		ahead->width += count / 4 + 1;
	return true;
}

static bool
find_list(Lookahead *ahead, CandidateList *list)
{
	int current = ahead->forecast->current;
	bool is_matched =
		ahead->found != NULL && current - ahead->first < candidates_query_count(ahead->found);

	return (is_matched || run_pass(ahead)) &&
		   candidates_of(ahead->found, current - ahead->first, list);
}

/*
 * Give the candidates for the forecast's current row, which last until the next call.  Returns
 * false if the scan must search alone.  "wanted" is the scan's own guess at its rows, or 0.
 */
bool
lookahead_get(Lookahead *ahead, Forecast *forecast, const ForecastTarget *target, int64 wanted,
			  CandidateList *list)
{
	if (ahead->run != forecast->run)
		begin_run(ahead, forecast, target);
	if (ahead->batch != forecast->batch)
	{
		ahead->batch = forecast->batch;
		ahead->found = NULL;
		ahead->last_row = -1;
		ahead->width = Max(ahead->width, target->least_batch);
	}

	/* A search scan starts again when it needs more rows than it got. */
	if (forecast->shape->ordered && ahead->last_row == forecast->current)
	{
		if (ahead->is_served)
			lookahead_fell_short(ahead);
		return false;
	}
	if (forecast->shape->ordered && ahead->matched == 0 && wanted <= LONGEST_LIST)
		ahead->wanted = Max(ahead->wanted, (int) wanted);

	ahead->last_row = forecast->current;
	ahead->is_served =
		wanted <= LONGEST_LIST && ahead->wanted <= LONGEST_LIST && find_list(ahead, list);
	ahead->served += ahead->is_served;
	forecast->counters[ahead->is_served ? FORECAST_BATCHED_SEARCHES : FORECAST_LONE_SEARCHES]++;
	return ahead->is_served;
}

/* The last list did not suffice, and the scan goes on alone.  If that is common, lists grow. */
void
lookahead_fell_short(Lookahead *ahead)
{
	Forecast *forecast = ahead->forecast;

	ahead->is_served = false;
	forecast->counters[FORECAST_BATCHED_SEARCHES]--;
	forecast->counters[FORECAST_LONE_SEARCHES]++;
	if (++ahead->shortfalls < LEAST_SHORTFALLS ||
		(float8) ahead->shortfalls * ahead->target->gain < (float8) ahead->served)
		return;

	ahead->wanted = Min(ahead->wanted, LONGEST_LIST) * LIST_GROWTH;
	if (!forecast->shape->ordered && ahead->wanted > LONGEST_LIST)
		ahead->wanted = 0;
	ahead->matched = ahead->served = ahead->shortfalls = 0;
	ahead->found = NULL;
}
