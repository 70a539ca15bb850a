/*-------------------------------------------------------------------------
 *
 * score.c
 *	  Recognizes an expression as arithmetic on a distance.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/transam.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/builtins.h"
#include "utils/fmgroids.h"
#include "utils/lsyscache.h"

#include "base/compat.h"
#include "planning/score.h"

/* PostgreSQL's operators and functions of numbers have the same names for every type. */
typedef struct Arithmetic
{
	const char *name;
	int arguments;
	ScoreOperation operation; /* when the score is the first argument */
	ScoreOperation swapped;	  /* when it is the second, or 0 */
} Arithmetic;

static const Arithmetic arithmetic[] = {
	{"+", 2, SCORE_ADD, SCORE_ADD},
	{"-", 2, SCORE_SUBTRACT, SCORE_SUBTRACT_FROM},
	{"*", 2, SCORE_MULTIPLY, SCORE_MULTIPLY},
	{"/", 2, SCORE_DIVIDE, SCORE_DIVIDE_INTO},
	{"^", 2, SCORE_POWER},
	{"power", 2, SCORE_POWER},
	{"pow", 2, SCORE_POWER},
	{"round", 2, SCORE_ROUND_TO},
	{"+", 1, SCORE_CAST},
	{"-", 1, SCORE_NEGATE},
	{"@", 1, SCORE_ABS},
	{"abs", 1, SCORE_ABS},
	{"|/", 1, SCORE_SQRT},
	{"sqrt", 1, SCORE_SQRT},
	{"exp", 1, SCORE_EXP},
	{"ln", 1, SCORE_LN},
	{"log", 1, SCORE_LOG10},
	{"log10", 1, SCORE_LOG10},
	{"round", 1, SCORE_ROUND},
	{"floor", 1, SCORE_FLOOR},
	{"ceil", 1, SCORE_CEIL},
	{"ceiling", 1, SCORE_CEIL},
	{"trunc", 1, SCORE_TRUNC},
	{"float8", 1, SCORE_CAST},
	{"float4", 1, SCORE_CAST},
	{"numeric", 1, SCORE_CAST},
	{"int8", 1, SCORE_CAST},
	{"int4", 1, SCORE_CAST},
	{"int2", 1, SCORE_CAST},
};

/* Returns false for a type that is not one of PostgreSQL's numbers. */
bool
number_kind_of(Oid type, NumberKind *kind)
{
	*kind = type == FLOAT8OID	 ? NUMBER_FLOAT8
			: type == FLOAT4OID	 ? NUMBER_FLOAT4
			: type == NUMERICOID ? NUMBER_NUMERIC
								 : NUMBER_INTEGER;
	return *kind != NUMBER_INTEGER || type == INT2OID || type == INT4OID || type == INT8OID;
}

/* The range is unknown for NaN, and for a type that is not a number. */
ScoreRange
range_of_datum(Datum value, Oid type)
{
	switch (type)
	{
		case FLOAT8OID:
			return range_of_number(DatumGetFloat8(value), NUMBER_FLOAT8);
		case FLOAT4OID:
			return range_of_number(DatumGetFloat4(value), NUMBER_FLOAT4);
		case INT2OID:
			return range_of_number(DatumGetInt16(value), NUMBER_INTEGER);
		case INT4OID:
			return range_of_number(DatumGetInt32(value), NUMBER_INTEGER);
		case INT8OID:
			return range_of_number((double) DatumGetInt64(value), NUMBER_INTEGER);
		case NUMERICOID:
			return range_of_number(
				DatumGetFloat8(DirectFunctionCall1(numeric_float8_no_overflow, value)),
				NUMBER_NUMERIC);
		default:
			return range_of_number(NAN, NUMBER_FLOAT8);
	}
}

/* Give a value to the operand at this position among the score's operands. */
void
score_bind(ScoreFormula *formula, int position, ScoreRange operand)
{
	for (int i = 0; i < formula->step_count; i++)
	{
		if (score_takes_operand(formula->steps[i].operation) && position-- == 0)
			formula->steps[i].operand = operand;
	}
}

