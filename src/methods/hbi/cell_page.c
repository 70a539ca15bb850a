/*-------------------------------------------------------------------------
 *
 * cell_page.c
 *	  The pages of cells, and reading them while VACUUM may be replacing them.
 *
 * A head page holds the TIDs, the tiles of the head, and links to the other pages of its
 * cell.  A tier page holds the tiles of one later tier for some of the rows.  The bodies
 * of the fine pages, end to end, are an array of fine entries by slot.
 *
 * A reader names the metapage from which it reached a page.  Functions that fail because
 * the page has been retired since return false or InvalidBuffer, and hold no lock.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/cell.h"
#include "methods/shared/buffer_hints.h"
#include "methods/shared/lock_asserts.h"
#include "methods/shared/slot_list.h"

/* The share of shared buffers that the searches of one index may fill at will. */
#define CACHED_SHARE 0.8

static int
divide_up(int dividend, int divisor)
{
	return (dividend + divisor - 1) / divisor;
}

/* Lay out a cell of this many tiles, and return whether it fits its pages. */
static bool
try_layout(CellLayout *layout, int tiles)
{
	const RecordShape *record = &layout->record;

	layout->capacity = tiles * TILE_ROWS;
	layout->tiles_offset = page_payload_offset(layout->capacity);
	layout->link_count = 0;
	for (int tier = 1; tier < record->tier_count; tier++)
	{
		int fitting =
			(HBI_BODY_END - TIER_PAGE_OFFSET) / (record->columns[tier] * TILE_COLUMN_BYTES);

		if (fitting == 0)
			return false;
		layout->tiles_per_page[tier] = Min(tiles, fitting);
		layout->first_links[tier] = layout->link_count;
		layout->link_count += divide_up(tiles, fitting);
	}
	layout->first_fine_link = layout->link_count;
	layout->link_count += divide_up(layout->capacity * record->fine_size, PAGE_BODY_SIZE);
	layout->links_offset =
		HBI_BODY_END - (int) sizeof(CellHeader) - layout->link_count * (int) sizeof(BlockNumber);

	return layout->tiles_offset + tiles * HEAD_COLUMNS * TILE_COLUMN_BYTES <=
			   layout->links_offset &&
		   record->fine_size <= (HBI_FINE_SPAN - 1) * PAGE_BODY_SIZE;
}

/* Fit as many rows into a cell as possible.  The capacity is 0 if none fits. */
CellLayout
cell_layout(const CellModel *model)
{
	CellLayout layout = {record_shape(model)};

	for (int tiles = CELL_MAX_TILES; tiles > 0; tiles--)
	{
		if (try_layout(&layout, tiles))
			return layout;
	}
	layout.capacity = 0;
	return layout;
}

/*
 * How many tiers of every cell fit in shared buffers, counting the fine entries as one more.
 * A search reads the later ones through a ring, or they would drive out the earlier ones, and
 * each other, before the next search came back to them.
 */
int
cell_cached_tiers(const CellMeta *meta, const CellLayout *layout)
{
	double links_that_fit = CACHED_SHARE * NBuffers / (double) Max(1, cell_count(meta)) - 1;
	int tier_count = layout->record.tier_count;

	for (int tier = 0; tier < tier_count; tier++)
	{
		if (links_that_fit <
			(tier + 1 < tier_count ? layout->first_links[tier + 1] : layout->first_fine_link))
			return tier;
	}
	return tier_count + (links_that_fit >= layout->link_count);
}

void
cell_read_meta(Relation index, CellMeta *meta)
{
	meta_copy(index, meta, sizeof(CellMeta));

	/* Callers size their arrays by these counts.  Each cell has a page of its own. */
	if (cell_count(meta) > 0 && (meta->model.size == 0 || cell_count(meta) > PG_INT32_MAX ||
								 !page_exists(index, (BlockNumber) cell_count(meta))))
		report_corruption(index, MMIDX_META_BLOCK, "the count of cells is impossible");

	/* VACUUM locks the heads of all lanes at once, and would wait for ever on a repeated one. */
	for (int lane = 0; lane < INBOX_LANES; lane++)
	{
		for (int other = 0; other < lane && meta->lanes[lane] != MMIDX_META_BLOCK; other++)
		{
			if (meta->lanes[other] == meta->lanes[lane])
				report_corruption(index, MMIDX_META_BLOCK, "two lanes have the same cell");
		}
	}
}

