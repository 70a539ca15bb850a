/*-------------------------------------------------------------------------
 *
 * tid_filter.h
 *	  A set of table rows that answers in one memory access, with false positives.
 *
 * A row's bit is at block * stride + offset, modulo the size.  So the set is exact
 * while no page has more rows than the stride and the table fits.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TID_FILTER_H
#define MMIDX_TID_FILTER_H

#include "storage/itemptr.h"

typedef struct TidFilter
{
	uint64 stride;
	uint64 mask; /* one less than the number of bits, which is a power of two */
	uint64 words[FLEXIBLE_ARRAY_MEMBER];
} TidFilter;

static inline uint64
tid_filter_position(const TidFilter *filter, BlockNumber block, OffsetNumber offset)
{
	return (block * filter->stride + offset) & filter->mask;
}

static inline void
tid_filter_add(TidFilter *filter, BlockNumber block, OffsetNumber offset)
{
	uint64 position = tid_filter_position(filter, block, offset);

	filter->words[position / 64] |= UINT64CONST(1) << position % 64;
}

/* The answer for an invalid TID, as in an empty slot, is arbitrary. */
static inline bool
tid_filter_admits(const TidFilter *filter, const ItemPointerData *tid)
{
	uint64 position = tid_filter_position(filter, ItemPointerGetBlockNumberNoCheck(tid),
										  ItemPointerGetOffsetNumberNoCheck(tid));

	return (filter->words[position / 64] >> position % 64 & 1) != 0;
}

#endif /* MMIDX_TID_FILTER_H */
