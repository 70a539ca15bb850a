/*-------------------------------------------------------------------------
 *
 * cell_match.c
 *	  One pass over the cells of an index, for a batch of queries.
 *
 * A single search waits for memory, but here a page is read once for many queries, and the
 * time goes into arithmetic.  So each tile keeps a list of the queries that still want some
 * of its rows, which the kernels run through without a branch.  One buffer lock is held at a time.
 *
 * A nearest search first takes each query to the few cells that promise it most.  That brings
 * its limit close to its final place before the pass over all the others.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"
#include "utils/memutils.h"

#include "methods/hbi/cell.h"
#include "methods/hbi/hbi_match.h"
#include "methods/shared/buffer_hints.h"

/* Fine entries are prefetched this many rows ahead. */
#define FINE_LOOKAHEAD 6

/* Survivors are refined when a cell is finished, or when there is no room for more. */
#define MAX_SURVIVORS (2 * TILE_MAX_QUERIES * TILE_ROWS)

#define PROMISING_CELLS 8

/* The queries as one model sees them.  Each array has an element for each query. */
typedef struct MatchCoding
{
	CellLayout layout;
	TileQuery *tiers[CELL_MAX_TIERS];
	QueryBlock *corners; /* one for TILE_ROWS queries */
	TileReach *reaches;
	AffineQuery *fine;
} MatchCoding;

/* A cell that a query visits ahead of the others. */
typedef struct Promise
{
	PageRef head; /* the metapage's block if the index has too few cells */
	int32 query;
	float nearness;
} Promise;

/* The queries that want rows of one tile. */
typedef struct TileList
{
	TileSums sums[TILE_MAX_QUERIES];
	TileTag tags[TILE_MAX_QUERIES];
} TileList;

/* A query that a row has passed every tier for.  Those of one slot are linked; 0 ends the list. */
typedef struct Survivor
{
	int32 query;
	int32 previous;
} Survivor;

typedef struct CellMatch
{
	MatchBatch *batch;
	Relation index;
	CellMeta meta;
	MatchCoding codings[2];
	MetricQuery *metrics;
	int cached_tiers; /* the later ones are read through the ring */
	BufferAccessStrategy ring;

	List *directory;   /* its blocks */
	Promise *promises; /* PROMISING_CELLS for each query, or NULL in a radius search */
	float *nearness;   /* these two are of each query to the current cell */
	float *to_box;
	bool *has_visited; /* whether each query has been to the current cell before */
	int32 *visitors;   /* the queries that are to go through it */

	/* For the group that is on its way through the cell */
	uint32 era;
	int tiles;
	int counts[CELL_MAX_TILES];
	TileList *lists;
	BlockNumber *links;

	/* For all the groups of the cell */
	Survivor *survivors; /* from 1 on */
	int survivor_count;
	int32 last_survivors[CELL_MAX_ROWS];
	FineReader fine;
} CellMatch;

static MatchCoding *
coding_of(CellMatch *match, PageRef head)
{
	return &match->codings[cell_coding_of(match->index, &match->meta, head)];
}

static BufferAccessStrategy
ring_of_tier(const CellMatch *match, int tier)
{
	return tier < match->cached_tiers ? NULL : match->ring;
}

static int
block_count(Size queries)
{
	return (int) ((queries + TILE_ROWS - 1) / TILE_ROWS);
}

static bool
is_open(const CellMatch *match, int query)
{
	return match->batch->limits[query] != MATCH_CLOSED;
}

/* Bring a query's reaches down to its limit. */
static void
follow_limit(CellMatch *match, int query)
{
	MetricReach reach = metric_reach(&match->metrics[query], match->batch->limits[query]);

	for (int i = 0; i < lengthof(match->codings) && match->codings[i].reaches != NULL; i++)
	{
		TileReach *own = &match->codings[i].reaches[query];

		*own = (TileReach){reach.base, reach.per_length, own->slack,
						   reach.per_length == 0 ? sqrtf(reach.base) : 0};
	}
}

static void
allocate_coding(MatchCoding *coding, const CellCoding *source, Size count)
{
	Size value_bytes = affine_query_bytes(source->model->dims);
	char *values = MemoryContextAllocHuge(CurrentMemoryContext, count * value_bytes);

	coding->layout = source->layout;
	for (int tier = 0; tier < source->model->tier_count; tier++)
		coding->tiers[tier] =
			MemoryContextAllocHuge(CurrentMemoryContext, count * sizeof(TileQuery));
	coding->corners = palloc0(block_count(count) * sizeof(QueryBlock));
	coding->reaches = palloc0(count * sizeof(TileReach));
	coding->fine = palloc(count * sizeof(AffineQuery));
	for (Size query = 0; query < count; query++)
		coding->fine[query].values = values + query * value_bytes;
}

