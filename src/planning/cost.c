/*-------------------------------------------------------------------------
 *
 * cost.c
 *	  Prices the work that an access method expects a scan to do.
 *
 * Core's price for a table page covers the handling of its rows even if it is in
 * memory, where an index page costs far less.  So an index page is charged as a
 * read only as far as the cache is too small for the query's tables and the index.
 *
 * Core also prices each row that an index fetches as a read, however large the
 * cache.  Against a sequential scan that does little harm, but it misleads when
 * another index could serve the query; see bitmap_handicap().
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/genam.h"
#include "miscadmin.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "utils/selfuncs.h"
#include "utils/spccache.h"

#include "base/compat.h"
#include "planning/cost.h"
#include "planning/estimates/correction.h"
#include "planning/rival.h"

/* Far above disable_cost, yet safe to do arithmetic with. */
#define PROHIBITIVE_COST 1e100

/* Pinning, locking and checking a page. */
#define OPERATIONS_PER_PAGE 40

/* Going to a row's page, which core takes to be free once an earlier loop has read it. */
#define REVISIT_OPERATIONS 15

/* From so many rows on, fetching them in the table's order beats a bitmap scan. */
#define MIN_HEAP_ORDER_ROWS 2048

/* For more of the table than this, a sequential scan is faster still. */
#define MAX_HEAP_ORDER_SHARE 0.5

static double
pages_of(const IndexWork *work)
{
	return work->sequential_pages + work->random_pages;
}

/* The share of page visits that need no read, while a query uses this index. */
double
cached_share(const PlannerInfo *root, const IndexOptInfo *info)
{
	return effective_cache_size / (root->total_table_pages + info->pages + effective_cache_size);
}

/* The share of a repeated scan's pages that no earlier loop has read. */
static double
first_visit_share(PlannerInfo *root, const IndexOptInfo *info, double pages, double loop_count)
{
	double visits = Max(1, pages) * loop_count;

	if (loop_count <= 1)
		return 1;
	return Min(1, index_pages_fetched(visits, info->pages, info->pages, root) / visits);
}

static Cost
price(const IndexWork *work, Oid tablespace, double read_share, Cost recheck_cost)
{
	double random_cost;
	double sequential_cost;

	get_tablespace_page_costs(tablespace, &random_cost, &sequential_cost);
	return read_share *
			   (work->sequential_pages * sequential_cost + work->random_pages * random_cost) +
		   (work->operations + pages_of(work) * OPERATIONS_PER_PAGE) * cpu_operator_cost +
		   work->rechecks * recheck_cost;
}

/* What a bitmap heap scan is charged for the pages of this share of the rows. */
static Cost
fetching_price(const RelOptInfo *rel, Selectivity share)
{
	double all_pages = Max(1, rel->pages);
	double rows = share * rel->tuples;
	double pages = Min(all_pages, 2 * all_pages * rows / (2 * all_pages + rows));
	double random_cost;
	double sequential_cost;

	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	return pages * (random_cost - (random_cost - sequential_cost) * sqrt(pages / all_pages));
}

static Cost
reads_saved(const RelOptInfo *rel, Selectivity others, Selectivity own)
{
	return fetching_price(rel, others) - fetching_price(rel, others * own);
}

/*
 * The correlation at which core charges a plain index scan for the table's pages what it
 * charges a bitmap scan.  Core interpolates, by its square, between a random read for each
 * page that holds a row and sequential reads of as few pages as could hold them all.
 * Only a bitmap scan reads ahead from disk, so the table must fit in shared buffers.
 */
static double
heap_order_correlation(PlannerInfo *root, const IndexOptInfo *info, Selectivity share)
{
	const RelOptInfo *rel = info->rel;
	double rows = share * rel->tuples;
	double random_cost;
	double sequential_cost;
	Cost most;
	Cost least;
	double square;

	if (rows < MIN_HEAP_ORDER_ROWS || share > MAX_HEAP_ORDER_SHARE ||
		(double) rel->pages + info->pages > NBuffers)
		return 0;
	get_tablespace_page_costs(rel->reltablespace, &random_cost, &sequential_cost);
	most = index_pages_fetched(rows, rel->pages, info->pages, root) * random_cost;
	least = random_cost + (ceil(share * rel->pages) - 1) * sequential_cost;
	square = most > least ? (most - fetching_price(rel, share)) / (most - least) : 0;
	CLAMP_PROBABILITY(square);
	return sqrt(square);
}

/* The reads that a BitmapAnd with more selective indexes would be credited with saving. */
static Cost
bitmap_handicap(PlannerInfo *root, const IndexPath *path, Selectivity own)
{
	const RelOptInfo *rel = path->indexinfo->rel;
	Selectivity together = 1;
	Cost most = 0;
	ListCell *cell;

	foreach(cell, rival_clauses(path))
	{
		Selectivity rival = clause_selectivity(root, lfirst(cell), 0, JOIN_INNER, NULL);

		if (rival < own)
		{
			most = Max(most, reads_saved(rel, rival, own));
			together *= rival;
		}
	}
	return together < 1 ? Max(most, reads_saved(rel, together, own)) : 0;
}

