/*-------------------------------------------------------------------------
 *
 * correction.c
 *	  Row estimates for comparisons of a score with a threshold.
 *
 * The operator in "a <-> b <= r" is core's, whose estimator sees an expression
 * without statistics and answers a third.  No hook runs before a relation's size
 * is estimated, so the size is corrected afterwards, along with the selectivity
 * that each clause caches for the joins.  The clauses themselves stay as written.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/selfuncs.h"

#include "planning/comparison.h"
#include "planning/estimates/correction.h"
#include "planning/estimates/selectivity.h"

/* A clause that core takes to have this selectivity, since it names no table and has it cached. */
static Node *
make_stand_in(Selectivity selectivity)
{
	RestrictInfo *stand_in = makeNode(RestrictInfo);

	stand_in->clause = (Expr *) makeBoolConst(true, false);
	stand_in->norm_selec = stand_in->outer_selec = selectivity;
	return (Node *) stand_in;
}

/* Returns false for a comparison that is better left to core. */
static bool
estimate_comparison(PlannerInfo *root, ScoreComparison parts, Selectivity *selectivity)
{
	const Score *score = &parts.score;
	bool keeps_near = comparison_limits_distance(&parts);
	Comparison with_radius = keeps_near ? IS_AT_MOST : IS_ABOVE;
	Node *radius;

	if (!distance_is_estimable(root, score->distance, score->args))
		return false;

	/* A bare distance's radius is the threshold as it stands, strict or not. */
	if (score->formula.step_count == 0)
	{
		with_radius = parts.comparison;
		radius = parts.threshold;
	}
	else
	{
		if (!keeps_near)
			parts.comparison = comparison_negated(parts.comparison);
		radius = comparison_radius(&parts);
	}
	if (radius == NULL)
		return false;
	*selectivity = radius_selectivity(root, score->distance, score->args, with_radius, radius);
	return true;
}

/* The clause with stand-ins for its comparisons, or NULL if it has none. */
static Node *
with_stand_ins(PlannerInfo *root, Node *clause)
{
	ScoreComparison parts;
	Selectivity selectivity;
	List *arms = NIL;
	ListCell *cell;

	if (comparison_split_any(clause, &parts))
		return estimate_comparison(root, parts, &selectivity) ? make_stand_in(selectivity) : NULL;
	if (!IsA(clause, BoolExpr))
		return NULL;

	check_stack_depth();
	foreach(cell, ((BoolExpr *) clause)->args)
	{
		Node *arm = with_stand_ins(root, lfirst(cell));

		if (arm == NULL)
			continue;
		if (arms == NIL)
			arms = list_copy(((BoolExpr *) clause)->args);
		lfirst(list_nth_cell(arms, foreach_current_index(cell))) = arm;
	}
	return arms != NIL ? (Node *) makeBoolExpr(((BoolExpr *) clause)->boolop, arms, -1) : NULL;
}

static Node *
stand_in_for(PlannerInfo *root, const RestrictInfo *clause)
{
	return clause->pseudoconstant ? NULL : with_stand_ins(root, (Node *) clause->clause);
}

static bool
has_near_bound(List *clauses, const ScoreComparison *far)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		ScoreComparison near;

		if (comparison_split_any((Node *) lfirst_node(RestrictInfo, cell)->clause, &near) &&
			comparison_limits_distance(&near) && near.score.distance == far->score.distance &&
			equal(near.score.args, far->score.args))
			return true;
	}
	return false;
}

/*
 * Core combines the two bounds of a BETWEEN, and then adds the NULLs that both
 * left out.  It does not know how many distances are NULL, so the bound that
 * keeps the far rows keeps those too.
 */
static Node *
stand_in_among(PlannerInfo *root, const RestrictInfo *clause, List *clauses)
{
	ScoreComparison parts;
	Selectivity share;

	if (clause->pseudoconstant || IsA(clause->clause, BoolExpr))
		return stand_in_for(root, clause);
	if (!comparison_split_any((Node *) clause->clause, &parts))
		return NULL;
	if (comparison_limits_distance(&parts) || !has_near_bound(clauses, &parts))
		return estimate_comparison(root, parts, &share) ? make_stand_in(share) : NULL;
	parts.comparison = comparison_negated(parts.comparison);
	return estimate_comparison(root, parts, &share) ? make_stand_in(1 - share) : NULL;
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

/*
 * The share of pairs of rows that pass.  Core's estimators must be told of an inner join even
 * for a semijoin, whose inner relation they would look for before it has been planned.
 */
static Selectivity
selectivity_of_pairs(PlannerInfo *root, Node *stand_in, Relids relids)
{
	SpecialJoinInfo *join;

	if (bms_membership(relids) != BMS_MULTIPLE)
		return clause_selectivity(root, stand_in, 0, JOIN_INNER, NULL);
	join = makeNode(SpecialJoinInfo);
	join->jointype = JOIN_INNER;
	join->min_lefthand = join->syn_lefthand = bms_make_singleton(bms_next_member(relids, -1));
	join->min_righthand = join->syn_righthand = bms_difference(relids, join->min_lefthand);
	return clause_selectivity(root, stand_in, 0, JOIN_INNER, join);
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
		Node *stand_in = stand_in_among(root, clause, clauses);
		SpecialJoinInfo *join;

		/* A selectivity above one is core's mark on a redundant clause. */
		if (stand_in == NULL || clause->norm_selec > 1)
			continue;
		any = true;
		join = semi_join_of(root, clause);
		clause->norm_selec = selectivity_of_pairs(root, stand_in, clause->clause_relids);
		clause->outer_selec = join != NULL ? semi_join_selectivity(root, join, clause->norm_selec)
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
 * if correct_path_estimates() must follow, once the relation has all its paths.
 */
bool
correct_clause_estimates(PlannerInfo *root, RelOptInfo *rel, RangeTblEntry *rte)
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
		Node *stand_in = stand_in_for(root, lfirst(cell));

		clauses = lappend(clauses, stand_in != NULL ? stand_in : lfirst(cell));
	}
	return Min(rel->rows,
			   clamp_row_est(rel->tuples * clauselist_selectivity(root, clauses, (int) rel->relid,
																  JOIN_INNER, NULL)));
}

/*
 * The selectivity of an index's conditions.  The radius operators for pgvector's types are written
 * in SQL and have no estimator that knows them, so all radius operators are estimated here.
 */
Selectivity
index_conditions_selectivity(PlannerInfo *root, IndexOptInfo *index, List *conditions)
{
	List *clauses = add_predicate_to_index_quals(index, conditions);
	List *estimable = NIL;
	ListCell *cell;

	foreach(cell, clauses)
	{
		Node *clause = lfirst(cell);
		OpExpr *test =
			IsA(clause, RestrictInfo) ? (OpExpr *) ((RestrictInfo *) clause)->clause : NULL;
		const Distance *distance = is_opclause(test) ? recognize_ball_operator(test->opno) : NULL;

		if (distance != NULL)
			clause = make_stand_in(ball_selectivity(root, distance, test->args));
		estimable = lappend(estimable, clause);
	}
	return clauselist_selectivity(root, estimable, (int) index->rel->relid, JOIN_INNER, NULL);
}

/* A scan's cost hardly depends on how many rows pass its filter, so only the counts change. */
void
correct_path_estimates(PlannerInfo *root, RelOptInfo *rel)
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
