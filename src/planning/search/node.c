/*-------------------------------------------------------------------------
 *
 * node.c
 *	  The executor's callbacks for a search scan, and the search that has no order.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "planning/custom_scan.h"
#include "planning/search/node.h"

static void
begin_search(CustomScanState *node, EState *estate, int eflags)
{
	SearchState *state = (SearchState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	List *quals = plan->scan.plan.qual;

	state->spec = search_spec_of(plan);
	custom_scan_use_table_rows(&node->ss);
	state->filter =
		ExecInitQual(list_truncate(list_copy(quals), state->spec->filter_count), &node->ss.ps);
	state->conditions =
		ExecInitQual(list_copy_tail(quals, state->spec->filter_count), &node->ss.ps);
	state->bitmap.owner = &node->ss;
	if (plan->custom_plans != NIL)
	{
		state->bitmap.plan = ExecInitNode(linitial(plan->custom_plans), estate, eflags);
		node->custom_ps = list_make1(state->bitmap.plan);
	}
	if (eflags & EXEC_FLAG_EXPLAIN_ONLY)
		return;

	if (OidIsValid(state->spec->index))
		index_source_init(&state->index, &node->ss, state->spec->index,
						  search_expressions(state, SEARCH_CONDITIONS),
						  search_expressions(state, SEARCH_ORDER));
	if (state->spec->key_count > 0)
		state->ordered = ordered_search_init(state);
}

static void
start(SearchState *state)
{
	state->started = true;
	if (state->index.index == NULL)
	{
		bitmap_source_build(&state->bitmap);
		bitmap_source_start(&state->bitmap);
		return;
	}
	index_source_compute_keys(&state->index);
	if (state->ordered != NULL)
		ordered_search_start(state->ordered);
	else
		index_source_start(&state->index);
}

static bool
next_unordered(SearchState *state)
{
	TupleTableSlot *slot = state->css.ss.ss_ScanTupleSlot;

	while (state->index.index != NULL
			   ? index_getnext_slot(state->index.scan, ForwardScanDirection, slot)
			   : bitmap_source_next(&state->bitmap))
	{
		if (search_passes(state))
			return true;
		CHECK_FOR_INTERRUPTS();
	}
	return false;
}

static TupleTableSlot *
next_row(ScanState *node)
{
	SearchState *state = (SearchState *) node;
	bool found;

	if (state->trial != NULL && state->trial->is_sampling)
		found = search_next_of_sample(state);
	else
	{
		if (!state->started)
			start(state);
		found =
			state->ordered != NULL ? ordered_search_next(state->ordered) : next_unordered(state);
	}
	return found ? node->ss_ScanTupleSlot : ExecClearTuple(node->ss_ScanTupleSlot);
}

/* A row that another transaction has changed under a row lock must pass the quals again. */
static bool
recheck_row(ScanState *node, TupleTableSlot *slot)
{
	SearchState *state = (SearchState *) node;
	ExprContext *econtext = node->ps.ps_ExprContext;

	econtext->ecxt_scantuple = slot;
	return ExecQual(state->filter, econtext) && ExecQual(state->conditions, econtext);
}

static TupleTableSlot *
exec_search(CustomScanState *node)
{
	return ExecScan(&node->ss, next_row, recheck_row);
}

static void
rescan_search(CustomScanState *node)
{
	SearchState *state = (SearchState *) node;

	if (state->ordered != NULL)
		ordered_search_stop(state->ordered);
	bitmap_source_rescan(&state->bitmap);
	state->started = false;
	ExecScanReScan(&node->ss);
}

static void
end_search(CustomScanState *node)
{
	SearchState *state = (SearchState *) node;

	if (state->ordered != NULL)
		ordered_search_stop(state->ordered);
	index_source_end(&state->index);
	bitmap_source_end(&state->bitmap);
	table_source_end(&node->ss);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "mmidx search",
	.BeginCustomScan = begin_search,
	.ExecCustomScan = exec_search,
	.EndCustomScan = end_search,
	.ReScanCustomScan = rescan_search,
	.ExplainCustomScan = search_explain,
};

/* The state of a search scan, or NULL for any other kind of node. */
SearchState *
search_state_of(PlanState *node)
{
	return IsA(node, CustomScanState) && ((CustomScanState *) node)->methods == &exec_methods
			   ? (SearchState *) node
			   : NULL;
}

Node *
search_create_state(CustomScan *scan)
{
	return custom_scan_make_state(sizeof(SearchState), &exec_methods);
}
