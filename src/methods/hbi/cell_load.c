/*-------------------------------------------------------------------------
 *
 * cell_load.c
 *	  Gathers records into cells of similar rows, and writes those and a directory.
 *
 * Records are sorted by the leaf to which the routes of the model take them.  Then they
 * come back a chunk at a time, and each chunk is split into cells in memory.  A build
 * and VACUUM both load in this way, and nothing leads to the pages until they publish them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/index.h"
#include "commands/vacuum.h"
#include "utils/guc.h"

#include "methods/hbi/cell.h"
#include "methods/hbi/cell_split.h"
#include "methods/shared/entry_sort.h"

/* A larger chunk gives cells that are hardly tighter, and no longer fits the processor's cache. */
#define MAX_CHUNK_CELLS 128

/* A sort key ends in the row's encoded TID, so that the same rows always give the same cells. */
#define TID_BITS 48

/* A sort takes at most this much for a record, in memory or on disk, rounding included. */
#define SORTED_BYTES(size) (2 * (size) + 128)

struct CellLoader
{
	Relation index;
	IndexBuild *build; /* NULL outside a build */
	const CellModel *model;
	const CellLayout *layout;
	uint32 era;
	int memory_kb;
	EntrySort *sort;
	int64 added;	/* to that sort */
	int64 run_rows; /* the most that one sort takes */
	MemoryContext context;

	/* The directory page being filled, whose trailer leads to those before it */
	PGAlignedBlock listings;
	uint32 listed_cells;
};

/* Sorted records that are made into cells together. */
typedef struct Chunk
{
	int room;
	int count;
	char *records;
	HeadPoint *points;
	KeyedItem *order;	/* the records in the order of cells and slots */
	BlockNumber *links; /* those of each cell */
} Chunk;

static void write_run(CellLoader *loader);

/*
 * A sort that broke temp_file_limit would fail every VACUUM of the table.  Under a limit,
 * the records are sorted in runs that fit it or the memory, which only makes cells less tight.
 */
static int64
rows_of_run(const CellLayout *layout, int sort_kb)
{
	int64 rows = (int64) Max(sort_kb, temp_file_limit) * 1024 / SORTED_BYTES(layout->record.size);

	return temp_file_limit < 0 ? PG_INT64_MAX : Max(1, rows / layout->capacity) * layout->capacity;
}

static void
start_directory_page(CellLoader *loader, BlockNumber previous)
{
	cell_page_init(loader->listings.data, PAGE_DIRECTORY, loader->era);
	page_trailer(loader->listings.data)->next = previous;
}

/* The coding must outlast the loader.  All its memory is in the current context. */
CellLoader *
loader_begin(Relation index, IndexBuild *build, const CellCoding *coding, uint32 era, int memory_kb)
{
	CellLoader *loader = palloc0(sizeof(CellLoader));

	loader->index = index;
	loader->build = build;
	loader->model = coding->model;
	loader->layout = &coding->layout;
	loader->era = era;
	loader->memory_kb = memory_kb;
	loader->context = CurrentMemoryContext;
	loader->run_rows = rows_of_run(loader->layout, memory_kb / 2);
	loader->sort = entry_sort_begin(build, memory_kb / 2);
	start_directory_page(loader, InvalidBlockNumber);
	return loader;
}

void
loader_add(CellLoader *loader, const char *record, ItemPointer tid)
{
	const CellModel *model = loader->model;
	HeadPoint point;
	int64 leaf;

	record_head(model, record + loader->layout->record.offsets[0], point.values);
	leaf = routes_follow((const RouteNode *) model_routes(model), model->route_depth, &point);
	entry_sort_add(loader->sort, leaf << TID_BITS | itemptr_encode(tid), tid, record,
				   loader->layout->record.size);

	if (++loader->added == loader->run_rows)
	{
		MemoryContext caller = MemoryContextSwitchTo(loader->context);

		write_run(loader);
		loader->sort = entry_sort_begin(loader->build, loader->memory_kb / 2);
		loader->added = 0;
		MemoryContextSwitchTo(caller);
	}
}

static BlockNumber
write_page(CellLoader *loader, Page page)
{
	compat_vacuum_delay_point();
	return build_or_log_page(loader->index, loader->build, page);
}

/* List a cell in the new directory.  No buffer lock may be held. */
void
loader_keep(CellLoader *loader, const CellListing *listing)
{
	Page page = loader->listings.data;

	if (page_trailer(page)->used == LISTINGS_PER_PAGE)
		start_directory_page(loader, write_page(loader, page));
	((CellListing *) PageGetContents(page))[page_trailer(page)->used++] = *listing;
	loader->listed_cells++;
}

static int
rows_of_cell(const CellLoader *loader, const Chunk *chunk, int cell)
{
	return Min(loader->layout->capacity, chunk->count - cell * loader->layout->capacity);
}

static const char *
record_in_slot(const CellLoader *loader, const Chunk *chunk, int cell, int slot)
{
	const CellLayout *layout = loader->layout;

	return chunk->records +
		   (Size) chunk->order[cell * layout->capacity + slot].item * layout->record.size;
}

