/*-------------------------------------------------------------------------
 *
 * nearest_test.c
 *	  Shares within a radius, against distributions whose shares are known.
 *
 * Links: src/planning/estimates/nearest.c
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "check.h"

#include "planning/estimates/nearest.h"

#define TRIALS 200
#define ANY_DIMENSION 1000

/* Distances from the centre of a unit ball, where a radius r holds r^dimension. */
static void
fill_from_ball(Nearest *nearest, int count, double dimension)
{
	nearest_init(nearest);
	for (int i = 0; i < count; i++)
		nearest_add(nearest, pow(random_between(0, 1), 1 / dimension));
}

static int
trials_within(double factor, int count, double dimension, double max_dimension, double share)
{
	int good = 0;

	for (int trial = 0; trial < TRIALS; trial++)
	{
		Nearest nearest;
		double ratio;

		fill_from_ball(&nearest, count, dimension);
		ratio = nearest_share(&nearest, pow(share, 1 / dimension), max_dimension) / share;
		good += ratio <= factor && ratio >= 1 / factor;
	}
	return good;
}

static void
test_counted_shares(void)
{
	CHECK(trials_within(1.2, 1024, 5, ANY_DIMENSION, 0.9) > 0.95 * TRIALS);
	CHECK(trials_within(2, 1024, 5, ANY_DIMENSION, 0.05) > 0.95 * TRIALS);
	CHECK(trials_within(2, 32768, 5, ANY_DIMENSION, 0.002) > 0.95 * TRIALS);
}

static void
test_shares_below_one_hit(void)
{
	CHECK(trials_within(5, 1024, 12, ANY_DIMENSION, 3e-4) > 0.8 * TRIALS);
	CHECK(trials_within(5, 1024, 3, 3, 1e-5) > 0.8 * TRIALS);
}

static void
test_stopping_changes_nothing(void)
{
	Nearest all;
	Nearest stopped;

	nearest_init(&all);
	nearest_init(&stopped);
	for (int i = 0; i < 5000; i++)
	{
		double distance = random_between(0, 1);

		nearest_add(&all, distance);
		if (!nearest_is_settled(&stopped, 0.1))
			nearest_add(&stopped, distance);
	}
	CHECK(stopped.added < 1000);
	CHECK(nearest_share(&stopped, 0.1, 1) == nearest_share(&all, 0.1, 1));
}

static void
test_own_row_is_no_cluster(void)
{
	Nearest nearest;

	fill_from_ball(&nearest, 1000, 20);
	nearest_add(&nearest, 0);
	CHECK(nearest_share(&nearest, 0.1, ANY_DIMENSION) < 1e-6);
	for (int i = 0; i < 9; i++)
		nearest_add(&nearest, 0);
	CHECK(nearest_share(&nearest, 0, ANY_DIMENSION) == 10.0 / 1010);
}

static void
test_degenerate_distances(void)
{
	const double distances[] = {0, 7, NAN, INFINITY};
	Nearest nearest;

	for (int d = 0; d < 4; d++)
	{
		nearest_init(&nearest);
		CHECK(nearest_share(&nearest, 1, 3) == 0);
		for (int i = 0; i < 1000; i++)
			nearest_add(&nearest, distances[d]);
		CHECK(nearest_share(&nearest, 7, ANY_DIMENSION) == (d < 2));
		CHECK(nearest_share(&nearest, -1, ANY_DIMENSION) == 0);
		CHECK(d == 0 || nearest_share(&nearest, 6, ANY_DIMENSION) < 1e-9);
	}

	/* In descending order every distance is a record. */
	nearest_init(&nearest);
	for (int i = 5000; i > 0; i--)
		nearest_add(&nearest, i);
	CHECK(nearest.record_count == NEAREST_MAX_RECORDS);
}

int
main(void)
{
	RUN(test_counted_shares);
	RUN(test_shares_below_one_hit);
	RUN(test_stopping_changes_nothing);
	RUN(test_own_row_is_no_cluster);
	RUN(test_degenerate_distances);
	return check_done();
}
