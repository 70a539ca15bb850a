/*-------------------------------------------------------------------------
 *
 * hbivec_gist_search.c
 *	  Radius and ordered searches of the GiST classes for hbivec.
 *
 * A vector whose length differs from the query's makes the operator fail, but
 * only if its row is visible, which the index cannot know.  So such a key is
 * never pruned and never an error here: its row goes to the executor.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/gist.h"
#include "access/stratnum.h"
#include "utils/float.h"

#include "base/ball.h"
#include "base/simd/distance.h"
#include "types/hbivec/hbivec_box.h"

/* As in hbivec_gist.sql. */
#define L2_WITHIN_STRATEGY 1
#define L2_ORDER_STRATEGY 2
#define L1_WITHIN_STRATEGY 3
#define L1_ORDER_STRATEGY 4

/*
 * The distance from the query to the nearest point of the box.
 *
 * This needs no margin for rounding.  The operator runs the same kernel, on
 * terms that are no smaller, with the dimensions past the box added last in
 * each lane; and rounding is monotonic.  For a point that holds the whole
 * vector, the result is the operator's, to the bit.
 */
static float8
lower_bound(const HbivecBox *box, const Hbivec *query, StrategyNumber strategy)
{
	const float4 *lower = box_lower(box);
	const float4 *upper = box_upper(box);
	const float4 *nearest = lower;
	float4 clamped[BOX_MAX_AXES];

	if (upper != lower)
	{
		for (int i = 0; i < box->axes; i++)
		{
			float4 raised = Max(query->x[i], lower[i]);

			clamped[i] = Min(raised, upper[i]);
		}
		nearest = clamped;
	}

	switch (strategy)
	{
		case L2_WITHIN_STRATEGY:
		case L2_ORDER_STRATEGY:
			return sqrt(distance_kernels()->l2_squared(nearest, query->x, box->axes));
		case L1_WITHIN_STRATEGY:
		case L1_ORDER_STRATEGY:
			return distance_kernels()->l1(nearest, query->x, box->axes);
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
}

PG_FUNCTION_INFO_V1(hbivec_gist_consistent);
Datum
hbivec_gist_consistent(PG_FUNCTION_ARGS)
{
	HbivecBox *box = DatumGetHbivecBox(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	const Ball *ball = ball_from_arg(fcinfo, 1);
	bool *recheck = (bool *) PG_GETARG_POINTER(4);
	Hbivec *center;

	*recheck = true;
	if (ball == NULL)
		PG_RETURN_BOOL(false);
	center = DatumGetHbivec(ball->center);
	if (box->dims != center->dims)
		PG_RETURN_BOOL(true);

	*recheck = box->axes < box->dims;
	PG_RETURN_BOOL(ball_contains(ball, lower_bound(box, center, PG_GETARG_UINT16(2))));
}

PG_FUNCTION_INFO_V1(hbivec_gist_distance);
Datum
hbivec_gist_distance(PG_FUNCTION_ARGS)
{
	HbivecBox *box = DatumGetHbivecBox(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	Hbivec *query = PG_GETARG_HBIVEC(1);
	bool *recheck = (bool *) PG_GETARG_POINTER(4);

	/*
	 * Mismatches come first, ahead of any LIMIT.  They fail when the executor
	 * computes the sort column, after the WHERE clause as in a sequential scan;
	 * a recheck would come before it.
	 */
	if (box->dims != query->dims)
	{
		*recheck = false;
		PG_RETURN_FLOAT8(-get_float8_infinity());
	}

	*recheck = box->axes < box->dims;
	PG_RETURN_FLOAT8(lower_bound(box, query, PG_GETARG_UINT16(2)));
}
