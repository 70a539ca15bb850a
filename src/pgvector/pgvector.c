/*-------------------------------------------------------------------------
 *
 * pgvector.c
 *	  The planner's charges for pgvector's distances on columns that mmidx_vector indexes.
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

#include "nodes/nodeFuncs.h"
#include "optimizer/appendinfo.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"

#include "base/compat.h"
#include "pgvector/pgvector.h"
#include "planning/comparison.h"
#include "planning/operand.h"

static bool
is_companion_index(const IndexOptInfo *index)
{
	const TypeDescription *type = index_column_type(index, 0);

	return type != NULL && !type_is_own(type);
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
static bool
is_charged(RelOptInfo *rel, const RangeTblEntry *rte)
{
	return !rte->inh && !IS_DUMMY_REL(rel) && has_companion_index(rel);
}

/* What core leaves out of the cost of a call with these arguments. */
static Cost
uncounted_cost(PlannerInfo *root, RelOptInfo *rel, List *args)
{
	ListCell *cell;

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
		Score score;

		if (score_parse(lfirst(cell), &score))
			cost += uncounted_cost(root, rel, score.args);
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
void
pgvector_charge_comparisons(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	Cost total = 0;
	ListCell *cell;

	if (!is_charged(rel, rte))
		return;
	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *clause = lfirst(cell);
		ScoreComparison parts;
		Cost cost;

		if (clause->pseudoconstant || !comparison_split_any((Node *) clause->clause, &parts))
			continue;
		cost = uncounted_cost(root, rel, parts.score.args);
		clause->eval_cost.per_tuple += cost;
		total += cost;
	}
	if (total == 0)
		return;
	rel->baserestrictcost.per_tuple += total;
	reprice_sequential_scans(root, rel, rel->pathlist);
	reprice_sequential_scans(root, rel, rel->partial_pathlist);
}

void
pgvector_charge_scan_order(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	if (is_charged(rel, rte) && bms_membership(root->all_baserels) == BMS_SINGLETON)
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
void
pgvector_charge_join_order(PlannerInfo *root, RelOptInfo *join)
{
	if (root->parse->sortClause != NIL && bms_is_subset(root->all_baserels, join->relids))
		charge_ordering(join, ordering_cost_of_join(root));
}
