/*-------------------------------------------------------------------------
 *
 * cell_search.c
 *	  One pass over the cells of an index, for the rows within reach of some probes.
 *
 * A search is bound by the latency of memory, so it takes several cells through each tier
 * together, and prefetches the next page while it works on one.  It holds one buffer lock at
 * a time, and none between calls.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "methods/hbi/cell_search.h"
#include "methods/hbi/cell_split.h"
#include "methods/shared/buffer_hints.h"

/*
 * An ordered search takes this many of the most promising cells first.  They bring the
 * horizon close to its final place, and the others are then read in the order of the disk.
 */
#define PROMISING_CELLS(count) (24 + (count) / 32)

/* The ends of a page are prefetched this many pages ahead, so that its address is translated in time. */
#define PAGE_LOOKAHEAD 3

/* Fine entries are prefetched this many rows ahead. */
#define FINE_LOOKAHEAD 3

/* What a search keeps of a model, which the relcache may free meanwhile. */
typedef struct SearchCoding
{
	CellLayout layout;
	CellQuery **queries; /* one for each probe */
} SearchCoding;

/* A cell to be searched. */
typedef struct SearchTask
{
	PageRef head;
	float bound;		  /* on the L2 between the first probe and any of its rows */
	float squared_length; /* the greatest of its rows' */
} SearchTask;

/* A cell on its way through the tiers. */
typedef struct CellVisit
{
	const SearchCoding *coding;
	uint32 era;
	int tiles;
	TileMask masks[CELL_MAX_TILES];
	TileSums *sums; /* CELL_MAX_TILES for each probe */
	BlockNumber *links;
} CellVisit;

/* The tiles of a visit that lie in one page of a tier. */
typedef struct TierPage
{
	CellVisit *visit;
	BlockNumber block;
	int first_tile;
	int tiles;
} TierPage;

/* A row that has passed every tier. */
typedef struct Survivor
{
	uint16 visit;
	uint16 slot;
} Survivor;

typedef struct TaskLister
{
	CellSearch *search;
	KeyedItem *nearness; /* for each listed cell */
} TaskLister;

static const SearchCoding *
coding_of(const CellSearch *search, PageRef head)
{
	return &search->codings[cell_coding_of(search->scan->index, &search->meta, head)];
}

static BufferAccessStrategy
ring_of_tier(const CellSearch *search, int tier)
{
	return tier < search->cached_tiers ? NULL : search->ring;
}

static void
set_reach(CellSearch *search, int number, float8 distance)
{
	MetricReach reach = metric_reach(&search->probes->items[number].metric, distance);

	search->reaches[number] = (TileReach){reach.base, reach.per_length};
}

/* Prepare each probe for each model, and make room for visits. */
static void
prepare_codings(CellSearch *search, const CellCodec *codec)
{
	int probe_count = search->probes->count;
	int link_count = Max(codec->codings[0].layout.link_count, codec->codings[1].layout.link_count);
	TileSums *sums =
		palloc(SEARCH_BATCH * probe_count * CELL_MAX_TILES * sizeof(TileSums) + PG_CACHE_LINE_SIZE);
	BlockNumber *links = palloc(SEARCH_BATCH * link_count * sizeof(BlockNumber));

	search->codings = palloc0(lengthof(codec->codings) * sizeof(SearchCoding));
	for (int i = 0; i < lengthof(codec->codings) && codec->codings[i].model != NULL; i++)
	{
		SearchCoding *coding = &search->codings[i];

		coding->layout = codec->codings[i].layout;
		coding->queries = palloc(probe_count * sizeof(CellQuery *));
		for (int p = 0; p < probe_count; p++)
		{
			CHECK_FOR_INTERRUPTS();
			coding->queries[p] =
				cell_prepare(codec->codings[i].model, search->probes->items[p].metric.point.values);
		}
	}

	search->visits = palloc(SEARCH_BATCH * sizeof(CellVisit));
	for (int i = 0; i < SEARCH_BATCH; i++)
	{
		search->visits[i].sums =
			(TileSums *) CACHELINEALIGN(sums) + i * probe_count * CELL_MAX_TILES;
		search->visits[i].links = links + i * link_count;
	}
	search->fine = cell_fine_reader(search->scan->index, &search->meta, &search->codings[0].layout);
	search->reaches = palloc(probe_count * sizeof(TileReach));
	for (int p = 0; p < probe_count; p++)
		set_reach(search, p, search->probes->items[p].radius);
}

