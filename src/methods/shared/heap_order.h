/*-------------------------------------------------------------------------
 *
 * heap_order.h
 *	  Handing out the rows of a long unordered scan in the order of the table.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HEAP_ORDER_H
#define MMIDX_HEAP_ORDER_H

#include "methods/shared/scan.h"

/* It starts as zeros. */
typedef struct HeapOrder
{
	Size streamed;		   /* the rows that were passed on as they came */
	bool ended;			   /* the method has no more */
	ItemPointerData *rows; /* the current run, sorted by block */
	Size count;
	Size position;
} HeapOrder;

extern bool heap_order_next_batch(HeapOrder *order, MethodScan *scan,
								  bool (*next_batch)(MethodScan *scan));

#endif /* MMIDX_HEAP_ORDER_H */
