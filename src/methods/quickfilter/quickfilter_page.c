/*-------------------------------------------------------------------------
 *
 * quickfilter_page.c
 *	  Signatures stored by columns of words, and tests of a whole page.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/quickfilter/quickfilter.h"
#include "methods/shared/buffer_hints.h"

/* A summary takes the room and time of two entries, so only a page for this many has one. */
#define MIN_SUMMARIZED 16

/* Most entries are beyond the radius after this many words. */
#define PREFETCHED_COLUMNS 8

/* The processor follows a column by itself after this many entries. */
#define PREFETCHED_ENTRIES 224

StaticAssertDecl(BUCKET_LABEL_SIZE + sizeof(PageTrailer) >= (BITS_GROUP - 1) * sizeof(uint64),
				 "a kernel that reads beyond the last column must stay within the page");

static void
store(const EntryFormat *entry_format, char *area, int slot, const void *payload)
{
	const ColumnFormat *format = (const ColumnFormat *) entry_format;
	ColumnHeader *header = (ColumnHeader *) area;
	const uint64 *words = payload;
	uint64 *cell = header->words + columns_start(format) + slot;
	int count = format->word_count;

	header->checksum = sigfile_checksum(entry_format, header->checksum, words);
	for (int w = 0; w < count; w++, cell += entry_format->capacity)
		*cell = words[w];

	if (format->summarized)
	{
		int weight = bit_kernels()->count(payload, entry_format->payload_size);

		header->lightest = slot == 0 ? weight : Min(header->lightest, weight);
		header->heaviest = Max(header->heaviest, weight);
		for (int w = 0; w < count; w++)
		{
			header->words[w] |= words[w];
			header->words[count + w] = slot == 0 ? words[w] : header->words[count + w] & words[w];
		}
	}
}

static void
fetch(const EntryFormat *entry_format, const char *area, int slot, void *payload)
{
	const ColumnFormat *format = (const ColumnFormat *) entry_format;
	const uint64 *cell = ((const ColumnHeader *) area)->words + columns_start(format) + slot;
	uint64 *words = payload;

	for (int w = 0; w < format->word_count; w++, cell += entry_format->capacity)
		words[w] = *cell;
}

const EntryFormat *
column_format(const SigfileMeta *meta)
{
	ColumnFormat *format = palloc(sizeof(ColumnFormat));
	int word_count = Max(1, words_for_bits(meta->width));
	int size = word_count * (int) sizeof(uint64);
	int reserved = BUCKET_LABEL_SIZE + offsetof(ColumnHeader, words);
	int limit = meta->bucket_capacity > 0 ? meta->bucket_capacity : BLCKSZ;

	format->word_count = word_count;
	format->summarized =
		limit >= MIN_SUMMARIZED && page_capacity(size, reserved + 2 * size) >= MIN_SUMMARIZED;
	reserved += columns_start(format) * (int) sizeof(uint64);
	format->entry = (EntryFormat){Min(limit, page_capacity(size, reserved)), size, store, fetch};
	return &format->entry;
}

static bool
is_word_test(const SignatureProbe *probe)
{
	return probe->criterion.strategy == SIGNATURE_CONTAINS ||
		   probe->criterion.strategy == SIGNATURE_CONTAINED ||
		   probe->criterion.strategy == SIGNATURE_EQUALS;
}

static int
compare_strictness(const void *a, const void *b)
{
	return pg_popcount64(((const WordTest *) b)->mask) -
		   pg_popcount64(((const WordTest *) a)->mask);
}

/* The filter keeps the probes, whose radii may shrink between pages. */
void
page_filter_init(PageFilter *filter, const Sigfile *file, SignatureProbe *probes, int count)
{
	filter->format = (const ColumnFormat *) file->format;
	filter->probes = probes;
	filter->probe_count = count;
	filter->tests = palloc(sizeof(WordTest) * count * filter->format->word_count);
	filter->test_count = 0;
	filter->read_columns = true;

	for (const SignatureProbe *probe = probes; probe < probes + count; probe++)
	{
		for (int w = 0; is_word_test(probe) && w < filter->format->word_count; w++)
		{
			uint64 mask = 0;

			if (probe->criterion.strategy != SIGNATURE_CONTAINED)
				mask |= probe->words[w];
			if (probe->criterion.strategy != SIGNATURE_CONTAINS)
				mask |= ~probe->words[w];
			if (mask != 0)
				filter->tests[filter->test_count++] = (WordTest){mask, probe->words[w] & mask, w};
		}
	}
	qsort(filter->tests, filter->test_count, sizeof(WordTest), compare_strictness);
}

/* Whether some entry has each bit that a test wants set, and some entry lacks each of the others. */
static bool
summary_passes_tests(const PageFilter *filter, const ColumnHeader *header)
{
	const uint64 *any = header->words;
	const uint64 *every = any + filter->format->word_count;

	for (const WordTest *test = filter->tests; test < filter->tests + filter->test_count; test++)
	{
		if ((test->bits & ~any[test->word]) != 0 ||
			(test->mask & ~test->bits & every[test->word]) != 0)
			return false;
	}
	return true;
}

