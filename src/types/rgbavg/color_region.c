/*-------------------------------------------------------------------------
 *
 * color_region.c
 *	  The regions that halving the RGB cube gives, and the choice of a split.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "base/nearest_float.h"
#include "types/rgbavg/color_region.h"

/* Move a float that is not negative by so many representable values, like a cheap nextafterf(). */
static float
step_float(float value, int steps)
{
	int32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	bits += steps;
	memcpy(&value, &bits, sizeof(value));
	return value;
}

/*
 * The box of exactly the floats whose keys are in the region.  Boxes of
 * neighbours do not touch, so a search for one colour meets one bucket.
 */
ColorBox
region_box(const ColorRegion *region)
{
	ColorBox box;

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		int64_t keys = INT64_C(1) << (KEY_BITS - region->depth[c]);
		double start = (double) region->low[c] / KEY_UNIT;
		double end = (double) (region->low[c] + keys) / KEY_UNIT;

		/* The box runs from the first float at or above "start" to the last one below "end". */
		box.low.channel[c] = step_float((float) start, nearest_float(start) < start);
		box.high.channel[c] = step_float((float) end, -(nearest_float(end) >= end));
	}
	return box;
}

/*
 * The axis of highest variance.  Ties, as on the grey line, go to the longest
 * side, which keeps regions compact.  The region is shallower than
 * REGION_MAX_DEPTH, and the survey is not empty.
 */
int
survey_split_axis(const ColorSurvey *survey, const ColorRegion *region)
{
	double highest = 0;
	int best = -1;

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		double spread =
			survey->sum_of_squares[c] - survey->sum[c] * survey->sum[c] / (double) survey->count;

		if (region_can_split(region, c) &&
			(best < 0 || spread > highest ||
			 (spread == highest && region->depth[c] < region->depth[best])))
		{
			highest = spread;
			best = c;
		}
	}
	return best;
}

/* The half of the region that holds every point of the survey, or BOTH_SIDES. */
int
survey_side(const ColorSurvey *survey, const ColorRegion *region, int axis)
{
	int side = region_side(region, axis, channel_key(survey->bounds.low.channel[axis]));

	return side == region_side(region, axis, channel_key(survey->bounds.high.channel[axis]))
			   ? side
			   : BOTH_SIDES;
}
