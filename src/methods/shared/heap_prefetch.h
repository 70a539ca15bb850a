/*-------------------------------------------------------------------------
 *
 * heap_prefetch.h
 *	  Warming the table pages that a bitmap scan is about to visit.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HEAP_PREFETCH_H
#define MMIDX_HEAP_PREFETCH_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

/* The rows of one scan that are worth it: for more, the processor's cache is too small. */
#define HEAP_PREFETCH_ROWS 1024

extern int heap_prefetch_rows(Relation index, const ItemPointerData *tids, Size count, int budget);

#endif /* MMIDX_HEAP_PREFETCH_H */
