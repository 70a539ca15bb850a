/*-------------------------------------------------------------------------
 *
 * trial.c
 *	  Bounds the cost of an ordered search whose rows a join may drop.
 *
 * A search scan cannot know what the joins above it do with its rows.  A trial
 * node has two plans for the whole query below its LIMIT.  It runs the one that
 * searches, and holds the rows back until there are enough.  If the search needs too
 * many rows for that, they are thrown away and the plan that sorts is run instead.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/tuplestore.h"

#include "base/compat_explain.h"
#include "planning/custom_scan.h"
#include "planning/search/node.h"
#include "planning/search/search.h"

/* The search may spend this share of what the other plan costs, or else so many operations. */
#define SHARE_OF_FALLBACK 0.4
#define LEAST_BUDGET_OPERATIONS 20000

/*
 * The items of custom_private.  The limits are not in custom_exprs, where core would turn one that
 * is also an output column into a reference to that column.
 */
enum
{
	PRIVATE_ROWS_ALLOWED,
	PRIVATE_ROWS_PER_RESULT,
	PRIVATE_LIMITS
};

typedef struct TrialState
{
	CustomScanState css;
	PlanState *search;
	PlanState *fallback;
	List *limits;
	List *searches;				/* the search scans on trial */
	PlanState *join;			/* the join above them all, or NULL */
	ProjectionInfo *no_columns; /* for that join, while it is probed */
	SearchTrial trial;
	bool started;
	Tuplestorestate *rows;
	TupleTableSlot *stored;
	int64 fallbacks;
} TrialState;

static int
private_number(const CustomScanState *node, int item)
{
	return intVal(list_nth(((CustomScan *) node->ss.ps.plan)->custom_private, item));
}

/* Only the searches that give the plan its order are on trial, not those of its inner sides. */
static void
put_on_trial(TrialState *state, PlanState *node)
{
	SearchState *search = search_state_of(node);

	check_stack_depth();
	if (search != NULL)
	{
		search->trial = &state->trial;
		state->searches = lappend(state->searches, search);
	}
	else if (IsA(node, MergeAppendState))
	{
		for (int i = 0; i < ((MergeAppendState *) node)->ms_nplans; i++)
			put_on_trial(state, ((MergeAppendState *) node)->mergeplans[i]);
	}
	else if (IsA(node, NestLoopState) || IsA(node, IncrementalSortState) ||
			 (IsA(node, ResultState) && outerPlanState(node) != NULL))
		put_on_trial(state, outerPlanState(node));
}

/* The join above the searches, or NULL if a one-time filter may forbid it to run at all. */
static PlanState *
topmost_join(PlanState *node)
{
	while (node != NULL &&
		   (IsA(node, IncrementalSortState) ||
			(IsA(node, ResultState) && ((Result *) node->plan)->resconstantqual == NULL)))
		node = outerPlanState(node);
	return node != NULL && IsA(node, NestLoopState) ? node : NULL;
}

