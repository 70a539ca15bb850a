/*-------------------------------------------------------------------------
 *
 * ordered.c
 *	  Runs an ordered search: chooses its course, and changes it when a walk fails.
 *
 * Every course returns the same rows in the same order, so one may take over from
 * another at any time.  It only has to pass over the rows that were seen before.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "catalog/index.h"
#include "common/hashfn.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "planning/score.h"
#include "planning/search/node.h"
#include "planning/search/queue.h"

/* A bounded sort keeps this many rows beyond twice the LIMIT, for ties and locked rows. */
#define SPARE_ROWS 16

/* A LIMIT above this is as good as none. */
#define MAX_WANTED (INT64CONST(1) << 28)

/* An index that works in rounds is asked for this many times the rows that should suffice. */
#define ROUND_MARGIN 1.3

/* A further round is at least so many times the last, and so many if nothing tells its size. */
#define LEAST_ROUND_GROWTH 2
#define BLIND_ROUND_GROWTH 8

/* A TID filter has room for pages that are this much fuller than the average. */
#define STRIDE_MARGIN 1.5

typedef struct SeenRow
{
	int64 tid;
	bool returned;
	char status;
} SeenRow;

#define SH_PREFIX seen
#define SH_ELEMENT_TYPE SeenRow
#define SH_KEY_TYPE int64
#define SH_KEY tid
#define SH_HASH_KEY(table, key) murmurhash32((uint32) ((key) ^ (key) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* An index returns numbers, then NaN, then NULL.  What the query wants earlier is read apart. */
typedef enum WalkStage
{
	WALK_NULLS,
	WALK_NANS,
	WALK_NUMBERS,
	WALK_ENDED
} WalkStage;

typedef enum StepResult
{
	STEP_AGAIN,
	STEP_ROW, /* it is in the scan slot */
	STEP_END
} StepResult;

typedef struct OrderedSearch
{
	SearchState *state;
	const SearchSpec *spec;
	RowQueue *queue;
	List *operands;
	List *limits;
	const TypeDescription *type; /* these two are set if the search checks dimensions */
	ExprState *value;
	BlockNumber table_pages; /* when the node first ran */

	/* The rest starts anew at each rescan. */
	MemoryContext context;
	ScoreFormula formula;
	SearchModel model;
	SearchCourse course;
	seen_hash *seen;
	int64 limit; /* or 0 */
	int64 passed;
	int64 returned;
	int query_dimensions;
	const TidFilter *admitted;

	/* In a walk */
	WalkStage stage;
	Rank frontier; /* no row that the index has yet to give ranks earlier, nor does its last */
	bool has_candidate;
	double round_rows; /* how many candidates the index was asked for */
	double walked;	   /* how many it has given since */
	bool round_ended;
	Cost budget; /* what is left of it */

	/* In a sort */
	bool is_sorted;
	bool is_repeat; /* a bounded sort has run out, so the rows that it dropped are wanted */
} OrderedSearch;

OrderedSearch *
ordered_search_init(SearchState *state)
{
	OrderedSearch *search = palloc0(sizeof(OrderedSearch));
	PlanState *owner = &state->css.ss.ps;

	search->state = state;
	search->spec = state->spec;
	search->queue = row_queue_create(state->spec, search_expressions(state, SEARCH_KEYS), owner);
	search->operands = ExecInitExprList(search_expressions(state, SEARCH_OPERANDS), owner);
	search->limits = ExecInitExprList(search_expressions(state, SEARCH_LIMITS), owner);
	search->table_pages = InvalidBlockNumber;
	search->context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx search", ALLOCSET_DEFAULT_SIZES);
	if (state->spec->checks_dimensions)
	{
		Node *value = get_leftop(linitial(search_expressions(state, SEARCH_SHOWN_ORDER)));

		search->type = recognize_type(exprType(value));
		search->value = ExecInitExpr((Expr *) value, owner);
	}
	return search;
}

void
ordered_search_stop(OrderedSearch *search)
{
	row_queue_reset(search->queue);
	MemoryContextReset(search->context);
}

static ExprContext *
row_context(const OrderedSearch *search)
{
	return search->state->css.ss.ps.ps_ExprContext;
}

static TupleTableSlot *
scan_slot(const OrderedSearch *search)
{
	return search->state->css.ss.ss_ScanTupleSlot;
}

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

