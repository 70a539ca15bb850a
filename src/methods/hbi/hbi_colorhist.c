/*-------------------------------------------------------------------------
 *
 * hbi_colorhist.c
 *	  The hbi classes of colorhist, which file it under the coordinates of level 1.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/colorhist/colorhist.h"
#include "types/colorhist/colorhist_sketch.h"
#include "types/colorhist/hist_distance.h"
#include "types/hbivec/hbivec.h"

/* Rounding to float4 moves each of two vectors by 1.42 * 2^-24 at most: 1.7e-7 for both. */
#define SLACK 1e-6

PG_FUNCTION_INFO_V1(colorhist_hbi_vector);
Datum
colorhist_hbi_vector(PG_FUNCTION_ARGS)
{
	Hbivec *vector = hbivec_new(HIST_DIMS);
	double coordinates[HIST_BINS];
	HistGrid grid;

	hist_grid_load(&grid, PG_GETARG_HISTOGRAM(0), 1);
	hist_coordinates(&grid, 0, coordinates);
	for (int i = 0; i < HIST_DIMS; i++)
		vector->x[i] = (float4) coordinates[i];
	PG_RETURN_POINTER(vector);
}

PG_FUNCTION_INFO_V1(colorhist_hbi_slack);
Datum
colorhist_hbi_slack(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(SLACK);
}

PG_FUNCTION_INFO_V1(colorhist_hbi_sketch);
Datum
colorhist_hbi_sketch(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(&colorhist_cells_sketch);
}
