/*-------------------------------------------------------------------------
 *
 * hash3d_class.h
 *	  What an operator class of hash3d supplies.
 *
 * The operators have the strategy numbers of types/rgbavg/rgbavg.h: 1 is equality, 2
 * the radius operator and 3 the distance.  A class may have any of them.
 *
 * A class without support functions indexes rgbavg, and its scans are exact.
 * Any other type needs a PointMapping, and may add a sketch.  Every condition and
 * distance is then computed again from the row.  Each support function takes and
 * returns "internal", ignores its argument, and returns a pointer to constants.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HASH3D_CLASS_H
#define MMIDX_HASH3D_CLASS_H

#include "base/sketch.h"
#include "types/rgbavg/rgbavg.h"

#define HASH3D_MAPPING_PROC 1 /* returns a PointMapping */
#define HASH3D_SKETCH_PROC 2  /* returns SketchMethods */

#define HASH3D_MAX_SKETCH_SIZE 2000

/*
 * For any values a and b, with every rounding on both sides included,
 *
 *		color_distance(point(a), point(b)) <= stretch * (a <-> b) + slack
 *
 * and equal values have the same point.  Values are detoasted.
 */
typedef struct PointMapping
{
	void (*point)(Datum value, Rgbavg *point); /* each channel from 0 to COLOR_MAX */
	float8 stretch;
	float8 slack;
} PointMapping;

#endif /* MMIDX_HASH3D_CLASS_H */
