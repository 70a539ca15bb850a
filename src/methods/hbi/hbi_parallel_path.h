/*-------------------------------------------------------------------------
 *
 * hbi_parallel_path.h
 *	  Offers the planner parallel scans of an index of cells.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBI_PARALLEL_PATH_H
#define MMIDX_HBI_PARALLEL_PATH_H

#include "nodes/pathnodes.h"

extern void hbi_add_parallel_paths(PlannerInfo *root, RelOptInfo *rel);

#endif /* MMIDX_HBI_PARALLEL_PATH_H */
