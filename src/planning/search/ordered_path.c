/*-------------------------------------------------------------------------
 *
 * ordered_path.c
 *	  Makes and prices the paths of ordered searches.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/stratnum.h"
#include "catalog/pg_am.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/spccache.h"
#include "utils/syscache.h"

#include "base/compat.h"
#include "planning/cost.h"
#include "planning/index_paths.h"
#include "planning/operand.h"
#include "planning/radius.h"
#include "planning/search/plan.h"
#include "planning/search/search.h"

/* Up to this many rows, hbi gains nothing from being told how many are wanted. */
#define FEW_WANTED 12

/* An index is asked for the cost of this many rows too, to find the cost of each. */
#define MANY_ROWS 1000

/* An index's estimate includes this much for a fetch, which the model counts by itself. */
#define INCLUDED_FETCH_OPERATIONS 60

/* No index gives a row for less than this. */
#define LEAST_ROW_OPERATIONS 15

/* Passing over an entry in a leaf of GiST's. */
#define GIST_ENTRY_OPERATIONS 1

/* To return all its rows, a search does as a scan and sort would, after a walk that fails. */
#define WHOLE_SEARCH_RATIO 1.4

/* These settle a tie between a search and a plain plan that would do the same work. */
#define FAVOURED 0.95
#define DISFAVOURED 1.05

/* Whether the query's LIMIT counts the rows that its scans and joins return. */
static bool
limit_counts_rows(const Query *query)
{
	return query->limitCount != NULL && query->groupClause == NIL && query->groupingSets == NIL &&
		   query->distinctClause == NIL && query->havingQual == NULL && !query->hasAggs &&
		   !query->hasWindowFuncs && !query->hasTargetSRFs;
}

/* LIMIT and any OFFSET, if they can be computed a second time; otherwise NIL. */
List *
search_limits(const Query *query)
{
	List *limits = list_make1(query->limitCount);

	if (query->limitOffset != NULL)
		limits = lappend(limits, query->limitOffset);
	if (!limit_counts_rows(query) || contain_volatile_functions((Node *) limits) ||
		contain_subplans((Node *) limits))
		return NIL;
	return limits;
}

static bool
contains_unknown_value(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, Param) || IsA(node, SubPlan) || IsA(node, AlternativeSubPlan) ||
		   expression_tree_walker(node, contains_unknown_value, context);
}

/* A subplan has no expression left to look into, so any volatile subquery in the statement counts. */
static bool
clauses_are_volatile(PlannerInfo *root, const RelOptInfo *rel)
{
	Node *clauses = (Node *) extract_actual_clauses(rel->baserestrictinfo, false);
	ListCell *cell;

	foreach(cell, contain_subplans(clauses) ? root->glob->subroots : NIL)
	{
		if (contain_volatile_functions((Node *) lfirst_node(PlannerInfo, cell)->parse))
			return true;
	}
	return contain_volatile_functions(clauses);
}

/* The clauses that the index's conditions stand for. */
static List *
served_clauses(PlannerInfo *root, IndexOptInfo *index, const IndexPath *path)
{
	List *served = NIL;
	ListCell *cell;

	foreach(cell, index->indrestrictinfo)
	{
		RestrictInfo *derived = radius_condition(root, index, lfirst(cell));
		Expr *clause = derived != NULL ? derived->clause : lfirst_node(RestrictInfo, cell)->clause;
		ListCell *taken;

		foreach(taken, path->indexclauses)
		{
			if (equal(lfirst_node(IndexClause, taken)->rinfo->clause, clause))
				served = list_append_unique_ptr(served, lfirst(cell));
		}
	}
	return served;
}

static Cost
cost_for_row(PlannerInfo *root, List *expressions)
{
	QualCost cost;

	cost_qual_eval(&cost, expressions, root);
	return cost.per_tuple;
}

static double
share_passing(PlannerInfo *root, const RelOptInfo *rel, List *clauses)
{
	return Max(clauselist_selectivity(root, clauses, (int) rel->relid, JOIN_INNER, NULL),
			   0.5 / Max(1, rel->tuples));
}