static TidFilter *
make_tid_filter(const OrderedSearch *search)
{
	const SearchModel *model = &search->model;
	uint64 stride = (uint64) ceil(model->rows / model->pages * STRIDE_MARGIN);
	uint64 most = (uint64) work_mem * 1024 * BITS_PER_BYTE / 2;
	uint64 bits = pg_nextpower2_64(Max(64, Min(stride * (uint64) model->pages, most)));
	TidFilter *filter = MemoryContextAllocExtended(
		search->context, offsetof(TidFilter, words) + bits / BITS_PER_BYTE,
		MCXT_ALLOC_HUGE | MCXT_ALLOC_ZERO);

	filter->stride = stride;
	filter->mask = bits - 1;
	return filter;
}

/* Ask the other indexes for what the course needs, and put their count of rows into the model. */
static void
prepare_course(OrderedSearch *search, SearchCourse course)
{
	SearchModel *model = &search->model;
	BitmapSource *bitmap = &search->state->bitmap;
	TidFilter *filter = model->can_admit && !model->has_admitted ? make_tid_filter(search) : NULL;
	double rows;
	double share;

	if (course == COURSE_ADMITTED_WALK && model->has_sole_btree)
		rows = bitmap_source_list_btree(bitmap, filter);
	else
	{
		bitmap_source_build(bitmap);
		rows = bitmap_source_survey(bitmap, model->rows / model->pages, filter);
		model->has_bitmap = true;
	}
	if (filter != NULL)
	{
		search->admitted = filter;
		model->has_admitted = true;
	}
	share = Min(1, Max(0.5, rows) / model->rows);
	model->filter_share *= share / model->bitmap_share;
	model->bitmap_share = share;
}

static void
begin_sort(OrderedSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->context);
	int64 left = search->limit - search->returned;
	bool is_bounded = search->spec->limit_is_final && left > 0 && !search->is_repeat &&
					  !search->spec->is_volatile;

	row_queue_begin_sort(search->queue, is_bounded ? 2 * left + SPARE_ROWS : 0);
	MemoryContextSwitchTo(caller);
	search->is_sorted = false;
	if (search->course == COURSE_BITMAP)
		bitmap_source_start(&search->state->bitmap);
	else
		table_source_start(&search->state->css.ss);
}

static void
take_course(OrderedSearch *search, SearchCourse course)
{
	while (course == COURSE_BITMAP ? !search->model.has_bitmap
								   : course == COURSE_ADMITTED_WALK && !search->model.has_admitted)
	{
		prepare_course(search, course);
		course = model_choose_without_walk(&search->model);
	}
	search->course = course;

	/* The plan that a trial falls back on sorts fewer rows than this node would. */
	if (course >= COURSE_BITMAP && search->state->trial != NULL)
	{
		search->state->trial->has_failed = true;
		return;
	}
	search->state->counters.courses[course]++;
	if (course == COURSE_BITMAP || course == COURSE_SCAN)
	{
		begin_sort(search);
		return;
	}
	search->budget = model_walk_budget(&search->model, course) - search->model.first;
	if (search->state->trial != NULL)
		search->budget =
			Min(search->budget, model_trial_budget(&search->model, course) - search->model.first);
	search->round_rows = model_candidates(&search->model, course);
	if (search->round_rows > search->model.wanted)
		search->round_rows *= ROUND_MARGIN;
	search->round_rows = Max(search->round_rows, USUAL_WANTED);
	enter_stage(search, WALK_NULLS);
}

/* Returns false if the index cannot order the scores, as when they are all NULL. */
static bool
bind_score(OrderedSearch *search)
{
	const ScanKeyData *query = &search->state->index.orders[0];
	ListCell *cell;

	search->formula = search->spec->formula;
	search->query_dimensions = -1;
	if (query->sk_flags & SK_ISNULL)
		return false;
	if (search->type != NULL)
		search->query_dimensions =
			search->type->dimensions(PointerGetDatum(PG_DETOAST_DATUM(query->sk_argument)));

	foreach(cell, search->operands)
	{
		ExprState *operand = lfirst(cell);
		bool is_null;
		Datum value = ExecEvalExpr(operand, row_context(search), &is_null);

		if (is_null)
			return false;
		score_bind(&search->formula, foreach_current_index(cell),
				   range_of_datum(value, exprType((Node *) operand->expr)));
	}
	return score_decreases(&search->formula) == search->spec->keys[0].descending &&
		   !range_is_unknown(score_range_from(&search->formula, -INFINITY));
}

