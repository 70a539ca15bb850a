/*-------------------------------------------------------------------------
 *
 * hash3d_cost.c
 *	  The work that a hash3d scan is expected to do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "methods/hash3d/directory.h"

/* Measured, in units of cpu_operator_cost. */
#define ENTRY_OPERATIONS 0.1
#define QUEUE_OPERATIONS 5.0
#define SKETCH_OPERATIONS_PER_BYTE 0.08
#define DESCENT_OPERATIONS 20
#define FETCH_OPERATIONS 20

/* How many rows a sketch lets through for each that matches. */
#define SKETCH_EXCESS 2

/*
 * The buckets that a ball touches if it holds this many buckets' worth of
 * entries: Steiner's formula for the volume within that reach of a unit cube.
 */
static double
buckets_touched(double volume)
{
	double reach = cbrt(volume * 3 / (4 * M_PI));

	return 1 + 6 * reach + 3 * M_PI * reach * reach + volume;
}

/* The share of entries whose points are close enough, if this share of rows matches. */
static double
share_of_points(const Hash3dIndex *index, double share)
{
	return index->mapping != NULL ? share_passing_summary(share) : share;
}

static bool
has_equality(const IndexPath *path)
{
	List *conditions = get_quals_from_indexclauses(path->indexclauses);
	ListCell *cell;

	foreach(cell, conditions)
	{
		Expr *clause = lfirst_node(RestrictInfo, cell)->clause;
		Oid opno = IsA(clause, ScalarArrayOpExpr) ? ((ScalarArrayOpExpr *) clause)->opno
												  : castNode(OpExpr, clause)->opno;

		if (get_op_opfamily_strategy(opno, path->indexinfo->opfamily[0]) == COLOR_STRATEGY_EQUAL)
			return true;
	}
	return false;
}

/* The share of rows that the index cannot rule out, if this share matches. */
static double
share_returned(const Hash3dIndex *index, double matching, double close)
{
	return index->sketch != NULL ? Min(close, matching * SKETCH_EXCESS) : close;
}

/* The work of finding a share of the rows, in their buckets and those around them. */
static IndexWork
search_work(const Hash3dIndex *index, const IndexPath *path, double matching)
{
	bool is_point = has_equality(path);
	double close = is_point ? matching : share_of_points(index, matching);
	double rows = Max(1, path->indexinfo->tuples);
	double pages = Max(1, (double) path->indexinfo->pages - 2);
	double touched = Min(pages, is_point ? 1 + close * pages : buckets_touched(close * pages));
	double entries = rows * touched / pages;
	double tests = list_length(path->indexclauses) + list_length(path->indexorderbys);
	double sketched = rows * close;
	IndexWork work = {
		.random_pages = touched,
		.operations = touched * DESCENT_OPERATIONS + entries * tests * ENTRY_OPERATIONS,
	};

	if (path->indexorderbys != NIL)
	{
		work.operations += sketched * QUEUE_OPERATIONS + rows * matching * FETCH_OPERATIONS;
		sketched = entries;
	}
	work.operations += sketched * index->shape.sketch_size * SKETCH_OPERATIONS_PER_BYTE;
	if (index->mapping != NULL)
	{
		work.rechecks = rows * share_returned(index, matching, close);
		work.operations += rows * matching * SKETCHED_MATCH_OPERATIONS;
	}
	return work;
}

void
hash3d_estimate(PlannerInfo *root, IndexPath *path, Relation relation, IndexEstimate *estimate)
{
	Hash3dIndex index = hash3d_open(relation);
	double rows = Max(1, path->indexinfo->tuples);

	estimate->all = search_work(&index, path, estimate->selectivity);
	if (path->indexorderbys != NIL)
		estimate->first = search_work(&index, path, Min(1, estimate->wanted / rows));
	else if (index.mapping != NULL)
		estimate->selectivity = estimate->all.rechecks / rows;
}
