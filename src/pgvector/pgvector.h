/*-------------------------------------------------------------------------
 *
 * pgvector.h
 *	  What the classes of mmidx_vector need from the library.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PGVECTOR_H
#define MMIDX_PGVECTOR_H

#include "nodes/pathnodes.h"

extern void pgvector_charge_comparisons(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void pgvector_charge_scan_order(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte);
extern void pgvector_charge_join_order(PlannerInfo *root, RelOptInfo *join);

#endif /* MMIDX_PGVECTOR_H */
