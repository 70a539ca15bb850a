/*-------------------------------------------------------------------------
 *
 * inner.c
 *	  Decides whether a search on the inner side can be forecast, and finds its matcher.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/spccache.h"

#include "planning/cost.h"
#include "planning/join/inner.h"
#include "planning/operand.h"
#include "planning/search/plan.h"
#include "planning/search/search.h"

/* Listing and fetching a candidate, and starting the inner side for an outer row. */
#define CANDIDATE_OPERATIONS 25
#define RESCAN_OPERATIONS 40

/* For each level of the heap that keeps a query's nearest rows, when a row enters it. */
#define HEAP_LEVEL_OPERATIONS 2.5

/* A search that stops at its first match lists this many candidates at first. */
#define FIRST_CANDIDATES 16

/* Taken where nothing tells how wide the values are. */
#define USUAL_VALUE_BYTES 32

typedef struct Translation
{
	const JoinSides *sides;
	bool failed;
} Translation;

/* The one input of a path that has no other, or NULL. */
static Path *
sole_input(Path *path)
{
	switch (nodeTag(path))
	{
		case T_SubqueryScanPath:
			return ((SubqueryScanPath *) path)->subpath;
		case T_LimitPath:
			return ((LimitPath *) path)->subpath;
		case T_ProjectionPath:
			return ((ProjectionPath *) path)->subpath;
		case T_SortPath:
		case T_IncrementalSortPath:
			return ((SortPath *) path)->subpath;
		case T_AggPath:
			return ((AggPath *) path)->subpath;
		case T_WindowAggPath:
			return ((WindowAggPath *) path)->subpath;
		case T_LockRowsPath:
			return ((LockRowsPath *) path)->subpath;
		case T_MaterialPath:
			return ((MaterialPath *) path)->subpath;
		case T_MemoizePath:
			return ((MemoizePath *) path)->subpath;
		case T_BitmapHeapPath:
			return ((BitmapHeapPath *) path)->bitmapqual;
		default:
			return NULL;
	}
}

/* List all the inputs of a path.  Returns false for a Gather, and for any kind that is not known. */
bool
inner_path_inputs(Path *path, List **inputs)
{
	*inputs = NIL;
	if (sole_input(path) != NULL)
		*inputs = list_make1(sole_input(path));
	else if (IsA(path, NestPath) || IsA(path, HashPath) || IsA(path, MergePath))
		*inputs =
			list_make2(((JoinPath *) path)->outerjoinpath, ((JoinPath *) path)->innerjoinpath);
	else if (IsA(path, AppendPath))
		*inputs = ((AppendPath *) path)->subpaths;
	else if (IsA(path, MergeAppendPath))
		*inputs = ((MergeAppendPath *) path)->subpaths;
	else if (IsA(path, BitmapAndPath))
		*inputs = ((BitmapAndPath *) path)->bitmapquals;
	else if (IsA(path, BitmapOrPath))
		*inputs = ((BitmapOrPath *) path)->bitmapquals;
	else if (IsA(path, CustomPath))
		*inputs = ((CustomPath *) path)->custom_paths;
	else
		return IsA(path, IndexPath) || path->pathtype == T_SeqScan;
	return true;
}

static Node *
replace_parameters(Node *node, void *items)
{
	ListCell *cell;

	if (node == NULL)
		return NULL;
	foreach(cell, IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC ? items : NIL)
	{
		PlannerParamItem *item = lfirst(cell);

		if (item->paramId == ((Param *) node)->paramid)
			return item->item;
	}
	return expression_tree_mutator(node, replace_parameters, items);
}

/* Put back the outer side's columns for the parameters that a LATERAL subquery has in their place. */
Node *
inner_replace_parameters(const RelOptInfo *inner, Node *node)
{
	return replace_parameters(node, inner->subplan_params);
}

/* Whether an expression of the query level "root" may change from one outer row to the next. */
static bool
depends_on_outer(const JoinSides *sides, const PlannerInfo *root, Node *node)
{
	if (root == sides->root)
		return bms_overlap(pull_varnos(sides->root, node), sides->outer->relids);
	return !equal(node, inner_replace_parameters(sides->inner, node));
}

/* Whether a parameter has its value before the join starts. */
static bool
is_set_above(const PlannerInfo *root, int id)
{
	ListCell *cell;

	for (const PlannerInfo *level = root; level != NULL; level = level->parent_root)
	{
		foreach(cell, level->init_plans)
		{
			if (list_member_int(lfirst_node(SubPlan, cell)->setParam, id))
				return true;
		}
		foreach(cell, level != root ? level->plan_params : NIL)
		{
			if (lfirst_node(PlannerParamItem, cell)->paramId == id)
				return true;
		}
	}
	return false;
}

