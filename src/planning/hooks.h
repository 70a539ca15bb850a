/*-------------------------------------------------------------------------
 *
 * hooks.h
 *	  What the planner's hooks do.  mmidx.c installs them, and README.md explains them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HOOKS_H
#define MMIDX_HOOKS_H

#include "nodes/pathnodes.h"

extern void planning_init(void);
extern void planning_adopt_indexes(RelOptInfo *rel);
extern void planning_add_paths(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void planning_add_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *rel);

#endif /* MMIDX_HOOKS_H */
