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

/*
 * A point's channels are below 256, so rounding them to float4 moves each by at
 * most 2^-17, and the point by sqrt(3) * 2^-17 = 1.4e-5.  That happens to the row
 * and to the query.  The error of the histograms' distance adds 5e-7, as in
 * hist_distance.c.  Together they come to less than 3e-5.
 */
#define POINT_ROUNDING 1e-4

static const PointMapping mapping = {colorhist_average, HIST_AVERAGE_STRETCH, POINT_ROUNDING};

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
