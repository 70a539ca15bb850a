/*-------------------------------------------------------------------------
 *
 * selectivity.c
 *	  Selectivity of every predicate, as a restriction or in a join.
 *
 * An operand is a constant, a column with a sample, or unknown.  A column is
 * tested against the constant or the other column; an unknown operand, such as
 * a parameter or a subquery, is taken to resemble the column's own values.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "base/ball.h"
#include "base/compat.h"
#include "planning/estimates/selectivity.h"
#include "planning/estimates/shares.h"
#include "planning/estimates/table_sample.h"
#include "planning/score.h"

/* The estimate without statistics, as in core's contsel(). */
#define DEFAULT_SHARE 0.001

typedef struct Operand
{
	bool is_constant;
	Datum value;		  /* detoasted */
	ColumnSample *sample; /* NULL if there is none that this user's query may read */
	double not_null;	  /* the share of its values that are not NULL */
} Operand;

/* Fold what can be, parameters included.  This may run functions, so no sample may be in use. */
static Node *
simplify(PlannerInfo *root, Node *node)
{
	return IsA(node, Const) || IsA(node, Var) ? node : estimate_expression_value(root, node);
}

/* None of our functions is leakproof, so the user must be allowed to read every row. */
static bool
open_statistics(PlannerInfo *root, Node *node, VariableStatData *variable)
{
	examine_variable(root, node, 0, variable);
	return HeapTupleIsValid(variable->statsTuple) &&
		   statistic_proc_security_check(variable, InvalidOid);
}

static Operand
examine_operand(PlannerInfo *root, Node *node)
{
	Operand operand = {.is_constant = IsA(node, Const), .not_null = 1};
	VariableStatData variable;

	if (operand.is_constant)
	{
		Const *constant = (Const *) node;

		if (constant->constisnull)
			operand.not_null = 0;
		else
			operand.value = constant->constlen == -1
								? PointerGetDatum(PG_DETOAST_DATUM(constant->constvalue))
								: constant->constvalue;
		return operand;
	}

	if (open_statistics(root, node, &variable))
	{
		operand.not_null -= ((Form_pg_statistic) GETSTRUCT(variable.statsTuple))->stanullfrac;

		/* A cast without a function could bring in a sample of another type. */
		if (recognize_type(variable.atttype) == recognize_type(variable.vartype))
			operand.sample = sample_get(variable.statsTuple);
		if (operand.sample == NULL)
			operand.sample = table_sample_get(root, &variable, operand.not_null);
	}
	ReleaseVariableStats(variable);
	return operand;
}

static void
add_radius(Radii *radii, Datum value, Oid type, double weight)
{
	double radius = range_of_datum(value, type).high;
	NumberKind kind;

	if (!number_kind_of(type, &kind))
		return;
	radii->each[radii->count].value = isnan(radius) ? INFINITY : radius;
	radii->each[radii->count++].weight = weight;
}

/* Some of a column's common values, and points spread over its histogram. */
static void
add_column_radii(Radii *radii, HeapTuple statistics)
{
	double rest = 1 - ((Form_pg_statistic) GETSTRUCT(statistics))->stanullfrac;
	double total = 0;
	AttStatsSlot slot;

	if (get_attstatsslot(&slot, statistics, STATISTIC_KIND_MCV, InvalidOid,
						 ATTSTATSSLOT_VALUES | ATTSTATSSLOT_NUMBERS))
	{
		for (int i = 0; i < Min(slot.nvalues, MAX_RADII / 2); i++)
		{
			add_radius(radii, slot.values[i], slot.valuetype, slot.numbers[i]);
			rest -= slot.numbers[i];
		}
		free_attstatsslot(&slot);
	}
	if (rest > 0 && get_attstatsslot(&slot, statistics, STATISTIC_KIND_HISTOGRAM, InvalidOid,
									 ATTSTATSSLOT_VALUES))
	{
		int points = Min(slot.nvalues, MAX_RADII / 2);

		for (int i = 0; i < points; i++)
			add_radius(radii, slot.values[(2 * i + 1) * slot.nvalues / (2 * points)],
					   slot.valuetype, rest / points);
		free_attstatsslot(&slot);
	}

	for (int i = 0; i < radii->count; i++)
		total += radii->each[i].weight;
	for (int i = 0; i < radii->count; i++)
		radii->each[i].weight /= total;
}

