/*-------------------------------------------------------------------------
 *
 * rgbavg.c
 *	  Construction, casts, comparison, distance and average of rgbavg.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "common/shortest_dec.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "base/ball.h"
#include "base/compat.h"
#include "base/ordering.h"
#include "types/rgbavg/rgbavg.h"

/* The state of avg() is a float8[]: the channels' sums, then the count. */
#define SUMS_COUNT COLOR_CHANNELS
#define SUMS_LENGTH (COLOR_CHANNELS + 1)

static float4
check_channel(float8 value, const char *name)
{
	float4 rounded = (float4) value;

	if (!(rounded >= 0 && rounded <= COLOR_MAX))
	{
		char shown[DOUBLE_SHORTEST_DECIMAL_LEN];

		if (rounded == value)
			float_to_shortest_decimal_buf(rounded, shown);
		else
			double_to_shortest_decimal_buf(value, shown);
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("%s channel of rgbavg must be between 0 and %d, not %s", name,
							   COLOR_MAX, shown)));
	}

	/* Without -0, equal colours have equal bytes. */
	return rounded == 0 ? 0 : rounded;
}

Rgbavg *
rgbavg_new(float8 red, float8 green, float8 blue)
{
	Rgbavg *color = palloc(sizeof(Rgbavg));

	color->channel[0] = check_channel(red, "red");
	color->channel[1] = check_channel(green, "green");
	color->channel[2] = check_channel(blue, "blue");
	return color;
}

PG_FUNCTION_INFO_V1(rgbavg_from_channels);
Datum
rgbavg_from_channels(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(rgbavg_new(PG_GETARG_FLOAT8(0), PG_GETARG_FLOAT8(1), PG_GETARG_FLOAT8(2)));
}

PG_FUNCTION_INFO_V1(rgbavg_red);
Datum
rgbavg_red(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT4(PG_GETARG_RGBAVG(0)->channel[0]);
}

PG_FUNCTION_INFO_V1(rgbavg_green);
Datum
rgbavg_green(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT4(PG_GETARG_RGBAVG(0)->channel[1]);
}

PG_FUNCTION_INFO_V1(rgbavg_blue);
Datum
rgbavg_blue(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT4(PG_GETARG_RGBAVG(0)->channel[2]);
}

/* Halves round up, as in CSS. */
PG_FUNCTION_INFO_V1(rgbavg_to_hex);
Datum
rgbavg_to_hex(PG_FUNCTION_ARGS)
{
	const float4 *channel = PG_GETARG_RGBAVG(0)->channel;
	char text[sizeof("#rrggbb")];

	snprintf(text, sizeof(text), "#%02x%02x%02x", (uint8) lroundf(channel[0]),
			 (uint8) lroundf(channel[1]), (uint8) lroundf(channel[2]));
	PG_RETURN_TEXT_P(cstring_to_text(text));
}

PG_FUNCTION_INFO_V1(rgbavg_from_array);
Datum
rgbavg_from_array(PG_FUNCTION_ARGS)
{
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
	int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	const float4 *channel = (const float4 *) ARR_DATA_PTR(array);

	if (ARR_NDIM(array) > 1)
		ereport(ERROR, (errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
						errmsg("array must be one-dimensional to be cast to rgbavg")));
	if (count != COLOR_CHANNELS)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("array must have %d elements to be cast to rgbavg, not %d",
							   COLOR_CHANNELS, count)));
	if (array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("array must not contain nulls to be cast to rgbavg")));
	PG_RETURN_POINTER(rgbavg_new(channel[0], channel[1], channel[2]));
}

PG_FUNCTION_INFO_V1(rgbavg_to_array);
Datum
rgbavg_to_array(PG_FUNCTION_ARGS)
{
	const float4 *channel = PG_GETARG_RGBAVG(0)->channel;
	Datum elements[] = {Float4GetDatum(channel[0]), Float4GetDatum(channel[1]),
						Float4GetDatum(channel[2])};

	PG_RETURN_ARRAYTYPE_P(
		construct_array(elements, COLOR_CHANNELS, FLOAT4OID, sizeof(float4), true, TYPALIGN_INT));
}

