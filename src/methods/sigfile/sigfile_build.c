/*-------------------------------------------------------------------------
 *
 * sigfile_build.c
 *	  Bulk loading of a signature file.
 *
 * Entries are sorted by section and reversed key, which keeps each bucket together
 * however many there are.  So the number of buckets can wait until every row is counted.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "methods/shared/entry_sort.h"
#include "methods/sigfile/key_bits.h"
#include "methods/sigfile/sigfile.h"

/* Rows are counted this many levels deeper than their estimated number needs. */
#define SPARE_LEVELS 2

/* They are counted at least this deep, in case the sample missed most of them. */
#define MIN_COUNT_DEPTH 8

/* The first look at a column of no declared width wants this many rows. */
#define WIDTH_SAMPLE_ROWS 64

/*
 * The sort costs far more per record than per byte.  So entries that are counted
 * together are sorted in batches of up to this many.
 */
#define MAX_BATCH 16

/* The key bits that lie in one byte of a signature, for each value of that byte. */
typedef struct KeyByte
{
	int offset;
	uint32 bits[PG_UINT8_MAX + 1];
} KeyByte;

/* Gives a key in one step for each byte that has some of its bits. */
typedef struct KeyTable
{
	int count;
	KeyByte bytes[SIGFILE_MAX_DEPTH];
} KeyTable;

typedef struct Loader
{
	Sigfile *file;
	IndexBuild *build;
	KeyCallback note_key;
	void *arg;
	MemoryContext context;

	SignatureSample *sample;
	EntrySort *sort;
	uint32 count_depth;
	KeyTable *keys; /* one for each substring */
	int64 *counts;	/* see entries_in() */
	int entry_size; /* of a TID and a payload */
	int batch_size;
	char *batches; /* each region's unfinished batch, or a single one if batch_size is 1 */
	int64 written;
	BlockNumber *heads;
	ChainWriter writer;
} Loader;

/* The counter of a region's entries.  The region is no deeper than count_depth. */
static int64 *
entries_in(const Loader *loader, KeyRegion region)
{
	return &loader->counts[(region.section << (loader->count_depth + 1)) + (1U << region.depth) +
						   region.address];
}

static void
note_width(void *arg, Datum value, ItemPointer tid)
{
	Sigfile *file = arg;

	if (file->meta.width == 0)
		sigfile_set_width(&file->meta, sigfile_signature(file, value).width);
}

static void
sample_row(void *arg, Datum value, ItemPointer tid)
{
	Loader *loader = arg;
	uint64 words[SIGNATURE_MAX_WORDS];

	sigfile_pad(loader->file, sigfile_signature(loader->file, value), words);
	signature_sample_add(loader->sample, words);
}

/* The batches get a quarter of the memory, and each must fit a page. */
static void
plan_batches(Loader *loader)
{
	Size memory = Min((Size) maintenance_work_mem * 1024 / 4, MaxAllocSize);
	Size regions = (Size) sigfile_sections(&loader->file->meta) << loader->count_depth;
	Size room = Min(memory / regions, PAGE_BODY_SIZE - 1);

	loader->entry_size = (int) sizeof(ItemPointerData) + loader->file->format->payload_size;
	loader->batch_size = Max(1, Min(MAX_BATCH, (int) room / loader->entry_size));
	loader->batches = palloc((Size) loader->entry_size * loader->batch_size *
							 (loader->batch_size > 1 ? regions : 1));
}

static char *
batch_of(const Loader *loader, KeyRegion region)
{
	Size number = bucket_number(&loader->file->meta, region.section, region.address);

	return loader->batches +
		   (loader->batch_size > 1 ? number * loader->batch_size * loader->entry_size : 0);
}

/* The sort key orders the batches, and its low bits say how many entries each has. */
static void
sort_batch(Loader *loader, KeyRegion region, int count)
{
	char *batch = batch_of(loader, region);
	int64 rank = region.section << region.depth | key_reversed(region.address, (int) region.depth);
	int64 key = rank * MAX_BATCH + count - 1;

	entry_sort_add(loader->sort, key, (ItemPointer) batch, batch + sizeof(ItemPointerData),
				   (Size) count * loader->entry_size - sizeof(ItemPointerData));
}

static void
add_to_batch(Loader *loader, uint32 section, uint32 key, ItemPointer tid, const uint64 *words)
{
	KeyRegion region = {key & low_bits(loader->count_depth), loader->count_depth, section};
	int place = (int) ((*entries_in(loader, region))++ % loader->batch_size);
	char *entry = batch_of(loader, region) + (Size) place * loader->entry_size;

	memcpy(entry, tid, sizeof(ItemPointerData));
	memcpy(entry + sizeof(ItemPointerData), words, loader->file->format->payload_size);
	if (place + 1 == loader->batch_size)
		sort_batch(loader, region, loader->batch_size);
}

