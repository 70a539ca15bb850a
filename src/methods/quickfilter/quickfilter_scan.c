/*-------------------------------------------------------------------------
 *
 * quickfilter_scan.c
 *	  Scans of a Quick Filter.
 *
 * A pass halves the space of keys, drops each half that cannot match, and reads
 * every remaining region once.  An ordered scan makes a pass for the nearest few
 * rows, then one for many more beyond those, and so on.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/float.h"

#include "methods/quickfilter/quickfilter.h"

/* The rows that the first pass of an ordered scan finds, and the factor for each later one. */
#define FIRST_PASS_ROWS 24
#define PASS_GROWTH 16

/* A pass sorts its rows under a buffer lock, so it takes no more of work_mem than this. */
#define MAX_PASS_KB (16 * 1024)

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
	int known_key_bits; /* the key bits that the probes' keys were made with */
	bool finished;		/* no pass is to come after this one */

	/* Regions yet to read, from the shallowest to the deepest */
	KeyRegion pending[SIGFILE_MAX_DEPTH + 2];
	int pending_count;
	KeyRegion region;	/* the region being read */
	bool shares_bucket; /* a merge has put other regions in its bucket */

	/* For an ordered scan */
	SignatureProbe *order;
	Neighbor *nearest; /* has room for twice the quota */
	int quota;
	int count;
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
push_region(FilterScan *state, KeyRegion region)
{
	Assert(state->pending_count < lengthof(state->pending));
	state->pending[state->pending_count++] = region;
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
	state->known_key_bits = state->file->meta.key_count;
	if (scan->ordered)
	{
		state->order = &probes[scan->condition_count];
		state->floor.distance = -1;
	}
	else
		push_region(state, (KeyRegion){0, 0});
}

/* Keep the quota of nearest rows, in order, and look no further than the last. */
static void
trim_nearest(FilterScan *state)
{
	sort_neighbors(state->nearest, state->count);
	if (state->count < state->quota)
		return;
	state->count = state->quota;
	state->ceiling = state->nearest[state->count - 1];
	state->order->criterion.radius = state->ceiling.distance;
}

static inline void
offer_neighbor(FilterScan *state, ItemPointer tid, Mismatch mismatch)
{
	Neighbor row = {criterion_distance(&state->order->criterion, mismatch), itemptr_encode(tid)};

	if (compare_neighbors(&row, &state->ceiling) >= 0 ||
		compare_neighbors(&row, &state->floor) <= 0)
		return;
	state->nearest[state->count++] = row;
	if (state->count == 2 * state->quota)
		trim_nearest(state);
}

static bool
slot_is_in_region(const FilterScan *state, Page page, int slot)
{
	const EntryFormat *format = state->file->format;
	uint64 words[SIGNATURE_MAX_WORDS];

	format->fetch(format, bucket_area(format, page), slot, words);
	return key_region_covers(state->region, sigfile_key(&state->file->meta, words));
}

static bool
read_page(void *arg, Page page, BlockNumber block)
{
	FilterScan *state = arg;
	PageFilter *filter = &state->filter;

	if (!page_filter_run(filter, page, &state->scan->counters))
		return true;
	for (int group = 0; group < filter->groups; group++)
	{
		for (uint32 left = filter->passing[group]; left != 0; left &= left - 1)
		{
			int slot = group * BITS_GROUP + pg_rightmost_one_pos32(left);

			if (!page_slot_is_live(page, slot) ||
				!scan_admits(state->scan, &page_tids(page)[slot]) ||
				(state->shares_bucket && !slot_is_in_region(state, page, slot)))
				continue;
			if (state->order != NULL)
				offer_neighbor(state, &page_tids(page)[slot], filter->mismatches[slot]);
			else
				scan_emit(state->scan, &page_tids(page)[slot]);
		}
	}
	return true;
}

/* Read the bucket that has a region's first key, and queue what has split off it. */
static void
read_region(FilterScan *state, KeyRegion region)
{
	Sigfile *file = state->file;
	Buffer head = sigfile_lock_key(file, region.address, BUFFER_LOCK_SHARE);
	uint32 depth = region_of_head(head).depth;

	state->region = region;
	state->shares_bucket = depth < region.depth;
	chain_walk(file->index, file->format, head, read_page, state);
	UnlockReleaseBuffer(head);

	for (; region.depth < depth; region.depth++)
		push_region(state, key_region_half(region, 1));

	if (state->known_key_bits != file->meta.key_count)
	{
		for (int i = 0; i < state->filter.probe_count; i++)
			state->filter.probes[i].key = sigfile_key(&file->meta, state->filter.probes[i].words);
		state->known_key_bits = file->meta.key_count;
	}
}

static bool
region_may_match(const FilterScan *state, KeyRegion region)
{
	for (int i = 0; i < state->filter.probe_count; i++)
	{
		const SignatureProbe *probe = &state->filter.probes[i];

		if (!criterion_admits(&probe->criterion, probe_region_bound(probe, region)))
			return false;
	}
	return true;
}

/*
 * Read one more bucket; false at the end of the pass.  An ordered scan starts on
 * the query's side, to tighten its radius early.  Other scans read in a build's order.
 */
static bool
read_next_bucket(FilterScan *state)
{
	while (state->pending_count > 0)
	{
		KeyRegion region = state->pending[--state->pending_count];
		uint32 first;

		if (!region_may_match(state, region))
			continue;
		if (!region_is_split(region, state->file->meta.buckets))
		{
			read_region(state, region);
			return true;
		}
		first = state->order != NULL ? state->order->key >> region.depth & 1 : 0;
		push_region(state, key_region_half(region, first ^ 1));
		push_region(state, key_region_half(region, first));
	}
	return false;
}

bool
quickfilter_next_batch(MethodScan *scan)
{
	return read_next_bucket(scan->state);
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

/* How many passes an ordered scan makes to return so many rows. */
double
quickfilter_passes(double rows)
{
	int quota = next_quota(0);
	int passes = 0;

	for (; rows > quota && next_quota(quota) > quota; quota = next_quota(quota))
	{
		rows -= quota;
		passes++;
	}
	return passes + Max(1, ceil(rows / quota));
}

static void
make_ordered_pass(FilterScan *state)
{
	if (state->nearest != NULL)
	{
		state->floor = state->ceiling;
		pfree(state->nearest);
	}
	state->quota = next_quota(state->quota);
	state->nearest = palloc(sizeof(Neighbor) * 2 * state->quota);
	state->count = state->position = 0;
	state->ceiling.distance = state->order->criterion.radius = get_float8_infinity();

	push_region(state, (KeyRegion){0, 0});
	while (read_next_bucket(state))
		CHECK_FOR_INTERRUPTS();
	trim_nearest(state);
	state->finished = state->count < state->quota;
}

bool
quickfilter_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	FilterScan *state = scan->state;

	if (state->position == state->count && !state->finished)
		make_ordered_pass(state);
	if (state->position == state->count)
		return false;
	itemptr_decode(tid, state->nearest[state->position].row);
	*distance = state->order->is_stand_in ? -get_float8_infinity()
										  : state->nearest[state->position].distance;
	state->position++;
	return true;
}
