/*-------------------------------------------------------------------------
 *
 * cell_insert.c
 *	  Adding a row to an open cell of the inbox.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/cell.h"
#include "methods/shared/slot_list.h"

/*
 * An insert fits the first model at this many rows, without waiting for VACUUM.  Later
 * rows are then coded about their mean, and a refit has more precise codes to work from.
 */
#define FIRST_FIT_ROWS 2048

/* A larger index that is not fitted, as after a build with little memory, is left to VACUUM. */
#define FIRST_FIT_MAX_ROWS 8192

/* The WAL records that write one row.  The head page is exclusively locked throughout. */
typedef struct RowWriter
{
	Relation index;
	const CellLayout *layout;
	Buffer head;
	uint32 era;

	/* The record being made */
	GenericXLogState *xlog;
	Page head_copy; /* NULL unless the head is part of it */
	Buffer others[MAX_GENERIC_XLOG_PAGES];
	int other_count;
} RowWriter;

/* Give an index that was built without rows a model, unless another insert is first. */
static void
make_first_model(Relation index, const Hbivec *vector)
{
	CellModel *model = cell_model_for_row(index, vector);
	CellMeta meta;

	/* Refuse a row that does not fit before the index is committed to its dimensions. */
	cell_make_codec(index, model);

	/* Waiting in the lock's queue would get an autovacuum that holds it cancelled. */
	structure_lock_patiently(index);
	cell_read_meta(index, &meta);
	if (meta.model.size == 0)
	{
		meta.model = cell_write_model(index, NULL, model, meta.era - 1);
		hbi_publish_first_model(index, &meta, sizeof(meta));
	}
	structure_unlock(index);
}

static void
finish_record(RowWriter *writer)
{
	GenericXLogFinish(writer->xlog);
	while (writer->other_count > 0)
		UnlockReleaseBuffer(writer->others[--writer->other_count]);
	writer->xlog = NULL;
	writer->head_copy = NULL;
}

/* Make sure that the record has room for so many other pages, and if asked holds the head. */
static void
prepare_record(RowWriter *writer, int others, bool with_head)
{
	if (writer->other_count + others + (with_head || writer->head_copy != NULL) >
		MAX_GENERIC_XLOG_PAGES)
		finish_record(writer);
	if (writer->xlog == NULL)
		writer->xlog = GenericXLogStart(writer->index);
	if (with_head && writer->head_copy == NULL)
		writer->head_copy = GenericXLogRegisterBuffer(writer->xlog, writer->head, 0);
}

/*
 * Add a linked page to the record, to be written up to the offset "end".  One that is new
 * is linked by the record that creates it.
 */
static Page
linked_page(RowWriter *writer, int link, int end)
{
	PageRef ref = {cell_links(writer->layout, BufferGetPage(writer->head))[link], writer->era};
	bool is_new = ref.block == MMIDX_META_BLOCK;
	Buffer buffer;
	Page page;

	prepare_record(writer, 1, is_new);
	if (is_new)
	{
		buffer = page_allocate(writer->index);
		page = GenericXLogRegisterBuffer(writer->xlog, buffer, GENERIC_XLOG_FULL_IMAGE);
		cell_page_init(page, PAGE_PRIVATE, writer->era);
		cell_links(writer->layout, writer->head_copy)[link] = BufferGetBlockNumber(buffer);
	}
	else
	{
		/* A damaged link to a page that is locked already would wait for ever. */
		for (int i = -1; i < writer->other_count; i++)
		{
			if (ref.block == BufferGetBlockNumber(i < 0 ? writer->head : writer->others[i]))
				cell_report_missing(writer->index, ref);
		}
		buffer = page_read(writer->index, ref.block, BUFFER_LOCK_EXCLUSIVE, PAGE_PRIVATE);
		page = GenericXLogRegisterBuffer(writer->xlog, buffer, 0);
		if (page_trailer(page)->link != ref.era)
			cell_report_missing(writer->index, ref);
	}
	writer->others[writer->other_count++] = buffer;

	/* WAL skips the zeros above pd_lower, and comparing pages is most of an insert's time. */
	((PageHeader) page)->pd_lower = is_new ? end : Max(end, ((PageHeader) page)->pd_lower);
	return page;
}

/* The head comes last, so a crash in between leaves a slot that is unused and is written again. */
static void
write_row(Relation index, const CellLayout *layout, Buffer head, const char *record)
{
	PageTrailer *trailer = page_trailer(BufferGetPage(head));
	RowWriter writer = {index, layout, head, trailer->link};
	int slot = trailer->used;
	FinePiece pieces[HBI_FINE_SPAN];
	int count = hbi_fine_pieces(layout->record.fine_size, slot, pieces);

	for (int tier = 1; tier < layout->record.tier_count; tier++)
	{
		int link = layout->first_links[tier] + slot / TILE_ROWS / layout->tiles_per_page[tier];
		int tiles = slot / TILE_ROWS % layout->tiles_per_page[tier] + 1;
		int end = TIER_PAGE_OFFSET + tiles * layout->record.columns[tier] * TILE_COLUMN_BYTES;

		cell_store_tier(layout, linked_page(&writer, link, end), tier, slot, record);
	}
	for (FinePiece *piece = pieces; piece < pieces + count; piece++)
	{
		int start = (int) MAXALIGN(SizeOfPageHeaderData) + piece->page_offset;
		Page page =
			linked_page(&writer, layout->first_fine_link + piece->page, start + piece->size);

		memcpy(page + start, record + piece->entry_offset, piece->size);
	}
	prepare_record(&writer, 0, true);
	cell_store_head(layout, writer.head_copy, slot, record);
	finish_record(&writer);
}

