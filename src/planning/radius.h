/*-------------------------------------------------------------------------
 *
 * radius.h
 *	  Index conditions for radius searches.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_RADIUS_H
#define MMIDX_RADIUS_H

#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"

extern bool radius_rewrite_enabled;

extern List *radius_within_conditions(SupportRequestIndexCondition *request);
extern RestrictInfo *radius_condition(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *clause);
extern List *radius_conditions(PlannerInfo *root, IndexOptInfo *index);
extern List *radius_or_conditions(PlannerInfo *root, RelOptInfo *rel);
extern List *radius_join_conditions(PlannerInfo *root, RelOptInfo *rel);

/* Whether a clause must wait for row security, unless it is leakproof. */
static inline bool
follows_row_security(const RestrictInfo *clause, const RelOptInfo *rel)
{
	return clause->security_level > rel->baserestrict_min_security;
}

#endif /* MMIDX_RADIUS_H */
