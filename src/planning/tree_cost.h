/*-------------------------------------------------------------------------
 *
 * tree_cost.h
 *	  Costs of our GiST, SP-GiST and GIN classes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TREE_COST_H
#define MMIDX_TREE_COST_H

#include "nodes/pathnodes.h"

/* The index must be one that index_is_described() accepts. */
extern void tree_cost_adopt(IndexOptInfo *index);

#endif /* MMIDX_TREE_COST_H */
