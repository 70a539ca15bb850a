/*-------------------------------------------------------------------------
 *
 * sr_bounds.c
 *	  The bounds of a node of the SR-tree, and an order for loading one.
 *
 *-------------------------------------------------------------------------
 */
#include "types/rgbavg/color_region.h"
#include "types/rgbavg/sr_bounds.h"

/*
 * A sphere bounds a distance through one triangle inequality for each level below
 * it, and rounding can break each of them a little.  No distance exceeds 442, and
 * a computed one is off by less than 4 * 2^-53 of that, or 2e-13.  With its
 * addition a level costs 3e-13, so this allowance covers thousands of levels.
 */
#define SPHERE_SLACK 1e-9

#define HILBERT_BITS 16

/* An upper bound on the distance from a point to any colour within the bounds. */
static double
reach(const SrBounds *bounds, const Rgbavg *point)
{
	return fmin(color_distance(&bounds->center, point) + bounds->radius,
				color_box_farthest(&bounds->box, point));
}

static bool
box_holds(const ColorBox *box, const Rgbavg *color)
{
	return color_box_nearest(box, color) == 0;
}

static bool
covers(const SrBounds *outer, const SrBounds *inner)
{
	return box_holds(&outer->box, &inner->box.low) && box_holds(&outer->box, &inner->box.high) &&
		   reach(inner, &outer->center) <= outer->radius;
}

/*
 * Bounds around all the parts.  If the second of two lies within the first, the
 * first is kept as it is: otherwise every insert would rewrite every ancestor.
 */
SrBounds
sr_bounds_union(const SrBounds *parts, int count)
{
	SrBounds whole = parts[0];
	double sum[COLOR_CHANNELS] = {0};
	double weight = 0;
	double radius = 0;

	if (count == 2 && covers(&parts[0], &parts[1]))
		return whole;

	for (int i = 0; i < count; i++)
	{
		color_box_include(&whole.box, &parts[i].box.low);
		color_box_include(&whole.box, &parts[i].box.high);
		weight += parts[i].weight;
		for (int c = 0; c < COLOR_CHANNELS; c++)
			sum[c] += (double) parts[i].weight * parts[i].center.channel[c];
	}
	whole.weight = (float) fmin(weight, (double) INT64_MAX);
	for (int c = 0; c < COLOR_CHANNELS; c++)
		whole.center.channel[c] = (float) (sum[c] / weight);

	for (int i = 0; i < count; i++)
		radius = fmax(radius, reach(&parts[i], &whole.center));

	/* The stored radius is rounded up, so that the sphere still holds every colour. */
	whole.radius = (float) radius;
	if (whole.radius < radius)
		whole.radius = nextafterf(whole.radius, INFINITY);
	return whole;
}

/* A lower bound on the distance from the colour to any colour within the bounds. */
double
sr_bounds_nearest(const SrBounds *bounds, const Rgbavg *color)
{
	double to_box = color_box_nearest(&bounds->box, color);
	double to_sphere = color_distance(&bounds->center, color) - bounds->radius - SPHERE_SLACK;

	return to_box > to_sphere ? to_box : to_sphere;
}

/*
 * The colour's place on a Hilbert curve through the cube, by Skilling's method.
 * Unlike Z-order it never jumps, so any run of colours makes a compact node.
 */
uint64_t
color_hilbert_index(const Rgbavg *color)
{
	uint32_t x[COLOR_CHANNELS];
	uint64_t index = 0;

	for (int c = 0; c < COLOR_CHANNELS; c++)
		x[c] = channel_key(color->channel[c]) >> (KEY_BITS - HILBERT_BITS);

	for (int bit = HILBERT_BITS - 1; bit >= 0; bit--)
	{
		uint32_t below = (1U << bit) - 1;

		/* Each bit either reflects the lower bits of the first axis, or swaps them with its own. */
		for (int c = 0; c < COLOR_CHANNELS; c++)
		{
			uint32_t set = x[c] >> bit & 1;
			uint32_t swapped = (x[0] ^ x[c]) & below & (set - 1);

			x[0] ^= swapped | (below & -set);
			x[c] ^= swapped;
			index = index << 1 | set;
		}
	}

	/* The bits gathered so far are the Gray code of the index. */
	for (int shift = 1; shift < 64; shift *= 2)
		index ^= index >> shift;
	return index;
}