static void
store_query(MatchCoding *coding, int query, const CellQuery *prepared)
{
	void *values = coding->fine[query].values;

	for (int tier = 0; tier < coding->layout.record.tier_count; tier++)
		coding->tiers[tier][query] = prepared->tiers[tier];
	for (int j = 0; j < BOX_DIMS; j++)
		coding->corners[query / TILE_ROWS].values[j][query % TILE_ROWS] = prepared->head[j];
	coding->reaches[query].slack = prepared->slack;
	coding->fine[query] = prepared->fine;
	coding->fine[query].values =
		memcpy(values, prepared->fine.values, affine_query_bytes(prepared->fine.format.dims));
}

/* Returns false if the index has got a new model meanwhile. */
static bool
prepare_queries(CellMatch *match, const CellCodec *codec)
{
	MatchBatch *batch = match->batch;
	const CellModel *model = codec->codings[0].model;
	ProbeTarget target = {codec->metric, model->dims, model->typical_length};
	int coding_count = codec->codings[1].model != NULL ? 2 : 1;
	bool is_current = true;
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext scratch =
		AllocSetContextCreate(caller, "hbi query", 8 * ALLOCSET_DEFAULT_INITSIZE,
							  8 * ALLOCSET_DEFAULT_INITSIZE, ALLOCSET_DEFAULT_MAXSIZE);

	for (int i = 0; i < coding_count; i++)
		allocate_coding(&match->codings[i], &codec->codings[i], batch->count);
	match->metrics = palloc(batch->count * sizeof(MetricQuery));

	MemoryContextSwitchTo(scratch);
	for (int query = 0; is_current && query < batch->count; query++)
	{
		HbiProbe probe;
		CellMeta now;

		MemoryContextReset(scratch);
		if (!match_probe_init(batch, query, match->index, &target, &probe))
			continue;

		/* Finding a value's vector may have invalidated the codec. */
		codec = cell_cached_codec(match->index, &now);
		is_current = codec != NULL &&
					 memcmp(&now.model, &match->meta.model, sizeof(ModelRef)) == 0 &&
					 memcmp(&now.old_model, &match->meta.old_model, sizeof(ModelRef)) == 0;
		for (int i = 0; is_current && i < coding_count; i++)
			store_query(&match->codings[i], query,
						cell_prepare(codec->codings[i].model, probe.metric.point.values));
		match->metrics[query] = probe.metric;
		match->metrics[query].point.values = NULL;
		follow_limit(match, query);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(scratch);
	return is_current;
}

/* The slots of a tile that hold a row. */
static TileMask
live_rows(Page head, int tile)
{
	const PageTrailer *trailer = page_trailer(head);
	int used = Min(TILE_ROWS, trailer->used - tile * TILE_ROWS);
	unsigned rows = (1U << used) - 1;

	for (int row = 0; trailer->live < trailer->used && row < used; row++)
		rows &= ~((unsigned) !page_slot_is_live(head, tile * TILE_ROWS + row) << row);
	return (TileMask) rows;
}

/* Start the lists of a cell's tiles.  This and those that follow return false if a page is gone. */
static bool
match_head(CellMatch *match, const MatchCoding *coding, PageRef head, const int32 *queries,
		   int count)
{
	const CellLayout *layout = &coding->layout;
	Buffer buffer =
		cell_try_read_head(match->index, &match->meta, layout, head, ring_of_tier(match, 0));
	Page page;

	if (!BufferIsValid(buffer))
		return false;
	page = BufferGetPage(buffer);
	match->era = head.era;
	match->tiles = (page_trailer(page)->used + TILE_ROWS - 1) / TILE_ROWS;
	for (int tile = 0; tile < match->tiles; tile++)
		match->counts[tile] = tile_kernels()->head_many(
			coding->tiers[0], coding->reaches, queries, count,
			page + layout->tiles_offset + tile * HEAD_COLUMNS * TILE_COLUMN_BYTES,
			live_rows(page, tile), match->lists[tile].sums, match->lists[tile].tags);
	memcpy(match->links, cell_links(layout, page), layout->link_count * sizeof(BlockNumber));
	UnlockReleaseBuffer(buffer);
	return true;
}

/* The first group of queries through a cell prefetches each tier while it works on the one before. */
static bool
match_tier(CellMatch *match, const MatchCoding *coding, int tier, bool is_first_group)
{
	const CellLayout *layout = &coding->layout;
	int tile_bytes = layout->record.columns[tier] * TILE_COLUMN_BYTES;
	int link = layout->first_links[tier];
	const char *ahead = NULL;

	if (is_first_group && tier + 1 < layout->record.tier_count)
		ahead = hinted_prefetch(match->index, match->links[layout->first_links[tier + 1]], 0, 0);
	for (int first = 0; first < match->tiles; first += layout->tiles_per_page[tier], link++)
	{
		int end = Min(match->tiles, first + layout->tiles_per_page[tier]);
		Buffer buffer = InvalidBuffer;

		for (int tile = first; tile < end; tile++)
		{
			int offset = TIER_PAGE_OFFSET + (tile - first) * tile_bytes;

			if (match->counts[tile] == 0)
				continue;
			for (int i = 0; ahead != NULL && first == 0 && i < tile_bytes; i += TILE_COLUMN_BYTES)
				__builtin_prefetch(ahead + offset + i, 0, 2);
			if (!BufferIsValid(buffer))
				buffer = cell_try_read_with(match->index, &match->meta,
											(PageRef){match->links[link], match->era}, PAGE_PRIVATE,
											ring_of_tier(match, tier));
			if (!BufferIsValid(buffer))
				return false;
			match->counts[tile] = tile_kernels()->tier_many(
				coding->tiers[tier], BufferGetPage(buffer) + offset, match->counts[tile],
				match->lists[tile].sums, match->lists[tile].tags);
		}
		if (BufferIsValid(buffer))
			UnlockReleaseBuffer(buffer);
	}
	return true;
}

static void
refine(CellMatch *match, const MatchCoding *coding, int query, const FineEntry *entry)
{
	const MetricQuery *metric = &match->metrics[query];
	const TileReach *reach = &coding->reaches[query];
	AffineRange range;

	if (affine_is_beyond(
			&coding->fine[query], entry->code,
			reach->per_length == 0
				? reach->root
				: sqrt(Max(0, reach->base + (double) reach->per_length * entry->squared_length))))
		return;
	range = affine_range(&coding->fine[query], entry->code);
	metric_convert(metric, &entry->squared_length, 1, &range.low);
	if (range.low > match->batch->limits[query])
		return;
	match_add(match->batch, query, record_tid((const char *) entry), range.low,
			  metric_ceiling(metric, entry->squared_length, range.high));
	if (match->batch->nearest > 0)
		follow_limit(match, query);
}

/* Refine the survivors slot by slot, so that each entry and each page is read once. */
static bool
match_fine_entries(CellMatch *match, const MatchCoding *coding)
{
	uint8 slots[CELL_MAX_ROWS];
	int count = 0;

	if (match->survivor_count == 0)
		return true;
	for (int slot = 0; slot < CELL_MAX_ROWS; slot++)
	{
		if (match->last_survivors[slot] != 0)
			slots[count++] = slot;
	}

	for (int i = -FINE_LOOKAHEAD; i < count; i++)
	{
		const FineEntry *entry;

		if (i + FINE_LOOKAHEAD < count)
			cell_prefetch_fine(match->index, &coding->layout, match->links,
							   slots[i + FINE_LOOKAHEAD]);
		if (i < 0)
			continue;
		entry = cell_read_fine(&match->fine, &coding->layout, match->links, match->era, slots[i]);
		if (entry == NULL)
			return false;
		for (int number = match->last_survivors[slots[i]]; number != 0;
			 number = match->survivors[number].previous)
			refine(match, coding, match->survivors[number].query, entry);
		match->last_survivors[slots[i]] = 0;
	}
	cell_release_fine(&match->fine);
	match->survivor_count = 0;
	return true;
}

/* Add the rows that the tiles' lists have left to the survivors. */
static bool
note_survivors(CellMatch *match, const MatchCoding *coding)
{
	for (int tile = 0; tile < match->tiles; tile++)
	{
		const TileTag *tags = match->lists[tile].tags;
		int32 *last = match->last_survivors + tile * TILE_ROWS;
		int count;

		if (match->survivor_count + match->counts[tile] * TILE_ROWS > MAX_SURVIVORS &&
			!match_fine_entries(match, coding))
			return false;
		count = match->survivor_count;
		for (const TileTag *tag = tags; tag < tags + match->counts[tile]; tag++)
		{
			for (unsigned bits = tag->rows; bits != 0; bits &= bits - 1)
			{
				match->survivors[++count] =
					(Survivor){tag->query, last[pg_rightmost_one_pos32(bits)]};
				last[pg_rightmost_one_pos32(bits)] = count;
			}
		}
		match->survivor_count = count;
	}
	return true;
}

/* Take the first "count" visitors through a cell. */
static bool
match_cell(CellMatch *match, PageRef head, int count)
{
	const MatchCoding *coding = coding_of(match, head);

	for (int first = 0; first < count; first += TILE_MAX_QUERIES)
	{
		CHECK_FOR_INTERRUPTS();
		if (!match_head(match, coding, head, match->visitors + first,
						Min(TILE_MAX_QUERIES, count - first)))
			return false;
		for (int tier = 1; tier < coding->layout.record.tier_count; tier++)
		{
			if (!match_tier(match, coding, tier, first == 0))
				return false;
		}
		if (!note_survivors(match, coding))
			return false;
	}
	return match_fine_entries(match, coding);
}

static void
measure_box(CellMatch *match, const CellListing *cell)
{
	tile_kernels()->box_many(&cell->summary.box, coding_of(match, cell->head)->corners,
							 block_count(match->batch->count), match->nearness, match->to_box);
}

/* Note a page of the directory, and keep each query's promises in the order of their nearness. */
static void
survey_listings(void *arg, BlockNumber block, const CellListing *listings, int first, int count)
{
	CellMatch *match = arg;

	match->directory = lcons_oid(block, match->directory);
	for (const CellListing *cell = listings; match->promises != NULL && cell < listings + count;
		 cell++)
	{
		measure_box(match, cell);
		for (int query = 0; query < match->batch->count; query++)
		{
			Promise *promises = match->promises + query * PROMISING_CELLS;
			int place = PROMISING_CELLS - 1;
			float nearness = match->nearness[query];

			if (!(nearness < promises[place].nearness))
				continue;
			for (; place > 0 && nearness < promises[place - 1].nearness; place--)
				promises[place] = promises[place - 1];
			promises[place] = (Promise){cell->head, query, nearness};
		}
	}
}

#define ST_SORT sort_promises
#define ST_ELEMENT_TYPE Promise
#define ST_COMPARE(a, b) (((a)->head.block > (b)->head.block) - ((a)->head.block < (b)->head.block))
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

/* Visit the cells of some promises, which this sorts by their blocks. */
static bool
keep_promises(CellMatch *match, Promise *promises, int count)
{
	sort_promises(promises, count);
	for (int first = 0, end = 0; first < count; first = end)
	{
		PageRef head = promises[first].head;
		int visitors = 0;

		for (; end < count && promises[end].head.block == head.block; end++)
		{
			if (head.block != MMIDX_META_BLOCK && is_open(match, promises[end].query))
				match->visitors[visitors++] = promises[end].query;
		}
		if (visitors > 0 && !match_cell(match, head, visitors))
			return false;
	}
	return true;
}

/* Every query goes to its best cell before any goes to the others.  This leaves all sorted. */
static bool
match_promising_cells(CellMatch *match)
{
	Promise *promises = match->promises;
	int count = match->batch->count;

	for (int query = 1; query < count; query++)
	{
		Promise best = promises[query * PROMISING_CELLS];

		promises[query * PROMISING_CELLS] = promises[query];
		promises[query] = best;
	}
	if (!keep_promises(match, promises, count) ||
		!keep_promises(match, promises + count, count * (PROMISING_CELLS - 1)))
		return false;
	sort_promises(promises, count * PROMISING_CELLS);
	return true;
}

static void
mark_earlier_visitors(CellMatch *match, BlockNumber block)
{
	int count = match->promises != NULL ? match->batch->count * PROMISING_CELLS : 0;
	int from = 0;

	for (int to = count; from < to;)
	{
		int middle = from + (to - from) / 2;

		if (match->promises[middle].head.block < block)
			from = middle + 1;
		else
			to = middle;
	}
	memset(match->has_visited, 0, match->batch->count * sizeof(bool));
	for (; from < count && match->promises[from].head.block == block; from++)
		match->has_visited[match->promises[from].query] = true;
}

/* List the queries that must go through a cell.  See summary_bound(). */
static int
find_visitors(CellMatch *match, const CellListing *cell)
{
	const TileReach *reaches = coding_of(match, cell->head)->reaches;
	const CellSummary *summary = &cell->summary;
	int count = 0;

	mark_earlier_visitors(match, cell->head.block);
	measure_box(match, cell);
	for (int first = 0; first < match->batch->count; first += 64)
	{
		uint64 wanted = 0;

		for (int query = first; query < Min(first + 64, match->batch->count); query++)
		{
			double bound = (double) match->to_box[query] - summary->slack - reaches[query].slack;
			int reasons = !is_open(match, query) + match->has_visited[query] +
						  is_out_of_reach(&reaches[query], bound, summary->squared_length);

			wanted |= (uint64) (reasons == 0) << (query - first);
		}
		for (; wanted != 0; wanted &= wanted - 1)
			match->visitors[count++] = first + pg_rightmost_one_pos64(wanted);
	}
	return count;
}

static bool
match_listed_cells(CellMatch *match)
{
	CellListing listings[LISTINGS_PER_PAGE];
	ListCell *cell;

	foreach(cell, match->directory)
	{
		int count = cell_try_copy_listings(match->index, &match->meta, lfirst_oid(cell), listings);

		if (count < 0)
			return false;
		for (int i = 0; i < count; i++)
		{
			PageRef head = listings[i].head;

			CHECK_FOR_INTERRUPTS();
			if (i + 1 < count)
				hinted_prefetch(match->index, listings[i + 1].head.block, 0, BLCKSZ);
			if (!match_cell(match, head, find_visitors(match, &listings[i])))
				return false;
		}
	}
	return true;
}

static bool
match_inbox(CellMatch *match)
{
	CellInfo *cells =
		MemoryContextAllocHuge(CurrentMemoryContext, match->meta.inbox_cells * sizeof(CellInfo));

	if (!cell_walk_inbox(match->index, &match->meta, cells))
		return false;
	for (uint32 i = 0; i < match->meta.inbox_cells; i++)
	{
		int count = 0;

		for (int query = 0; query < match->batch->count; query++)
		{
			if (is_open(match, query))
				match->visitors[count++] = query;
		}
		if (!match_cell(match, cells[i].head, count))
			return false;
	}
	return true;
}

static void
allocate_workspace(CellMatch *match)
{
	const CellLayout *layout = &match->codings[0].layout;
	Size count = match->batch->count;

	match->nearness = palloc(block_count(count) * TILE_ROWS * sizeof(float));
	match->to_box = palloc(block_count(count) * TILE_ROWS * sizeof(float));
	match->has_visited = palloc(count * sizeof(bool));
	match->visitors = palloc(count * sizeof(int32));
	match->lists =
		(TileList *) CACHELINEALIGN(palloc(CELL_MAX_TILES * sizeof(TileList) + PG_CACHE_LINE_SIZE));
	match->links =
		palloc(Max(layout->link_count, match->codings[1].layout.link_count) * sizeof(BlockNumber));
	match->survivors = palloc((MAX_SURVIVORS + 1) * sizeof(Survivor));
	match->fine = cell_fine_reader(match->index, &match->meta, layout);
	match->cached_tiers = cell_cached_tiers(&match->meta, layout);
	match->ring = GetAccessStrategy(BAS_BULKREAD);
	match->fine.ring = ring_of_tier(match, layout->record.tier_count);
	if (match->batch->nearest == 0)
		return;
	match->promises =
		MemoryContextAllocHuge(CurrentMemoryContext, count * PROMISING_CELLS * sizeof(Promise));
	for (Size i = 0; i < count * PROMISING_CELLS; i++)
		match->promises[i] = (Promise){{MMIDX_META_BLOCK}, .nearness = INFINITY};
}

/* Returns false if VACUUM has come in between, and the pass must start again. */
static bool
try_pass(CellMatch *match, const CellCodec *codec)
{
	if (!prepare_queries(match, codec))
		return false;
	allocate_workspace(match);
	return cell_walk_directory(match->index, &match->meta, survey_listings, match) &&
		   (match->promises == NULL || match_promising_cells(match)) && match_listed_cells(match) &&
		   match_inbox(match);
}

bool
cell_match(MatchBatch *batch, Relation index)
{
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext context = AllocSetContextCreate(caller, "hbi match", ALLOCSET_DEFAULT_SIZES);
	const CellCodec *codec;

	MemoryContextSwitchTo(context);
	for (;;)
	{
		CellMatch match = {batch, index};

		codec = cell_cached_codec(index, &match.meta);
		if (codec == NULL || try_pass(&match, codec))
			break;
		match_restart(batch);
		MemoryContextReset(context);
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return codec != NULL;
}
