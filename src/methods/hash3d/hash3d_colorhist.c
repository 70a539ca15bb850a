/*-------------------------------------------------------------------------
 *
 * hash3d_colorhist.c
 *	  The hash3d classes of colorhist, which file it under its average colour.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/hash3d/hash3d_class.h"
#include "types/colorhist/colorhist.h"
#include "types/colorhist/colorhist_sketch.h"
#include "types/colorhist/hist_distance.h"

/* Rounding to float4 moves each of two averages by less than 1.4e-5. */
static const PointMapping mapping = {colorhist_average, HIST_AVERAGE_STRETCH, 1e-4};

PG_FUNCTION_INFO_V1(colorhist_hash3d_mapping);
Datum
colorhist_hash3d_mapping(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&mapping);
}

PG_FUNCTION_INFO_V1(colorhist_hash3d_sketch);
Datum
colorhist_hash3d_sketch(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&colorhist_full_sketch);
}

PG_FUNCTION_INFO_V1(colorhist_hash3d_level1_sketch);
Datum
colorhist_hash3d_level1_sketch(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&colorhist_overall_sketch);
}
