/*-------------------------------------------------------------------------
 *
 * hash3d_merge.c
 *	  VACUUM's pass over a hash3d index: merges, and splits that were put off.
 *
 * The structure lock is held throughout, so masks and buckets stay where a copy
 * of the directory shows them.  Inserts may still fill its null entries.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "methods/hash3d/directory.h"

typedef struct Reorganizer
{
	Hash3dIndex index;
	Directory directory; /* kept in step with our own changes */
	int64 merge_limit;	 /* the most entries that a merge may bring together */
	List *overfull;		 /* the regions of buckets that need a split */
} Reorganizer;

/* Entries of the directory that are to become one: a mask's halves, or a single entry. */
typedef struct Parts
{
	int count;
	DirectoryCursor places[2];
} Parts;

/* Stands for the entries of a subtree that cannot be merged; it exceeds every limit. */
#define UNMERGEABLE PG_INT32_MAX

/*
 * Whether the null entries among the parts are still null.  If so, the cursor
 * gets a version of the directory in which they are.
 */
static bool
confirm_nulls(Reorganizer *reorganizer, const Parts *parts, DirectoryCursor *cursor)
{
	const Hash3dIndex *index = &reorganizer->index;

	directory_sync(index);
	for (int i = 0; i < parts->count; i++)
	{
		DirectoryCursor current;

		if (directory_find(index, &parts->places[i].region, &current) !=
				reorganizer->directory.nodes[parts->places[i].slot] ||
			(i > 0 && current.version != cursor->version))
			return false;
		cursor->version = current.version;
	}
	return true;
}

/*
 * Write the WAL record of a merge: the first head takes the staged entries, or
 * is freed like the second if there are none.  Returns the cursor's new node,
 * and the heads' former overflow pages.
 */
static DirectoryNode
log_merge(const Hash3dIndex *index, const DirectoryCursor *cursor, NodeChange *change,
		  const Buffer *heads, int head_count, ChainWriter *writer, BlockNumber *former)
{
	GenericXLogState *xlog = GenericXLogStart(index->relation);
	BucketLabel label = {.region = cursor->region};
	DirectoryNode node = NULL_ENTRY;

	for (int i = 0; i < head_count; i++)
	{
		former[i] = page_trailer(BufferGetPage(heads[i]))->next;
		if (i == 0 && writer->entries > 0)
		{
			chain_writer_install(writer, xlog, heads[i], &label, sizeof(label));
			node = make_entry(index, BufferGetBlockNumber(heads[i]));
		}
		else
			page_register_new(xlog, heads[i], PAGE_FREE);
	}
	directory_set_node(change, xlog, node)->merges += head_count == 2;
	GenericXLogFinish(xlog);
	return node;
}

/*
 * Replace the cursor's node with one entry for the rows of all the parts,
 * unless inserts have got in the way or brought them above "limit".
 */
static bool
merge(Reorganizer *reorganizer, DirectoryCursor cursor, const Parts *parts, int64 limit)
{
	const Hash3dIndex *index = &reorganizer->index;
	BlockNumber former[2] = {InvalidBlockNumber, InvalidBlockNumber};
	Buffer heads[2];
	int head_count = 0;
	int64 entries = 0;
	bool merged = false;
	NodeChange change;
	ChainWriter writer;

	if (!confirm_nulls(reorganizer, parts, &cursor))
		return false;
	for (int i = 0; i < parts->count; i++)
	{
		DirectoryNode entry = reorganizer->directory.nodes[parts->places[i].slot];

		if (entry == NULL_ENTRY)
			continue;
		heads[head_count] =
			directory_follow_current(index, entry, &parts->places[i].region, BUFFER_LOCK_EXCLUSIVE);
		entries += chain_measure(index->relation, &index->format, heads[head_count++]).entries;
	}

	if (entries <= limit)
	{
		/* They fit one page, so staging writes nothing that a failure would have to undo. */
		for (int i = 0; i < head_count; i++)
		{
			if (i == 0)
				chain_writer_begin(&writer, index->relation, &index->format, heads[i]);
			chain_writer_add_bucket(&writer, heads[i]);
		}
		merged = directory_lock_node(index, &cursor, &change);
	}
	if (merged)
	{
		reorganizer->directory.nodes[cursor.slot] =
			log_merge(index, &cursor, &change, heads, head_count, &writer, former);
		directory_unlock_node(&change);
	}

	for (int i = 0; i < head_count; i++)
		UnlockReleaseBuffer(heads[i]);
	for (int i = 0; i < head_count; i++)
		chain_free(index->relation, former[i]);
	return merged;
}

/* Count a bucket's entries.  Free it if it has none, and note it if it needs a split. */
static int64
visit_bucket(Reorganizer *reorganizer, const DirectoryCursor *cursor, DirectoryNode entry)
{
	const Hash3dIndex *index = &reorganizer->index;
	Buffer head = directory_follow_current(index, entry, &cursor->region, BUFFER_LOCK_SHARE);
	int64 entries = chain_measure(index->relation, &index->format, head).entries;
	bool needs_split = hash3d_needs_split(head);

	UnlockReleaseBuffer(head);
	if (entries == 0)
		merge(reorganizer, *cursor, &(Parts){1, {*cursor}}, 0);
	else if (needs_split)
		reorganizer->overfull =
			lappend(reorganizer->overfull,
					memcpy(palloc(sizeof(ColorRegion)), &cursor->region, sizeof(ColorRegion)));
	return entries;
}

/*
 * Merge the buddies below a cursor, from the bottom up.  Returns the number of
 * entries, or UNMERGEABLE if the cursor's node remains a mask.
 */
static int64
merge_below(Reorganizer *reorganizer, const DirectoryCursor *cursor)
{
	const Hash3dIndex *index = &reorganizer->index;
	DirectoryNode node = reorganizer->directory.nodes[cursor->slot];
	Parts halves = {.count = 2};
	int64 entries = 0;

	compat_vacuum_delay_point();
	if (!node_is_mask(node))
		return node == NULL_ENTRY ? 0 : visit_bucket(reorganizer, cursor, node);

	for (int side = 0; side < 2; side++)
	{
		halves.places[side] = directory_descend(index, cursor, node, side);
		entries += merge_below(reorganizer, &halves.places[side]);
	}
	if (entries <= reorganizer->merge_limit &&
		region_depth(&cursor->region) >= hash3d_initial_depth(&index->shape) &&
		merge(reorganizer, *cursor, &halves, reorganizer->merge_limit))
		return entries;
	return UNMERGEABLE;
}

void
hash3d_reorganize(IndexVacuumInfo *info)
{
	Reorganizer reorganizer = {.index = hash3d_open(info->index)};
	const Hash3dIndex *index = &reorganizer.index;
	ListCell *cell;

	reorganizer.directory = directory_copy(index);
	reorganizer.merge_limit = index->format.capacity * hash3d_merge_threshold(info->index) / 100;
	merge_below(&reorganizer, &(DirectoryCursor){0});
	pfree(reorganizer.directory.nodes);

	/* These may move the directory's nodes, so they come after the walk. */
	directory_tidy(index, info->strategy);
	foreach(cell, reorganizer.overfull)
	{
		compat_vacuum_delay_point();
		hash3d_split(index, lfirst(cell));
	}
	list_free_deep(reorganizer.overfull);
	directory_sync(index);
}
