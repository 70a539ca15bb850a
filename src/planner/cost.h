/*-------------------------------------------------------------------------
 *
 * cost.h
 *	  Prices the work that an access method expects a scan to do.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COST_H
#define MMIDX_COST_H

#include "nodes/pathnodes.h"
#include "utils/relcache.h"

/* What one scan does inside the index. */
typedef struct IndexWork
{
	double sequential_pages;
	double random_pages;
	double operations; /* in units of cpu_operator_cost */
} IndexWork;

typedef struct IndexEstimate
{
	IndexWork startup;		 /* before the first row, which LIMIT does not reduce */
	IndexWork run;			 /* from there to the last row */
	Selectivity selectivity; /* the share of the table's rows returned, false hits included */
} IndexEstimate;

/*
 * Fills in the estimate, whose selectivity starts out as that of the index
 * conditions.  The index is open and locked.
 */
typedef void (*WorkEstimator)(PlannerInfo *root, IndexPath *path, Relation index,
							  IndexEstimate *estimate);

extern void cost_index_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path,
							double loop_count, Cost *startup_cost, Cost *total_cost,
							Selectivity *selectivity, double *correlation, double *pages);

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