static void
begin_trial(CustomScanState *node, EState *estate, int eflags)
{
	TrialState *state = (TrialState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;

	/* A sort that could be rewound would keep the result of an earlier LIMIT. */
	eflags &= ~EXEC_FLAG_REWIND;
	state->search = ExecInitNode(linitial(plan->custom_plans), estate, eflags);
	state->fallback = ExecInitNode(lsecond(plan->custom_plans), estate, eflags);
	node->custom_ps = list_make2(state->search, state->fallback);
	state->limits = ExecInitExprList(list_nth(plan->custom_private, PRIVATE_LIMITS), &node->ss.ps);
	state->rows = tuplestore_begin_heap(false, false, work_mem);
	state->stored = ExecInitExtraTupleSlot(estate, node->ss.ss_ScanTupleSlot->tts_tupleDescriptor,
										   &TTSOpsMinimalTuple);
	put_on_trial(state, state->search);
	state->join = topmost_join(state->search);
	if (state->join != NULL)
		state->no_columns = ExecBuildProjectionInfo(
			NIL, state->join->ps_ExprContext,
			ExecInitExtraTupleSlot(estate, CreateTemplateTupleDesc(0), &TTSOpsVirtual), state->join,
			NULL);
}

/*
 * Run the joins on a few random rows, to learn what share they keep.  An index's first round
 * cannot be cut short, and may cost as much as the whole other plan if they keep none.
 */
static void
probe_joins(TrialState *state)
{
	SearchTrial *trial = &state->trial;
	ProjectionInfo *output = state->join->ps_ProjInfo;
	bool is_wanted = false;
	int hits = 0;
	ListCell *cell;

	foreach(cell, state->searches)
	{
		const SearchState *search = lfirst(cell);

		/* To merge partitions measures each row, which fails for one of other dimensions. */
		if (search->spec->checks_dimensions && list_length(state->searches) > 1)
			return;
		is_wanted |= search_wants_join_probe(search);
	}
	if (!is_wanted)
		return;

	/* A changed parameter reaches the join only through a rescan of the nodes above it. */
	for (PlanState *node = state->search; node != state->join; node = outerPlanState(node))
	{
		if (node->chgParam != NULL)
			ExecReScan(node);
	}
	foreach(cell, state->searches)
		search_begin_sample(lfirst(cell));

	/* The query's output may be dear or may fail, so it is computed only for its own rows. */
	state->join->ps_ProjInfo = state->no_columns;
	trial->is_sampling = true;
	for (; hits < ENOUGH_HITS; hits++)
	{
		TupleTableSlot *row = ExecProcNode(state->join);

		if (TupIsNull(row))
			break;
	}
	trial->is_sampling = false;
	state->join->ps_ProjInfo = output;
	ExecReScan(state->search);

	if (trial->sampled < ENOUGH_HITS && hits < ENOUGH_HITS)
		return;
	trial->kept_share = Min(1, Max(hits, 0.5) / (double) trial->sampled);
	trial->rows_per_result = 1 / trial->kept_share;
}

static void
run_trial(TrialState *state)
{
	int64 limit = search_compute_limit(state->limits, state->css.ss.ps.ps_ExprContext);

	state->trial = (SearchTrial){
		.rows_left = private_number(&state->css, PRIVATE_ROWS_ALLOWED),
		.rows_per_result = private_number(&state->css, PRIVATE_ROWS_PER_RESULT),
		.kept_share = KEPT_SHARE_UNKNOWN,
		.has_failed = limit == 0,
	};
	if (state->join != NULL && limit > 0)
		probe_joins(state);
	ExecSetTupleBound(limit > 0 ? limit : -1, state->search);
	ExecSetTupleBound(limit > 0 ? limit : -1, state->fallback);
	for (int64 i = 0; i < limit && !state->trial.has_failed; i++)
	{
		TupleTableSlot *row = ExecProcNode(state->search);

		if (TupIsNull(row))
			break;
		tuplestore_puttupleslot(state->rows, row);
	}
	state->fallbacks += state->trial.has_failed;
	state->started = true;
}

static TupleTableSlot *
exec_trial(CustomScanState *node)
{
	TrialState *state = (TrialState *) node;
	TupleTableSlot *row = state->stored;

	if (!state->started)
		run_trial(state);
	if (state->trial.has_failed)
		row = ExecProcNode(state->fallback);
	else
		tuplestore_gettupleslot(state->rows, true, false, row);
	if (TupIsNull(row))
		return NULL;

	ResetExprContext(node->ss.ps.ps_ExprContext);
	row = node->ss.ps.ps_ExprContext->ecxt_scantuple = ExecCopySlot(node->ss.ss_ScanTupleSlot, row);
	return node->ss.ps.ps_ProjInfo != NULL ? ExecProject(node->ss.ps.ps_ProjInfo) : row;
}

static void
rescan_trial(CustomScanState *node)
{
	TrialState *state = (TrialState *) node;

	ExecClearTuple(state->stored);
	tuplestore_clear(state->rows);
	state->started = false;
	custom_scan_rescan_children(node);
}

static void
end_trial(CustomScanState *node)
{
	TrialState *state = (TrialState *) node;

	ExecClearTuple(state->stored);
	tuplestore_end(state->rows);
	ExecEndNode(state->search);
	ExecEndNode(state->fallback);
}

static void
explain_trial(CustomScanState *node, List *ancestors, ExplainState *es)
{
	if (es->costs)
		ExplainPropertyInteger("Rows Allowed", NULL, private_number(node, PRIVATE_ROWS_ALLOWED),
							   es);
	if (es->analyze)
		ExplainPropertyInteger("Fallbacks", NULL, ((TrialState *) node)->fallbacks, es);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "mmidx trial",
	.BeginCustomScan = begin_trial,
	.ExecCustomScan = exec_trial,
	.EndCustomScan = end_trial,
	.ReScanCustomScan = rescan_trial,
	.ExplainCustomScan = explain_trial,
};

static Node *
create_state(CustomScan *scan)
{
	return custom_scan_make_state(sizeof(TrialState), &exec_methods);
}

static const CustomScanMethods scan_methods = {"mmidx trial", create_state};

static Plan *
plan_trial(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
		   List *children)
{
	CustomScan *scan = makeNode(CustomScan);
	List *limits = copyObject(search_limits(root->parse));

	scan->methods = &scan_methods;
	scan->scan.plan.targetlist = targets;
	scan->custom_scan_tlist = copyObject(targets);
	scan->custom_plans = children;
	fix_opfuncids((Node *) limits);
	scan->custom_private = lappend(list_copy(path->custom_private), limits);
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"mmidx trial", plan_trial};

/* The rows of the searches that put_on_trial() would find under this path, or 0. */
static double
searched_rows(const Path *path)
{
	const SearchSpec *spec = search_spec_of_path(path);
	double rows = 0;
	ListCell *cell;

	check_stack_depth();
	if (spec != NULL)
		return spec->feeds_join ? path->rows : 0;
	if (IsA(path, ProjectionPath))
		return searched_rows(((const ProjectionPath *) path)->subpath);
	if (IsA(path, IncrementalSortPath))
		return searched_rows(((const SortPath *) path)->subpath);
	if (IsA(path, NestPath))
		return searched_rows(((const JoinPath *) path)->outerjoinpath);
	if (IsA(path, MergeAppendPath))
	{
		foreach(cell, ((const MergeAppendPath *) path)->subpaths)
			rows += searched_rows(lfirst(cell));
	}
	return rows;
}

/* If both plans shared a subplan, only the first would see its parameters change. */
static bool
uses_subplan(Node *node, void *context)
{
	if (node == NULL || IsA(node, Query))
		return false;
	return IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
		   expression_tree_walker(node, uses_subplan, context);
}

/* Whether rows may be computed and thrown away unnoticed, and each relation be planned twice. */
static bool
query_admits_trial(PlannerInfo *root)
{
	Query *query = root->parse;

	if (search_limits(query) == NIL || query->limitOption == LIMIT_OPTION_WITH_TIES ||
		root->rowMarks != NIL)
		return false;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = root->simple_rel_array[i];

		/* All scans of a recursive query's work table share one position in it. */
		if (rel != NULL && (rel->subroot != NULL || rel->fdwroutine != NULL ||
							root->simple_rte_array[i]->self_reference))
			return false;
	}
	return !contain_volatile_functions((Node *) query) &&
		   !query_tree_walker(query, uses_subplan, NULL, 0);
}

