/*-------------------------------------------------------------------------
 *
 * explain.c
 *	  What EXPLAIN shows of a search scan.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/makefuncs.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/ruleutils.h"

#include "base/compat_explain.h"
#include "planning/search/node.h"

static const char *const course_names[] = {
	[COURSE_WALK] = "index walk",
	[COURSE_ADMITTED_WALK] = "index walk within bitmap",
	[COURSE_BITMAP] = "bitmap and sort",
	[COURSE_SCAN] = "table scan and sort",
};

static void
explain_clauses(const char *label, List *clauses, List *context, ExplainState *es)
{
	if (clauses != NIL)
		ExplainPropertyText(
			label,
			deparse_expression((Node *) make_ands_explicit(clauses), context, es->verbose, false),
			es);
}

static void
explain_keys(const SearchState *state, List *context, ExplainState *es)
{
	List *keys = NIL;
	ListCell *cell;

	foreach(cell, search_expressions(state, SEARCH_KEYS))
	{
		const SearchKey *key = &state->spec->keys[foreach_current_index(cell)];
		const char *nulls = key->nulls_first ? " NULLS FIRST" : " NULLS LAST";

		keys = lappend(keys, psprintf("%s%s%s",
									  deparse_expression(lfirst(cell), context, es->verbose, true),
									  key->descending ? " DESC" : "",
									  key->nulls_first != key->descending ? nulls : ""));
	}
	ExplainPropertyList("Sort Key", keys, es);
}

/* A search only ever moves down the list of courses, so this is also the order of events. */
static void
explain_work(const SearchState *state, ExplainState *es)
{
	const SearchCounters *counters = &state->counters;
	List *courses = NIL;

	for (int course = 0; course < COURSES; course++)
	{
		int64 count = counters->courses[course];

		if (count == 1)
			courses = lappend(courses, pstrdup(course_names[course]));
		else if (count > 1)
			courses = lappend(courses,
							  psprintf("%s (%lld times)", course_names[course], (long long) count));
	}
	if (courses == NIL && counters->probed == 0)
		return;
	if (courses != NIL)
		ExplainPropertyList("Course", courses, es);
	ExplainPropertyInteger("Rows Probed", NULL, counters->probed, es);
	ExplainPropertyInteger("Rows Walked", NULL, counters->walked, es);
	ExplainPropertyInteger("Rows Measured", NULL, counters->measured, es);
}

void
search_explain(CustomScanState *node, List *ancestors, ExplainState *es)
{
	const SearchState *state = (SearchState *) node;
	List *context = set_deparse_context_plan(es->deparse_cxt, node->ss.ps.plan, ancestors);

	if (OidIsValid(state->spec->index))
	{
		const char *name = get_rel_name(state->spec->index);

		ExplainPropertyText("Index Name",
							es->format == EXPLAIN_FORMAT_TEXT ? quote_identifier(name) : name, es);
	}
	explain_clauses("Index Cond", search_expressions(state, SEARCH_SHOWN_CONDITIONS), context, es);
	if (state->spec->key_count == 0)
		return;
	explain_clauses("Order By", search_expressions(state, SEARCH_SHOWN_ORDER), context, es);
	explain_keys(state, context, es);
	if (es->analyze && !state->spec->hides_rows)
		explain_work(state, es);
}
