/*-------------------------------------------------------------------------
 *
 * sigfile_change.c
 *	  Inserts into a signature file, and its growth and contraction.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "common/hashfn.h"

#include "methods/shared/lock_asserts.h"
#include "methods/sigfile/key_bits.h"
#include "methods/sigfile/sigfile.h"

/* Whatever the fillfactor, the file grows once its buckets average this many pages. */
#define MAX_MEAN_CHAIN 4

/* Substrings are there to buy speed with space, so their buckets are kept shorter. */
#define MAX_MEAN_SUBSTRING_CHAIN 2

/* An insert leaves the split of a longer chain to VACUUM, which has no timeout to meet. */
#define MAX_INSERT_SPLIT_PAGES 4096

/* VACUUM contracts a file whose load has fallen to this share of the fillfactor. */
#define CONTRACTION_SHARE 0.6

/* Inserts update the count of entries about this often per page that they fill. */
#define COUNTS_PER_PAGE 4

/* A change to the metapage, which must be the last page that its WAL record locks. */
typedef struct MetaChange
{
	GenericXLogState *xlog;
	Buffer buffer;
	SigfileMeta *meta;
} MetaChange;

typedef struct BucketDivision
{
	int position;
	ChainWriter halves[2];
} BucketDivision;

static MetaChange
change_meta(Relation index, GenericXLogState *xlog)
{
	Buffer buffer = meta_read(index, BUFFER_LOCK_EXCLUSIVE);

	return (MetaChange){xlog, buffer, meta_private(GenericXLogRegisterBuffer(xlog, buffer, 0))};
}

static void
finish_change(MetaChange change)
{
	GenericXLogFinish(change.xlog);
	UnlockReleaseBuffer(change.buffer);
}

static double
load_percent(const Sigfile *file, int64 entries, int64 pages)
{
	return 100.0 * (double) entries / ((double) pages * file->format->capacity);
}

/*
 * Whether a file of this shape should have more buckets.  The load counts
 * overflow pages, so rows that no bit can part add only so many empty buckets.
 */
bool
sigfile_is_crowded(const Sigfile *file, int64 entries, int64 pages, uint32 buckets)
{
	int chain = file->meta.sections.substrings > 1 ? MAX_MEAN_SUBSTRING_CHAIN : MAX_MEAN_CHAIN;

	return load_percent(file, entries, pages) >= file->meta.fillfactor ||
		   pages >= (int64) buckets * chain;
}

static int64
total_pages(const SigfileMeta *meta)
{
	return meta->buckets + Max(0, meta->overflow_pages);
}

/* Make a payload of a new row's signature.  The first row may set the file's width. */
void
sigfile_admit(Sigfile *file, Signature signature, uint64 *words)
{
	if (file->meta.width == 0)
	{
		MetaChange change;

		/* The entry format follows from the width, and must not change under VACUUM. */
		structure_lock(file->index);
		change = change_meta(file->index, GenericXLogStart(file->index));
		if (change.meta->width == 0)
		{
			/* A metapage of version 1 does not count its one section. */
			change.meta->sections.substrings = file->meta.sections.substrings;
			change.meta->sections.classes = file->meta.sections.classes;
			sigfile_set_width(change.meta, signature.width);
		}
		finish_change(change);
		structure_unlock(file->index);
		sigfile_refresh(file);
	}
	sigfile_pad(file, signature, words);
}

/* Give the keys a bit and the directory a slot for one more bucket, if they lack one. */
static void
prepare_split(Sigfile *file)
{
	Relation index = file->index;
	MetaChange change;

	if (file->meta.buckets == sigfile_sections(&file->meta) << file->meta.key_count)
	{
		int positions[SIGFILE_MAX_SUBSTRINGS];

		key_bits_choose_next(file, positions);
		change = change_meta(index, GenericXLogStart(index));
		Assert(change.meta->key_count == file->meta.key_count);
		for (int substring = 0; substring < file->meta.sections.substrings; substring++)
			sigfile_set_key_bit(change.meta, substring, change.meta->key_count,
								positions[substring]);
		change.meta->key_count++;
		finish_change(change);
	}
	if (file->meta.buckets == file->meta.directory_pages * DIRECTORY_SLOTS)
	{
		Buffer buffer = page_allocate(index);
		GenericXLogState *xlog = GenericXLogStart(index);

		page_register_new(xlog, buffer, PAGE_DIRECTORY);
		change = change_meta(index, xlog);
		change.meta->directory[change.meta->directory_pages++] = BufferGetBlockNumber(buffer);
		finish_change(change);
		UnlockReleaseBuffer(buffer);
	}
	sigfile_refresh(file);
}

/* The region whose split made a bucket, or will make it. */
static KeyRegion
parent_region(const Sigfile *file, uint32 number)
{
	return region_of_number(&file->meta, number, number);
}

static uint32
number_of_region(const Sigfile *file, KeyRegion region)
{
	return bucket_number(&file->meta, region.section, region.address);
}

/*
 * Lock the head of a region's bucket exclusively.  The structure lock keeps the
 * block from being stale, so the caller may already hold another head's lock.
 */
