/*-------------------------------------------------------------------------
 *
 * hbivec_similarity.c
 *	  Cosine similarity, and the radius tests of the inner product.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "base/ball.h"
#include "base/simd/distance.h"
#include "types/hbivec/hbivec.h"

/* From -1 to 1.  A zero vector gives NULL, which unlike NaN passes no threshold. */
PG_FUNCTION_INFO_V1(hbivec_cosine_similarity);
Datum
hbivec_cosine_similarity(PG_FUNCTION_ARGS)
{
	const Hbivec *a = PG_GETARG_HBIVEC(0);
	const Hbivec *b = PG_GETARG_HBIVEC(1);
	DotAndNorms sums;

	hbivec_check_dims(a->dims, b->dims);
	sums = distance_kernels()->dot_and_norms(a->x, b->x, a->dims);
	if (sums.a_squared == 0 || sums.b_squared == 0)
		PG_RETURN_NULL();
	PG_RETURN_FLOAT8(fmax(-1, fmin(1, sums.dot / sqrt(sums.a_squared * sums.b_squared))));
}

PG_FUNCTION_INFO_V1(hbivec_negative_inner_product_within);
Datum
hbivec_negative_inner_product_within(PG_FUNCTION_ARGS)
{
	float8 radius = ball_check_radius(PG_GETARG_FLOAT8(2));

	PG_RETURN_BOOL(hbivec_negative_dot(PG_GETARG_HBIVEC(0), PG_GETARG_HBIVEC(1)) <= radius);
}

PG_FUNCTION_INFO_V1(hbivec_negative_inner_product_within_ball);
Datum
hbivec_negative_inner_product_within_ball(PG_FUNCTION_ARGS)
{
	const Ball *ball = ball_from_arg(fcinfo, 1);

	if (ball == NULL)
		PG_RETURN_NULL();
	PG_RETURN_BOOL(ball_contains(
		ball, hbivec_negative_dot(PG_GETARG_HBIVEC(0), DatumGetHbivec(ball->center))));
}
