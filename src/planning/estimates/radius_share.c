/*-------------------------------------------------------------------------
 *
 * radius_share.c
 *	  The share of a sample's rows, or of pairs of rows, that lie within a radius.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "common/hashfn.h"
#include "miscadmin.h"

#include "planning/estimates/shares.h"

/*
 * How many distances to compute, at the default statistics target.  Pairs are
 * measured only once in a backend.
 */
#define VALUE_BUDGET 1024
#define SKETCH_BUDGET 2048
#define PAIR_BUDGET 32768
#define SLOW_PAIR_BUDGET 2048

/* So many of the nearest bounds are compared with their distances. */
#define CALIBRATIONS 6

/* Measures values against one centre. */
typedef struct Ruler
{
	const Distance *distance;
	FmgrInfo function;
	FunctionCallInfo call;
	int dimensions;
} Ruler;

static void
ruler_init(Ruler *ruler, const Distance *distance)
{
	*ruler = (Ruler){
		distance,
		{.fn_addr = distance_address(distance), .fn_nargs = 2, .fn_mcxt = CurrentMemoryContext},
		palloc0(SizeForFunctionCallInfo(2))};
	InitFunctionCallInfoData(*ruler->call, &ruler->function, 2, InvalidOid, NULL, NULL);
}

static void
ruler_place(Ruler *ruler, Datum center)
{
	ruler->call->args[1].value = center;
	if (ruler->distance->type->dimensions != NULL)
		ruler->dimensions = ruler->distance->type->dimensions(center);
}

static inline double
ruler_distance(Ruler *ruler, Datum value)
{
	ruler->call->args[0].value = value;
	return DatumGetFloat8(FunctionCallInvoke(ruler->call));
}

/* A value that the operator would refuse is passed over: the query may never come to it. */
static inline void
ruler_measure(Ruler *ruler, Datum value, Nearest *nearest)
{
	if (ruler->distance->type->dimensions == NULL ||
		ruler->distance->type->dimensions(value) == ruler->dimensions)
		nearest_add(nearest, ruler_distance(ruler, value));
}

/* Counts grow at most as this power of the radius; 0 if distances have no zero to start at. */
static double
max_dimension(const Distance *distance, Datum value)
{
	const TypeDescription *type = distance->type;

	if (distance->least != 0)
		return 0;
	return type->dimensions != NULL ? type->dimensions(value) : type->fixed_dimensions;
}

static double
mean_share(const Nearest *nearest, const Radii *radii, double dimension)
{
	double share = 0;

	if (nearest->added == 0)
		return SHARE_UNKNOWN;
	for (int i = 0; i < radii->count; i++)
		share += radii->each[i].weight * nearest_share(nearest, radii->each[i].value, dimension);
	return share;
}

/* Add bounds in place of distances, and stretch them as much as the nearest fall short. */
static void
measure_by_shortcut(Ruler *ruler, ColumnSample *sample, int count, double radius, Nearest *nearest)
{
	const Shortcut *shortcut = ruler->distance->shortcut;
	void *query = shortcut->methods->prepare(ruler->call->args[1].value);
	double bounds = 0;
	double distances = 0;

	if (sample->sketches == NULL)
		sample->sketches = MemoryContextAllocZero(sample->context, shortcut->sketch_size * count);
	for (int i = 0; i < count && !nearest_is_settled(nearest, radius); i++)
		nearest_add(nearest, shortcut->bound(query, sample->values[i],
											 sample->sketches + shortcut->sketch_size * i,
											 nearest_limit(nearest)));

	for (int i = 0, left = CALIBRATIONS; i < nearest->record_count && left > 0; i++)
	{
		if (nearest->record_distance[i] > nearest->smallest[CALIBRATIONS - 1])
			continue;
		bounds += nearest->record_distance[i];
		distances += ruler_distance(ruler, sample->values[nearest->record_position[i]]);
		left--;
	}
	if (bounds > 0)
		nearest_stretch(nearest, distances / bounds);
}

