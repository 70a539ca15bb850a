/*-------------------------------------------------------------------------
 *
 * directory_write.c
 *	  Changing nodes of the directory, and doubling and halving it.
 *
 * A split takes the next two slots, and a merge abandons two.  When the slots
 * run out, or few are still in use, the nodes are copied to a new set of pages,
 * and one change to the metapage makes that the directory.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"

#include "methods/hash3d/directory.h"
#include "methods/shared/lock_asserts.h"

StaticAssertDecl(SLOTS_PER_PAGE % 2 == 0, "a mask's halves must share a page");
StaticAssertDecl(DIRECTORY_MAX_SLOTS < 1U << NODE_VALUE_BITS, "a mask must reach every slot");

static DirectoryNode *
page_nodes(Page page)
{
	return (DirectoryNode *) PageGetContents(page);
}

DirectoryNode
make_entry(const Hash3dIndex *index, BlockNumber bucket)
{
	if (node_is_mask(bucket))
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("index \"%s\" cannot have more than %u pages",
							   RelationGetRelationName(index->relation), 1U << NODE_VALUE_BITS),
						errhint("Partition the table.")));
	return bucket;
}

/* A directory of one null entry.  Slot 1 stays empty, so that halves start at even slots. */
Directory
directory_new(void)
{
	return (Directory){.nodes = palloc0(SLOTS_PER_PAGE * sizeof(DirectoryNode)),
					   .used_slots = 2,
					   .allocated = SLOTS_PER_PAGE};
}

/* Split an entry of a local directory into two null ones, and return the lower's slot. */
uint32
directory_add_mask(Directory *directory, uint32 slot, int axis)
{
	uint32 halves = directory->used_slots;

	if (halves == directory->allocated)
	{
		directory->allocated *= 2;
		directory->nodes = repalloc(directory->nodes, directory->allocated * sizeof(DirectoryNode));
	}
	directory->used_slots += 2;
	directory->nodes[slot] = make_mask(axis, halves);
	directory->nodes[halves] = directory->nodes[halves + 1] = NULL_ENTRY;
	return halves;
}

/*
 * The pages for so many slots: a power of two with a quarter to spare, so that rewrites are
 * rare.
 */
static uint32
pages_for(uint32 slots)
{
	uint32 pages = 1;

	while (pages * SLOTS_PER_PAGE < slots + slots / 4 + SPLIT_SLOTS)
		pages *= 2;
	return Min(pages, HASH3D_MAX_DIRECTORY_PAGES);
}

/* Write the nodes to unused pages, and return a Hash3dMeta that lists those. */
static Hash3dMeta *
write_pages(const Hash3dIndex *index, IndexBuild *build, const Directory *directory)
{
	uint32 page_count = pages_for(directory->used_slots);
	Hash3dMeta *meta = palloc0(sizeof(Hash3dMeta) + page_count * sizeof(BlockNumber));

	meta->used_slots = directory->used_slots;
	meta->page_count = page_count;
	for (uint32 i = 0; i < page_count; i++)
	{
		uint32 first = i * SLOTS_PER_PAGE;
		PGAlignedBlock page;

		CHECK_FOR_INTERRUPTS();
		page_init(page.data, PAGE_DIRECTORY);
		if (first < directory->used_slots)
			memcpy(page_nodes(page.data), &directory->nodes[first],
				   Min(directory->used_slots - first, SLOTS_PER_PAGE) * sizeof(DirectoryNode));
		meta->pages[i] = build_or_log_page(index->relation, build, page.data);
	}
	return meta;
}

/* Write the directory and the metapage of a new index. */
void
directory_write_new(const Hash3dIndex *index, IndexBuild *build, const Directory *directory)
{
	Hash3dMeta *meta = write_pages(index, build, directory);

	meta->shape = index->shape;
	meta->version = 1;
	build_write_meta(build, meta, sizeof(Hash3dMeta) + meta->page_count * sizeof(BlockNumber));
	pfree(meta);
}

static Hash3dMeta *
meta_of(Buffer buffer)
{
	return meta_private(BufferGetPage(buffer));
}

static Hash3dMeta *
register_meta(GenericXLogState *xlog, Buffer buffer)
{
	return meta_private(GenericXLogRegisterBuffer(xlog, buffer, 0));
}

/*
 * Take the locks for a change to the cursor's node, unless the directory has
 * changed since the cursor was placed.  The caller holds the structure lock, or
 * no buffer lock.
 */
