/*-------------------------------------------------------------------------
 *
 * quickfilter_filter.c
 *	  Testing a whole page against a scan's probes.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/quickfilter/quickfilter.h"
#include "methods/shared/buffer_hints.h"

/*
 * Unrelated words differ in 32 bits on average.  Comparing only the first columns rules
 * out enough entries if the radius allows fewer bits than this for each.
 */
#define SCREENED_BITS_PER_WORD 28

/* Most entries are beyond the radius after this many words. */
#define PREFETCHED_COLUMNS 16

/* The processor follows a column by itself after this many entries. */
#define PREFETCHED_ENTRIES 224

static bool
is_word_test(const SignatureProbe *probe)
{
	return probe->criterion.strategy == SIGNATURE_CONTAINS ||
		   probe->criterion.strategy == SIGNATURE_CONTAINED ||
		   probe->criterion.strategy == SIGNATURE_EQUALS;
}

/* Strict tests come first.  Those of a folded word read several columns, and come last. */
static int
test_rank(const WordTest *test, const ColumnFormat *format)
{
	return pg_popcount64(test->mask) - (format->folded && test->word < BITS_FOLDS ? 64 : 0);
}

static int
compare_tests(const void *a, const void *b, void *format)
{
	return test_rank(b, format) - test_rank(a, format);
}

static void
add_word_tests(PageFilter *filter, const SignatureProbe *probe)
{
	for (int w = 0; w < filter->format->word_count; w++)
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

/* The filter keeps the probes, whose radii may shrink between pages. */
void
page_filter_init(PageFilter *filter, const Sigfile *file, SignatureProbe *probes, int count)
{
	const ColumnFormat *format = (const ColumnFormat *) file->format;

	filter->format = format;
	filter->probes = probes;
	filter->probe_count = count;
	filter->tests = palloc(sizeof(WordTest) * count * format->word_count);
	filter->test_count = 0;
	filter->leading_words = palloc(sizeof(*filter->leading_words) * count);

	for (int i = 0; i < count; i++)
	{
		const uint64_t *words = (const uint64_t *) probes[i].words;

		if (is_word_test(&probes[i]))
			add_word_tests(filter, &probes[i]);
		for (int w = 0; w < Min(format->word_count, BITS_FOLDS); w++)
			filter->leading_words[i][w] =
				format->folded ? bits_fold(words, format->word_count, w) : words[w];
	}
	qsort_arg(filter->tests, filter->test_count, sizeof(WordTest), compare_tests,
			  unconstify(ColumnFormat *, format));
	filter->first_column = filter->test_count > 0 ? filter->tests[0].word : 0;
	filter->columns_needed = 1;
}

/* Whether the bucket has pages after this locked one, and its outlook lets them match. */
bool
page_filter_wants_rest(const PageFilter *filter, Page page)
{
	const uint64 *absent = bucket_outlook(&filter->format->entry, page);

	if (page_trailer(page)->next == InvalidBlockNumber)
		return false;
	for (int t = 0; filter->format->entry.outlook_size > 0 && t < filter->test_count; t++)
	{
		if ((filter->tests[t].bits & absent[filter->tests[t].word]) != 0)
			return false;
	}
	return true;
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

/* For a distance, the folds rule out far more than the union and intersection, as quickly. */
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

		if (!is_word_test(probe) && !filter->format->folded)
			bound = (Mismatch){bit_kernels()->mismatch(any, query, size).missing,
							   bit_kernels()->mismatch(every, query, size).extra};
		bound = mismatch_with_weights(bound, probe->criterion.weight, header->lightest,
									  header->heaviest);
		if (!criterion_admits(&probe->criterion, bound))
			return false;
	}
	return true;
}

/*
 * The most bits in which the first columns of a match on this page can differ from the probe's
 * leading words; or -1 if comparing them would rule out too few entries to pay.
 */
static int
screening_radius(const ColumnFormat *format, const ColumnHeader *header,
				 const SignatureProbe *probe, MismatchBudget budget)
{
	int heaviest = format->summarized ? header->heaviest : format->word_count * 64;
	int radius = budget_reach(budget, heaviest - probe->criterion.weight);

	if ((format->word_count > BITS_FOLDS && !format->folded) ||
		radius >= SCREENED_BITS_PER_WORD * Min(format->word_count, BITS_FOLDS))
		return -1;
	return radius;
}

/* Test a probe that is no word test.  The kernel's budget may let a few too many through. */
static bool
apply_probe(PageFilter *filter, const ColumnHeader *header, const BitColumns *columns, int number)
{
	const SignatureProbe *probe = &filter->probes[number];
	MismatchBudget budget = criterion_budget(&probe->criterion);
	int radius = screening_radius(filter->format, header, probe, budget);

	if (filter->test_count == 0)
		filter->columns_needed =
			Min(columns->word_count, radius >= 0 ? BITS_FOLDS : PREFETCHED_COLUMNS);
	if (radius >= 0 &&
		!bit_kernels()->filter_near(columns, (const uint64_t *) filter->leading_words[number],
									radius, filter->passing))
		return false;
	if (!bit_kernels()->filter_budget(columns, (const uint64_t *) probe->words, budget,
									  filter->passing, filter->mismatches))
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

/* A group of words fills a cache line. */
static inline void
prefetch_words(const void *first, int count)
{
	for (int i = 0; i < count; i += BITS_GROUP)
		__builtin_prefetch((const uint64 *) first + i);
}

/*
 * Start loading what the filter will probably read of a page.  A scan seldom finds a page
 * in the processor's cache, and asking for it early overlaps the waits.
 */
void
page_filter_prefetch(const PageFilter *filter, Relation index, BlockNumber block)
{
	const ColumnFormat *format = filter->format;
	int capacity = format->entry.capacity;
	Page page = unconstify(char *, hinted_prefetch(index, block, 0, 0));
	const ColumnHeader *header;
	bool has_tests = filter->test_count > 0;

	if (page == NULL)
		return;
	header = (const ColumnHeader *) bucket_area(&format->entry, page);
	prefetch_words(header, has_tests || !format->folded ? columns_start(format) + BITS_GROUP : 1);
	if (has_tests)
		prefetch_words(bucket_outlook(&format->entry, page),
					   format->entry.outlook_size / (int) sizeof(uint64));
	prefetch_words(header->words + columns_start(format) + (Size) filter->first_column * capacity,
				   filter->columns_needed * Min(capacity, PREFETCHED_ENTRIES));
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
						  (used + BITS_GROUP - 1) / BITS_GROUP, format->folded};
	bool admitted = used > 0 && (!format->summarized || summary_admits(filter, header));

	counters->pages_read++;
	if (filter->test_count > 0)
		filter->columns_needed = admitted;
	if (!admitted)
		return false;
	counters->entries_examined += page_trailer(page)->live;

	filter->groups = columns.groups;
	memset(filter->passing, 0xFF, columns.groups);
	filter->passing[columns.groups - 1] >>= columns.groups * BITS_GROUP - used;

	if (filter->test_count > 0)
	{
		prefetch_words(columns.words + (Size) filter->first_column * columns.stride, used);
		if (!bit_kernels()->filter_words(&columns, filter->tests, filter->test_count,
										 filter->passing))
			return false;
	}
	for (int i = 0; i < filter->probe_count; i++)
	{
		if (!is_word_test(&filter->probes[i]) && !apply_probe(filter, header, &columns, i))
			return false;
	}
	return true;
}