/* LIMIT plus OFFSET, or 0 if there is none worth knowing. */
int64
search_compute_limit(List *limits, ExprContext *econtext)
{
	int64 total = 0;
	ListCell *cell;

	foreach(cell, limits)
	{
		bool is_null;
		int64 count = DatumGetInt64(ExecEvalExprSwitchContext(lfirst(cell), econtext, &is_null));

		if (is_null ? foreach_current_index(cell) == 0 : count < 0 || count > MAX_WANTED)
			return 0;
		total += is_null ? 0 : count;
	}
	return total;
}

/* A plan may be older than most of the table. */
static void
scale_to_table(OrderedSearch *search, SearchModel *model)
{
	double growth;

	if (search->table_pages == InvalidBlockNumber)
		search->table_pages = RelationGetNumberOfBlocks(search->state->css.ss.ss_currentRelation);
	growth = Max(1, search->table_pages) / model->pages;
	model->pages = Max(1, search->table_pages);
	model->rows *= growth;
	model->first *= growth;
}

static SearchModel
current_model(OrderedSearch *search)
{
	SearchModel model = search->spec->model;

	if (search->limit > 0)
		model.wanted = (double) search->limit;
	if (search->state->trial != NULL)
		model.wanted *= search->state->trial->rows_per_result;

	/* A search that nothing holds up is spared the system call that tells the table's size. */
	if (search->spec->only_walks ||
		(!model.has_filter && search->limit > 0 && !search->spec->feeds_join &&
		 model_choose(&model) == COURSE_WALK))
		return model;
	scale_to_table(search, &model);
	return search->table_pages > 0 ? search_probe_filter(search->state, &model) : model;
}

static SearchCourse
first_course(const OrderedSearch *search, bool can_walk)
{
	SearchCourse course;

	if (!can_walk)
		return model_choose_without_walk(&search->model);
	course = model_choose(&search->model);
	return search->spec->only_walks || (course == COURSE_SCAN && search->spec->shuns_scan)
			   ? COURSE_WALK
			   : course;
}

void
ordered_search_start(OrderedSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(row_context(search)->ecxt_per_tuple_memory);
	bool can_walk = bind_score(search);

	MemoryContextSwitchTo(caller);
	search->limit = search_compute_limit(search->limits, row_context(search));
	search->seen = seen_create(search->context, 64, NULL);
	search->passed = search->returned = 0;
	search->admitted = NULL;
	search->is_repeat = false;
	search->model = current_model(search);
	search->model.can_admit &= can_walk;
	take_course(search, first_course(search, can_walk));
}

static SeenRow *
note_seen(OrderedSearch *search, ItemPointer tid, bool *was_seen)
{
	SeenRow *row = seen_insert(search->seen, itemptr_encode(tid), was_seen);

	if (!*was_seen)
		row->returned = false;
	return row;
}

/* Count the row in the scan slot as returned. */
static StepResult
return_row(OrderedSearch *search)
{
	bool is_last_course = search->course >= COURSE_BITMAP && search->is_sorted &&
						  !row_queue_dropped_rows(search->queue);
	bool was_seen;

	if (!is_last_course && search->spec->limit_is_final)
		note_seen(search, &scan_slot(search)->tts_tid, &was_seen)->returned = true;
	search->returned++;
	return STEP_ROW;
}

/* The snapshot still sees a row that it saw before, so nothing can have moved it. */
static StepResult
fetch_and_return(OrderedSearch *search, ItemPointer tid)
{
	ScanState *scan = &search->state->css.ss;

	if (!table_tuple_fetch_row_version(scan->ss_currentRelation, tid, scan->ps.state->es_snapshot,
									   scan_slot(search)))
		elog(ERROR, "failed to fetch tuple (%u,%u) again", ItemPointerGetBlockNumber(tid),
			 ItemPointerGetOffsetNumber(tid));
	return return_row(search);
}

/*
 * The distance to a value of other dimensions is an error, but only if the join keeps its row.
 * Such a row is returned at once, to be dropped or to fail there.
 */
static bool
is_incomparable(OrderedSearch *search)
{
	MemoryContext caller;
	bool is_null;
	Datum value;
	bool differs;

	if (search->query_dimensions < 0)
		return false;
	caller = MemoryContextSwitchTo(row_context(search)->ecxt_per_tuple_memory);
	value = ExecEvalExpr(search->value, row_context(search), &is_null);
	differs = !is_null && search->type->dimensions(PointerGetDatum(PG_DETOAST_DATUM(value))) !=
							  search->query_dimensions;
	MemoryContextSwitchTo(caller);
	return differs;
}