static void
model_index(PlannerInfo *root, IndexOptInfo *index, int column, Expr *order, SearchModel *model)
{
	double many = Max(2, Min(MANY_ROWS, index->tuples));
	Cost included =
		cost_for_row(root, list_make1(order)) + INCLUDED_FETCH_OPERATIONS * cpu_operator_cost;

	model->first = cost_of_first_rows(root, index, order, column, 1);
	model->each = (cost_of_first_rows(root, index, order, column, many) - model->first) / many;
	model->each = Max(model->each - included, LEAST_ROW_OPERATIONS * cpu_operator_cost);
	model->can_admit = method_is_own(index->relam, "hbi_handler") ||
					   method_is_own(index->relam, "quickfilter_handler");
}

static SearchModel
make_model(PlannerInfo *root, const SearchOrder *order, const SearchParts *parts, int column)
{
	IndexOptInfo *index = parts->index->indexinfo;
	RelOptInfo *rel = index->rel;
	List *filter = list_difference_ptr(rel->baserestrictinfo, parts->served);
	double uncached = 1 - cached_share(root, index);
	SearchModel model = {
		.rows = Max(1, rel->tuples),
		.pages = Max(1, rel->pages),
		.wanted = root->limit_tuples > 0 ? root->limit_tuples : USUAL_WANTED,
		.limit_share = Min(1, rel->rows / limited_rows(root, rel)),
		.filter_share = share_passing(root, rel, filter),
		.condition_share = share_passing(root, rel, parts->served),
		.has_filter = list_difference_ptr(index->indrestrictinfo, parts->served) != NIL,
		.operation = cpu_operator_cost,
		.filter = cost_for_row(root, filter),
		.conditions = cost_for_row(root, parts->served),
		.keys = cost_for_row(root, parts->expressions[SEARCH_KEYS]),
	};

	/* A partial index holds only rows that pass some of the filter. */
	model.indexed_share = Max(model.filter_share, Min(1, index->tuples / model.rows));
	if (!type_is_own(order->score.distance->type))
		model.keys += cost_of_operands(root, order->score.args);
	if (parts->bitmap != NULL)
	{
		Path *tree = castNode(BitmapHeapPath, parts->bitmap)->bitmapqual;
		Cost unused;

		cost_bitmap_tree_node(tree, &unused, &model.bitmap_share);
		model.has_sole_btree =
			IsA(tree, IndexPath) && ((IndexPath *) tree)->indexinfo->relam == BTREE_AM_OID;
		model.bitmap_share = Max(model.bitmap_share, model.filter_share);
	}
	get_tablespace_page_costs(rel->reltablespace, &model.random_read, &model.sequential_read);
	model.random_read *= uncached;
	model.sequential_read *= uncached;
	model_index(root, index, column, linitial(parts->expressions[SEARCH_SHOWN_ORDER]), &model);
	return model;
}

/* Core's price for finding all the rows in some other way, and for sorting them. */
static Cost
plain_price(const RelOptInfo *rel, const SearchModel *model)
{
	Cost cheapest = INFINITY;
	ListCell *cell;

	foreach(cell, rel->pathlist)
	{
		Path *path = lfirst(cell);
		const SearchSpec *spec = search_spec_of_path(path);

		/* Before 18, a disabled kind of path is only made dear. */
		if (path->param_info == NULL && (spec == NULL || spec->key_count == 0))
			cheapest = Min(cheapest, fmod(path->total_cost, disable_cost));
	}
	if (isinf(cheapest))
		cheapest = model_cost(model, COURSE_SCAN);
	return cheapest + rel->rows * (model->keys + 2 * cpu_operator_cost *
													 log2(Min(rel->rows, 2 * model->wanted) + 1));
}

/* What the model expects of the plan that plain_price() prices. */
static Cost
plain_cost(const SearchModel *model)
{
	SearchModel whole = *model;
	Cost cost = model_cost(model, model_choose_sort(model));

	whole.wanted = model->rows;
	return model->condition_share < 1 ? Min(cost, model_cost(&whole, COURSE_WALK)) : cost;
}

/*
 * Core overprices the reading of cached rows, so its prices and the model's cannot be compared.
 * A search is priced as the share of a plain plan that the model expects it to cost.  Where they
 * are alike the plain plan is simpler, but only a search can adapt to a parameter's value.
 */
