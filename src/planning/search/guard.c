/*-------------------------------------------------------------------------
 *
 * guard.c
 *	  Keeps an index's conditions from being rechecked where that could do harm.
 *
 * PostgreSQL's scans recheck a row with the index's own operator, ahead of every
 * filter.  That fails on a value of other dimensions which the filter would have
 * dropped, needs a privilege on a function that the query does not name, and shows
 * the operator rows that row security hides.  A search scan takes the same rows
 * from the index and tests only the user's clauses, in their usual order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/pathnode.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"

#include "base/compat.h"
#include "planning/radius.h"
#include "planning/search/plan.h"
#include "planning/search/search.h"

/* Whether row security, or a barrier view that is being updated, filters the relation. */
bool
relation_hides_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	ListCell *cell;

	/* A partition has its parent's policies among its clauses, but not in its own entry. */
	if (planner_rt_fetch(rel->relid, root)->securityQuals != NIL)
		return true;
	foreach(cell, rel->baserestrictinfo)
	{
		if (lfirst_node(RestrictInfo, cell)->security_level < root->qual_security_level)
			return true;
	}
	return false;
}

/*
 * The radius operators for pgvector's types are written in SQL.  They call pgvector's distance,
 * which needs its own privilege, and they cannot read a ball that lets NaN match.
 */
static bool
foreign_ball_is_harmful(const IndexOptInfo *index, int column, const Distance *distance, Node *ball)
{
	Oid order = index_order_operator(index, column, distance);

	return exprType(ball) == RECORDOID || !OidIsValid(order) ||
		   !function_is_public(get_opcode(order));
}

/*
 * Whether calling the operator of this index condition could fail or leak where the query would
 * not.
 */
static bool
recheck_is_harmful(const IndexOptInfo *index, int column, const RestrictInfo *condition,
				   bool is_filtered)
{
	const TypeDescription *type = index_column_type(index, column);
	OpExpr *test = (OpExpr *) condition->clause;
	const Distance *distance;
	Node *query;

	if (type == NULL)
		return false;
	if (IsA(test, ScalarArrayOpExpr))
		return is_filtered && type->dimensions != NULL &&
			   recognize_function(get_opcode(((ScalarArrayOpExpr *) test)->opno)).role != ROLE_NONE;
	if (!IsA(test, OpExpr))
		return false;

	distance = recognize_ball_operator(test->opno);
	if (distance == NULL && recognize_function(get_opcode(test->opno)).containment == NULL)
		return false;
	query = get_rightop(test);
	if (follows_row_security(condition, index->rel) || !function_is_public(get_opcode(test->opno)))
		return true;
	if (distance != NULL && !type_is_own(type) &&
		foreign_ball_is_harmful(index, column, distance, query))
		return true;

	if (distance != NULL && !IsA(query, RowExpr))
		return is_filtered && type->dimensions != NULL;
	if (distance != NULL)
		query = linitial(((RowExpr *) query)->args);
	return is_filtered && !values_are_comparable(type, get_leftop(test), query);
}

static bool any_needs_guard(List *paths, bool is_filtered);

/* is_filtered tells whether another clause could keep a row from an index's condition. */
static bool
needs_guard(Path *path, bool is_filtered)
{
	ListCell *cell;

	check_stack_depth();
	if (IsA(path, BitmapHeapPath))
		return needs_guard(((BitmapHeapPath *) path)->bitmapqual, is_filtered);
	if (IsA(path, BitmapAndPath))
		return any_needs_guard(((BitmapAndPath *) path)->bitmapquals, true);
	if (IsA(path, BitmapOrPath))
		return any_needs_guard(((BitmapOrPath *) path)->bitmapquals, true);
	if (!IsA(path, IndexPath))
		return false;

	foreach(cell, ((IndexPath *) path)->indexclauses)
	{
		IndexClause *clause = lfirst(cell);
		ListCell *condition;

		foreach(condition, clause->indexquals)
		{
			if (recheck_is_harmful(((IndexPath *) path)->indexinfo, clause->indexcol,
								   lfirst(condition), is_filtered))
				return true;
		}
	}
	return false;
}

static bool
any_needs_guard(List *paths, bool is_filtered)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		if (needs_guard(lfirst(cell), is_filtered))
			return true;
	}
	return false;
}

static bool
scan_needs_guard(Path *path)
{
	List *join_clauses = path->param_info != NULL ? path->param_info->ppi_clauses : NIL;

	return needs_guard(path,
					   list_length(path->parent->baserestrictinfo) + list_length(join_clauses) > 1);
}

/* A search scan of the same rows, at the same cost. */
static Path *
guard(PlannerInfo *root, Path *scan)
{
	SearchParts parts = {search_make_spec(root, scan->parent, 0)};
	Path *path;

	if (IsA(scan, IndexPath))
		parts.index = (IndexPath *) scan;
	else
		parts.bitmap = scan;
	path = &search_make_path(scan->parent, &parts)->path;
	path->param_info = scan->param_info;
	path->parallel_safe = scan->parallel_safe;
	path->rows = scan->rows;
	path->startup_cost = scan->startup_cost;
	path->total_cost = scan->total_cost;
	compat_copy_disabled_nodes(path, scan);
	return path;
}

/* Replace the paths whose recheck could do harm, or drop them where no search scan can serve. */
void
search_guard_paths(PlannerInfo *root, RelOptInfo *rel)
{
	int count = list_length(rel->pathlist);
	ListCell *cell;

	foreach(cell, rel->partial_pathlist)
	{
		if (scan_needs_guard(lfirst(cell)))
			rel->partial_pathlist = foreach_delete_current(rel->partial_pathlist, cell);
	}
	foreach(cell, rel->pathlist)
	{
		if (!scan_needs_guard(lfirst(cell)))
			continue;
		if (search_scan_enabled)
			lfirst(cell) = guard(root, lfirst(cell));
		else
			rel->pathlist = foreach_delete_current(rel->pathlist, cell);
	}

	/* A path that is dropped may have driven out all the others. */
	if (list_length(rel->pathlist) < count)
		add_path(rel, create_seqscan_path(root, rel, rel->lateral_relids, 0));
}