static void
measure(OrderedSearch *search)
{
	row_queue_measure(search->queue, row_context(search));
	search->passed++;
	search->state->counters.measured++;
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

static StepResult
judge_candidate(OrderedSearch *search)
{
	TupleTableSlot *slot = scan_slot(search);
	bool was_seen;

	search->has_candidate = false;
	if (!index_fetch_heap(search->state->index.scan, slot))
		return STEP_AGAIN;
	note_seen(search, &slot->tts_tid, &was_seen);
	if (was_seen || !search_passes(search->state))
		return STEP_AGAIN;
	if (is_incomparable(search))
		return return_row(search);

	measure(search);
	search->budget -= model_measure_cost(&search->model);
	if (rank_compare(row_queue_push(search->queue, &slot->tts_tid), search->frontier) < 0)
		ereport(
			ERROR,
			(errcode(ERRCODE_INDEX_CORRUPTED),
			 errmsg(
				 "index \"%s\" is corrupted: the entry of table row (%u,%u) does not match its value",
				 RelationGetRelationName(search->state->index.index),
				 ItemPointerGetBlockNumber(&slot->tts_tid),
				 ItemPointerGetOffsetNumber(&slot->tts_tid)),
			 errhint("Please REINDEX it.")));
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

static StepResult
walk_step(OrderedSearch *search)
{
	ItemPointerData tid;

	if (row_queue_pop_before(search->queue, search->frontier, &tid))
		return fetch_and_return(search, &tid);
	if (search->stage == WALK_ENDED)
		return STEP_END;
	if (search->has_candidate)
		return judge_candidate(search);

	if (go_on(search))
		return STEP_AGAIN;
	if (search->course == COURSE_ADMITTED_WALK)
		search->model.can_admit = false;
	take_course(search, model_choose_without_walk(&search->model));
	return STEP_AGAIN;
}

/* A row that a walk has seen was rejected, returned, or handed to the first sort. */
static bool
is_dealt_with(const OrderedSearch *search)
{
	const SeenRow *row;

	if (search->seen->members == 0)
		return false;
	row = seen_lookup(search->seen, itemptr_encode(&scan_slot(search)->tts_tid));
	return row != NULL && (row->returned || !search->is_repeat);
}

/* A lookup costs more than many a filter, so it comes first only where it must. */
static bool
is_new_and_passes(OrderedSearch *search)
{
	if (search->spec->is_volatile)
		return !is_dealt_with(search) && search_passes(search->state);
	return search_passes(search->state) && !is_dealt_with(search);
}

static StepResult
sort_step(OrderedSearch *search)
{
	TupleTableSlot *slot = scan_slot(search);
	ItemPointerData tid;

	while (!search->is_sorted)
	{
		CHECK_FOR_INTERRUPTS();
		if (search->course == COURSE_BITMAP
				? !bitmap_source_next(&search->state->bitmap)
				: !table_scan_getnextslot(search->state->css.ss.ss_currentScanDesc,
										  ForwardScanDirection, slot))
		{
			row_queue_sort(search->queue);
			search->is_sorted = true;
		}
		else if (is_new_and_passes(search))
		{
			if (is_incomparable(search))
				return return_row(search);
			measure(search);
			row_queue_put(search->queue, &slot->tts_tid);
		}
	}
	if (row_queue_get(search->queue, &tid))
		return fetch_and_return(search, &tid);
	if (!row_queue_dropped_rows(search->queue))
		return STEP_END;
	search->is_repeat = true;
	take_course(search, search->course);
	return STEP_AGAIN;
}

/* Put the next row into the scan slot; false if there is none. */
bool
ordered_search_next(OrderedSearch *search)
{
	SearchTrial *trial = search->state->trial;
	StepResult result;

	if (trial != NULL && trial->rows_left-- <= 0)
		trial->has_failed = true;
	do
	{
		CHECK_FOR_INTERRUPTS();
		if (trial != NULL && trial->has_failed)
			return false;
		result = search->course < COURSE_BITMAP ? walk_step(search) : sort_step(search);
	} while (result == STEP_AGAIN);
	return result == STEP_ROW;
}
