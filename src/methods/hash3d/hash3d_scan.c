/*-------------------------------------------------------------------------
 *
 * hash3d_scan.c
 *	  Searching a hash3d index: by radius or equality, and nearest first.
 *
 * A scan halves the cube as the mask track does, and reads each part that may
 * hold a match exactly once.  If the directory changes meanwhile, the parts
 * still to be read are looked up afresh; a bucket that has grown beyond a part
 * yields only the entries inside it.  So no row is missed or repeated.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/index.h"
#include "miscadmin.h"
#include "utils/float.h"

#include "methods/hash3d/directory.h"
#include "methods/shared/queue.h"

/*
 * A relative allowance for converting between a class's distance and the distance
 * of points.  Either way takes three roundings, or 3 * 2^-53 = 3.3e-16.  The
 * errors of the two distances themselves are in the PointMapping's slack.
 */
#define CONVERSION_MARGIN 1e-12

/* A queue item's "ref" is the number of a Part with this bit, or else a TID. */
#define REF_IS_PART (UINT64CONST(1) << 63)

#define FIRST_PARTS 64

/* A query value.  For equality, both radii are zero. */
typedef struct ColorProbe
{
	Rgbavg point;
	float8 radius;		 /* in the class's distance */
	float8 point_radius; /* a match has its point this close */
	void *prepared;		 /* for the class's sketches, if it has any */
} ColorProbe;

/* A region that is yet to be read, and a node at or above it. */
typedef struct Part
{
	ColorRegion region;
	DirectoryCursor cursor;
} Part;

typedef struct Hash3dScan
{
	Hash3dIndex index;
	MethodScan *scan;
	ColorProbe *conditions;
	ColorProbe order;

	/* An unordered scan uses the parts as a stack.  In an ordered one the queue refers to them. */
	Part *parts;
	Size part_count;
	Size parts_allocated;
	Queue queue;
	float8 reached; /* the distance of the last item taken from the queue */

	/* These hold while one bucket is read. */
	const ColorRegion *only; /* the part, if the bucket covers more */
	bool test_points;		 /* false if all are known to meet the conditions */
	bool emit;				 /* return rows at once, without queueing them */
	uint16 slots[HASH3D_MAX_CAPACITY];
	float8 distances[HASH3D_MAX_CAPACITY];
} Hash3dScan;

static ColorProbe
make_probe(const Hash3dIndex *index, const ScanCondition *condition)
{
	ColorProbe probe = {.point = hash3d_point(index, condition->value)};

	if (condition->strategy == COLOR_STRATEGY_WITHIN)
	{
		probe.radius = probe.point_radius = condition->ball.radius;
		if (index->mapping != NULL && probe.radius >= 0)
			probe.point_radius = (index->mapping->stretch * probe.radius + index->mapping->slack) *
								 (1 + CONVERSION_MARGIN);
	}
	if (index->sketch != NULL)
		probe.prepared = index->sketch->prepare(condition->value);
	return probe;
}

/*
 * The place in the queue of whatever has its point this far from the query's.
 * Only rows too young for the snapshot can be nearer than the scan has reached.
 */
static inline float8
queue_distance(const Hash3dScan *state, float8 distance)
{
	const PointMapping *mapping = state->index.mapping;

	if (mapping != NULL)
		distance = (distance - mapping->slack) / mapping->stretch * (1 - CONVERSION_MARGIN);
	return Max(distance, state->reached);
}

static bool
may_match(const Hash3dScan *state, const ColorBox *box)
{
	for (int i = 0; i < state->scan->condition_count; i++)
	{
		if (color_box_nearest(box, &state->conditions[i].point) > state->conditions[i].point_radius)
			return false;
	}
	return true;
}

static bool
must_match(const Hash3dScan *state, const ColorBox *box)
{
	for (int i = 0; i < state->scan->condition_count; i++)
	{
		if (color_box_farthest(box, &state->conditions[i].point) >
			state->conditions[i].point_radius)
			return false;
	}
	return true;
}

