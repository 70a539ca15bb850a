/*-------------------------------------------------------------------------
 *
 * flat_inspect.c
 *	  What mmidx_check(), mmidx_stats() and mmidx_buckets() ask of a flat index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"

#include "methods/hbi/hbi.h"
#include "methods/hbi/tiered.h"
#include "methods/shared/slot_list.h"

/* A table has outgrown its model at this many rows, and this many times the rows that it had. */
#define OUTGROWN_ROWS 5000
#define OUTGROWN_FACTOR 5

/* Gets each page of the coded list, locked. */
typedef void (*SlotPageVisitor)(void *arg, Page page, BlockNumber block);

typedef struct HbiChecker
{
	Relation index;
	const HbiCodec *codec;
	BlockNumber blocks;
	bits8 *linked; /* a bit for each block that is some page's fine page */
	char *coarse;
	char *fine;
} HbiChecker;

typedef struct PageLister
{
	BucketReporter report;
	void *arg;
} PageLister;

/* Copy the codec, since a catalog read or a lock may free the cached one.  NULL without a model. */
static HbiCodec *
read_codec(Relation index)
{
	FilterModel *model = flat_read_model(index);

	return model != NULL ? flat_make_codec(index, model, CurrentMemoryContext) : NULL;
}

static void
visit_slot_pages(Relation index, const HbiCodec *codec, SlotPageVisitor visit, void *arg)
{
	ListRoot root = list_root(index, HBI_CODED_LIST);
	BlockNumber block = root.first;

	for (uint32 i = 0; codec != NULL && i < root.pages; i++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = hbi_read_slots(index, &codec->format, block);
		visit(arg, BufferGetPage(buffer), block);
		block = page_trailer(BufferGetPage(buffer))->next;
		UnlockReleaseBuffer(buffer);
	}
}

static void
check_links(HbiChecker *checker, Page page, BlockNumber block)
{
	const HbiPageFormat *format = &checker->codec->format;

	for (int i = 0; i < format->fine_pages; i++)
	{
		BlockNumber link = hbi_fine_links(format, page)[i];
		bool in_use = i * PAGE_BODY_SIZE < page_trailer(page)->used * format->fine_size;

		if (in_use != (link != MMIDX_META_BLOCK) || link == block ||
			(link >= checker->blocks && link >= RelationGetNumberOfBlocks(checker->index)))
			report_corruption(checker->index, block, "the link to fine page %d is wrong", i);
		if (!in_use || link >= checker->blocks)
			continue;
		if (checker->linked[link / BITS_PER_BYTE] & (1 << (link % BITS_PER_BYTE)))
			report_corruption(checker->index, block, "fine page %u is linked twice", link);
		checker->linked[link / BITS_PER_BYTE] |= 1 << (link % BITS_PER_BYTE);
	}
}

static void
check_slot_page(void *arg, Page page, BlockNumber block)
{
	HbiChecker *checker = arg;
	const HbiCodec *codec = checker->codec;
	const HbiPageFormat *format = &codec->format;

	check_links(checker, page, block);
	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (!page_slot_is_live(page, slot))
			continue;
		hbi_read_fine(checker->index, format, page, slot, checker->fine);
		filter_fetch(&format->shape, page + format->codes_offset, format->capacity, slot,
					 checker->coarse);
		if (codec->filter->verify != NULL &&
			!codec->filter->verify(codec->model, checker->coarse, checker->fine))
			report_corruption(checker->index, block, "the codes of slot %d contradict themselves",
							  slot);
		if (format->lengths_offset != 0 && !(hbi_squared_lengths(format, page)[slot] >= 0))
			report_corruption(checker->index, block, "the length in slot %d is impossible", slot);
	}
}

void
flat_check(Relation index)
{
	HbiChecker checker = {index, read_codec(index), RelationGetNumberOfBlocks(index)};

	if (checker.codec == NULL)
		return;
	checker.linked = palloc0(checker.blocks / BITS_PER_BYTE + 1);
	checker.coarse = palloc(code_shape_bytes(&checker.codec->format.shape));
	checker.fine = palloc(checker.codec->format.fine_size);
	visit_slot_pages(index, checker.codec, check_slot_page, &checker);
}

static char *
describe_model(const FilterModel *model)
{
	const char *fine = model->flags & TIERED_FINE ? ", then 8 bits a value" : "";
	const char *coded = model->coded_dims < model->dims
							? psprintf("the first %d of %d", model->coded_dims, model->dims)
							: psprintf("%d", model->dims);

	if (model->kind == FILTER_BITMAP)
		return psprintf("bitmap: %d bitmaps of %s dimensions", model->bits / 2, coded);
	if (model->kind == FILTER_VA)
		return psprintf("va: %d bits for each of %s dimensions", model->bits, coded);
	if (model->flags & TIERED_PROJECTED)
		return psprintf("tiered: %d principal components of %d dimensions%s", model->coded_dims - 1,
						model->dims, fine);
	return psprintf("tiered: %d bits for each of %s dimensions%s", model->bits, coded, fine);
}

static void
count_entries(void *arg, Page page, BlockNumber block)
{
	*(int64 *) arg += page_trailer(page)->live;
}

void
flat_describe(Relation index, IndexStats *stats)
{
	const HbiCodec *codec = read_codec(index);
	int64 coded = 0;
	HbiMeta meta;

	if (codec == NULL)
	{
		stats->description = "no vectors yet";
		return;
	}
	meta_copy(index, &meta, sizeof(meta));
	visit_slot_pages(index, codec, count_entries, &coded);

	stats->buckets = list_root(index, HBI_CODED_LIST).pages;
	stats->load = (float8) coded / (float8) Max(1, stats->buckets * codec->format.capacity);
	stats->depth = codec->format.fine_size > 0 ? 2 : 1;
	stats->description = describe_model(codec->model);

	if (coded >= OUTGROWN_ROWS && (float8) coded > OUTGROWN_FACTOR * meta.trained_rows)
		stats->advice = "Most rows came after the codes were chosen; REINDEX would fit the codes "
						"to them, which can make scans several times faster.";
	else if (stats->load < 0.5 && stats->buckets >= 16)
		stats->advice = "Most slots are empty; unless new rows will fill them, REINDEX would make "
						"scans faster.";
}

static void
list_page(void *arg, Page page, BlockNumber block)
{
	PageLister *lister = arg;

	lister->report(lister->arg, block, NULL, page_trailer(page)->live);
}

/* The nearest thing to a bucket is a page of coded entries. */
void
flat_list_pages(Relation index, BucketReporter report, void *arg)
{
	PageLister lister = {report, arg};

	visit_slot_pages(index, read_codec(index), list_page, &lister);
}
