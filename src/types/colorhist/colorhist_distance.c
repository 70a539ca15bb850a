/*-------------------------------------------------------------------------
 *
 * colorhist_distance.c
 *	  Distances, radius tests and sub-image search for colorhist.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/float.h"

#include "base/ball.h"
#include "types/colorhist/colorhist.h"
#include "types/colorhist/hist_distance.h"
#include "types/colorhist/padding.h"
#include "types/colorhist/subimage.h"

PG_FUNCTION_INFO_V1(colorhist_distance);
Datum
colorhist_distance(PG_FUNCTION_ARGS)
{
	const Histogram *a = PG_GETARG_HISTOGRAM(0);
	const Histogram *b = PG_GETARG_HISTOGRAM(1);

	PG_RETURN_FLOAT8(hist_distance(a, b, hist_common_level(a, b)));
}

PG_FUNCTION_INFO_V1(colorhist_distance_at);
Datum
colorhist_distance_at(PG_FUNCTION_ARGS)
{
	const Histogram *a = PG_GETARG_HISTOGRAM(0);
	const Histogram *b = PG_GETARG_HISTOGRAM(1);
	int level = colorhist_check_level(a->levels < b->levels ? a : b, PG_GETARG_INT32(2));

	PG_RETURN_FLOAT8(hist_distance(a, b, level));
}

PG_FUNCTION_INFO_V1(colorhist_within);
Datum
colorhist_within(PG_FUNCTION_ARGS)
{
	float8 radius = ball_check_radius(PG_GETARG_FLOAT8(2));

	PG_RETURN_BOOL(hist_within(PG_GETARG_HISTOGRAM(0), PG_GETARG_HISTOGRAM(1), radius));
}

PG_FUNCTION_INFO_V1(colorhist_within_ball);
Datum
colorhist_within_ball(PG_FUNCTION_ARGS)
{
	const Ball *ball = ball_from_arg(fcinfo, 1);

	if (ball == NULL)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(
		hist_within(PG_GETARG_HISTOGRAM(0), DatumGetHistogram(ball->center), ball->radius));
}

static float8
share_argument(FunctionCallInfo fcinfo, int argno, const char *name)
{
	float8 share;

	if (PG_ARGISNULL(argno))
		return CROP_SIZE_UNKNOWN;
	share = PG_GETARG_FLOAT8(argno);
	if (!(share > 0 && share <= 1))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be above 0 and at most 1, not %s", name,
							   float8out_internal(share))));
	return share;
}

PG_FUNCTION_INFO_V1(colorhist_padded_distance);
Datum
colorhist_padded_distance(PG_FUNCTION_ARGS)
{
	double region[HIST_BINS];
	double crop[HIST_BINS];

	hist_shares(PG_GETARG_HISTOGRAM(0), region);
	hist_shares(PG_GETARG_HISTOGRAM(1), crop);
	PG_RETURN_FLOAT8(padded_distance(region, crop, share_argument(fcinfo, 2, "coverage")));
}

static Datum
match_to_row(FunctionCallInfo fcinfo, SubimageMatch match)
{
	Datum values[] = {Int32GetDatum(match.window.x0), Int32GetDatum(match.window.y0),
					  Int32GetDatum(match.window.x1), Int32GetDatum(match.window.y1),
					  Float8GetDatum(match.distance)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}

PG_FUNCTION_INFO_V1(colorhist_subimage_match);
Datum
colorhist_subimage_match(PG_FUNCTION_ARGS)
{
	float8 width_share = share_argument(fcinfo, 2, "width_share");
	float8 height_share = share_argument(fcinfo, 3, "height_share");

	if (PG_ARGISNULL(0) || PG_ARGISNULL(1))
		PG_RETURN_NULL();
	return match_to_row(fcinfo, subimage_search(PG_GETARG_HISTOGRAM(0), PG_GETARG_HISTOGRAM(1),
												width_share, height_share));
}