static void
sort_unfinished_batches(Loader *loader)
{
	uint32 sections = sigfile_sections(&loader->file->meta);

	for (uint32 number = 0; number < sections << loader->count_depth; number++)
	{
		KeyRegion region = {number / sections, loader->count_depth, number % sections};
		int count = (int) (*entries_in(loader, region) % loader->batch_size);

		if (count > 0)
			sort_batch(loader, region, count);
	}
	pfree(loader->batches);
}

/* Add the sort's next batch to the bucket being written, and count its entries. */
static int
write_batch(Loader *loader)
{
	SortedEntry batch;
	int count;

	if (!entry_sort_next(loader->sort, &batch))
		elog(ERROR, "the sort returned too few signatures");
	count = (int) (batch.key % MAX_BATCH) + 1;
	for (int i = 0; i < count; i++)
	{
		const char *payload = batch.payload + (Size) i * loader->entry_size;
		uint64 words[SIGNATURE_MAX_WORDS];

		if (i > 0)
			memcpy(&batch.tid, payload - sizeof(ItemPointerData), sizeof(ItemPointerData));
		memcpy(words, payload, loader->file->format->payload_size);
		chain_writer_add(&loader->writer, &batch.tid, words);
	}

	loader->written += count;
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, loader->written);
	return count;
}

static void
fill_key_table(KeyTable *table, const uint16 *positions, int count)
{
	for (int depth = 0; depth < count; depth++)
	{
		int offset = positions[depth] / BITS_PER_BYTE;
		KeyByte *byte = table->bytes;

		while (byte < table->bytes + table->count && byte->offset != offset)
			byte++;
		table->count += byte == table->bytes + table->count;
		byte->offset = offset;
		for (int value = 0; value <= PG_UINT8_MAX; value++)
			byte->bits[value] |=
				(uint32) bit_is_set(&(uint8){value}, positions[depth] % BITS_PER_BYTE) << depth;
	}
}

static inline uint32
look_up_key(const KeyTable *table, const void *signature)
{
	uint32 key = 0;

	for (const KeyByte *byte = table->bytes; byte < table->bytes + table->count; byte++)
		key |= byte->bits[((const uint8 *) signature)[byte->offset]];
	return key;
}

/* Choose the classes and keys, once the width is known.  The counts get a quarter of the memory. */
static void
plan_key(Loader *loader, double rows)
{
	Sigfile *file = loader->file;
	SigfileMeta *meta = &file->meta;
	double buckets;
	uint32 affordable;

	file->format = file->make_format(meta);
	buckets = Max(1, rows * 100 / meta->fillfactor / file->format->capacity);
	weight_classes_choose(loader->sample, meta,
						  weight_classes_wanted(file->options, loader->sample, buckets));
	buckets = Max(1, buckets / meta->sections.classes);

	affordable =
		pg_leftmost_one_pos64((uint64) maintenance_work_mem * 1024 / 4 / sigfile_sections(meta) /
							  (2 * sizeof(int64) + sizeof(BlockNumber)));
	loader->count_depth = Max(MIN_COUNT_DEPTH, (uint32) ceil(log2(buckets)) + SPARE_LEVELS);
	loader->count_depth = Min(loader->count_depth, Min(meta->max_depth, affordable));
	loader->counts = palloc0(sizeof(int64) * sigfile_sections(meta) << (loader->count_depth + 1));

	if (meta->key_policy == KEY_AUTO)
		meta->key_count = (uint8) loader->count_depth;
	if (meta->key_policy != KEY_SUFFIX)
		key_bits_choose(loader->sample, meta, meta->key_count);
	signature_sample_free(loader->sample);
	loader->keys = palloc0(sizeof(KeyTable) * meta->sections.substrings);
	for (int substring = 0; substring < meta->sections.substrings; substring++)
		fill_key_table(&loader->keys[substring], section_key_bits(meta, substring),
					   meta->key_count);

	/* The key's depth came from the format's capacity, but hrgraph's format needs the key. */
	file->format = file->make_format(meta);
	plan_batches(loader);
}

