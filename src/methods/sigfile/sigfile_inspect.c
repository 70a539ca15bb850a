/*-------------------------------------------------------------------------
 *
 * sigfile_inspect.c
 *	  mmidx_check() and mmidx_stats() for a signature file.
 *
 * The structure lock keeps the buckets still, except on a standby.  So a
 * disagreement between pages is a fault only if the generation has not changed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "lib/stringinfo.h"
#include "miscadmin.h"

#include "methods/shared/inspect.h"
#include "methods/sigfile/key_bits.h"
#include "methods/sigfile/sigfile.h"

/* REINDEX is advised when new key bits would make buckets this many times smaller. */
#define WORTHWHILE_GAIN 3

/* Equal rows get a mention when they fill this many pages, and a tenth of the file. */
#define LONG_CHAIN_PAGES 64

typedef struct BucketCheck
{
	Sigfile *file;
	KeyRegion region;
	EntryVisitor check_entry;
	void *arg;
} BucketCheck;

typedef struct BucketSurvey
{
	SignatureSample *sample;
	int64 stride;
	int64 seen;
} BucketSurvey;

/*
 * Storing a page's signatures again must give the same bytes.  That proves
 * whatever the format derives from them: its checksum, summary or node table.
 */
static bool
check_page(void *arg, Page page, BlockNumber block)
{
	BucketCheck *check = arg;
	Sigfile *file = check->file;
	const EntryFormat *format = file->format;
	const char *area = bucket_area(format, page);
	PGAlignedBlock copy = {0};

	if (file->meta.width == 0 && page_trailer(page)->used > 0)
		report_corruption(file->index, block, "the page has entries, but the index has no width");
	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		uint64 words[SIGNATURE_MAX_WORDS];

		format->fetch(format, area, slot, words);
		if (!key_region_covers(check->region, sigfile_key(&file->meta, words)))
			report_corruption(file->index, block, "entry %d does not belong in bucket %u", slot,
							  check->region.address);
		format->store(format, copy.data, slot, words);
	}
	if (memcmp(area, copy.data, (const char *) bucket_label(page) - area) != 0)
		report_corruption(file->index, block,
						  "the signatures do not match the page's checksum and summary");
	return true;
}

static void
check_bucket(BucketCheck *check, uint32 address)
{
	Sigfile *file = check->file;
	Buffer head = sigfile_lock_key(file, address, BUFFER_LOCK_SHARE);
	BlockNumber block = BufferGetBlockNumber(head);
	KeyRegion expected = region_of_key(address, file->meta.buckets);

	check->region = region_of_head(head);
	chain_walk(file->index, file->format, head, check_page, check);
	if (check->check_entry != NULL)
		chain_walk_entries(file->index, file->format, head, check->check_entry, check->arg);
	UnlockReleaseBuffer(head);

	if (check->region.depth != expected.depth && !sigfile_refresh(file))
		report_corruption(file->index, block, "bucket %u has depth %u instead of %u", address,
						  check->region.depth, expected.depth);
}

/* No scan would find the rows of a head that the directory does not lead to. */
static void
check_no_stray_heads(Sigfile *file)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(file->index);
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);

	for (BlockNumber block = 0; block < blocks; block++)
	{
		Buffer buffer;
		bool is_head;
		uint32 address;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read_in_bulk(file->index, block, BUFFER_LOCK_SHARE, strategy);
		is_head = page_is(BufferGetPage(buffer), PAGE_BUCKET);
		address = region_of_head(buffer).address;
		UnlockReleaseBuffer(buffer);

		if (is_head &&
			(address >= file->meta.buckets || sigfile_head_block(file, address) != block) &&
			!sigfile_refresh(file))
			report_corruption(file->index, block, "the directory does not lead to this bucket");
	}
	FreeAccessStrategy(strategy);
}