static void
price_path(const SearchParts *parts, Path *path)
{
	const SearchModel *model = &parts->spec->model;
	RelOptInfo *rel = path->parent;
	SearchCourse course = model_choose(model);
	Cost price = plain_price(rel, model);
	Cost plain = Max(plain_cost(model), DBL_MIN);
	double ratio = Min(1, model_cost(model, course) / plain);
	double whole_ratio = WHOLE_SEARCH_RATIO;
	double taken = Min(1, model->wanted / rel->rows);

	if (course == COURSE_WALK || course == COURSE_ADMITTED_WALK || parts->spec->has_parameters)
		ratio *= FAVOURED;
	else
		ratio = DISFAVOURED;

	/* A join takes an unknown share of the rows, so it must see what each of them costs. */
	if (parts->spec->feeds_join)
	{
		SearchModel whole = *model;

		whole.wanted = model->rows;
		whole_ratio = Max(whole_ratio, model_cost(&whole, COURSE_WALK) / plain);
	}
	if (taken == 1)
		whole_ratio = parts->spec->limit_is_final ? ratio : Max(ratio, DISFAVOURED);

	/* LIMIT is charged the startup cost and its share of the rest. */
	path->total_cost = whole_ratio * price;
	path->startup_cost = taken < 1 ? Max(0, ratio - taken * whole_ratio) / (1 - taken) * price
								   : Min(1, model->first / plain) * ratio * price;

	/* The keys are part of the query's output, for which the path will be charged again. */
	if (!parts->spec->feeds_join)
		path->total_cost -= rel->rows * model->keys;
	path->total_cost = Max(path->total_cost, 0);
	path->startup_cost = Min(path->startup_cost, path->total_cost);
}

static void
describe_keys(const SearchOrder *order, SearchParts *parts)
{
	ListCell *key_cell;
	ListCell *member_cell;

	forboth(key_cell, order->pathkeys, member_cell, order->members)
	{
		PathKey *pathkey = lfirst(key_cell);
		EquivalenceMember *member = lfirst(member_cell);
		SearchKey *key = &parts->spec->keys[foreach_current_index(key_cell)];

		key->type = exprType((Node *) member->em_expr);
		key->collation = pathkey->pk_eclass->ec_collation;
		key->descending = compat_pathkey_descends(pathkey);
		key->nulls_first = pathkey->pk_nulls_first;
		key->sort_operator =
			get_opfamily_member(pathkey->pk_opfamily, member->em_datatype, member->em_datatype,
								key->descending ? BTGreaterStrategyNumber : BTLessStrategyNumber);
		if (!OidIsValid(key->sort_operator))
			elog(ERROR, "missing ordering operator for type %u in family %u", member->em_datatype,
				 pathkey->pk_opfamily);
		parts->expressions[SEARCH_KEYS] = lappend(parts->expressions[SEARCH_KEYS], member->em_expr);
	}
}

static void
describe_distance(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index, int column,
				  SearchParts *parts)
{
	const Score *score = &order->score;
	int side = score_indexed_side(root, score, index, column);
	Node *value = list_nth(score->args, side);
	Expr *query = list_nth(score->args, 1 - side);
	Oid operator= index_order_operator(index, column, score->distance);
	Var *key = makeVar(INDEX_VAR, (AttrNumber) (column + 1), exprType(value), -1, InvalidOid, 0);
	SearchSpec *spec = parts->spec;

	parts->expressions[SEARCH_ORDER] = list_make1(
		make_opclause(operator, FLOAT8OID, false, (Expr *) key, query, InvalidOid, InvalidOid));
	parts->expressions[SEARCH_SHOWN_ORDER] = list_make1(
		make_opclause(operator, FLOAT8OID, false, (Expr *) value, query, InvalidOid, InvalidOid));
	parts->expressions[SEARCH_OPERANDS] = score->operands;

	spec->formula = score->formula;
	spec->nan_is_null = score->nan_is_null;
	spec->may_be_nan = score->distance->may_be_nan;
	spec->may_be_null =
		index->indexkeys[column] == 0 ||
		!compat_column_is_not_null(index->rel, planner_rt_fetch(index->rel->relid, root)->relid,
								   index->indexkeys[column]);
	spec->checks_dimensions =
		order->feeds_join && !search_is_comparable(root, order, index, column);
}

