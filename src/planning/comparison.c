/*-------------------------------------------------------------------------
 *
 * comparison.c
 *	  Comparisons of a distance with a radius, and the row estimates that depend on them.
 *
 * The operator in "a <-> b <= r" is core's, whose estimator sees an expression
 * without statistics and answers a third.  No hook runs before a relation's size
 * is estimated, so the size is corrected afterwards, along with the selectivity
 * that each clause caches for the joins.  The clauses themselves stay as written.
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
#include "utils/fmgroids.h"

#include "planning/comparison.h"

static bool
comparison_of(Oid function, Comparison *comparison)
{
	switch (function)
	{
		case F_FLOAT8LT:
		case F_FLOAT84LT:
		case F_FLOAT48LT:
			*comparison = DISTANCE_BELOW;
			return true;
		case F_FLOAT8LE:
		case F_FLOAT84LE:
		case F_FLOAT48LE:
			*comparison = DISTANCE_AT_MOST;
			return true;
		case F_FLOAT8GE:
		case F_FLOAT84GE:
		case F_FLOAT48GE:
			*comparison = DISTANCE_AT_LEAST;
			return true;
		case F_FLOAT8GT:
		case F_FLOAT84GT:
		case F_FLOAT48GT:
			*comparison = DISTANCE_ABOVE;
			return true;
		default:
			return false;
	}
}

static bool
split_distance(Node *node, DistanceComparison *parts)
{
	if (IsA(node, OpExpr))
	{
		set_opfuncid((OpExpr *) node);
		parts->function = ((OpExpr *) node)->opfuncid;
		parts->args = ((OpExpr *) node)->args;
	}
	else if (IsA(node, FuncExpr))
	{
		parts->function = ((FuncExpr *) node)->funcid;
		parts->args = ((FuncExpr *) node)->args;
	}
	else
		return false;
	return parts->function >= FirstNormalObjectId && list_length(parts->args) == 2;
}

static bool
is_own_distance(Node *node)
{
	DistanceComparison parts;

	return split_distance(node, &parts) && is_distance_function(parts.function);
}

/* Recognise a comparison with what may be a distance: any extension's function of two values. */
bool
comparison_split(Node *clause, DistanceComparison *parts)
{
	OpExpr *test = (OpExpr *) clause;

	if (!IsA(clause, OpExpr))
		return false;
	set_opfuncid(test);
	if (!comparison_of(test->opfuncid, &parts->comparison))
		return false;

	/* A radius may be such a call too, so a distance of our own takes precedence. */
	if (split_distance(linitial(test->args), parts) &&
		(is_distance_function(parts->function) || !is_own_distance(lsecond(test->args))))
		parts->radius = lsecond(test->args);
	else if (split_distance(lsecond(test->args), parts))
	{
		parts->radius = linitial(test->args);
		parts->comparison = DISTANCE_ABOVE - parts->comparison;
	}
	else
		return false;

	if (exprType(parts->radius) == FLOAT4OID)
		parts->radius = (Node *) makeFuncExpr(F_FLOAT8_FLOAT4, FLOAT8OID, list_make1(parts->radius),
											  InvalidOid, InvalidOid, COERCE_IMPLICIT_CAST);
	return true;
}

/* Only our own distances have estimators. */
static bool
split_estimable(Node *clause, DistanceComparison *parts)
{
	return comparison_split(clause, parts) && is_distance_function(parts->function);
}

/* The clause with stand-ins for its comparisons, or NULL if it has none. */
static Node *
with_stand_ins(Node *clause)
{
	DistanceComparison parts;
	List *arms = NIL;
	ListCell *cell;

	if (split_estimable(clause, &parts))
		return (Node *) comparison_stand_in(parts.function, parts.args, parts.radius,
											parts.comparison);
	if (!IsA(clause, BoolExpr))
		return NULL;

	check_stack_depth();
	foreach(cell, ((BoolExpr *) clause)->args)
	{
		Node *arm = with_stand_ins(lfirst(cell));

		if (arm == NULL)
			continue;
		if (arms == NIL)
			arms = list_copy(((BoolExpr *) clause)->args);
		lfirst(list_nth_cell(arms, foreach_current_index(cell))) = arm;
	}
	return arms != NIL ? (Node *) makeBoolExpr(((BoolExpr *) clause)->boolop, arms, -1) : NULL;
}

static Node *
stand_in_for(const RestrictInfo *clause)
{
	return clause->pseudoconstant ? NULL : with_stand_ins((Node *) clause->clause);
}

static bool
has_upper_bound(List *clauses, const DistanceComparison *lower)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		DistanceComparison upper;

		if (comparison_split((Node *) lfirst_node(RestrictInfo, cell)->clause, &upper) &&
			is_upper_bound(upper.comparison) && upper.function == lower->function &&
			equal(upper.args, lower->args))
			return true;
	}
	return false;
}