/* Make a task of each listing.  One that a radius rules out gets no block. */
static void
list_tasks(void *arg, BlockNumber block, const CellListing *listings, int first, int count)
{
	TaskLister *lister = arg;
	CellSearch *search = lister->search;

	search->scan->counters.pages_read++;
	for (int i = 0; i < count; i++)
	{
		const CellSummary *summary = &listings[i].summary;
		const SearchCoding *coding = coding_of(search, listings[i].head);
		SearchTask *task = &search->tasks[first + i];
		float nearness = 0;

		*task = (SearchTask){listings[i].head, 0, summary->squared_length};
		for (int p = search->probes->count - 1; p >= 0; p--)
		{
			/* The box's margin covers this rounding too. */
			task->bound = (float) summary_bound(summary, coding->queries[p], &nearness);
			if (is_out_of_reach(&search->reaches[p], task->bound, summary->squared_length))
				task->head.block = MMIDX_META_BLOCK;
		}
		lister->nearness[first + i] = (KeyedItem){nearness, first + i};
	}
}

static int
compare_keys(const void *a, const void *b)
{
	float x = ((const KeyedItem *) a)->key;
	float y = ((const KeyedItem *) b)->key;

	return (x > y) - (x < y);
}

/* Drop the tasks that have no block, and for an ordered scan put the most promising first. */
static void
arrange_tasks(CellSearch *search, KeyedItem *nearness)
{
	int listed = (int) search->meta.listed_cells;
	int promising = search->probes->ranked ? Min(listed, PROMISING_CELLS(listed)) : 0;
	SearchTask *tasks = search->tasks;
	SearchTask *arranged = MemoryContextAllocHuge(CurrentMemoryContext,
												  cell_count(&search->meta) * sizeof(SearchTask));

	if (promising > 0)
	{
		select_smallest(nearness, listed, promising);
		qsort(nearness, promising, sizeof(KeyedItem), compare_keys);
	}
	search->task_count = 0;
	for (int64 i = -promising; i < listed; i++)
	{
		SearchTask *task = &tasks[i < 0 ? nearness[promising + i].item : i];

		if (task->head.block != MMIDX_META_BLOCK)
			arranged[search->task_count++] = *task;
		task->head.block = MMIDX_META_BLOCK;
	}
	search->tasks = arranged;
	pfree(tasks);
}

/* Returns false if a page has been retired meanwhile. */
static bool
find_tasks(CellSearch *search)
{
	Relation index = search->scan->index;
	const CellMeta *meta = &search->meta;
	MemoryContext context = CurrentMemoryContext;
	TaskLister lister = {search,
						 MemoryContextAllocHuge(context, meta->listed_cells * sizeof(KeyedItem))};
	CellInfo *inbox = MemoryContextAllocHuge(context, meta->inbox_cells * sizeof(CellInfo));

	search->tasks = MemoryContextAllocHuge(context, meta->listed_cells * sizeof(SearchTask));
	if (!cell_walk_directory(index, meta, list_tasks, &lister) ||
		!cell_walk_inbox(index, meta, inbox))
		return false;

	arrange_tasks(search, lister.nearness);
	for (uint32 i = 0; i < meta->inbox_cells; i++)
		search->tasks[search->task_count++] = (SearchTask){inbox[i].head};
	pfree(lister.nearness);
	pfree(inbox);
	return true;
}

/*
 * Read the metapage and list the cells to search, which hold every row that the snapshot
 * sees.
 */
