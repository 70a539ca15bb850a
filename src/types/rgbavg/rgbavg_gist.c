/*-------------------------------------------------------------------------
 *
 * rgbavg_gist.c
 *	  The GiST class of rgbavg: an SR-tree (Katayama and Satoh, 1997).
 *
 * A colour goes to the subtree with the nearest centre, and a page splits on
 * the axis of highest variance.  Leaves hold the colours themselves, so nothing
 * is rechecked and index-only scans work.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/gist.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/sortsupport.h"

#include "base/ball.h"
#include "base/compat.h"
#include "types/rgbavg/color_region.h"
#include "types/rgbavg/rgbavg.h"
#include "types/rgbavg/sr_bounds.h"

/* Neither side of a split gets less than this share of the entries. */
#define MIN_SPLIT_SHARE 0.4

/* A value of type rgbavg_bounds.  In a leaf it ends after the centre. */
typedef struct SrKey
{
	int32 vl_len_;
	SrBounds bounds;
} SrKey;

#define LEAF_KEY_SIZE (VARHDRSZ + sizeof(Rgbavg))

typedef struct SplitItem
{
	float4 position;
	OffsetNumber offset;
} SplitItem;

static inline const Rgbavg *
key_center(Datum key)
{
	return (const Rgbavg *) VARDATA(DatumGetPointer(key));
}

static inline bool
key_is_color(Datum key)
{
	return VARSIZE(DatumGetPointer(key)) == LEAF_KEY_SIZE;
}

static SrBounds
key_bounds(Datum key)
{
	return key_is_color(key) ? sr_bounds_of_color(key_center(key))
							 : ((SrKey *) DatumGetPointer(key))->bounds;
}

/* The distance to a leaf's colour, or a lower bound on it for an inner key. */
static inline float8
key_distance(Datum key, const Rgbavg *color)
{
	return key_is_color(key) ? color_distance(key_center(key), color)
							 : sr_bounds_nearest(&((SrKey *) DatumGetPointer(key))->bounds, color);
}

static SrKey *
make_union_key(const SrBounds *parts, int count)
{
	SrKey *key = palloc(sizeof(SrKey));

	SET_VARSIZE(key, sizeof(SrKey));
	key->bounds = sr_bounds_union(parts, count);
	return key;
}

static Datum
entry_with_key(const GISTENTRY *entry, const void *key)
{
	GISTENTRY *result = palloc(sizeof(GISTENTRY));

	gistentryinit(*result, PointerGetDatum(key), entry->rel, entry->page, entry->offset, false);
	return PointerGetDatum(result);
}

PG_FUNCTION_INFO_V1(rgbavg_bounds_in);
Datum
rgbavg_bounds_in(PG_FUNCTION_ARGS)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("cannot accept a value of type rgbavg_bounds")));
}

/* For pageinspect. */
PG_FUNCTION_INFO_V1(rgbavg_bounds_out);
Datum
rgbavg_bounds_out(PG_FUNCTION_ARGS)
{
	SrBounds bounds = key_bounds(PG_GETARG_DATUM(0));

	if (key_is_color(PG_GETARG_DATUM(0)))
		PG_RETURN_CSTRING(rgbavg_to_cstring(&bounds.center));
	PG_RETURN_CSTRING(psprintf("%s..%s within %g of %s", rgbavg_to_cstring(&bounds.box.low),
							   rgbavg_to_cstring(&bounds.box.high), bounds.radius,
							   rgbavg_to_cstring(&bounds.center)));
}

PG_FUNCTION_INFO_V1(rgbavg_gist_compress);
Datum
rgbavg_gist_compress(PG_FUNCTION_ARGS)
{
	GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);
	char *key;

	if (!entry->leafkey)
		PG_RETURN_POINTER(entry);
	key = palloc(LEAF_KEY_SIZE);
	SET_VARSIZE(key, LEAF_KEY_SIZE);
	memcpy(VARDATA(key), DatumGetRgbavg(entry->key), sizeof(Rgbavg));
	return entry_with_key(entry, key);
}

PG_FUNCTION_INFO_V1(rgbavg_gist_fetch);
Datum
rgbavg_gist_fetch(PG_FUNCTION_ARGS)
{
	GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);

	return entry_with_key(entry, key_center(entry->key));
}

PG_FUNCTION_INFO_V1(rgbavg_gist_consistent);
Datum
rgbavg_gist_consistent(PG_FUNCTION_ARGS)
{
	Datum key = ((GISTENTRY *) PG_GETARG_POINTER(0))->key;
	const Ball *ball;

	*(bool *) PG_GETARG_POINTER(4) = false;
	if (PG_GETARG_UINT16(2) == COLOR_STRATEGY_EQUAL)
		PG_RETURN_BOOL(key_distance(key, PG_GETARG_RGBAVG(1)) == 0);
	ball = ball_from_arg(fcinfo, 1);
	PG_RETURN_BOOL(ball != NULL &&
				   ball_contains(ball, key_distance(key, DatumGetRgbavg(ball->center))));
}

