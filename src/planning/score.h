/*-------------------------------------------------------------------------
 *
 * score.h
 *	  Recognizes an expression as arithmetic on a distance.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SCORE_H
#define MMIDX_SCORE_H

#include "planning/recognize.h"
#include "planning/score_range.h"

typedef struct Score
{
	const Distance *distance;
	List *args;		  /* the two arguments of the distance */
	bool nan_is_null; /* the score of a NaN distance is NULL, not NaN */

	/* Until score_bind() is called, an operand that is not a constant counts as one. */
	ScoreFormula formula;
	List *operands;		  /* the other operand of each step that takes one */
	bool sign_is_unknown; /* a negative operand could reverse the order */
	bool has_precision;	  /* a step is a cast to numeric(p, s), which easily overflows */
} Score;

extern bool score_parse(Node *node, Score *score);
extern int score_indexed_side(PlannerInfo *root, const Score *score, IndexOptInfo *index,
							  int column);
extern bool score_may_fail(const Score *score);
extern int evident_dimensions(const TypeDescription *type, Node *node);
extern bool values_are_comparable(const TypeDescription *type, Node *column, Node *query);

extern bool are_known(List *nodes);
extern bool number_kind_of(Oid type, NumberKind *kind);
extern ScoreRange range_of_datum(Datum value, Oid type);
extern void score_bind(ScoreFormula *formula, int position, ScoreRange operand);

#endif /* MMIDX_SCORE_H */
