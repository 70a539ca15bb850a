/*-------------------------------------------------------------------------
 *
 * inner.h
 *	  The inner sides of a nested loop whose searches can be made in batches.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_JOIN_INNER_H
#define MMIDX_JOIN_INNER_H

#include "base/forecast.h"
#include "planning/score.h"

/* A join that is being planned. */
typedef struct JoinSides
{
	PlannerInfo *root;
	RelOptInfo *outer;
	RelOptInfo *inner;
	bool stops_early; /* the first inner row that matches is enough */
	int clause_count; /* of the join itself */
} JoinSides;

/* What one scan on the inner side searches for. */
typedef struct InnerSearch
{
	PlannerInfo *root; /* of the query level that has the scan */
	RelOptInfo *rel;
	IndexOptInfo *index; /* NULL if the table is read */
	const Distance *distance;
	Node *value; /* the inner operand */
	Node *center;
	Node *radius; /* may be NULL if the search is ordered */
	bool with_nan;
	bool ordered;
	int order_strategy; /* as in ForecastTarget */
	int ball_strategy;
	double candidates; /* expected for each outer row */
} InnerSearch;

/* A path whose scans, one for each partition, all make the same search. */
typedef struct BatchedInner
{
	Path *path;
	InnerSearch search; /* the first scan's, with the centre and radius in the outer side's terms */
	int wanted;			/* as in ForecastShape */
	double value_bytes;
	bool hides_rows;
	List *targets;
	Cost pass_cost;
	Cost query_cost; /* for each outer row, with the fetching of its candidates */
	Cost fetch_cost; /* the part of that which a search alone would have too */
} BatchedInner;

/* inner.c */
extern Node *inner_replace_parameters(const RelOptInfo *inner, Node *node);
extern bool inner_has_own_parameters(Node *node, void *root);
extern bool inner_path_inputs(Path *path, List **inputs);
extern bool inner_add_search(const JoinSides *sides, BatchedInner *inner, InnerSearch search);
extern BatchedInner *inner_copy(const BatchedInner *inner);

/* index_inner.c and table_inner.c; both return lists of BatchedInner */
extern List *index_inners(const JoinSides *sides);
extern List *table_inners(const JoinSides *sides);

/* parallel.c */
extern bool lateral_is_parallel_safe(const JoinSides *sides, Path *path);
extern List *partial_outer_paths(const JoinSides *sides, Cost join_cost);

/* batch.c */
extern void batch_register(void);
extern Path *batch_make_path(Path *outer, const BatchedInner *inner);
extern double batch_expected_size(const Path *outer, const BatchedInner *inner);

#endif /* MMIDX_JOIN_INNER_H */
