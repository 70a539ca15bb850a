/*-------------------------------------------------------------------------
 *
 * ordered.c
 *	  Runs an ordered search: chooses its course, and changes it when a walk fails.
 *
 * Every course returns the same rows in the same order, so one may take over from
 * another at any time.  It only has to pass over the rows that were seen before.
 * The courses themselves are in walk.c and sort.c.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/rel.h"

#include "planning/score.h"
#include "planning/search/ordered.h"

/* A TID filter has room for pages that are this much fuller than the average. */
#define STRIDE_MARGIN 1.5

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
take_course(OrderedSearch *search, SearchCourse course)
{
	SearchTrial *trial = search->state->trial;

	while (course == COURSE_BITMAP ? !search->model.has_bitmap
								   : course == COURSE_ADMITTED_WALK && !search->model.has_admitted)
	{
		prepare_course(search, course);
		course = model_choose_without_walk(&search->model);
	}
	search->course = course;

	/* The plan that a trial falls back on sorts fewer rows than this node would. */
	if (trial != NULL && (course >= COURSE_BITMAP ||
						  model_cost(&search->model, course) >
							  model_trial_budget(&search->model, course, trial->kept_share)))
	{
		trial->has_failed = true;
		return;
	}
	search->state->counters.courses[course]++;
	if (course == COURSE_BITMAP || course == COURSE_SCAN)
		sort_begin(search);
	else
		walk_begin(search);
}

/*
 * Compute the score's operands.  Returns false if the index cannot order the scores, as when all
 * are NULL.
 */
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

/* Adjust the model to the table's present size, since a cached plan may be older than most rows. */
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

/* Count the row in the scan slot as returned. */
StepResult
ordered_return_row(OrderedSearch *search)
{
	bool is_last_course = search->course < COURSE_BITMAP
							  ? search->spec->only_walks
							  : search->is_sorted && !row_queue_dropped_rows(search->queue);
	bool was_seen;

	if (!is_last_course && search->spec->limit_is_final)
		note_seen(search, &scan_slot(search)->tts_tid, &was_seen)->returned = true;
	search->returned++;
	return STEP_ROW;
}

/* The snapshot still sees a row that it saw before, so nothing can have moved it. */
StepResult
ordered_fetch_and_return(OrderedSearch *search, ItemPointer tid)
{
	ScanState *scan = &search->state->css.ss;

	if (!table_tuple_fetch_row_version(scan->ss_currentRelation, tid, scan->ps.state->es_snapshot,
									   scan_slot(search)))
		elog(ERROR, "failed to fetch tuple (%u,%u) again", ItemPointerGetBlockNumber(tid),
			 ItemPointerGetOffsetNumber(tid));
	return ordered_return_row(search);
}

/*
 * The distance to a value of other dimensions is an error, but only if the join keeps its row.
 * Such a row is returned at once, to be dropped or to fail there.
 */
bool
ordered_is_incomparable(OrderedSearch *search)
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

void
ordered_measure(OrderedSearch *search)
{
	row_queue_measure(search->queue, row_context(search));
	search->passed++;
	search->state->counters.measured++;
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
		if (result == STEP_FAILED)
		{
			if (search->course == COURSE_ADMITTED_WALK)
				search->model.can_admit = false;
			take_course(search, model_choose_without_walk(&search->model));
		}
		else if (result == STEP_RAN_OUT)
		{
			search->is_repeat = true;
			take_course(search, search->course);
		}
	} while (result != STEP_ROW && result != STEP_END);
	return result == STEP_ROW;
}