/* Look through casts, to a column that may have statistics. */
static Node *
bare_radius(Node *node)
{
	while (IsA(node, FuncExpr) && list_length(((FuncExpr *) node)->args) == 1 &&
		   ((FuncExpr *) node)->funcformat != COERCE_EXPLICIT_CALL)
		node = linitial(((FuncExpr *) node)->args);
	return node;
}

/* Leaves the radii empty if nothing is known.  Returns false if the radius is NULL. */
static bool
examine_radius(PlannerInfo *root, Node *node, Radii *radii)
{
	VariableStatData variable;

	radii->count = 0;
	node = simplify(root, bare_radius(node));
	if (IsA(node, Const))
	{
		if (((Const *) node)->constisnull)
			return false;
		add_radius(radii, ((Const *) node)->constvalue, exprType(node), 1);
		return true;
	}
	if (open_statistics(root, node, &variable))
		add_column_radii(radii, variable.statsTuple);
	ReleaseVariableStats(variable);
	return true;
}

/* The arguments (a, center, radius) for (a, ball), or NIL if the ball cannot be seen into. */
static List *
open_ball(PlannerInfo *root, Node *column, Node *node)
{
	Const *composite;
	Ball ball;
	Oid type = exprType(column);

	if (!IsA(node, RowExpr))
		node = simplify(root, node);
	if (IsA(node, RowExpr))
		return lcons(column, list_copy(((RowExpr *) node)->args));
	if (!IsA(node, Const))
		return NIL;

	composite = (Const *) node;
	if (composite->constisnull || !ball_unpack(composite->constvalue, &ball))
		return list_make3(column, column, makeNullConst(FLOAT8OID, -1, InvalidOid));
	return list_make3(column,
					  makeConst(type, -1, InvalidOid, get_typlen(type), ball.center, false, false),
					  makeConst(FLOAT8OID, -1, InvalidOid, sizeof(float8),
								Float8GetDatum(ball.radius), false, FLOAT8PASSBYVAL));
}

static void
examine_operands(PlannerInfo *root, List *args, Operand *a, Operand *b)
{
	Node *first = simplify(root, linitial(args));
	Node *second = simplify(root, lsecond(args));

	sample_free_retired();
	*a = examine_operand(root, first);
	*b = examine_operand(root, second);
}

static double
share_within(const Distance *distance, const Operand *a, const Operand *b, const Radii *radii)
{
	if (a->sample == NULL)
		return b->sample != NULL ? share_within(distance, b, a, radii) : SHARE_UNKNOWN;
	if (b->is_constant)
		return share_near_value(distance, a->sample, b->value, radii);
	return share_of_near_pairs(distance, a->sample, b->sample != NULL ? b->sample : a->sample,
							   radii);
}

/* A comparison on pgvector's types is estimated only where an index of ours gives it a sample. */
bool
distance_is_estimable(PlannerInfo *root, const Distance *distance, List *args)
{
	Operand a;
	Operand b;

	if (type_is_own(distance->type))
		return true;
	examine_operands(root, args, &a, &b);
	return a.sample != NULL || b.sample != NULL;
}

/* The selectivity of comparing the distance between the first two arguments with a radius. */
Selectivity
radius_selectivity(PlannerInfo *root, const Distance *distance, List *args, Comparison comparison,
				   Node *radius)
{
	Radii radii;
	Operand a;
	Operand b;
	double share = SHARE_UNKNOWN;

	if (!examine_radius(root, radius, &radii))
		return 0;
	examine_operands(root, args, &a, &b);
	if (a.not_null == 0 || b.not_null == 0)
		return 0;

	if (comparison == IS_BELOW || comparison == IS_AT_LEAST)
	{
		for (int i = 0; i < radii.count; i++)
			radii.each[i].value = nextafter(radii.each[i].value, -INFINITY);
	}
	if (radii.count > 0)
		share = share_within(distance, &a, &b, &radii);
	if (share == SHARE_UNKNOWN)
		share = DEFAULT_SHARE;
	if (!is_upper_bound(comparison))
		share = 1 - share;
	CLAMP_PROBABILITY(share);
	return share * a.not_null * b.not_null;
}

