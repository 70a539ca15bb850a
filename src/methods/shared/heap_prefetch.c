/*-------------------------------------------------------------------------
 *
 * heap_prefetch.c
 *	  Warming the table rows that the executor is about to fetch.
 *
 * A search that finds many scattered rows spends most of its time after the index.  For
 * each page it waits for the buffer mapping table, the buffer header, the page header,
 * the line pointer and the row in turn.  Asked for in advance, they arrive side by side.
 *
 * Nothing here is pinned, so whatever is learnt may be out of date at once.  It serves
 * only to compute addresses for the processor to prefetch.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/tableam.h"
#include "common/hashfn.h"
#include "port/pg_bitutils.h"
#include "storage/bufmgr.h"

#include "base/compat_buffer.h"
#include "methods/shared/heap_prefetch.h"

/* The processor remembers the addresses of about this many pages. */
#define MAX_PAGES 4096

typedef struct TablePage
{
	BufferTag tag;
	uint32 hash;
	int buffer_id;			/* negative if the page is not in shared buffers */
	struct TablePage *next; /* in the same partition of the mapping table */
} TablePage;

typedef struct PageSet
{
	TablePage *pages;
	int count;
	uint16 *slots; /* a hash table of positions in "pages" plus one, at most half full */
	uint32 slot_mask;
	TablePage *partitions[NUM_BUFFER_PARTITIONS];
} PageSet;

/* Find a block in the set, or else add it. */
static TablePage *
enter_page(PageSet *set, Relation heap, BlockNumber block)
{
	uint32 slot = murmurhash32(block) & set->slot_mask;
	TablePage *page;

	for (; set->slots[slot] != 0; slot = (slot + 1) & set->slot_mask)
	{
		page = &set->pages[set->slots[slot] - 1];
		if (page->tag.blockNum == block)
			return page;
	}
	page = &set->pages[set->count++];
	set->slots[slot] = (uint16) set->count;
	compat_init_buffer_tag(&page->tag, heap, block);
	return page;
}

/*
 * PrefetchBuffer() would take a lock for each page, and the processor finishes all earlier
 * loads before it takes one.  Under one lock for each partition, the lookups overlap.
 */
static void
find_buffers(PageSet *set)
{
	for (TablePage *page = set->pages; page < set->pages + set->count; page++)
	{
		page->hash = BufTableHashCode(&page->tag);
		page->next = set->partitions[BufTableHashPartition(page->hash)];
		set->partitions[BufTableHashPartition(page->hash)] = page;
	}
	for (int i = 0; i < NUM_BUFFER_PARTITIONS; i++)
	{
		if (set->partitions[i] == NULL)
			continue;
		LWLockAcquire(BufMappingPartitionLockByIndex(i), LW_SHARED);
		for (TablePage *page = set->partitions[i]; page != NULL; page = page->next)
			page->buffer_id = BufTableLookup(&page->tag, page->hash);
		LWLockRelease(BufMappingPartitionLockByIndex(i));
	}
}

static void
prefetch_headers(const TablePage *page)
{
	__builtin_prefetch(GetBufferDescriptor(page->buffer_id));
	__builtin_prefetch(BufferGetBlock(page->buffer_id + 1));
}

/* The line pointer is read without a lock.  Whatever it holds, the address is near the page. */
static void
prefetch_row(const TablePage *page, OffsetNumber offset)
{
	const char *contents = BufferGetBlock(page->buffer_id + 1);

	if (offset >= FirstOffsetNumber && offset <= MaxHeapTuplesPerPage)
		__builtin_prefetch(
			contents + ((const volatile PageHeaderData *) contents)->pd_linp[offset - 1].lp_off +
			offsetof(HeapTupleHeaderData, t_infomask));
}

static void
prefetch_rows(Relation heap, const ItemPointerData *tids, int count)
{
	int room = Min(count, MAX_PAGES);
	PageSet set = {.pages = palloc(sizeof(TablePage) * room),
				   .slot_mask = pg_nextpower2_32(2 * room) - 1};
	TablePage **page_of_row = palloc(sizeof(TablePage *) * count);
	int rows;

	set.slots = palloc0(sizeof(uint16) * (set.slot_mask + 1));
	for (rows = 0; rows < count && set.count < room; rows++)
		page_of_row[rows] = enter_page(&set, heap, ItemPointerGetBlockNumber(&tids[rows]));
	find_buffers(&set);

	for (int i = 0; i < set.count; i++)
	{
		if (set.pages[i].buffer_id >= 0)
			prefetch_headers(&set.pages[i]);
	}
	for (int i = 0; i < rows; i++)
	{
		if (page_of_row[i]->buffer_id >= 0)
			prefetch_row(page_of_row[i], ItemPointerGetOffsetNumber(&tids[i]));
	}
	pfree(set.pages);
	pfree(set.slots);
	pfree(page_of_row);
}

/*
 * Start loading these rows of the index's table into the processor's cache, as far as they
 * are in shared buffers.  The executor plans its own reads from disk.  No lock on a buffer
 * may be held.
 */
void
heap_prefetch_rows(Relation index, const ItemPointerData *tids, Size count)
{
	Relation heap;

	if (count == 0 || RelationUsesLocalBuffers(index))
		return;

	/* The scan's caller has the table open and locked. */
	heap = RelationIdGetRelation(index->rd_index->indrelid);
	if (heap->rd_tableam == GetHeapamTableAmRoutine())
		prefetch_rows(heap, tids, (int) Min(count, HEAP_PREFETCH_ROWS));
	RelationClose(heap);
}
