/*-------------------------------------------------------------------------
 *
 * cell_list.c
 *	  Finding the cells of an index, through its directory and its inbox.
 *
 * As in cell_page.c, a function that meets a retired page returns false, and holds no lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"

#include "methods/hbi/cell.h"

/* Visit each page of the directory.  Its chain starts with the page of the last listings. */
bool
cell_walk_directory(Relation index, const CellMeta *meta, ListingVisitor visit, void *arg)
{
	PageRef ref = meta->directory;

	for (int64 left = meta->listed_cells; left > 0;)
	{
		Buffer buffer;
		Page page;
		int count;

		CHECK_FOR_INTERRUPTS();
		buffer = cell_try_read(index, meta, ref, PAGE_DIRECTORY);
		if (!BufferIsValid(buffer))
			return false;
		page = BufferGetPage(buffer);
		count = page_trailer(page)->used;
		if (count == 0 || count > Min(left, LISTINGS_PER_PAGE))
			report_corruption(index, ref.block, "the directory's count of cells is wrong");

		left -= count;
		visit(arg, ref.block, (const CellListing *) PageGetContents(page), (int) left, count);
		ref.block = page_trailer(page)->next;
		UnlockReleaseBuffer(buffer);
	}
	return true;
}

static void
note_directory_page(void *arg, BlockNumber block, const CellListing *listings, int first, int count)
{
	List **blocks = arg;

	*blocks = lcons_oid(block, *blocks);
}

/* The blocks of the directory, in the order of its listings.  The structure lock is held. */
List *
cell_directory_blocks(Relation index, const CellMeta *meta)
{
	List *blocks = NIL;

	if (!cell_walk_directory(index, meta, note_directory_page, &blocks))
		cell_report_missing(index, meta->directory);
	return blocks;
}

/* Copy the listings of a directory page, and return their number; -1 if the page is gone. */
int
cell_try_copy_listings(Relation index, const CellMeta *meta, BlockNumber block,
					   CellListing *listings)
{
	PageRef ref = {block, meta->directory.era};
	Buffer buffer = cell_try_read(index, meta, ref, PAGE_DIRECTORY);
	int count;

	if (!BufferIsValid(buffer))
		return -1;
	count = Min(page_trailer(BufferGetPage(buffer))->used, LISTINGS_PER_PAGE);
	memcpy(listings, PageGetContents(BufferGetPage(buffer)), count * sizeof(CellListing));
	UnlockReleaseBuffer(buffer);
	return count;
}

/* Copy them under the structure lock, which keeps the page from being retired. */
int
cell_copy_listings(Relation index, const CellMeta *meta, BlockNumber block, CellListing *listings)
{
	int count = cell_try_copy_listings(index, meta, block, listings);

	if (count < 0)
		cell_report_missing(index, (PageRef){block, meta->directory.era});
	return count;
}

/* Fill an array with the cells of the inbox, oldest first. */
bool
cell_walk_inbox(Relation index, const CellMeta *meta, CellInfo *cells)
{
	PageRef ref = meta->inbox;

	for (uint32 left = meta->inbox_cells; left > 0; left--)
	{
		Buffer buffer;
		Page page;

		CHECK_FOR_INTERRUPTS();
		buffer = cell_try_read(index, meta, ref, PAGE_CELL);
		if (!BufferIsValid(buffer))
			return false;
		page = BufferGetPage(buffer);
		cells[left - 1] = (CellInfo){ref, page_trailer(page)->live};
		ref = (PageRef){page_trailer(page)->next, cell_header(page)->next_era};
		UnlockReleaseBuffer(buffer);
	}
	return true;
}

static void
note_listings(void *arg, BlockNumber block, const CellListing *listings, int first, int count)
{
	for (int i = 0; i < count; i++)
		((CellInfo *) arg)[first + i].head = listings[i].head;
}

static bool
count_listed_rows(Relation index, const CellMeta *meta, CellInfo *cells)
{
	for (uint32 i = 0; i < meta->listed_cells; i++)
	{
		Buffer buffer;

		compat_vacuum_delay_point();
		buffer = cell_try_read(index, meta, cells[i].head, PAGE_CELL);
		if (!BufferIsValid(buffer))
			return false;
		cells[i].live = page_trailer(BufferGetPage(buffer))->live;
		UnlockReleaseBuffer(buffer);
	}
	return true;
}

/* Read the metapage, and return the cells that it leads to: the listed ones, then the inbox. */
CellInfo *
cell_list_all(Relation index, CellMeta *meta)
{
	for (;;)
	{
		CellInfo *cells;

		cell_read_meta(index, meta);
		cells = MemoryContextAllocHuge(CurrentMemoryContext, cell_count(meta) * sizeof(CellInfo));
		if (cell_walk_directory(index, meta, note_listings, cells) &&
			count_listed_rows(index, meta, cells) &&
			cell_walk_inbox(index, meta, cells + meta->listed_cells))
			return cells;
		pfree(cells);
	}
}