static void
measure_in_runs(const Distance *distance, Datum center, const Datum *values, int count,
				double radius, Nearest *nearest)
{
	for (int first = 0; first < count && !nearest_is_settled(nearest, radius);
		 first += MEASURED_AT_ONCE)
	{
		double distances[MEASURED_AT_ONCE];
		int measured = distance->measure_many(center, values + first,
											  Min(MEASURED_AT_ONCE, count - first), distances);

		nearest_add_many(nearest, distances, measured);
	}
}

double
share_near_value(const Distance *distance, ColumnSample *sample, Datum center, const Radii *radii)
{
	uint64 radii_hash = hash_bytes_extended((const unsigned char *) radii->each,
											(int) sizeof(radii->each[0]) * radii->count, 0);
	Memo memo = {distance, sample_hash_value(sample, center, radii_hash)};
	int budget = distance->shortcut != NULL ? SKETCH_BUDGET : VALUE_BUDGET;
	int count = (int) Min(sample->count, ceil(budget * sample->effort));
	double least_radius = INFINITY;
	Nearest nearest;
	Ruler ruler;

	if (sample_recall(sample, &memo))
		return memo.share;

	for (int i = 0; i < radii->count; i++)
		least_radius = Min(least_radius, radii->each[i].value);
	nearest_init(&nearest);
	ruler_init(&ruler, distance);
	ruler_place(&ruler, center);
	if (distance->shortcut != NULL)
		measure_by_shortcut(&ruler, sample, count, least_radius, &nearest);
	else if (distance->measure_many != NULL)
		measure_in_runs(distance, center, sample->values, count, least_radius, &nearest);
	else
	{
		for (int i = 0; i < count && !nearest_is_settled(&nearest, least_radius); i++)
			ruler_measure(&ruler, sample->values[i], &nearest);
	}

	memo.share = mean_share(&nearest, radii,
							count < sample->population ? max_dimension(distance, center) : 0);
	sample_remember(sample, &memo);
	return memo.share;
}

/*
 * Pairs are taken a diagonal at a time, so that the first ones have no value in
 * common.  A sample is not paired with itself along the main diagonal.
 */
static void
measure_pairs(const Distance *distance, const ColumnSample *sample, const ColumnSample *other,
			  Nearest *nearest)
{
	int diagonals = sample == other ? sample->count / 2 : sample->count;
	int64 left = (int64) ceil((distance->shortcut != NULL ? SLOW_PAIR_BUDGET : PAIR_BUDGET) *
							  sample->effort);
	Ruler ruler;

	nearest_init(nearest);
	ruler_init(&ruler, distance);
	for (int shift = 1; shift <= diagonals && left > 0; shift++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < other->count && left > 0; i++, left--)
		{
			ruler_place(&ruler, other->values[i]);
			ruler_measure(&ruler, sample->values[(i + shift) % sample->count], nearest);
		}
	}
}

static const Nearest *
distances_of_pairs(const Distance *distance, ColumnSample *sample, const ColumnSample *other)
{
	Pairing *pairing = sample_find_pairing(sample, distance, other);
	Nearest distances;

	if (pairing == NULL)
	{
		measure_pairs(distance, sample, other, &distances);
		pairing = sample_add_pairing(sample, distance, other);
		pairing->distances = distances;
	}
	return &pairing->distances;
}

/* Pass the same sample twice for a column joined to itself, where each row meets itself too. */
double
share_of_near_pairs(const Distance *distance, ColumnSample *sample, const ColumnSample *other,
					const Radii *radii)
{
	double share = mean_share(distances_of_pairs(distance, sample, other), radii,
							  max_dimension(distance, sample->values[0]));
	double own = 0;

	if (sample != other || share == SHARE_UNKNOWN || distance->least != 0)
		return share;
	for (int i = 0; i < radii->count; i++)
		own += radii->each[i].value >= 0 ? radii->each[i].weight : 0;
	return share + (own - share) / sample->population;
}
