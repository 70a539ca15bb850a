/*-------------------------------------------------------------------------
 *
 * comparison.h
 *	  Comparisons of a distance with a radius, and the row estimates that depend on them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPARISON_H
#define MMIDX_COMPARISON_H

#include "planning/estimates/selectivity.h"

/* "function(a, b) <= radius" and the like, however it was written. */
typedef struct DistanceComparison
{
	Oid function;
	List *args;
	Node *radius; /* of type float8 */
	Comparison comparison;
} DistanceComparison;

extern bool comparison_split(Node *clause, DistanceComparison *parts);
extern bool comparison_correct_clauses(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void comparison_correct_paths(PlannerInfo *root, RelOptInfo *rel);

#endif /* MMIDX_COMPARISON_H */
