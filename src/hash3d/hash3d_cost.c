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

#include "hash3d/directory.h"

/* Measured, in units of cpu_operator_cost. */
#define ENTRY_OPERATIONS 0.1
#define QUEUE_OPERATIONS 1.0
#define SKETCH_OPERATIONS_PER_BYTE 0.02
#define DESCENT_OPERATIONS 50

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
	/* A point tells much less than the value; this fits histograms of photographs. */
	return index->mapping != NULL ? cbrt(share) : share;
}

static bool
has_equality(const IndexPath *path)
{
	List *conditions = get_quals_from_indexclauses(path->indexclauses);
	ListCell *cell;

	foreach(cell, conditions)
	{
		OpExpr *clause = (OpExpr *) lfirst_node(RestrictInfo, cell)->clause;

		if (IsA(clause, OpExpr) &&
			get_op_opfamily_strategy(clause->opno, path->indexinfo->opfamily[0]) ==
				COLOR_STRATEGY_EQUAL)
			return true;
	}
	return false;
}

/* The work of reading the buckets that hold a share of the points, and those around them. */
static IndexWork
read_share(const Hash3dIndex *index, const IndexPath *path, double share, bool is_point)
{
	double pages = Max(1, (double) path->indexinfo->pages - 2);
	double touched = Min(pages, is_point ? 1 + share * pages : buckets_touched(share * pages));
	double entries = path->indexinfo->tuples * touched / pages;
	double tests = list_length(path->indexclauses) + list_length(path->indexorderbys);
	double operations = touched * DESCENT_OPERATIONS + entries * tests * ENTRY_OPERATIONS;
	double sketched = path->indexinfo->tuples * share;

	if (path->indexorderbys != NIL)
	{
		operations += entries * QUEUE_OPERATIONS;
		sketched = entries;
	}
	operations += sketched * index->shape.sketch_size * SKETCH_OPERATIONS_PER_BYTE;
	return (IndexWork){.random_pages = touched, .operations = operations};
}

void
hash3d_estimate(PlannerInfo *root, IndexPath *path, Relation relation, IndexEstimate *estimate)
{
	Hash3dIndex index = hash3d_open(relation);
	bool is_point = has_equality(path);
	double matching = estimate->selectivity;
	double close = is_point ? matching : share_of_points(&index, matching);

	estimate->run = read_share(&index, path, close, is_point);
	estimate->selectivity = index.sketch != NULL ? Min(close, matching * SKETCH_EXCESS) : close;

	/* The nearest row is known only once the buckets around the query have been read. */
	if (path->indexorderbys != NIL)
	{
		double first = share_of_points(&index, 1 / Max(1, path->indexinfo->tuples));

		estimate->startup = read_share(&index, path, Min(first, close), is_point);
		estimate->run.random_pages -= estimate->startup.random_pages;
		estimate->run.operations -= estimate->startup.operations;
	}
}
