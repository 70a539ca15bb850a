/*-------------------------------------------------------------------------
 *
 * quickfilter_scan.c
 *	  Scans of a Quick Filter.
 *
 * A pass reads each region of its route once.  An ordered scan makes a pass for
 * the nearest few rows, then one for many more beyond those, and so on.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/float.h"

#include "methods/quickfilter/quickfilter.h"
#include "methods/quickfilter/route.h"
#include "methods/shared/heap_order.h"

/* The rows that the first pass of an ordered scan finds, and the factor for each later one. */
#define FIRST_PASS_ROWS 24
#define PASS_GROWTH 16

/* A pass sorts its rows under a buffer lock, so it takes no more of work_mem than this. */
#define MAX_PASS_KB (16 * 1024)

/* A pass for up to this many rows keeps them in order, and returns some after each leg. */
#define MAX_EAGER_ROWS 1024

/* A bucket is prefetched this many regions before it is read. */
#define LOOKAHEAD 4

/* Rows are ordered by TID among equal distances, so that a pass can resume after any. */
typedef struct Neighbor
{
	float8 distance;
	int64 row;
} Neighbor;

typedef struct FilterScan
{
	MethodScan *scan;
	Sigfile *file;
	bool in_pass;
	bool finished; /* no pass is to come after this one */

	Route route;
	KeyRegion ahead[LOOKAHEAD]; /* a ring of the route's next regions */
	uint32 ahead_taken;
	uint32 ahead_added;

	/* Parts of the last region that splits have moved to other buckets, the deepest last */
	KeyRegion split_off[SIGFILE_MAX_DEPTH + 1];
	int split_off_count;
	KeyRegion region;	/* the region being read */
	bool shares_bucket; /* a merge has put other regions in its bucket */

	HeapOrder heap_order; /* for an unordered scan */

	/* For an ordered scan */
	SignatureProbe *order;
	Neighbor *nearest; /* has room for twice the quota */
	int quota;
	int count;
	int final_count; /* no row that the pass has yet to meet comes before these */
	int position;
	Neighbor floor;	  /* rows up to this one have been returned */
	Neighbor ceiling; /* rows from this one on must wait for another pass */

	PageFilter filter;
} FilterScan;

static inline int
compare_neighbors(const Neighbor *a, const Neighbor *b)
{
	if (a->distance != b->distance)
		return a->distance < b->distance ? -1 : 1;
	return (a->row > b->row) - (a->row < b->row);
}

#define ST_SORT sort_neighbors
#define ST_ELEMENT_TYPE Neighbor
#define ST_COMPARE(a, b) compare_neighbors(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static void
begin_pass(FilterScan *state)
{
	route_begin(&state->route, &state->file->meta, state->filter.probes, state->filter.probe_count,
				state->scan->ordered);
	state->in_pass = true;
}

void
quickfilter_start_scan(MethodScan *scan)
{
	FilterScan *state = palloc(sizeof(FilterScan));
	SignatureProbe *probes;

	memset(state, 0, offsetof(FilterScan, filter));
	scan->state = state;
	state->scan = scan;
	state->file = sigfile_open(scan->index, column_format);
	probes = probes_from_scan(state->file, scan);
	state->finished = probes == NULL;
	if (state->finished)
		return;

	sigfile_cache_directory(state->file);
	page_filter_init(&state->filter, state->file, probes, scan->condition_count + scan->ordered);
	if (scan->ordered)
	{
		state->order = &probes[scan->condition_count];
		state->floor.distance = -1;
	}
	else
		begin_pass(state);
}

/* Keep the quota of nearest rows, which are in order, and look no further than the last. */
static void
trim_nearest(FilterScan *state)
{
	if (state->count < state->quota)
		return;
	state->count = state->quota;
	state->ceiling = state->nearest[state->count - 1];
	state->order->criterion.radius = state->ceiling.distance;
}

static void
insert_in_order(FilterScan *state, Neighbor row)
{
	Neighbor *place = state->nearest + state->count++;

	for (; place > state->nearest && compare_neighbors(&row, place - 1) < 0; place--)
		*place = place[-1];
	*place = row;
}

static inline void
offer_neighbor(FilterScan *state, ItemPointer tid, Mismatch mismatch)
{
	Neighbor row = {criterion_distance(&state->order->criterion, mismatch), itemptr_encode(tid)};

	if (compare_neighbors(&row, &state->ceiling) >= 0 ||
		compare_neighbors(&row, &state->floor) <= 0)
		return;
	if (state->quota <= MAX_EAGER_ROWS)
		insert_in_order(state, row);
	else
	{
		state->nearest[state->count++] = row;
		if (state->count < 2 * state->quota)
			return;
		sort_neighbors(state->nearest, state->count);
	}
	trim_nearest(state);
}

/* Whether it falls to the region being read to return an entry that it has found. */
static bool
region_owns_slot(const FilterScan *state, Page page, int slot)
{
	const EntryFormat *format = state->file->format;
	uint64 words[SIGNATURE_MAX_WORDS];

	format->fetch(format, bucket_area(format, page), slot, words);
	if (state->shares_bucket &&
		!key_region_covers(state->region,
						   section_key(&state->file->meta, state->region.section, words)))
		return false;
	return route_meets_first(&state->route, words);
}

