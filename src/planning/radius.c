/*-------------------------------------------------------------------------
 *
 * radius.c
 *	  Index conditions for radius searches.
 *
 * Users write "l2_within(a, b, r)" or "a <-> b <= r".  An index understands
 * only "column <<->> ROW(center, radius)" (see base/ball.h), which this file
 * derives from both.  Two naming rules tie the three together, so that no
 * list of types is needed here:
 *
 * - the radius operator is named like the distance operator inside < and >;
 * - its function overloads the name of the *_within function.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/paths.h"
#include "optimizer/restrictinfo.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "planning/comparison.h"
#include "planning/radius.h"

bool radius_rewrite_enabled = true;

static set_rel_pathlist_hook_type next_pathlist_hook;

/* Another extension could have an operator of the same name that means something else. */
static bool
is_ball_type(Oid type)
{
	const char *name = type_is_rowtype(type) ? get_rel_name(get_typ_typrelid(type)) : NULL;
	const char *suffix = name != NULL ? strrchr(name, '_') : NULL;

	return suffix != NULL && strcmp(suffix, "_ball") == 0;
}

/* The radius operator of an operator family that has this name, or else whose function overloads "within". */
static Oid
find_ball_operator(Oid family, const char *operator_name, Oid within)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(family));
	Oid found = InvalidOid;

	for (int i = 0; i < members->n_members && !OidIsValid(found); i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);
		Oid function = get_opcode(member->amopopr);

		if (member->amoppurpose != AMOP_SEARCH || !is_ball_type(member->amoprighttype))
			continue;
		if (operator_name ? strcmp(get_opname(member->amopopr), operator_name) == 0
						  : get_func_namespace(function) == get_func_namespace(within) &&
								strcmp(get_func_name(function), get_func_name(within)) == 0)
			found = member->amopopr;
	}
	ReleaseSysCacheList(members);
	return found;
}

/* "column OP ROW(center, radius)", or NULL if the index cannot evaluate it. */
static Expr *
make_ball_condition(PlannerInfo *root, IndexOptInfo *index, Oid ball_operator, Node *column,
					Node *center, Node *radius)
{
	OpExpr *condition;
	RowExpr *ball;
	Oid column_type;

	if (!OidIsValid(ball_operator) || !is_pseudo_constant_for_index(root, center, index) ||
		!is_pseudo_constant_for_index(root, radius, index))
		return NULL;

	ball = makeNode(RowExpr);
	op_input_types(ball_operator, &column_type, &ball->row_typeid);
	if (get_atttype(get_typ_typrelid(ball->row_typeid), 1) != exprType(center))
		return NULL;
	ball->args = list_make2(center, radius);
	ball->row_format = COERCE_EXPLICIT_CAST;
	ball->location = -1;

	condition = (OpExpr *) make_opclause(ball_operator, BOOLOID, false, (Expr *) column,
										 (Expr *) ball, InvalidOid, InvalidOid);
	set_opfuncid(condition);
	return (Expr *) condition;
}

/* Make a NaN radius the same error under an index scan as in the function. */
static Node *
guard_radius(Node *radius, Oid within_function)
{
	Oid argtype = FLOAT8OID;
	Const *constant = (Const *) radius;
	Oid guard;

	if (IsA(radius, Const) &&
		(constant->constisnull || !isnan(DatumGetFloat8(constant->constvalue))))
		return radius;

	/* A lookup by qualified name would need USAGE on the schema, unlike the query. */
	guard = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum("mmidx_radius"),
							PointerGetDatum(buildoidvector(&argtype, 1)),
							ObjectIdGetDatum(get_func_namespace(within_function)));
	if (!OidIsValid(guard))
		elog(ERROR, "cache lookup failed for function mmidx_radius");
	return (Node *) makeFuncExpr(guard, FLOAT8OID, list_make1(radius), InvalidOid, InvalidOid,
								 COERCE_EXPLICIT_CALL);
}

/* The index conditions equivalent to a call of a *_within function. */
List *
radius_within_conditions(SupportRequestIndexCondition *request)
{
	FuncExpr *call = (FuncExpr *) request->node;
	Oid ball_operator;
	Expr *condition;

	if (!IsA(call, FuncExpr) || list_length(call->args) != 3 || request->indexarg > 1)
		return NIL;

	ball_operator = find_ball_operator(request->opfamily, NULL, call->funcid);
	condition = make_ball_condition(request->root, request->index, ball_operator,
									list_nth(call->args, request->indexarg),
									list_nth(call->args, 1 - request->indexarg),
									guard_radius(lthird(call->args), call->funcid));
	if (condition == NULL)
		return NIL;
	request->lossy = false;
	return list_make1(condition);
}