bool
directory_lock_node(const Hash3dIndex *index, const DirectoryCursor *cursor, NodeChange *change)
{
	BlockNumber block = directory_block(index, cursor);

	Assert(holds_structure_lock(index->relation) || holds_no_buffer_lock());
	change->slot = cursor->slot;
	change->page = page_read(index->relation, block, BUFFER_LOCK_EXCLUSIVE, PAGE_ANY);

	/* A page of another kind may rank after the metapage in the lock order. */
	if (!page_is(BufferGetPage(change->page), PAGE_DIRECTORY))
	{
		Hash3dMeta meta;

		UnlockReleaseBuffer(change->page);
		meta_copy(index->relation, &meta, sizeof(meta));
		if (meta.version == cursor->version)
			report_corruption(index->relation, block, "the page should be part of the directory");
		return false;
	}
	change->meta = meta_read(index->relation, BUFFER_LOCK_EXCLUSIVE);
	if (meta_of(change->meta)->version == cursor->version)
		return true;
	directory_unlock_node(change);
	return false;
}

/*
 * Take the locks for a change to the entry of a bucket that was found and locked
 * under the structure lock.  This cannot fail: others may have changed the
 * directory since, but only its null entries.
 */
void
directory_lock_own_node(const Hash3dIndex *index, const DirectoryCursor *cursor, NodeChange *change)
{
	Assert(holds_structure_lock(index->relation));
	change->slot = cursor->slot;
	change->page = page_read(index->relation, directory_block(index, cursor), BUFFER_LOCK_EXCLUSIVE,
							 PAGE_DIRECTORY);
	change->meta = meta_read(index->relation, BUFFER_LOCK_EXCLUSIVE);
}

/*
 * Make the change, as the last two pages of the caller's WAL record.  A mask
 * must come from directory_stage_halves().  Returns the record's metapage.
 */
Hash3dMeta *
directory_set_node(NodeChange *change, GenericXLogState *xlog, DirectoryNode node)
{
	Page page = GenericXLogRegisterBuffer(xlog, change->page, 0);
	Hash3dMeta *meta = register_meta(xlog, change->meta);

	page_nodes(page)[change->slot % SLOTS_PER_PAGE] = node;
	meta->version++;
	if (node_is_mask(node))
	{
		Assert(node_halves(node) == meta->used_slots && node_halves(node) > change->slot);
		meta->used_slots += 2;
	}
	return meta;
}

void
directory_unlock_node(NodeChange *change)
{
	UnlockReleaseBuffer(change->meta);
	UnlockReleaseBuffer(change->page);
}

/*
 * Write two entries into the first unused slots, where no reader looks, and
 * return a mask that leads to them.  (The split's own record has no room for a
 * fifth page.)  The caller holds the structure lock, and has made room.
 */
DirectoryNode
directory_stage_halves(const Hash3dIndex *index, int axis, const DirectoryNode *halves)
{
	Buffer buffer = meta_read(index->relation, BUFFER_LOCK_SHARE);
	uint32 slot = meta_of(buffer)->used_slots;
	BlockNumber block = meta_of(buffer)->pages[slot / SLOTS_PER_PAGE];
	GenericXLogState *xlog;

	Assert(slot < meta_of(buffer)->page_count * SLOTS_PER_PAGE);
	UnlockReleaseBuffer(buffer);

	buffer = page_read(index->relation, block, BUFFER_LOCK_EXCLUSIVE, PAGE_DIRECTORY);
	xlog = GenericXLogStart(index->relation);
	memcpy(&page_nodes(GenericXLogRegisterBuffer(xlog, buffer, 0))[slot % SLOTS_PER_PAGE], halves,
		   2 * sizeof(DirectoryNode));
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
	return make_mask(axis, slot);
}

/* Copy the nodes below a cursor, depth first, so that a lookup meets few pages. */
static void
copy_nodes(const Hash3dIndex *index, const Directory *from, const DirectoryCursor *cursor,
		   Directory *to, uint32 slot)
{
	DirectoryNode node = from->nodes[cursor->slot];
	uint32 halves;

	to->nodes[slot] = node;
	if (!node_is_mask(node))
		return;
	if (to->used_slots == from->used_slots)
		report_corruption(index->relation, directory_block(index, cursor),
						  "two masks lead to the same slots");
	halves = directory_add_mask(to, slot, node_axis(node));
	for (int side = 0; side < 2; side++)
	{
		DirectoryCursor half = directory_descend(index, cursor, node, side);

		copy_nodes(index, from, &half, to, halves + side);
	}
}

/* The current directory without its abandoned slots. */
static Directory
compacted_copy(const Hash3dIndex *index)
{
	Directory current = directory_copy(index);
	Directory compact = directory_new();

	copy_nodes(index, &current, &(DirectoryCursor){0}, &compact, 0);
	compact.version = current.version;
	pfree(current.nodes);
	return compact;
}

