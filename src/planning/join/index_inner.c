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
visit_path(const JoinSides *sides, BatchedInner *inner, PlannerInfo *root, Path *path)
{
	const SearchSpec *spec = search_spec_of_path(path);
	List *inputs;
	ListCell *cell;

	check_stack_depth();
	if (!inner_path_inputs(path, &inputs))
		return;
	if (IsA(path, IndexPath))
		visit_index(sides, inner, root, (IndexPath *) path,
					((IndexPath *) path)->indexorderbys != NIL);
	else if (spec != NULL && spec->key_count > 0)
		visit_index(sides, inner, root, linitial(inputs), true);
	else if (IsA(path, NestPath) || IsA(path, CustomPath))
	{
		/* Only the first input of these is certain to be started. */
		if (inputs != NIL)
			visit_path(sides, inner, root, linitial(inputs));
	}
	else if (!IsA(path, HashPath) && !IsA(path, MergePath) && !IsA(path, BitmapOrPath))
	{
		foreach(cell, inputs)
			visit_path(sides, inner, IsA(path, SubqueryScanPath) ? path->parent->subroot : root,
					   lfirst(cell));
	}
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

		/* Core's prices and ours cannot be compared, so ours only say what share is saved. */
		inner.query_cost *= inner.path->total_cost /
							(inner.fetch_cost + INDEX_GAIN * (inner.query_cost - inner.fetch_cost));
		inner.pass_cost = Min(inner.pass_cost, inner.path->total_cost);
		inners = lappend(inners, inner_copy(&inner));
	}
	return inners;
}