/* Remember to read a part, unless no point in the box can match. */
static void
add_part(Hash3dScan *state, const Part *part, const ColorBox *box)
{
	if (!may_match(state, box))
		return;
	if (state->part_count == state->parts_allocated)
	{
		state->parts_allocated *= 2;
		state->parts = repalloc_huge(state->parts, state->parts_allocated * sizeof(Part));
	}
	if (state->scan->ordered)
		queue_push(&state->queue,
				   queue_distance(state, color_box_nearest(box, &state->order.point)),
				   state->part_count | REF_IS_PART);
	state->parts[state->part_count++] = *part;
}

static void
add_whole_part(Hash3dScan *state, const Part *part)
{
	ColorBox box = region_box(&part->region);

	add_part(state, part, &box);
}

/* The distances from a point to those of a page, as color_distance() computes them. */
static void
measure_page(Hash3dScan *state, Page page, const Rgbavg *point)
{
	const EntryFormat *format = &state->index.format;
	const char *area = bucket_area(format, page);
	const float4 *red = area_channel(format, area, 0);
	const float4 *green = area_channel(format, area, 1);
	const float4 *blue = area_channel(format, area, 2);
	float8 *restrict distances = state->distances;
	float8 center[] = {point->channel[0], point->channel[1], point->channel[2]};
	int used = page_trailer(page)->used;

	for (int slot = 0; slot < used; slot++)
		distances[slot] = sqrt(color_length_squared(red[slot] - center[0], green[slot] - center[1],
													blue[slot] - center[2]));
}

/* Keep those of the first "count" of state->slots that may meet a condition. */
static int
apply_condition(Hash3dScan *state, Page page, const ColorProbe *probe, int count)
{
	const EntryFormat *format = &state->index.format;
	const SketchMethods *sketch = state->index.sketch;
	uint16 *slots = state->slots;

	if (state->test_points)
	{
		int kept = 0;

		measure_page(state, page, &probe->point);
		for (int i = 0; i < count; i++)
		{
			uint16 slot = slots[i];

			slots[kept] = slot;
			kept += state->distances[slot] <= probe->point_radius;
		}
		count = kept;
	}
	if (sketch != NULL)
	{
		const char *area = bucket_area(format, page);
		int kept = 0;

		for (int i = 0; i < count; i++)
		{
			if (sketch->bound(probe->prepared, area_sketch(format, area, slots[i]),
							  probe->radius) <= probe->radius)
				slots[kept++] = slots[i];
		}
		count = kept;
	}
	return count;
}

/* List in state->slots the entries of the part that may meet every condition. */
static int
select_slots(Hash3dScan *state, Page page)
{
	const EntryFormat *format = &state->index.format;
	int used = page_trailer(page)->used;
	int count = 0;

	for (int slot = 0; slot < used; slot++)
	{
		state->slots[count] = slot;
		count += page_slot_is_live(page, slot);
	}
	if (state->only != NULL)
	{
		int kept = 0;

		for (int i = 0; i < count; i++)
		{
			Rgbavg point = area_point(format, bucket_area(format, page), state->slots[i]);

			if (region_holds(state->only, &point))
				state->slots[kept++] = state->slots[i];
		}
		count = kept;
	}
	for (int i = 0; i < state->scan->condition_count; i++)
		count = apply_condition(state, page, &state->conditions[i], count);
	return count;
}

static void
queue_rows(Hash3dScan *state, Page page, int count)
{
	const EntryFormat *format = &state->index.format;
	const SketchMethods *sketch = state->index.sketch;
	const char *area = bucket_area(format, page);

	measure_page(state, page, &state->order.point);
	for (int i = 0; i < count; i++)
	{
		int slot = state->slots[i];
		float8 distance = queue_distance(state, state->distances[slot]);

		if (sketch != NULL)
		{
			float8 bound = sketch->bound(state->order.prepared, area_sketch(format, area, slot),
										 get_float8_infinity());

			distance = Max(distance, bound);
		}
		queue_push(&state->queue, distance, itemptr_encode(&page_tids(page)[slot]));
	}
}

static bool
read_page(void *arg, Page page, BlockNumber block)
{
	Hash3dScan *state = arg;
	int count = select_slots(state, page);

	state->scan->counters.pages_read++;
	state->scan->counters.entries_examined += page_trailer(page)->live;
	if (!state->emit)
		queue_rows(state, page, count);
	else
	{
		for (int i = 0; i < count; i++)
			scan_emit(state->scan, &page_tids(page)[state->slots[i]]);
	}
	return true;
}