/*
 * Put an empty cell into a lane and at the front of the inbox, and return its head, exclusively
 * locked.  Returns InvalidBuffer if the lane or the era is no longer what the caller saw.
 */
static Buffer
open_cell(Relation index, const CellMeta *seen, int lane)
{
	Buffer meta_buffer = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
	CellMeta *meta = meta_private(BufferGetPage(meta_buffer));
	Buffer buffer = InvalidBuffer;

	if (meta->era == seen->era && meta->lanes[lane] == seen->lanes[lane])
	{
		GenericXLogState *xlog = GenericXLogStart(index);
		Page page;

		buffer = page_allocate(index);
		meta = meta_private(GenericXLogRegisterBuffer(xlog, meta_buffer, 0));
		page = GenericXLogRegisterBuffer(xlog, buffer, GENERIC_XLOG_FULL_IMAGE);
		cell_page_init(page, PAGE_CELL, meta->era);
		page_trailer(page)->next = meta->inbox.block;
		cell_header(page)->next_era = meta->inbox.era;
		meta->inbox = (PageRef){BufferGetBlockNumber(buffer), meta->era};
		meta->inbox_cells++;
		meta->lanes[lane] = meta->inbox.block;
		GenericXLogFinish(xlog);
	}
	UnlockReleaseBuffer(meta_buffer);
	return buffer;
}

/* Whether a lane's head, which the caller has locked, takes a row.  If not, this unlocks it. */
static bool
takes_row(Relation index, const CellMeta *meta, const CellLayout *layout, Buffer head)
{
	PageRef ref = {BufferGetBlockNumber(head), meta->era};
	Page page = BufferGetPage(head);
	bool exists = page_is(page, PAGE_CELL) && page_trailer(page)->link == ref.era;

	if (exists && !cell_header(page)->sealed && page_trailer(page)->used < layout->capacity)
		return true;
	UnlockReleaseBuffer(head);
	if (!exists)
		cell_expect_retirement(index, meta, ref);
	return false;
}

/*
 * The exclusively locked head of a cell with room, or InvalidBuffer if the metapage has changed.
 * A backend keeps to its lane, whose pages are in its processor's cache, until it finds that busy.
 */
static Buffer
lock_open_cell(Relation index, const CellMeta *meta, const CellLayout *layout)
{
	static int lane = 0;

	for (int tries = 0; meta->lanes[lane] != MMIDX_META_BLOCK; tries++)
	{
		Buffer head = tries < INBOX_LANES
						  ? page_try_read(index, meta->lanes[lane], PAGE_ANY)
						  : page_read(index, meta->lanes[lane], BUFFER_LOCK_EXCLUSIVE, PAGE_ANY);

		if (!BufferIsValid(head))
			lane = (lane + 1) % INBOX_LANES;
		else if (takes_row(index, meta, layout, head))
			return head;
		else
			break;
	}
	return open_cell(index, meta, lane);
}

/* Returns false if the index changed in such a way that the row must be coded again. */
static bool
try_insert(Relation index, const Hbivec *vector, ItemPointer tid)
{
	CellMeta meta;
	const CellCodec *codec = cell_cached_codec(index, &meta);
	uint32 era = meta.era;
	bool opened;
	CellLayout layout;
	HbiEntry *entry;
	Buffer head;
	bool awaits_fit;
	Size size;

	if (codec == NULL)
	{
		make_first_model(index, vector);
		return false;
	}
	layout = codec->codings[0].layout;
	awaits_fit =
		!codec->codings[0].model->fitted &&
		hbi_sample_room(CELL_SAMPLE_LIMIT, vector->dims, maintenance_work_mem) >= CELL_MIN_SAMPLE;
	entry = cell_encode(index, codec, vector, &size);
	if (entry->list != HBI_CODED_LIST)
	{
		tid_list_insert(index, entry->list, tid);
		return true;
	}
	*record_tid(entry->codes) = *tid;

	/* The model changes only with the era. */
	for (;;)
	{
		head = lock_open_cell(index, &meta, &layout);
		if (BufferIsValid(head))
			break;
		CHECK_FOR_INTERRUPTS();
		cell_read_meta(index, &meta);
		if (meta.era != era)
			return false;
	}
	opened = page_trailer(BufferGetPage(head))->used == 0;
	write_row(index, &layout, head, entry->codes);
	UnlockReleaseBuffer(head);

	if (opened && awaits_fit && cell_count(&meta) * layout.capacity >= FIRST_FIT_ROWS &&
		cell_count(&meta) * layout.capacity <= FIRST_FIT_MAX_ROWS && structure_try_lock(index))
	{
		cell_fit_first_rows(index);
		structure_unlock(index);
	}
	return true;
}

void
cell_insert(Relation index, Datum value, ItemPointer tid)
{
	const Hbivec *vector = hbi_vector(index, value);

	while (!try_insert(index, vector, tid))
		CHECK_FOR_INTERRUPTS();
}
