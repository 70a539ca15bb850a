/*-------------------------------------------------------------------------
 *
 * colorhist.c
 *	  Ordering, and the parts of a colorhist.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/array.h"
#include "utils/float.h"

#include "base/ordering.h"
#include "types/colorhist/colorhist.h"
#include "types/image/pixel_kernels.h"
#include "types/rgbavg/rgbavg.h"

Datum
colorhist_from_grid(const HistGrid *grid)
{
	Size size = VARHDRSZ + hist_packed_size(grid);
	struct varlena *value = palloc(size);

	SET_VARSIZE(value, size);
	hist_pack(grid, (Histogram *) VARDATA(value));
	return PointerGetDatum(value);
}

/* Returns the level, if the histogram has it. */
int
colorhist_check_level(const Histogram *histogram, int level)
{
	if (level < 1 || level > HIST_MAX_LEVELS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("level must be between 1 and %d, not %d", HIST_MAX_LEVELS, level)));
	if (level > histogram->levels)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("colorhist has no level %d: its finest is %d", level, histogram->levels),
				 errhint("Make it with colorhist(image, %d).", level)));
	return level;
}

void
colorhist_average(Datum value, Rgbavg *color)
{
	const Histogram *histogram = DatumGetHistogram(value);

	for (int channel = 0; channel < HIST_CHANNELS; channel++)
		color->channel[channel] = (float4) hist_average(histogram, channel);
}

static int
compare_arguments(FunctionCallInfo fcinfo)
{
	struct varlena *a = PG_GETARG_VARLENA_PP(0);
	struct varlena *b = PG_GETARG_VARLENA_PP(1);

	/* The form is self-delimiting, so neither is a mere prefix of the other. */
	int order =
		memcmp(VARDATA_ANY(a), VARDATA_ANY(b), Min(VARSIZE_ANY_EXHDR(a), VARSIZE_ANY_EXHDR(b)));

	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return (order > 0) - (order < 0);
}

DEFINE_ORDERING(colorhist, compare_arguments);

static Datum
hash_argument(FunctionCallInfo fcinfo, uint64 seed)
{
	struct varlena *value = PG_GETARG_VARLENA_PP(0);
	Datum hash = hash_any_extended((uint8 *) VARDATA_ANY(value), VARSIZE_ANY_EXHDR(value), seed);

	PG_FREE_IF_COPY(value, 0);
	return hash;
}

PG_FUNCTION_INFO_V1(colorhist_hash);
Datum
colorhist_hash(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT32((uint32) DatumGetUInt64(hash_argument(fcinfo, 0)));
}

PG_FUNCTION_INFO_V1(colorhist_hash_extended);
Datum
colorhist_hash_extended(PG_FUNCTION_ARGS)
{
	return hash_argument(fcinfo, PG_GETARG_INT64(1));
}

PG_FUNCTION_INFO_V1(colorhist_levels);
Datum
colorhist_levels(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(PG_GETARG_HISTOGRAM(0)->levels);
}

PG_FUNCTION_INFO_V1(colorhist_level);
Datum
colorhist_level(PG_FUNCTION_ARGS)
{
	const Histogram *histogram = PG_GETARG_HISTOGRAM(0);
	HistGrid grid;

	hist_grid_load(&grid, histogram, colorhist_check_level(histogram, PG_GETARG_INT32(1)));
	return colorhist_from_grid(&grid);
}

PG_FUNCTION_INFO_V1(colorhist_region);
Datum
colorhist_region(PG_FUNCTION_ARGS)
{
	const Histogram *histogram = PG_GETARG_HISTOGRAM(0);
	HistWindow window = {PG_GETARG_INT32(1), PG_GETARG_INT32(2), PG_GETARG_INT32(3),
						 PG_GETARG_INT32(4)};
	int side = HIST_SIDE(histogram->levels);
	uint64_t sums[HIST_BINS];
	HistGrid grid;

	if (window.x0 < 0 || window.x0 > window.x1 || window.x1 >= side || window.y0 < 0 ||
		window.y0 > window.y1 || window.y1 >= side)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("(%d, %d) to (%d, %d) is not a region of a %d x %d grid", window.x0,
						window.y0, window.x1, window.y1, side, side),
				 errhint("Give the top-left cell, then the bottom-right one, each from 0 to %d.",
						 side - 1)));

	hist_grid_load(&grid, histogram, histogram->levels);
	hist_grid_sum_window(&grid, window, sums);
	hist_grid_clear(&grid, 1);
	hist_grid_add_counts(&grid, 0, sums, HIST_MASS);
	return colorhist_from_grid(&grid);
}

PG_FUNCTION_INFO_V1(colorhist_shares);
Datum
colorhist_shares(PG_FUNCTION_ARGS)
{
	double shares[HIST_BINS];
	Datum elements[HIST_BINS];

	hist_shares(PG_GETARG_HISTOGRAM(0), shares);
	for (int bin = 0; bin < HIST_BINS; bin++)
		elements[bin] = Float8GetDatum(shares[bin]);
	PG_RETURN_ARRAYTYPE_P(construct_array(elements, HIST_BINS, FLOAT8OID, sizeof(float8),
										  FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
}

PG_FUNCTION_INFO_V1(colorhist_to_rgbavg);
Datum
colorhist_to_rgbavg(PG_FUNCTION_ARGS)
{
	Rgbavg *color = palloc(sizeof(Rgbavg));

	colorhist_average(PG_GETARG_DATUM(0), color);
	PG_RETURN_POINTER(color);
}

/*
 * A pixel is known only by its bin, so a bin counts if its centre is within the
 * tolerance.  The bin of the colour itself always counts.
 */
PG_FUNCTION_INFO_V1(colorhist_color_share);
Datum
colorhist_color_share(PG_FUNCTION_ARGS)
{
	const Rgbavg *color = PG_GETARG_RGBAVG(1);
	float8 tolerance = PG_GETARG_FLOAT8(2);
	int own_bin = PIXEL_BIN((int) (color->channel[0] + 0.5), (int) (color->channel[1] + 0.5),
							(int) (color->channel[2] + 0.5));
	int weight = 0;
	HistGrid grid;

	if (isnan(tolerance) || tolerance < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("tolerance must be at least 0, not %s", float8out_internal(tolerance))));

	hist_grid_load(&grid, PG_GETARG_HISTOGRAM(0), 1);
	foreach_bin(bin, grid.masks[0])
	{
		Rgbavg center;

		for (int channel = 0; channel < HIST_CHANNELS; channel++)
			center.channel[channel] = (float4) HIST_STEP_CENTER(HIST_BIN_STEP(bin, channel));
		if (bin == own_bin || color_distance(&center, color) <= tolerance)
			weight += grid.weights[0][bin];
	}
	PG_RETURN_FLOAT8((float8) weight / HIST_MASS);
}