/* The rows among which the query's LIMIT counts: those of all partitions together. */
double
limited_rows(PlannerInfo *root, const RelOptInfo *rel)
{
	int parent;

	if (bms_get_singleton_member(rel->top_parent_relids, &parent))
		rel = find_base_rel(root, parent);
	return Max(1, rel->rows);
}

/* The share of an ordered scan that the query's LIMIT will run, or 0. */
static double
limited_share(PlannerInfo *root, const IndexPath *path)
{
	if (path->indexorderbys == NIL || root->limit_tuples <= 0)
		return 0;
	return Min(1, root->limit_tuples / limited_rows(root, path->indexinfo->rel));
}

/* The cost of the first rows in this order of an index, without fetching them. */
Cost
cost_of_first_rows(PlannerInfo *root, IndexOptInfo *index, Expr *order, int column, double count)
{
	double share = Min(1, count / Max(1, index->tuples));
	PlannerInfo limited = *root;
	IndexPath *path = makeNode(IndexPath);
	Cost startup;
	Cost total;
	double unused[3];

	limited.limit_tuples = share * limited_rows(root, index->rel);
	path->path.parent = index->rel;
	path->indexinfo = index;
	path->indexorderbys = list_make1(order);
	path->indexorderbycols = list_make1_int(column);
	((amcostestimate_function) index->amcostestimate)(&limited, path, 1, &startup, &total,
													  &unused[0], &unused[1], &unused[2]);
	return startup + share * (total - startup);
}

/*
 * Add the price of an estimator's work to the costs.  Returns the estimate.
 *
 * LIMIT is charged the startup cost and its share of the rest, but the nearest rows cost more
 * than their share.  The startup cost is therefore what makes that sum come out right.
 */
IndexEstimate
cost_add_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path, double loop_count,
			  Cost *startup_cost, Cost *total_cost, Selectivity selectivity)
{
	IndexOptInfo *info = path->indexinfo;
	double limited = limited_share(root, path);
	double cached = cached_share(root, info);
	IndexEstimate estimate = {.wanted = Max(1, limited * selectivity * info->rel->tuples),
							  .selectivity = selectivity};
	Relation index = index_open(info->indexoid, NoLock);
	QualCost recheck = {0};
	double read_share;
	Cost first;
	Cost all;
	Cost extra = 0;

	estimator(root, path, index, &estimate);
	index_close(index, NoLock);
	CLAMP_PROBABILITY(estimate.selectivity);

	if (estimate.all.rechecks > 0)
		cost_qual_eval(
			&recheck,
			list_concat(get_quals_from_indexclauses(path->indexclauses), path->indexorderbys),
			root);
	read_share = (1 - cached) * first_visit_share(root, info, pages_of(&estimate.all), loop_count);
	first = price(&estimate.first, info->reltablespace, read_share, recheck.per_tuple);
	all = Max(first, price(&estimate.all, info->reltablespace, read_share, recheck.per_tuple));

	if (path->indexorderbys == NIL && loop_count > 1)
		extra = estimate.selectivity * info->rel->tuples * REVISIT_OPERATIONS * cpu_operator_cost;
	else if (path->indexorderbys == NIL)
		extra = cached * bitmap_handicap(root, path, estimate.selectivity);
	if (limited < 1)
		*startup_cost += Max(0, first - limited * all) / (1 - limited);
	*total_cost += all + extra;
	return estimate;
}

void
cost_index_work(WorkEstimator estimator, PlannerInfo *root, IndexPath *path, double loop_count,
				Cost *startup_cost, Cost *total_cost, Selectivity *selectivity, double *correlation,
				double *pages)
{
	IndexOptInfo *info = path->indexinfo;
	List *conditions = get_quals_from_indexclauses(path->indexclauses);
	IndexWork entrance = {.random_pages = 1};
	IndexEstimate estimate;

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

	/* Like any index, it is charged one read at least. */
	*startup_cost = *total_cost =
		index_other_operands_eval_cost(root, conditions) +
		index_other_operands_eval_cost(root, path->indexorderbys) +
		price(&entrance, info->reltablespace, first_visit_share(root, info, 1, loop_count), 0);

	*selectivity = index_conditions_selectivity(root, info, conditions);
	estimate =
		cost_add_work(estimator, root, path, loop_count, startup_cost, total_cost, *selectivity);
	*selectivity = estimate.selectivity;
	if (estimate.in_heap_order && path->indexorderbys == NIL && path->path.param_info == NULL)
		*correlation = heap_order_correlation(root, info, estimate.selectivity);
	*total_cost += estimate.selectivity * info->rel->tuples * cpu_index_tuple_cost;
	*pages = Max(1, pages_of(&estimate.all));
}