/* The radius operator of an operator family that orders by this distance function. */
static Oid
ball_operator_for(Oid family, Oid distance)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(family));
	char *name = NULL;

	for (int i = 0; i < members->n_members && name == NULL; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amoppurpose == AMOP_ORDER && get_opcode(member->amopopr) == distance)
			name = psprintf("<%s>", get_opname(member->amopopr));
	}
	ReleaseSysCacheList(members);
	return name != NULL ? find_ball_operator(family, name, InvalidOid) : InvalidOid;
}

/* Same variables, so the same security level and place among the joins. */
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

/* A condition on the index that the clause implies, or NULL. */
static RestrictInfo *
derive_from_comparison(PlannerInfo *root, IndexOptInfo *index, RestrictInfo *original)
{
	DistanceComparison parts;

	if (original->pseudoconstant || !comparison_split((Node *) original->clause, &parts) ||
		!is_upper_bound(parts.comparison))
		return NULL;

	for (int column = 0; column < index->nkeycolumns; column++)
	{
		for (int side = 0; side < 2; side++)
		{
			Node *operand = list_nth(parts.args, side);
			Oid ball_operator;
			Expr *condition;
			RestrictInfo *derived;

			if (!match_index_to_operand(operand, column, index))
				continue;
			ball_operator = ball_operator_for(index->opfamily[column], parts.function);
			condition = make_ball_condition(root, index, ball_operator, operand,
											list_nth(parts.args, 1 - side), parts.radius);
			if (condition == NULL)
				continue;

			derived = restate(original, condition);
			derived->left_relids = pull_varnos(root, get_leftop(condition));
			derived->right_relids = pull_varnos(root, get_rightop(condition));
			return derived;
		}
	}
	return NULL;
}

static List *
derive_from_clauses(PlannerInfo *root, IndexOptInfo *index, List *clauses)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, clauses)
	{
		RestrictInfo *derived = derive_from_comparison(root, index, lfirst(cell));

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
		derived = derive_from_comparison(root, list_nth(rel->indexlist, i), original);
	return derived;
}

/* The ORs of index conditions that the relation's own clauses imply. */
static List *
derive_or_conditions(PlannerInfo *root, RelOptInfo *rel)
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
static List *
derive_join_conditions(PlannerInfo *root, RelOptInfo *rel)
{
	List *result = NIL;
	ListCell *cell;

	foreach(cell, rel->joininfo)
	{
		RestrictInfo *derived = derive_for_relation(root, rel, lfirst(cell));
		Relids outer;

		if (derived == NULL)
			continue;
		result = lappend(result, derived);

		/* Settle the clauses of such scans now, while each is listed only once. */
		outer = bms_union(derived->clause_relids, rel->lateral_relids);
		outer = bms_del_member(outer, (int) rel->relid);
		(void) get_baserel_parampathinfo(root, rel, outer);
	}
	return result;
}

/*
 * Core never asks a support function about the operands of "<=", so the
 * implied conditions are lent to the relation for one more round of index
 * paths.  The user's clause stays where it is and filters the result.
 */
static void
add_radius_paths(PlannerInfo *root, RelOptInfo *rel)
{
	List *own_joininfo = rel->joininfo;
	List *join_conditions = derive_join_conditions(root, rel);
	List *own_baserestrictinfo = rel->baserestrictinfo;
	List *or_conditions = derive_or_conditions(root, rel);
	List *own_restrictions = NIL;
	bool any = join_conditions != NIL || or_conditions != NIL;
	ListCell *cell;
	ListCell *saved;

	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		List *conditions = derive_from_clauses(root, index, index->indrestrictinfo);

		own_restrictions = lappend(own_restrictions, index->indrestrictinfo);
		if (conditions != NIL)
		{
			index->indrestrictinfo = list_concat_copy(index->indrestrictinfo, conditions);
			any = true;
		}
	}
	if (!any)
		return;

	rel->joininfo = list_concat_copy(own_joininfo, join_conditions);
	rel->baserestrictinfo = list_concat_copy(own_baserestrictinfo, or_conditions);
	create_index_paths(root, rel);

	rel->baserestrictinfo = own_baserestrictinfo;
	rel->joininfo = own_joininfo;
	forboth(cell, rel->indexlist, saved, own_restrictions)
		lfirst_node(IndexOptInfo, cell)->indrestrictinfo = lfirst(saved);
	foreach(cell, rel->ppilist)
	{
		ParamPathInfo *parameters = lfirst(cell);

		parameters->ppi_clauses = list_difference_ptr(parameters->ppi_clauses, join_conditions);
	}
}

static void
radius_pathlist_hook(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	if (!IS_DUMMY_REL(rel))
	{
		bool corrected = comparison_correct_clauses(root, rel, rte);

		if (radius_rewrite_enabled && rel->indexlist != NIL && !rte->inh &&
			rte->tablesample == NULL)
			add_radius_paths(root, rel);
		if (corrected)
			comparison_correct_paths(root, rel);
	}
	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, rti, rte);
}

void
radius_install_hook(void)
{
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = radius_pathlist_hook;
}
