/*-------------------------------------------------------------------------
 *
 * comparison.c
 *	  Comparisons of a score with a threshold, and the radius that they imply.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "base/compat.h"
#include "planning/comparison.h"

/* The arguments of mmidx_score_radius() that come before the operands and the threshold. */
#define FIXED_ARGUMENTS 4

/* In the order of enum Comparison. */
static const char *const comparison_names[] = {"<", "<=", ">=", ">"};

static bool
comparison_named(const char *name, Comparison *comparison)
{
	for (int i = 0; i < lengthof(comparison_names); i++)
	{
		*comparison = i;
		if (strcmp(name, comparison_names[i]) == 0)
			return true;
	}
	return false;
}

/* Recognize a comparison that has a score on the given side, 0 for the left. */
bool
comparison_split(Node *clause, int side, ScoreComparison *parts)
{
	OpExpr *test = (OpExpr *) clause;
	NumberKind kind;

	if (!IsA(clause, OpExpr) || test->opno >= FirstGenbkiObjectId || list_length(test->args) != 2 ||
		!score_parse(list_nth(test->args, side), &parts->score) ||
		!comparison_named(get_opname(test->opno), &parts->comparison))
		return false;
	if (side == 1)
		parts->comparison = comparison_swapped(parts->comparison);
	parts->threshold = list_nth(test->args, 1 - side);
	return number_kind_of(exprType(parts->threshold), &kind);
}

bool
comparison_split_any(Node *clause, ScoreComparison *parts)
{
	return comparison_split(clause, 0, parts) || comparison_split(clause, 1, parts);
}

/* Recognize a call of a *_within function.  Unlike "<=", it refuses a NaN radius. */
bool
comparison_split_within(Node *clause, ScoreComparison *parts)
{
	FuncExpr *call = (FuncExpr *) clause;
	FunctionMeaning meaning;

	if (!IsA(clause, FuncExpr))
		return false;
	meaning = recognize_function(call->funcid);
	if (meaning.role != ROLE_WITHIN)
		return false;
	*parts = (ScoreComparison){
		.score = {meaning.distance, list_make2(linitial(call->args), lsecond(call->args))},
		.comparison = IS_AT_MOST,
		.threshold = lthird(call->args),
	};
	return true;
}

/* Whether the rows that pass are the near ones. */
bool
comparison_limits_distance(const ScoreComparison *parts)
{
	return is_upper_bound(parts->comparison) != score_decreases(&parts->score.formula);
}

/* NaN stays NaN through every step, and PostgreSQL sorts it above all numbers. */
bool
comparison_passes_nan(const ScoreComparison *parts)
{
	return parts->score.distance->may_be_nan && !parts->score.nan_is_null &&
		   !is_upper_bound(parts->comparison);
}

static Node *
float8_constant(double value)
{
	return (Node *) makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8), Float8GetDatum(value),
							  false, FLOAT8PASSBYVAL);
}

static Node *
text_constant(const char *value)
{
	return (Node *) makeConst(TEXTOID, -1, InvalidOid, -1, CStringGetTextDatum(value), false,
							  false);
}

static Node *
call_score_radius(const ScoreComparison *parts, List *numbers)
{
	static const Oid types[] = {TEXTOID, FLOAT8OID, FLOAT8OID, TEXTOID, ANYOID};
	const ScoreFormula *formula = &parts->score.formula;
	Oid function = find_own_function("mmidx_score_radius", types, lengthof(types));
	char steps[2 * SCORE_MAX_STEPS + 1] = {0};
	List *args;

	if (!OidIsValid(function) || !function_is_public(function))
		return NULL;
	for (int i = 0; i < formula->step_count; i++)
	{
		steps[2 * i] = (char) formula->steps[i].operation;
		steps[2 * i + 1] = (char) formula->steps[i].kind;
	}
	args = list_make4(text_constant(steps), float8_constant(formula->least),
					  float8_constant(formula->greatest),
					  text_constant(comparison_names[parts->comparison]));
	return (Node *) makeFuncExpr(function, FLOAT8OID, list_concat(args, numbers), InvalidOid,
								 InvalidOid, COERCE_EXPLICIT_CALL);
}

