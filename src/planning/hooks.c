/*-------------------------------------------------------------------------
 *
 * hooks.c
 *	  What the planner's hooks do.  mmidx.c installs them, and README.md explains them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/guc.h"

#include "planning/estimates/correction.h"
#include "planning/hooks.h"
#include "planning/index_paths.h"
#include "planning/join/join.h"
#include "planning/radius.h"
#include "planning/search/search.h"
#include "planning/tree_cost.h"

void
planning_init(void)
{
	DefineCustomBoolVariable(
		"mmidx.radius_rewrite", "Lets a comparison of a distance with a radius use an index.",
		"Turned off, such a comparison also gets PostgreSQL's default row estimate.",
		&radius_rewrite_enabled, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable(
		"mmidx.enable_search_scan", "Enables the planner's use of mmidx's search scan.", NULL,
		&search_scan_enabled, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	DefineCustomBoolVariable("mmidx.enable_batch_join",
							 "Enables the planner's use of mmidx's batched joins.", NULL,
							 &batch_join_enabled, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	recognize_init();
	join_register();
	search_register();
	search_register_trial();
}

/* Core has just listed the relation's indexes. */
void
planning_adopt_indexes(RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if (!index_is_described(index))
			continue;
		index_paths_hide_order(index);
		tree_cost_adopt(index);
	}
}

static bool
has_described_index(const RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->indexlist)
	{
		if (index_is_described(lfirst(cell)))
			return true;
	}
	return false;
}

/* Core has just made the relation's paths. */
void
planning_add_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	const SearchOrder *order = NULL;
	bool corrected;

	if (IS_DUMMY_REL(rel))
		return;
	corrected = radius_rewrite_enabled && correct_clause_estimates(root, rel, rte);
	if (!rte->inh && rte->tablesample == NULL && has_described_index(rel))
	{
		order = search_read_order(root, rel);
		index_paths_add(root, rel, order);
		search_guard_paths(root, rel);
	}
	if (corrected)
		correct_path_estimates(root, rel);
	if (order != NULL)
		search_add_ordered_paths(root, rel, order);
}

/* Core has just made the paths of one step after the scans and joins. */
void
planning_add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *rel)
{
	if (stage == UPPERREL_ORDERED)
		search_add_trials(root, rel);
}
