/*-------------------------------------------------------------------------
 *
 * tree_cost.c
 *	  Costs of our GiST, SP-GiST and GIN classes.
 *
 * Core takes a scan to read the same share of a tree as it returns.  A search
 * by distance reads more, and in many dimensions all of it.  An operator class
 * has no say in that, so a hook wraps the estimator of each such index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_am.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/index_selfuncs.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "planning/cost.h"
#include "planning/operand.h"
#include "planning/recognize.h"
#include "planning/tree_cost.h"

/* Measured: testing an entry, each byte of it, and passing it through an ordered scan's queue. */
#define ENTRY_OPERATIONS 6
#define BYTE_OPERATIONS 0.125
#define QUEUE_OPERATIONS 40

/* An entry describes no more of a value than this. */
#define MAX_ENTRY_BYTES 256

/* Real data of n dimensions is taken to fill n to this power. */
#define FILLED_DIMENSIONS_POWER 0.75

/* Up to this width a signature is taken for a hash, with no clusters for a tree to find. */
#define MAX_HASH_BYTES 32
#define HASH_DIMENSIONS_PER_BYTE 4

/* Looking up a key of GIN's in cached pages takes this share of the read that core charges. */
#define CACHED_LOOKUP_SHARE 0.15

/* Whether the path is ordered, or has radius conditions alone. */
static bool
searches_by_distance(const IndexPath *path)
{
	ListCell *cell;

	if (path->indexorderbys != NIL)
		return true;
	foreach(cell, get_quals_from_indexclauses(path->indexclauses))
	{
		Expr *clause = lfirst_node(RestrictInfo, cell)->clause;

		if (!is_opclause(clause) || !type_is_rowtype(exprType(get_rightop(clause))))
			return false;
	}
	return path->indexclauses != NIL;
}

/* The share of the leaves that a region with this share of the rows touches, all being cubes. */
static double
share_of_leaves(double share, double dimensions, double leaves)
{
	double filled = pow(Max(1, dimensions), FILLED_DIMENSIONS_POWER);

	return Min(1, pow(pow(share, 1 / filled) + pow(Max(1, leaves), -1 / filled), filled));
}

static IndexWork
search_work(const IndexPath *path, TreeKind kind, double width, double share)
{
	const IndexOptInfo *info = path->indexinfo;
	double each = ENTRY_OPERATIONS + Min(width, MAX_ENTRY_BYTES) * BYTE_OPERATIONS;
	double read;

	if (kind != TREE_OF_SIGNATURES)
		read = share_of_leaves(share, width / sizeof(float4), info->pages);
	else if (width <= MAX_HASH_BYTES)
		read = share_of_leaves(share, width * HASH_DIMENSIONS_PER_BYTE, info->pages);
	else
		read = share_passing_summary(share);

	/* Core has charged for the entries that match, though not for their queueing. */
	return (IndexWork){.operations = info->tuples *
									 ((read - share) * each +
									  (path->indexorderbys != NIL ? read * QUEUE_OPERATIONS : 0))};
}

static void
estimate_work(PlannerInfo *root, IndexPath *path, Relation index, IndexEstimate *estimate)
{
	IndexOptInfo *info = path->indexinfo;
	TreeKind kind = index_column_type(info, 0)->tree;
	double width;

	if (!searches_by_distance(path))
		return;
	width = width_of_operand(root, (Node *) linitial_node(TargetEntry, info->indextlist)->expr);

	estimate->all = search_work(path, kind, width, estimate->selectivity);
	if (path->indexorderbys != NIL)
		estimate->first =
			search_work(path, kind, width, Min(1, estimate->wanted / Max(1, info->tuples)));
}

static void
estimate_cost(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost,
			  Cost *total_cost, Selectivity *selectivity, double *correlation, double *pages)
{
	Oid method = path->indexinfo->relam;

	(method == GIST_AM_OID	   ? gistcostestimate
	 : method == SPGIST_AM_OID ? spgcostestimate
							   : gincostestimate)(root, path, loop_count, startup_cost, total_cost,
												  selectivity, correlation, pages);

	/* A layout with ties has hundreds of keys, at whose price a scan would often seem cheaper. */
	if (method == GIN_AM_OID && loop_count <= 1)
	{
		Cost saved = Max(0, *startup_cost - random_page_cost) * (1 - CACHED_LOOKUP_SHARE) *
					 cached_share(root, path->indexinfo);

		*startup_cost -= saved;
		*total_cost -= saved;
	}
	cost_add_work(estimate_work, root, path, loop_count, startup_cost, total_cost, *selectivity);
}

/* An index of several columns is left alone, as the others may prune its tree. */
void
tree_cost_adopt(IndexOptInfo *index)
{
	if (index->nkeycolumns == 1 && !method_is_own(index->relam, NULL))
		index->amcostestimate = estimate_cost;
}
