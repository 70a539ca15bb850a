/*-------------------------------------------------------------------------
 *
 * vacuum.c
 *	  Removing dead entries and reclaiming pages, for every method.
 *
 * Both passes hold the structure lock, so no entry moves and block order meets
 * every one.  An entry inserted behind the pass is too young to be dead.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "commands/vacuum.h"
#include "storage/indexfsm.h"

#include "methods/shared/chain.h"
#include "methods/shared/method.h"
#include "methods/shared/slot_list.h"

typedef struct Sweep
{
	IndexVacuumInfo *info;
	const EntryFormat *format;
	BlockNumber blocks;
	bits8 *accounted; /* a bit per block, set unless it may be a lost overflow page */
} Sweep;

static int
find_dead_slots(Page page, IndexBulkDeleteCallback is_dead, void *arg, uint16 *dead)
{
	int count = 0;

	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (page_slot_is_live(page, slot) && is_dead(&page_tids(page)[slot], arg))
			dead[count++] = slot;
	}
	return count;
}

/*
 * Empty some slots of a pinned, unlocked page.  Only VACUUM empties a slot, so
 * they still hold the same entries.
 */
static void
clear_slots(Relation index, Buffer buffer, bool in_list, const uint16 *dead, int count)
{
	Buffer meta = in_list ? meta_read(index, BUFFER_LOCK_EXCLUSIVE) : InvalidBuffer;
	GenericXLogState *xlog = GenericXLogStart(index);
	Page meta_page = NULL;
	Page page;

	LockBuffer(buffer, BUFFER_LOCK_EXCLUSIVE);
	if (in_list && page_trailer(BufferGetPage(buffer))->link == InvalidBlockNumber)
		meta_page = GenericXLogRegisterBuffer(xlog, meta, 0);
	page = GenericXLogRegisterBuffer(xlog, buffer, 0);

	for (int i = 0; i < count; i++)
	{
		Assert(page_slot_is_live(page, dead[i]));
		ItemPointerSetInvalid(&page_tids(page)[dead[i]]);
	}
	page_trailer(page)->live -= count;
	if (meta_page != NULL)
		list_note_room(meta_page, page, BufferGetBlockNumber(buffer));

	GenericXLogFinish(xlog);
	LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
	if (in_list)
		UnlockReleaseBuffer(meta);
}

/* Take the structure lock on an index whose format this release knows. */
static void
begin_pass(Relation index)
{
	UnlockReleaseBuffer(meta_read(index, BUFFER_LOCK_SHARE));
	structure_lock(index);
}

IndexBulkDeleteResult *
method_bulk_delete(IndexVacuumInfo *info, IndexBulkDeleteResult *stats,
				   IndexBulkDeleteCallback is_dead, void *arg)
{
	Relation index = info->index;
	uint16 dead[TID_LIST_CAPACITY];
	double copies = method_copies(index);
	BlockNumber blocks;

	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));

	begin_pass(index);
	blocks = RelationGetNumberOfBlocks(index);
	for (BlockNumber block = MMIDX_META_BLOCK + 1; block < blocks; block++)
	{
		Buffer buffer;
		Page page;
		bool in_list;
		int count;

		compat_vacuum_delay_point();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_SHARE, info->strategy);
		page = BufferGetPage(buffer);
		in_list = page_is(page, PAGE_LIST);
		count = page_holds_entries(page) ? find_dead_slots(page, is_dead, arg, dead) : 0;
		LockBuffer(buffer, BUFFER_LOCK_UNLOCK);

		if (count > 0)
			clear_slots(index, buffer, in_list, dead, count);
		ReleaseBuffer(buffer);
		stats->tuples_removed += count / (in_list ? 1 : copies);
	}
	structure_unlock(index);
	return stats;
}

static bool
account_for(void *arg, Page page, BlockNumber block)
{
	Sweep *sweep = arg;

	if (block < sweep->blocks)
		sweep->accounted[block / BITS_PER_BYTE] |= 1 << (block % BITS_PER_BYTE);
	return true;
}

static bool
is_accounted_for(const Sweep *sweep, BlockNumber block)
{
	return (sweep->accounted[block / BITS_PER_BYTE] & (1 << (block % BITS_PER_BYTE))) != 0;
}

