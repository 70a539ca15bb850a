/*-------------------------------------------------------------------------
 *
 * score_range.c
 *	  Bounds on a score, which is arithmetic on a distance.  Plain C.
 *
 * The basic operations on floats need no margin.  They are the same here as in the
 * executor, and rounding never reverses an order, so the ends of a range map to the
 * ends of the result.
 *
 *-------------------------------------------------------------------------
 */
#include "planning/score_range.h"

#include <stdint.h>
#include <string.h>

#include "base/nearest_float.h"

/*
 * The margin of all other steps.  A float8 becomes a numeric of 15 digits, an error of 5e-15
 * of its value.  Inexact numeric results have 16 digits, or for a power 16 decimal places.
 * The C library's exp(), log() and pow() err by a few times 1e-16, and so does a similarity.
 */
#define RELATIVE_MARGIN 1e-13
#define ABSOLUTE_MARGIN 1e-15

/* A float4 becomes a numeric of only 6 digits, an error of 5e-6 of its value. */
#define FLOAT4_TEXT_MARGIN 1e-5

/* Up to here, doubles hold the products of integers exactly and truncate quotients rightly. */
#define SMALL_INTEGER 0x1p26

static const ScoreRange unknown_range = {NAN, NAN, true};

bool
score_takes_operand(ScoreOperation operation)
{
	return strchr(SCORE_BINARY_OPERATIONS, (int) operation) != NULL;
}

static double
margin_of(double number)
{
	return isinf(number) ? 0 : fabs(number) * RELATIVE_MARGIN + ABSOLUTE_MARGIN;
}

static ScoreRange
widen(ScoreRange range)
{
	return (ScoreRange){range.low - margin_of(range.low), range.high + margin_of(range.high),
						range.may_fail};
}

/* A range that holds a number of this kind, given the double that is nearest to it. */
ScoreRange
range_of_number(double nearest, NumberKind kind)
{
	if (kind == NUMBER_NUMERIC || (kind == NUMBER_INTEGER && fabs(nearest) > SMALL_INTEGER))
		return (ScoreRange){nextafter(nearest, -INFINITY), nextafter(nearest, INFINITY)};
	return (ScoreRange){nearest, nearest};
}

static bool
holds_zero(ScoreRange range)
{
	return range.low <= 0 && range.high >= 0;
}

static bool
reaches_infinity(ScoreRange range)
{
	return isinf(range.low) || isinf(range.high);
}

static double
combine(ScoreOperation operation, double a, double b)
{
	switch (operation)
	{
		case SCORE_ADD:
			return a + b;
		case SCORE_SUBTRACT:
			return a - b;
		case SCORE_MULTIPLY:
			return a * b;
		case SCORE_DIVIDE:
			return a / b;
		default:
			return pow(a, b);
	}
}

/* The operation must be monotone in each argument over these ranges. */
static ScoreRange
span_corners(ScoreOperation operation, ScoreRange a, ScoreRange b)
{
	ScoreRange result = {INFINITY, -INFINITY};

	for (int corner = 0; corner < 4; corner++)
	{
		double value = combine(operation, corner & 1 ? a.high : a.low, corner & 2 ? b.high : b.low);

		if (isnan(value))
			return unknown_range;
		result.low = value < result.low ? value : result.low;
		result.high = value > result.high ? value : result.high;
	}
	return result;
}

static ScoreRange
divide(ScoreRange a, ScoreRange b)
{
	ScoreRange result;

	if (b.low < 0 && b.high > 0)
		return unknown_range;

	/* A divisor that ends at zero gives the infinity of its own side. */
	b.low = b.low == 0 ? 0.0 : b.low;
	b.high = b.high == 0 ? -0.0 : b.high;
	result = span_corners(SCORE_DIVIDE, a, b);
	result.may_fail |= holds_zero(b);
	return result;
}

static ScoreRange
absolute(ScoreRange range)
{
	return (ScoreRange){holds_zero(range) ? 0 : fmin(fabs(range.low), fabs(range.high)),
						fmax(fabs(range.low), fabs(range.high))};
}