/*
 * Core combines the two bounds of a BETWEEN, and then adds the NULLs that both
 * left out.  It does not know how many distances are NULL, so the lower bound
 * keeps them in.
 */
static Node *
stand_in_among(const RestrictInfo *clause, List *clauses)
{
	DistanceComparison lower;

	if (clause->pseudoconstant || !split_estimable((Node *) clause->clause, &lower) ||
		is_upper_bound(lower.comparison) || !has_upper_bound(clauses, &lower))
		return stand_in_for(clause);
	return (Node *) make_notclause(comparison_stand_in(
		lower.function, lower.args, lower.radius,
		lower.comparison == DISTANCE_ABOVE ? DISTANCE_AT_MOST : DISTANCE_BELOW));
}

/* The semijoin or antijoin that a join clause belongs to, if any. */
static SpecialJoinInfo *
semi_join_of(PlannerInfo *root, const RestrictInfo *clause)
{
	ListCell *cell;

	foreach(cell, root->join_info_list)
	{
		SpecialJoinInfo *join = lfirst(cell);

		if ((join->jointype == JOIN_SEMI || join->jointype == JOIN_ANTI) &&
			bms_overlap(clause->clause_relids, join->min_lefthand) &&
			bms_overlap(clause->clause_relids, join->min_righthand))
			return join;
	}
	return NULL;
}

/* Returns whether any of the clauses has a comparison. */
static bool
correct_selectivities(PlannerInfo *root, List *clauses)
{
	bool any = false;
	ListCell *cell;

	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);
		Node *stand_in = stand_in_among(clause, clauses);
		SpecialJoinInfo *join;

		if (stand_in == NULL)
			continue;
		any = true;
		join = semi_join_of(root, clause);
		clause->norm_selec = clause_selectivity(root, stand_in, 0, JOIN_INNER, NULL);
		clause->outer_selec = join != NULL
								  ? clause_selectivity(root, stand_in, 0, join->jointype, join)
								  : clause->norm_selec;
	}
	return any;
}

/* The children have been corrected, and the parent's paths were made from theirs. */
static double
rows_of_children(PlannerInfo *root, RelOptInfo *parent)
{
	double rows = 0;
	ListCell *cell;

	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);

		if (link->parent_relid == parent->relid)
			rows += root->simple_rel_array[link->child_relid]->rows;
	}
	return rows;
}

static void
correct_size(PlannerInfo *root, RelOptInfo *rel)
{
	double before = rel->rows;
	ListCell *cell;

	rel->rows = clamp_row_est(
		rel->tuples * clauselist_selectivity(root, rel->baserestrictinfo, 0, JOIN_INNER, NULL));
	foreach(cell, rel->partial_pathlist)
	{
		Path *path = lfirst(cell);

		path->rows = clamp_row_est(path->rows * rel->rows / before);
	}
}

/*
 * Correct the relation's size and the selectivity of its clauses.  Returns true
 * if comparison_correct_paths() must follow, once the relation has all its paths.
 */
bool
comparison_correct_clauses(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
{
	bool in_joins = correct_selectivities(root, rel->joininfo);

	/* A foreign table's size is its wrapper's business. */
	if (rel->fdwroutine != NULL && !rte->inh)
		return false;
	if (!correct_selectivities(root, rel->baserestrictinfo))
		return in_joins && !rte->inh;

	if (rte->inh)
	{
		rel->rows = clamp_row_est(rows_of_children(root, rel));
		return false;
	}
	correct_size(root, rel);
	return true;
}

/* A join clause caches no selectivity for its use as a restriction. */
static double
parameterized_rows(PlannerInfo *root, RelOptInfo *rel, List *join_clauses)
{
	List *clauses = list_copy(rel->baserestrictinfo);
	ListCell *cell;

	foreach(cell, join_clauses)
	{
		Node *stand_in = stand_in_for(lfirst(cell));

		clauses = lappend(clauses, stand_in != NULL ? stand_in : lfirst(cell));
	}
	return Min(rel->rows,
			   clamp_row_est(rel->tuples * clauselist_selectivity(root, clauses, (int) rel->relid,
																  JOIN_INNER, NULL)));
}

/* A scan's cost hardly depends on how many rows pass its filter, so only the counts change. */
void
comparison_correct_paths(PlannerInfo *root, RelOptInfo *rel)
{
	ListCell *cell;

	foreach(cell, rel->ppilist)
	{
		ParamPathInfo *parameters = lfirst(cell);

		parameters->ppi_rows = parameterized_rows(root, rel, parameters->ppi_clauses);
	}
	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);

		path->rows = path->param_info != NULL ? path->param_info->ppi_rows : rel->rows;
	}
}