/* The selectivity of a radius operator, whose arguments are (a, ball). */
Selectivity
ball_selectivity(PlannerInfo *root, const Distance *distance, List *args)
{
	args = open_ball(root, linitial(args), lsecond(args));
	return args != NIL ? radius_selectivity(root, distance, args, IS_AT_MOST, lthird(args))
					   : DEFAULT_SHARE;
}

static double
share_containing(const Containment *test, const Operand *whole, const Operand *part)
{
	ColumnSample *only = whole->sample != NULL ? whole->sample : part->sample;

	if (only == NULL)
		return DEFAULT_SHARE;
	if (part->is_constant)
		return share_in_containment(test, only, part->value, true);
	if (whole->is_constant)
		return share_in_containment(test, only, whole->value, false);
	if (whole->sample != NULL && part->sample != NULL)
		return share_of_containing_pairs(test, whole->sample, part->sample);

	/* Patterns are smaller than rows, and so match more than the column's own values would. */
	return fmax(DEFAULT_SHARE, share_of_containing_pairs(test, only, only));
}

static Selectivity
containment_selectivity(PlannerInfo *root, const Containment *test, List *args, bool whole_first)
{
	Operand a;
	Operand b;

	examine_operands(root, args, &a, &b);
	if (a.not_null == 0 || b.not_null == 0)
		return 0;
	return share_containing(test, whole_first ? &a : &b, whole_first ? &b : &a) * a.not_null *
		   b.not_null;
}

static Selectivity
selectivity_of_call(PlannerInfo *root, Oid function, List *args)
{
	FunctionMeaning meaning = recognize_function(function);

	if (meaning.containment != NULL)
		return containment_selectivity(root, meaning.containment, args,
									   meaning.role == ROLE_CONTAINS);
	if (meaning.role == ROLE_WITHIN)
		return radius_selectivity(root, meaning.distance, args, IS_AT_MOST, lthird(args));
	if (meaning.role == ROLE_WITHIN_BALL)
		return ball_selectivity(root, meaning.distance, args);
	return DEFAULT_SHARE;
}

/* The share of outer rows that find a partner, if each inner row is a separate chance. */
Selectivity
semi_join_selectivity(PlannerInfo *root, const SpecialJoinInfo *join, Selectivity of_pairs)
{
	double inner_rows = 1;
	int member = -1;

	while ((member = bms_next_member(join->min_righthand, member)) >= 0)
	{
		if (root->simple_rel_array[member] != NULL)
			inner_rows = Max(inner_rows, root->simple_rel_array[member]->rows);
	}
	return 1 - pow(1 - of_pairs, inner_rows);
}

/* The selectivity of a call of a boolean function.  join may be NULL. */
Selectivity
predicate_selectivity(PlannerInfo *root, Oid function, List *args, JoinType join_type,
					  SpecialJoinInfo *join)
{
	Selectivity selectivity = selectivity_of_call(root, function, args);

	CLAMP_PROBABILITY(selectivity);
	if (join != NULL && (join_type == JOIN_SEMI || join_type == JOIN_ANTI))
		return semi_join_selectivity(root, join, selectivity);
	return selectivity;
}

PG_FUNCTION_INFO_V1(mmidx_sel);
Datum
mmidx_sel(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(predicate_selectivity((PlannerInfo *) PG_GETARG_POINTER(0),
										   get_opcode(PG_GETARG_OID(1)),
										   (List *) PG_GETARG_POINTER(2), JOIN_INNER, NULL));
}

PG_FUNCTION_INFO_V1(mmidx_joinsel);
Datum
mmidx_joinsel(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(predicate_selectivity((PlannerInfo *) PG_GETARG_POINTER(0),
										   get_opcode(PG_GETARG_OID(1)),
										   (List *) PG_GETARG_POINTER(2), PG_GETARG_INT16(3),
										   (SpecialJoinInfo *) PG_GETARG_POINTER(4)));
}