/* Read a part from the locked bucket that covers it. */
static void
read_bucket(Hash3dScan *state, const Part *part, Buffer head)
{
	const BucketLabel *label = hash3d_label(head);
	ColorBox box = region_box(&part->region);

	state->emit = !state->scan->ordered;

	/* A chain of equal points is walked only if its one point is wanted now. */
	if (label->uniform)
	{
		bool later = state->scan->ordered &&
					 queue_distance(state, color_distance(&label->point, &state->order.point)) >
						 state->reached;

		box = (ColorBox){label->point, label->point};
		if (later || !may_match(state, &box))
		{
			state->scan->counters.pages_read++;
			add_part(state, part, &box);
			return;
		}
		state->emit |= state->index.sketch == NULL;
	}

	state->only = region_equal(&label->region, &part->region) ? NULL : &part->region;
	state->test_points = !must_match(state, &box);
	chain_walk(state->index.relation, &state->index.format, head, read_page, state);
}

/* Read a part if one bucket covers it, or else replace it with its halves. */
static void
visit_part(Hash3dScan *state, Part part)
{
	const Hash3dIndex *index = &state->index;
	DirectoryCursor *cursor = &part.cursor;

	for (;;)
	{
		DirectoryNode node;
		Buffer head;

		CHECK_FOR_INTERRUPTS();
		node = directory_read(index, cursor, &state->scan->counters.pages_read);
		if (node == NULL_ENTRY)
			return;
		if (node_is_mask(node))
		{
			int axis = node_axis(node);
			DirectoryCursor halves[] = {directory_descend(index, cursor, node, 0),
										directory_descend(index, cursor, node, 1)};

			/* If the directory changed, the cursor is above the part, and steps towards it. */
			if (part.region.depth[axis] > cursor->region.depth[axis])
			{
				*cursor = halves[region_side(&cursor->region, axis, part.region.low[axis])];
				continue;
			}

			/* The lower half is read first, since a build writes it first. */
			for (int side = 1; side >= 0; side--)
				add_whole_part(state, &(Part){region_half(part.region, axis, side), halves[side]});
			return;
		}

		head = directory_follow(index, cursor, node, &part.region, BUFFER_LOCK_SHARE);
		if (BufferIsValid(head))
		{
			read_bucket(state, &part, head);
			UnlockReleaseBuffer(head);
			return;
		}
		state->scan->counters.pages_read++;
	}
}

void
hash3d_start_scan(MethodScan *scan)
{
	Hash3dIndex index = hash3d_open(scan->index);
	Hash3dScan *state = palloc(sizeof(Hash3dScan));

	memset(state, 0, offsetof(Hash3dScan, slots));
	state->index = index;
	state->scan = scan;
	scan->state = state;
	scan->recheck = scan->recheck_order = index.mapping != NULL;

	state->conditions = palloc(scan->condition_count * sizeof(ColorProbe));
	for (int i = 0; i < scan->condition_count; i++)
		state->conditions[i] = make_probe(&index, &scan->conditions[i]);
	if (scan->ordered)
		state->order = make_probe(&index, &scan->order);

	/*
	 * A stale entry is noticed at its bucket's label, but a stale null entry has no
	 * bucket to notice it at.  So the cache must be newer than the scan's snapshot.
	 */
	scan->counters.pages_read += directory_sync(&index);

	state->parts_allocated = FIRST_PARTS;
	state->parts = palloc(FIRST_PARTS * sizeof(Part));
	add_whole_part(state, &(Part){0});
}

bool
hash3d_next_batch(MethodScan *scan)
{
	Hash3dScan *state = scan->state;

	if (state->part_count == 0)
		return false;
	visit_part(state, state->parts[--state->part_count]);
	return true;
}

bool
hash3d_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	Hash3dScan *state = scan->state;

	while (!scan_take_emitted(scan, tid))
	{
		QueueItem item;

		if (state->queue.count == 0)
			return false;
		item = queue_pop(&state->queue);
		state->reached = item.distance;
		if ((item.ref & REF_IS_PART) == 0)
		{
			itemptr_decode(tid, (int64) item.ref);
			break;
		}
		visit_part(state, state->parts[item.ref & ~REF_IS_PART]);
	}
	*distance = state->reached;
	return true;
}