static void
scan_row(void *arg, Datum value, ItemPointer tid)
{
	Loader *loader = arg;
	SigfileMeta *meta = &loader->file->meta;
	uint64 words[SIGNATURE_MAX_WORDS];

	if (unlikely(meta->width == 0))
	{
		MemoryContext row_context = MemoryContextSwitchTo(loader->context);

		sigfile_set_width(meta, sigfile_signature(loader->file, value).width);
		loader->sample = signature_sample_create(meta->width);
		plan_key(loader, 0);
		MemoryContextSwitchTo(row_context);
	}

	sigfile_pad(loader->file, sigfile_signature(loader->file, value), words);
	for (int substring = 0; substring < meta->sections.substrings; substring++)
	{
		uint32 section = sigfile_section_of(meta, substring, words);
		uint32 key = look_up_key(&loader->keys[substring], words);

		meta->entries++;
		add_to_batch(loader, section, key, tid, words);
		if (loader->note_key != NULL)
			loader->note_key(loader->arg, key);
	}
}

static int64
pages_in(const Loader *loader, KeyRegion region)
{
	return chain_pages_for(loader->file->format, *entries_in(loader, region));
}

/* Count the entries of a section's shallower regions from those of its deepest. */
static void
sum_counts(Loader *loader, uint32 section)
{
	for (uint32 depth = loader->count_depth; depth-- > 0;)
	{
		for (KeyRegion region = {0, depth, section}; region.address < 1U << depth; region.address++)
			*entries_in(loader, region) = *entries_in(loader, key_region_half(region, 0)) +
										  *entries_in(loader, key_region_half(region, 1));
	}
}

/* Take as many buckets as the fillfactor allows. */
static void
choose_buckets(Loader *loader)
{
	SigfileMeta *meta = &loader->file->meta;
	uint32 sections = sigfile_sections(meta);
	uint32 limit = Min(sections << loader->count_depth, sigfile_max_buckets(meta));
	int64 pages = 0;

	for (uint32 section = 0; section < sections; section++)
	{
		sum_counts(loader, section);
		pages += pages_in(loader, (KeyRegion){0, 0, section});
	}

	meta->buckets = sections;
	meta->overflow_pages = pages - sections;
	for (uint32 buckets = sections + 1; buckets <= limit; buckets++)
	{
		KeyRegion parent = region_of_number(meta, buckets - 1, buckets - 1);

		pages += pages_in(loader, key_region_half(parent, 0)) +
				 pages_in(loader, key_region_half(parent, 1)) - pages_in(loader, parent);
		if (sigfile_is_crowded(loader->file, meta->entries, pages, buckets))
		{
			meta->buckets = buckets;
			meta->overflow_pages = pages - buckets;
		}
	}
}

/* Write a region's buckets, in the order of the sort and of a scan. */
static void
write_region(Loader *loader, KeyRegion region)
{
	const EntryFormat *format = loader->file->format;
	const SigfileMeta *meta = &loader->file->meta;

	if (region_is_split(region, section_buckets(meta, region.section, meta->buckets)))
	{
		write_region(loader, key_region_half(region, 0));
		write_region(loader, key_region_half(region, 1));
		return;
	}

	chain_writer_begin_build(&loader->writer, loader->build, format);
	for (int64 left = *entries_in(loader, region); left > 0;)
		left -= write_batch(loader);
	loader->heads[bucket_number(meta, region.section, region.address)] =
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
	int declared = sigfile_declared_width(loader->file);
	double rows = 0;

	if (declared > 0)
		sigfile_set_width(meta, declared);
	else if (build->heap != NULL)
		build_sample(build, WIDTH_SAMPLE_ROWS, note_width, loader->file);
	if (meta->width == 0)
		return;

	loader->sample = signature_sample_create(meta->width);
	if (build->heap != NULL)
		rows = build_sample(build, signature_sample_limit(meta->width), sample_row, loader);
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
		loader.sort = entry_sort_begin(build, maintenance_work_mem / 2);
		build_scan(build, scan_row, &loader);
		if (meta->width != 0)
			sort_unfinished_batches(&loader);
		entry_sort_perform(loader.sort);
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, meta->entries);
	}
	if (meta->width == 0)
	{
		file->format = file->make_format(meta);
		loader.counts = palloc0(2 * sizeof(int64) * sigfile_sections(meta));
	}

	choose_buckets(&loader);
	loader.heads = palloc(meta->buckets * sizeof(BlockNumber));
	for (uint32 section = 0; section < sigfile_sections(meta); section++)
		write_region(&loader, (KeyRegion){0, 0, section});
	write_directory(&loader);

	/* Drop the key bits that no bucket uses yet.  Later splits will choose from newer rows. */
	if (meta->key_policy == KEY_AUTO)
		meta->key_count = (uint8) sigfile_level(meta);
	if (sigfile_sections(meta) > 1)
		build->format_version = SIGFILE_SECTIONS_VERSION;

	if (loader.sort != NULL)
		entry_sort_end(loader.sort);
	pfree(loader.heads);
	pfree(loader.counts);
}