void
search_open(CellSearch *search)
{
	MemoryContext caller = CurrentMemoryContext;

	if (search->context == NULL)
		search->context = AllocSetContextCreate(caller, "hbi search", ALLOCSET_DEFAULT_SIZES);
	MemoryContextSwitchTo(search->context);
	do
	{
		const CellCodec *codec;

		MemoryContextReset(search->context);
		codec = cell_cached_codec(search->scan->index, &search->meta);
		if (codec == NULL)
			report_corruption(search->scan->index, MMIDX_META_BLOCK, "the model has vanished");
		prepare_codings(search, codec);
	} while (!find_tasks(search));
	search->cached_tiers = cell_cached_tiers(&search->meta, &search->codings[0].layout);
	search->ring = GetAccessStrategy(BAS_BULKREAD);
	search->fine.ring = ring_of_tier(search, search->codings[0].layout.record.tier_count);
	MemoryContextSwitchTo(caller);
}

/* A number that two searches share only if their tasks agree, as far as both have any. */
uint64
search_identity(const CellSearch *search)
{
	uint64 identity = search->meta.retirements;

	/* Between two retirements, the inbox only grows at its end. */
	for (int task = 0; task < search->task_count - (int) search->meta.inbox_cells; task++)
		identity = hash_combine64(identity, search->tasks[task].head.block);
	return identity;
}

static bool
any_wanted(const TileMask *masks, int tiles)
{
	TileMask any = 0;

	for (int tile = 0; tile < tiles; tile++)
		any |= masks[tile];
	return any != 0;
}

/* Clear the bits of the rows that are dead, or that the query's filter refuses. */
static void
drop_unwanted_rows(const MethodScan *scan, Page page, CellVisit *visit)
{
	for (int tile = 0; tile < visit->tiles; tile++)
	{
		const ItemPointerData *tids = page_tids(page) + tile * TILE_ROWS;
		unsigned kept = 0;

		for (unsigned bits = visit->masks[tile]; bits != 0; bits &= bits - 1)
		{
			int row = pg_rightmost_one_pos32(bits);

			kept |= (unsigned) (ItemPointerIsValid(&tids[row]) & scan_admits(scan, &tids[row]))
					<< row;
		}
		visit->masks[tile] = (TileMask) kept;
	}
}

/* Without a probe there is nothing to refine by, so pass on the rows as the head has them. */
static void
receive_all_rows(CellSearch *search, Page page, CellVisit *visit)
{
	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (visit->masks[slot / TILE_ROWS] >> slot % TILE_ROWS & 1)
			search->receive(search->arg, &page_tids(page)[slot], 0, 0);
	}
	visit->tiles = 0;
}

/* Start a visit from a locked head page.  "ahead" is where the next one probably lies. */
static void
bound_head(CellSearch *search, CellVisit *visit, Page page, const char *ahead)
{
	const CellLayout *layout = &visit->coding->layout;
	const PageTrailer *trailer = page_trailer(page);

	visit->era = trailer->link;
	visit->tiles = (trailer->used + TILE_ROWS - 1) / TILE_ROWS;
	memset(visit->masks, 0xFF, sizeof(visit->masks));
	if (trailer->used % TILE_ROWS != 0)
		visit->masks[visit->tiles - 1] = (1 << trailer->used % TILE_ROWS) - 1;

	for (int p = 0; p < search->probes->count; p++)
	{
		const CellQuery *query = visit->coding->queries[p];

		search->reaches[p].slack = query->slack;
		tile_kernels()->head(&query->tiers[0], &search->reaches[p], page + layout->tiles_offset,
							 visit->tiles, visit->sums + p * CELL_MAX_TILES, visit->masks,
							 (ahead != NULL ? ahead : page) + layout->tiles_offset);
	}
	if (trailer->live < trailer->used || search->scan->admitted != NULL)
		drop_unwanted_rows(search->scan, page, visit);
	if (search->probes->count == 0)
		receive_all_rows(search, page, visit);

	memcpy(visit->links, cell_links(layout, page), layout->link_count * sizeof(BlockNumber));
	search->scan->counters.pages_read++;
	search->scan->counters.entries_examined += trailer->live;
}

