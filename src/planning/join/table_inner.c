/*-------------------------------------------------------------------------
 *
 * table_inner.c
 *	  Makes the inner paths of batched joins whose matcher reads the table.
 *
 * A radius join gets a parameterized "mmidx matches" scan of each partition.  A LATERAL
 * subquery that takes the nearest rows of one table gets a sort of such a scan.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "optimizer/cost.h"
#include "optimizer/optimizer.h"
#include "optimizer/pathnode.h"
#include "optimizer/restrictinfo.h"
#include "utils/memutils.h"
#include "utils/spccache.h"

#include "base/compat.h"
#include "planning/comparison.h"
#include "planning/custom_scan.h"
#include "planning/estimates/correction.h"
#include "planning/join/inner.h"
#include "planning/join/matches.h"
#include "planning/radius.h"
#include "planning/search/search.h"

/* A scan of the table for one outer row is taken to cost at most so many searches in a batch. */
#define MAX_GAIN 1000

/* The items of a path's custom_private. */
enum
{
	PRIVATE_SPEC,
	PRIVATE_EXPRESSIONS,
	PRIVATE_COMMON_CLAUSES
};

/* The clauses are in the order in which they are tested. */
static List *
find_common_quals(List *clauses, List *common_clauses)
{
	List *positions = NIL;
	int position = 0;
	ListCell *cell;

	foreach(cell, clauses)
	{
		RestrictInfo *clause = lfirst(cell);

		if (clause->pseudoconstant)
			continue;

		/* A clause that could fail, or leak, sees only the rows that those before it pass. */
		if (list_member_ptr(common_clauses, clause) &&
			(list_length(positions) == position || !contain_leaked_vars((Node *) clause->clause)))
			positions = lappend_int(positions, position);
		position++;
	}
	return positions;
}

static Plan *
plan_matches(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
			 List *children)
{
	CustomScan *scan = makeNode(CustomScan);
	List *join_clauses = list_difference_ptr(clauses, rel->baserestrictinfo);

	/* As in an ordinary nested loop, the table's own clauses shield those of the join. */
	clauses = list_concat(list_difference_ptr(clauses, join_clauses), join_clauses);
	scan->methods = &matches_methods;
	scan->flags = path->flags;
	scan->scan.scanrelid = rel->relid;
	scan->scan.plan.targetlist = targets;
	scan->scan.plan.qual = extract_actual_clauses(clauses, false);
	scan->custom_exprs = copyObject(list_nth(path->custom_private, PRIVATE_EXPRESSIONS));
	scan->custom_private = list_make2(
		list_nth(path->custom_private, PRIVATE_SPEC),
		find_common_quals(clauses, list_nth(path->custom_private, PRIVATE_COMMON_CLAUSES)));
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"mmidx matches", plan_matches};

/* Whether the relation is one local table, all of which is read, whatever the other rows are. */
static bool
is_lone_table(PlannerInfo *root, const RelOptInfo *rel)
{
	const RangeTblEntry *rte = root->simple_rte_array[rel->relid];

	return rte->rtekind == RTE_RELATION && !rte->inh && rte->tablesample == NULL &&
		   rel->fdwroutine == NULL && bms_is_empty(rel->lateral_relids);
}

/* The column of the relation that an expression is, or NULL. */
static Var *
column_of(const RelOptInfo *rel, Node *node)
{
	Var *column = (Var *) (IsA(node, RelabelType) ? (Node *) ((RelabelType *) node)->arg : node);

	return IsA(column, Var) && column->varno == rel->relid && column->varattno > 0 ? column : NULL;
}

/* Whether an expression has one value for all the relation's rows, and may be computed twice. */
static bool
is_fixed(const InnerSearch *search, Node *node)
{
	return !bms_overlap(pull_varnos(search->root, node), search->rel->relids) &&
		   !contain_volatile_functions(node) && !contain_subplans(node);
}

/* Take the column and the centre from a score, or check that they are those of the order. */
static bool
read_score(InnerSearch *search, const Score *score)
{
	int side = column_of(search->rel, linitial(score->args)) != NULL ? 0 : 1;
	Node *value = list_nth(score->args, side);
	Node *center = list_nth(score->args, 1 - side);

	if (search->distance != NULL)
		return score->distance == search->distance && equal(value, search->value) &&
			   equal(center, search->center);
	search->distance = score->distance;
	search->order_strategy = search->ball_strategy = distance_number(score->distance);
	search->value = value;
	search->center = center;
	return column_of(search->rel, value) != NULL && is_fixed(search, center) &&
		   !score->distance->may_be_nan;
}