static int
compare_colors(FunctionCallInfo fcinfo)
{
	return color_compare(PG_GETARG_RGBAVG(0), PG_GETARG_RGBAVG(1));
}

DEFINE_ORDERING(rgbavg, compare_colors);

PG_FUNCTION_INFO_V1(rgbavg_hash);
Datum
rgbavg_hash(PG_FUNCTION_ARGS)
{
	return hash_any((const unsigned char *) PG_GETARG_RGBAVG(0), sizeof(Rgbavg));
}

PG_FUNCTION_INFO_V1(rgbavg_hash_extended);
Datum
rgbavg_hash_extended(PG_FUNCTION_ARGS)
{
	return hash_any_extended((const unsigned char *) PG_GETARG_RGBAVG(0), sizeof(Rgbavg),
							 PG_GETARG_INT64(1));
}

PG_FUNCTION_INFO_V1(rgbavg_distance);
Datum
rgbavg_distance(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(color_distance(PG_GETARG_RGBAVG(0), PG_GETARG_RGBAVG(1)));
}

PG_FUNCTION_INFO_V1(rgbavg_within);
Datum
rgbavg_within(PG_FUNCTION_ARGS)
{
	float8 radius = ball_check_radius(PG_GETARG_FLOAT8(2));

	PG_RETURN_BOOL(color_distance(PG_GETARG_RGBAVG(0), PG_GETARG_RGBAVG(1)) <= radius);
}

PG_FUNCTION_INFO_V1(rgbavg_within_ball);
Datum
rgbavg_within_ball(PG_FUNCTION_ARGS)
{
	const Ball *ball = ball_from_arg(fcinfo, 1);

	if (ball == NULL)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(
		ball_contains(ball, color_distance(PG_GETARG_RGBAVG(0), DatumGetRgbavg(ball->center))));
}

static float8 *
sums_of(ArrayType *state)
{
	if (ARR_NDIM(state) != 1 || ARR_DIMS(state)[0] != SUMS_LENGTH || ARR_HASNULL(state))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("the state of avg(rgbavg) must be an array of %d numbers", SUMS_LENGTH)));
	return (float8 *) ARR_DATA_PTR(state);
}

/* The state in the first argument.  It is copied unless the caller is an aggregate. */
static ArrayType *
writable_state(FunctionCallInfo fcinfo)
{
	return AggCheckCallContext(fcinfo, NULL) ? PG_GETARG_ARRAYTYPE_P(0)
											 : PG_GETARG_ARRAYTYPE_P_COPY(0);
}

PG_FUNCTION_INFO_V1(rgbavg_accum);
Datum
rgbavg_accum(PG_FUNCTION_ARGS)
{
	ArrayType *state = writable_state(fcinfo);
	float8 *sums = sums_of(state);

	for (int c = 0; c < COLOR_CHANNELS; c++)
		sums[c] += PG_GETARG_RGBAVG(1)->channel[c];
	sums[SUMS_COUNT]++;
	PG_RETURN_ARRAYTYPE_P(state);
}

PG_FUNCTION_INFO_V1(rgbavg_combine);
Datum
rgbavg_combine(PG_FUNCTION_ARGS)
{
	ArrayType *state = writable_state(fcinfo);
	float8 *sums = sums_of(state);
	const float8 *more = sums_of(PG_GETARG_ARRAYTYPE_P(1));

	for (int i = 0; i < SUMS_LENGTH; i++)
		sums[i] += more[i];
	PG_RETURN_ARRAYTYPE_P(state);
}

PG_FUNCTION_INFO_V1(rgbavg_avg);
Datum
rgbavg_avg(PG_FUNCTION_ARGS)
{
	const float8 *sums = sums_of(PG_GETARG_ARRAYTYPE_P(0));
	float8 count = sums[SUMS_COUNT];

	if (count == 0)
		PG_RETURN_NULL();
	PG_RETURN_POINTER(rgbavg_new(sums[0] / count, sums[1] / count, sums[2] / count));
}
