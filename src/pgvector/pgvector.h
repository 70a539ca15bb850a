/*-------------------------------------------------------------------------
 *
 * pgvector.h
 *	  The planner's charges for pgvector's distances on columns that mmidx_vector indexes.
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
