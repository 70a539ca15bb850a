/*-------------------------------------------------------------------------
 *
 * walk.c
 *	  The courses that walk an index from near to far.
 *
 * Each candidate is fetched, filtered and measured, and then waits until the index's
 * bound shows that no unseen row can come before it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "base/wrong_entry.h"
#include "planning/search/ordered.h"

/* An index that works in rounds is asked for this many times the rows that should suffice. */
#define ROUND_MARGIN 1.3

/* A filter that rejects no more than this share, such as "id <> 7", needs no margin. */
#define NEGLIGIBLE_LOSS 0.01

/* If the budget leaves no room for a second round, the first may have up to this margin. */
#define SOLE_ROUND_MARGIN 2

/* A partition is first asked for its share of the rows, and this many standard deviations more. */
#define PARTITION_DEVIATIONS 3

/* The least factor by which a round exceeds the last, and the factor if nothing tells the need. */
#define LEAST_ROUND_GROWTH 2
#define BLIND_ROUND_GROWTH 8

static Rank
rank_of_nan_distance(const OrderedSearch *search)
{
	const SearchKey *key = &search->spec->keys[0];

	return search->spec->nan_is_null ? rank_of_null(key) : rank_of_nan(key);
}

/* Start on the first stage, from this one on, that may have rows. */
static void
enter_stage(OrderedSearch *search, WalkStage stage)
{
	IndexSource *index = &search->state->index;

	if (stage == WALK_NULLS && !search->spec->may_be_null)
		stage++;
	if (stage == WALK_NANS && !(search->spec->may_be_nan && rank_of_nan_distance(search).tier < 0))
		stage++;
	search->stage = stage;
	search->has_candidate = false;
	search->frontier = stage == WALK_ENDED ? RANK_AFTER_ALL : RANK_BEFORE_ALL;
	search->walked = 0;
	search->round_ended = false;

	index->guide = (ScanGuide){.wanted = (int64) Min(MAX_WANTED, search->round_rows),
							   .admitted = search->admitted,
							   .undefined_only = stage == WALK_NANS};
	if (stage == WALK_NULLS)
		index_source_start_nulls(index);
	else if (stage != WALK_ENDED)
		index_source_start(index);
}

/* The rows that a partition is unlikely to exceed, if the nearest are spread like the others. */
static double
likely_wanted(const SearchModel *model)
{
	double mean = model->limit_share * model->wanted;

	return Min(model->wanted, mean + PARTITION_DEVIATIONS * sqrt(mean));
}

static double
first_round_rows(const OrderedSearch *search)
{
	double wanted = likely_wanted(&search->model);
	double expected =
		model_candidates(&search->model, search->course) * (wanted / search->model.wanted);
	double affordable = search->budget / model_candidate_cost(&search->model);

	if (expected * (1 - NEGLIGIBLE_LOSS) <= wanted)
		return Min(expected, wanted);
	if (affordable > (1 + LEAST_ROUND_GROWTH) * ROUND_MARGIN * expected)
		return ROUND_MARGIN * expected;
	return Max(ROUND_MARGIN * expected, Min(SOLE_ROUND_MARGIN * expected, affordable));
}

void
walk_begin(OrderedSearch *search)
{
	const SearchTrial *trial = search->state->trial;
	Cost budget = model_walk_budget(&search->model, search->course);

	if (trial != NULL)
		budget = Min(budget, model_trial_budget(&search->model, search->course, trial->kept_share));
	search->budget = budget - search->model.first;
	search->round_rows = Max(first_round_rows(search), USUAL_WANTED);
	enter_stage(search, WALK_NULLS);
}

