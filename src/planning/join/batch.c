/*-------------------------------------------------------------------------
 *
 * batch.c
 *	  The node that reads a join's outer rows ahead, and forecasts their searches.
 *
 * It returns its child's rows unchanged and in their order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/extensible.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/memutils.h"
#include "utils/ruleutils.h"

#include "base/compat.h"
#include "base/compat_explain.h"
#include "planning/custom_scan.h"
#include "planning/join/inner.h"

/* The shares of work_mem that MATCHER_SHARE leaves. */
#define ROWS_SHARE 0.625
#define CANDIDATES_SHARE 0.25

/* The first batch has one row, so that the join starts as soon as an ordinary one. */
#define BATCH_GROWTH 16

/* See most_rows(). */
#define PARALLEL_NEAREST_ROWS 256

/* The arrays that have an element for each row, which may be half empty. */
#define ROW_ARRAY_BYTES (2 * (sizeof(MinimalTuple) + sizeof(Datum) + sizeof(float8)))

/* About what a row takes beyond its columns. */
#define ROW_OVERHEAD 64

/* The items of a plan's custom_private.  A path's has the expressions too. */
enum
{
	PRIVATE_SHAPE,
	PRIVATE_DISTANCE,
	PRIVATE_HIDES_ROWS,
	PRIVATE_MOST_ROWS,
	PRIVATE_EXPRESSIONS
};

typedef struct BatchState
{
	CustomScanState css;
	Forecast forecast;
	const Matcher *matcher;
	ExprState *center;
	ExprState *radius; /* or NULL */

	MemoryContext context; /* of the rows and their values */
	MinimalTuple *rows;
	TupleTableSlot *stored;
	int allocated;	  /* the length of the arrays */
	int64 next_count; /* the most rows that the next batch may have */
	bool has_ended;

	/* In a parallel plan, each process adds its counts to these as it goes. */
	pg_atomic_uint64 *shared_counters;
} BatchState;

static Size
memory_share(double share)
{
	return (Size) (share * work_mem * 1024);
}

static Size
bytes_for_query(const Matcher *matcher, Size value_bytes)
{
	return ROW_ARRAY_BYTES + CANDIDATES_QUERY_BYTES + matcher->query_bytes(value_bytes);
}

static void *
private_item(const BatchState *state, int item)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_private, item);
}

