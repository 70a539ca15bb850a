/*-------------------------------------------------------------------------
 *
 * hbivec_gist_build.c
 *	  The shape of a GiST index on hbivec: keys, insertion, splits and sort order.
 *
 * Volumes, the usual measure of an R-tree's boxes, overflow or vanish with many
 * axes, so everything here works with lengths.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/gist.h"
#include "port/pg_bitutils.h"
#include "utils/sortsupport.h"

#include "types/hbivec/hbivec_box.h"

/* A vector joins others of its length if it can, or else a box that is mixed already. */
#define PENALTY_SAME_DIMS_MAX (FLT_MAX / 4)
#define PENALTY_ALREADY_MIXED (FLT_MAX / 2)
#define PENALTY_BECOMES_MIXED FLT_MAX

/* Measured: the weight of the distance between centres, and the axes beyond which it rises. */
#define CENTER_DISTANCE_WEIGHT 0.1
#define FEW_AXES 12.0

/* The least share of a page's entries that a split leaves on either side. */
#define MIN_SPLIT_SHARE 0.35

#define MANTISSA_BITS (FLT_MANT_DIG - 1)

typedef struct SplitEntry
{
	const HbivecBox *box;
	OffsetNumber offset;
	float8 position; /* along the line that the split cuts */
} SplitEntry;

static inline float8
box_center(const HbivecBox *box, int axis)
{
	return ((float8) box_lower(box)[axis] + box_upper(box)[axis]) / 2;
}

PG_FUNCTION_INFO_V1(hbivec_gist_compress);
Datum
hbivec_gist_compress(PG_FUNCTION_ARGS)
{
	GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);
	GISTENTRY *result;

	if (!entry->leafkey)
		PG_RETURN_POINTER(entry);
	result = palloc(sizeof(GISTENTRY));
	gistentryinit(*result, PointerGetDatum(hbivec_box_of_vector(DatumGetHbivec(entry->key))),
				  entry->rel, entry->page, entry->offset, false);
	PG_RETURN_POINTER(result);
}

PG_FUNCTION_INFO_V1(hbivec_gist_union);
Datum
hbivec_gist_union(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	HbivecBox *box = hbivec_box_extend(NULL, DatumGetHbivecBox(entries->vector[0].key));

	for (int i = 1; i < entries->n; i++)
		box = hbivec_box_extend(box, DatumGetHbivecBox(entries->vector[i].key));
	*(int *) PG_GETARG_POINTER(1) = VARSIZE(box);
	PG_RETURN_POINTER(box);
}

PG_FUNCTION_INFO_V1(hbivec_gist_same);
Datum
hbivec_gist_same(PG_FUNCTION_ARGS)
{
	HbivecBox *a = DatumGetHbivecBox(PG_GETARG_DATUM(0));
	HbivecBox *b = DatumGetHbivecBox(PG_GETARG_DATUM(1));
	bool *result = (bool *) PG_GETARG_POINTER(2);

	*result = VARSIZE(a) == VARSIZE(b) && memcmp(a, b, VARSIZE(a)) == 0;
	PG_RETURN_POINTER(result);
}

/*
 * How much longer the edges get, plus some of the distance between the centres.
 *
 * Growth alone lets the largest boxes take every new vector, and leaves their
 * neighbours to drain as rows are replaced.  With many axes, a vector sticks out
 * of every box that was split lately, so there the centres must decide.
 */
static float8
insertion_cost(const HbivecBox *box, const HbivecBox *added)
{
	float8 excess = Max(1, box->axes / FEW_AXES);
	float8 growth = 0;
	float8 squared_distance = 0;

	for (int i = 0; i < box->axes; i++)
	{
		float8 below = (float8) box_lower(box)[i] - box_lower(added)[i];
		float8 above = (float8) box_upper(added)[i] - box_upper(box)[i];
		float8 offset = (above - below) / 2;

		growth += Max(0, below) + Max(0, above);
		squared_distance += offset * offset;
	}
	return growth + CENTER_DISTANCE_WEIGHT * excess * excess * excess * sqrt(squared_distance);
}