/* Take the rows of a page that has been through the filter. */
static void
take_passing(FilterScan *state, Page page)
{
	const PageFilter *filter = &state->filter;
	bool owns_all = !state->shares_bucket && !route_may_repeat(&state->route);

	for (int group = 0; group < filter->groups; group++)
	{
		for (uint32 left = filter->passing[group]; left != 0; left &= left - 1)
		{
			int slot = group * BITS_GROUP + pg_rightmost_one_pos32(left);

			if (!page_slot_is_live(page, slot) ||
				!scan_admits(state->scan, &page_tids(page)[slot]) ||
				!(owns_all || region_owns_slot(state, page, slot)))
				continue;
			if (state->order != NULL)
				offer_neighbor(state, &page_tids(page)[slot], filter->mismatches[slot]);
			else
				scan_emit(state->scan, &page_tids(page)[slot]);
		}
	}
}

static bool
read_page(void *arg, Page page, BlockNumber block)
{
	FilterScan *state = arg;
	bool goes_on = page_filter_wants_rest(&state->filter, page);

	if (goes_on)
		page_filter_prefetch(&state->filter, state->file->index, page_trailer(page)->next);
	if (page_filter_run(&state->filter, page, &state->scan->counters))
		take_passing(state, page);
	return goes_on;
}

/* Read the bucket that has a region's first key, and queue what has split off it. */
static void
read_region(FilterScan *state, KeyRegion region)
{
	Sigfile *file = state->file;
	Buffer head = sigfile_lock_key(file, bucket_number(&file->meta, region.section, region.address),
								   BUFFER_LOCK_SHARE);
	uint32 depth = region_of_head(head).depth;

	state->region = region;
	state->shares_bucket = depth < region.depth;
	chain_walk(file->index, file->format, head, read_page, state);
	UnlockReleaseBuffer(head);

	for (; region.depth < depth; region.depth++)
	{
		Assert(state->split_off_count < lengthof(state->split_off));
		state->split_off[state->split_off_count++] = key_region_half(region, 1);
	}
}

/* Take further regions from the route, and start loading their buckets into the cache. */
static void
look_ahead(FilterScan *state)
{
	Sigfile *file = state->file;

	while (state->ahead_added - state->ahead_taken < LOOKAHEAD)
	{
		KeyRegion *region = &state->ahead[state->ahead_added % LOOKAHEAD];
		uint32 number;

		if (!route_next_region(&state->route, region))
			break;
		state->ahead_added++;
		number = bucket_number(&file->meta, region->section, region->address);
		if (number < file->meta.buckets)
			page_filter_prefetch(&state->filter, file->index, sigfile_head_block(file, number));
	}
}

/* Read one more bucket, unless it can no longer match; false at the end of the leg. */
static bool
read_next_bucket(FilterScan *state)
{
	KeyRegion region;

	if (state->split_off_count > 0)
	{
		read_region(state, state->split_off[--state->split_off_count]);
		return true;
	}

	look_ahead(state);
	if (state->ahead_taken == state->ahead_added)
		return false;
	region = state->ahead[state->ahead_taken++ % LOOKAHEAD];
	if (state->order == NULL || route_admits(&state->route, region))
		read_region(state, region);
	return true;
}

static bool
emit_next_bucket(MethodScan *scan)
{
	FilterScan *state = scan->state;

	return read_next_bucket(state) || route_next_leg(&state->route);
}

bool
quickfilter_next_batch(MethodScan *scan)
{
	FilterScan *state = scan->state;

	return state->in_pass && heap_order_next_batch(&state->heap_order, scan, emit_next_bucket);
}

/* How many rows a pass finds, given the previous pass's quota, or 0 if there was none. */
static int
next_quota(int quota)
{
	int64 memory = (int64) Min(work_mem, MAX_PASS_KB) * 1024;

	if (quota == 0)
		return FIRST_PASS_ROWS;
	return (int) Min((int64) quota * PASS_GROWTH, memory / (2 * (int64) sizeof(Neighbor)));
}

/* How many passes an ordered scan makes to return so many rows, and how many the last finds. */
double
quickfilter_passes(double rows, int *last_quota)
{
	int quota = next_quota(0);
	int passes = 0;

	for (; rows > quota && next_quota(quota) > quota; quota = next_quota(quota))
	{
		rows -= quota;
		passes++;
	}
	*last_quota = quota;
	return passes + Max(1, ceil(rows / quota));
}

static void
begin_ordered_pass(FilterScan *state)
{
	if (state->nearest != NULL)
	{
		state->floor = state->ceiling;
		pfree(state->nearest);
	}
	state->quota = next_quota(state->quota);
	state->nearest = palloc(sizeof(Neighbor) * 2 * state->quota);
	state->count = state->final_count = state->position = 0;
	state->ceiling.distance = state->order->criterion.radius = get_float8_infinity();
	begin_pass(state);
}

/* Read one more leg, or end the pass, and see which rows that makes final. */
static void
continue_ordered_pass(FilterScan *state)
{
	double frontier;

	if (!route_next_leg(&state->route))
	{
		sort_neighbors(state->nearest, state->count);
		trim_nearest(state);
		state->final_count = state->count;
		state->finished = state->count < state->quota;
		state->in_pass = false;
		return;
	}

	while (read_next_bucket(state))
		CHECK_FOR_INTERRUPTS();
	if (state->quota > MAX_EAGER_ROWS)
		return;
	frontier = route_frontier(&state->route);
	while (state->final_count < state->count &&
		   state->nearest[state->final_count].distance < frontier)
		state->final_count++;
}

bool
quickfilter_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	FilterScan *state = scan->state;

	while (state->position == state->final_count)
	{
		if (state->finished)
			return false;
		if (!state->in_pass)
			begin_ordered_pass(state);
		continue_ordered_pass(state);
	}
	itemptr_decode(tid, state->nearest[state->position].row);
	*distance = state->order->is_stand_in ? -get_float8_infinity()
										  : state->nearest[state->position].distance;
	state->position++;
	return true;
}
