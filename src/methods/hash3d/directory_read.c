/*-------------------------------------------------------------------------
 *
 * directory_read.c
 *	  Looking up regions in a connection's cached copy of the directory.
 *
 * The cache always shows one version of the directory, though perhaps not the
 * latest, and loads pages on demand.  It is one chunk in rd_amcache, which any
 * invalidation may free, so no pointer into it leaves this file.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hash3d/directory.h"

/* Pages are loaded in groups.  The first holds a few million rows' worth of nodes. */
#define GROUP_PAGES 8
#define GROUP_SLOTS (GROUP_PAGES * SLOTS_PER_PAGE)

typedef struct DirectoryCache
{
	Hash3dIndex index;
	uint64 version;
	uint32 used_slots;
	uint32 page_count;
	BlockNumber pages[HASH3D_MAX_DIRECTORY_PAGES];
	bool loaded[HASH3D_MAX_DIRECTORY_PAGES / GROUP_PAGES + 1];
	DirectoryNode nodes[FLEXIBLE_ARRAY_MEMBER];
} DirectoryCache;

/* Bring the cache to the directory's current version.  A new version has no page loaded. */
static DirectoryCache *
read_version(const Hash3dIndex *index)
{
	Relation relation = index->relation;
	DirectoryCache *cache = relation->rd_amcache;
	Buffer buffer = meta_read(relation, BUFFER_LOCK_SHARE);
	const Hash3dMeta *meta = meta_private(BufferGetPage(buffer));

	if (cache == NULL || cache->version != meta->version)
	{
		if (meta->page_count > HASH3D_MAX_DIRECTORY_PAGES || meta->used_slots < 2 ||
			meta->used_slots > meta->page_count * SLOTS_PER_PAGE || meta->used_slots % 2 != 0)
			report_corruption(relation, MMIDX_META_BLOCK, "the directory's size is impossible");

		if (cache == NULL || cache->page_count != meta->page_count)
		{
			Size nodes_size = (Size) meta->page_count * SLOTS_PER_PAGE * sizeof(DirectoryNode);

			cache = MemoryContextAlloc(relation->rd_indexcxt, sizeof(DirectoryCache) + nodes_size);
			cache->index = *index;
			if (relation->rd_amcache != NULL)
				pfree(relation->rd_amcache);
			relation->rd_amcache = cache;
		}
		cache->version = meta->version;
		cache->used_slots = meta->used_slots;
		cache->page_count = meta->page_count;
		memcpy(cache->pages, meta->pages, meta->page_count * sizeof(BlockNumber));
		memset(cache->loaded, 0, sizeof(cache->loaded));
	}
	UnlockReleaseBuffer(buffer);
	return cache;
}

static inline DirectoryCache *
get_cache(const Hash3dIndex *index)
{
	DirectoryCache *cache = index->relation->rd_amcache;

	return likely(cache != NULL) ? cache : read_version(index);
}

/*
 * Load a group of pages, and return how many were read.  They are good if the
 * version is still the same afterwards; otherwise the cache moves on to the new
 * one, without them.
 */
static int
load_group(const Hash3dIndex *index, uint32 group)
{
	DirectoryCache *cache = get_cache(index);
	uint64 version = cache->version;
	uint32 first = group * GROUP_PAGES;
	uint32 end = Min(first + GROUP_PAGES, cache->page_count);
	BlockNumber stray = InvalidBlockNumber;

	for (uint32 i = first; i < end; i++)
	{
		Buffer buffer = page_read(index->relation, cache->pages[i], BUFFER_LOCK_SHARE, PAGE_ANY);
		Page page = BufferGetPage(buffer);

		if (!page_is(page, PAGE_DIRECTORY))
			stray = cache->pages[i];
		memcpy(&cache->nodes[i * SLOTS_PER_PAGE], PageGetContents(page),
			   SLOTS_PER_PAGE * sizeof(DirectoryNode));
		UnlockReleaseBuffer(buffer);
	}

	cache = read_version(index);
	if (cache->version == version)
	{
		if (stray != InvalidBlockNumber)
			report_corruption(index->relation, stray, "the page should be part of the directory");
		cache->loaded[group] = true;
	}
	return (int) (end - first);
}

/* The index's shape and class.  The first call in a connection fills the cache. */
Hash3dIndex
hash3d_open(Relation relation)
{
	Hash3dIndex index;

	if (relation->rd_amcache != NULL)
		index = ((DirectoryCache *) relation->rd_amcache)->index;
	else
	{
		Hash3dShape shape;

		meta_copy(relation, &shape, sizeof(shape));
		index = hash3d_from_shape(relation, &shape);
		directory_sync(&index);
	}
	index.relation = relation;
	return index;
}

/*
 * From now on, lookups see every change made before this call.  Returns the
 * number of pages read.  As for all lookups, no buffer lock is held.
 */
int
directory_sync(const Hash3dIndex *index)
{
	return 1 + (read_version(index)->loaded[0] ? 0 : load_group(index, 0));
}

/* Make the next lookups read the directory's pages again. */
void
directory_forget(const Hash3dIndex *index)
{
	get_cache(index)->version = 0;
	read_version(index);
}

/*
 * The node at the cursor.  If the cache has moved to another version, the
 * cursor first goes back to the root.  "pages_read" may be NULL.
 */
