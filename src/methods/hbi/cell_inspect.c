/*-------------------------------------------------------------------------
 *
 * cell_inspect.c
 *	  What mmidx_check(), mmidx_stats() and mmidx_buckets() ask of an index of cells.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/cell.h"

/* An inbox is worth mentioning at this many rows, and this share of all. */
#define LARGE_INBOX_ROWS 5000
#define LARGE_INBOX_SHARE 0.25

typedef struct CellChecker
{
	Relation index;
	CellMeta meta;
	const CellCodec *codec;
	BlockNumber blocks;
	bits8 *linked; /* a bit for each block that some cell links to */
} CellChecker;

/* Visit the locked head of every cell.  The caller holds the structure lock. */
void
cell_walk_heads(Relation index, PageVisitor visit, void *arg)
{
	CellMeta meta;
	CellInfo *cells = cell_list_all(index, &meta);

	for (int64 i = 0; i < cell_count(&meta); i++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = cell_try_read(index, &meta, cells[i].head, PAGE_CELL);
		if (!BufferIsValid(buffer))
			cell_report_missing(index, cells[i].head);
		visit(arg, BufferGetPage(buffer), cells[i].head.block);
		UnlockReleaseBuffer(buffer);
	}
	pfree(cells);
}

static void
check_links(CellChecker *checker, const CellLayout *layout, Page head, BlockNumber block)
{
	for (int i = 0; i < layout->link_count; i++)
	{
		BlockNumber link = cell_links(layout, head)[i];

		if (link >= checker->blocks && link >= RelationGetNumberOfBlocks(checker->index))
			report_corruption(checker->index, block, "link %d leads past the end of the index", i);
		if (link == MMIDX_META_BLOCK || link >= checker->blocks)
			continue;
		if (checker->linked[link / BITS_PER_BYTE] & (1 << (link % BITS_PER_BYTE)))
			report_corruption(checker->index, block, "page %u is linked twice", link);
		checker->linked[link / BITS_PER_BYTE] |= 1 << (link % BITS_PER_BYTE);
	}
}

static bool
summary_covers(const CellSummary *summary, const CellSummary *rows)
{
	bool covers = summary->slack >= rows->slack && summary->squared_length >= rows->squared_length;

	for (int j = 0; j < BOX_DIMS; j++)
		covers &= summary->box.low[j] <= rows->box.low[j] &&
				  summary->box.high[j] >= rows->box.high[j] && isfinite(summary->box.centre[j]);
	return covers;
}

static bool
is_in_lane(const CellMeta *meta, PageRef head)
{
	for (int lane = 0; lane < INBOX_LANES; lane++)
	{
		if (meta->lanes[lane] == head.block && head.era == meta->era)
			return true;
	}
	return false;
}

/* "summary" is NULL for a cell of the inbox. */
static void
check_cell(CellChecker *checker, PageRef ref, const CellSummary *summary)
{
	Relation index = checker->index;
	const CellMeta *meta = &checker->meta;
	const CellCoding *coding;
	CellSummary rows = {0};
	PGAlignedBlock head;
	char *records;
	int count;

	CHECK_FOR_INTERRUPTS();
	coding = &checker->codec->codings[cell_coding_of(index, meta, ref)];
	cell_copy_head(index, meta, &coding->layout, ref, head.data);
	if (ref.era > meta->era || (!is_in_lane(meta, ref) && !cell_header(head.data)->sealed &&
								page_trailer(head.data)->used < coding->layout.capacity))
		report_corruption(index, ref.block, "the cell is open to inserts out of turn");
	check_links(checker, &coding->layout, head.data, ref.block);

	records = palloc((Size) coding->layout.capacity * coding->layout.record.size);
	count = cell_read_records(index, meta, &coding->layout, ref, records);
	for (int r = 0; r < count; r++)
	{
		const char *record = records + r * coding->layout.record.size;

		if (!record_verify(coding->model, record))
			report_corruption(index, ref.block,
							  "the codes of table row (%u,%u) contradict themselves",
							  ItemPointerGetBlockNumber(record_tid(record)),
							  ItemPointerGetOffsetNumber(record_tid(record)));
		summary_add(&rows, coding->model, record + coding->layout.record.offsets[0], r);
	}
	if (summary != NULL && count > 0 && !summary_covers(summary, &rows))
		report_corruption(index, ref.block, "the cell's rows lie outside its box in the directory");
	pfree(records);
}

