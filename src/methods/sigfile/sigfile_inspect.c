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

#include "catalog/index.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "utils/tuplesort.h"

#include "methods/shared/inspect.h"
#include "methods/sigfile/sigfile.h"

/* A copy is compared by as many bits of a hash as fit into an int64 beside its TID. */
#define COPY_HASH_BITS 16

typedef struct BucketCheck
{
	Sigfile *file;
	KeyRegion region;
	EntryVisitor check_entry;
	void *arg;
	Tuplesortstate *copies; /* with substrings, each live entry's TID and hash */

	/* The bits that the outlooks of the bucket's earlier pages deny to the rest */
	uint64 absent[SIGNATURE_MAX_WORDS];
	bool follows_head;
} BucketCheck;

static bool
share_a_bit(const uint64 *a, const uint64 *b, int bytes)
{
	for (int w = 0; w < bytes / (int) sizeof(uint64); w++)
	{
		if ((a[w] & b[w]) != 0)
			return true;
	}
	return false;
}

/* Take in a page's outlook, once its entries have been checked against the earlier ones. */
static void
check_outlook(BucketCheck *check, Page page, BlockNumber block)
{
	const EntryFormat *format = check->file->format;
	const uint64 *absent = bucket_outlook(format, page);

	if (check->follows_head && page_trailer(page)->used < format->capacity &&
		share_a_bit(check->absent, check->absent, format->outlook_size))
		report_corruption(check->file->index, block,
						  "the page takes inserts, but its bucket's head limits their bits");
	check->follows_head = page_is(page, PAGE_BUCKET);
	for (int w = 0; w < format->outlook_size / (int) sizeof(uint64); w++)
		check->absent[w] |= absent[w];
}

static void
note_copy(BucketCheck *check, ItemPointer tid, const uint64 *words)
{
	uint32 hash = hash_bytes((const unsigned char *) words, check->file->format->payload_size);
	uint64 copy =
		(uint64) itemptr_encode(tid) << COPY_HASH_BITS | (hash & low_bits(COPY_HASH_BITS));

	tuplesort_putdatum(check->copies, UInt64GetDatum(copy), false);
}

/*
 * A search takes a row from one substring alone, which it picks by the signature that it
 * finds there.  So copies that differ could make it lose the row, or return it twice.
 */
static void
check_copies_agree(BucketCheck *check)
{
	uint64 previous = 0;
	Datum value;
	bool isnull;

	tuplesort_performsort(check->copies);
	while (compat_tuplesort_getdatum(check->copies, &value, &isnull))
	{
		uint64 copy = DatumGetUInt64(value);
		ItemPointerData tid;

		CHECK_FOR_INTERRUPTS();
		itemptr_decode(&tid, (int64) (copy >> COPY_HASH_BITS));
		if (copy != previous && copy >> COPY_HASH_BITS == previous >> COPY_HASH_BITS)
			ereport(ERROR,
					(errcode(ERRCODE_INDEX_CORRUPTED),
					 errmsg("index \"%s\" is corrupted: the entries of table row (%u,%u) differ",
							RelationGetRelationName(check->file->index),
							ItemPointerGetBlockNumberNoCheck(&tid),
							ItemPointerGetOffsetNumberNoCheck(&tid)),
					 errhint("Please REINDEX it.")));
		previous = copy;
	}
	tuplesort_end(check->copies);
}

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
	uint32 section = check->region.section;
	PGAlignedBlock copy = {0};

	if (file->meta.width == 0 && page_trailer(page)->used > 0)
		report_corruption(file->index, block, "the page has entries, but the index has no width");
	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		uint64 words[SIGNATURE_MAX_WORDS];

		format->fetch(format, area, slot, words);
		if (sigfile_section_of(&file->meta, section, words) != section ||
			!key_region_covers(check->region, section_key(&file->meta, section, words)))
			report_corruption(file->index, block, "entry %d does not belong in bucket %u", slot,
							  bucket_number(&file->meta, section, check->region.address));
		if (share_a_bit(words, check->absent, format->outlook_size))
			report_corruption(file->index, block, "entry %d has a bit that an earlier page denies",
							  slot);
		if (check->copies != NULL && page_slot_is_live(page, slot))
			note_copy(check, &page_tids(page)[slot], words);
		format->store(format, copy.data, slot, words);
	}
	if (memcmp(area, copy.data, (const char *) bucket_outlook(format, page) - area) != 0)
		report_corruption(file->index, block,
						  "the signatures do not match the page's checksum and summary");
	check_outlook(check, page, block);
	return true;
}