static void
begin_batch(CustomScanState *node, EState *estate, int eflags)
{
	BatchState *state = (BatchState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	const Distance *distance = distance_of_number(intVal(private_item(state, PRIVATE_DISTANCE)));
	bytea *packed = custom_scan_unpack(plan->custom_private, PRIVATE_SHAPE);
	Size size = VARSIZE(packed) - VARHDRSZ;
	const ForecastShape *shape = memcpy(palloc(size), VARDATA(packed), size);

	node->custom_ps = list_make1(ExecInitNode(linitial(plan->custom_plans), estate, eflags));
	state->center = ExecInitExpr(linitial(plan->custom_exprs), &node->ss.ps);
	if (shape->has_radius)
		state->radius = ExecInitExpr(lsecond(plan->custom_exprs), &node->ss.ps);
	state->stored = ExecInitExtraTupleSlot(estate, node->ss.ss_ScanTupleSlot->tts_tupleDescriptor,
										   &TTSOpsMinimalTuple);

	/* Unlike the usual kind, this context does not round sizes up to a power of two. */
	state->context =
		GenerationContextCreate(CurrentMemoryContext, "mmidx batch", 0, ALLOCSET_DEFAULT_INITSIZE,
								8 * ALLOCSET_DEFAULT_INITSIZE);
	state->matcher = matcher_at(shape->targets[0].matcher);
	state->next_count = state->allocated = 1;
	state->rows = palloc(sizeof(MinimalTuple));
	state->forecast = (Forecast){
		.shape = shape,
		.distance = distance->ball_operator,
		.type_input = distance->type->input,
		.candidate_memory = memory_share(CANDIDATES_SHARE) / shape->target_count,
		.source_memory = memory_share(MATCHER_SHARE) / shape->target_count,
		.run = forecast_new_number(),
		.values = palloc(sizeof(Datum)),
		.radii = palloc(sizeof(float8)),
	};
	forecast_publish(&state->forecast, estate->es_query_cxt);
}

/* Put a row of the batch into the scan slot, which must be a virtual one. */
static TupleTableSlot *
load_row(BatchState *state, int number)
{
	TupleTableSlot *slot = ExecClearTuple(state->css.ss.ss_ScanTupleSlot);
	int columns = slot->tts_tupleDescriptor->natts;

	slot_getallattrs(ExecStoreMinimalTuple(state->rows[number], state->stored, false));
	memcpy(slot->tts_values, state->stored->tts_values, columns * sizeof(Datum));
	memcpy(slot->tts_isnull, state->stored->tts_isnull, columns * sizeof(bool));
	ResetExprContext(state->css.ss.ps.ps_ExprContext);
	return state->css.ss.ps.ps_ExprContext->ecxt_scantuple = ExecStoreVirtualTuple(slot);
}

/* The radius of the row in the scan slot.  Where it rules nothing out, a batch would not help. */
static float8
compute_radius(BatchState *state)
{
	bool is_null;
	float8 radius;

	if (state->radius == NULL)
		return INFINITY;
	radius = DatumGetFloat8(
		ExecEvalExprSwitchContext(state->radius, state->css.ss.ps.ps_ExprContext, &is_null));
	return is_null || !isfinite(radius) ? MATCH_CLOSED : radius;
}

/* Note the search of a row that has been stored, and return the size of its value. */
static Size
forecast_row(BatchState *state, int number)
{
	Forecast *forecast = &state->forecast;
	MinimalTuple row = state->rows[number];
	MemoryContext caller;
	bool is_null;
	Datum center;
	char *bytes;

	load_row(state, number);
	center = ExecEvalExprSwitchContext(state->center, state->css.ss.ps.ps_ExprContext, &is_null);
	forecast->values[number] = (Datum) 0;
	forecast->radii[number] = is_null ? MATCH_CLOSED : compute_radius(state);
	if (forecast->radii[number] == MATCH_CLOSED)
		return 0;

	/* A plain value that lies in the row needs no copy. */
	bytes = DatumGetPointer(center);
	caller = MemoryContextSwitchTo(state->context);
	if (VARATT_IS_EXTENDED(bytes) || bytes < (char *) row || bytes >= (char *) row + row->t_len)
		bytes = (char *) PG_DETOAST_DATUM_COPY(center);
	MemoryContextSwitchTo(caller);
	forecast->values[number] = PointerGetDatum(bytes);
	return VARSIZE(bytes);
}

static void
enlarge_arrays(BatchState *state)
{
	Forecast *forecast = &state->forecast;

	state->allocated *= 2;
	state->rows = repalloc(state->rows, state->allocated * sizeof(MinimalTuple));
	forecast->values = repalloc(forecast->values, state->allocated * sizeof(Datum));
	forecast->radii = repalloc(forecast->radii, state->allocated * sizeof(float8));
}

static void
forget_rows(BatchState *state)
{
	state->forecast.count = state->forecast.current = 0;
	ExecClearTuple(state->css.ss.ss_ScanTupleSlot);
	ExecClearTuple(state->stored);
	MemoryContextReset(state->context);
}

static void
share_counters(BatchState *state)
{
	for (int i = 0; state->shared_counters != NULL && i < FORECAST_COUNTERS; i++)
	{
		pg_atomic_fetch_add_u64(&state->shared_counters[i], state->forecast.counters[i]);
		state->forecast.counters[i] = 0;
	}
}

/* Read the next batch, which is empty after the last row. */
static void
read_batch(BatchState *state)
{
	Size room = Min(memory_share(ROWS_SHARE), MaxAllocSize / 2);
	Size query_bytes = 0;
	int count = 0;

	forget_rows(state);
	while (!state->has_ended && count < state->next_count &&
		   (count == 0 || MemoryContextMemAllocated(state->context, false) + query_bytes < room))
	{
		TupleTableSlot *row = ExecProcNode(linitial(state->css.custom_ps));
		MemoryContext caller;

		state->has_ended = TupIsNull(row);
		if (state->has_ended)
			break;
		if (count == state->allocated)
			enlarge_arrays(state);
		caller = MemoryContextSwitchTo(state->context);
		state->rows[count] = ExecCopySlotMinimalTuple(row);
		MemoryContextSwitchTo(caller);
		query_bytes += bytes_for_query(state->matcher, forecast_row(state, count++));
	}

	state->next_count =
		Min((int64) count * BATCH_GROWTH, intVal(private_item(state, PRIVATE_MOST_ROWS)));
	state->forecast.count = count;
	state->forecast.batch = forecast_new_number();
	state->forecast.counters[FORECAST_BATCHES] += count > 0;
	share_counters(state);
}

static TupleTableSlot *
exec_batch(CustomScanState *node)
{
	BatchState *state = (BatchState *) node;
	Forecast *forecast = &state->forecast;
	TupleTableSlot *row;

	if (++forecast->current >= forecast->count)
		read_batch(state);
	if (forecast->count == 0)
		return NULL;
	row = load_row(state, forecast->current);
	return node->ss.ps.ps_ProjInfo != NULL ? ExecProject(node->ss.ps.ps_ProjInfo) : row;
}

static void
rescan_batch(CustomScanState *node)
{
	BatchState *state = (BatchState *) node;

	forget_rows(state);
	state->forecast.run = forecast_new_number();
	state->next_count = 1;
	state->has_ended = false;
	custom_scan_rescan_children(node);
}

static void
end_batch(CustomScanState *node)
{
	forget_rows((BatchState *) node);
	ExecEndNode(linitial(node->custom_ps));
}

static Size
estimate_shared(CustomScanState *node, ParallelContext *context)
{
	return FORECAST_COUNTERS * sizeof(pg_atomic_uint64);
}

static void
initialize_shared(CustomScanState *node, ParallelContext *context, void *shared)
{
	BatchState *state = (BatchState *) node;

	state->shared_counters = shared;
	for (int i = 0; i < FORECAST_COUNTERS; i++)
		pg_atomic_init_u64(&state->shared_counters[i], 0);
}

static void
attach_shared(CustomScanState *node, shm_toc *toc, void *shared)
{
	((BatchState *) node)->shared_counters = shared;
}

/*
 * The shared memory is about to go, so the leader takes over its counts.  Under a LIMIT, workers may
 * not have added their last batch yet.
 */
static void
shut_down_batch(CustomScanState *node)
{
	BatchState *state = (BatchState *) node;

	share_counters(state);
	for (int i = 0; state->shared_counters != NULL && !IsParallelWorker() && i < FORECAST_COUNTERS;
		 i++)
		state->forecast.counters[i] = (int64) pg_atomic_read_u64(&state->shared_counters[i]);
	state->shared_counters = NULL;
}

static void
explain_batch(CustomScanState *node, List *ancestors, ExplainState *es)
{
	static const char *const labels[FORECAST_COUNTERS] = {
		[FORECAST_BATCHES] = "Batches",
		[FORECAST_PASSES] = "Passes",
		[FORECAST_BATCHED_SEARCHES] = "Batched Searches",
		[FORECAST_LONE_SEARCHES] = "Lone Searches",
	};
	BatchState *state = (BatchState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	List *context = set_deparse_context_plan(es->deparse_cxt, &plan->scan.plan, ancestors);

	/* All but the batches depend on rows that row security may hide. */
	int shown = boolVal(private_item(state, PRIVATE_HIDES_ROWS)) ? 1 : FORECAST_COUNTERS;

	ExplainPropertyText("Batch Key",
						deparse_expression(linitial(plan->custom_exprs), context, true, false), es);
	ExplainPropertyText("Matcher", state->matcher->name, es);
	for (int i = 0; es->analyze && i < shown; i++)
		ExplainPropertyInteger(labels[i], NULL, state->forecast.counters[i], es);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "mmidx batch",
	.BeginCustomScan = begin_batch,
	.ExecCustomScan = exec_batch,
	.EndCustomScan = end_batch,
	.ReScanCustomScan = rescan_batch,
	.EstimateDSMCustomScan = estimate_shared,
	.InitializeDSMCustomScan = initialize_shared,
	.InitializeWorkerCustomScan = attach_shared,
	.ShutdownCustomScan = shut_down_batch,
	.ExplainCustomScan = explain_batch,
};

static Node *
create_state(CustomScan *scan)
{
	return custom_scan_make_state(sizeof(BatchState), &exec_methods);
}

static const CustomScanMethods scan_methods = {"mmidx batch", create_state};

void
batch_register(void)
{
	RegisterCustomScanMethods(&scan_methods);
}

static Plan *
plan_batch(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		   List *children)
{
	CustomScan *scan = makeNode(CustomScan);

	scan->methods = &scan_methods;
	scan->scan.plan.targetlist = targets;
	scan->custom_scan_tlist = copyObject(((Plan *) linitial(children))->targetlist);
	scan->custom_plans = children;
	scan->custom_exprs = copyObject(list_nth(path->custom_private, PRIVATE_EXPRESSIONS));
	scan->custom_private = list_truncate(list_copy(path->custom_private), PRIVATE_EXPRESSIONS);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"mmidx batch", plan_batch};

static Const *
pack_shape(const BatchedInner *inner)
{
	Size size =
		offsetof(ForecastShape, targets) + list_length(inner->targets) * sizeof(ForecastTarget);
	ForecastShape *shape = palloc0(size);
	bytea *packed = palloc(VARHDRSZ + size);
	ListCell *cell;

	shape->ordered = inner->search.ordered;
	shape->has_radius = inner->search.radius != NULL;
	shape->with_nan = inner->search.with_nan;
	shape->wanted = inner->wanted;
	foreach(cell, inner->targets)
		shape->targets[shape->target_count++] = *(ForecastTarget *) lfirst(cell);
	SET_VARSIZE(packed, VARHDRSZ + size);
	memcpy(VARDATA(packed), shape, size);
	return custom_scan_pack(packed);
}

/*
 * The most rows that a batch may have, however much memory there is.
 *
 * A leader that is in a pass does not empty its workers' queues.  Nearest searches return several
 * rows each, so those of a large batch fill a queue and stall its worker.  A pass over a table
 * costs too much to be shared by fewer searches.
 */
static int
most_rows(const Path *outer, const BatchedInner *inner)
{
	bool may_stall = outer->parallel_workers > 0 && inner->search.ordered;

	return may_stall && inner->search.index != NULL ? PARALLEL_NEAREST_ROWS : INT_MAX;
}

Path *
batch_make_path(Path *outer, const BatchedInner *inner)
{
	CustomPath *path = makeNode(CustomPath);
	List *expressions = list_make1(inner->search.center);

	if (inner->search.radius != NULL)
		expressions = lappend(expressions, inner->search.radius);
	path->path = *outer;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.total_cost += outer->rows * cpu_operator_cost;

	/* Only a node that is aware of workers gets shared memory, which this one has for its counts. */
	path->path.parallel_aware = outer->parallel_workers > 0;

	/* The child tests the relation's clauses, and core would repeat the constant ones here. */
	path->path.parent = makeNode(RelOptInfo);
	*path->path.parent = *outer->parent;
	path->path.parent->baserestrictinfo = NIL;

	path->methods = &path_methods;
	path->custom_paths = list_make1(outer);
	path->custom_private = list_make5(
		pack_shape(inner), makeInteger(distance_number(inner->search.distance)),
		makeBoolean(inner->hides_rows), makeInteger(most_rows(outer, inner)), expressions);
	return &path->path;
}

/* The rows of an average batch, with the small ones that come first. */
double
batch_expected_size(const Path *outer, const BatchedInner *inner)
{
	const ForecastTarget *target = linitial(inner->targets);
	Size value_bytes = (Size) inner->value_bytes;
	double fitting = (double) memory_share(ROWS_SHARE) /
					 (double) (Max((Size) outer->pathtarget->width, value_bytes) + ROW_OVERHEAD +
							   bytes_for_query(matcher_at(target->matcher), value_bytes));
	double rows = Max(1, outer->rows);

	fitting = Max(1, Min(fitting, Min(rows, most_rows(outer, inner))));
	return rows / (rows / fitting + floor(log(fitting) / log(BATCH_GROWTH)));
}
