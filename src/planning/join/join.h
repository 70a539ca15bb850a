/*-------------------------------------------------------------------------
 *
 * join.h
 *	  Batched joins, as the rest of the planner sees them.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_JOIN_H
#define MMIDX_JOIN_H

#include "nodes/pathnodes.h"

extern bool batch_join_enabled;

extern void join_register(void);
extern void join_add_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer,
						   RelOptInfo *inner, JoinType type, JoinPathExtraData *extra);

#endif /* MMIDX_JOIN_H */
