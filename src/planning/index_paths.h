/*-------------------------------------------------------------------------
 *
 * index_paths.h
 *	  Index paths for the conditions and orders that core cannot match by itself.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_INDEX_PATHS_H
#define MMIDX_INDEX_PATHS_H

#include "nodes/pathnodes.h"

struct SearchOrder;

extern void index_paths_hide_order(IndexOptInfo *index);
extern void index_paths_add(PlannerInfo *root, RelOptInfo *rel, const struct SearchOrder *order);
extern IndexPath *index_path_of_conditions(PlannerInfo *root, IndexOptInfo *index);
extern Path *bitmap_path_of_others(PlannerInfo *root, IndexOptInfo *index);

#endif /* MMIDX_INDEX_PATHS_H */
