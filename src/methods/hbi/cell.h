/*-------------------------------------------------------------------------
 *
 * cell.h
 *	  The pages of an hbi index of cells.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_H
#define MMIDX_CELL_H

#include "methods/hbi/cell_code.h"
#include "methods/hbi/hbi.h"

#define CELL_MAX_TILES 10
#define CELL_MAX_ROWS (CELL_MAX_TILES * TILE_ROWS)

/* So many inserts can write at once.  One WAL record seals their cells with the metapage. */
#define INBOX_LANES 3

#define CELL_SAMPLE_LIMIT ((SampleLimit){.rows = 6144, .megabytes = 40})

/*
 * Every page is stamped with the era in which it was made.  Once a page has been retired, no new
 * page gets its era, so a block and an era name one page for ever.  Eras start at 1.
 */
typedef struct PageRef
{
	BlockNumber block;
	uint32 era;
} PageRef;

typedef struct ModelRef
{
	PageRef first;
	uint32 size; /* 0 if there is no model */
	uint32 crc;
} ModelRef;

/* The method's part of the metapage. */
typedef struct CellMeta
{
	int32 filter; /* FILTER_CELLS, where HbiMeta has its filter */
	uint32 era;	  /* that of the cells which inserts open */

	/* How many times pages have been retired.  A reader that finds one gone looks here. */
	uint32 retirements;

	/* A cell of an earlier era than the model's is coded by the old model. */
	ModelRef model;
	ModelRef old_model; /* present only until all its cells have been recoded */

	/* The organised cells are listed in a chain of pages. */
	PageRef directory;
	uint32 listed_cells;

	/* The cells that inserts have opened are linked from the newest; the count ends the list. */
	PageRef inbox;
	uint32 inbox_cells;

	/* The heads of those that may take rows, or MMIDX_META_BLOCK.  All are of the current era. */
	BlockNumber lanes[INBOX_LANES];

	/* These decide when VACUUM refits the model. */
	float8 fitted_rows;	 /* the rows at the last build or full rewrite */
	float8 added_rows;	 /* those that have left the inbox since */
	float8 unusual_rows; /* those of them for which head_is_unusual() held */
} CellMeta;

StaticAssertDecl(offsetof(CellMeta, fitted_rows) == offsetof(CellMeta, lanes[INBOX_LANES]),
				 "a copy of CellMeta would leave padding unset");

/* An entry of the directory. */
typedef struct CellListing
{
	PageRef head;
	CellSummary summary;
} CellListing;

#define LISTINGS_PER_PAGE ((int) (PAGE_BODY_SIZE / sizeof(CellListing)))

/* This ends the body of a cell's head page. */
typedef struct CellHeader
{
	uint32 next_era; /* of the page in PageTrailer.next */
	uint32 sealed;	 /* whether inserts must leave its unused slots alone */
} CellHeader;

/* Tiles start on a cache line. */
#define TIER_PAGE_OFFSET 64

/* Where things lie in the pages of a cell.  Its head links to its tier pages, then its fine pages. */
typedef struct CellLayout
{
	RecordShape record;
	int capacity; /* a multiple of TILE_ROWS */
	int tiles_offset;
	int links_offset;
	int link_count;
	int first_fine_link;
	int first_links[CELL_MAX_TIERS];
	int tiles_per_page[CELL_MAX_TIERS];
} CellLayout;

typedef struct CellCoding
{
	const CellModel *model; /* NULL for an old model that does not exist */
	CellLayout layout;
} CellCoding;

/* All that it takes to code and search the rows of one index, in one chunk of memory. */
typedef struct CellCodec
{
	FilterKind kind; /* first, as in HbiCodec */
	HbiMetric metric;
	ModelRef refs[2];
	CellCoding codings[2]; /* by the model, and by the old one */
} CellCodec;

/* What a walk over the heads has seen of a cell. */
typedef struct CellInfo
{
	PageRef head;
	int live;
} CellInfo;

/* Reads fine entries one after another, and keeps the last one's page locked. */
typedef struct FineReader
{
	Relation index;
	const CellMeta *meta;
	Buffer buffer;
	PageRef page; /* that is in the buffer */
	int pages_read;
	char *copy;				   /* room for an entry that does not lie in one page */
	BufferAccessStrategy ring; /* or NULL */
} FineReader;

/* Which of a codec's codings a cell has: 0 for the model, and 1 for the old one. */
static inline int
cell_coding_of(Relation index, const CellMeta *meta, PageRef head)
{
	if (unlikely(head.era < meta->model.first.era && meta->old_model.size == 0))
		report_corruption(index, head.block, "the cell is older than the model");
	return head.era < meta->model.first.era;
}

static inline int64
cell_count(const CellMeta *meta)
{
	return (int64) meta->listed_cells + meta->inbox_cells;
}

