/*-------------------------------------------------------------------------
 *
 * blob.c
 *	  Immutable byte strings of any length, such as a trained model.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/shared/blob.h"

/*
 * Store the bytes and return their first block, for the caller to publish.
 * "build" is NULL outside a build.
 */
BlockNumber
blob_write(Relation index, IndexBuild *build, const void *data, Size size)
{
	BlockNumber next = InvalidBlockNumber;
	PGAlignedBlock page;

	/* The pages are written last to first, so that each page knows its successor. */
	for (Size end = size; end > 0;)
	{
		Size start = (end - 1) / PAGE_BODY_SIZE * PAGE_BODY_SIZE;

		page_init(page.data, PAGE_BLOB);
		memcpy(PageGetContents(page.data), (const char *) data + start, end - start);
		page_trailer(page.data)->next = next;
		next = build_or_log_page(index, build, page.data);
		end = start;
	}
	return next;
}

void
blob_read(Relation index, BlockNumber first, void *data, Size size)
{
	BlockNumber block = first;

	for (Size start = 0; start < size; start += PAGE_BODY_SIZE)
	{
		Buffer buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_BLOB);
		Page page = BufferGetPage(buffer);

		memcpy((char *) data + start, PageGetContents(page), Min(size - start, PAGE_BODY_SIZE));
		block = page_trailer(page)->next;
		UnlockReleaseBuffer(buffer);
	}
}