void
cell_page_init(Page page, PageKind kind, uint32 era)
{
	page_init(page, kind);
	page_trailer(page)->link = era;
}

void
cell_report_missing(Relation index, PageRef ref)
{
	report_corruption(index, ref.block, "the page is not the one of era %u that its link names",
					  ref.era);
}

/* A page was not what its link said.  That is corruption unless pages have been retired since. */
void
cell_expect_retirement(Relation index, const CellMeta *meta, PageRef ref)
{
	CellMeta now;

	meta_copy(index, &now, sizeof(now));
	if (now.retirements == meta->retirements)
		cell_report_missing(index, ref);
}

/* Pin and share-lock a page.  The caller holds no buffer lock, since the block may be anything. */
Buffer
cell_try_read_with(Relation index, const CellMeta *meta, PageRef ref, PageKind kind,
				   BufferAccessStrategy ring)
{
	Buffer buffer;
	Page page;

	Assert(holds_no_buffer_lock());
	buffer = page_read_in_passing(index, ref.block, ring);
	page = BufferGetPage(buffer);
	if (likely(page_is(page, kind) && page_trailer(page)->link == ref.era))
		return buffer;
	UnlockReleaseBuffer(buffer);
	cell_expect_retirement(index, meta, ref);
	return InvalidBuffer;
}

Buffer
cell_try_read(Relation index, const CellMeta *meta, PageRef ref, PageKind kind)
{
	return cell_try_read_with(index, meta, ref, kind, NULL);
}

Buffer
cell_try_read_head(Relation index, const CellMeta *meta, const CellLayout *layout, PageRef head,
				   BufferAccessStrategy ring)
{
	Buffer buffer = cell_try_read_with(index, meta, head, PAGE_CELL, ring);

	if (BufferIsValid(buffer) && page_trailer(BufferGetPage(buffer))->used > layout->capacity)
		report_corruption(index, head.block, "the cell has more slots than fit");
	return buffer;
}

/* Copy a cell's head page.  The caller holds the structure lock, so the cell is there. */
void
cell_copy_head(Relation index, const CellMeta *meta, const CellLayout *layout, PageRef ref,
			   Page copy)
{
	Buffer buffer = cell_try_read_head(index, meta, layout, ref, NULL);

	if (!BufferIsValid(buffer))
		cell_report_missing(index, ref);
	memcpy(copy, BufferGetPage(buffer), BLCKSZ);
	UnlockReleaseBuffer(buffer);
}

/* Both models of an index give fine entries the same size, so the layout may be either's. */
FineReader
cell_fine_reader(Relation index, const CellMeta *meta, const CellLayout *layout)
{
	return (FineReader){index, meta, InvalidBuffer,
						.copy = palloc0(layout->record.fine_size + CODES_OVERREAD)};
}

void
cell_prefetch_fine(Relation index, const CellLayout *layout, const BlockNumber *links, int slot)
{
	int position = slot * layout->record.fine_size;
	int start = (int) MAXALIGN(SizeOfPageHeaderData) + position % PAGE_BODY_SIZE;

	hinted_prefetch(index, links[layout->first_fine_link + position / PAGE_BODY_SIZE],
					start - start % TILE_COLUMN_BYTES,
					Min(BLCKSZ, start + layout->record.fine_size));
}

/* Find a slot's fine entry, in its page or as a copy; NULL if a page is gone. */
const FineEntry *
cell_read_fine(FineReader *reader, const CellLayout *layout, const BlockNumber *links, uint32 era,
			   int slot)
{
	FinePiece pieces[HBI_FINE_SPAN];
	int count = hbi_fine_pieces(layout->record.fine_size, slot, pieces);

	for (const FinePiece *piece = pieces; piece < pieces + count; piece++)
	{
		PageRef ref = {links[layout->first_fine_link + piece->page], era};
		const char *bytes;

		if (!BufferIsValid(reader->buffer) || reader->page.block != ref.block ||
			reader->page.era != ref.era)
		{
			if (BufferIsValid(reader->buffer))
				UnlockReleaseBuffer(reader->buffer);
			CHECK_FOR_INTERRUPTS();
			reader->page = ref;
			reader->buffer =
				cell_try_read_with(reader->index, reader->meta, ref, PAGE_PRIVATE, reader->ring);
			if (!BufferIsValid(reader->buffer))
				return NULL;
			reader->pages_read++;
		}
		bytes = PageGetContents(BufferGetPage(reader->buffer)) + piece->page_offset;
		if (count == 1 && piece->page_offset + piece->size + CODES_OVERREAD <= PAGE_BODY_SIZE)
			return (const FineEntry *) bytes;
		memcpy(reader->copy + piece->entry_offset, bytes, piece->size);
	}
	return (const FineEntry *) reader->copy;
}

