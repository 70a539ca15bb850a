/*-------------------------------------------------------------------------
 *
 * selectivity.h
 *	  Selectivity of every predicate, as a restriction or in a join.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SELECTIVITY_H
#define MMIDX_SELECTIVITY_H

#include "planning/recognize.h"
#include "planning/score_range.h"

extern bool distance_is_estimable(PlannerInfo *root, const Distance *distance, List *args);
extern Selectivity radius_selectivity(PlannerInfo *root, const Distance *distance, List *args,
									  Comparison comparison, Node *radius);
extern Selectivity ball_selectivity(PlannerInfo *root, const Distance *distance, List *args);
extern Selectivity semi_join_selectivity(PlannerInfo *root, const SpecialJoinInfo *join,
										 Selectivity of_pairs);
extern Selectivity predicate_selectivity(PlannerInfo *root, Oid function, List *args,
										 JoinType join_type, SpecialJoinInfo *join);

#endif /* MMIDX_SELECTIVITY_H */