/* The earliest rank of the index's current row, and of all that follow it. */
static Rank
rank_of_candidate(const OrderedSearch *search)
{
	IndexScanDesc scan = search->state->index.scan;
	const SearchKey *key = &search->spec->keys[0];
	ScoreRange range;
	double bound;

	if (search->stage == WALK_NANS)
		return rank_of_nan_distance(search);
	if (search->stage == WALK_NULLS || scan->xs_orderbynulls[0])
		return rank_of_null(key);
	bound = DatumGetFloat8(scan->xs_orderbyvals[0]);
	if (isnan(bound))
		return rank_of_nan_distance(search);

	/* An index gives minus infinity where it knows nothing, not even that the distance is a number. */
	range = score_range_from(&search->formula, bound);
	return bound == -INFINITY || range_is_unknown(range) ? RANK_BEFORE_ALL
														 : rank_of_first_in(key, range);
}

static void
advance(OrderedSearch *search)
{
	IndexScanDesc scan = search->state->index.scan;
	ItemPointer tid = &scan->xs_heaptid;

	/* NULLs that come first have been read already. */
	if (!index_source_advance(&search->state->index) ||
		(search->stage == WALK_NUMBERS && scan->xs_orderbynulls[0] &&
		 search->spec->keys[0].nulls_first))
	{
		enter_stage(search, search->stage + 1);
		return;
	}
	search->frontier = rank_of_candidate(search);
	search->round_ended = !ItemPointerIsValid(tid);
	if (search->round_ended)
		return;
	search->walked++;
	search->has_candidate = search->admitted == NULL || tid_filter_admits(search->admitted, tid);
	search->budget -= model_candidate_cost(&search->model);
	search->state->counters.walked++;
}

/* A row is remembered only if a later stage, round or course could come to it again. */
static bool
is_new(OrderedSearch *search, ItemPointer tid)
{
	bool was_seen;

	if (search->spec->only_walks && search->stage == WALK_NUMBERS)
		return seen_lookup(search->seen, itemptr_encode(tid)) == NULL;
	note_seen(search, tid, &was_seen);
	return !was_seen;
}

static StepResult
judge_candidate(OrderedSearch *search)
{
	TupleTableSlot *slot = scan_slot(search);

	search->has_candidate = false;
	if (!index_fetch_heap(search->state->index.scan, slot) || !is_new(search, &slot->tts_tid) ||
		!search_passes(search->state))
		return STEP_AGAIN;
	if (ordered_is_incomparable(search))
		return ordered_return_row(search);

	ordered_measure(search);
	search->budget -= model_measure_cost(&search->model);
	if (rank_compare(row_queue_push(search->queue, &slot->tts_tid), search->frontier) < 0)
		report_wrong_entry(search->state->index.index, &slot->tts_tid);
	return STEP_AGAIN;
}

/*
 * hbi finds its rows in rounds, each of which starts afresh and cannot be cut short.  So the next
 * is sized by the share of rows that have passed, and is started only if the budget covers it.
 */
static bool
start_next_round(OrderedSearch *search)
{
	const SearchModel *model = &search->model;
	double growth = BLIND_ROUND_GROWTH;

	if (search->returned < search->limit && !search->spec->feeds_join)
		growth = Max(LEAST_ROUND_GROWTH,
					 ROUND_MARGIN * model->wanted / Max(0.5, (double) search->passed));
	search->round_rows = growth * Max(search->walked, search->round_rows);
	search->budget -= model->first;
	if (search->budget < search->round_rows * model_candidate_cost(model))
		return false;
	enter_stage(search, WALK_NUMBERS);
	return true;
}

/* Returns false if the walk must be given up. */
static bool
go_on(OrderedSearch *search)
{
	Size memory = row_queue_memory(search->queue) + search->seen->size * sizeof(SeenRow);

	if (!search->spec->only_walks)
	{
		if (search->budget < 0 || memory > (Size) work_mem * 1024)
			return false;
		if (search->round_ended)
			return start_next_round(search);
	}
	advance(search);
	return true;
}

StepResult
walk_step(OrderedSearch *search)
{
	ItemPointerData tid;

	if (row_queue_pop_before(search->queue, search->frontier, &tid))
		return ordered_fetch_and_return(search, &tid);
	if (search->stage == WALK_ENDED)
		return STEP_END;
	if (search->has_candidate)
		return judge_candidate(search);

	return go_on(search) ? STEP_AGAIN : STEP_FAILED;
}