static bool
summary_admits(const PageFilter *filter, const ColumnHeader *header)
{
	int size = filter->format->entry.payload_size;
	const uint8 *any = (const uint8 *) header->words;
	const uint8 *every = any + size;

	if (!summary_passes_tests(filter, header))
		return false;
	for (const SignatureProbe *probe = filter->probes; probe < filter->probes + filter->probe_count;
		 probe++)
	{
		const uint8 *query = (const uint8 *) probe->words;
		Mismatch bound = {0, 0};

		if (!is_word_test(probe))
			bound = (Mismatch){bit_kernels()->mismatch(any, query, size).missing,
							   bit_kernels()->mismatch(every, query, size).extra};
		bound = mismatch_with_weights(bound, probe->criterion.weight, header->lightest,
									  header->heaviest);
		if (!criterion_admits(&probe->criterion, bound))
			return false;
	}
	return true;
}

/* The kernel's budget may let a few too many through. */
static bool
apply_probe(PageFilter *filter, const BitColumns *columns, const SignatureProbe *probe)
{
	if (!bit_kernels()->filter_budget(columns, (const uint64_t *) probe->words,
									  criterion_budget(&probe->criterion), filter->passing,
									  filter->mismatches))
		return false;

	for (int group = 0; group < columns->groups; group++)
	{
		for (uint32 left = filter->passing[group]; left != 0; left &= left - 1)
		{
			int bit = pg_rightmost_one_pos32(left);

			if (!criterion_admits(&probe->criterion, filter->mismatches[group * BITS_GROUP + bit]))
				filter->passing[group] &= ~(1 << bit);
		}
	}
	return true;
}

/*
 * A scan seldom finds a page in the processor's cache.  Asking at once for what
 * it is likely to read overlaps the waits.
 */
static inline void
prefetch_words(const void *first, int count)
{
	for (int i = 0; i < count; i += BITS_GROUP)
		__builtin_prefetch((const uint64 *) first + i);
}

static inline void
prefetch_column(const BitColumns *columns, int word)
{
	prefetch_words(columns->words + (Size) word * columns->stride, columns->groups * BITS_GROUP);
}

/*
 * Start loading what page_filter_run() will read of a page: its summary and, unless that
 * ruled the last page out, the start of the first column to be tested.
 */
void
page_filter_prefetch(const PageFilter *filter, Relation index, BlockNumber block)
{
	const ColumnFormat *format = filter->format;
	int capacity = format->entry.capacity;
	int header = page_payload_offset(capacity);
	int columns =
		header + (int) (offsetof(ColumnHeader, words) + columns_start(format) * sizeof(uint64));
	const char *page = hinted_prefetch(index, block, header, columns);
	int word = filter->test_count > 0 ? filter->tests[0].word : 0;

	if (page != NULL && filter->read_columns)
		prefetch_words((const uint64 *) (page + columns) + (Size) word * capacity,
					   Min(capacity, PREFETCHED_ENTRIES));
}

/*
 * Test a locked page of a bucket.  Unless this returns false, filter->passing
 * marks the slots, live or dead, that meet every probe.
 */
bool
page_filter_run(PageFilter *filter, Page page, ScanCounters *counters)
{
	const ColumnFormat *format = filter->format;
	const ColumnHeader *header = (const ColumnHeader *) bucket_area(&format->entry, page);
	int used = page_trailer(page)->used;
	BitColumns columns = {(const uint64_t *) header->words + columns_start(format),
						  format->entry.capacity, format->word_count,
						  (used + BITS_GROUP - 1) / BITS_GROUP};

	counters->pages_read++;
	filter->read_columns = used > 0 && (!format->summarized || summary_admits(filter, header));
	if (!filter->read_columns)
		return false;
	counters->entries_examined += page_trailer(page)->live;

	/* A distance reads across the columns, a pattern that the processor does not prefetch. */
	if (filter->test_count > 0)
		prefetch_column(&columns, filter->tests[0].word);
	else if (format->word_count > 1)
	{
		for (int word = 0; word < Min(format->word_count, PREFETCHED_COLUMNS); word++)
			prefetch_column(&columns, word);
	}

	filter->groups = columns.groups;
	memset(filter->passing, 0xFF, columns.groups);
	filter->passing[columns.groups - 1] >>= columns.groups * BITS_GROUP - used;

	if (!bit_kernels()->filter_words(&columns, filter->tests, filter->test_count, filter->passing))
		return false;
	for (const SignatureProbe *probe = filter->probes; probe < filter->probes + filter->probe_count;
		 probe++)
	{
		if (!is_word_test(probe) && !apply_probe(filter, &columns, probe))
			return false;
	}
	return true;
}