static Buffer
lock_exactly(Sigfile *file, BlockNumber block, KeyRegion region)
{
	Buffer head = page_read(file->index, block, BUFFER_LOCK_EXCLUSIVE, PAGE_BUCKET);

	Assert(holds_structure_lock(file->index));
	if (region_of_head(head).address != region.address ||
		region_of_head(head).depth != region.depth ||
		region_of_head(head).section != region.section)
		report_corruption(file->index, block, "the page is not the head of bucket %u",
						  number_of_region(file, region));
	return head;
}

static BlockNumber
install(ChainWriter *writer, GenericXLogState *xlog, Buffer head, KeyRegion region)
{
	return chain_writer_install(writer, xlog, head, &region, sizeof(region));
}

static void
divide_entry(void *arg, ItemPointer tid, const void *payload)
{
	BucketDivision *division = arg;

	chain_writer_add(&division->halves[bit_is_set(payload, division->position)], tid, payload);
}

/* Split the bucket under the split pointer, in one WAL record.  The structure lock is held. */
static void
split_next(Sigfile *file)
{
	Relation index = file->index;
	const EntryFormat *format = file->format;
	uint32 number = file->meta.buckets;
	KeyRegion parent = parent_region(file, number);
	BucketDivision *division = palloc(sizeof(BucketDivision));
	Buffer old =
		lock_exactly(file, sigfile_head_block(file, number_of_region(file, parent)), parent);
	int64 former_pages = chain_measure(index, format, old).pages;
	Buffer new = page_allocate(index);
	GenericXLogState *xlog;
	BlockNumber former;
	Buffer directory;
	BlockNumber *heads;
	MetaChange change;

	Assert(parent.depth < file->meta.key_count);
	division->position = section_key_bits(&file->meta, parent.section)[parent.depth];
	chain_writer_begin(&division->halves[0], index, format, old);
	chain_writer_begin(&division->halves[1], index, format, new);
	chain_walk_entries(index, format, old, divide_entry, division);

	xlog = GenericXLogStart(index);
	former = install(&division->halves[0], xlog, old, key_region_half(parent, 0));
	install(&division->halves[1], xlog, new, key_region_half(parent, 1));

	directory = page_read(index, file->meta.directory[number / DIRECTORY_SLOTS],
						  BUFFER_LOCK_EXCLUSIVE, PAGE_DIRECTORY);
	heads = (BlockNumber *) PageGetContents(GenericXLogRegisterBuffer(xlog, directory, 0));
	heads[number % DIRECTORY_SLOTS] = BufferGetBlockNumber(new);

	change = change_meta(index, xlog);
	Assert(change.meta->generation == file->meta.generation);
	change.meta->buckets++;
	change.meta->generation++;
	change.meta->overflow_pages += chain_pages_for(format, division->halves[0].entries) +
								   chain_pages_for(format, division->halves[1].entries) -
								   former_pages - 1;
	finish_change(change);

	UnlockReleaseBuffer(directory);
	UnlockReleaseBuffer(new);
	UnlockReleaseBuffer(old);
	chain_free(index, former);
	pfree(division);
}

static bool
needs_split(const Sigfile *file, int64 entries)
{
	return file->meta.buckets < sigfile_max_buckets(&file->meta) &&
		   sigfile_is_crowded(file, entries, total_pages(&file->meta), file->meta.buckets);
}

static bool
count_down(void *pages_left, Page page, BlockNumber block)
{
	return --*(int *) pages_left >= 0;
}

static void
set_awaits_vacuum(Sigfile *file, bool awaits)
{
	MetaChange change = change_meta(file->index, GenericXLogStart(file->index));

	change.meta->awaits_vacuum = awaits;
	finish_change(change);
}

/* The structure lock is held, and the file is up to date. */
static void
split_unless_long(Sigfile *file)
{
	Buffer head = sigfile_lock_key(file, file->meta.buckets, BUFFER_LOCK_SHARE);
	int pages_left = MAX_INSERT_SPLIT_PAGES;

	chain_walk(file->index, file->format, head, count_down, &pages_left);
	UnlockReleaseBuffer(head);
	if (pages_left < 0)
		set_awaits_vacuum(file, true);
	else
	{
		prepare_split(file);
		split_next(file);
	}
}

/*
 * Updating the metapage for every row would make all writers queue for it, so a
 * random few each count for many.  VACUUM makes the counts exact.
 */
static void
count_entry(Sigfile *file, ItemPointer tid, bool gained_page)
{
	uint32 step = Max(1, file->format->capacity / COUNTS_PER_PAGE);
	bool counts = hash_bytes((const unsigned char *) tid, sizeof(ItemPointerData)) % step == 0;
	MetaChange change;

	if (!counts && !gained_page)
		return;
	change = change_meta(file->index, GenericXLogStart(file->index));
	change.meta->entries += counts ? step : 0;
	change.meta->overflow_pages += gained_page;
	finish_change(change);
}

/*
 * Add an entry to the bucket whose head the caller has locked exclusively, and
 * release the head.  An overflow in a crowded file splits one bucket, unless
 * another split or VACUUM is under way; a later overflow then makes up for it.
 */