DirectoryNode
directory_read(const Hash3dIndex *index, DirectoryCursor *cursor, int64 *pages_read)
{
	for (;;)
	{
		DirectoryCache *cache = get_cache(index);
		int pages;

		if (cursor->version != cache->version)
			*cursor = (DirectoryCursor){.version = cache->version};
		if (unlikely(cursor->slot >= cache->used_slots))
			report_corruption(index->relation, MMIDX_META_BLOCK,
							  "a mask leads beyond the end of the directory");
		if (likely(cache->loaded[cursor->slot / GROUP_SLOTS]))
			return cache->nodes[cursor->slot];

		CHECK_FOR_INTERRUPTS();
		pages = load_group(index, cursor->slot / GROUP_SLOTS);
		if (pages_read != NULL)
			*pages_read += pages;
	}
}

/* The page that holds the cursor's node, unless the directory has been rewritten since. */
BlockNumber
directory_block(const Hash3dIndex *index, const DirectoryCursor *cursor)
{
	DirectoryCache *cache = get_cache(index);

	return cursor->slot < cache->page_count * SLOTS_PER_PAGE
			   ? cache->pages[cursor->slot / SLOTS_PER_PAGE]
			   : MMIDX_META_BLOCK;
}

/* One half of the cursor's region, whose node is this mask. */
DirectoryCursor
directory_descend(const Hash3dIndex *index, const DirectoryCursor *cursor, DirectoryNode mask,
				  int side)
{
	uint32 halves = node_halves(mask);

	/* Halves come after their mask, so no walk can run in circles. */
	if (unlikely(halves <= cursor->slot || halves % 2 != 0 ||
				 !region_can_split(&cursor->region, node_axis(mask))))
		report_corruption(index->relation, directory_block(index, cursor),
						  "the mask in slot %u is impossible", cursor->slot);
	return (DirectoryCursor){cursor->version, halves + side,
							 region_half(cursor->region, node_axis(mask), side)};
}

/*
 * Find the entry that covers a region, and leave the cursor at it.  If the region
 * has been split, this finds the entry of its lowest corner.
 */
DirectoryNode
directory_find(const Hash3dIndex *index, const ColorRegion *inside, DirectoryCursor *cursor)
{
	DirectoryNode node;

	*cursor = (DirectoryCursor){0};
	while (node_is_mask(node = directory_read(index, cursor, NULL)))
	{
		int axis = node_axis(node);
		DirectoryCursor lower = directory_descend(index, cursor, node, 0);

		*cursor = region_side(&cursor->region, axis, inside->low[axis]) == 0
					  ? lower
					  : directory_descend(index, cursor, node, 1);
	}
	return node;
}

static bool
is_bucket_over(Buffer buffer, const ColorRegion *wanted)
{
	return page_is(BufferGetPage(buffer), PAGE_BUCKET) &&
		   region_covers(&hash3d_label(buffer)->region, wanted);
}

/*
 * Lock the bucket of the cursor's entry, if it still covers the wanted region.
 * Otherwise bring the cache up to date, and return InvalidBuffer.
 */
Buffer
directory_follow(const Hash3dIndex *index, const DirectoryCursor *cursor, DirectoryNode entry,
				 const ColorRegion *wanted, int lock_mode)
{
	Buffer head = page_read(index->relation, entry, lock_mode, PAGE_ANY);

	if (is_bucket_over(head, wanted))
		return head;
	UnlockReleaseBuffer(head);

	/* A label changes only in a WAL record that changes the version too. */
	if (read_version(index)->version == cursor->version)
		report_corruption(index->relation, entry,
						  "the page is not the bucket that the directory expects");
	return InvalidBuffer;
}

/* Lock the bucket of an entry that was read under the structure lock, so cannot be stale. */
Buffer
directory_follow_current(const Hash3dIndex *index, DirectoryNode entry, const ColorRegion *region,
						 int lock_mode)
{
	Buffer head = page_read(index->relation, entry, lock_mode, PAGE_BUCKET);

	if (!region_equal(&hash3d_label(head)->region, region))
		report_corruption(index->relation, entry,
						  "the page is not the bucket that the directory expects");
	return head;
}

/* The current version of the whole directory, in which every mask leads to slots in use. */
Directory
directory_copy(const Hash3dIndex *index)
{
	DirectoryCache *cache = read_version(index);
	Directory copy;
	uint32 group = 0;

	while (group * GROUP_PAGES < cache->page_count)
	{
		CHECK_FOR_INTERRUPTS();
		if (!cache->loaded[group])
			load_group(index, group);
		cache = get_cache(index);
		group = cache->loaded[group] ? group + 1 : 0;
	}

	copy.version = cache->version;
	copy.used_slots = copy.allocated = cache->used_slots;
	copy.nodes = palloc(copy.used_slots * sizeof(DirectoryNode));
	memcpy(copy.nodes, cache->nodes, copy.used_slots * sizeof(DirectoryNode));
	for (uint32 slot = 0; slot < copy.used_slots; slot++)
	{
		if (node_is_mask(copy.nodes[slot]) && node_halves(copy.nodes[slot]) >= copy.used_slots)
			report_corruption(index->relation, cache->pages[slot / SLOTS_PER_PAGE],
							  "a mask leads beyond the end of the directory");
	}
	return copy;
}