/* Whether an expression has a parameter that may change while a join of this level runs. */
bool
inner_has_own_parameters(Node *node, void *root)
{
	if (node == NULL)
		return false;
	if (IsA(node, Param) && ((Param *) node)->paramkind == PARAM_EXEC)
		return !is_set_above(root, ((Param *) node)->paramid);
	return expression_tree_walker(node, inner_has_own_parameters, root);
}

/* From PostgreSQL 16 on, two mentions of a column may differ in the joins that can null it. */
static bool
is_same_column(const Node *a, const Node *b)
{
	if (IsA(a, Var) && IsA(b, Var))
		return ((const Var *) a)->varno == ((const Var *) b)->varno &&
			   ((const Var *) a)->varattno == ((const Var *) b)->varattno;
	return IsA(a, PlaceHolderVar) && IsA(b, PlaceHolderVar) &&
		   ((const PlaceHolderVar *) a)->phid == ((const PlaceHolderVar *) b)->phid;
}

static Node *
use_outer_columns(Node *node, void *context)
{
	Translation *translation = context;
	ListCell *cell;

	if (node == NULL)
		return NULL;
	if (IsA(node, Var) || IsA(node, PlaceHolderVar))
	{
		foreach(cell, translation->sides->outer->reltarget->exprs)
		{
			if (is_same_column(node, lfirst(cell)))
				return copyObject(lfirst(cell));
		}
		translation->failed = true;
		return node;
	}
	if (IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) || IsA(node, Aggref) ||
		IsA(node, GroupingFunc))
	{
		translation->failed = true;
		return node;
	}
	return expression_tree_mutator(node, use_outer_columns, context);
}

/*
 * Whether some condition could keep an ordinary loop from computing the centre and the radius for
 * an outer row.  An index scan computes them when it starts, but a filter only for rows that
 * have passed the clauses before it.
 */
static bool
may_be_shielded(const JoinSides *sides, const InnerSearch *search)
{
	int clause_count = list_length(search->rel->baserestrictinfo) +
					   (search->root == sides->root ? sides->clause_count : 0);

	for (const PlannerInfo *level = search->root; level != sides->root; level = level->parent_root)
	{
		Const *limit = (Const *) level->parse->limitCount;

		if (level->hasPseudoConstantQuals ||
			inner_has_own_parameters((Node *) limit, sides->root) ||
			(limit != NULL && IsA(limit, Const) && !limit->constisnull &&
			 DatumGetInt64(limit->constvalue) == 0))
			return true;
	}

	/* A clause may also prune all partitions. */
	return (search->index == NULL || IS_OTHER_REL(search->rel)) &&
		   clause_count > (search->radius != NULL);
}

/* An expression of the search in terms of the outer side's output; NULL if it has no such form. */
static Node *
translate(const JoinSides *sides, Node *node, bool may_fail)
{
	Translation translation = {sides};

	node = use_outer_columns(inner_replace_parameters(sides->inner, node), &translation);
	if (translation.failed || inner_has_own_parameters(node, sides->root) ||
		contain_volatile_functions(node) || (!may_fail && contain_leaked_vars(node)))
		return NULL;
	return node;
}

static double
value_bytes(const InnerSearch *search)
{
	double width = width_of_operand(search->root, search->value);

	return width > 0 ? width : USUAL_VALUE_BYTES;
}

static MatchProblem
describe_problem(const InnerSearch *search)
{
	const TypeDescription *type = search->distance->type;
	Const *radius = (Const *) search->radius;
	MatchProblem problem = {
		.distance = search->distance->ball_operator,
		.type_input = type->input,
		.rows = Max(1, search->index != NULL ? search->index->tuples : search->rel->rows),
		.dimensions = type->fixed_dimensions,
		.radius = NAN,
		.nearest = search->ordered,
	};

	if (type->dimensions != NULL)
		problem.dimensions =
			Max(evident_dimensions(type, search->value), evident_dimensions(type, search->center));
	if (problem.dimensions < 0)
		problem.dimensions = (int) (value_bytes(search) / type->dimension_bytes);
	if (radius != NULL && IsA(radius, Const) && !radius->constisnull)
		problem.radius = DatumGetFloat8(radius->constvalue);
	return problem;
}

