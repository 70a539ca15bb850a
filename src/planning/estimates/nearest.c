/*-------------------------------------------------------------------------
 *
 * nearest.c
 *	  The share of distances within a radius, from a sample of them.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "planning/estimates/nearest.h"

/* A count from here on is believed as it is. */
#define RELIABLE_HITS 4

/* The least that a single hit is taken for. */
#define LONE_HIT 0.3

/* The median of the k-th arrival of a Poisson process is about k - 0.3. */
#define MEDIAN_RANK (NEAREST_KEPT - 0.3)

/* A distance this far below the others is a duplicate's, and says nothing of their spread. */
#define DUPLICATE_RATIO 1e-6

/*
 * Counts grow more slowly with the radius as the ball swallows the data, so a
 * fit over much of the sample is too flat.  Chosen on Fashion-MNIST and GloVe.
 */
#define STEEPENING 2.5

void
nearest_init(Nearest *nearest)
{
	nearest->added = 0;
	nearest->record_count = 0;
	for (int i = 0; i < NEAREST_KEPT; i++)
		nearest->smallest[i] = INFINITY;
}

/* NaN counts as outside every radius. */
void
nearest_add(Nearest *nearest, double distance)
{
	int place = NEAREST_KEPT - 1;
	bool is_near = distance < nearest->smallest[place];

	if (nearest->record_count == NEAREST_MAX_RECORDS)
		return;
	if (is_near || nearest->added < NEAREST_LEAST_COUNTED)
	{
		nearest->record_distance[nearest->record_count] = distance;
		nearest->record_position[nearest->record_count++] = nearest->added;
	}
	nearest->added++;
	if (!is_near)
		return;
	for (; place > 0 && nearest->smallest[place - 1] > distance; place--)
		nearest->smallest[place] = nearest->smallest[place - 1];
	nearest->smallest[place] = distance;
}

/* The same for several distances, most of which only need counting. */
void
nearest_add_many(Nearest *nearest, const double *distances, int count)
{
	for (int i = 0; i < count && nearest->record_count < NEAREST_MAX_RECORDS; i++)
	{
		double limit = nearest_limit(nearest);
		int first = i;

		while (i < count - 1 && distances[i] >= limit && limit < INFINITY)
			i++;
		nearest->added += i - first;
		nearest_add(nearest, distances[i]);
	}
}

/* Multiply every distance by a positive factor. */
void
nearest_stretch(Nearest *nearest, double factor)
{
	for (int i = 0; i < NEAREST_KEPT; i++)
		nearest->smallest[i] *= factor;
	for (int i = 0; i < nearest->record_count; i++)
		nearest->record_distance[i] *= factor;
}

static inline bool
is_duplicate(const Nearest *nearest, int rank)
{
	return nearest->smallest[rank] <= nearest->smallest[NEAREST_KEPT - 1] * DUPLICATE_RATIO;
}

/*
 * How many hits to expect of a radius below the nearest distances, if counts
 * grow as a power of the radius.  The exponent is the data's local dimension,
 * by Hill's estimator.
 */
static double
extrapolate(const Nearest *nearest, double radius, double max_dimension)
{
	double farthest = nearest->smallest[NEAREST_KEPT - 1];
	double spread = 0;
	double dimension = max_dimension;
	int fitted = 0;

	for (int i = 0; i < NEAREST_KEPT - 1; i++)
	{
		if (!is_duplicate(nearest, i))
		{
			spread += log(farthest / nearest->smallest[i]);
			fitted++;
		}
	}
	if (spread > 0 && fitted > 1)
		dimension = fmin(dimension,
						 (fitted - 1) / spread * (1 + STEEPENING * NEAREST_KEPT / nearest->added));
	return MEDIAN_RANK * pow(radius / farthest, dimension);
}

/*
 * max_dimension bounds the exponent of the extrapolation.  Pass 0 for a plain
 * count: if the sample is everything, or if distances can be negative.
 */
double
nearest_share(const Nearest *nearest, double radius, double max_dimension)
{
	int hits = 0;
	double expected;

	for (int i = 0; i < nearest->record_count; i++)
	{
		int seen = nearest->record_position[i] + 1;

		hits += nearest->record_distance[i] <= radius;
		if (hits >= NEAREST_KEPT && seen >= NEAREST_LEAST_COUNTED)
			return (double) hits / seen;
	}
	if (nearest->added == 0)
		return 0;
	if (hits >= RELIABLE_HITS || max_dimension == 0 || radius < 0 ||
		isinf(nearest->smallest[NEAREST_KEPT - 1]))
		return (double) hits / nearest->added;

	/* Update the expectation, as the mean of an exponential prior, by the hits that were seen. */
	expected = extrapolate(nearest, radius, max_dimension);
	if (hits < 2)
		expected *= (hits + 1) / (expected + 1);

	/* Rows come in clusters that no fit foresees.  But a lone duplicate is the query's own row. */
	if (hits > 1)
		expected = fmax(hits - 1, fmin(hits, expected));
	else if (hits == 1 && !is_duplicate(nearest, 0))
		expected = fmax(LONE_HIT, expected);
	return expected / nearest->added;
}
