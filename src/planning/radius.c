/*-------------------------------------------------------------------------
 *
 * radius.c
 *	  Index conditions for radius searches.
 *
 * Users write "l2_within(a, b, r)", "a <-> b <= r" or "1 - (a <=> b) > t".  An index
 * understands only "column <<->> ROW(center, radius)" (see base/ball.h), which this
 * file derives from each.  The user's own clause stays, and filters the result.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "utils/lsyscache.h"

#include "planning/comparison.h"
#include "planning/radius.h"
#include "planning/search/search.h"

bool radius_rewrite_enabled = true;

/* "column OP ROW(center, radius)", or NULL if this column of the index cannot serve. */
static Expr *
make_ball_condition(PlannerInfo *root, IndexOptInfo *index, int column,
					const ScoreComparison *parts)
{
	const Score *score = &parts->score;
	int side = score_indexed_side(root, score, index, column);
	Oid operator= side >= 0 ? index_ball_operator(index, column, score->distance) : InvalidOid;
	OpExpr *condition;
	RowExpr *ball;
	Node *center;
	Node *radius;
	Oid column_type;

	if (!OidIsValid(operator) || !(comparison_limits_distance(parts) || score->sign_is_unknown) ||
		!is_pseudo_constant_for_index(root, parts->threshold, index))
		return NULL;

	ball = makeNode(RowExpr);
	center = list_nth(score->args, 1 - side);
	radius = comparison_radius(parts);
	op_input_types(operator, & column_type, &ball->row_typeid);
	if (radius == NULL || get_atttype(get_typ_typrelid(ball->row_typeid), 1) != exprType(center))
		return NULL;
	ball->args = list_make2(center, radius);
	ball->row_format = COERCE_EXPLICIT_CAST;
	ball->location = -1;
	if (comparison_passes_nan(parts))
	{
		ball->args = lappend(ball->args, makeBoolConst(true, false));
		ball->colnames = list_make3(makeString("center"), makeString("radius"), makeString("nan"));
		ball->row_typeid = RECORDOID;
	}

	condition = (OpExpr *) make_opclause(operator, BOOLOID, false, list_nth(score->args, side),
										 (Expr *) ball, InvalidOid, InvalidOid);
	set_opfuncid(condition);
	return (Expr *) condition;
}

/* The index conditions for a call of a *_within function. */
List *
radius_within_conditions(SupportRequestIndexCondition *request)
{
	ScoreComparison parts;
	Expr *condition;
	Const *radius;

	if (!comparison_split_within(request->node, &parts))
		return NIL;
	condition = make_ball_condition(request->root, request->index, request->indexcol, &parts);
	if (condition == NULL)
		return NIL;

	/* A NaN radius matches all rows, and the function itself must then refuse it. */
	radius = (Const *) parts.threshold;
	request->lossy =
		!IsA(radius, Const) || radius->constisnull || isnan(DatumGetFloat8(radius->constvalue));
	return list_make1(condition);
}

/*
 * Wrap a clause that has the same variables, and so the same security level and place among the
 * joins.
 */
static RestrictInfo *
restate(RestrictInfo *original, Expr *clause)
{
	RestrictInfo *derived = makeNode(RestrictInfo);

	*derived = *original;
	derived->clause = clause;
	derived->eval_cost.startup = -1;
	derived->norm_selec = -1;
	derived->outer_selec = -1;
	return derived;
}

static RestrictInfo *
derive_from_parts(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *original,
				  const ScoreComparison *parts)
{
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		Expr *condition = make_ball_condition(root, index, column, parts);
		RestrictInfo *derived;

		if (condition == NULL)
			continue;
		derived = restate(original, condition);
		derived->left_relids = pull_varnos(root, get_leftop(condition));
		derived->right_relids = pull_varnos(root, get_rightop(condition));

		/*
		 * The operator is not leakproof, but the index's use of it is: no value in an index
		 * makes a scan fail.  guard.c sees to it that the operator is never called.
		 */
		derived->leakproof = search_scan_enabled;
		return derived;
	}
	return NULL;
}