PG_FUNCTION_INFO_V1(rgbavg_gist_distance);
Datum
rgbavg_gist_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(key_distance(((GISTENTRY *) PG_GETARG_POINTER(0))->key, PG_GETARG_RGBAVG(1)));
}

PG_FUNCTION_INFO_V1(rgbavg_gist_union);
Datum
rgbavg_gist_union(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	SrBounds *parts = palloc(entries->n * sizeof(SrBounds));

	for (int i = 0; i < entries->n; i++)
		parts[i] = key_bounds(entries->vector[i].key);
	*(int *) PG_GETARG_POINTER(1) = sizeof(SrKey);
	PG_RETURN_POINTER(make_union_key(parts, entries->n));
}

PG_FUNCTION_INFO_V1(rgbavg_gist_same);
Datum
rgbavg_gist_same(PG_FUNCTION_ARGS)
{
	bool *same = (bool *) PG_GETARG_POINTER(2);

	*same = datumIsEqual(PG_GETARG_DATUM(0), PG_GETARG_DATUM(1), false, -1);
	PG_RETURN_POINTER(same);
}

PG_FUNCTION_INFO_V1(rgbavg_gist_penalty);
Datum
rgbavg_gist_penalty(PG_FUNCTION_ARGS)
{
	float *penalty = (float *) PG_GETARG_POINTER(2);

	*penalty = (float) color_distance(key_center(((GISTENTRY *) PG_GETARG_POINTER(0))->key),
									  key_center(((GISTENTRY *) PG_GETARG_POINTER(1))->key));
	PG_RETURN_POINTER(penalty);
}

static int
compare_items(const void *a, const void *b)
{
	return float4_cmp_internal(((const SplitItem *) a)->position,
							   ((const SplitItem *) b)->position);
}

/* The entries are cut at the mean, as far as MIN_SPLIT_SHARE allows. */
PG_FUNCTION_INFO_V1(rgbavg_gist_picksplit);
Datum
rgbavg_gist_picksplit(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);
	int count = entries->n - FirstOffsetNumber;
	int least = Max(1, (int) (count * MIN_SPLIT_SHARE));
	SplitItem *items = palloc(count * sizeof(SplitItem));
	SrBounds *parts = palloc(count * sizeof(SrBounds));
	ColorSurvey survey = {0};
	float8 mean;
	int axis;
	int cut;

	for (int offset = FirstOffsetNumber; offset < entries->n; offset++)
		survey_add(&survey, key_center(entries->vector[offset].key));
	axis = survey_split_axis(&survey, &(ColorRegion){0});
	mean = survey.origin.channel[axis] + survey.sum[axis] / count;

	for (int offset = FirstOffsetNumber; offset < entries->n; offset++)
		items[offset - FirstOffsetNumber] =
			(SplitItem){key_center(entries->vector[offset].key)->channel[axis], offset};
	qsort(items, count, sizeof(SplitItem), compare_items);
	for (cut = least; cut < count - least && items[cut].position < mean;)
		cut++;

	/* GiST appends to both arrays. */
	split->spl_left = palloc(entries->n * sizeof(OffsetNumber));
	split->spl_right = palloc(entries->n * sizeof(OffsetNumber));
	split->spl_nleft = cut;
	split->spl_nright = count - cut;
	for (int i = 0; i < count; i++)
	{
		*(i < cut ? &split->spl_left[i] : &split->spl_right[i - cut]) = items[i].offset;
		parts[i] = key_bounds(entries->vector[items[i].offset].key);
	}
	split->spl_ldatum = PointerGetDatum(make_union_key(parts, cut));
	split->spl_rdatum = PointerGetDatum(make_union_key(parts + cut, count - cut));
	PG_RETURN_POINTER(split);
}

static int
compare_on_curve(Datum a, Datum b, SortSupport support)
{
	uint64 first;
	uint64 second;

	if (color_equal(key_center(a), key_center(b)))
		return 0;
	first = color_hilbert_index(key_center(a));
	second = color_hilbert_index(key_center(b));
	return first != second ? (first > second ? 1 : -1)
						   : color_compare(key_center(a), key_center(b));
}

/* A place on the curve has 48 bits.  A 32-bit Datum takes the highest of them. */
static Datum
abbreviate_key(Datum key, SortSupport support)
{
	return (Datum) (color_hilbert_index(key_center(key)) >> (sizeof(Datum) < 8 ? 16 : 0));
}

static bool
never_abort(int count, SortSupport support)
{
	return false;
}

PG_FUNCTION_INFO_V1(rgbavg_gist_sortsupport);
Datum
rgbavg_gist_sortsupport(PG_FUNCTION_ARGS)
{
	SortSupport support = (SortSupport) PG_GETARG_POINTER(0);

	support->comparator = compare_on_curve;
	if (support->abbreviate)
	{
		support->abbrev_full_comparator = compare_on_curve;
		support->abbrev_converter = abbreviate_key;
		support->abbrev_abort = never_abort;
		support->comparator = ssup_datum_unsigned_cmp;
	}
	PG_RETURN_VOID();
}
