/*-------------------------------------------------------------------------
 *
 * index_paths.c
 *	  Index paths for the conditions and orders that core cannot match by itself.
 *
 * Core never asks a support function about the operands of "<=", and cannot be
 * asked for one kind of path alone.  So create_index_paths() is run again, while the
 * relation is lent altered copies of its indexes and some more clauses.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "planning/index_paths.h"
#include "planning/radius.h"
#include "planning/search/search.h"

/*
 * Core would make an ordered path whatever the filter, and discard others in its favour before
 * any hook could object.  index_paths_add() shows it the order again where that is safe.
 */
void
index_paths_hide_order(IndexOptInfo *index)
{
	index->amcanorderbyop = false;
}

static bool
any_follows_row_security(List *clauses, const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		if (follows_row_security(lfirst(cell), rel))
			return true;
	}
	return false;
}

/*
 * A copy of an index, with the radius conditions that its clauses imply.  Conditions that go
 * ahead of row security make no bitmap, because EXPLAIN ANALYZE would count the hidden rows in it.
 */
static IndexOptInfo *
copy_with_conditions(PlannerInfo *root, IndexOptInfo *index)
{
	IndexOptInfo *copy = makeNode(IndexOptInfo);

	*copy = *index;
	if (!index_is_described(index))
		return copy;
	copy->indrestrictinfo =
		list_concat_copy(index->indrestrictinfo, radius_conditions(root, index));
	if (any_follows_row_security(index->rel->baserestrictinfo, index->rel) ||
		any_follows_row_security(index->rel->joininfo, index->rel))
		copy->amhasgetbitmap = false;
	return copy;
}

/* Whether PostgreSQL's own index scan may return the index's rows in order. */
static bool
may_order(PlannerInfo *root, IndexOptInfo *index, const SearchOrder *order)
{
	int column = order != NULL ? search_order_column(root, order, index) : -1;

	/* It computes an expression to rank a row, before row security has seen that row. */
	if (root->query_pathkeys == NIL || !index_is_described(index) ||
		(index->indexprs != NIL && relation_hides_rows(root, index->rel)))
		return false;

	/* The query may be ordered by another extension's column. */
	if (column < 0)
		return index->nkeycolumns > 1;
	if (search_scan_enabled)
		return search_is_bare(root, order, index);
	return (index->indrestrictinfo == NIL && !order->feeds_join) ||
		   search_is_comparable(root, order, index, column);
}

/* Add the paths.  "order" is NULL unless the query's ORDER BY begins with a score. */
void
index_paths_add(PlannerInfo *root, RelOptInfo *rel, const SearchOrder *order)
{
	RelOptInfo own = *rel;
	List *join_conditions = radius_join_conditions(root, rel);
	List *or_conditions = radius_or_conditions(root, rel);
	bool any = join_conditions != NIL || or_conditions != NIL;
	List *indexes = NIL;
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		IndexOptInfo *copy = copy_with_conditions(root, index);

		copy->amcanorderbyop |= may_order(root, index, order);
		any |= copy->amcanorderbyop != index->amcanorderbyop ||
			   list_length(copy->indrestrictinfo) > list_length(index->indrestrictinfo);
		indexes = lappend(indexes, copy);
	}
	if (!any)
		return;

	rel->indexlist = indexes;
	rel->joininfo = list_concat_copy(own.joininfo, join_conditions);
	rel->baserestrictinfo = list_concat_copy(own.baserestrictinfo, or_conditions);
	create_index_paths(root, rel);
	rel->indexlist = own.indexlist;
	rel->joininfo = own.joininfo;
	rel->baserestrictinfo = own.baserestrictinfo;

	foreach(cell, rel->ppilist)
	{
		ParamPathInfo *parameters = lfirst(cell);

		parameters->ppi_clauses = list_difference_ptr(parameters->ppi_clauses, join_conditions);
	}
}

/* The best path that these indexes give without any join, or NULL.  It is not added. */
static Path *
best_path_of(PlannerInfo *root, RelOptInfo *rel, List *indexes)
{
	RelOptInfo own = *rel;
	Path *best;

	rel->indexlist = indexes;
	rel->pathlist = rel->joininfo = NIL;
	rel->has_eclass_joins = rel->consider_parallel = false;
	create_index_paths(root, rel);
	best = rel->pathlist != NIL ? linitial(rel->pathlist) : NULL;
	rel->indexlist = own.indexlist;
	rel->pathlist = own.pathlist;
	rel->joininfo = own.joininfo;
	rel->has_eclass_joins = own.has_eclass_joins;
	rel->consider_parallel = own.consider_parallel;
	return best;
}

/* An unordered scan with all the conditions that the index can take, or NULL if there are none. */
IndexPath *
index_path_of_conditions(PlannerInfo *root, IndexOptInfo *index)
{
	IndexOptInfo *copy = copy_with_conditions(root, index);
	IndexPath *path;

	if (copy->indrestrictinfo == NIL)
		return NULL;
	copy->amhasgetbitmap = false;
	path = castNode(IndexPath, best_path_of(root, index->rel, list_make1(copy)));
	return path != NULL && path->indexclauses != NIL ? path : NULL;
}

/* A bitmap scan of the relation's other indexes, or NULL if they serve none of its clauses. */
Path *
bitmap_path_of_others(PlannerInfo *root, IndexOptInfo *index)
{
	List *others = NIL;
	ListCell *cell;

	if (index->indrestrictinfo == NIL)
		return NULL;
	foreach(cell, index->rel->indexlist)
	{
		IndexOptInfo *other = lfirst(cell);

		/* Another index on the same values would repeat the search, not filter it. */
		if (other == index ||
			(index_is_described(other) && equal(other->indextlist, index->indextlist)))
			continue;
		other = copy_with_conditions(root, other);
		other->amhasgettuple = other->amcanorderbyop = false;
		others = lappend(others, other);
	}
	return others != NIL ? best_path_of(root, index->rel, others) : NULL;
}
