/*-------------------------------------------------------------------------
 *
 * slot_list.c
 *	  Unordered lists of entries that never move.
 *
 * The pages that have room form a second list, through PageTrailer.link, which
 * ends in MMIDX_META_BLOCK.  A page outside it has InvalidBlockNumber there.  A
 * page that fills up stays in it until the next insert finds it full.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "storage/slot_list.h"

/* A build writes this many pages of a list side by side, for readahead. */
#define RUN_PAGES 16

struct ListWriter
{
	IndexBuild *build;
	int list;
	int capacity;
	int pages; /* in the run; only the last can have room */
	PGAlignedBlock run[RUN_PAGES];
};

ListRoot
list_root(Relation index, int list)
{
	Buffer meta = meta_read(index, BUFFER_LOCK_SHARE);
	ListRoot root = meta_header(BufferGetPage(meta))->lists[list];

	UnlockReleaseBuffer(meta);
	return root;
}

static void
push_vacant(ListRoot *root, Page page, BlockNumber block)
{
	page_trailer(page)->link = root->vacant;
	root->vacant = block;
}

/* Offer a page to inserts again.  Both pages are part of the caller's WAL record. */
void
list_note_room(Page meta, Page page, BlockNumber block)
{
	Assert(page_trailer(page)->link == InvalidBlockNumber);
	push_vacant(&meta_header(meta)->lists[page_trailer(page)->list], page, block);
}

/* Add an empty page.  The metapage is exclusively locked. */
static void
grow_list(Relation index, Buffer meta, int list)
{
	Buffer buffer = page_allocate(index);
	GenericXLogState *xlog = GenericXLogStart(index);
	ListRoot *root = &meta_header(GenericXLogRegisterBuffer(xlog, meta, 0))->lists[list];
	Page page = page_register_new(xlog, buffer, PAGE_LIST);

	page_trailer(page)->list = list;
	page_trailer(page)->next = root->first;
	root->first = BufferGetBlockNumber(buffer);
	root->pages++;
	push_vacant(root, page, root->first);

	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
}

/* Drop the first vacant page if it is full.  The metapage is exclusively locked. */
static void
pop_if_full(Relation index, Buffer meta, int list, int capacity)
{
	BlockNumber block = meta_header(BufferGetPage(meta))->lists[list].vacant;
	Buffer buffer = page_read(index, block, BUFFER_LOCK_EXCLUSIVE, PAGE_LIST);

	if (page_trailer(BufferGetPage(buffer))->live >= capacity)
	{
		GenericXLogState *xlog = GenericXLogStart(index);
		MetaHeader *header = meta_header(GenericXLogRegisterBuffer(xlog, meta, 0));
		PageTrailer *trailer = page_trailer(GenericXLogRegisterBuffer(xlog, buffer, 0));

		header->lists[list].vacant = trailer->link;
		trailer->link = InvalidBlockNumber;
		GenericXLogFinish(xlog);
	}
	UnlockReleaseBuffer(buffer);
}

/* The first empty slot of a page that has one. */
static int
first_empty_slot(Page page)
{
	PageTrailer *trailer = page_trailer(page);
	int slot = trailer->live == trailer->used ? trailer->used : 0;

	while (slot < trailer->used && page_slot_is_live(page, slot))
		slot++;
	return slot;
}

/*
 * A page of the list, exclusively locked, and an empty slot in it for
 * list_occupy().  The caller holds no buffer lock.
 */
Buffer
list_find_room(Relation index, int list, int capacity, int *slot)
{
	for (;;)
	{
		BlockNumber block = list_root(index, list).vacant;
		Buffer meta;

		CHECK_FOR_INTERRUPTS();
		if (block != MMIDX_META_BLOCK)
		{
			Buffer buffer = page_read(index, block, BUFFER_LOCK_EXCLUSIVE, PAGE_LIST);

			if (page_trailer(BufferGetPage(buffer))->live < capacity)
			{
				*slot = first_empty_slot(BufferGetPage(buffer));
				if (*slot >= capacity)
					report_corruption(index, block, "the page has more entries than it counts");
				return buffer;
			}
			UnlockReleaseBuffer(buffer);
		}

		meta = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
		if (meta_header(BufferGetPage(meta))->lists[list].vacant == MMIDX_META_BLOCK)
			grow_list(index, meta, list);
		else
			pop_if_full(index, meta, list, capacity);
		UnlockReleaseBuffer(meta);
	}
}

void
list_occupy(Page page, int slot, ItemPointer tid)
{
	PageTrailer *trailer = page_trailer(page);

	page_tids(page)[slot] = *tid;
	trailer->live++;
	trailer->used = Max(trailer->used, slot + 1);
}

void
tid_list_insert(Relation index, int list, ItemPointer tid)
{
	int slot;
	Buffer buffer = list_find_room(index, list, TID_LIST_CAPACITY, &slot);
	GenericXLogState *xlog = GenericXLogStart(index);

	list_occupy(GenericXLogRegisterBuffer(xlog, buffer, 0), slot, tid);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
}

ListWriter *
list_writer_begin(IndexBuild *build, int list, int capacity)
{
	ListWriter *writer = palloc(sizeof(ListWriter));

	writer->build = build;
	writer->list = list;
	writer->capacity = capacity;
	writer->pages = 0;
	return writer;
}

/* Put the run at the front of the list, linked in ascending block order. */
static void
write_run(ListWriter *writer)
{
	ListRoot *root = &writer->build->lists[writer->list];
	BlockNumber first = writer->build->blocks;

	if (writer->pages == 0)
		return;
	for (int i = 0; i < writer->pages; i++)
	{
		Page page = writer->run[i].data;

		page_trailer(page)->next = i + 1 < writer->pages ? first + i + 1 : root->first;
		if (page_trailer(page)->live < writer->capacity)
			push_vacant(root, page, first + i);
		build_append(writer->build, page);
	}
	root->first = first;
	root->pages += writer->pages;
	writer->pages = 0;
}

/*
 * Add an entry, and return its page and (unless NULL) slot.  The caller may
 * write to the page until it adds an entry that starts another, or finishes.
 */
Page
list_writer_add(ListWriter *writer, ItemPointer tid, int *slot)
{
	Page page = writer->pages > 0 ? writer->run[writer->pages - 1].data : NULL;

	if (page == NULL || page_trailer(page)->used == writer->capacity)
	{
		if (writer->pages == RUN_PAGES)
			write_run(writer);
		page = writer->run[writer->pages++].data;
		page_init(page, PAGE_LIST);
		page_trailer(page)->list = writer->list;
	}
	if (slot != NULL)
		*slot = page_trailer(page)->used;
	list_occupy(page, page_trailer(page)->used, tid);
	return page;
}

void
list_writer_finish(ListWriter *writer)
{
	write_run(writer);
	pfree(writer);
}
