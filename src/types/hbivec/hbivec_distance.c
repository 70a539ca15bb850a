/*-------------------------------------------------------------------------
 *
 * hbivec_distance.c
 *	  Distances, similarities, radius tests and norms of hbivec.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "utils/float.h"

#include "base/ball.h"
#include "base/simd/distance.h"
#include "types/hbivec/hbivec.h"

typedef float8 (*Measure)(const Hbivec *a, const Hbivec *b);

float8
hbivec_l2(const Hbivec *a, const Hbivec *b)
{
	hbivec_check_dims(a->dims, b->dims);
	return sqrt(distance_kernels()->l2_squared(a->x, b->x, a->dims));
}

float8
hbivec_l1(const Hbivec *a, const Hbivec *b)
{
	hbivec_check_dims(a->dims, b->dims);
	return distance_kernels()->l1(a->x, b->x, a->dims);
}

/* From -1 to 1, or NaN if either vector is zero. */
static inline float8
cosine_of_angle(const Hbivec *a, const Hbivec *b)
{
	DotAndNorms sums;
	float8 cosine;

	hbivec_check_dims(a->dims, b->dims);
	sums = distance_kernels()->dot_and_norms(a->x, b->x, a->dims);
	if (sums.a_squared == 0 || sums.b_squared == 0)
		return get_float8_nan();
	cosine = sums.dot / sqrt(sums.a_squared * sums.b_squared);
	return Max(-1, Min(1, cosine));
}

float8
hbivec_cosine(const Hbivec *a, const Hbivec *b)
{
	return 1 - cosine_of_angle(a, b);
}

static float8
dot_product(const Hbivec *a, const Hbivec *b)
{
	hbivec_check_dims(a->dims, b->dims);
	return distance_kernels()->dot(a->x, b->x, a->dims);
}

float8
hbivec_negative_dot(const Hbivec *a, const Hbivec *b)
{
	float8 dot = dot_product(a, b);

	return dot == 0 ? 0 : -dot;
}

static inline float8
measure_arguments(FunctionCallInfo fcinfo, Measure measure)
{
	Hbivec *a = PG_GETARG_HBIVEC(0);
	Hbivec *b = PG_GETARG_HBIVEC(1);
	float8 result = measure(a, b);

	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return result;
}

static inline bool
within_radius(FunctionCallInfo fcinfo, Measure measure)
{
	float8 radius = ball_check_radius(PG_GETARG_FLOAT8(2));

	return measure_arguments(fcinfo, measure) <= radius;
}

static inline Datum
within_ball(FunctionCallInfo fcinfo, Measure measure)
{
	const Ball *ball = ball_from_arg(fcinfo, 1);

	if (ball == NULL)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(ball_contains(ball, measure(PG_GETARG_HBIVEC(0), DatumGetHbivec(ball->center))));
}

/* Define hbivec_<name>_distance, hbivec_<name>_within and hbivec_<name>_within_ball. */
#define DEFINE_DISTANCE(name) \
	PG_FUNCTION_INFO_V1(hbivec_##name##_distance); \
	Datum hbivec_##name##_distance(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_FLOAT8(measure_arguments(fcinfo, hbivec_##name)); \
	} \
	PG_FUNCTION_INFO_V1(hbivec_##name##_within); \
	Datum hbivec_##name##_within(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_BOOL(within_radius(fcinfo, hbivec_##name)); \
	} \
	PG_FUNCTION_INFO_V1(hbivec_##name##_within_ball); \
	Datum hbivec_##name##_within_ball(PG_FUNCTION_ARGS) \
	{ \
		return within_ball(fcinfo, hbivec_##name); \
	} \
	extern int no_such_variable

DEFINE_DISTANCE(l2);
DEFINE_DISTANCE(l1);
DEFINE_DISTANCE(cosine);

PG_FUNCTION_INFO_V1(hbivec_inner_product);
Datum
hbivec_inner_product(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(measure_arguments(fcinfo, dot_product));
}

PG_FUNCTION_INFO_V1(hbivec_negative_inner_product);
Datum
hbivec_negative_inner_product(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(measure_arguments(fcinfo, hbivec_negative_dot));
}

PG_FUNCTION_INFO_V1(hbivec_negative_inner_product_within);
Datum
hbivec_negative_inner_product_within(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(within_radius(fcinfo, hbivec_negative_dot));
}

PG_FUNCTION_INFO_V1(hbivec_negative_inner_product_within_ball);
Datum
hbivec_negative_inner_product_within_ball(PG_FUNCTION_ARGS)
{
	return within_ball(fcinfo, hbivec_negative_dot);
}

/* A zero vector gives NULL, which unlike NaN passes no threshold. */
PG_FUNCTION_INFO_V1(hbivec_cosine_similarity);
Datum
hbivec_cosine_similarity(PG_FUNCTION_ARGS)
{
	float8 cosine = measure_arguments(fcinfo, cosine_of_angle);

	if (isnan(cosine))
		PG_RETURN_NULL();
	PG_RETURN_FLOAT8(cosine);
}

static float8
minkowski_distance(const Hbivec *a, const Hbivec *b, float8 p)
{
	float8 largest = 0;
	float8 sum = 0;

	hbivec_check_dims(a->dims, b->dims);
	for (int i = 0; i < a->dims; i++)
		largest = Max(largest, fabs((float8) a->x[i] - b->x[i]));
	if (largest == 0 || isinf(p))
		return largest;

	/* In units of the largest difference, no power overflows. */
	for (int i = 0; i < a->dims; i++)
		sum += pow(fabs((float8) a->x[i] - b->x[i]) / largest, p);
	return largest * pow(sum, 1 / p);
}

PG_FUNCTION_INFO_V1(hbivec_lp_distance);
Datum
hbivec_lp_distance(PG_FUNCTION_ARGS)
{
	Hbivec *a = PG_GETARG_HBIVEC(0);
	Hbivec *b = PG_GETARG_HBIVEC(1);
	float8 p = PG_GETARG_FLOAT8(2);

	if (isnan(p) || p < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("p must be at least 1, not %s", float8out_internal(p))));
	if (p == 1)
		PG_RETURN_FLOAT8(hbivec_l1(a, b));
	if (p == 2)
		PG_RETURN_FLOAT8(hbivec_l2(a, b));
	PG_RETURN_FLOAT8(minkowski_distance(a, b, p));
}

PG_FUNCTION_INFO_V1(hbivec_l2_norm);
Datum
hbivec_l2_norm(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);

	PG_RETURN_FLOAT8(sqrt(dot_product(vector, vector)));
}

PG_FUNCTION_INFO_V1(hbivec_l2_normalize);
Datum
hbivec_l2_normalize(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	Hbivec *result = hbivec_new(vector->dims);
	float8 norm = sqrt(dot_product(vector, vector));

	for (int i = 0; norm > 0 && i < vector->dims; i++)
		result->x[i] = (float4) (vector->x[i] / norm);
	PG_RETURN_POINTER(result);
}
