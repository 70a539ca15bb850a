/*-------------------------------------------------------------------------
 *
 * selectivity.h
 *	  Selectivity of every predicate, as a restriction or in a join.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SELECTIVITY_H
#define MMIDX_SELECTIVITY_H

#include "nodes/pathnodes.h"

/* How a distance is compared with a radius.  Reversing the list swaps the sides. */
typedef enum Comparison
{
	DISTANCE_BELOW,
	DISTANCE_AT_MOST,
	DISTANCE_AT_LEAST,
	DISTANCE_ABOVE,
} Comparison;

static inline bool
is_upper_bound(Comparison comparison)
{
	return comparison == DISTANCE_BELOW || comparison == DISTANCE_AT_MOST;
}

extern Selectivity predicate_selectivity(PlannerInfo *root, Oid function, List *args,
										 JoinType join_type, SpecialJoinInfo *join);
extern bool is_distance_function(Oid function);
extern Expr *comparison_stand_in(Oid distance, List *args, Node *radius, Comparison comparison);

#endif /* MMIDX_SELECTIVITY_H */
