/*-------------------------------------------------------------------------
 *
 * color_region.h
 *	  The regions that halving the RGB cube gives, and the choice of a split.
 *
 * Plain C.  A channel's key is its value as a 32-bit fixed-point number, whose
 * first eight bits are the whole part.  A region fixes the leading bits of each.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLOR_REGION_H
#define MMIDX_COLOR_REGION_H

#include <stdint.h>

#include "types/rgbavg/color.h"

#define KEY_BITS 32
#define KEY_UNIT (1 << (KEY_BITS - 8))

/* hash3d splits no deeper, since it shows a hash address as a bigint. */
#define REGION_MAX_DEPTH 63

/* A zeroed ColorRegion is the whole cube.  It is stored, and has no padding. */
typedef struct ColorRegion
{
	uint32_t low[COLOR_CHANNELS];  /* the fixed bits, then zeros */
	uint8_t depth[COLOR_CHANNELS]; /* the number of fixed bits, or "local depth" */
	uint8_t unused;
} ColorRegion;

/* The extent and spread of a set of points.  A zeroed ColorSurvey has seen none. */
typedef struct ColorSurvey
{
	int64_t count;
	ColorBox bounds;
	Rgbavg origin; /* the first point; sums are relative to it, to keep their precision */
	double sum[COLOR_CHANNELS];
	double sum_of_squares[COLOR_CHANNELS];
} ColorSurvey;

static inline uint32_t
channel_key(float value)
{
	return (uint32_t) (value * KEY_UNIT);
}

static inline int
region_depth(const ColorRegion *region)
{
	return region->depth[0] + region->depth[1] + region->depth[2];
}

static inline bool
region_can_split(const ColorRegion *region, int axis)
{
	return region_depth(region) < REGION_MAX_DEPTH && region->depth[axis] < KEY_BITS;
}

/* The half of the region, 0 or 1 along the axis, in which a key lies. */
static inline int
region_side(const ColorRegion *region, int axis, uint32_t key)
{
	return (int) (key >> (KEY_BITS - 1 - region->depth[axis])) & 1;
}

static inline ColorRegion
region_half(ColorRegion region, int axis, int side)
{
	region.depth[axis]++;
	region.low[axis] |= (uint32_t) side << (KEY_BITS - region.depth[axis]);
	return region;
}

/* The smallest region that holds the point. */
static inline ColorRegion
region_of_point(const Rgbavg *point)
{
	return (ColorRegion){.low = {channel_key(point->channel[0]), channel_key(point->channel[1]),
								 channel_key(point->channel[2])},
						 .depth = {KEY_BITS, KEY_BITS, KEY_BITS}};
}

static inline bool
region_covers(const ColorRegion *outer, const ColorRegion *inner)
{
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		if (outer->depth[c] > inner->depth[c] ||
			(uint64_t) (outer->low[c] ^ inner->low[c]) >> (KEY_BITS - outer->depth[c]) != 0)
			return false;
	}
	return true;
}

static inline bool
region_equal(const ColorRegion *a, const ColorRegion *b)
{
	return region_depth(a) == region_depth(b) && region_covers(a, b);
}

static inline bool
region_holds(const ColorRegion *region, const Rgbavg *point)
{
	ColorRegion smallest = region_of_point(point);

	return region_covers(region, &smallest);
}

static inline void
survey_add(ColorSurvey *survey, const Rgbavg *point)
{
	if (survey->count++ == 0)
		survey->origin = survey->bounds.low = survey->bounds.high = *point;
	color_box_include(&survey->bounds, point);
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		double offset = (double) point->channel[c] - survey->origin.channel[c];

		survey->sum[c] += offset;
		survey->sum_of_squares[c] += offset * offset;
	}
}

static inline bool
survey_is_uniform(const ColorSurvey *survey)
{
	return color_equal(&survey->bounds.low, &survey->bounds.high);
}

#define BOTH_SIDES (-1)

extern ColorBox region_box(const ColorRegion *region);
extern int survey_split_axis(const ColorSurvey *survey, const ColorRegion *region);
extern int survey_side(const ColorSurvey *survey, const ColorRegion *region, int axis);

#endif /* MMIDX_COLOR_REGION_H */
