/*-------------------------------------------------------------------------
 *
 * sigfile.c
 *	  The metapage and directory of a signature file, and finding a bucket.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "base/settings.h"
#include "methods/shared/lock_asserts.h"
#include "methods/sigfile/sigfile.h"
#include "types/bitsignature/mismatch.h"

#define DEFAULT_FILLFACTOR 75

StaticAssertDecl(sizeof(MetaHeader) + sizeof(SigfileMeta) <= PAGE_BODY_SIZE,
				 "the metapage must hold the list of directory pages");

const StrategySpec signature_strategies[] = {
	{SIGNATURE_CONTAINS, STRATEGY_TEST},		 {SIGNATURE_CONTAINED, STRATEGY_TEST},
	{SIGNATURE_OVERLAPS, STRATEGY_TEST},		 {SIGNATURE_EQUALS, STRATEGY_TEST},
	{SIGNATURE_HAMMING_BALL, STRATEGY_BALL},	 {SIGNATURE_JACCARD_BALL, STRATEGY_BALL},
	{SIGNATURE_HAMMING_ORDER, STRATEGY_ORDER},	 {SIGNATURE_JACCARD_ORDER, STRATEGY_ORDER},
	{SIGNATURE_BIT_JACCARD_BALL, STRATEGY_BALL}, {SIGNATURE_BIT_JACCARD_ORDER, STRATEGY_ORDER},
};

StaticAssertDecl(lengthof(signature_strategies) == SIGNATURE_STRATEGIES,
				 "the count must match the list");

static int default_fillfactor = DEFAULT_FILLFACTOR;

void
sigfile_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.default_fillfactor",
		"Sets how full, in percent, a new quickfilter or hrgraph index keeps its pages.",
		"A lower value gives more and smaller buckets.", &default_fillfactor, DEFAULT_FILLFACTOR,
		HEAP_MIN_FILLFACTOR, 100, PGC_USERSET, 0, NULL, NULL, NULL);
}

/* A file for sigfile_load() to write.  The options must last until then. */
Sigfile *
sigfile_create(Relation index, FormatMaker make_format, const SigfileOptions *options)
{
	Sigfile *file = palloc0(sizeof(Sigfile));
	SigfileMeta *meta = &file->meta;

	file->index = index;
	file->make_format = make_format;
	file->options = options;
	meta->sections.substrings = (uint16) Max(1, options->substrings);
	meta->sections.classes = (uint16) Max(1, options->weight_classes);
	Assert(meta->sections.substrings == 1 || meta->sections.classes == 1);
	meta->graph = InvalidBlockNumber;
	meta->bucket_capacity = (uint16) options->bucket_capacity;
	meta->fillfactor = (uint8) (options->fillfactor > 0 ? options->fillfactor : default_fillfactor);
	meta->key_policy = options->key_policy;
	meta->max_depth = (uint8) (options->max_depth > 0 ? options->max_depth : SIGFILE_MAX_DEPTH);
	return file;
}

/* Fix the width, and with it the keys and classes that need no data. */
void
sigfile_set_width(SigfileMeta *meta, int width)
{
	SigfileSections *sections = &meta->sections;
	int substring_width = width / sections->substrings;

	Assert(meta->width == 0);
	/* Unlike a bitsignature, a bit string can be empty, or too wide for a file. */
	if (width < 1 || width > SIGNATURE_MAX_WIDTH)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("an indexed bit string must have 1 to %d bits, not %d",
							   SIGNATURE_MAX_WIDTH, width)));
	if (substring_width == 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("a signature of %d bits cannot have %d substrings", width,
							   sections->substrings)));

	meta->width = (uint16) width;
	meta->max_depth = Min(meta->max_depth, substring_width);
	for (int i = 0; i < sections->classes; i++)
		sections->lightest[i] = (uint16) (i * (width + 1) / sections->classes);
	if (meta->key_policy != KEY_AUTO)
	{
		meta->key_count = meta->max_depth;
		for (int substring = 0; substring < sections->substrings; substring++)
		{
			for (int i = 0; i < meta->key_count; i++)
				sigfile_set_key_bit(meta, substring, i,
									width - 1 - substring * substring_width - i);
		}
	}
}

