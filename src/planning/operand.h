/*-------------------------------------------------------------------------
 *
 * operand.h
 *	  What it costs a function to read its operands.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_OPERAND_H
#define MMIDX_OPERAND_H

#include "nodes/pathnodes.h"

extern double width_of_operand(PlannerInfo *root, Node *operand);
extern Cost cost_of_operands(PlannerInfo *root, List *args);

#endif /* MMIDX_OPERAND_H */
