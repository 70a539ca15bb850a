/*-------------------------------------------------------------------------
 *
 * flat_scan.c
 *	  Radius and nearest-first scans of the coded list of a flat index.
 *
 * An ordered scan first bounds every row by its coarse code.  It then queues pages,
 * not rows, by their least bound, and refines a row only when that bound is the
 * least of all.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/index.h"
#include "miscadmin.h"

#include "base/simd/codes.h"
#include "methods/hbi/flat_scan.h"
#include "methods/shared/buffer_hints.h"
#include "methods/shared/queue.h"

/* This stands in for the bound of a slot that is empty, ruled out, or already refined. */
#define ABSENT INFINITY

#define LENGTH_SAMPLE 64

struct FlatScan
{
	MethodScan *scan;
	HbiPageFormat format;
	BlockNumber block; /* the next page to read */
	uint32 list_pages;
	const HbiProbe *probes; /* an ordered scan's own comes first */
	int probe_count;
	char *fine_entry;

	/* An ordered scan's progress through the coded list */
	BlockNumber *blocks;
	float *bounds; /* a bound for each slot of each of those pages */
	Queue pages;   /* by their least bound; refers to "blocks" */
	Queue rows;	   /* refined; refers to TIDs */
};

/* The median length of some of the newest rows that have any, or else 0. */
static double
typical_length(Relation index, const HbiPageFormat *format, BlockNumber block)
{
	float squares[LENGTH_SAMPLE];
	int count = 0;

	if (format->lengths_offset == 0)
		return 0;
	for (int i = 0; i < LENGTH_SAMPLE && count < LENGTH_SAMPLE && block != InvalidBlockNumber; i++)
	{
		Buffer buffer = hbi_read_slots(index, format, block);
		Page page = BufferGetPage(buffer);
		int wanted = Min(LENGTH_SAMPLE, count + LENGTH_SAMPLE / 4);

		for (int slot = 0; slot < page_trailer(page)->used && count < wanted; slot++)
		{
			squares[count] = hbi_squared_lengths(format, page)[slot];
			count += squares[count] > 0 && page_slot_is_live(page, slot);
		}
		block = page_trailer(page)->next;
		UnlockReleaseBuffer(buffer);
	}
	filter_sort(squares, count);
	return count > 0 ? sqrtf(squares[count / 2]) : 0;
}

/* Returns false if the index has no model yet.  "first" is the first page of its coded list. */
bool
flat_describe_rows(Relation index, BlockNumber first, HbiPageFormat *format, ProbeTarget *target)
{
	const HbiCodec *codec = hbi_codec(index);

	if (codec == NULL)
		return false;
	*format = codec->format;
	*target = (ProbeTarget){codec->metric, codec->model->dims};
	target->typical_length = typical_length(index, format, first);
	return true;
}

/* Returns NULL if the index has no model yet.  Otherwise says what its probes are aimed at. */
FlatScan *
flat_scan_begin(MethodScan *scan, ListRoot root, ProbeTarget *target)
{
	FlatScan *state = palloc0(sizeof(FlatScan));

	if (!flat_describe_rows(scan->index, root.first, &state->format, target))
		return NULL;
	state->scan = scan;
	state->block = root.first;
	state->list_pages = root.pages;
	state->fine_entry = palloc0(state->format.fine_size + CODES_OVERREAD);
	return state;
}

/* The probes must outlast the scan. */
void
flat_scan_prepare(FlatScan *state, HbiProbes *probes)
{
	state->probes = probes->items;
	state->probe_count = probes->count;
	for (int i = 0; i < probes->count; i++)
	{
		CHECK_FOR_INTERRUPTS();
		probe_prepare(&probes->items[i], hbi_codec(state->scan->index));
	}
}

/*
 * The first probe's bound for each used slot of a locked page, or ABSENT where
 * a probe or the query's filter rules the row out.
 */
static void
bound_page(MethodScan *scan, FlatScan *state, Page page, float *bounds)
{
	PageTrailer *trailer = page_trailer(page);
	int used = trailer->used;
	float others[FILTER_MAX_ROWS];

	hinted_prefetch(scan->index, trailer->next, state->format.codes_offset,
					state->format.links_offset);
	for (int i = 0; i < state->probe_count; i++)
	{
		const HbiProbe *probe = &state->probes[i];
		float *own = i == 0 ? bounds : others;

		/* Rounding is monotonic, so a bound within the radius is within the rounded radius too. */
		float radius = (float) probe->radius;

		probe_coarse_bounds(probe, &state->format, page, own);
		for (int slot = 0; radius < INFINITY && slot < used; slot++)
			bounds[slot] = own[slot] > radius ? ABSENT : bounds[slot];
	}
	for (int slot = 0; trailer->live < used && slot < used; slot++)
	{
		if (!page_slot_is_live(page, slot))
			bounds[slot] = ABSENT;
	}
	for (int slot = 0; scan->admitted != NULL && slot < used; slot++)
	{
		if (!scan_admits(scan, &page_tids(page)[slot]))
			bounds[slot] = ABSENT;
	}
	scan->counters.pages_read++;
	scan->counters.entries_examined += trailer->live;
}