void
cell_check(Relation index)
{
	CellChecker checker = {index, .blocks = RelationGetNumberOfBlocks(index)};
	const CellMeta *meta = &checker.meta;
	CellInfo *inbox;
	int lanes_left = 0;
	ListCell *block;

	checker.codec = cell_read_codec(index, &checker.meta);
	if (checker.codec == NULL)
		return;
	if (meta->era % 2 != 0 || meta->model.first.era >= meta->era)
		report_corruption(index, MMIDX_META_BLOCK, "the era is impossible");
	checker.linked = palloc0(checker.blocks / BITS_PER_BYTE + 1);

	foreach(block, cell_directory_blocks(index, meta))
	{
		CellListing listings[LISTINGS_PER_PAGE];
		int count = cell_copy_listings(index, meta, lfirst_oid(block), listings);

		for (int i = 0; i < count; i++)
			check_cell(&checker, listings[i].head, &listings[i].summary);
	}

	inbox = MemoryContextAllocHuge(CurrentMemoryContext, meta->inbox_cells * sizeof(CellInfo));
	if (!cell_walk_inbox(index, meta, inbox))
		cell_report_missing(index, meta->inbox);
	for (int lane = 0; lane < INBOX_LANES; lane++)
		lanes_left += meta->lanes[lane] != MMIDX_META_BLOCK;
	for (uint32 i = 0; i < meta->inbox_cells; i++)
	{
		check_cell(&checker, inbox[i].head, NULL);
		lanes_left -= is_in_lane(meta, inbox[i].head);
	}
	if (lanes_left != 0)
		report_corruption(index, MMIDX_META_BLOCK, "a lane's cell is not in the inbox");
}

static char *
describe_model(const CellModel *model)
{
	if (!model->fitted)
		return psprintf("cells: not fitted yet; 8 bits for each of %d dimensions", model->dims);
	return psprintf("cells: %d %s of %d dimensions in %d %s, then 8 bits a value",
					model_coded_dims(model), model->rotated ? "principal components" : "values",
					model->dims, model->tier_count, model->tier_count == 1 ? "tier" : "tiers");
}

void
cell_describe(Relation index, IndexStats *stats)
{
	CellMeta meta;
	const CellCodec *codec = cell_read_codec(index, &meta);
	const CellInfo *cells;
	int64 rows = 0;
	int64 inbox_rows = 0;

	if (codec == NULL)
	{
		stats->description = "no vectors yet";
		return;
	}
	cells = cell_list_all(index, &meta);
	for (int64 i = 0; i < cell_count(&meta); i++)
	{
		rows += cells[i].live;
		inbox_rows += i >= meta.listed_cells ? cells[i].live : 0;
	}

	stats->entries += rows;
	stats->buckets = cell_count(&meta);
	stats->load =
		(float8) rows / (float8) Max(1, stats->buckets * codec->codings[0].layout.capacity);
	stats->depth = codec->codings[0].model->tier_count + 1;
	stats->description = describe_model(codec->codings[0].model);
	if (inbox_rows >= LARGE_INBOX_ROWS && (float8) inbox_rows > LARGE_INBOX_SHARE * (float8) rows)
		stats->advice = "Many rows have arrived since the last VACUUM, which would organise them "
						"and make scans faster.";
}

/* A cell is the nearest thing to a bucket. */
void
cell_report_cells(Relation index, BucketReporter report, void *arg)
{
	CellMeta meta;
	const CellInfo *cells = cell_list_all(index, &meta);

	for (int64 i = 0; i < cell_count(&meta); i++)
		report(arg, cells[i].head.block, i < meta.listed_cells ? "organised" : "inbox",
			   cells[i].live);
}
