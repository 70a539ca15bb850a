/*-------------------------------------------------------------------------
 *
 * color_test.c
 *	  Regions, SR-tree bounds and the Hilbert curve, against their definitions.
 *
 * Links: src/types/rgbavg/color_region.c src/types/rgbavg/sr_bounds.c
 *
 *-------------------------------------------------------------------------
 */
#include "check.h"

#include "types/rgbavg/color_region.h"
#include "types/rgbavg/sr_bounds.h"

/* Whole numbers, their neighbours and tiny values are where rounding goes wrong. */
static Rgbavg
random_color(void)
{
	Rgbavg color;

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		float whole = (float) random_below(COLOR_MAX + 1);
		float choices[] = {whole, nextafterf(whole, 0), (float) random_between(0, COLOR_MAX),
						   (float) exp(random_between(-100, 0))};

		color.channel[c] = choices[random_below(4)];
	}
	return color;
}

static ColorRegion
random_region_around(const Rgbavg *color)
{
	ColorRegion region = {0};

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		for (uint32_t depth = random_below(KEY_BITS + 1); depth > 0; depth--)
			region =
				region_half(region, c, region_side(&region, c, channel_key(color->channel[c])));
	}
	return region;
}

static void
test_box_is_exactly_the_region(void)
{
	for (int trial = 0; trial < 50000; trial++)
	{
		Rgbavg color = random_color();
		ColorRegion region = random_region_around(&color);
		ColorBox box = region_box(&region);

		CHECK(region_holds(&region, &color) && color_box_nearest(&box, &color) == 0);
		CHECK(region_holds(&region, &box.low) && region_holds(&region, &box.high));
		for (int c = 0; c < COLOR_CHANNELS; c++)
		{
			Rgbavg below = box.low;
			Rgbavg above = box.high;

			below.channel[c] = nextafterf(below.channel[c], 0);
			above.channel[c] = nextafterf(above.channel[c], INFINITY);
			CHECK(box.low.channel[c] == 0 || !region_holds(&region, &below));
			CHECK(above.channel[c] > COLOR_MAX || !region_holds(&region, &above));
		}
	}
}

static void
test_box_bounds_the_distance(void)
{
	for (int trial = 0; trial < 50000; trial++)
	{
		Rgbavg color = random_color();
		Rgbavg query = random_color();
		ColorRegion region = random_region_around(&color);
		ColorBox box = region_box(&region);

		CHECK(color_box_nearest(&box, &query) <= color_distance(&color, &query));
		CHECK(color_box_farthest(&box, &query) >= color_distance(&color, &query));
	}
}

static void
test_split_axis(void)
{
	ColorSurvey survey = {0};
	ColorSurvey grey = {0};

	/* Red has the wider range, and green the higher variance. */
	for (int i = 0; i < 10; i++)
	{
		survey_add(&survey, &(Rgbavg){{i == 0 ? 100 : 0, i % 2 ? 80 : 0, 5}});
		survey_add(&grey, &(Rgbavg){{(float) i, (float) i, (float) i}});
	}
	CHECK(survey_split_axis(&survey, &(ColorRegion){0}) == 1);
	CHECK(survey_split_axis(&survey, &(ColorRegion){.depth = {0, KEY_BITS, 0}}) == 0);
	CHECK(survey_split_axis(&grey, &(ColorRegion){.depth = {2, 2, 1}}) == 2);
	CHECK(survey_side(&survey, &(ColorRegion){0}, 1) == 0);
	CHECK(survey_side(&survey, &(ColorRegion){.depth = {0, 1, 0}}, 1) == BOTH_SIDES);
}

#define NODES 4
#define PER_NODE 6

static void
test_sr_bounds(void)
{
	int sphere_was_tighter = 0;

	for (int trial = 0; trial < 5000; trial++)
	{
		Rgbavg colors[NODES * PER_NODE];
		SrBounds nodes[NODES];
		SrBounds root;
		Rgbavg query = random_color();

		/* Nodes grow a colour at a time, as under inserts. */
		for (int i = 0; i < NODES * PER_NODE; i++)
		{
			SrBounds pair[2];

			colors[i] = random_color();
			pair[1] = sr_bounds_of_color(&colors[i]);
			pair[0] = i < NODES ? pair[1] : nodes[i % NODES];
			nodes[i % NODES] = sr_bounds_union(pair, 2);
		}
		root = sr_bounds_union(nodes, NODES);

		for (int i = 0; i < NODES * PER_NODE; i++)
		{
			const SrBounds *node = &nodes[i % NODES];

			CHECK(sr_bounds_nearest(&root, &colors[i]) == 0);
			CHECK(sr_bounds_nearest(node, &colors[i]) == 0);
			CHECK(sr_bounds_nearest(node, &query) <= color_distance(&colors[i], &query));
			sphere_was_tighter +=
				sr_bounds_nearest(node, &query) > color_box_nearest(&node->box, &query);
		}
	}
	CHECK(sphere_was_tighter > 0);
}

#define SIDE 16

/* On a coarse grid the curve visits every cell once, each beside the last. */
static void
test_hilbert_curve(void)
{
	static Rgbavg cells[SIDE * SIDE * SIDE];
	const int step = (COLOR_MAX + 1) / SIDE;

	for (int i = 0; i < SIDE * SIDE * SIDE; i++)
	{
		int place[] = {i % SIDE * step, i / SIDE % SIDE * step, i / SIDE / SIDE * step};
		Rgbavg color = {{(float) place[0], (float) place[1], (float) place[2]}};

		cells[color_hilbert_index(&color) >> 36] = color;
	}
	for (int i = 1; i < SIDE * SIDE * SIDE; i++)
		CHECK_MSG(color_distance(&cells[i - 1], &cells[i]) == step, "the curve jumps at %d", i);
}

int
main(void)
{
	RUN(test_box_is_exactly_the_region);
	RUN(test_box_bounds_the_distance);
	RUN(test_split_axis);
	RUN(test_sr_bounds);
	RUN(test_hilbert_curve);
	return check_done();
}