static void
count_open_rewrites(const Hash3dIndex *index, int change)
{
	Buffer buffer = meta_read(index->relation, BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *xlog = GenericXLogStart(index->relation);

	register_meta(xlog, buffer)->open_rewrites += change;
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
}

/* A copy of the metapage's fields, with the list of pages. */
static Hash3dMeta *
copy_meta(Buffer buffer)
{
	Size size = sizeof(Hash3dMeta) + HASH3D_MAX_DIRECTORY_PAGES * sizeof(BlockNumber);

	return memcpy(palloc(size), meta_of(buffer), size);
}

/*
 * Replace the directory with a compacted copy.  This fails if an insert has
 * filled a null entry since the copy was made.  The structure lock is held.
 */
static bool
rewrite(const Hash3dIndex *index, const Directory *compact)
{
	Hash3dMeta *unwanted;
	Buffer buffer;
	bool replaced;

	Assert(holds_structure_lock(index->relation) && holds_no_buffer_lock());
	count_open_rewrites(index, 1);
	unwanted = write_pages(index, NULL, compact);

	buffer = meta_read(index->relation, BUFFER_LOCK_EXCLUSIVE);
	replaced = meta_of(buffer)->version == compact->version;
	if (replaced)
	{
		Hash3dMeta *fresh = unwanted;
		GenericXLogState *xlog = GenericXLogStart(index->relation);
		Hash3dMeta *meta = register_meta(xlog, buffer);

		unwanted = copy_meta(buffer);
		meta->version++;
		meta->used_slots = fresh->used_slots;
		meta->page_count = fresh->page_count;
		memcpy(meta->pages, fresh->pages, fresh->page_count * sizeof(BlockNumber));
		GenericXLogFinish(xlog);
		pfree(fresh);
	}
	UnlockReleaseBuffer(buffer);

	for (uint32 i = 0; i < unwanted->page_count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		page_free(index->relation, page_read(index->relation, unwanted->pages[i],
											 BUFFER_LOCK_EXCLUSIVE, PAGE_DIRECTORY));
	}
	count_open_rewrites(index, -1);
	pfree(unwanted);
	return replaced;
}

/*
 * Make sure of SPLIT_SLOTS unused slots, by doubling the directory if need be,
 * and bring the cache up to date.  Returns false if the split must wait.  The
 * caller holds the structure lock and no buffer lock.
 */
bool
directory_make_room(const Hash3dIndex *index)
{
	Hash3dMeta meta;
	bool has_room;

	meta_copy(index->relation, &meta, sizeof(meta));
	has_room = meta.used_slots + SPLIT_SLOTS <= meta.page_count * SLOTS_PER_PAGE;

	/* At its largest, the directory regains room only in VACUUM. */
	if (!has_room && meta.page_count < HASH3D_MAX_DIRECTORY_PAGES)
	{
		Directory compact = compacted_copy(index);

		has_room =
			rewrite(index, &compact) && compact.used_slots + SPLIT_SLOTS <= DIRECTORY_MAX_SLOTS;
		pfree(compact.nodes);
	}
	directory_sync(index);
	return has_room;
}

/* Free the directory pages that the metapage does not list. */
static void
free_lost_pages(const Hash3dIndex *index, const Hash3dMeta *meta, BufferAccessStrategy strategy)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(index->relation);

	for (BlockNumber block = MMIDX_META_BLOCK + 1; block < blocks; block++)
	{
		Buffer buffer;
		bool lost;

		compat_vacuum_delay_point();
		buffer = page_read_in_bulk(index->relation, block, BUFFER_LOCK_EXCLUSIVE, strategy);
		lost = page_is(BufferGetPage(buffer), PAGE_DIRECTORY);
		for (uint32 i = 0; lost && i < meta->page_count; i++)
			lost = meta->pages[i] != block;
		if (lost)
			page_free(index->relation, buffer);
		else
			UnlockReleaseBuffer(buffer);
	}
	count_open_rewrites(index, -(int) meta->open_rewrites);
}

/*
 * For VACUUM: clear up after interrupted rewrites, and halve the directory as
 * often as its nodes allow.  The structure lock is held.
 */
void
directory_tidy(const Hash3dIndex *index, BufferAccessStrategy strategy)
{
	Directory compact = compacted_copy(index);
	Buffer buffer = meta_read(index->relation, BUFFER_LOCK_SHARE);
	Hash3dMeta *meta = copy_meta(buffer);
	bool exhausted = meta->used_slots + SPLIT_SLOTS > DIRECTORY_MAX_SLOTS;

	UnlockReleaseBuffer(buffer);
	if (meta->open_rewrites != 0)
		free_lost_pages(index, meta, strategy);
	if (pages_for(compact.used_slots) < meta->page_count ||
		(exhausted && compact.used_slots < meta->used_slots))
		rewrite(index, &compact);
	pfree(compact.nodes);
	pfree(meta);
}