/* Whether a clause keeps out the rows that are NULL. */
static bool
excludes_nulls(const SearchParts *parts)
{
	NullTest *test = makeNode(NullTest);

	test->arg = (Expr *) get_leftop(linitial(parts->expressions[SEARCH_SHOWN_ORDER]));
	test->nulltesttype = IS_NOT_NULL;
	test->location = -1;
	return predicate_implied_by(list_make1(test), parts->index->indexinfo->indrestrictinfo, false);
}

static Path *
make_ordered_path(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index, int column,
				  bool only_walks)
{
	RelOptInfo *rel = index->rel;
	SearchSpec *spec = search_make_spec(root, rel, list_length(order->pathkeys));
	SearchParts parts = {spec, index_path_of_conditions(root, index)};
	Path *path;

	if (parts.index == NULL)
		parts.index = create_index_path(root, index, NIL, NIL, NIL, NIL, ForwardScanDirection,
										false, NULL, 1, false);
	if (enable_bitmapscan)
		parts.bitmap = bitmap_path_of_others(root, index);
	parts.served = served_clauses(root, index, parts.index);
	parts.expressions[SEARCH_LIMITS] = search_limits(root->parse);
	describe_keys(order, &parts);
	describe_distance(root, order, index, column, &parts);

	spec->is_volatile = clauses_are_volatile(root, rel);
	spec->only_walks = only_walks;
	spec->shuns_scan = !enable_seqscan;
	spec->has_parameters =
		contains_unknown_value((Node *) extract_actual_clauses(rel->baserestrictinfo, false), NULL);
	spec->feeds_join = order->feeds_join;
	spec->limit_is_final = parts.expressions[SEARCH_LIMITS] != NIL && !order->feeds_join &&
						   list_length(order->pathkeys) == list_length(root->query_pathkeys);
	spec->may_be_null = spec->may_be_null && spec->keys[0].nulls_first && !excludes_nulls(&parts);
	spec->model = make_model(root, order, &parts, column);

	/* A tree of GiST's is read whole to find its NULLs. */
	if (spec->may_be_null && index->relam == GIST_AM_OID)
		spec->model.first += index->tuples * GIST_ENTRY_OPERATIONS * cpu_operator_cost;

	path = &search_make_path(rel, &parts)->path;
	path->pathkeys = order->pathkeys;
	path->parallel_safe &=
		is_parallel_safe(root, (Node *) list_concat_copy(parts.expressions[SEARCH_KEYS],
														 parts.expressions[SEARCH_LIMITS]));
	price_path(&parts, path);
	return path;
}

/* An index scan cannot pass its LIMIT on, so a search takes the place of core's, at its price. */
static void
replace_bare_path(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index, int column)
{
	ListCell *cell;

	foreach(cell, index->rel->pathlist)
	{
		IndexPath *bare = lfirst(cell);
		Path *path;

		if (!IsA(bare, IndexPath) || bare->indexinfo->indexoid != index->indexoid ||
			bare->indexorderbys == NIL)
			continue;
		path = make_ordered_path(root, order, index, column, true);
		path->startup_cost = bare->path.startup_cost;
		path->total_cost = bare->path.total_cost;
		lfirst(cell) = path;
	}
}

void
search_add_ordered_paths(PlannerInfo *root, RelOptInfo *rel, const SearchOrder *order)
{
	/* Core takes a LIMIT that it cannot see for a tenth of the table. */
	bool limit_is_hidden = root->limit_tuples <= 0 && search_limits(root->parse) != NIL;
	ListCell *cell;

	if (!search_scan_enabled || !enable_indexscan || !bms_is_empty(rel->lateral_relids))
		return;
	foreach(cell, rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		int column = search_order_column(root, order, index);

		if (column < 0 || (index->indpred != NIL && !index->predOK))
			continue;
		if (limit_is_hidden || !search_is_bare(root, order, index))
			add_path(rel, make_ordered_path(root, order, index, column, !enable_sort));
		else if (root->limit_tuples > FEW_WANTED && method_is_own(index->relam, "hbi_handler"))
			replace_bare_path(root, order, index, column);
	}
}
