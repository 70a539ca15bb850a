/*-------------------------------------------------------------------------
 *
 * ball.h
 *	  The right operand of a radius operator.
 *
 * An index condition compares a column with one value, so a centre and a
 * radius travel together in a composite, "<type>_ball AS (center, radius)".
 * "a <<->> ball" means exactly "a <-> center <= radius", and likewise for the
 * other distances.  planning/radius.c derives such conditions from the forms
 * that users write.
 *
 * float8 sorts NaN above infinity, so a NaN radius matches every distance.  For
 * the same reason "1 - (a <=> b) > t" holds for a zero vector.  The planner gives
 * the ball of such a condition a third field, whose presence lets NaN match.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BALL_H
#define MMIDX_BALL_H

#include <math.h>

#include "fmgr.h"

typedef struct Ball
{
	Datum center;	  /* detoasted and aligned */
	float8 radius;	  /* never NaN; may be negative or infinite */
	bool matches_nan; /* a row at a NaN distance is in the ball too */
} Ball;

extern bool ball_unpack(Datum composite, Ball *ball);
extern const Ball *ball_from_arg(FunctionCallInfo fcinfo, int argno);
extern float8 ball_check_radius(float8 radius);

static inline bool
ball_contains(const Ball *ball, float8 distance)
{
	return distance <= ball->radius || (ball->matches_nan && isnan(distance));
}

#endif /* MMIDX_BALL_H */