/* The first task from this one on that the horizon does not rule out, or "end". */
static int
next_in_reach(const CellSearch *search, int task, int end)
{
	while (task < end && search->probes->ranked &&
		   is_out_of_reach(&search->reaches[0], search->tasks[task].bound,
						   search->tasks[task].squared_length))
		task++;
	return task;
}

/* Start the visits of some tasks, and return how many have rows left; -1 if a head is gone. */
static int
search_heads(CellSearch *search, int first_task, int end)
{
	Relation index = search->scan->index;
	int count = 0;

	for (int task = next_in_reach(search, first_task, end), next; task < end; task = next)
	{
		CellVisit *visit = &search->visits[count];
		const char *ahead = NULL;
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		next = next_in_reach(search, task + 1, end);
		if (next + PAGE_LOOKAHEAD < search->task_count)
			hinted_prefetch(index, search->tasks[next + PAGE_LOOKAHEAD].head.block, 0, 0);
		if (next < search->task_count)
			ahead = hinted_prefetch(index, search->tasks[next].head.block, 0, 0);

		visit->coding = coding_of(search, search->tasks[task].head);
		buffer = cell_try_read_head(index, &search->meta, &visit->coding->layout,
									search->tasks[task].head, ring_of_tier(search, 0));
		if (!BufferIsValid(buffer))
			return -1;
		bound_head(search, visit, BufferGetPage(buffer), ahead);
		UnlockReleaseBuffer(buffer);
		count += any_wanted(visit->masks, visit->tiles);
	}
	return count;
}

/* List the pages of a tier in which the visits still have rows. */
static int
find_tier_pages(CellSearch *search, int visit_count, int tier, TierPage *pages)
{
	int count = 0;

	for (CellVisit *visit = search->visits; visit < search->visits + visit_count; visit++)
	{
		const CellLayout *layout = &visit->coding->layout;
		int link = layout->first_links[tier];

		if (tier >= layout->record.tier_count)
			continue;
		for (int first = 0; first < visit->tiles; first += layout->tiles_per_page[tier], link++)
		{
			int tiles = Min(layout->tiles_per_page[tier], visit->tiles - first);

			pages[count] = (TierPage){visit, visit->links[link], first, tiles};
			count += any_wanted(visit->masks + first, tiles);
		}
	}
	return count;
}

/* A bit for each tile of the page that has a row left. */
static unsigned
wanted_tiles(const TierPage *part)
{
	unsigned bits = 0;

	for (int tile = 0; tile < part->tiles; tile++)
		bits |= (unsigned) (part->visit->masks[part->first_tile + tile] != 0) << tile;
	return bits;
}

/* Take the visits through a later tier; false if one of its pages is gone. */
static bool
search_tier(CellSearch *search, int visit_count, int tier)
{
	Relation index = search->scan->index;
	TierPage pages[SEARCH_BATCH * CELL_MAX_TILES];
	int count = find_tier_pages(search, visit_count, tier, pages);

	for (int i = 0; i < Min(count, PAGE_LOOKAHEAD); i++)
		hinted_prefetch(index, pages[i].block, 0, 0);
	for (const TierPage *part = pages; part < pages + count; part++)
	{
		CellVisit *visit = part->visit;
		const char *ahead = NULL;
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		if (part + PAGE_LOOKAHEAD < pages + count)
			hinted_prefetch(index, part[PAGE_LOOKAHEAD].block, 0, 0);
		if (part + 1 < pages + count)
			ahead = hinted_prefetch(index, part[1].block, 0, 0);
		buffer = cell_try_read_with(index, &search->meta, (PageRef){part->block, visit->era},
									PAGE_PRIVATE, ring_of_tier(search, tier));
		if (!BufferIsValid(buffer))
			return false;
		for (int p = 0; p < search->probes->count; p++)
			tile_kernels()->tier(
				&visit->coding->queries[p]->tiers[tier], BufferGetPage(buffer) + TIER_PAGE_OFFSET,
				part->tiles, visit->sums + p * CELL_MAX_TILES + part->first_tile,
				visit->masks + part->first_tile, ahead != NULL ? ahead + TIER_PAGE_OFFSET : NULL,
				ahead != NULL ? wanted_tiles(part + 1) : 0);
		UnlockReleaseBuffer(buffer);
	}
	search->scan->counters.pages_read += count;
	return true;
}

