/*-------------------------------------------------------------------------
 *
 * rgbavg.h
 *	  A colour: three float4 values from 0 to 255, passed by reference.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_RGBAVG_H
#define MMIDX_RGBAVG_H

#include "fmgr.h"

#include "types/rgbavg/color.h"

/* The strategy numbers of its hash3d, GiST and SP-GiST classes. */
#define COLOR_STRATEGY_EQUAL 1
#define COLOR_STRATEGY_WITHIN 2
#define COLOR_STRATEGY_DISTANCE 3

#define DatumGetRgbavg(datum) ((Rgbavg *) DatumGetPointer(datum))
#define PG_GETARG_RGBAVG(n) DatumGetRgbavg(PG_GETARG_DATUM(n))

/* Rounds to float4, and raises an error for NaN or a channel out of range. */
extern Rgbavg *rgbavg_new(float8 red, float8 green, float8 blue);

extern char *rgbavg_to_cstring(const Rgbavg *color);

#endif /* MMIDX_RGBAVG_H */