static bool
meta_is_sound(const SigfileMeta *meta)
{
	const SigfileSections *sections = &meta->sections;

	if (sections->substrings > SIGFILE_MAX_SUBSTRINGS || sections->classes > SIGFILE_MAX_CLASSES ||
		Min(sections->substrings, sections->classes) != 1)
		return false;
	if (meta->width > SIGNATURE_MAX_WIDTH || meta->max_depth > SIGFILE_MAX_DEPTH ||
		(meta->width > 0 && meta->max_depth * sections->substrings > meta->width) ||
		meta->key_count > meta->max_depth || meta->buckets < sigfile_sections(meta) ||
		meta->buckets > sigfile_sections(meta) << meta->key_count ||
		meta->directory_pages > DIRECTORY_MAX_PAGES ||
		meta->buckets > meta->directory_pages * DIRECTORY_SLOTS)
		return false;
	for (int substring = 0; substring < sections->substrings; substring++)
	{
		for (int i = 0; i < meta->key_count; i++)
		{
			if (section_key_bits(meta, substring)[i] >= meta->width)
				return false;
		}
	}
	return true;
}

static void
read_meta(Sigfile *file)
{
	Buffer buffer = meta_read(file->index, BUFFER_LOCK_SHARE);
	const SigfileMeta *meta = meta_private(BufferGetPage(buffer));

	memcpy(&file->meta, meta,
		   offsetof(SigfileMeta, directory) +
			   Min(meta->directory_pages, DIRECTORY_MAX_PAGES) * sizeof(BlockNumber));
	if (meta_header(BufferGetPage(buffer))->format_version >= SIGFILE_SECTIONS_VERSION)
		file->meta.sections = meta->sections;
	else
	{
		file->meta.sections.substrings = file->meta.sections.classes = 1;
		file->meta.sections.lightest[0] = 0;
	}
	UnlockReleaseBuffer(buffer);

	if (!meta_is_sound(&file->meta))
		report_corruption(file->index, MMIDX_META_BLOCK, "the metapage's counts are impossible");
}

Sigfile *
sigfile_open(Relation index, FormatMaker make_format)
{
	Sigfile *file = palloc(sizeof(Sigfile));

	file->index = index;
	file->make_format = make_format;
	file->directory_copies = NULL;
	file->options = NULL;
	read_meta(file);
	file->format = make_format(&file->meta);
	return file;
}

/* For an operation that visits many buckets: copy each directory page when first used. */
void
sigfile_cache_directory(Sigfile *file)
{
	file->directory_copies = palloc0(file->meta.directory_pages * sizeof(BlockNumber *));
}

/* Read the metapage again.  Returns whether any bucket has split or merged since. */
bool
sigfile_refresh(Sigfile *file)
{
	uint32 generation = file->meta.generation;
	uint32 directory_pages = file->meta.directory_pages;
	int width = file->meta.width;
	bool changed;

	read_meta(file);
	Assert(width == 0 || file->meta.width == width);
	if (file->meta.width != width)
		file->format = file->make_format(&file->meta);
	changed = file->meta.generation != generation;

	if (file->directory_copies != NULL &&
		(changed || file->meta.directory_pages != directory_pages))
	{
		for (uint32 i = 0; i < directory_pages; i++)
		{
			if (file->directory_copies[i] != NULL)
				pfree(file->directory_copies[i]);
		}
		pfree(file->directory_copies);
		sigfile_cache_directory(file);
	}
	return changed;
}

/* The width that the column's type gives every value, or 0. */
int
sigfile_declared_width(const Sigfile *file)
{
	Form_pg_attribute column = TupleDescAttr(RelationGetDescr(file->index), 0);

	/* The modifier of varbit is only a maximum. */
	if (column->atttypmod <= 0 || column->atttypid == VARBITOID)
		return 0;
	return column->atttypmod;
}

/* The bits of a row or a query, which is a bitsignature or, under mmidx_vector's classes, a bit. */
Signature
sigfile_signature(const Sigfile *file, Datum value)
{
	return signature_of_either(PointerGetDatum(PG_DETOAST_DATUM_PACKED(value)),
							   file->index->rd_opcintype[0] == BITOID);
}