void
sigfile_add(Sigfile *file, Buffer head, ItemPointer tid, const uint64 *words)
{
	const SigfileMeta *meta = &file->meta;
	bool overflows = page_trailer(BufferGetPage(head))->used >= file->format->capacity;
	bool gained_page = chain_insert(file->index, file->format, head, tid, words);

	Assert(key_region_covers(region_of_head(head),
							 section_key(meta, region_of_head(head).section, words)));
	UnlockReleaseBuffer(head);
	count_entry(file, tid, gained_page);

	if (overflows && !meta->awaits_vacuum && needs_split(file, meta->entries + 1) &&
		structure_try_lock(file->index))
	{
		if (!sigfile_refresh(file))
			split_unless_long(file);
		structure_unlock(file->index);
	}
}

/* Undo the last split, in one WAL record.  The structure lock is held. */
static void
merge_last(Sigfile *file, ChainWriter *writer)
{
	Relation index = file->index;
	const EntryFormat *format = file->format;
	uint32 number = file->meta.buckets - 1;
	KeyRegion parent = parent_region(file, number);
	BlockNumber blocks[2] = {sigfile_head_block(file, number_of_region(file, parent)),
							 sigfile_head_block(file, number)};
	BlockNumber former[2] = {InvalidBlockNumber, InvalidBlockNumber};
	Buffer heads[2];
	ChainSize sizes[2];
	int64 pages;
	GenericXLogState *xlog;
	MetaChange change;

	if (blocks[0] == blocks[1])
		report_corruption(index, blocks[0], "two buckets share the page");
	for (int half = 0; half < 2; half++)
	{
		heads[half] = lock_exactly(file, blocks[half], key_region_half(parent, half));
		sizes[half] = chain_measure(index, format, heads[half]);
	}

	xlog = GenericXLogStart(index);
	if (sizes[1].entries == 0)
	{
		/* Copying a long chain of equal rows would gain nothing. */
		*(KeyRegion *) bucket_label(GenericXLogRegisterBuffer(xlog, heads[0], 0)) = parent;
		pages = sizes[0].pages;
	}
	else
	{
		chain_writer_begin(writer, index, format, heads[0]);
		chain_writer_add_bucket(writer, heads[0]);
		chain_writer_add_bucket(writer, heads[1]);
		former[0] = install(writer, xlog, heads[0], parent);
		pages = chain_pages_for(format, writer->entries);
	}
	former[1] = page_trailer(BufferGetPage(heads[1]))->next;
	page_register_new(xlog, heads[1], PAGE_FREE);

	/* The directory keeps its stale slot, which no reader trusts. */
	change = change_meta(index, xlog);
	Assert(change.meta->generation == file->meta.generation);
	change.meta->buckets--;
	change.meta->generation++;
	change.meta->overflow_pages += pages - sizes[0].pages - sizes[1].pages + 1;
	finish_change(change);

	UnlockReleaseBuffer(heads[1]);
	UnlockReleaseBuffer(heads[0]);
	chain_free(index, former[0]);
	chain_free(index, former[1]);
	sigfile_refresh(file);
}

/* Compact every bucket, and store the true counts. */
static void
recount(Sigfile *file)
{
	int64 entries = 0;
	int64 pages = 0;
	MetaChange change;

	for (uint32 number = 0; number < file->meta.buckets; number++)
	{
		ChainSize size;

		compat_vacuum_delay_point();
		size = chain_compact(file->index, file->format,
							 sigfile_lock_key(file, number, BUFFER_LOCK_EXCLUSIVE));
		entries += size.entries;
		pages += size.pages;
	}

	change = change_meta(file->index, GenericXLogStart(file->index));
	change.meta->entries = entries;
	change.meta->overflow_pages = pages - file->meta.buckets;
	finish_change(change);
	sigfile_refresh(file);
}

/* Make the splits that inserts have left undone. */
static void
expand(Sigfile *file)
{
	while (needs_split(file, file->meta.entries))
	{
		compat_vacuum_delay_point();
		prepare_split(file);
		split_next(file);
		sigfile_refresh(file);
	}
	set_awaits_vacuum(file, false);
}

/* Merge buckets until the file is full again. */
static void
contract(Sigfile *file)
{
	const SigfileMeta *meta = &file->meta;
	ChainWriter *writer = palloc(sizeof(ChainWriter));

	while (meta->buckets > sigfile_sections(meta) &&
		   !sigfile_is_crowded(file, meta->entries, total_pages(meta), meta->buckets))
	{
		compat_vacuum_delay_point();
		merge_last(file, writer);
	}
	pfree(writer);
}

/* Fit the file to the rows that VACUUM has left.  The structure lock is held. */
void
sigfile_reorganize(Sigfile *file)
{
	const SigfileMeta *meta = &file->meta;

	recount(file);
	if (meta->awaits_vacuum)
		expand(file);
	if (load_percent(file, meta->entries, total_pages(meta)) < meta->fillfactor * CONTRACTION_SHARE)
		contract(file);
}