static void
write_fine_pages(CellLoader *loader, Chunk *chunk, int cell)
{
	const CellLayout *layout = loader->layout;
	BlockNumber *link = chunk->links + cell * layout->link_count + layout->first_fine_link;
	PGAlignedBlock page;

	for (int slot = 0; slot < rows_of_cell(loader, chunk, cell); slot++)
	{
		FinePiece pieces[HBI_FINE_SPAN];
		int count = hbi_fine_pieces(layout->record.fine_size, slot, pieces);

		for (FinePiece *piece = pieces; piece < pieces + count; piece++)
		{
			if (piece->page_offset == 0 && piece->page > 0)
				*link++ = write_page(loader, page.data);
			if (piece->page_offset == 0)
				cell_page_init(page.data, PAGE_PRIVATE, loader->era);
			memcpy(PageGetContents(page.data) + piece->page_offset,
				   record_in_slot(loader, chunk, cell, slot) + piece->entry_offset, piece->size);
		}
	}
	*link = write_page(loader, page.data);
}

static void
write_tier_pages(CellLoader *loader, Chunk *chunk, int cell, int tier)
{
	const CellLayout *layout = loader->layout;
	BlockNumber *link = chunk->links + cell * layout->link_count + layout->first_links[tier];
	int rows_per_page = layout->tiles_per_page[tier] * TILE_ROWS;
	int rows = rows_of_cell(loader, chunk, cell);
	PGAlignedBlock page;

	for (int first = 0; first < rows; first += rows_per_page)
	{
		cell_page_init(page.data, PAGE_PRIVATE, loader->era);
		for (int slot = first; slot < Min(rows, first + rows_per_page); slot++)
			cell_store_tier(layout, page.data, tier, slot,
							record_in_slot(loader, chunk, cell, slot));
		*link++ = write_page(loader, page.data);
	}
}

static void
write_head(CellLoader *loader, Chunk *chunk, int cell)
{
	const CellLayout *layout = loader->layout;
	CellListing listing = {{InvalidBlockNumber, loader->era}};
	PGAlignedBlock page;

	cell_page_init(page.data, PAGE_CELL, loader->era);
	memcpy(cell_links(layout, page.data), chunk->links + cell * layout->link_count,
		   layout->link_count * sizeof(BlockNumber));
	for (int slot = 0; slot < rows_of_cell(loader, chunk, cell); slot++)
	{
		const char *record = record_in_slot(loader, chunk, cell, slot);

		cell_store_head(layout, page.data, slot, record);
		summary_add(&listing.summary, loader->model, record + layout->record.offsets[0], slot);
	}
	cell_header(page.data)->sealed = true;
	listing.head.block = write_page(loader, page.data);
	loader_keep(loader, &listing);
}

/* The pages of one tier lie side by side, so that a scan from disk gains by readahead. */
static void
write_chunk(CellLoader *loader, Chunk *chunk)
{
	const CellLayout *layout = loader->layout;
	int cells = (chunk->count + layout->capacity - 1) / layout->capacity;

	split_into_cells(chunk->points, chunk->order, chunk->count, layout->capacity);
	memset(chunk->links, 0, (Size) cells * layout->link_count * sizeof(BlockNumber));
	for (int cell = 0; cell < cells; cell++)
		write_fine_pages(loader, chunk, cell);
	for (int tier = layout->record.tier_count - 1; tier > 0; tier--)
	{
		for (int cell = 0; cell < cells; cell++)
			write_tier_pages(loader, chunk, cell, tier);
	}
	for (int cell = 0; cell < cells; cell++)
		write_head(loader, chunk, cell);
	chunk->count = 0;
}

/* A chunk takes a quarter of the memory, but holds one cell at least. */
static Chunk
new_chunk(const CellLoader *loader)
{
	const CellLayout *layout = loader->layout;
	Size row_bytes = layout->record.size + sizeof(HeadPoint) + sizeof(KeyedItem);
	Size fitting = (Size) loader->memory_kb * 1024 / 4 / (row_bytes * layout->capacity);
	Size needed = loader->added / layout->capacity + 1;
	Size cells = Max(1, Min(MAX_CHUNK_CELLS, Min(fitting, needed)));
	Size room = cells * layout->capacity;

	return (Chunk){
		.room = (int) room,
		.records = palloc(room * layout->record.size),
		.points = palloc(room * sizeof(HeadPoint)),
		.order = palloc(room * sizeof(KeyedItem)),
		.links = palloc(cells * layout->link_count * sizeof(BlockNumber)),
	};
}

/* End the sort, and write the cells of its records. */
static void
write_run(CellLoader *loader)
{
	const RecordShape *shape = &loader->layout->record;
	Chunk chunk = new_chunk(loader);
	SortedEntry entry;

	entry_sort_perform(loader->sort);
	while (entry_sort_next(loader->sort, &entry))
	{
		char *record = chunk.records + (Size) chunk.count * shape->size;

		memcpy(record, entry.payload, shape->size);
		*record_tid(record) = entry.tid;
		record_head(loader->model, record + shape->offsets[0], chunk.points[chunk.count].values);
		chunk.order[chunk.count].item = chunk.count;
		if (++chunk.count == chunk.room)
			write_chunk(loader, &chunk);
	}
	entry_sort_end(loader->sort);
	write_chunk(loader, &chunk);

	pfree(chunk.records);
	pfree(chunk.points);
	pfree(chunk.order);
	pfree(chunk.links);
}

/* Write the remaining cells, and point *meta at the directory. */
void
loader_finish(CellLoader *loader, CellMeta *meta)
{
	write_run(loader);
	meta->listed_cells = loader->listed_cells;
	meta->directory = (PageRef){InvalidBlockNumber, loader->era};
	if (loader->listed_cells > 0)
		meta->directory.block = write_page(loader, loader->listings.data);
}
