/*-------------------------------------------------------------------------
 *
 * tree_cost.h
 *	  Costs of our GiST, SP-GiST and GIN classes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TREE_COST_H
#define MMIDX_TREE_COST_H

extern void tree_cost_install_hook(void);

#endif /* MMIDX_TREE_COST_H */