/* Pass on a row unless its fine entry rules it out. */
static void
refine(CellSearch *search, const SearchCoding *coding, const FineEntry *entry)
{
	const HbiProbe *probes = search->probes->items;
	AffineRange range = {0};

	/* The first probe comes last, and leaves its range. */
	for (int p = search->probes->count - 1; p >= 0; p--)
	{
		range = affine_range(&coding->queries[p]->fine, entry->code);
		if (is_out_of_reach(&search->reaches[p], range.low, entry->squared_length))
			return;
		metric_convert(&probes[p].metric, &entry->squared_length, 1, &range.low);
		if (range.low > probes[p].radius)
			return;
	}
	if (range.low <= search->horizon)
		search->receive(search->arg, record_tid((const char *) entry), range.low,
						metric_ceiling(&probes[0].metric, entry->squared_length, range.high));
}

static void
prefetch_fine_entry(const CellSearch *search, Survivor row)
{
	const CellVisit *visit = &search->visits[row.visit];

	cell_prefetch_fine(search->scan->index, &visit->coding->layout, visit->links, row.slot);
}

/* Refine the rows that the visits have left; false if a page is gone. */
static bool
search_fine_entries(CellSearch *search, int visit_count)
{
	Survivor rows[SEARCH_BATCH * CELL_MAX_ROWS];
	int count = 0;

	for (int i = 0; i < visit_count; i++)
	{
		for (int tile = 0; tile < search->visits[i].tiles; tile++)
		{
			for (unsigned bits = search->visits[i].masks[tile]; bits != 0; bits &= bits - 1)
				rows[count++] = (Survivor){i, tile * TILE_ROWS + pg_rightmost_one_pos32(bits)};
		}
	}

	for (int i = -FINE_LOOKAHEAD; i < count; i++)
	{
		const CellVisit *visit;
		const FineEntry *entry;

		if (i + FINE_LOOKAHEAD < count)
			prefetch_fine_entry(search, rows[i + FINE_LOOKAHEAD]);
		if (i < 0)
			continue;
		visit = &search->visits[rows[i].visit];
		entry = cell_read_fine(&search->fine, &visit->coding->layout, visit->links, visit->era,
							   rows[i].slot);
		if (entry == NULL)
			return false;
		refine(search, visit->coding, entry);
	}
	search->scan->counters.pages_read += cell_release_fine(&search->fine);
	return true;
}

/*
 * Search at most SEARCH_BATCH consecutive tasks.  Returns false if one of their pages has
 * been retired; some rows may have been passed on, and the search must be opened again.
 */
bool
search_cells(CellSearch *search, int first_task, int count)
{
	int tier_count = Max(search->codings[0].layout.record.tier_count,
						 search->codings[1].layout.record.tier_count);
	int visit_count;

	Assert(count <= SEARCH_BATCH && first_task + count <= search->task_count);
	CHECK_FOR_INTERRUPTS();
	if (search->probes->ranked)
		set_reach(search, 0, Min(search->horizon, search->probes->items[0].radius));

	visit_count = search_heads(search, first_task, first_task + count);
	for (int tier = 1; visit_count > 0 && tier < tier_count; tier++)
	{
		if (!search_tier(search, visit_count, tier))
			return false;
	}
	return visit_count >= 0 && search_fine_entries(search, visit_count);
}
