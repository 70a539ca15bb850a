/*-------------------------------------------------------------------------
 *
 * hash3d_insert.c
 *	  Adding an entry to a hash3d index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hash3d/directory.h"

/* An insert leaves the split of a chain with more pages than this to VACUUM. */
#define MAX_INSERT_SPLIT_PAGES 128

/*
 * Give a null entry a bucket with one row, unless the directory has changed.
 * Nothing moves, so this needs no structure lock and cannot wait for VACUUM.
 */
static bool
create_bucket(const Hash3dIndex *index, const DirectoryCursor *cursor, ItemPointer tid,
			  const Hash3dEntry *entry)
{
	BucketLabel label = {.region = cursor->region};
	GenericXLogState *xlog;
	NodeChange change;
	ChainWriter writer;
	Buffer head;

	Assert(region_holds(&label.region, &entry->point));
	if (!directory_lock_node(index, cursor, &change))
		return false;
	head = page_allocate(index->relation);
	chain_writer_begin(&writer, index->relation, &index->format, head);
	chain_writer_add(&writer, tid, entry);

	xlog = GenericXLogStart(index->relation);
	chain_writer_install(&writer, xlog, head, &label, sizeof(label));
	directory_set_node(&change, xlog, make_entry(index, BufferGetBlockNumber(head)));
	GenericXLogFinish(xlog);

	directory_unlock_node(&change);
	UnlockReleaseBuffer(head);
	return true;
}

/*
 * The exclusively locked head of the bucket for a point's region, or
 * InvalidBuffer if the entry went into a new bucket instead.
 */
static Buffer
find_or_create_bucket(const Hash3dIndex *index, const ColorRegion *place, ItemPointer tid,
					  const Hash3dEntry *entry)
{
	for (;;)
	{
		DirectoryCursor cursor;
		DirectoryNode node;

		CHECK_FOR_INTERRUPTS();
		node = directory_find(index, place, &cursor);
		if (node == NULL_ENTRY)
		{
			bool created = create_bucket(index, &cursor, tid, entry);

			directory_sync(index);
			if (created)
				return InvalidBuffer;
		}
		else
		{
			Buffer head = directory_follow(index, &cursor, node, place, BUFFER_LOCK_EXCLUSIVE);

			if (BufferIsValid(head))
				return head;
		}
	}
}

/* Whether the point would be the odd one out in a bucket of equal points. */
static bool
breaks_uniformity(Buffer head, const Rgbavg *point)
{
	return hash3d_label(head)->uniform && !color_equal(&hash3d_label(head)->point, point);
}

static bool
count_page(void *pages, Page page, BlockNumber block)
{
	return ++*(int *) pages <= MAX_INSERT_SPLIT_PAGES;
}

/* A split copies the chain, and one that outlasts statement_timeout would fail every insert. */
static bool
is_too_long_to_split(const Hash3dIndex *index, Buffer head)
{
	int pages = 0;

	chain_walk(index->relation, &index->format, head, count_page, &pages);
	return pages > MAX_INSERT_SPLIT_PAGES;
}

void
hash3d_insert(Relation relation, Datum value, ItemPointer tid)
{
	Hash3dIndex index = hash3d_open(relation);
	Hash3dEntry entry;
	ColorRegion place;
	Buffer head;
	bool needs_split;

	hash3d_form_entry(&index, value, &entry);
	place = region_of_point(&entry.point);
	head = find_or_create_bucket(&index, &place, tid, &entry);

	/* Once the point is in a long chain, parting them would mean copying the chain. */
	if (BufferIsValid(head) && breaks_uniformity(head, &entry.point) && hash3d_has_overflow(head))
	{
		UnlockReleaseBuffer(head);
		if (structure_try_lock(relation))
		{
			hash3d_make_way(&index, &entry.point);
			structure_unlock(relation);
		}
		head = find_or_create_bucket(&index, &place, tid, &entry);
	}
	if (!BufferIsValid(head))
		return;

	if (breaks_uniformity(head, &entry.point))
		hash3d_relabel(&index, head, &(BucketLabel){.region = hash3d_label(head)->region});
	Assert(region_holds(&hash3d_label(head)->region, &entry.point));
	chain_insert(relation, &index.format, head, tid, &entry);
	needs_split = hash3d_needs_split(head) && !is_too_long_to_split(&index, head);
	UnlockReleaseBuffer(head);

	/* If the lock is taken, the bucket's next insert or VACUUM does the split. */
	if (needs_split && structure_try_lock(relation))
	{
		hash3d_split(&index, &place);
		structure_unlock(relation);
	}
}
