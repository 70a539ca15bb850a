/*-------------------------------------------------------------------------
 *
 * correction.h
 *	  Row estimates for comparisons of a score with a threshold.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CORRECTION_H
#define MMIDX_CORRECTION_H

#include "nodes/pathnodes.h"

extern bool correct_clause_estimates(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void correct_path_estimates(PlannerInfo *root, RelOptInfo *rel);
extern Selectivity index_conditions_selectivity(PlannerInfo *root, IndexOptInfo *index,
												List *conditions);

#endif /* MMIDX_CORRECTION_H */