static inline CellHeader *
cell_header(Page head)
{
	return (CellHeader *) page_trailer(head) - 1;
}

static inline BlockNumber *
cell_links(const CellLayout *layout, Page head)
{
	return (BlockNumber *) (head + layout->links_offset);
}

static inline ItemPointer
record_tid(const char *record)
{
	return (ItemPointer) ((const FineEntry *) record)->tid;
}

/* Gets the listings of one directory page, which is locked, and the number of the first. */
typedef void (*ListingVisitor)(void *arg, BlockNumber block, const CellListing *listings, int first,
							   int count);

/* cell_page.c */
extern CellLayout cell_layout(const CellModel *model);
extern int cell_cached_tiers(const CellMeta *meta, const CellLayout *layout);
extern void cell_read_meta(Relation index, CellMeta *meta);
extern void cell_page_init(Page page, PageKind kind, uint32 era);
extern Buffer cell_try_read(Relation index, const CellMeta *meta, PageRef ref, PageKind kind);
extern Buffer cell_try_read_with(Relation index, const CellMeta *meta, PageRef ref, PageKind kind,
								 BufferAccessStrategy ring);
extern Buffer cell_try_read_head(Relation index, const CellMeta *meta, const CellLayout *layout,
								 PageRef head, BufferAccessStrategy ring);
extern void cell_expect_retirement(Relation index, const CellMeta *meta, PageRef ref);
COMPAT_NORETURN extern void cell_report_missing(Relation index, PageRef ref);
extern void cell_copy_head(Relation index, const CellMeta *meta, const CellLayout *layout,
						   PageRef ref, Page copy);
extern FineReader cell_fine_reader(Relation index, const CellMeta *meta, const CellLayout *layout);
extern void cell_prefetch_fine(Relation index, const CellLayout *layout, const BlockNumber *links,
							   int slot);
extern const FineEntry *cell_read_fine(FineReader *reader, const CellLayout *layout,
									   const BlockNumber *links, uint32 era, int slot);
extern int cell_release_fine(FineReader *reader);
extern int cell_read_records(Relation index, const CellMeta *meta, const CellLayout *layout,
							 PageRef ref, char *records);
extern void cell_store_head(const CellLayout *layout, Page head, int slot, const char *record);
extern void cell_store_tier(const CellLayout *layout, Page page, int tier, int slot,
							const char *record);

/* cell_list.c */
extern bool cell_walk_directory(Relation index, const CellMeta *meta, ListingVisitor visit,
								void *arg);
extern List *cell_directory_blocks(Relation index, const CellMeta *meta);
extern int cell_try_copy_listings(Relation index, const CellMeta *meta, BlockNumber block,
								  CellListing *listings);
extern int cell_copy_listings(Relation index, const CellMeta *meta, BlockNumber block,
							  CellListing *listings);
extern bool cell_walk_inbox(Relation index, const CellMeta *meta, CellInfo *cells);
extern CellInfo *cell_list_all(Relation index, CellMeta *meta);

/* cell_codec.c */
extern CellModel *cell_fit(FilterSample *sample, int memory_kb, const CellModel *old_model);
extern CellModel *cell_model_for_row(Relation index, const Hbivec *vector);
extern ModelRef cell_write_model(Relation index, IndexBuild *build, const CellModel *model,
								 uint32 era);
extern CellCodec *cell_make_codec(Relation index, const CellModel *model);
extern CellCodec *cell_read_codec(Relation index, CellMeta *meta);
extern const CellCodec *cell_cached_codec(Relation index, CellMeta *meta);
extern HbiEntry *cell_encode(Relation index, const CellCodec *codec, const Hbivec *vector,
							 Size *size);

/* cell_load.c */
typedef struct CellLoader CellLoader;

extern CellLoader *loader_begin(Relation index, IndexBuild *build, const CellCoding *coding,
								uint32 era, int memory_kb);
extern void loader_add(CellLoader *loader, const char *record, ItemPointer tid);
extern void loader_keep(CellLoader *loader, const CellListing *listing);
extern void loader_finish(CellLoader *loader, CellMeta *meta);

/* cell_build.c */
extern void cell_build(IndexBuild *build);
extern void cell_build_empty(IndexBuild *build);

/* cell_insert.c */
extern void cell_insert(Relation index, Datum value, ItemPointer tid);

/* cell_vacuum.c */
extern void cell_vacuum(Relation index, BufferAccessStrategy strategy);
extern void cell_fit_first_rows(Relation index);

/* cell_sweep.c */
extern void cell_sweep(Relation index, BufferAccessStrategy strategy);

/* cell_inspect.c */
extern void cell_walk_heads(Relation index, PageVisitor visit, void *arg);
extern void cell_check(Relation index);
extern void cell_describe(Relation index, IndexStats *stats);
extern void cell_report_cells(Relation index, BucketReporter report, void *arg);

#endif /* MMIDX_CELL_H */