/* Make a payload of a row's signature, which must have the file's width. */
void
sigfile_pad(const Sigfile *file, Signature signature, uint64 *words)
{
	if (signature.width != file->meta.width)
		ereport(ERROR,
				(errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
				 errmsg("index \"%s\" holds signatures of width %d, not %d",
						RelationGetRelationName(file->index), file->meta.width, signature.width),
				 errdetail("An index takes the width of the first signature that it is given.")));
	words[words_for_bits(signature.width) - 1] = 0;
	memcpy(words, signature.bytes, bytes_for_bits(signature.width));
}

/* The section that holds a signature's entry for a substring, which is 0 if there is only one. */
uint32
sigfile_section_of(const SigfileMeta *meta, uint32 substring, const void *signature)
{
	uint32 section = meta->sections.classes - 1;
	int weight;

	if (section == 0)
		return substring;
	weight = bit_kernels()->count(signature, bytes_for_bits(meta->width));
	while (section > 0 && weight < meta->sections.lightest[section])
		section--;
	return section;
}

/* Where the directory says that one of file->meta's buckets is. */
BlockNumber
sigfile_head_block(Sigfile *file, uint32 number)
{
	uint32 page = number / DIRECTORY_SLOTS;
	BlockNumber **copies = file->directory_copies;
	const BlockNumber *blocks;
	BlockNumber block;
	Buffer buffer;

	Assert(number < file->meta.buckets);
	if (copies != NULL && copies[page] != NULL)
		return copies[page][number % DIRECTORY_SLOTS];

	buffer = page_read(file->index, file->meta.directory[page], BUFFER_LOCK_SHARE, PAGE_DIRECTORY);
	blocks = (const BlockNumber *) PageGetContents(BufferGetPage(buffer));
	block = blocks[number % DIRECTORY_SLOTS];
	if (copies != NULL)
	{
		Size size = DIRECTORY_SLOTS * sizeof(BlockNumber);

		copies[page] =
			memcpy(MemoryContextAlloc(GetMemoryChunkContext(copies), size), blocks, size);
	}
	UnlockReleaseBuffer(buffer);
	return block;
}

/*
 * Lock the head of the bucket that holds a key, or else bring the file up to
 * date and return InvalidBuffer.  Only the label is trusted, and only if all
 * the key bits that it depends on are known.
 */
static Buffer
try_bucket(Sigfile *file, uint32 section, uint32 key, int lock_mode)
{
	const SigfileMeta *meta = &file->meta;
	KeyRegion region = region_of_key(section, key, section_buckets(meta, section, meta->buckets));
	uint32 number = bucket_number(meta, section, region.address);
	BlockNumber block = sigfile_head_block(file, number);
	Buffer head;

	/* The block may be stale, and so be a page of any rank in the lock order. */
	Assert(holds_no_buffer_lock());
	head = page_read(file->index, block, lock_mode, PAGE_ANY);
	if (page_is(BufferGetPage(head), PAGE_BUCKET) && region_of_head(head).section == section &&
		region_of_head(head).depth <= meta->key_count &&
		key_region_covers(region_of_head(head), key))
		return head;

	UnlockReleaseBuffer(head);
	CHECK_FOR_INTERRUPTS();
	if (!sigfile_refresh(file))
		report_corruption(file->index, block, "the page is not the head of bucket %u", number);
	return InvalidBuffer;
}

/*
 * Lock the head of the bucket that holds a key, which is given as a bucket_number().
 * Unknown key bits count as zero.  The caller holds no buffer lock, and must expect
 * file->meta to change.
 */
Buffer
sigfile_lock_key(Sigfile *file, uint32 number, int lock_mode)
{
	uint32 sections = sigfile_sections(&file->meta);
	Buffer head;

	do
		head = try_bucket(file, number % sections, number / sections, lock_mode);
	while (head == InvalidBuffer);
	return head;
}

/* Lock the head of a signature's bucket.  Its key may gain a bit between two tries. */
Buffer
sigfile_lock_signature(Sigfile *file, uint32 substring, const uint64 *words, int lock_mode)
{
	uint32 section = sigfile_section_of(&file->meta, substring, words);
	Buffer head;

	do
		head = try_bucket(file, section, section_key(&file->meta, section, words), lock_mode);
	while (head == InvalidBuffer);
	return head;
}