/* Take the radius from a clause; false if it implies none. */
static bool
read_radius(InnerSearch *search, const RestrictInfo *clause)
{
	ScoreComparison parts;

	if (!radius_rewrite_enabled || clause->pseudoconstant ||
		!(comparison_split_any((Node *) clause->clause, &parts) ||
		  comparison_split_within((Node *) clause->clause, &parts)) ||
		!(comparison_limits_distance(&parts) || parts.score.sign_is_unknown) ||
		!read_score(search, &parts.score))
		return false;
	search->radius = comparison_radius(&parts);
	return search->radius != NULL && is_fixed(search, search->radius);
}

/* Add the first of the clauses' radii that can be forecast. */
static bool
add_radius_search(const JoinSides *sides, BatchedInner *inner, InnerSearch *search, List *clauses)
{
	ListCell *cell;

	foreach(cell, clauses)
	{
		InnerSearch within = *search;

		if (!read_radius(&within, lfirst(cell)))
			continue;
		within.candidates = search->rel->rows * Max(0, lfirst_node(RestrictInfo, cell)->norm_selec);
		if (inner_add_search(sides, inner, within))
		{
			*search = within;
			return true;
		}
	}
	return false;
}

/* The relation's own clauses that give the same result in every pass. */
static List *
common_clauses(const JoinSides *sides, const InnerSearch *search)
{
	List *clauses = NIL;
	ListCell *cell;

	foreach(cell, search->rel->baserestrictinfo)
	{
		Node *clause = (Node *) lfirst_node(RestrictInfo, cell)->clause;

		if (!contain_volatile_functions(clause) && !contain_subplans(clause) &&
			!inner_has_own_parameters(clause, sides->root))
			clauses = lappend(clauses, lfirst(cell));
	}
	return clauses;
}

/* The scan for a search that has just been added.  The order is NULL for a radius search. */
static Path *
make_scan(const JoinSides *sides, BatchedInner *inner, const InnerSearch *search,
		  const SearchOrder *order, Relids required_outer)
{
	CustomPath *path = makeNode(CustomPath);
	MatchesSpec *spec = palloc0(sizeof(MatchesSpec));
	RelOptInfo *rel = search->rel;
	List *keys = NIL;
	double page_cost;

	SET_VARSIZE(spec, sizeof(MatchesSpec));
	spec->distance = distance_number(search->distance);
	spec->column = column_of(rel, search->value)->varattno;
	spec->hides_rows = relation_hides_rows(search->root, rel);
	if (order != NULL)
	{
		spec->ordered = true;
		spec->descending = compat_pathkey_descends(linitial_node(PathKey, order->pathkeys));
		spec->nulls_first = linitial_node(PathKey, order->pathkeys)->pk_nulls_first;
		spec->formula = order->score.formula;
		keys = list_make1(linitial_node(EquivalenceMember, order->members)->em_expr);
	}

	/* Without a batch it costs as much as a sequential scan. */
	path->path = *create_seqscan_path(search->root, rel, required_outer, 0);
	path->path.type = T_CustomPath;
	path->path.pathtype = T_CustomScan;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods = &path_methods;
	path->custom_private =
		list_make3(custom_scan_pack(spec),
				   list_make4(list_make1(search->center),
							  search->radius != NULL ? list_make1(search->radius) : NIL, keys,
							  order != NULL ? search_limits(search->root->parse) : NIL),
				   common_clauses(sides, search));

	get_tablespace_page_costs(rel->reltablespace, NULL, &page_cost);
	inner->pass_cost += rel->pages * page_cost + rel->tuples * cpu_tuple_cost;
	return &path->path;
}

/*
 * A relation keeps a list of these, which must outlast the short memory context that the genetic
 * optimizer gives each join.  Core's functions for making paths then find this one.
 */
static ParamPathInfo *
lasting_parameters(PlannerInfo *root, RelOptInfo *rel, Relids required_outer)
{
	ParamPathInfo *parameters = find_param_path_info(rel, required_outer);

	if (parameters == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(GetMemoryChunkContext(rel));

		parameters = get_baserel_parampathinfo(root, rel, bms_copy(required_outer));
		MemoryContextSwitchTo(caller);
	}
	return parameters;
}

static Path *make_radius_path(const JoinSides *sides, BatchedInner *inner, RelOptInfo *rel,
							  Relids required_outer);

static Path *
make_append(const JoinSides *sides, BatchedInner *inner, RelOptInfo *parent, Relids required_outer)
{
	PlannerInfo *root = sides->root;
	List *paths = NIL;
	ListCell *cell;

	check_stack_depth();
	foreach(cell, root->append_rel_list)
	{
		AppendRelInfo *link = lfirst(cell);
		RelOptInfo *child = root->simple_rel_array[link->child_relid];

		if (link->parent_relid != parent->relid || IS_DUMMY_REL(child))
			continue;
		paths = lappend(paths, make_radius_path(sides, inner, child, required_outer));
		if (llast(paths) == NULL)
			return NULL;
	}
	if (paths == NIL)
		return NULL;
	lasting_parameters(root, parent, required_outer);
	return &create_append_path(root, parent, paths, NIL, NIL, required_outer, 0, false, -1)->path;
}