static ScoreRange
power(ScoreRange base, ScoreRange exponent)
{
	ScoreRange result;

	/* NaN to the power of zero is one, which would move the rows at a NaN distance. */
	if (holds_zero(exponent))
		return unknown_range;
	if (base.low < 0)
	{
		if (exponent.low != exponent.high || fmod(exponent.low, 2) != 0)
			return unknown_range;
		base = absolute(base);
	}
	result = span_corners(SCORE_POWER, absolute(base), exponent);
	result.may_fail |= base.low == 0 && exponent.low < 0;
	return widen(result);
}

static ScoreRange
map_rising(ScoreRange range, double (*function)(double))
{
	return (ScoreRange){function(range.low), function(range.high)};
}

/* A negative argument raises an error in the executor, so it gives no result to allow for. */
static ScoreRange
map_positive(ScoreRange range, double (*function)(double))
{
	return (ScoreRange){function(fmax(0, range.low)), function(fmax(0, range.high)),
						range.low < 0 || isinf(function(range.low))};
}

/* Halves go to the even neighbour in some types and away from zero in others. */
static ScoreRange
round_range(ScoreRange range)
{
	return (ScoreRange){fmin(rint(range.low), round(range.low)),
						fmax(rint(range.high), round(range.high))};
}

static ScoreRange
round_to_places(ScoreRange range, ScoreRange places)
{
	double unit = pow(10, places.low);
	ScoreRange scale = {unit, unit};

	if (places.low != places.high || !isnormal(unit))
		return unknown_range;
	return divide(round_range(widen(span_corners(SCORE_MULTIPLY, range, scale))), scale);
}

static ScoreRange
apply_operation(const ScoreStep *step, ScoreRange range)
{
	switch (step->operation)
	{
		case SCORE_ADD:
		case SCORE_SUBTRACT:
			return span_corners(step->operation, range, step->operand);
		case SCORE_SUBTRACT_FROM:
			return span_corners(SCORE_SUBTRACT, step->operand, range);
		case SCORE_MULTIPLY:
			return span_corners(SCORE_MULTIPLY, range, step->operand);
		case SCORE_DIVIDE:
			return divide(range, step->operand);
		case SCORE_DIVIDE_INTO:
			return divide(step->operand, range);
		case SCORE_POWER:
			return power(range, step->operand);
		case SCORE_ROUND_TO:
			return round_to_places(range, step->operand);
		case SCORE_CAST:
			return step->kind == NUMBER_INTEGER ? round_range(range) : range;
		case SCORE_COMPLEMENT:
			return widen((ScoreRange){1 - range.high, 1 - range.low});
		case SCORE_NEGATE:
			return (ScoreRange){-range.high, -range.low};
		case SCORE_ABS:
			return absolute(range);
		case SCORE_SQUARE:
			return span_corners(SCORE_MULTIPLY, absolute(range), absolute(range));
		case SCORE_SQRT:
			return map_positive(range, sqrt);
		case SCORE_EXP:
			/* PostgreSQL reports an underflow, which a distance can easily cause here. */
			return widen((ScoreRange){exp(range.low), exp(range.high), reaches_infinity(range)});
		case SCORE_LN:
			return widen(map_positive(range, log));
		case SCORE_LOG10:
			return widen(map_positive(range, log10));
		case SCORE_ROUND:
			return round_range(range);
		case SCORE_FLOOR:
			return map_rising(range, floor);
		case SCORE_CEIL:
			return map_rising(range, ceil);
		case SCORE_TRUNC:
			return map_rising(range, trunc);
	}
	return unknown_range;
}

