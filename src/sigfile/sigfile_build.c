/*-------------------------------------------------------------------------
 *
 * sigfile_build.c
 *	  Bulk loading of a signature file.
 *
 * Entries are sorted by reversed key, which keeps each bucket together however
 * many there are.  So the number of buckets can wait until every row is counted.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "sigfile/key_bits.h"
#include "sigfile/sigfile.h"
#include "storage/entry_sort.h"

/* Rows are counted this many levels deeper than their estimated number needs. */
#define SPARE_LEVELS 2

/* And at least this deep, in case the sample missed most of them. */
#define MIN_COUNT_DEPTH 8

/* The first look at a column of no declared width wants this many rows. */
#define WIDTH_SAMPLE_ROWS 64

typedef struct Loader
{
	Sigfile *file;
	IndexBuild *build;
	KeyCallback note_key;
	void *arg;
	MemoryContext context;

	Sample *sample;
	EntrySort *sort;
	uint32 count_depth;
	int64 *counts; /* see entries_in() */
	BlockNumber *heads;
	ChainWriter writer;
} Loader;

/* For a region no deeper than count_depth. */
static int64 *
entries_in(const Loader *loader, Region region)
{
	return &loader->counts[(1U << region.depth) + region.address];
}

static void
note_width(void *arg, Datum value, ItemPointer tid)
{
	SigfileMeta *meta = arg;

	if (meta->width == 0)
		sigfile_set_width(meta, DatumGetSignature(value).width);
}

static void
sample_row(void *arg, Datum value, ItemPointer tid)
{
	Loader *loader = arg;
	uint64 words[SIGNATURE_MAX_WORDS];

	sigfile_pad(loader->file, DatumGetSignature(value), words);
	sample_add(loader->sample, words);
}

/* Choose the key, once the width is known.  The counts get a quarter of the memory. */
static void
plan_key(Loader *loader, double rows)
{
	Sigfile *file = loader->file;
	SigfileMeta *meta = &file->meta;
	double buckets;
	uint32 affordable = pg_leftmost_one_pos64((uint64) maintenance_work_mem * 1024 / 4 /
											  (2 * sizeof(int64) + sizeof(BlockNumber)));

	file->format = file->make_format(meta);
	buckets = Max(1, rows * 100 / meta->fillfactor / file->format->capacity);
	loader->count_depth = Max(MIN_COUNT_DEPTH, (uint32) ceil(log2(buckets)) + SPARE_LEVELS);
	loader->count_depth = Min(loader->count_depth, Min(meta->max_depth, affordable));
	loader->counts = palloc0(sizeof(int64) << (loader->count_depth + 1));

	if (meta->key_policy == KEY_AUTO)
		meta->key_count = (uint8) loader->count_depth;
	if (meta->key_policy != KEY_SUFFIX)
		key_bits_choose(loader->sample, meta->key_bits, meta->key_count);
	sample_free(loader->sample);

	/* A format may depend on the key, as well as the key on its capacity. */
	file->format = file->make_format(meta);
}

static void
scan_row(void *arg, Datum value, ItemPointer tid)
{
	Loader *loader = arg;
	SigfileMeta *meta = &loader->file->meta;
	uint64 words[SIGNATURE_MAX_WORDS];
	uint32 key;

	if (unlikely(meta->width == 0))
	{
		MemoryContext row_context = MemoryContextSwitchTo(loader->context);

		note_width(meta, value, tid);
		loader->sample = sample_create(meta->width);
		plan_key(loader, 0);
		MemoryContextSwitchTo(row_context);
	}

	sigfile_pad(loader->file, DatumGetSignature(value), words);
	key = sigfile_key(meta, words);
	meta->entries++;
	(*entries_in(loader, (Region){key & low_bits(loader->count_depth), loader->count_depth}))++;
	entry_sort_add(loader->sort, key_reversed(key, meta->key_count), tid, words,
				   loader->file->format->payload_size);
	if (loader->note_key != NULL)
		loader->note_key(loader->arg, key);
}

static int64
pages_in(const Loader *loader, Region region)
{
	return chain_pages_for(loader->file->format, *entries_in(loader, region));
}