/* Raise a live slot's bound by its fine entry; false if that rules it out.  The page is locked. */
static bool
refine(MethodScan *scan, FlatScan *state, Page page, int slot, float8 *bound)
{
	const HbiPageFormat *format = &state->format;
	float4 squared_length = format->lengths_offset ? hbi_squared_lengths(format, page)[slot] : 0;

	Assert(page_slot_is_live(page, slot));
	if (format->fine_size == 0)
		return true;
	scan->counters.pages_read += hbi_read_fine(scan->index, format, page, slot, state->fine_entry);

	for (int i = 0; i < state->probe_count; i++)
	{
		float8 fine =
			probe_fine_bound(&state->probes[i], format, state->fine_entry, squared_length);

		if (fine > state->probes[i].radius)
			return false;
		if (i == 0 && fine > *bound)
			*bound = fine;
	}
	return true;
}

/* Emit the rows of the next coded page that no probe rules out. */
static void
emit_coded_page(MethodScan *scan, FlatScan *state)
{
	Buffer buffer = hbi_read_slots(scan->index, &state->format, state->block);
	Page page = BufferGetPage(buffer);
	int used = page_trailer(page)->used;
	float bounds[FILTER_MAX_ROWS + CODES_OVERREAD / sizeof(float)];

	bound_page(scan, state, page, bounds);
	if (code_kernels()->smallest(bounds, used) == ABSENT)
		used = 0;
	for (int slot = 0; slot < used; slot++)
	{
		float8 bound = bounds[slot];

		if (bound != ABSENT && refine(scan, state, page, slot, &bound))
			scan_emit(scan, &page_tids(page)[slot]);
	}
	state->block = page_trailer(page)->next;
	UnlockReleaseBuffer(buffer);
}

/* Emit the rows of one more page; false if none is left. */
bool
flat_scan_next_batch(FlatScan *state)
{
	if (state->probe_count == 0 || state->block == InvalidBlockNumber)
		return scan_emit_list_page(state->scan, &state->block);
	emit_coded_page(state->scan, state);
	return true;
}

/* Bound every coded row, and queue the pages. */
static void
rank_pages(MethodScan *scan, FlatScan *state)
{
	Size capacity = state->format.capacity;
	Size limit = state->list_pages;
	float bounds[FILTER_MAX_ROWS + CODES_OVERREAD / sizeof(float)];

	state->blocks = MemoryContextAllocHuge(CurrentMemoryContext, limit * sizeof(BlockNumber));
	state->bounds = MemoryContextAllocHuge(CurrentMemoryContext,
										   limit * capacity * sizeof(float) + CODES_OVERREAD);
	queue_reserve(&state->pages, limit);

	for (Size visited = 0; state->block != InvalidBlockNumber; visited++)
	{
		Size place = state->pages.count;
		Buffer buffer;
		Page page;
		float least;

		CHECK_FOR_INTERRUPTS();
		if (visited == limit)
			report_corruption(scan->index, state->block, "the list is longer than it counts");
		state->blocks[place] = state->block;
		buffer = hbi_read_slots(scan->index, &state->format, state->block);
		page = BufferGetPage(buffer);
		bound_page(scan, state, page, bounds);
		for (Size slot = page_trailer(page)->used; slot < capacity; slot++)
			bounds[slot] = ABSENT;
		state->block = page_trailer(page)->next;
		UnlockReleaseBuffer(buffer);

		least = code_kernels()->smallest(bounds, (int) capacity);
		if (least < ABSENT)
		{
			memcpy(state->bounds + place * capacity, bounds, capacity * sizeof(float));
			queue_push(&state->pages, least, place);
		}
	}
}

/*
 * Move the row with the least coarse bound to the queue of refined rows.  If
 * its slot has been reused since, the new row is too young to be visible.
 */
static void
refine_nearest(MethodScan *scan, FlatScan *state)
{
	int capacity = state->format.capacity;
	QueueItem first = state->pages.items[0];
	float *bounds = state->bounds + first.ref * capacity;
	Buffer buffer = hbi_read_slots(scan->index, &state->format, state->blocks[first.ref]);
	Page page = BufferGetPage(buffer);
	float8 bound = first.distance;
	int slot = 0;
	float least;

	while (slot < capacity - 1 && bounds[slot] != (float) first.distance)
		slot++;

	/* Slots are emptied and reused, but a page never gives one up. */
	Assert(slot < page_trailer(page)->used && bounds[slot] == (float) first.distance);
	scan->counters.pages_read++;
	if (page_slot_is_live(page, slot) && refine(scan, state, page, slot, &bound))
		queue_push(&state->rows, bound, itemptr_encode(&page_tids(page)[slot]));
	UnlockReleaseBuffer(buffer);

	bounds[slot] = ABSENT;
	least = code_kernels()->smallest(bounds, capacity);
	if (least < ABSENT)
		queue_replace_first(&state->pages, least, first.ref);
	else
		queue_pop(&state->pages);
}

bool
flat_scan_next_nearest(FlatScan *state, ItemPointer tid, float8 *distance)
{
	MethodScan *scan = state->scan;
	QueueItem row;

	Assert(state->probe_count > 0);
	if (state->block != InvalidBlockNumber)
		rank_pages(scan, state);
	while (state->pages.count > 0 && (state->rows.count == 0 || state->pages.items[0].distance <
																	state->rows.items[0].distance))
	{
		CHECK_FOR_INTERRUPTS();
		refine_nearest(scan, state);
	}
	if (state->rows.count == 0)
		return false;

	/* A row leaves only when no unrefined bound is below its own. */
	row = queue_pop(&state->rows);
	Assert(state->pages.count == 0 || state->pages.items[0].distance >= row.distance);
	itemptr_decode(tid, (int64) row.ref);
	*distance = row.distance;
	return true;
}
