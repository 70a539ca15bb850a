/*-------------------------------------------------------------------------
 *
 * slot_list.c
 *	  Unordered lists of entries that never move.
 *
 * The pages that have room form a second list, through PageTrailer.link, which
 * ends in MMIDX_META_BLOCK.  A page outside it has InvalidBlockNumber there.  A
 * page that fills up stays in it until an insert finds it full.  Each backend
 * keeps to one page while it can, so that two writers rarely meet.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "storage/smgr.h"

#include "methods/shared/lock_asserts.h"
#include "methods/shared/slot_list.h"

/* A build writes this many pages of a list side by side, for readahead. */
#define RUN_PAGES 16

/* Concurrent inserts spread over at most this many pages. */
#define MAX_OPEN_PAGES 8

struct ListWriter
{
	IndexBuild *build;
	int list;
	int capacity;
	int pages; /* pages in the run, of which only the last can have room */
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

/* Add an empty page and return it, locked.  The metapage is exclusively locked. */
static Buffer
grow_list(Relation index, Buffer meta, int list)
{
	Buffer buffer = page_allocate(index);
	GenericXLogState *xlog = GenericXLogStart(index);
	ListRoot *root = &meta_header(GenericXLogRegisterBuffer(xlog, meta, 0))->lists[list];
	Page page = page_register_new(xlog, buffer, PAGE_LIST);

	Assert(holds_buffer_exclusively(meta));
	page_trailer(page)->list = list;
	page_trailer(page)->next = root->first;
	root->first = BufferGetBlockNumber(buffer);
	root->pages++;
	push_vacant(root, page, root->first);

	GenericXLogFinish(xlog);
	return buffer;
}

/* The link to the next vacant page, in the metapage or in a vacant page. */
static BlockNumber *
vacant_link(Page page, int list)
{
	return page_is(page, PAGE_META) ? &meta_header(page)->lists[list].vacant
									: &page_trailer(page)->link;
}

/* Take a full page out of the vacant ones.  It and its predecessor are exclusively locked. */
static void
unlink_vacant(Relation index, int list, Buffer previous, Buffer buffer)
{
	GenericXLogState *xlog = GenericXLogStart(index);
	BlockNumber *link = vacant_link(GenericXLogRegisterBuffer(xlog, previous, 0), list);
	PageTrailer *trailer = page_trailer(GenericXLogRegisterBuffer(xlog, buffer, 0));

	Assert(holds_buffer_exclusively(previous) && holds_buffer_exclusively(buffer));
	Assert(*link == BufferGetBlockNumber(buffer));
	*link = trailer->link;
	trailer->link = InvalidBlockNumber;
	GenericXLogFinish(xlog);
}

static bool
has_room(Buffer buffer, int list, int capacity)
{
	Page page = BufferGetPage(buffer);

	return page_is(page, PAGE_LIST) && page_trailer(page)->list == list &&
		   page_trailer(page)->live < capacity;
}

/*
 * A page with room, exclusively locked, and if possible one that nobody else is
 * using.  Only the holder of the metapage's lock takes two list pages' locks.
 */
static Buffer
choose_page(Relation index, int list, int capacity)
{
	Buffer meta = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
	Buffer previous = meta;
	Buffer chosen = InvalidBuffer;
	int busy_pages = 0;

	while (!BufferIsValid(chosen))
	{
		BlockNumber block = *vacant_link(BufferGetPage(previous), list);
		Buffer buffer;
		bool busy;

		if (block == MMIDX_META_BLOCK)
		{
			chosen = grow_list(index, meta, list);
			break;
		}
		if (block == BufferGetBlockNumber(previous))
			report_corruption(index, block, "the pages with room form a loop");

		buffer = page_try_read(index, block, PAGE_LIST);
		busy = !BufferIsValid(buffer);
		if (busy)
			buffer = page_read(index, block, BUFFER_LOCK_EXCLUSIVE, PAGE_LIST);

		if (!has_room(buffer, list, capacity))
		{
			unlink_vacant(index, list, previous, buffer);
			UnlockReleaseBuffer(buffer);
		}
		else if (!busy || ++busy_pages == MAX_OPEN_PAGES)
			chosen = buffer;
		else
		{
			if (previous != meta)
				UnlockReleaseBuffer(previous);
			previous = buffer;
		}
	}

	if (previous != meta)
		UnlockReleaseBuffer(previous);
	UnlockReleaseBuffer(meta);
	return chosen;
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
	BlockNumber block = RelationGetTargetBlock(index);
	Buffer buffer;

	Assert(holds_no_buffer_lock());
	buffer = block != InvalidBlockNumber ? page_try_read(index, block, PAGE_ANY) : InvalidBuffer;
	if (!BufferIsValid(buffer) || !has_room(buffer, list, capacity))
	{
		if (BufferIsValid(buffer))
			UnlockReleaseBuffer(buffer);
		buffer = choose_page(index, list, capacity);
		RelationSetTargetBlock(index, BufferGetBlockNumber(buffer));
	}

	*slot = first_empty_slot(BufferGetPage(buffer));
	if (*slot >= capacity)
		report_corruption(index, BufferGetBlockNumber(buffer),
						  "the page has more entries than it counts");
	return buffer;
}

void
list_occupy(Page page, int slot, ItemPointer tid)
{
	PageTrailer *trailer = page_trailer(page);

	Assert(ItemPointerIsValid(tid));
	Assert(slot == trailer->used || (slot < trailer->used && !page_slot_is_live(page, slot)));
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