/* Take as many buckets as the fillfactor allows. */
static void
choose_buckets(Loader *loader)
{
	SigfileMeta *meta = &loader->file->meta;
	uint32 limit = Min(1U << loader->count_depth, sigfile_max_buckets(meta));
	int64 pages;

	for (uint32 depth = loader->count_depth; depth-- > 0;)
	{
		for (Region region = {0, depth}; region.address < 1U << depth; region.address++)
			*entries_in(loader, region) = *entries_in(loader, region_half(region, 0)) +
										  *entries_in(loader, region_half(region, 1));
	}

	pages = pages_in(loader, (Region){0, 0});
	meta->overflow_pages = pages - 1;
	for (uint32 buckets = 2; buckets <= limit; buckets++)
	{
		Region parent = region_of_key(buckets - 1, buckets - 1);

		pages += pages_in(loader, region_half(parent, 0)) +
				 pages_in(loader, region_half(parent, 1)) - pages_in(loader, parent);
		if (sigfile_is_crowded(loader->file, meta->entries, pages, buckets))
		{
			meta->buckets = buckets;
			meta->overflow_pages = pages - buckets;
		}
	}
}

/* Write a region's buckets, in the order of the sort and of a scan. */
static void
write_region(Loader *loader, Region region)
{
	const EntryFormat *format = loader->file->format;

	if (region_is_split(region, loader->file->meta.buckets))
	{
		write_region(loader, region_half(region, 0));
		write_region(loader, region_half(region, 1));
		return;
	}

	chain_writer_begin_build(&loader->writer, loader->build, format);
	for (int64 left = *entries_in(loader, region); left > 0; left--)
	{
		uint64 words[SIGNATURE_MAX_WORDS];
		SortedEntry entry;

		if (!entry_sort_next(loader->sort, &entry))
			elog(ERROR, "the sort returned too few signatures");
		chain_writer_add(&loader->writer, &entry.tid,
						 memcpy(words, entry.payload, format->payload_size));
	}
	loader->heads[region.address] =
		chain_writer_finish_build(&loader->writer, &region, sizeof(region));
}

static void
write_directory(Loader *loader)
{
	SigfileMeta *meta = &loader->file->meta;
	PGAlignedBlock page;

	for (uint32 first = 0; first < meta->buckets; first += DIRECTORY_SLOTS)
	{
		page_init(page.data, PAGE_DIRECTORY);
		memcpy(PageGetContents(page.data), loader->heads + first,
			   Min(DIRECTORY_SLOTS, meta->buckets - first) * sizeof(BlockNumber));
		meta->directory[meta->directory_pages++] = build_append(loader->build, page.data);
	}
}

/* Learn the width and the key from the column's type and a sample. */
static void
study_table(Loader *loader)
{
	IndexBuild *build = loader->build;
	SigfileMeta *meta = &loader->file->meta;
	int32 declared = TupleDescAttr(RelationGetDescr(build->index), 0)->atttypmod;
	double rows = 0;

	if (declared > 0)
		sigfile_set_width(meta, declared);
	else if (build->heap != NULL)
		build_sample(build, WIDTH_SAMPLE_ROWS, note_width, meta);
	if (meta->width == 0)
		return;

	loader->sample = sample_create(meta->width);
	if (build->heap != NULL)
		rows = build_sample(build, sample_limit(meta->width), sample_row, loader);
	plan_key(loader, rows);
}

/*
 * Write the buckets and directory of a file from sigfile_create(), with the
 * table's rows if the build has a table.  Their keys also go to note_key, unless
 * that is NULL.  The caller writes file->meta.
 */
void
sigfile_load(Sigfile *file, IndexBuild *build, KeyCallback note_key, void *arg)
{
	Loader loader = {file, build, note_key, arg, CurrentMemoryContext};
	SigfileMeta *meta = &file->meta;

	study_table(&loader);
	if (build->heap != NULL)
	{
		loader.sort = entry_sort_begin(build, maintenance_work_mem / 4 * 3);
		build_scan(build, scan_row, &loader);
		entry_sort_perform(loader.sort);
	}
	if (meta->width == 0)
	{
		file->format = file->make_format(meta);
		loader.counts = palloc0(2 * sizeof(int64));
	}

	choose_buckets(&loader);
	loader.heads = palloc(meta->buckets * sizeof(BlockNumber));
	write_region(&loader, (Region){0, 0});
	write_directory(&loader);

	/* The bits of deeper levels are better chosen from the rows of their day. */
	if (meta->key_policy == KEY_AUTO)
		meta->key_count = (uint8) level_of(meta->buckets);

	if (loader.sort != NULL)
		entry_sort_end(loader.sort);
	pfree(loader.heads);
	pfree(loader.counts);
}