/*
 * An expression of type float8 that no passing row's distance exceeds, or NULL if there is
 * none to be had.  Its value is NaN where the comparison keeps the far rows.
 */
Node *
comparison_radius(const ScoreComparison *parts)
{
	Node *threshold = parts->threshold;
	List *numbers = lappend(list_copy(parts->score.operands), threshold);

	if (parts->score.formula.step_count == 0 && exprType(threshold) == FLOAT8OID)
		return threshold;
	if (parts->score.formula.step_count == 0 && exprType(threshold) == FLOAT4OID)
		return (Node *) makeFuncExpr(F_FLOAT8_FLOAT4, FLOAT8OID, list_make1(threshold), InvalidOid,
									 InvalidOid, COERCE_IMPLICIT_CAST);
	if (!are_known(numbers))
		return call_score_radius(parts, numbers);
	return float8_constant(
		score_radius(&parts->score.formula, parts->comparison,
					 range_of_datum(((Const *) threshold)->constvalue, exprType(threshold))));
}

/* The arguments of mmidx_score_radius(), in a form that memcmp() can compare. */
typedef struct RadiusQuestion
{
	ScoreFormula formula;
	Comparison comparison;
	ScoreRange threshold;
} RadiusQuestion;

typedef struct RadiusAnswer
{
	RadiusQuestion question;
	double radius;
} RadiusAnswer;

static void
read_number(FunctionCallInfo fcinfo, int argno, ScoreRange *number)
{
	ScoreRange range = range_of_datum(PG_GETARG_DATUM(argno),
									  getBaseType(get_fn_expr_argtype(fcinfo->flinfo, argno)));

	number->low = range.low;
	number->high = range.high;
}

/* Anyone can call the function, so nothing about its arguments is taken on trust. */
static bool
read_question(FunctionCallInfo fcinfo, RadiusQuestion *question)
{
	const char *steps = text_to_cstring(PG_GETARG_TEXT_PP(0));
	ScoreFormula *formula = &question->formula;
	int argno = FIXED_ARGUMENTS;

	memset(question, 0, sizeof(RadiusQuestion));
	formula->least = PG_GETARG_FLOAT8(1);
	formula->greatest = PG_GETARG_FLOAT8(2);
	for (; steps[0] != '\0'; steps += 2)
	{
		ScoreStep *step = &formula->steps[formula->step_count];

		if (formula->step_count++ == SCORE_MAX_STEPS || steps[1] == '\0' || argno == PG_NARGS() ||
			strchr(SCORE_BINARY_OPERATIONS SCORE_UNARY_OPERATIONS, steps[0]) == NULL ||
			strchr(NUMBER_KINDS, steps[1]) == NULL)
			return false;
		step->operation = steps[0];
		step->kind = steps[1];
		if (score_takes_operand(step->operation))
			read_number(fcinfo, argno++, &step->operand);
	}
	if (argno != PG_NARGS() - 1)
		return false;
	read_number(fcinfo, argno, &question->threshold);
	return formula->least < formula->greatest &&
		   comparison_named(text_to_cstring(PG_GETARG_TEXT_PP(3)), &question->comparison);
}

/* A recheck calls this for each row with the same arguments, so it keeps its last answer. */
PG_FUNCTION_INFO_V1(mmidx_score_radius);
Datum
mmidx_score_radius(PG_FUNCTION_ARGS)
{
	RadiusAnswer *last = fcinfo->flinfo->fn_extra;
	RadiusQuestion question;

	if (!read_question(fcinfo, &question))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("invalid description of a score"),
				 errdetail("Only the planner is meant to call mmidx_score_radius().")));
	if (last == NULL)
		last = fcinfo->flinfo->fn_extra =
			MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(RadiusAnswer));
	if (memcmp((char *) &last->question, (char *) &question, sizeof(RadiusQuestion)) != 0)
	{
		memcpy(&last->question, &question, sizeof(RadiusQuestion));
		last->radius = score_radius(&question.formula, question.comparison, question.threshold);
	}
	PG_RETURN_FLOAT8(last->radius);
}