/* Unlock the reader's page, and return how many it has read since it last did. */
int
cell_release_fine(FineReader *reader)
{
	int pages_read = reader->pages_read;

	if (BufferIsValid(reader->buffer))
		UnlockReleaseBuffer(reader->buffer);
	reader->buffer = InvalidBuffer;
	reader->pages_read = 0;
	return pages_read;
}

/* Fill in one later tier of the records of all the used slots. */
static void
read_tier(Relation index, const CellMeta *meta, const CellLayout *layout, Page head, int tier,
		  char *records)
{
	const RecordShape *shape = &layout->record;
	int rows_per_page = layout->tiles_per_page[tier] * TILE_ROWS;
	int used = page_trailer(head)->used;

	for (int first = 0; first < used; first += rows_per_page)
	{
		int link = layout->first_links[tier] + first / rows_per_page;
		PageRef ref = {cell_links(layout, head)[link], page_trailer(head)->link};
		Buffer buffer = cell_try_read(index, meta, ref, PAGE_PRIVATE);

		if (!BufferIsValid(buffer))
			cell_report_missing(index, ref);
		for (int slot = first; slot < Min(used, first + rows_per_page); slot++)
			tile_fetch(BufferGetPage(buffer) + TIER_PAGE_OFFSET, shape->columns[tier], slot - first,
					   records + slot * shape->size + shape->offsets[tier]);
		UnlockReleaseBuffer(buffer);
	}
}

/*
 * Copy the records of a cell's live rows into an array with room for a full cell, and
 * return their number.  The caller holds the structure lock and no buffer lock.
 */
int
cell_read_records(Relation index, const CellMeta *meta, const CellLayout *layout, PageRef ref,
				  char *records)
{
	const RecordShape *shape = &layout->record;
	PGAlignedBlock head;
	FineReader reader;
	int count = 0;

	cell_copy_head(index, meta, layout, ref, head.data);
	if (page_trailer(head.data)->live == 0)
		return 0;
	for (int tier = 1; tier < shape->tier_count; tier++)
		read_tier(index, meta, layout, head.data, tier, records);
	reader = cell_fine_reader(index, meta, layout);

	for (int slot = 0; slot < page_trailer(head.data)->used; slot++)
	{
		char *record = records + slot * shape->size;
		const FineEntry *entry;

		if (!page_slot_is_live(head.data, slot))
			continue;
		entry = cell_read_fine(&reader, layout, cell_links(layout, head.data), ref.era, slot);
		if (entry == NULL)
			cell_report_missing(index, reader.page);
		memcpy(record, entry, shape->fine_size);
		if (memcmp(record_tid(record), &page_tids(head.data)[slot], sizeof(ItemPointerData)) != 0)
			report_corruption(index, ref.block, "the fine entry of slot %d is another row's", slot);
		tile_fetch(head.data + layout->tiles_offset, HEAD_COLUMNS, slot,
				   record + shape->offsets[0]);
		memmove(records + count++ * shape->size, record, shape->size);
	}
	cell_release_fine(&reader);
	pfree(reader.copy);
	return count;
}

/* Put a row into the first unused slot of a head page, which makes it visible to scans. */
void
cell_store_head(const CellLayout *layout, Page head, int slot, const char *record)
{
	/* A slot is written once, so a reader needs no lock on the head while it reads the rest. */
	Assert(slot == page_trailer(head)->used && slot < layout->capacity);
	Assert(!cell_header(head)->sealed);
	tile_store(head + layout->tiles_offset, HEAD_COLUMNS, slot, record + layout->record.offsets[0]);
	list_occupy(head, slot, record_tid(record));
}

/* Put one later tier of a row into the page that its slot has for that tier. */
void
cell_store_tier(const CellLayout *layout, Page page, int tier, int slot, const char *record)
{
	tile_store(page + TIER_PAGE_OFFSET, layout->record.columns[tier],
			   slot % (layout->tiles_per_page[tier] * TILE_ROWS),
			   record + layout->record.offsets[tier]);
}