/* The function and arguments of a call or an operator; false for any other node. */
static bool
split_call(Node *node, Oid *function, List **args)
{
	if (IsA(node, OpExpr))
	{
		set_opfuncid((OpExpr *) node);
		*function = ((OpExpr *) node)->opfuncid;
		*args = ((OpExpr *) node)->args;
		return true;
	}
	if (!IsA(node, FuncExpr))
		return false;
	*function = ((FuncExpr *) node)->funcid;
	*args = ((FuncExpr *) node)->args;
	return true;
}

static bool
is_known(const Node *node)
{
	return IsA(node, Const) && !((const Const *) node)->constisnull;
}

/* Whether all are constants, and none is NULL. */
bool
are_known(List *nodes)
{
	ListCell *cell;

	foreach(cell, nodes)
	{
		if (!is_known(lfirst(cell)))
			return false;
	}
	return true;
}

/* Append a step, unless there are too many.  The operand is NULL for a step that takes none. */
static bool
add_step(Score *score, ScoreOperation operation, NumberKind kind, Node *operand)
{
	ScoreStep *step = &score->formula.steps[score->formula.step_count];
	NumberKind operand_kind;

	if (score->formula.step_count == SCORE_MAX_STEPS ||
		(operand != NULL && !number_kind_of(exprType(operand), &operand_kind)))
		return false;
	score->formula.step_count++;
	*step = (ScoreStep){operation, kind, {1, 1}};
	if (operand == NULL)
		return true;
	if (is_known(operand))
		step->operand = range_of_datum(((Const *) operand)->constvalue, exprType(operand));
	else if (operation == SCORE_MULTIPLY || operation == SCORE_DIVIDE ||
			 operation == SCORE_DIVIDE_INTO || operation == SCORE_POWER)
		score->sign_is_unknown = true;
	score->operands = lappend(score->operands, operand);
	return true;
}

static bool
start_score(Score *score, const Distance *distance, List *args)
{
	if (distance == NULL)
		return false;
	memset(score, 0, sizeof(Score));
	score->distance = distance;
	score->args = list_make2(linitial(args), lsecond(args));
	score->formula.least = distance->least;
	score->formula.greatest = distance->greatest;
	return true;
}

/* bit_count(a # b) is the Hamming distance. */
static bool
parse_bit_count(Node *counted, Score *score)
{
	Oid function;
	List *args;

	return split_call(counted, &function, &args) &&
		   (function == F_BITXOR || function_is_own(function, "bitsignature_xor")) &&
		   start_score(score, type_distance(recognize_type(exprType(counted)), "<<~>>"), args);
}

/* lp_distance() of order 1 or 2 calls the operator's own code. */
static bool
parse_lp_distance(List *args, Score *score)
{
	const TypeDescription *type = recognize_type(exprType(linitial(args)));
	double order =
		is_known(lthird(args)) ? DatumGetFloat8(lthird_node(Const, args)->constvalue) : 0;

	return (order == 1 || order == 2) &&
		   start_score(score, type_distance(type, order == 1 ? "<<+>>" : "<<->>"), args);
}

static bool
parse_distance(Oid function, List *args, Score *score)
{
	FunctionMeaning meaning = recognize_function(function);

	if (meaning.role == ROLE_DISTANCE)
		return start_score(score, meaning.distance, args);
	if (meaning.role == ROLE_NEGATION)
		return start_score(score, meaning.distance, args) &&
			   add_step(score, SCORE_NEGATE, NUMBER_FLOAT8, NULL);
	if (meaning.role == ROLE_SIMILARITY)
	{
		start_score(score, meaning.distance, args);
		score->nan_is_null = true;
		return add_step(score, SCORE_COMPLEMENT, NUMBER_FLOAT8, NULL);
	}
	if (function == F_BIT_COUNT_BIT || function_is_own(function, "bitsignature_bit_count"))
		return parse_bit_count(linitial(args), score);
	return function_is_own(function, "hbivec_lp_distance") && parse_lp_distance(args, score);
}

static const Arithmetic *
find_arithmetic(Node *call, Oid function, int arguments)
{
	const char *name;

	if (function >= FirstGenbkiObjectId ||
		(IsA(call, OpExpr) && ((OpExpr *) call)->opno >= FirstGenbkiObjectId))
		return NULL;
	name = IsA(call, OpExpr) ? get_opname(((OpExpr *) call)->opno) : get_func_name(function);
	for (int i = 0; i < lengthof(arithmetic); i++)
	{
		if (arithmetic[i].arguments == arguments && strcmp(arithmetic[i].name, name) == 0)
			return &arithmetic[i];
	}
	return NULL;
}