/* A path that tries the search and can fall back, or NULL if the search is expected to fail. */
static Path *
make_trial_path(PlannerInfo *root, Path *search, Path *fallback)
{
	double rows = searched_rows(search);
	double wanted = root->limit_tuples > 0 ? root->limit_tuples : USUAL_WANTED;
	Cost budget = Max(SHARE_OF_FALLBACK * fallback->total_cost - search->startup_cost,
					  LEAST_BUDGET_OPERATIONS * cpu_operator_cost);
	double allowed = budget / Max(DBL_MIN, (search->total_cost - search->startup_cost) / rows);
	CustomPath *path;

	if (allowed < rows * Min(1, wanted / search->rows))
		return NULL;
	path = makeNode(CustomPath);
	path->path = *search;
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->path.parallel_safe = false;
	path->methods = &path_methods;
	path->custom_paths = list_make2(search, fallback);
	path->custom_private =
		list_make2(makeInteger((int) Min(PG_INT32_MAX, allowed + 1)),
				   makeInteger((int) Min(PG_INT32_MAX, Max(1, rint(rows / search->rows)))));
	return &path->path;
}

/*
 * Put on trial each of the sorted relation's paths that takes its order from a search below a
 * join.
 */
void
search_add_trials(PlannerInfo *root, RelOptInfo *rel)
{
	Path *fallback = NULL;
	bool any = false;
	ListCell *cell;

	if (!search_scan_enabled || !enable_sort)
		return;

	/* The paths are in order of total cost, so the first without a search is the best fallback. */
	foreach(cell, rel->pathlist)
	{
		if (searched_rows(lfirst(cell)) > 0)
			any = true;
		else if (fallback == NULL)
			fallback = lfirst(cell);
	}
	if (!any || fallback == NULL || !query_admits_trial(root))
		return;

	foreach(cell, rel->pathlist)
	{
		if (searched_rows(lfirst(cell)) == 0)
			continue;
		lfirst(cell) = make_trial_path(root, lfirst(cell), fallback);
		if (lfirst(cell) == NULL)
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
	}
}

void
search_register_trial(void)
{
	RegisterCustomScanMethods(&scan_methods);
}
