/*
 * A score's range must hold what the same arithmetic gives for any distance in it.
 *
 * Links: src/planning/score_range.c
 */
#include "check.h"

#include <math.h>

#include "planning/score_range.h"

#define FORMULAS 20000
#define DISTANCES 20

static double
draw_distance(void)
{
	return random_below(4) == 0 ? random_below(9) / 4.0 : random_between(0, 2);
}

static ScoreFormula
draw_formula(void)
{
	static const char operations[] = "+-_*/%^:NAQSELRFCT";
	static const double operands[] = {1, 2, -1, 0.5, 3, -0.1, 100, 1e16, 1e-300, 0};
	ScoreFormula formula = {0, 2, 1 + (int) random_below(4)};

	for (int i = 0; i < formula.step_count; i++)
	{
		double operand = operands[random_below(sizeof(operands) / sizeof(operands[0]))];

		formula.steps[i] = (ScoreStep){operations[random_below(sizeof(operations) - 1)],
									   random_below(4) == 0 ? NUMBER_FLOAT4 : NUMBER_FLOAT8,
									   {operand, operand}};
	}
	return formula;
}

static double
apply(ScoreOperation operation, double x, double operand)
{
	switch (operation)
	{
		case SCORE_ADD:
			return x + operand;
		case SCORE_SUBTRACT:
			return x - operand;
		case SCORE_SUBTRACT_FROM:
			return operand - x;
		case SCORE_MULTIPLY:
			return x * operand;
		case SCORE_DIVIDE:
			return x / operand;
		case SCORE_DIVIDE_INTO:
			return operand / x;
		case SCORE_POWER:
			return pow(x, operand);
		case SCORE_NEGATE:
			return -x;
		case SCORE_ABS:
			return fabs(x);
		case SCORE_SQUARE:
			return x * x;
		case SCORE_SQRT:
			return sqrt(x);
		case SCORE_EXP:
			return exp(x);
		case SCORE_LN:
			return log(x);
		case SCORE_ROUND:
			return rint(x);
		case SCORE_FLOOR:
			return floor(x);
		case SCORE_CEIL:
			return ceil(x);
		case SCORE_TRUNC:
			return trunc(x);
		default:
			return x;
	}
}

/* NaN where PostgreSQL would raise an error. */
static double
evaluate(const ScoreFormula *formula, double x)
{
	for (int i = 0; i < formula->step_count; i++)
	{
		x = apply(formula->steps[i].operation, x, formula->steps[i].operand.low);
		if (formula->steps[i].kind == NUMBER_FLOAT4)
			x = (float) x;
		if (!isfinite(x))
			return NAN;
	}
	return x;
}

static void
test_ranges_hold_scores(void)
{
	int held = 0;

	for (int i = 0; i < FORMULAS; i++)
	{
		ScoreFormula formula = draw_formula();
		double from = draw_distance();
		ScoreRange range = score_range_from(&formula, from);

		for (int j = 0; j < DISTANCES && !range_is_unknown(range); j++)
		{
			double score = evaluate(&formula, j == 0 ? from : fmax(from, draw_distance()));

			CHECK(isnan(score) || (range.low <= score && score <= range.high));
			held += !isnan(score);
		}
	}
	CHECK(held > FORMULAS * DISTANCES / 2);
}

static void
test_radius_holds_passing_rows(void)
{
	int limited = 0;

	for (int i = 0; i < FORMULAS; i++)
	{
		ScoreFormula formula = draw_formula();
		double threshold = evaluate(&formula, draw_distance());
		Comparison comparison = random_below(4);
		double radius = score_radius(&formula, comparison, (ScoreRange){threshold, threshold});

		limited += !isnan(radius);
		for (int j = 0; j < DISTANCES; j++)
		{
			double distance = j == 0 && radius >= 0 ? nextafter(radius, 3) : draw_distance();
			double score = evaluate(&formula, distance);
			bool passes[] = {
				score<threshold, score <= threshold, score >= threshold, score> threshold};

			CHECK(!passes[comparison] || !(distance > radius));
		}
	}
	CHECK(limited > FORMULAS / 5);
}

/* 1 - d is rounded, so distances a little past 0.25 still score 0.75. */
static void
test_radius_is_tight(void)
{
	ScoreFormula formula = {0, 2, 1, {{SCORE_SUBTRACT_FROM, NUMBER_FLOAT8, {1, 1}}}};

	CHECK(score_radius(&formula, IS_AT_LEAST, (ScoreRange){0.75, 0.75}) == 0.25 + 0x1p-54);
	CHECK(score_radius(&formula, IS_ABOVE, (ScoreRange){1, 1}) == -INFINITY);
	CHECK(isnan(score_radius(&formula, IS_AT_LEAST, (ScoreRange){-1, -1})));
}

int
main(void)
{
	RUN(test_ranges_hold_scores);
	RUN(test_radius_holds_passing_rows);
	RUN(test_radius_is_tight);
	return check_done();
}
