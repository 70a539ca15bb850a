/*-------------------------------------------------------------------------
 *
 * heap_prefetch.h
 *	  Warming the table rows that the executor is about to fetch.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HEAP_PREFETCH_H
#define MMIDX_HEAP_PREFETCH_H

#include "storage/itemptr.h"
#include "utils/relcache.h"

/* Only so many rows are prefetched at once: for more, the processor's cache is too small. */
#define HEAP_PREFETCH_ROWS 16384

extern void heap_prefetch_rows(Relation index, const ItemPointerData *tids, Size count);

#endif /* MMIDX_HEAP_PREFETCH_H */
