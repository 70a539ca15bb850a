/*-------------------------------------------------------------------------
 *
 * quickfilter.h
 *	  The Quick Filter: a signature file that is searched by bucket address.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_QUICKFILTER_H
#define MMIDX_QUICKFILTER_H

#include "methods/sigfile/probe.h"

/* The start of a page's payload area. */
typedef struct ColumnHeader
{
	uint32 checksum;
	uint16 lightest; /* the fewest bits set in an entry, dead ones included */
	uint16 heaviest;

	/* The entries' union and intersection, if the format is summarized; then the columns. */
	uint64 words[FLEXIBLE_ARRAY_MEMBER];
} ColumnHeader;

typedef struct ColumnFormat
{
	EntryFormat entry;
	int word_count;
	bool summarized;
	bool folded; /* see BitColumns */
} ColumnFormat;

/* Word w of the entry in slot s is words[columns_start(format) + w * capacity + s]. */
static inline int
columns_start(const ColumnFormat *format)
{
	return format->summarized ? 2 * format->word_count : 0;
}

#define MAX_PAGE_ENTRIES (BLCKSZ / (sizeof(ItemPointerData) + sizeof(uint64)) + BITS_GROUP)

/* Tests pages against a scan's probes. */
typedef struct PageFilter
{
	const ColumnFormat *format;
	SignatureProbe *probes;
	int probe_count;
	WordTest *tests; /* all that @>, <@ and = demand, the strictest first */
	int test_count;

	/* Each probe's query, as the first columns would hold it */
	uint64 (*leading_words)[BITS_FOLDS];

	/* The next page will probably need the same columns as the last. */
	int first_column;
	int columns_needed;

	/* For the last page: the slots that pass, and how they differ from the last probe */
	int groups;
	uint8 passing[MAX_PAGE_ENTRIES / BITS_GROUP];
	Mismatch mismatches[MAX_PAGE_ENTRIES];
} PageFilter;

/* quickfilter_page.c */
extern const EntryFormat *column_format(const SigfileMeta *meta);

/* quickfilter_filter.c */
extern void page_filter_init(PageFilter *filter, const Sigfile *file, SignatureProbe *probes,
							 int count);
extern void page_filter_prefetch(const PageFilter *filter, Relation index, BlockNumber block);
extern bool page_filter_wants_rest(const PageFilter *filter, Page page);
extern bool page_filter_run(PageFilter *filter, Page page, ScanCounters *counters);

/* quickfilter_scan.c */
extern void quickfilter_start_scan(MethodScan *scan);
extern bool quickfilter_next_batch(MethodScan *scan);
extern bool quickfilter_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance);
extern double quickfilter_passes(double rows, int *last_quota);

#endif /* MMIDX_QUICKFILTER_H */
