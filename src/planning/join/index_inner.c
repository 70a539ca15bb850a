/*-------------------------------------------------------------------------
 *
 * index_inner.c
 *	  Finds the index searches in the paths that the inner side has already.
 *
 * Such a path is used as it is.  So it does not matter what else it does, or whether this
 * file misjudges it: a scan that is not asked what was forecast searches by itself.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"

#include "planning/join/inner.h"
#include "planning/search/plan.h"
#include "planning/search/search.h"

/* What an index's searches gain by a batch, which takes nothing off the fetching of their rows. */
#define INDEX_GAIN 4

static void visit_path(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, Path *path);

static int
strategy_of(const IndexOptInfo *index, Oid operator, bool orders)
{
	int strategy = InvalidStrategy;
	Oid left;
	Oid right;

	if (OidIsValid(operator))
		get_op_opfamily_properties(operator, index->opfamily[0], orders, &strategy, &left, &right);
	return strategy;
}

static bool
read_order(InnerSearch *search)
{
	const SearchOrder *order = search_read_order(search->root, search->rel);
	int side;

	if (order == NULL || search_order_column(search->root, order, search->index) != 0)
		return false;
	side = score_indexed_side(search->root, &order->score, search->index, 0);
	search->distance = order->score.distance;
	search->value = list_nth(order->score.args, side);
	search->center = list_nth(order->score.args, 1 - side);
	return true;
}

/* Take the radius from an index condition; false if it is not one about the search's centre. */
static bool
read_ball(InnerSearch *search, Expr *condition)
{
	OpExpr *test = (OpExpr *) condition;
	const Distance *distance = is_opclause(test) ? recognize_ball_operator(test->opno) : NULL;
	RowExpr *ball = distance != NULL ? (RowExpr *) get_rightop(test) : NULL;

	if (ball == NULL || !IsA(ball, RowExpr) ||
		(search->ordered &&
		 (distance != search->distance || !equal(linitial(ball->args), search->center))))
		return false;
	search->distance = distance;
	search->value = get_leftop(test);
	search->center = linitial(ball->args);
	search->radius = lsecond(ball->args);
	search->with_nan = list_length(ball->args) > 2;
	return true;
}

static bool
add_search(const JoinSides *sides, BatchedInner *inner, InnerSearch search)
{
	const IndexOptInfo *index = search.index;

	search.order_strategy =
		strategy_of(index, index_order_operator(index, 0, search.distance), true);
	search.ball_strategy =
		strategy_of(index, index_ball_operator(index, 0, search.distance), false);
	if (!inner_add_search(sides, inner, search))
		return false;
	((ForecastTarget *) llast(inner->targets))->gain = INDEX_GAIN;
	return true;
}

static void
visit_index(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, IndexPath *path,
			bool ordered)
{
	InnerSearch search = {root, path->path.parent, path->indexinfo, .ordered = ordered,
						  .candidates = path->indexselectivity * path->path.parent->tuples};
	ListCell *cell;

	if (!method_is_own(path->indexinfo->relam, NULL) || (ordered && !read_order(&search)))
		return;
	foreach(cell, path->indexclauses)
	{
		RestrictInfo *condition = linitial(lfirst_node(IndexClause, cell)->indexquals);
		InnerSearch within = search;

		if (read_ball(&within, condition->clause) && add_search(sides, inner, within))
			return;
	}
	if (ordered)
		add_search(sides, inner, search);
}

static void
visit_paths(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, List *paths)
{
	ListCell *cell;

	foreach(cell, paths)
		visit_path(sides, inner, root, lfirst(cell));
}

static void
visit_custom_path(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, CustomPath *path)
{
	const SearchSpec *spec = search_spec_of_path(&path->path);

	if (spec != NULL && spec->key_count > 0)
		visit_index(sides, inner, root, linitial(path->custom_paths), true);
	else if (path->custom_paths != NIL)
		visit_path(sides, inner, root, linitial(path->custom_paths));
}

/* The one input of a path that has no other, or NULL. */
static Path *
input_of(Path *path)
{
	switch (nodeTag(path))
	{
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
		case T_BitmapHeapPath:
			return ((BitmapHeapPath *) path)->bitmapqual;
		default:
			return NULL;
	}
}

static void
visit_path(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, Path *path)
{
	check_stack_depth();
	while (input_of(path) != NULL)
		path = input_of(path);

	if (IsA(path, IndexPath))
		visit_index(sides, inner, root, (IndexPath *) path,
					((IndexPath *) path)->indexorderbys != NIL);
	else if (IsA(path, CustomPath))
		visit_custom_path(sides, inner, root, (CustomPath *) path);
	else if (IsA(path, SubqueryScanPath))
		visit_path(sides, inner, path->parent->subroot, ((SubqueryScanPath *) path)->subpath);
	else if (IsA(path, AppendPath))
		visit_paths(sides, inner, root, ((AppendPath *) path)->subpaths);
	else if (IsA(path, MergeAppendPath))
		visit_paths(sides, inner, root, ((MergeAppendPath *) path)->subpaths);
	else if (IsA(path, BitmapAndPath))
		visit_paths(sides, inner, root, ((BitmapAndPath *) path)->bitmapquals);
	else if (IsA(path, NestPath))
		visit_path(sides, inner, root, ((JoinPath *) path)->outerjoinpath);
}

List *
index_inners(const JoinSides *sides)
{
	List *inners = NIL;
	ListCell *cell;

	foreach(cell, sides->inner->cheapest_parameterized_paths)
	{
		BatchedInner inner = {lfirst(cell)};

		if (inner.path->param_info == NULL ||
			!bms_is_subset(PATH_REQ_OUTER(inner.path), sides->outer->relids))
			continue;
		visit_path(sides, &inner, sides->root, inner.path);
		if (inner.targets == NIL)
			continue;

		/* Core's price for the path may be lower than ours for its fetches alone. */
		inner.query_cost = Min(inner.query_cost, inner.path->total_cost / INDEX_GAIN * 2);
		inner.pass_cost = Min(inner.pass_cost, inner.path->total_cost);
		inners = lappend(inners, memcpy(palloc(sizeof(inner)), &inner, sizeof(inner)));
	}
	return inners;
}
