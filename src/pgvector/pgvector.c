/*-------------------------------------------------------------------------
 *
 * pgvector.c
 *	  What the classes of mmidx_vector need from the library.
 *
 * pgvector declares its distances as cheap as an integer comparison, so a scan that
 * fetches every vector from TOAST looks cheaper than any index.  A support function
 * would mend that, but would make pgvector's functions depend on mmidx.  Hooks charge
 * paths for the operands instead, and only where one is a column of such a class.
 *
 * The planner loads the library when it opens the index, which is in time for both.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "commands/defrem.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/geqo.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/lsyscache.h"

#include "base/compat.h"
#include "methods/hbi/hbi.h"
#include "pgvector/pgvector.h"
#include "planning/comparison.h"
#include "planning/operand.h"

static set_rel_pathlist_hook_type next_pathlist_hook;
static join_search_hook_type next_join_search_hook;

PG_FUNCTION_INFO_V1(vector_hbi_sums_in_float4);
Datum
vector_hbi_sums_in_float4(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}

static bool
is_companion_index(const IndexOptInfo *index)
{
	Oid type = index->opcintype[0];

	return index->amcanorderbyop && index->relam == get_index_am_oid("hbi", true) &&
		   OidIsValid(get_opfamily_proc(index->opfamily[0], type, type, HBI_FLOAT4_PROC));
}

/* What core leaves out of the cost of a call with these arguments. */
static Cost
uncounted_cost(PlannerInfo *root, RelOptInfo *rel, List *args)
{
	ListCell *cell;

	if (list_length(args) != 2)
		return 0;
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (is_companion_index(index) && (match_index_to_operand(linitial(args), 0, index) ||
										  match_index_to_operand(lsecond(args), 0, index)))
			return cost_of_operands(root, args);
	}
	return 0;
}

/* For each row, of the distances to the relation's columns that the query is ordered by. */
static Cost
ordering_cost(PlannerInfo *root, RelOptInfo *rel)
{
	List *expressions = get_sortgrouplist_exprs(root->parse->sortClause, root->processed_tlist);
	Cost cost = 0;
	ListCell *cell;

	if (IS_OTHER_REL(rel))
		expressions = (List *) compat_translate_to_child(root, (Node *) expressions, rel);
	foreach(cell, expressions)
	{
		if (is_opclause(lfirst(cell)))
			cost += uncounted_cost(root, rel, lfirst_node(OpExpr, cell)->args);
	}
	return cost;
}

static void
charge_rows(List *paths, Cost per_row)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		path->total_cost += path->rows * per_row;
	}
}

static void
charge_ordering(RelOptInfo *rel, Cost per_row)
{
	charge_rows(rel->pathlist, per_row);
	charge_rows(rel->partial_pathlist, per_row);
}

static void
reprice_sequential_scans(PlannerInfo *root, RelOptInfo *rel, List *paths)
{
	ListCell *cell;

	foreach(cell, paths)
	{
		Path *path = lfirst(cell);

		if (path->pathtype == T_SeqScan)
			cost_seqscan(path, root, rel, path->param_info);
	}
}

/* Paths that are made from here on read the cost that each clause caches. */
static void
charge_comparisons(PlannerInfo *root, RelOptInfo *rel)
{
	Cost total = 0;
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *clause = lfirst(cell);
		DistanceComparison parts;
		Cost cost;

		if (clause->pseudoconstant || !comparison_split((Node *) clause->clause, &parts))
			continue;
		cost = uncounted_cost(root, rel, parts.args);
		clause->eval_cost.per_tuple += cost;
		total += cost;
	}
	if (total == 0)
		return;
	rel->baserestrictcost.per_tuple += total;
	reprice_sequential_scans(root, rel, rel->pathlist);
	reprice_sequential_scans(root, rel, rel->partial_pathlist);
}

static bool
has_companion_index(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		if (is_companion_index(lfirst(cell)))
			return true;
	}
	return false;
}

/* The paths of a partitioned table are made from its children's, and so share their charge. */
static void
pgvector_pathlist_hook(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	bool concerned = !rte->inh && !IS_DUMMY_REL(rel) && has_companion_index(rel);

	if (concerned)
		charge_comparisons(root, rel);
	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, rti, rte);
	if (concerned && bms_membership(root->all_baserels) == BMS_SINGLETON)
		charge_ordering(rel, ordering_cost(root, rel));
}

/* The dearest of any table's, or partition's, in a join. */
static Cost
ordering_cost_of_join(PlannerInfo *root)
{
	Cost cost = 0;

	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		RelOptInfo *rel = root->simple_rel_array[i];

		if (rel != NULL && has_companion_index(rel))
			cost = fmax(cost, ordering_cost(root, rel));
	}
	return cost;
}

/* In a join, only the rows that come out of it are measured. */
static RelOptInfo *
pgvector_join_search(PlannerInfo *root, int levels, List *rels)
{
	RelOptInfo *join;

	if (next_join_search_hook != NULL)
		join = next_join_search_hook(root, levels, rels);
	else if (enable_geqo && levels >= geqo_threshold)
		join = geqo(root, levels, rels);
	else
		join = standard_join_search(root, levels, rels);

	if (root->parse->sortClause != NIL && bms_is_subset(root->all_baserels, join->relids))
		charge_ordering(join, ordering_cost_of_join(root));
	return join;
}

/* Must follow radius_install_hook(), so that radius paths are made at the corrected cost. */
void
pgvector_install_hooks(void)
{
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = pgvector_pathlist_hook;
	next_join_search_hook = join_search_hook;
	join_search_hook = pgvector_join_search;
}
