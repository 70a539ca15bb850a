/*-------------------------------------------------------------------------
 *
 * sr_bounds.h
 *	  The bounds of a node of the SR-tree: a rectangle and a sphere.
 *
 * Plain C.  The node's colours lie in both, so the greater of the two
 * distances bounds theirs.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SR_BOUNDS_H
#define MMIDX_SR_BOUNDS_H

#include <stdint.h>

#include "types/rgbavg/color.h"

/* This is stored, and has no padding. */
typedef struct SrBounds
{
	Rgbavg center; /* near the centroid */
	float radius;
	ColorBox box;
	float weight; /* how many colours the centre was computed from */
} SrBounds;

static inline SrBounds
sr_bounds_of_color(const Rgbavg *color)
{
	return (SrBounds){.center = *color, .box = {*color, *color}, .weight = 1};
}

extern SrBounds sr_bounds_union(const SrBounds *parts, int count);
extern double sr_bounds_nearest(const SrBounds *bounds, const Rgbavg *color);
extern uint64_t color_hilbert_index(const Rgbavg *color);

#endif /* MMIDX_SR_BOUNDS_H */
