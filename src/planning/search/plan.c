/*-------------------------------------------------------------------------
 *
 * plan.c
 *	  Turns the parts of a search into a path, and that into a plan.
 *
 * The index and the bitmap are ordinary child paths, so that core adapts their
 * conditions to partitions and nested loops.  Of the scans that it makes from them,
 * only the index's conditions and the nodes that build the bitmap are kept.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "optimizer/restrictinfo.h"

#include "base/compat.h"
#include "planning/custom_scan.h"
#include "planning/search/plan.h"
#include "planning/search/search.h"

/* The items of a path's custom_private.  A plan's has only the first. */
enum
{
	PRIVATE_SPEC,
	PRIVATE_EXPRESSIONS,
	PRIVATE_SERVED
};

bool search_scan_enabled = true;

static const CustomScanMethods scan_methods = {"mmidx search", search_create_state};

/* A parallel worker finds a node's methods by their name. */
void
search_register(void)
{
	RegisterCustomScanMethods(&scan_methods);
}

SearchSpec *
search_make_spec(PlannerInfo *root, RelOptInfo *rel, int key_count)
{
	Size size = offsetof(SearchSpec, keys) + key_count * sizeof(SearchKey);
	SearchSpec *spec = palloc0(Max(size, sizeof(SearchSpec)));

	SET_VARSIZE(spec, Max(size, sizeof(SearchSpec)));
	spec->hides_rows = relation_hides_rows(root, rel);
	spec->key_count = key_count;
	return spec;
}

static SearchSpec *
spec_in(List *private)
{
	return custom_scan_unpack(private, PRIVATE_SPEC);
}

const SearchSpec *
search_spec_of(const CustomScan *scan)
{
	return spec_in(scan->custom_private);
}

static int
count_filter_clauses(List *clauses, List *served)
{
	int count = 0;
	ListCell *cell;

	foreach(cell, clauses)
	{
		if (list_member_ptr(served, lfirst(cell)))
			break;
		count += !lfirst_node(RestrictInfo, cell)->pseudoconstant;
	}
	return count;
}

/* The clauses come in the order in which a sequential scan would test them. */
static Plan *
plan_search(PlannerInfo *root, RelOptInfo *rel, CustomPath *path, List *targets, List *clauses,
			List *children)
{
	CustomScan *scan = makeNode(CustomScan);
	ListCell *cell;

	scan->methods = &scan_methods;
	scan->flags = path->flags;
	scan->scan.scanrelid = rel->relid;
	scan->scan.plan.targetlist = targets;
	scan->scan.plan.qual = extract_actual_clauses(clauses, false);
	scan->custom_exprs = copyObject(list_nth(path->custom_private, PRIVATE_EXPRESSIONS));
	scan->custom_private = list_make1(copyObject(list_nth(path->custom_private, PRIVATE_SPEC)));
	spec_in(scan->custom_private)->filter_count =
		count_filter_clauses(clauses, list_nth(path->custom_private, PRIVATE_SERVED));

	foreach(cell, children)
	{
		Plan *child = lfirst(cell);

		/* Core gates a scan with its constant clauses, and will gate this one too. */
		if (IsA(child, Result))
			child = outerPlan(child);
		if (IsA(child, BitmapHeapScan))
			scan->custom_plans = list_make1(outerPlan(child));
		else
		{
			lfirst(list_nth_cell(scan->custom_exprs, SEARCH_CONDITIONS)) =
				castNode(IndexScan, child)->indexqual;
			lfirst(list_nth_cell(scan->custom_exprs, SEARCH_SHOWN_CONDITIONS)) =
				castNode(IndexScan, child)->indexqualorig;
		}
	}
	return &scan->scan.plan;
}

static const CustomPathMethods path_methods = {"mmidx search", plan_search};

/* The spec of a search path, or NULL for any other kind of path. */
const SearchSpec *
search_spec_of_path(const Path *path)
{
	const CustomPath *custom = (const CustomPath *) path;

	return IsA(path, CustomPath) && custom->methods == &path_methods
			   ? spec_in(custom->custom_private)
			   : NULL;
}

/* The caller fills in the costs, and any order or parameters. */
CustomPath *
search_make_path(RelOptInfo *rel, const SearchParts *parts)
{
	CustomPath *path = makeNode(CustomPath);
	List *expressions = NIL;

	path->path.pathtype = T_CustomScan;
	path->path.parent = rel;
	path->path.pathtarget = rel->reltarget;
	path->path.parallel_safe = rel->consider_parallel;
	path->path.rows = rel->rows;
	path->flags = CUSTOMPATH_SUPPORT_PROJECTION;
	path->methods = &path_methods;

	if (parts->index != NULL)
	{
		IndexPath *plain = makeNode(IndexPath);

		*plain = *parts->index;
		plain->path.pathtype = T_IndexScan;
		plain->path.pathkeys = plain->indexorderbys = plain->indexorderbycols = NIL;
		path->custom_paths = list_make1(plain);
		parts->spec->index = plain->indexinfo->indexoid;
	}
	if (parts->bitmap != NULL)
		path->custom_paths = lappend(path->custom_paths, parts->bitmap);

	for (int i = 0; i < SEARCH_EXPRESSION_LISTS; i++)
		expressions = lappend(expressions, parts->expressions[i]);
	path->custom_private = list_make3(custom_scan_pack(parts->spec), expressions, parts->served);
	return path;
}