/* A cast to numeric(precision, scale) rounds.  The scale is the low 11 bits, with a sign. */
static bool
add_numeric_typmod(Score *score, Node *typmod)
{
	int bits = is_known(typmod) ? DatumGetInt32(((Const *) typmod)->constvalue) - VARHDRSZ : -1;

	score->has_precision = true;
	return bits >= 0 &&
		   add_step(score, SCORE_ROUND_TO, NUMBER_NUMERIC,
					(Node *) makeConst(INT4OID, -1, InvalidOid, sizeof(int32),
									   Int32GetDatum(((bits & 0x7ff) ^ 1024) - 1024), false, true));
}

/*
 * Returns false if the expression is not a score.  Every step is strict, so the score is NULL
 * wherever the distance is.
 */
bool
score_parse(Node *node, Score *score)
{
	const Arithmetic *found;
	NumberKind kind;
	Oid function;
	List *args;
	bool is_first;
	Node *other;

	check_stack_depth();
	if (!split_call(node, &function, &args) || args == NIL ||
		!number_kind_of(exprType(node), &kind))
		return false;
	if (parse_distance(function, args, score))
		return true;

	is_first = score_parse(linitial(args), score);
	if (!is_first && !(list_length(args) == 2 && score_parse(lsecond(args), score)))
		return false;
	other = list_length(args) == 2 ? list_nth(args, is_first ? 1 : 0) : NULL;
	if (function == F_NUMERIC_NUMERIC_INT4)
		return is_first && add_numeric_typmod(score, other);

	found = find_arithmetic(node, function, list_length(args));
	if (found == NULL || (!is_first && found->swapped == 0))
		return false;
	if (found->operation == SCORE_MULTIPLY && equal(linitial(args), lsecond(args)))
		return add_step(score, SCORE_SQUARE, kind, NULL);
	return add_step(score, is_first ? found->operation : found->swapped, kind, other);
}

/* Whether some distances could raise an error where others do not. */
bool
score_may_fail(const Score *score)
{
	bool is_bound = true;
	int position = 0;

	for (int i = 0; i < score->formula.step_count; i++)
	{
		ScoreOperation operation = score->formula.steps[i].operation;

		if (score_takes_operand(operation))
			is_bound &= is_known(list_nth(score->operands, position++));
		if (!is_bound &&
			(operation == SCORE_DIVIDE_INTO || operation == SCORE_POWER ||
			 operation == SCORE_SQRT || operation == SCORE_LN || operation == SCORE_LOG10))
			return true;
	}
	return score->has_precision || score_range_from(&score->formula, -INFINITY).may_fail;
}

/*
 * Which of the distance's arguments is this column of the index, or -1.  All else in the
 * score must be fixed for the length of a scan.
 */
int
score_indexed_side(PlannerInfo *root, const Score *score, IndexOptInfo *index, int column)
{
	for (int side = 0; side < 2; side++)
	{
		if (match_index_to_operand(list_nth(score->args, side), column, index) &&
			is_pseudo_constant_for_index(root, list_nth(score->args, 1 - side), index) &&
			is_pseudo_constant_for_index(root, (Node *) score->operands, index))
			return side;
	}
	return -1;
}

/* The dimensions that all of an expression's values have, or -1 if they may differ. */
int
evident_dimensions(const TypeDescription *type, Node *node)
{
	int32 typmod;

	if (is_known(node))
		return type->dimensions(PointerGetDatum(PG_DETOAST_DATUM(((Const *) node)->constvalue)));
	while (IsA(node, RelabelType))
		node = (Node *) ((RelabelType *) node)->arg;

	/* The type modifier of a varbit is only an upper limit. */
	typmod = exprTypmod(node);
	return getBaseTypeAndTypmod(exprType(node), &typmod) != VARBITOID ? typmod : -1;
}

/* Whether it is certain that no operator refuses these two for their dimensions. */
bool
values_are_comparable(const TypeDescription *type, Node *column, Node *query)
{
	int dimensions;

	if (type->dimensions == NULL)
		return true;
	dimensions = evident_dimensions(type, column);
	return dimensions >= 0 && dimensions == evident_dimensions(type, query);
}