/* A condition on the index that the clause implies and core would not find, or NULL. */
RestrictInfo *
radius_condition(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *clause)
{
	Node *test = (Node *) clause->clause;
	RestrictInfo *derived = NULL;
	ScoreComparison parts;

	if (!radius_rewrite_enabled || clause->pseudoconstant)
		return NULL;
	if (follows_row_security(clause, index->rel) && comparison_split_within(test, &parts))
		return derive_from_parts(root, index, clause, &parts);
	for (int side = 0; side < 2 && derived == NULL; side++)
	{
		if (comparison_split(test, side, &parts))
			derived = derive_from_parts(root, index, clause, &parts);
	}
	return derived;
}

/* The conditions on the index that its relation's own clauses imply. */
List *
radius_conditions(PlannerInfo *root, IndexOptInfo *index)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
	{
		RestrictInfo *derived = radius_condition(root, index, lfirst(cell));

		if (derived != NULL)
			result = lappend(result, derived);
	}
	return result;
}

static RestrictInfo *derive_for_relation(PlannerInfo *root, RelOptInfo *rel,
										 RestrictInfo *original);

/*
 * Copy a RestrictInfo's "orclause", or a part of one, with conditions in place
 * of the comparisons that imply them.  Sets *changed if there is any.
 */
static Expr *
derive_in_arms(PlannerInfo *root, RelOptInfo *rel, Expr *node, bool *changed)
{
	List *arms = NIL;
	ListCell *cell;

	check_stack_depth();
	if (IsA(node, RestrictInfo))
	{
		RestrictInfo *derived = derive_for_relation(root, rel, (RestrictInfo *) node);

		*changed |= derived != NULL;
		return derived != NULL ? (Expr *) derived : node;
	}
	foreach(cell, castNode(BoolExpr, node)->args)
		arms = lappend(arms, derive_in_arms(root, rel, lfirst(cell), changed));
	return makeBoolExpr(((BoolExpr *) node)->boolop, arms, -1);
}

/* What a comparison, or an OR that has some, implies for any of the indexes; or NULL. */
static RestrictInfo *
derive_for_relation(PlannerInfo *root, RelOptInfo *rel, RestrictInfo *original)
{
	RestrictInfo *derived = NULL;

	if (restriction_is_or_clause(original))
	{
		bool changed = false;
		Expr *arms = derive_in_arms(root, rel, original->orclause, &changed);

		if (!changed)
			return NULL;

		/* Bitmap paths are made from the arms alone. */
		derived = restate(original, original->clause);
		derived->orclause = arms;
	}
	for (int i = 0; derived == NULL && i < list_length(rel->indexlist); i++)
		derived = radius_condition(root, list_nth(rel->indexlist, i), original);
	return derived;
}

/* The ORs of index conditions that the relation's own clauses imply. */
List *
radius_or_conditions(PlannerInfo *root, RelOptInfo *rel)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, rel->baserestrictinfo)
	{
		RestrictInfo *clause = lfirst(cell);
		RestrictInfo *derived =
			restriction_is_or_clause(clause) ? derive_for_relation(root, rel, clause) : NULL;

		if (derived != NULL)
			result = lappend(result, derived);
	}
	return result;
}

/* The join conditions for the relation's indexes that its join clauses imply. */
List *
radius_join_conditions(PlannerInfo *root, RelOptInfo *rel)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		RestrictInfo *derived = derive_for_relation(root, rel, lfirst(cell));
		Relids outer;

		if (derived == NULL || !join_clause_is_movable_to(derived, rel))
			continue;
		result = lappend(result, derived);

		/* Settle the clauses of such scans now, while each is listed only once. */
		outer = bms_union(derived->clause_relids, rel->lateral_relids);
		outer = bms_del_member(outer, (int) rel->relid);
		(void) get_baserel_parampathinfo(root, rel, outer);
	}
	return result;
}