/* If the block is a bucket's head, account for the bucket's pages. */
static void
account_for_bucket(Sweep *sweep, BlockNumber block)
{
	Relation index = sweep->info->index;
	Buffer head = page_read_in_bulk(index, block, BUFFER_LOCK_SHARE, sweep->info->strategy);

	if (page_is(BufferGetPage(head), PAGE_BUCKET))
		chain_walk(index, sweep->format, head, account_for, sweep);
	UnlockReleaseBuffer(head);
}

/*
 * Free an overflow page that no bucket was seen to hold, as after a crash in a
 * split, unless an insert has linked it since.
 */
static void
free_if_orphaned(Sweep *sweep, BlockNumber block)
{
	Relation index = sweep->info->index;
	Buffer buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_ANY);
	bool is_overflow = page_is(BufferGetPage(buffer), PAGE_OVERFLOW);
	BlockNumber head = page_trailer(BufferGetPage(buffer))->link;

	UnlockReleaseBuffer(buffer);
	if (!is_overflow)
		return;

	/* A crash can lose a head that was never logged, even from the end of the file. */
	if (head < RelationGetNumberOfBlocks(index))
		account_for_bucket(sweep, head);
	if (!is_accounted_for(sweep, block))
		page_free(index, page_read(index, block, BUFFER_LOCK_EXCLUSIVE, PAGE_OVERFLOW));
}

/* Compact the buckets, and free the overflow pages that none of them holds. */
static void
sweep_buckets(IndexVacuumInfo *info, const EntryFormat *format)
{
	Relation index = info->index;
	Sweep sweep = {info, format, RelationGetNumberOfBlocks(index), NULL};

	sweep.accounted = palloc0(sweep.blocks / BITS_PER_BYTE + 1);
	for (BlockNumber block = 0; block < sweep.blocks; block++)
	{
		Buffer buffer;

		compat_vacuum_delay_point();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_EXCLUSIVE, info->strategy);
		if (!page_is(BufferGetPage(buffer), PAGE_OVERFLOW))
			account_for(&sweep, NULL, block);
		if (page_is(BufferGetPage(buffer), PAGE_BUCKET))
		{
			chain_compact(index, format, buffer);
			account_for_bucket(&sweep, block);
		}
		else
			UnlockReleaseBuffer(buffer);
	}

	for (BlockNumber block = 0; block < sweep.blocks; block++)
	{
		if (is_accounted_for(&sweep, block))
			continue;
		compat_vacuum_delay_point();
		free_if_orphaned(&sweep, block);
	}
	pfree(sweep.accounted);
}

/* Count the rows, and tell the free space map of every unused page. */
static void
take_census(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	Relation index = info->index;
	double copies = method_copies(index);

	stats->num_pages = RelationGetNumberOfBlocks(index);
	stats->num_index_tuples = 0;
	stats->pages_free = 0;
	for (BlockNumber block = MMIDX_META_BLOCK + 1; block < stats->num_pages; block++)
	{
		Buffer buffer;
		Page page;
		bool unused;

		compat_vacuum_delay_point();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_SHARE, info->strategy);
		page = BufferGetPage(buffer);
		unused = PageIsNew(page) || page_is(page, PAGE_FREE);
		if (page_holds_entries(page))
			stats->num_index_tuples +=
				page_trailer(page)->live / (page_is(page, PAGE_LIST) ? 1 : copies);
		UnlockReleaseBuffer(buffer);

		if (unused)
		{
			RecordFreeIndexPage(index, block);
			stats->pages_free++;
		}
	}
	stats->num_index_tuples = rint(stats->num_index_tuples);
	stats->pages_deleted = stats->pages_free;
	IndexFreeSpaceMapVacuum(index);
}

IndexBulkDeleteResult *
method_vacuum_cleanup(IndexVacuumInfo *info, IndexBulkDeleteResult *stats)
{
	const IndexMethod *method = method_of_index(info->index);
	const EntryFormat *format;

	if (info->analyze_only)
		return stats;
	if (stats == NULL)
		stats = palloc0(sizeof(IndexBulkDeleteResult));

	begin_pass(info->index);
	if (method->reorganize != NULL)
		method->reorganize(info);
	format = method->bucket_format != NULL ? method->bucket_format(info->index) : NULL;
	if (format != NULL)
		sweep_buckets(info, format);
	take_census(info, stats);
	structure_unlock(info->index);
	return stats;
}