/* Unless it is NULL, check_entry gets each live entry, with its page locked. */
void
sigfile_check(Sigfile *file, EntryVisitor check_entry, void *arg)
{
	BucketCheck check = {.file = file, .check_entry = check_entry, .arg = arg};

	sigfile_cache_directory(file);
	for (uint32 address = 0; address < file->meta.buckets; address++)
	{
		CHECK_FOR_INTERRUPTS();
		check_bucket(&check, address);
	}
	check_no_stray_heads(file);
}

static void
survey_entry(void *arg, ItemPointer tid, const void *payload)
{
	BucketSurvey *survey = arg;

	if (survey->seen++ % survey->stride == 0)
		signature_sample_add(survey->sample, payload);
}

/* Sample the entries evenly, and return the most that one bucket holds. */
static int64
survey_buckets(Sigfile *file, BucketSurvey *survey)
{
	int64 largest = 0;

	for (uint32 address = 0; address < file->meta.buckets; address++)
	{
		int64 before = survey->seen;
		Buffer head;

		CHECK_FOR_INTERRUPTS();
		head = sigfile_lock_key(file, address, BUFFER_LOCK_SHARE);
		chain_walk_entries(file->index, file->format, head, survey_entry, survey);
		UnlockReleaseBuffer(head);
		largest = Max(largest, survey->seen - before);
	}
	return largest;
}

/* Compare the first "depth" key bits with those that a build would choose today. */
static const char *
advise(Sigfile *file, int64 entries, int depth)
{
	const SigfileMeta *meta = &file->meta;
	BucketSurvey survey = {signature_sample_create(meta->width),
						   entries / signature_sample_limit(meta->width) + 1, 0};
	int64 largest = survey_buckets(file, &survey);
	uint16 fresh_bits[SIGFILE_MAX_DEPTH];
	double gain;

	key_bits_choose(survey.sample, fresh_bits, depth);
	gain = signature_sample_crowding(survey.sample, meta->key_bits, depth) /
		   Max(1, signature_sample_crowding(survey.sample, fresh_bits, depth));
	signature_sample_free(survey.sample);

	if (meta->awaits_vacuum)
		return "The next bucket to split is a long chain; the index grows no buckets until VACUUM "
			   "has split it.";
	if (gain >= WORTHWHILE_GAIN)
		return psprintf("Other bits would spread the rows %.0f times better; %s would choose them.",
						gain,
						meta->key_policy == KEY_SUFFIX ? "key_bits = auto and REINDEX" : "REINDEX");
	if (largest >= (int64) LONG_CHAIN_PAGES * file->format->capacity && largest >= entries / 10)
		return psprintf(
			"One bucket holds %.0f%% of the rows; if they are all alike, a partial index "
			"could leave them out.",
			100.0 * (double) largest / (double) Max(entries, largest));
	return NULL;
}

void
sigfile_describe(Sigfile *file, IndexStats *stats)
{
	const SigfileMeta *meta = &file->meta;
	int64 entries = stats->entries - stats->null_entries;
	StringInfoData description;

	stats->depth =
		meta->key_policy == KEY_FIXED ? meta->key_count : (int32) level_of(meta->buckets);
	if (meta->width == 0)
	{
		stats->description = "no width yet";
		return;
	}
	stats->load = (double) entries / ((double) Max(1, stats->buckets + stats->overflow_pages) *
									  file->format->capacity);

	initStringInfo(&description);
	appendStringInfo(&description, "width %d, %d entries a page, fillfactor %d", meta->width,
					 file->format->capacity, meta->fillfactor);
	if (meta->key_policy != KEY_FIXED)
		appendStringInfo(&description, ", split pointer %u",
						 meta->buckets - pg_prevpower2_32(meta->buckets));

	/* The key bits are those in which the rows differ most. */
	for (int i = 0; stats->may_see_values && i < stats->depth; i++)
		appendStringInfo(&description, "%s %d", i == 0 ? ", key bits" : "", meta->key_bits[i]);
	stats->description = description.data;

	sigfile_cache_directory(file);
	stats->advice = advise(file, entries, stats->depth);
}
