/*-------------------------------------------------------------------------
 *
 * cost.c
 *	  Prices the work that an access method expects a scan to do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "common/compat.h"
#include "planner/cost.h"

/* Far above disable_cost, yet safe to do arithmetic with. */
#define PROHIBITIVE_COST 1e100

static double
pages_of(const IndexWork *work)
{
	return work->sequential_pages + work->random_pages;
}

/* "uncached" is the share of the pages that are not in memory from an earlier visit. */
static Cost
price(const IndexWork *work, Oid tablespace, double uncached)
{
	double random_cost;
	double sequential_cost;

	get_tablespace_page_costs(tablespace, &random_cost, &sequential_cost);
	return uncached *
			   (work->sequential_pages * sequential_cost + work->random_pages * random_cost) +
		   work->operations * cpu_operator_cost;
}

void
cost_index_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path, double loop_count,
				Cost *startup_cost, Cost *total_cost, Selectivity *selectivity, double *correlation,
				double *pages)
{
	IndexOptInfo *info = path->indexinfo;
	List *conditions = get_quals_from_indexclauses(path->indexclauses);
	IndexEstimate estimate = {0};
	Relation index;
	double uncached = 1;

	*correlation = 0;

	/*
	 * A path without keys may be an index-only scan, which would need the pin
	 * interlock that generic WAL cannot replay.  A hypothetical index has no
	 * metapage to estimate from.
	 */
	if ((conditions == NIL && path->indexorderbys == NIL) || info->hypothetical)
	{
		*startup_cost = *total_cost = PROHIBITIVE_COST;
		*selectivity = 1;
		*pages = info->pages;
		compat_disable_path(&path->path);
		return;
	}

	estimate.selectivity =
		clauselist_selectivity(root, add_predicate_to_index_quals(info, conditions),
							   (int) info->rel->relid, JOIN_INNER, NULL);
	index = index_open(info->indexoid, NoLock);
	estimator(root, path, index, &estimate);
	index_close(index, NoLock);

	*pages = Max(1, pages_of(&estimate.startup) + pages_of(&estimate.run));
	if (loop_count > 1)
		uncached = Min(1, index_pages_fetched(*pages * loop_count, info->pages, info->pages, root) /
							  (*pages * loop_count));

	CLAMP_PROBABILITY(estimate.selectivity);
	*selectivity = estimate.selectivity;
	*startup_cost = index_other_operands_eval_cost(root, conditions) +
					index_other_operands_eval_cost(root, path->indexorderbys) +
					price(&estimate.startup, info->reltablespace, uncached);
	*total_cost = *startup_cost + price(&estimate.run, info->reltablespace, uncached) +
				  estimate.selectivity * info->rel->tuples * cpu_index_tuple_cost;
}
