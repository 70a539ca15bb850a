/*-------------------------------------------------------------------------
 *
 * rgbavg_perceptual.c
 *	  The SQL functions for perceptual colour search.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/hbivec/hbivec.h"
#include "types/rgbavg/perceptual.h"
#include "types/rgbavg/rgbavg.h"

PG_FUNCTION_INFO_V1(rgbavg_oklab);
Datum
rgbavg_oklab(PG_FUNCTION_ARGS)
{
	Lab color = color_to_oklab(PG_GETARG_RGBAVG(0));
	Hbivec *vector = hbivec_new(COLOR_CHANNELS);

	vector->x[0] = (float4) color.lightness;
	vector->x[1] = (float4) color.a;
	vector->x[2] = (float4) color.b;
	PG_RETURN_POINTER(vector);
}

PG_FUNCTION_INFO_V1(rgbavg_ciede2000);
Datum
rgbavg_ciede2000(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(cielab_ciede2000(color_to_cielab(PG_GETARG_RGBAVG(0)),
									  color_to_cielab(PG_GETARG_RGBAVG(1))));
}
