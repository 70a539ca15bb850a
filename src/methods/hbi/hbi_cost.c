/*-------------------------------------------------------------------------
 *
 * hbi_cost.c
 *	  The work that an hbi scan is expected to do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/hbi/cell.h"
#include "methods/shared/slot_list.h"

/* Measured, in operations: bounding a row, and each byte of its coarse code. */
#define ROW_OPERATIONS 0.1
#define TIERED_BYTE_OPERATIONS 0.002
#define OTHER_BYTE_OPERATIONS 0.04

/* Raising a bound from the fine tier, and from a sketch there. */
#define REFINE_OPERATIONS 30
#define SKETCH_OPERATIONS 30

/* Picking and queueing a row in an ordered scan, and fetching it. */
#define QUEUE_OPERATIONS 60
#define FETCH_OPERATIONS 60

/* In a search for ten, the share of rows that pass a filter whose training could not tell. */
#define TIERED_SURVIVORS 0.005
#define VA_SURVIVORS 0.002
#define BITMAP_SURVIVORS 0.5

/* A vector that stands for a value passes this share of the rows that a point would. */
#define SKETCHED_SURVIVORS 0.3

/* The survivors grow as this power of the rows sought. */
#define SURVIVOR_GROWTH 0.6

/* Measured for cells: each cell's listing, each byte of a tier, and a row's fine entry. */
#define LISTING_OPERATIONS 1.5
#define TIER_BYTE_OPERATIONS 0.003
#define FINE_ENTRY_OPERATIONS 10

/* The price of a page includes waiting for it, which a search of cells hides by prefetching. */
#define PREFETCHED_PAGE_SHARE 0.3

/* A tier is read for whole tiles and whole pages, which hold this many rows for each one wanted. */
#define TILE_ROWS_A_SURVIVOR 4
#define PAGE_ROWS_A_SURVIVOR 12

/* The rows that pass the coarse tier in a search that this many of all rows match. */
static double
expected_survivors(const HbiCodec *codec, double matches, double rows)
{
	const FilterModel *model = codec->model;
	double of_ten = model->survivors > 0		   ? model->survivors
					: model->kind == FILTER_TIERED ? rows * TIERED_SURVIVORS
					: model->kind == FILTER_VA	   ? rows * VA_SURVIVORS
												   : rows * BITMAP_SURVIVORS;

	if (codec->sketch != NULL)
		return Max(matches, rows * SKETCHED_SURVIVORS * share_passing_summary(matches / rows));
	return Min(rows, matches + of_ten * pow(Max(1, matches / 10), SURVIVOR_GROWTH));
}

static IndexWork
search_work(const HbiCodec *codec, const IndexPath *path, double pages, double matches)
{
	const HbiPageFormat *format = &codec->format;
	double rows = Max(1, path->indexinfo->tuples);
	int probes = list_length(path->indexclauses) + list_length(path->indexorderbys);
	double survivors = expected_survivors(codec, Min(rows, matches), rows);
	double byte_operations =
		codec->model->kind == FILTER_TIERED ? TIERED_BYTE_OPERATIONS : OTHER_BYTE_OPERATIONS;
	IndexWork work = {
		.sequential_pages = pages,
		.operations =
			rows * probes * (ROW_OPERATIONS + byte_operations * code_shape_bytes(&format->shape)),
		.rechecks = format->fine_size > 0 ? matches : survivors,
	};

	if (format->fine_size > 0)
	{
		/* However many rows are refined, each fine page comes from disk once. */
		work.sequential_pages += Min(survivors, pages * format->fine_pages);
		work.operations += survivors * REFINE_OPERATIONS;
	}
	if (codec->sketch != NULL)
		work.operations += survivors * SKETCH_OPERATIONS + matches * SKETCHED_MATCH_OPERATIONS;
	if (path->indexorderbys != NIL)
		work.operations += survivors * QUEUE_OPERATIONS + work.rechecks * FETCH_OPERATIONS;
	return work;
}

/* The work of one pass over the cells, in a search that this many rows match. */
static IndexWork
cell_search_work(const CellCoding *coding, const CellMeta *meta, const IndexPath *path,
				 double matches)
{
	const CellLayout *layout = &coding->layout;
	double rows = Max(1, path->indexinfo->tuples);
	double cells = (double) cell_count(meta);
	int probes = list_length(path->indexclauses) + list_length(path->indexorderbys);
	double growth = pow(Max(1, matches) / 10, SURVIVOR_GROWTH);
	double share = 1;
	double pages = 0;
	double bytes = 0;

	matches = Min(rows, matches);
	for (int tier = 0; tier < layout->record.tier_count; tier++)
	{
		double pages_each =
			tier == 0 ? 1
					  : ceil((double) layout->capacity / TILE_ROWS / layout->tiles_per_page[tier]);

		pages += cells * pages_each * Min(1, share * PAGE_ROWS_A_SURVIVOR);
		bytes += rows * layout->record.columns[tier] * sizeof(uint32) *
				 Min(1, share * TILE_ROWS_A_SURVIVOR);
		share = Min(1, matches / rows + coding->model->passing[tier] * growth);
	}
	pages += Min(share * rows, cells * (layout->link_count - layout->first_fine_link));
	bytes += share * rows * layout->record.fine_size;

	return (IndexWork){
		.sequential_pages = pages * PREFETCHED_PAGE_SHARE,
		.operations =
			probes * (cells * LISTING_OPERATIONS + bytes * TIER_BYTE_OPERATIONS +
					  share * rows * FINE_ENTRY_OPERATIONS) +
			(path->indexorderbys != NIL ? matches * (QUEUE_OPERATIONS + FETCH_OPERATIONS) : 0),
		.rechecks = matches,
	};
}

static void
estimate_cells(IndexPath *path, Relation index, IndexEstimate *estimate)
{
	double rows = Max(1, path->indexinfo->rel->tuples);
	CellMeta meta;
	const CellCodec *codec = cell_cached_codec(index, &meta);

	if (codec == NULL)
		return;
	estimate->all = cell_search_work(&codec->codings[0], &meta, path, estimate->selectivity * rows);
	if (path->indexorderbys != NIL)
		estimate->first =
			cell_search_work(&codec->codings[0], &meta, path, Max(10, estimate->wanted));
}

static void
estimate_flat(IndexPath *path, Relation index, IndexEstimate *estimate)
{
	double rows = Max(1, path->indexinfo->rel->tuples);
	double pages = list_root(index, HBI_CODED_LIST).pages;
	const HbiCodec *codec = hbi_codec(index);

	if (codec == NULL)
		return;
	estimate->all = search_work(codec, path, pages, estimate->selectivity * rows);
	if (path->indexorderbys != NIL)
		estimate->first = search_work(codec, path, pages, estimate->wanted);
	else
		estimate->selectivity = estimate->all.rechecks / rows;
}

void
hbi_estimate(PlannerInfo *root, IndexPath *path, Relation index, IndexEstimate *estimate)
{
	(hbi_has_cells(index) ? estimate_cells : estimate_flat)(path, index, estimate);
}