static ScoreRange
apply_step(const ScoreStep *step, ScoreRange range)
{
	ScoreRange result;

	if (score_takes_operand(step->operation) &&
		(range_is_unknown(step->operand) || reaches_infinity(step->operand)))
		return unknown_range;
	result = apply_operation(step, range);
	result.may_fail |= range.may_fail;

	if (step->kind == NUMBER_NUMERIC)
		return widen(result);
	if (step->kind == NUMBER_FLOAT4)
		return (ScoreRange){nearest_float(result.low), nearest_float(result.high), result.may_fail};
	if (step->kind == NUMBER_INTEGER)
	{
		/* No integer stands for NaN. */
		result.may_fail |= step->operation == SCORE_CAST;
		result.low =
			trunc(result.low - (fabs(result.low) > SMALL_INTEGER ? margin_of(result.low) : 0));
		result.high =
			trunc(result.high + (fabs(result.high) > SMALL_INTEGER ? margin_of(result.high) : 0));
	}
	return result;
}

/* The scores of all distances from this one up.  NaN is not among those. */
ScoreRange
score_range_from(const ScoreFormula *formula, double distance)
{
	ScoreRange range = {fmin(fmax(distance, formula->least), formula->greatest), formula->greatest};

	for (int i = 0; i < formula->step_count && !range_is_unknown(range); i++)
	{
		if (i > 0 && formula->steps[i - 1].kind == NUMBER_FLOAT4 &&
			formula->steps[i].kind == NUMBER_NUMERIC)
		{
			range.low *= 1 - copysign(FLOAT4_TEXT_MARGIN, range.low);
			range.high *= 1 + copysign(FLOAT4_TEXT_MARGIN, range.high);
		}
		range = apply_step(&formula->steps[i], range);
	}
	return range;
}

/* Whether the score falls as the distance grows.  Only the choice of a plan rests on this. */
bool
score_decreases(const ScoreFormula *formula)
{
	bool decreases = false;

	for (int i = 0; i < formula->step_count; i++)
	{
		const ScoreStep *step = &formula->steps[i];

		switch (step->operation)
		{
			case SCORE_SUBTRACT_FROM:
			case SCORE_COMPLEMENT:
			case SCORE_NEGATE:
				decreases ^= true;
				break;
			case SCORE_MULTIPLY:
			case SCORE_DIVIDE:
			case SCORE_POWER:
				decreases ^= step->operand.high < 0;
				break;
			case SCORE_DIVIDE_INTO:
				decreases ^= step->operand.high > 0;
				break;
			default:
				break;
		}
	}
	return decreases;
}

static bool
may_pass(ScoreRange score, Comparison comparison, ScoreRange threshold)
{
	switch (comparison)
	{
		case IS_BELOW:
			return !(score.low >= threshold.high);
		case IS_AT_MOST:
			return !(score.low > threshold.high);
		case IS_AT_LEAST:
			return !(score.high < threshold.low);
		default:
			return !(score.high <= threshold.low);
	}
}

/* Doubles are numbered in their order, so that 64 halvings search them all. */
static uint64_t
number_of_double(double value)
{
	uint64_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits >> 63 ? ~bits : bits | UINT64_C(1) << 63;
}

static double
double_of_number(uint64_t number)
{
	uint64_t bits = number >> 63 ? number & ~(UINT64_C(1) << 63) : ~number;
	double value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

/*
 * A distance beyond which no score passes the comparison.  It is minus infinity if none
 * passes at all, and NaN, the radius that matches everything, if the greatest may.
 */
double
score_radius(const ScoreFormula *formula, Comparison comparison, ScoreRange threshold)
{
	uint64_t inside = number_of_double(formula->least);
	uint64_t outside = number_of_double(formula->greatest);

	if (may_pass(score_range_from(formula, formula->greatest), comparison, threshold))
		return NAN;
	if (!may_pass(score_range_from(formula, formula->least), comparison, threshold))
		return -INFINITY;
	while (outside - inside > 1)
	{
		uint64_t middle = inside + (outside - inside) / 2;

		if (may_pass(score_range_from(formula, double_of_number(middle)), comparison, threshold))
			inside = middle;
		else
			outside = middle;
	}
	return double_of_number(inside);
}