/* NULL unless every partition can be served. */
static Path *
make_radius_path(const JoinSides *sides, BatchedInner *inner, RelOptInfo *rel,
				 Relids required_outer)
{
	InnerSearch search = {sides->root, rel};
	ParamPathInfo *parameters;

	if (sides->root->simple_rte_array[rel->relid]->inh)
		return make_append(sides, inner, rel, required_outer);
	if (!is_lone_table(sides->root, rel))
		return NULL;
	parameters = lasting_parameters(sides->root, rel, required_outer);
	if (!add_radius_search(sides, inner, &search, parameters->ppi_clauses))
		return NULL;
	correct_path_estimates(sides->root, rel);
	return make_scan(sides, inner, &search, NULL, required_outer);
}

/* The outer relations of the first join clause that may be a radius which a matcher serves. */
static Relids
radius_clause_relids(const JoinSides *sides)
{
	ListCell *cell;

	foreach(cell, sides->inner->joininfo)
	{
		RestrictInfo *clause = lfirst(cell);
		InnerSearch search = {sides->root, sides->inner};
		Relids others;

		if (!read_radius(&search, clause) || !join_clause_is_movable_to(clause, sides->inner))
			continue;
		others = bms_difference(clause->clause_relids, sides->inner->relids);
		if (bms_is_subset(others, sides->outer->relids))
			return others;
	}
	return NULL;
}

/* The only table of a subquery that just takes its first rows in some order, or NULL. */
static RelOptInfo *
limited_table(PlannerInfo *root)
{
	int relid;

	if (search_limits(root->parse) == NIL || root->parse->sortClause == NIL ||
		root->parse->rowMarks != NIL || root->parse->setOperations != NULL ||
		!bms_get_singleton_member(root->all_baserels, &relid) ||
		contain_volatile_functions((Node *) root->processed_tlist))
		return NULL;
	return is_lone_table(root, root->simple_rel_array[relid]) ? root->simple_rel_array[relid]
															  : NULL;
}

/* Copy the subquery's path, with a sort of the new scan below its LIMIT. */
static Path *
make_nearest_path(const JoinSides *sides, BatchedInner *inner)
{
	PlannerInfo *root = sides->inner->subroot;
	SubqueryScanPath *old = (SubqueryScanPath *) sides->inner->cheapest_total_path;
	InnerSearch search = {root, limited_table(root), .ordered = true};
	const SearchOrder *order = search.rel != NULL ? search_read_order(root, search.rel) : NULL;
	SubqueryScanPath *subquery;
	LimitPath *limit;
	Path *scan;

	if (order == NULL || !IsA(old, SubqueryScanPath) || !IsA(old->subpath, LimitPath) ||
		old->path.param_info == NULL ||
		!bms_is_subset(PATH_REQ_OUTER(&old->path), sides->outer->relids) ||
		!are_known(order->score.operands) || !read_score(&search, &order->score) ||
		!(add_radius_search(sides, inner, &search, search.rel->baserestrictinfo) ||
		  inner_add_search(sides, inner, search)))
		return NULL;

	limit = makeNode(LimitPath);
	*limit = *(LimitPath *) old->subpath;
	scan = make_scan(sides, inner, &search, order, NULL);

	/* Core has settled which of the output is computed below a sort, and which after it. */
	scan->pathtarget = root->upper_targets[UPPERREL_WINDOW];
	scan = &create_sort_path(root, search.rel, scan, root->sort_pathkeys, root->limit_tuples)->path;
	limit->subpath = apply_projection_to_path(root, search.rel, scan, limit->path.pathtarget);

	subquery = makeNode(SubqueryScanPath);
	*subquery = *old;
	subquery->subpath = &limit->path;
	subquery->path.startup_cost = subquery->path.total_cost = limit->path.startup_cost =
		limit->path.total_cost = limit->subpath->startup_cost;
	return &subquery->path;
}

List *
table_inners(const JoinSides *sides)
{
	BatchedInner inner = {NULL};
	Relids required_outer;
	ListCell *cell;

	if (sides->inner->reloptkind != RELOPT_BASEREL)
		return NIL;
	if (sides->inner->subroot != NULL)
		inner.path = make_nearest_path(sides, &inner);
	else if ((required_outer = radius_clause_relids(sides)) != NULL)
		inner.path = make_radius_path(sides, &inner, sides->inner, required_outer);
	if (inner.path == NULL)
		return NIL;

	foreach(cell, inner.targets)
		((ForecastTarget *) lfirst(cell))->gain =
			Min(MAX_GAIN, Max(2, inner.path->total_cost / inner.query_cost));
	return list_make1(inner_copy(&inner));
}
