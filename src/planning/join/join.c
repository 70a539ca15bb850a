/*-------------------------------------------------------------------------
 *
 * join.c
 *	  Makes and prices the nested loops whose searches run in batches.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"

#include "planning/join/inner.h"
#include "planning/join/join.h"
#include "planning/join/matches.h"

/* A batch costs next to nothing where it gains nothing, so few rows need be expected. */
#define LEAST_OUTER_ROWS 4

typedef struct JoinProblem
{
	JoinSides sides;
	RelOptInfo *join;
	JoinType type;
	JoinPathExtraData *extra;
} JoinProblem;

bool batch_join_enabled = true;

void
join_register(void)
{
	batch_register();
	matches_register();
}

/* Whether a planned query, or a subquery in its FROM, locks rows or calls a volatile function. */
static bool
query_has_side_effects(const PlannerInfo *root)
{
	check_stack_depth();
	if (root == NULL)
		return false;
	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		if (root->simple_rel_array[i] != NULL &&
			query_has_side_effects(root->simple_rel_array[i]->subroot))
			return true;
	}
	return root->parse->rowMarks != NIL || contain_volatile_functions((Node *) root->parse);
}

/* What is computed for each row of one relation of the outer side. */
static List *
row_expressions(const RelOptInfo *rel, const RangeTblEntry *rte, Relids outer)
{
	List *expressions = list_make3(extract_actual_clauses(rel->baserestrictinfo, false),
								   rel->reltarget->exprs, rte->values_lists);
	ListCell *cell;

	/* A function in FROM is run to its end before its first row is returned. */
	if (!bms_is_empty(rel->lateral_relids))
		expressions = lappend(expressions, rte->functions);
	foreach(cell, rel->joininfo)
	{
		RestrictInfo *clause = lfirst(cell);

		if (bms_is_subset(clause->required_relids, outer))
			expressions = lappend(expressions, clause->clause);
	}
	return lappend(expressions, rte->tablefunc);
}

/* Whether anyone could tell that the outer rows are computed early, or in vain. */
static bool
has_side_effects(PlannerInfo *root, Relids outer)
{
	bool has_subplans = false;
	ListCell *cell;

	for (int i = 1; i < root->simple_rel_array_size; i++)
	{
		const RelOptInfo *rel = root->simple_rel_array[i];
		Node *expressions;

		if (rel == NULL || !(IS_OTHER_REL(rel) ? bms_is_subset(rel->top_parent_relids, outer)
											   : bms_is_member(i, outer)))
			continue;
		expressions = (Node *) row_expressions(rel, root->simple_rte_array[i], outer);
		if (contain_volatile_functions(expressions) || query_has_side_effects(rel->subroot))
			return true;
		has_subplans |=
			rel->rtekind == RTE_CTE || rel->subroot != NULL || contain_subplans(expressions);
	}

	/* There is no telling here which of the statement's subplans those run. */
	foreach(cell, has_subplans ? root->glob->subroots : NIL)
	{
		if (query_has_side_effects(lfirst(cell)))
			return true;
	}
	return false;
}

static bool
may_read_ahead(PlannerInfo *root, const RelOptInfo *outer)
{
	ListCell *cell;

	/* A custom scan cannot pass on the identity of a partition's row, or an anonymous record. */
	foreach(cell, outer->reltarget->exprs)
	{
		Var *column = lfirst(cell);

		if (IsA(column, Var) &&
			(column->varno == ROWID_VAR || (column->varattno != 0 && column->vartype == RECORDOID)))
			return false;
	}
	return !has_side_effects(root, outer->relids);
}

/* An ordered search on the outer side is for a trial to bound, and should not be run ahead. */
static bool
is_in_order_of_score(const Path *path)
{
	const PathKey *key = path->pathkeys != NIL ? linitial(path->pathkeys) : NULL;
	Score score;

	return key != NULL &&
		   score_parse(
			   (Node *) linitial_node(EquivalenceMember, key->pk_eclass->ec_members)->em_expr,
			   &score);
}