PG_FUNCTION_INFO_V1(hbivec_gist_penalty);
Datum
hbivec_gist_penalty(PG_FUNCTION_ARGS)
{
	HbivecBox *box = DatumGetHbivecBox(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	HbivecBox *added = DatumGetHbivecBox(((GISTENTRY *) PG_GETARG_POINTER(1))->key);
	float *penalty = (float *) PG_GETARG_POINTER(2);

	if (box->dims == BOX_MIXED_DIMS)
		*penalty = PENALTY_ALREADY_MIXED;
	else if (box->dims != added->dims)
		*penalty = PENALTY_BECOMES_MIXED;
	else
		*penalty = (float) fmin(insertion_cost(box, added), PENALTY_SAME_DIMS_MAX);
	PG_RETURN_POINTER(penalty);
}

/* The axis along which the centres of the entries, all of one length, vary most. */
static int
widest_axis(const SplitEntry *entries, int count)
{
	int axes = entries[0].box->axes;
	float8 sums[BOX_MAX_AXES] = {0};
	float8 squares[BOX_MAX_AXES] = {0};
	int widest = 0;

	for (int i = 1; i < count; i++)
	{
		for (int axis = 0; axis < axes; axis++)
		{
			/* Measured from the first entry, so that a large offset costs no precision. */
			float8 value = box_center(entries[i].box, axis) - box_center(entries[0].box, axis);

			sums[axis] += value;
			squares[axis] += value * value;
		}
	}
	for (int axis = 0; axis < axes; axis++)
	{
		squares[axis] -= sums[axis] * sums[axis] / count;
		if (squares[axis] > squares[widest])
			widest = axis;
	}
	return widest;
}

static int
compare_positions(const void *a, const void *b)
{
	float8 first = ((const SplitEntry *) a)->position;
	float8 second = ((const SplitEntry *) b)->position;

	return (first > second) - (first < second);
}

/*
 * How many of the sorted entries go left, at least "least" to a side: the cut
 * that leaves the smallest variance within the sides, or else the middle.
 */
static int
best_cut(const SplitEntry *entries, int count, int least)
{
	float8 total = 0;
	float8 left_sum = 0;
	float8 best_gain = 0;
	int best = count / 2;

	for (int i = 0; i < count; i++)
		total += entries[i].position - entries[0].position;
	for (int left = 1; left <= count - least; left++)
	{
		float8 gap;

		left_sum += entries[left - 1].position - entries[0].position;
		gap = (total - left_sum) / (count - left) - left_sum / left;
		if (left >= least && gap * gap * left * (count - left) > best_gain)
		{
			best_gain = gap * gap * left * (count - left);
			best = left;
		}
	}
	return best;
}

/* Fill in one side of a split, and return its key. */
static Datum
make_side(const SplitEntry *entries, int count, OffsetNumber *offsets, int *side_count)
{
	HbivecBox *box = NULL;

	for (int i = 0; i < count; i++)
	{
		offsets[i] = entries[i].offset;
		box = hbivec_box_extend(box, entries[i].box);
	}
	*side_count = count;
	return PointerGetDatum(box);
}

/* Part vectors of different lengths if there are any, else cut across the widest axis. */
PG_FUNCTION_INFO_V1(hbivec_gist_picksplit);
Datum
hbivec_gist_picksplit(PG_FUNCTION_ARGS)
{
	GistEntryVector *page = (GistEntryVector *) PG_GETARG_POINTER(0);
	GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);
	int count = page->n - FirstOffsetNumber;
	SplitEntry *entries = palloc(sizeof(SplitEntry) * count);
	bool by_length = false;
	int cut;

	for (int i = 0; i < count; i++)
	{
		OffsetNumber offset = FirstOffsetNumber + i;
		HbivecBox *box = DatumGetHbivecBox(page->vector[offset].key);

		entries[i] = (SplitEntry){box, offset, box->dims};
		by_length |= box->dims == BOX_MIXED_DIMS || box->dims != entries[0].box->dims;
	}
	if (!by_length)
	{
		int axis = widest_axis(entries, count);

		for (int i = 0; i < count; i++)
			entries[i].position = box_center(entries[i].box, axis);
	}
	qsort(entries, count, sizeof(SplitEntry), compare_positions);
	cut = best_cut(entries, count, by_length ? 1 : Max(1, (int) (count * MIN_SPLIT_SHARE)));

	/* Core may move entries from one side to the other, so each has room for all. */
	split->spl_left = palloc(sizeof(OffsetNumber) * page->n);
	split->spl_right = palloc(sizeof(OffsetNumber) * page->n);
	split->spl_ldatum = make_side(entries, cut, split->spl_left, &split->spl_nleft);
	split->spl_rdatum = make_side(entries + cut, count - cut, split->spl_right, &split->spl_nright);
	PG_RETURN_POINTER(split);
}

/*
 * Write two values in binary, with a fixed point and a leading sign.  This
 * ranks the highest place at which they differ; it is 0 if they are equal.
 */
static inline int
highest_difference(float4 a, float4 b)
{
	uint32 a_bits;
	uint32 b_bits;
	int exponent;

	memcpy(&a_bits, &a, sizeof(a_bits));
	memcpy(&b_bits, &b, sizeof(b_bits));
	if (a_bits == b_bits)
		return 0;
	if ((a < 0) != (b < 0))
		return PG_INT32_MAX;
	exponent = (int) ((Max(a_bits, b_bits) & PG_INT32_MAX) >> MANTISSA_BITS);
	return Max(exponent, 1) + Min(pg_leftmost_one_pos32(a_bits ^ b_bits), MANTISSA_BITS);
}

/* Order by length, then along a Z-order curve, which needs no knowledge of the data's range. */
static int
compare_z_order(const HbivecBox *a, const HbivecBox *b)
{
	int highest = 0;
	int axis = 0;

	if (a->dims != b->dims)
		return a->dims - b->dims;
	for (int i = 0; i < a->axes && highest < PG_INT32_MAX; i++)
	{
		int place = highest_difference(a->x[i], b->x[i]);

		if (place > highest)
		{
			highest = place;
			axis = i;
		}
	}
	return (a->x[axis] > b->x[axis]) - (a->x[axis] < b->x[axis]);
}

static int
compare_keys(Datum first, Datum second, SortSupport support)
{
	HbivecBox *a = DatumGetHbivecBox(first);
	HbivecBox *b = DatumGetHbivecBox(second);
	int order = compare_z_order(a, b);

	if (PointerGetDatum(a) != first)
		pfree(a);
	if (PointerGetDatum(b) != second)
		pfree(b);
	return order;
}

PG_FUNCTION_INFO_V1(hbivec_gist_sortsupport);
Datum
hbivec_gist_sortsupport(PG_FUNCTION_ARGS)
{
	((SortSupport) PG_GETARG_POINTER(0))->comparator = compare_keys;
	PG_RETURN_VOID();
}
