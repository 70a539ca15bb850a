/*-------------------------------------------------------------------------
 *
 * hbi_parallel_path.c
 *	  Offers the planner parallel scans of an index of cells.
 *
 * Core assumes that workers share the handling of rows, and not the search of the index.
 * Here it is the other way round.  So hbi does not set amcanparallel, and makes its partial
 * paths from the serial ones.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "utils/guc.h"

#include "methods/hbi/cell_scan.h"
#include "methods/hbi/hbi_parallel_path.h"

/* A helper starts late, and is assumed to do this share of what the owner does. */
#define HELPER_EFFICIENCY 0.5

/* A helper also loads the library, model and directory, at this many times parallel_setup_cost. */
#define HELPER_SETUP 2

/*
 * A worker is a new process, and faults on each page of shared buffers that it reads.  With
 * small pages that costs several times what searching the page does, so workers only slow
 * a search down.  A parallel_setup_cost of zero asks for them regardless.
 */
static bool
workers_can_pay(void)
{
	/* Before PostgreSQL 17, only the setting can tell. */
	const char *status = GetConfigOption("huge_pages_status", true, false);

	if (status == NULL)
		status = GetConfigOption("huge_pages", false, false);
	return parallel_setup_cost == 0 || strcmp(status, "on") == 0;
}

static bool
is_index_of_cells(const IndexOptInfo *info)
{
	Relation index;
	bool result;

	/* A btree sets amcanparallel, so most indexes need not be opened. */
	if (info->hypothetical || info->amcanparallel)
		return false;
	index = index_open(info->indexoid, NoLock);
	result = hbi_is_method_of(index) && hbi_has_cells(index);
	index_close(index, NoLock);
	return result;
}

/* The part of a path's cost that helpers can share.  Of an ordered scan that is the first round. */
static Cost
shared_cost(const PlannerInfo *root, const IndexPath *path)
{
	if (path->indexorderbys == NIL)
		return path->indexclauses != NIL ? path->indextotalcost : 0;
	if (root->limit_tuples <= 0 || root->limit_tuples > CELL_SCAN_DEFAULT_WANTED ||
		path->path.parent->baserestrictinfo != NIL)
		return 0;
	return path->path.startup_cost;
}

/* A condition with ANY is good only for a bitmap scan, where the executor takes the array apart. */
static bool
has_array_condition(const IndexPath *path)
{
	ListCell *cell;

	foreach(cell, path->indexclauses)
	{
		if (IsA(lfirst_node(IndexClause, cell)->rinfo->clause, ScalarArrayOpExpr))
			return true;
	}
	return false;
}

/* Returns NULL if the path has no parallel form. */
static Path *
make_partial_path(PlannerInfo *root, RelOptInfo *rel, const IndexPath *serial)
{
	IndexPath *path;
	Cost saving = shared_cost(root, serial);
	int workers;

	if (saving <= 0 || serial->path.pathtype != T_IndexScan || serial->path.param_info != NULL ||
		!serial->path.parallel_safe || has_array_condition(serial) ||
		!is_index_of_cells(serial->indexinfo) || !workers_can_pay())
		return NULL;

	/* The relation's safety covers its clauses, but not a centre that comes from an outer query. */
	if (!is_parallel_safe(root, (Node *) serial->indexorderbys))
		return NULL;
	workers =
		compute_parallel_worker(rel, -1, serial->indexinfo->pages, max_parallel_workers_per_gather);
	if (workers <= 0)
		return NULL;
	saving *= 1 - 1 / (1 + (workers - !parallel_leader_participation) * HELPER_EFFICIENCY);

	path = makeNode(IndexPath);
	*path = *serial;
	path->path.parallel_aware = true;
	path->path.parallel_workers = workers;
	path->path.total_cost += HELPER_SETUP * parallel_setup_cost - saving;
	path->path.startup_cost +=
		HELPER_SETUP * parallel_setup_cost - (path->indexorderbys != NIL ? saving : 0);

	/*
	 * One process returns all the rows, so the count stays whole: no node above
	 * is then credited with work that the others would take from it.
	 */
	return &path->path;
}

/* Call this once the relation has its serial paths. */
void
hbi_add_parallel_paths(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	/* A plain scan rechecks its condition first, which must not come before a filter or a policy. */
	if (!rel->consider_parallel || rel->lateral_relids != NULL ||
		list_length(rel->baserestrictinfo) > 1 || root->qual_security_level > 0)
		return;
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		/* A bitmap scan may have displaced the plain one, but holds it, fully costed. */
		if (IsA(path, BitmapHeapPath))
			path = ((BitmapHeapPath *) path)->bitmapqual;
		path = IsA(path, IndexPath) ? make_partial_path(root, rel, (IndexPath *) path) : NULL;
		if (path != NULL)
			add_partial_path(rel, path);
	}
}
