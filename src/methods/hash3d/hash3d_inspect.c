/*-------------------------------------------------------------------------
 *
 * hash3d_inspect.c
 *	  mmidx_check(), mmidx_stats() and mmidx_buckets() for hash3d.
 *
 * All walk a copy of the directory.  The structure lock keeps that true, but
 * for null entries that inserts fill.  On a standby it keeps nothing still, so a
 * mismatch counts as damage only if the directory has not changed since.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hash3d/directory.h"

/* Advice about the load is for indexes with at least this many split buckets. */
#define ADVICE_MIN_BUCKETS 64
#define POOR_LOAD 0.35

typedef struct Walk Walk;

/* Gets each bucket, share-locked, with its hash address. */
typedef void (*BucketVisitor)(Walk *walk, Buffer head, int64 address);

struct Walk
{
	Hash3dIndex index;
	Directory directory;
	BucketVisitor visit; /* or NULL, to read the directory alone */
	void *arg;
	bool *reached; /* for each slot */
	int depth;	   /* of the deepest entry so far */
};

typedef struct Census
{
	int64 unsplit;		 /* buckets that wait for a split */
	int64 equal_entries; /* in chains of equal points */
} Census;

typedef struct Listing
{
	int width;
	BucketReporter report;
	void *arg;
} Listing;

static void
walk_below(Walk *walk, const DirectoryCursor *cursor, int64 address)
{
	const Hash3dIndex *index = &walk->index;
	DirectoryNode node = walk->directory.nodes[cursor->slot];
	int initial_axis = hash3d_initial_axis(&index->shape, &cursor->region);
	bool initial = initial_axis < COLOR_CHANNELS;
	int depth = region_depth(&cursor->region);

	CHECK_FOR_INTERRUPTS();
	if (walk->reached[cursor->slot])
		report_corruption(index->relation, directory_block(index, cursor),
						  "two masks lead to slot %u", cursor->slot);
	walk->reached[cursor->slot] = true;
	if (initial && node_axis(node) != initial_axis)
		report_corruption(index->relation, directory_block(index, cursor),
						  "slot %u does not follow the initial depths", cursor->slot);
	walk->depth = Max(walk->depth, depth);

	if (node_is_mask(node))
	{
		/* An initial address reads from left to right; splits add bits at its high end. */
		for (int64 side = 0; side < 2; side++)
		{
			DirectoryCursor half = directory_descend(index, cursor, node, (int) side);

			walk_below(walk, &half, initial ? address << 1 | side : address | side << depth);
		}
	}
	else if (node != NULL_ENTRY && walk->visit != NULL)
	{
		Buffer head = directory_follow(index, cursor, node, &cursor->region, BUFFER_LOCK_SHARE);

		if (BufferIsValid(head))
		{
			walk->visit(walk, head, address);
			UnlockReleaseBuffer(head);
		}
	}
}

/* Returns the number of bits in a hash address. */
static int
walk_buckets(Relation relation, BucketVisitor visit, void *arg)
{
	Walk walk = {.index = hash3d_open(relation), .visit = visit, .arg = arg};

	/* The cached copy would hide damage done since it was read. */
	directory_forget(&walk.index);
	walk.directory = directory_copy(&walk.index);
	walk.reached = palloc0(walk.directory.used_slots * sizeof(bool));
	walk_below(&walk, &(DirectoryCursor){.version = walk.directory.version}, 0);
	pfree(walk.reached);
	pfree(walk.directory.nodes);
	return walk.depth;
}

static void
check_entry(void *arg, ItemPointer tid, const void *payload)
{
	const Walk *walk = arg;
	Buffer head = *(Buffer *) walk->arg;
	const BucketLabel *label = hash3d_label(head);
	const Rgbavg *point = payload;
	const char *fault = NULL;

	if (!color_is_valid(point))
		fault = "is not a colour";
	else if (!region_holds(&label->region, point))
		fault = "lies outside its bucket's region";
	else if (label->uniform && !color_equal(&label->point, point))
		fault = "differs from its chain of equal points";
	if (fault != NULL)
		report_corruption(walk->index.relation, BufferGetBlockNumber(head),
						  "the point of table row (%u,%u) %s", ItemPointerGetBlockNumber(tid),
						  ItemPointerGetOffsetNumber(tid), fault);
}

static void
check_bucket(Walk *walk, Buffer head, int64 address)
{
	walk->arg = &head;
	chain_walk_entries(walk->index.relation, &walk->index.format, head, check_entry, walk);
	walk->arg = NULL;
}

/*
 * If the block is a bucket, the directory must lead to it, with exactly the
 * region of its label.  Returns false if the directory changed meanwhile.
 */