/* The number of the first matcher that serves the search, or -1. */
static int
find_matcher(const InnerSearch *search, MatchEstimate *estimate)
{
	MatchProblem problem = describe_problem(search);
	int found = -1;

	if (search->index != NULL)
		problem.index = index_open(search->index->indexoid, NoLock);
	for (int number = 0; found < 0 && matcher_at(number) != NULL; number++)
	{
		const Matcher *matcher = matcher_at(number);

		if ((search->index == NULL ? matcher->handler == NULL
								   : matcher->handler != NULL &&
										 method_is_own(search->index->relam, matcher->handler)) &&
			matcher->estimate(&problem, estimate))
			found = number;
	}
	if (problem.index != NULL)
		index_close(problem.index, NoLock);
	return found;
}

static int
rows_wanted(const JoinSides *sides, const InnerSearch *search)
{
	double limit = search->root != sides->root ? search->root->limit_tuples : -1;

	if (search->ordered)
		return limit > 0 ? (int) Min(limit, PG_INT16_MAX) : USUAL_WANTED;
	if (limit > 0)
		return (int) Min(limit, PG_INT16_MAX) + FIRST_CANDIDATES;
	return sides->stops_early && search->root == sides->root ? FIRST_CANDIDATES : 0;
}

static bool
is_same_search(const InnerSearch *a, const InnerSearch *b)
{
	return a->distance == b->distance && a->ordered == b->ordered && a->with_nan == b->with_nan &&
		   equal(a->center, b->center) && equal(a->radius, b->radius);
}

/*
 * What core would charge an index scan for reading the candidates' pages, for each outer row.
 * A pass over the table has no need to read them again, but must not win on that difference.
 */
static Cost
reading_price(const JoinSides *sides, const InnerSearch *search, double candidates)
{
	double loops = sides->outer->rows;
	double page_cost;

	get_tablespace_page_costs(search->rel->reltablespace, &page_cost, NULL);
	return index_pages_fetched(candidates * loops, search->rel->pages, 0, search->root) *
		   page_cost / loops;
}

static void
add_costs(const JoinSides *sides, BatchedInner *inner, const InnerSearch *search,
		  const MatchEstimate *estimate)
{
	double candidates = search->candidates;
	Cost each = CANDIDATE_OPERATIONS * cpu_operator_cost +
				cost_of_operands(search->root, list_make2(search->value, search->value)) +
				search->rel->baserestrictcost.per_tuple;
	Cost fetching;

	if (inner->wanted > 0)
		candidates = search->ordered ? inner->wanted : Min(candidates, inner->wanted);
	fetching = RESCAN_OPERATIONS * cpu_operator_cost + candidates * each;
	inner->fetch_cost += fetching;
	inner->query_cost += estimate->query_operations * cpu_operator_cost + fetching;
	inner->pass_cost += estimate->pass_operations * cpu_operator_cost;

	if (search->index != NULL)
		return;
	inner->query_cost += reading_price(sides, search, candidates);
	if (search->ordered)
		inner->query_cost += top_heap_levels(candidates, search->rel->rows) *
							 HEAP_LEVEL_OPERATIONS * cpu_operator_cost;
}

/* Add a scan to those that a batch serves.  Returns false if it cannot be one of them. */
bool
inner_add_search(const JoinSides *sides, BatchedInner *inner, InnerSearch search)
{
	bool has_radius = search.radius != NULL;
	bool may_fail = !may_be_shielded(sides, &search);
	ForecastTarget *target;
	MatchEstimate estimate;
	int matcher;

	if (!depends_on_outer(sides, search.root, search.center))
		return false;
	search.center = translate(sides, search.center, may_fail);
	search.radius = translate(sides, search.radius, may_fail);
	if (search.center == NULL || (has_radius && search.radius == NULL) ||
		(inner->targets != NIL && !is_same_search(&inner->search, &search)))
		return false;
	matcher = find_matcher(&search, &estimate);
	if (matcher < 0)
		return false;

	if (inner->targets == NIL)
	{
		inner->search = search;
		inner->value_bytes = value_bytes(&search);
		inner->wanted = rows_wanted(sides, &search);
	}
	target = palloc0(sizeof(ForecastTarget));
	target->relation = search.index != NULL
						   ? search.index->indexoid
						   : search.root->simple_rte_array[search.rel->relid]->relid;
	target->order_strategy = search.order_strategy;
	target->ball_strategy = search.ball_strategy;
	target->matcher = matcher;
	target->least_batch = estimate.least_batch;
	inner->targets = lappend(inner->targets, target);
	inner->hides_rows |= relation_hides_rows(search.root, search.rel);

	add_costs(sides, inner, &search, &estimate);
	return true;
}

BatchedInner *
inner_copy(const BatchedInner *inner)
{
	BatchedInner *copy = palloc(sizeof(BatchedInner));

	*copy = *inner;
	return copy;
}
