/*-------------------------------------------------------------------------
 *
 * cost.h
 *	  Prices the work that an access method expects a scan to do.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COST_H
#define MMIDX_COST_H

#include <math.h>

#include "nodes/pathnodes.h"
#include "utils/relcache.h"

/* A value with a sketch is measured in full if it matches, beyond what its predicate declares. */
#define SKETCHED_MATCH_OPERATIONS 200

/* What one scan does inside the index. */
typedef struct IndexWork
{
	double sequential_pages;
	double random_pages;
	double operations; /* in units of cpu_operator_cost, which stands for about ten nanoseconds */
	double rechecks;   /* rows on which the scan's operators are called after all */
} IndexWork;

typedef struct IndexEstimate
{
	double wanted;			 /* given: the rows that a LIMIT will take from an ordered scan, or 1 */
	IndexWork first;		 /* up to the last of those; if unordered, up to the first row */
	IndexWork all;			 /* up to the last row */
	Selectivity selectivity; /* the share of the table's rows returned, false hits included */
	bool in_heap_order;		 /* an unordered scan sorts its rows; see methods/shared/heap_order.c */
} IndexEstimate;

/*
 * Fills in the estimate, whose selectivity starts out as that of the index
 * conditions.  The index is open and locked.
 */
typedef void (*WorkEstimator)(PlannerInfo *root, IndexPath *path, Relation index,
							  IndexEstimate *estimate);

extern double cached_share(const PlannerInfo *root, const IndexOptInfo *info);
extern double limited_rows(PlannerInfo *root, const RelOptInfo *rel);
extern Cost cost_of_first_rows(PlannerInfo *root, IndexOptInfo *index, Expr *order, int column,
							   double count);

extern void cost_index_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path,
							double loop_count, Cost *startup_cost, Cost *total_cost,
							Selectivity *selectivity, double *correlation, double *pages);

extern IndexEstimate cost_add_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path,
								   double loop_count, Cost *startup_cost, Cost *total_cost,
								   Selectivity selectivity);

/*
 * The share of rows that a summary of each value, such as a picture's average colour, fails to
 * rule out if this share matches.  It fits histograms of photographs and molecules' fingerprints.
 */
static inline double
share_passing_summary(double matching)
{
	return cbrt(matching);
}

/*
 * The levels of a heap that are visited while it keeps the nearest few of these rows.  They come in
 * no order, so kept * (1 + ln(rows / kept)) of them are among the nearest when they are met.
 */
static inline double
top_heap_levels(double kept, double rows)
{
	return kept * (1 + log(Max(1, rows / kept))) * log2(2 * kept);
}

/* Define a static amcostestimate function from a WorkEstimator. */
#define DEFINE_COST_ESTIMATE(name, estimator) \
	static void name(PlannerInfo *root, IndexPath *path, double loop_count, Cost *startup_cost, \
					 Cost *total_cost, Selectivity *selectivity, double *correlation, \
					 double *pages) \
	{ \
		cost_index_work(estimator, root, path, loop_count, startup_cost, total_cost, selectivity, \
						correlation, pages); \
	} \
	extern int no_such_variable

#endif /* MMIDX_COST_H */
