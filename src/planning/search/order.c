/*-------------------------------------------------------------------------
 *
 * order.c
 *	  Reads a query's order, and tells which indexes can supply it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/stratnum.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "utils/typcache.h"

#include "base/compat.h"
#include "planning/search/search.h"

/* The relation's expression for a sort key, or NULL if it cannot be computed in a scan. */
static EquivalenceMember *
find_member(PlannerInfo *root, RelOptInfo *rel, const PathKey *key)
{
	EquivalenceMember *member;

	if (key->pk_eclass->ec_has_volatile)
		return NULL;
	member =
		find_computable_ec_member(root, key->pk_eclass, rel->reltarget->exprs, rel->relids, false);

	/* If the key and the output shared a subplan, only one would see its parameters change. */
	if (member == NULL || expression_returns_set((Node *) member->em_expr) ||
		contain_subplans((Node *) member->em_expr))
		return NULL;
	return member;
}

/* Whether sorting this score by this key puts the near rows first. */
static bool
puts_near_rows_first(const Score *score, const PathKey *key, Oid type)
{
	if (key->pk_opfamily != lookup_type_cache(type, TYPECACHE_BTREE_OPFAMILY)->btree_opf)
		return false;

	/* The sign of a parameter is found out when the search starts. */
	if (score->sign_is_unknown)
		return true;
	return score_decreases(&score->formula) == compat_pathkey_descends(key);
}

/*
 * A search passes a value of other dimensions up unmeasured, but a Merge Append would measure it.
 * So the whole of a partitioned table or a union must have the query's dimensions.
 */
static bool
key_may_fail(const Score *score, const PathKey *key, const RelOptInfo *rel)
{
	const TypeDescription *type = score->distance->type;
	Score whole;
	int first;
	int second;

	if (score_may_fail(score))
		return true;
	if (!IS_OTHER_REL(rel) || type->dimensions == NULL)
		return false;
	if (!score_parse((Node *) linitial_node(EquivalenceMember, key->pk_eclass->ec_members)->em_expr,
					 &whole))
		return true;
	first = evident_dimensions(type, linitial(whole.args));
	second = evident_dimensions(type, lsecond(whole.args));
	if (first >= 0 && second >= 0)
		return first != second;

	/* A parameter of other dimensions would fail with every row. */
	return contain_var_clause(first < 0 ? linitial(whole.args) : lsecond(whole.args)) ||
		   Max(first, second) < 0;
}

static bool
is_column(const Expr *expression)
{
	return IsA(IsA(expression, RelabelType) ? ((const RelabelType *) expression)->arg : expression,
			   Var);
}

/*
 * NULL unless the query's order begins with a score of this relation's.  A scan computes its
 * keys before any join has dropped a row, so under a join they must be unable to fail.
 */
SearchOrder *
search_read_order(PlannerInfo *root, RelOptInfo *rel)
{
	SearchOrder *order;
	ListCell *cell;

	if (root->query_pathkeys == NIL)
		return NULL;
	order = palloc0(sizeof(SearchOrder));
	order->feeds_join = bms_membership(root->all_baserels) != BMS_SINGLETON;
	foreach(cell, root->query_pathkeys)
	{
		EquivalenceMember *member = find_member(root, rel, lfirst(cell));

		if (member == NULL)
			break;
		if (order->members == NIL)
		{
			if (!score_parse((Node *) member->em_expr, &order->score) ||
				!puts_near_rows_first(&order->score, lfirst(cell),
									  exprType((Node *) member->em_expr)) ||
				(order->feeds_join && key_may_fail(&order->score, lfirst(cell), rel)))
				break;
		}
		else if (order->feeds_join && !is_column(member->em_expr))
			break;
		order->members = lappend(order->members, member);
		order->pathkeys = lappend(order->pathkeys, lfirst(cell));
	}
	return order->members != NIL ? order : NULL;
}

/* The column of the index that orders rows by the score's distance, or -1. */
int
search_order_column(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index)
{
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		if (score_indexed_side(root, &order->score, index, column) >= 0 &&
			OidIsValid(index_order_operator(index, column, order->score.distance)))
			return column;
	}
	return -1;
}

/* Whether the query is just ordered by the operator, which needs no search scan. */
bool
search_is_bare(PlannerInfo *root, const SearchOrder *order, const IndexOptInfo *index)
{
	const PathKey *key = linitial(order->pathkeys);

	/* Many releases lose the identity of a row whose distance a GiST scan has rechecked. */
	if (root->rowMarks != NIL && !method_is_own(index->relam, NULL))
		return false;
	return index->indrestrictinfo == NIL && !order->feeds_join &&
		   list_length(root->query_pathkeys) == 1 && order->score.formula.step_count == 0 &&
		   IsA(linitial_node(EquivalenceMember, order->members)->em_expr, OpExpr) &&
		   !key->pk_nulls_first && !compat_pathkey_descends(key);
}

/* Whether it is certain that the distance can be computed for every row. */
bool
search_is_comparable(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index, int column)
{
	const Score *score = &order->score;
	int side = score_indexed_side(root, score, index, column);

	return values_are_comparable(score->distance->type, list_nth(score->args, side),
								 list_nth(score->args, 1 - side));
}
