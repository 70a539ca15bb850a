/*-------------------------------------------------------------------------
 *
 * parallel.c
 *	  Lets parallel workers share the outer rows of a batched join.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_class.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "planning/join/inner.h"

static bool
is_plain_table(const RelOptInfo *rel, const RangeTblEntry *rte)
{
	return rte->rtekind == RTE_RELATION && rte->tablesample == NULL && rel->fdwroutine == NULL;
}

static List *
all_clauses(const RelOptInfo *rel)
{
	return list_concat(extract_actual_clauses(rel->baserestrictinfo, false),
					   extract_actual_clauses(rel->baserestrictinfo, true));
}

static bool
subquery_is_safe(const JoinSides *sides, const RelOptInfo *scan)
{
	const PlannerInfo *root = scan->subroot;
	const Query *query = root->parse;
	List *expressions = list_make5(root->processed_tlist, query->jointree, query->havingQual,
								   query->limitCount, query->limitOffset);

	if (root->init_plans != NIL || query->hasSubLinks || query->hasWindowFuncs ||
		query->rowMarks != NIL || query->setOperations != NULL)
		return false;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];
		const RangeTblEntry *rte = root->simple_rte_array[i];

		if (rel == NULL)
			continue;
		if (rel->subroot != NULL ? rte->lateral || !subquery_is_safe(sides, rel)
								 : !is_plain_table(rel, rte) ||
									   get_rel_persistence(rte->relid) == RELPERSISTENCE_TEMP)
			return false;
		expressions = lappend(expressions, all_clauses(rel));
	}
	return !contain_subplans((Node *) expressions) &&
		   is_parallel_safe(sides->root,
							inner_replace_parameters(sides->inner, (Node *) expressions));
}

/* A subquery may have a Gather of its own, whose scans the workers above would share. */
static bool
path_is_serial(Path *path)
{
	List *inputs;
	ListCell *cell;

	check_stack_depth();
	if (!inner_path_inputs(path, &inputs))
		return false;
	foreach(cell, inputs)
	{
		if (!path_is_serial(lfirst(cell)))
			return false;
	}
	return true;
}

/*
 * Core keeps a subquery from workers if it has a LIMIT, for which each might pick other rows, or
 * parameters, which they might not get.  Neither matters to a LATERAL subquery that is joined to
 * a partial path: one process runs it for an outer row, and sets those parameters itself.
 */
bool
lateral_is_parallel_safe(const JoinSides *sides, Path *path)
{
	const RelOptInfo *inner = sides->inner;

	return inner->subroot != NULL && !bms_is_empty(inner->lateral_relids) && path_is_serial(path) &&
		   subquery_is_safe(sides, inner) &&
		   is_parallel_safe(sides->root,
							(Node *) list_make2(all_clauses(inner), inner->reltarget->exprs));
}

/*
 * Core gives a table workers by its size, and one whose values are in TOAST looks tiny.  Here the
 * join's work counts instead, as the pages that could be read for the same cost.
 */
List *
partial_outer_paths(const JoinSides *sides, Cost join_cost)
{
	RelOptInfo *outer = sides->outer;
	List *paths = list_copy(outer->partial_pathlist);
	int workers;

	if (outer->reloptkind != RELOPT_BASEREL || !outer->consider_parallel ||
		!bms_is_empty(outer->lateral_relids) || sides->root->simple_rte_array[outer->relid]->inh ||
		!is_plain_table(outer, sides->root->simple_rte_array[outer->relid]))
		return paths;
	workers = compute_parallel_worker(outer, Min(join_cost / DEFAULT_SEQ_PAGE_COST, PG_INT32_MAX),
									  -1, max_parallel_workers_per_gather);
	workers = (int) Min((int64) workers, (int64) outer->pages - 1);
	if (workers > 0)
		paths = lappend(paths, create_seqscan_path(sides->root, outer, NULL, workers));
	return paths;
}
