/*-------------------------------------------------------------------------
 *
 * compat_bitmap.h
 *	  Reading a TIDBitmap, which PostgreSQL 18 does differently.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_BITMAP_H
#define MMIDX_COMPAT_BITMAP_H

#include "access/htup_details.h"
#include "nodes/tidbitmap.h"

typedef struct BitmapPage
{
	BlockNumber block;
	bool is_lossy; /* any row of the page may be meant, and no offsets are given */
	int count;
	OffsetNumber offsets[MaxHeapTuplesPerPage];
} BitmapPage;

#if PG_VERSION_NUM >= 180000
typedef TBMPrivateIterator BitmapIterator;
#define compat_bitmap_begin tbm_begin_private_iterate
#define compat_bitmap_end tbm_end_private_iterate

static inline bool
compat_bitmap_next(BitmapIterator *iterator, BitmapPage *page)
{
	TBMIterateResult result;

	if (!tbm_private_iterate(iterator, &result))
		return false;
	page->block = result.blockno;
	page->is_lossy = result.lossy;
	page->count =
		result.lossy ? 0 : tbm_extract_page_tuple(&result, page->offsets, lengthof(page->offsets));
	return true;
}
#else
typedef TBMIterator BitmapIterator;
#define compat_bitmap_begin tbm_begin_iterate
#define compat_bitmap_end tbm_end_iterate

static inline bool
compat_bitmap_next(BitmapIterator *iterator, BitmapPage *page)
{
	const TBMIterateResult *result = tbm_iterate(iterator);

	if (result == NULL)
		return false;
	page->block = result->blockno;
	page->is_lossy = result->ntuples < 0;
	page->count = Max(0, result->ntuples);
	memcpy(page->offsets, result->offsets, page->count * sizeof(OffsetNumber));
	return true;
}
#endif

#endif /* MMIDX_COMPAT_BITMAP_H */