/* Core prices the loop, with a stand-in for the inner path that has its cost in a batch. */
static Path *
make_loop(const JoinProblem *problem, Path *outer, const BatchedInner *inner)
{
	PlannerInfo *root = problem->sides.root;
	Path *batch = batch_make_path(outer, inner);
	Path stand_in = *inner->path;
	JoinCostWorkspace workspace;
	NestPath *loop;

	stand_in.type = T_Path;
	stand_in.pathtype = T_CustomScan;
	stand_in.startup_cost = stand_in.total_cost =
		inner->query_cost + inner->pass_cost / batch_expected_size(outer, inner);

	/* The first outer row is searched for alone. */
	batch->startup_cost += inner->path->startup_cost;
	batch->total_cost += inner->path->startup_cost;

	initial_cost_nestloop(root, &workspace, problem->type, batch, &stand_in, problem->extra);
	loop = create_nestloop_path(
		root, problem->join, problem->type, &workspace, problem->extra, batch, inner->path,
		problem->extra->restrictlist,
		build_join_pathkeys(root, problem->join, problem->type, outer->pathkeys), NULL);
	loop->jpath.innerjoinpath = &stand_in;
	final_cost_nestloop(root, loop, &workspace, problem->extra);
	loop->jpath.innerjoinpath = inner->path;

	batch->startup_cost -= inner->path->startup_cost;
	batch->total_cost -= inner->path->startup_cost;
	return &loop->jpath.path;
}

static bool
suits_workers(const JoinProblem *problem, const BatchedInner *inner)
{
	PlannerInfo *root = problem->sides.root;

	if (!problem->sides.outer->consider_parallel || !bms_is_empty(problem->join->lateral_relids))
		return false;
	if (inner->path->parallel_safe)
		return problem->join->consider_parallel;
	return lateral_is_parallel_safe(&problem->sides, inner->path) &&
		   is_parallel_safe(root, (Node *) problem->extra->restrictlist) &&
		   is_parallel_safe(root, (Node *) problem->join->reltarget->exprs);
}

static void
add_loops(const JoinProblem *problem, const BatchedInner *inner)
{
	const JoinSides *sides = &problem->sides;
	ListCell *cell;

	foreach(cell, sides->outer->pathlist)
	{
		Path *outer = lfirst(cell);

		if (outer->param_info == NULL && !is_in_order_of_score(outer))
			add_path(problem->join, make_loop(problem, outer, inner));
	}

	if (!suits_workers(problem, inner))
		return;
	foreach(cell, partial_outer_paths(sides, sides->outer->rows * inner->query_cost))
	{
		Path *loop;

		if (is_in_order_of_score(lfirst(cell)))
			continue;
		loop = make_loop(problem, lfirst(cell), inner);

		/*
		 * Core has ruled out workers for a LATERAL subquery that suits_workers() has cleared.  Its
		 * own paths for this join still go by the flags of their inputs, and stay serial.
		 */
		problem->join->consider_parallel = true;
		loop->parallel_safe = true;
		add_partial_path(problem->join, loop);
	}
}

/* Core has just made its paths for one way of joining the two relations. */
void
join_add_paths(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
			   JoinType type, JoinPathExtraData *extra)
{
	JoinProblem problem = {{root, outer, inner, type == JOIN_SEMI || type == JOIN_ANTI,
							list_length(extra->restrictlist)},
						   join,
						   type,
						   extra};
	List *inners;
	ListCell *cell;

	if (!batch_join_enabled || outer->rows < LEAST_OUTER_ROWS || IS_OTHER_REL(join) ||
		(type != JOIN_INNER && type != JOIN_LEFT && !problem.sides.stops_early))
		return;
	inners = list_concat(index_inners(&problem.sides), table_inners(&problem.sides));
	if (inners == NIL || !may_read_ahead(root, outer))
		return;
	foreach(cell, inners)
		add_loops(&problem, lfirst(cell));
}