static bool
check_listed(const Hash3dIndex *index, BlockNumber block, BufferAccessStrategy strategy)
{
	DirectoryCursor before = {0};
	DirectoryCursor cursor;
	Buffer buffer;
	ColorRegion region;
	bool is_bucket;

	CHECK_FOR_INTERRUPTS();
	directory_read(index, &before, NULL);
	buffer = page_read_in_bulk(index->relation, block, BUFFER_LOCK_SHARE, strategy);
	is_bucket = page_is(BufferGetPage(buffer), PAGE_BUCKET);
	region = hash3d_label(buffer)->region;
	UnlockReleaseBuffer(buffer);

	if (!is_bucket ||
		(directory_find(index, &region, &cursor) == block && region_equal(&cursor.region, &region)))
		return true;

	directory_sync(index);
	directory_read(index, &cursor, NULL);
	if (cursor.version == before.version)
		report_corruption(index->relation, block, "the directory does not lead to this bucket");
	return false;
}

void
hash3d_check(Relation relation)
{
	Hash3dIndex index = hash3d_open(relation);
	BlockNumber blocks = RelationGetNumberOfBlocks(relation);
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);

	walk_buckets(relation, check_bucket, NULL);
	for (BlockNumber block = MMIDX_META_BLOCK + 1; block < blocks;)
		block += check_listed(&index, block, strategy);
	FreeAccessStrategy(strategy);
}

static void
count_bucket(Walk *walk, Buffer head, int64 address)
{
	Census *census = walk->arg;

	census->unsplit += hash3d_needs_split(head);
	if (hash3d_label(head)->uniform)
		census->equal_entries +=
			chain_measure(walk->index.relation, &walk->index.format, head).entries;
}

static const char *
advise(const Hash3dMeta *meta, const IndexStats *stats, const Census *census)
{
	int64 initial_buckets = INT64CONST(1) << hash3d_initial_depth(&meta->shape);

	if (meta->used_slots + SPLIT_SLOTS > DIRECTORY_MAX_SLOTS)
		return "The directory is full, so buckets grow chains; partition the table.";
	if (census->unsplit > 0)
		return psprintf("Buckets whose split was put off: " INT64_FORMAT
						"; VACUUM will split them.",
						census->unsplit);
	if (stats->load < POOR_LOAD && stats->buckets > initial_buckets + ADVICE_MIN_BUCKETS)
		return "Buckets are mostly empty; VACUUM with a higher merge_threshold, or REINDEX, "
			   "would join them.";
	if (stats->load < POOR_LOAD && stats->buckets > 2 * ADVICE_MIN_BUCKETS)
		return "Buckets are mostly empty; REINDEX with smaller initial depths would join them.";
	if (census->equal_entries > stats->entries / 2 && stats->overflow_pages > ADVICE_MIN_BUCKETS)
		return "Most rows share a few colours, and a search that finds one reads all its rows; "
			   "a partial index could leave them out.";
	return NULL;
}

void
hash3d_describe(Relation relation, IndexStats *stats)
{
	Census census = {0};
	Hash3dMeta meta;
	const uint8 *initial = meta.shape.initial_depth;
	int64 slots;

	stats->depth = walk_buckets(relation, count_bucket, &census);
	meta_copy(relation, &meta, sizeof(meta));
	slots = (stats->buckets + stats->overflow_pages) * meta.shape.capacity;
	stats->load = slots > 0 ? (float8) (stats->entries - stats->null_entries) / (float8) slots : 0;
	stats->description =
		psprintf("initial depths (%d,%d,%d); bucket capacity %d; merge threshold %d; "
				 "directory pages %u; splits " UINT64_FORMAT "; merges " UINT64_FORMAT,
				 initial[0], initial[1], initial[2], meta.shape.capacity,
				 hash3d_merge_threshold(relation), meta.page_count, meta.splits, meta.merges);
	stats->advice = advise(&meta, stats, &census);
}

static void
list_bucket(Walk *walk, Buffer head, int64 address)
{
	const Listing *listing = walk->arg;
	int width = Max(listing->width, walk->depth);
	char key[REGION_MAX_DEPTH + 1];

	for (int i = 0; i < width; i++)
		key[i] = (char) ('0' + (address >> (width - 1 - i) & 1));
	key[width] = '\0';
	listing->report(listing->arg, address, key,
					chain_measure(walk->index.relation, &walk->index.format, head).entries);
}

/* A bucket's key is its address in binary, as wide as the deepest one's. */
void
hash3d_list_buckets(Relation relation, BucketReporter report, void *arg)
{
	Listing listing = {walk_buckets(relation, NULL, NULL), report, arg};

	walk_buckets(relation, list_bucket, &listing);
}
