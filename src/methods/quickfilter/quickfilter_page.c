/*-------------------------------------------------------------------------
 *
 * quickfilter_page.c
 *	  Signatures stored by columns of words.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/quickfilter/quickfilter.h"

/* A summary takes the room and time of two entries, so only a page for this many has one. */
#define MIN_SUMMARIZED 16

/* Signatures of fewer words than this gain too little from folding. */
#define MIN_FOLDED_WORDS (2 * BITS_FOLDS)

StaticAssertDecl(BUCKET_LABEL_SIZE + sizeof(PageTrailer) >= (BITS_GROUP - 1) * sizeof(uint64),
				 "a kernel that reads beyond the last column must stay within the page");

static void
summarize(const ColumnFormat *format, ColumnHeader *header, int slot, const uint64 *restrict words)
{
	int count = format->word_count;
	int weight = bit_kernels()->count((const uint8 *) words, format->entry.payload_size);
	uint64 *restrict any = header->words;
	uint64 *restrict every = any + count;

	if (slot == 0)
	{
		header->lightest = weight;
		memcpy(every, words, format->entry.payload_size);
	}
	header->lightest = Min(header->lightest, weight);
	header->heaviest = Max(header->heaviest, weight);
	for (int w = 0; w < count; w++)
	{
		any[w] |= words[w];
		every[w] &= words[w];
	}
}

static void
store(const EntryFormat *entry_format, char *area, int slot, const void *payload)
{
	const ColumnFormat *format = (const ColumnFormat *) entry_format;
	ColumnHeader *header = (ColumnHeader *) area;
	const uint64 *words = payload;
	uint64 *cells = header->words + columns_start(format) + slot;
	Size stride = entry_format->capacity;
	int count = format->word_count;

	header->checksum = sigfile_checksum(entry_format, header->checksum, words);
	for (int w = 0; w < count; w++)
		cells[w * stride] = words[w];
	for (int fold = 0; format->folded && fold < BITS_FOLDS; fold++)
		cells[fold * stride] = bits_fold((const uint64_t *) words, count, fold);
	if (format->summarized)
		summarize(format, header, slot, words);
}

static void
fetch(const EntryFormat *entry_format, const char *area, int slot, void *payload)
{
	const ColumnFormat *format = (const ColumnFormat *) entry_format;
	const uint64 *cell = ((const ColumnHeader *) area)->words + columns_start(format) + slot;
	uint64 *words = payload;

	for (int w = 0; w < format->word_count; w++, cell += entry_format->capacity)
		words[w] = *cell;
	for (int fold = 0; format->folded && fold < BITS_FOLDS; fold++)
		words[fold] = bits_fold((const uint64_t *) words, format->word_count, fold);
}

/* A page's outlook has the bits that no entry of a later page in its bucket has. */
static void
make_outlook(const EntryFormat *format, Page next, void *outlook)
{
	const uint64 *any = ((const ColumnHeader *) bucket_area(format, next))->words;
	const uint64 *absent_later = bucket_outlook(format, next);
	bool is_last = page_trailer(next)->next == InvalidBlockNumber;
	uint64 *absent = outlook;

	for (int w = 0; w < ((const ColumnFormat *) format)->word_count; w++)
		absent[w] = ~any[w] & (is_last ? PG_UINT64_MAX : absent_later[w]);
}

/* Folds and outlooks came with weight classes, so no file of format version 1 has them. */
const EntryFormat *
column_format(const SigfileMeta *meta)
{
	ColumnFormat *format = palloc(sizeof(ColumnFormat));
	int word_count = Max(1, words_for_bits(meta->width));
	int size = word_count * (int) sizeof(uint64);
	int reserved = BUCKET_LABEL_SIZE + offsetof(ColumnHeader, words);
	int limit = meta->bucket_capacity > 0 ? meta->bucket_capacity : BLCKSZ;
	bool has_classes = meta->sections.classes > 1;
	int outlook_size;

	format->word_count = word_count;
	format->folded = has_classes && word_count >= MIN_FOLDED_WORDS;
	format->summarized =
		limit >= MIN_SUMMARIZED && page_capacity(size, reserved + 2 * size) >= MIN_SUMMARIZED;
	outlook_size = has_classes && format->summarized ? size : 0;
	reserved += columns_start(format) * (int) sizeof(uint64) + outlook_size;
	format->entry = (EntryFormat){
		.capacity = Min(limit, page_capacity(size, reserved)),
		.payload_size = size,
		.store = store,
		.fetch = fetch,
		.outlook_size = outlook_size,
		.make_outlook = make_outlook,
	};
	return &format->entry;
}
