/*-------------------------------------------------------------------------
 *
 * score_range.h
 *	  Bounds on a score, which is arithmetic on a distance.  Plain C.
 *
 * A score is a list of steps, each applied to the result of the one before.  Each
 * step maps a range to one that holds whatever PostgreSQL computes from any number
 * in it.  So nothing here needs a score to be monotone: one that is not just gets
 * wide ranges.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SCORE_RANGE_H
#define MMIDX_SCORE_RANGE_H

#include <math.h>
#include <stdbool.h>

#define SCORE_MAX_STEPS 16

/* These are letters because mmidx_score_radius() takes its steps as text. */
typedef enum ScoreOperation
{
	SCORE_ADD = '+',
	SCORE_SUBTRACT = '-',
	SCORE_SUBTRACT_FROM = '_',
	SCORE_MULTIPLY = '*',
	SCORE_DIVIDE = '/',
	SCORE_DIVIDE_INTO = '%',
	SCORE_POWER = '^',
	SCORE_ROUND_TO = '.', /* the operand counts decimal places */

	/* The others take no operand. */
	SCORE_CAST = ':',
	SCORE_COMPLEMENT = '~', /* one minus the number, computed in another way */
	SCORE_NEGATE = 'N',
	SCORE_ABS = 'A',
	SCORE_SQUARE = 'Q',
	SCORE_SQRT = 'S',
	SCORE_EXP = 'E',
	SCORE_LN = 'L',
	SCORE_LOG10 = 'G',
	SCORE_ROUND = 'R',
	SCORE_FLOOR = 'F',
	SCORE_CEIL = 'C',
	SCORE_TRUNC = 'T'
} ScoreOperation;

#define SCORE_BINARY_OPERATIONS "+-_*/%^."
#define SCORE_UNARY_OPERATIONS ":~NAQSELGRFCT"

/* The type of a step's result, which decides how it is rounded. */
typedef enum NumberKind
{
	NUMBER_FLOAT8 = 'd',
	NUMBER_FLOAT4 = 'f',
	NUMBER_INTEGER = 'i',
	NUMBER_NUMERIC = 'n'
} NumberKind;

#define NUMBER_KINDS "dfin"

/* Both ends are NaN if the number could be anything, NaN included. */
typedef struct ScoreRange
{
	double low;
	double high;
	bool may_fail; /* a step could raise an error, overflow aside */
} ScoreRange;

typedef struct ScoreStep
{
	ScoreOperation operation;
	NumberKind kind;
	ScoreRange operand;
} ScoreStep;

typedef struct ScoreFormula
{
	double least; /* the range of the distance */
	double greatest;
	int step_count;
	ScoreStep steps[SCORE_MAX_STEPS];
} ScoreFormula;

/* How a number is compared with a threshold.  Reversing the list swaps the sides. */
typedef enum Comparison
{
	IS_BELOW,
	IS_AT_MOST,
	IS_AT_LEAST,
	IS_ABOVE
} Comparison;

static inline bool
is_upper_bound(Comparison comparison)
{
	return comparison == IS_BELOW || comparison == IS_AT_MOST;
}

static inline Comparison
comparison_swapped(Comparison comparison)
{
	return IS_ABOVE - comparison;
}

static inline Comparison
comparison_negated(Comparison comparison)
{
	return (comparison + 2) % 4;
}

static inline bool
range_is_unknown(ScoreRange range)
{
	return isnan(range.low);
}

extern bool score_takes_operand(ScoreOperation operation);
extern ScoreRange range_of_number(double nearest, NumberKind kind);
extern ScoreRange score_range_from(const ScoreFormula *formula, double distance);
extern bool score_decreases(const ScoreFormula *formula);
extern double score_radius(const ScoreFormula *formula, Comparison comparison,
						   ScoreRange threshold);

#endif /* MMIDX_SCORE_RANGE_H */