static void
check_bucket(BucketCheck *check, uint32 number)
{
	Sigfile *file = check->file;
	Buffer head = sigfile_lock_key(file, number, BUFFER_LOCK_SHARE);
	BlockNumber block = BufferGetBlockNumber(head);
	KeyRegion expected = region_of_number(&file->meta, number, file->meta.buckets);

	check->region = region_of_head(head);
	check->follows_head = false;
	memset(check->absent, 0, file->format->outlook_size);
	chain_walk(file->index, file->format, head, check_page, check);
	if (check->check_entry != NULL)
		chain_walk_entries(file->index, file->format, head, check->check_entry, check->arg);
	UnlockReleaseBuffer(head);

	if (check->region.depth != expected.depth && !sigfile_refresh(file))
		report_corruption(file->index, block, "bucket %u has depth %u instead of %u", number,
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
		uint32 number;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read_in_bulk(file->index, block, BUFFER_LOCK_SHARE, strategy);
		is_head = page_is(BufferGetPage(buffer), PAGE_BUCKET);
		number = bucket_number(&file->meta, region_of_head(buffer).section,
							   region_of_head(buffer).address);
		UnlockReleaseBuffer(buffer);

		if (is_head &&
			(number >= file->meta.buckets || sigfile_head_block(file, number) != block) &&
			!sigfile_refresh(file))
			report_corruption(file->index, block, "the directory does not lead to this bucket");
	}
	FreeAccessStrategy(strategy);
}

/* A search would lose rows if a bit counted twice, or if the classes did not cover every weight. */
static void
check_sections(const Sigfile *file)
{
	const SigfileMeta *meta = &file->meta;
	uint8 taken[SIGNATURE_MAX_WIDTH / BITS_PER_BYTE] = {0};

	for (int substring = 0; substring < meta->sections.substrings; substring++)
	{
		for (int i = 0; i < meta->key_count; i++)
		{
			if (bit_is_set(taken, section_key_bits(meta, substring)[i]))
				report_corruption(file->index, MMIDX_META_BLOCK, "a key bit is used twice");
			bit_set(taken, section_key_bits(meta, substring)[i]);
		}
	}
	for (int i = 0; i < meta->sections.classes; i++)
	{
		if (i == 0 ? meta->sections.lightest[0] != 0
				   : meta->sections.lightest[i] < meta->sections.lightest[i - 1])
			report_corruption(file->index, MMIDX_META_BLOCK, "the weight classes are out of order");
	}
}

/* Unless it is NULL, check_entry gets each live entry, with its page locked. */
void
sigfile_check(Sigfile *file, EntryVisitor check_entry, void *arg)
{
	BucketCheck check = {.file = file, .check_entry = check_entry, .arg = arg};

	check_sections(file);
	if (file->meta.sections.substrings > 1)
		check.copies = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
											 Min(maintenance_work_mem / 4, CHECK_MAX_SORT_KB), NULL,
											 TUPLESORT_NONE);
	sigfile_cache_directory(file);
	for (uint32 number = 0; number < file->meta.buckets; number++)
	{
		CHECK_FOR_INTERRUPTS();
		check_bucket(&check, number);
	}
	check_no_stray_heads(file);
	if (check.copies != NULL)
		check_copies_agree(&check);
}

/* These were chosen from the rows, so they are shown only to a role that may read those. */
static void
describe_keys(StringInfo description, const SigfileMeta *meta, int depth)
{
	for (int i = 1; i < meta->sections.classes; i++)
		appendStringInfo(description, "%s %d", i == 1 ? " divided at" : "",
						 meta->sections.lightest[i]);
	for (int substring = 0; substring < meta->sections.substrings; substring++)
	{
		const char *opening = substring == 0 ? ", key bits" : " /";

		for (int i = 0; i < depth; i++)
			appendStringInfo(description, "%s %d", i == 0 ? opening : "",
							 section_key_bits(meta, substring)[i]);
	}
}

/* The options are those that a REINDEX would use, or NULL if the method has no sections. */
void
sigfile_describe(Sigfile *file, const SigfileOptions *options, IndexStats *stats)
{
	const SigfileMeta *meta = &file->meta;
	int64 entries = stats->entries - stats->null_entries;
	uint32 sections = sigfile_sections(meta);
	StringInfoData description;

	stats->entries = stats->null_entries + entries / meta->sections.substrings;
	stats->depth = meta->key_policy == KEY_FIXED ? meta->key_count : (int32) sigfile_level(meta);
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
						 meta->buckets - sections * pg_prevpower2_32(meta->buckets / sections));
	if (sections > 1)
		appendStringInfo(&description, ", %u %s", sections,
						 meta->sections.classes > 1 ? "weight classes" : "substrings");
	if (stats->may_see_values)
		describe_keys(&description, meta, stats->depth);
	stats->description = description.data;
	stats->advice = sigfile_advise(file, options, stats);
}
