/*-------------------------------------------------------------------------
 *
 * matches.c
 *	  The inner scan of a batched join that has no index.
 *
 * It fetches the candidates that a matcher has found for the outer row, and tests the user's
 * own clauses on them.  Where there is no list, or the list does not suffice, it goes on as a
 * sequential scan.  A nearest search leaves the order to a sort above it: it only has to
 * return enough rows that are certain to come before all those that it leaves out.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/clauses.h"
#include "utils/rel.h"

#include "base/compat.h"
#include "base/forecast.h"
#include "planning/custom_scan.h"
#include "planning/join/matches.h"
#include "planning/score.h"
#include "planning/search/node.h"

typedef enum MatchesStage
{
	MATCHES_UNSTARTED,
	MATCHES_LISTED,
	MATCHES_SCANNING,
	MATCHES_ENDED
} MatchesStage;

typedef struct MatchesState
{
	CustomScanState css;
	const MatchesSpec *spec;
	ExprState *quals;
	ExprState *common_quals;
	Bitmapset *common_parameters; /* that those mention */
	ExprState *center;
	ExprState *radius; /* or NULL */
	ExprState *key;
	List *limits;

	MatchSource source;
	Lookahead *lookahead;
	bool is_reading; /* the matcher is part of the way through the table */
	bool has_nulls;	 /* it has passed over a row that is NULL */

	/* For the current outer row */
	MatchesStage stage;
	CandidateList list;
	int position;
	bool is_whole;	   /* no row but those listed can pass */
	int64 rows_needed; /* of a nearest search, that come before every row which is not listed */
	ScoreRange beyond; /* the scores of those */
} MatchesState;

static List *
expressions(const MatchesState *state, MatchesExpressions which)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_exprs, which);
}

static ExprState *
prepare_first(MatchesState *state, MatchesExpressions which)
{
	List *list = expressions(state, which);

	return list != NIL ? ExecInitExpr(linitial(list), &state->css.ss.ps) : NULL;
}

/* Test the row in the scan slot.  This resets the per-row memory. */
static bool
passes(MatchesState *state, ExprState *quals)
{
	ExprContext *econtext = state->css.ss.ps.ps_ExprContext;

	ResetExprContext(econtext);
	econtext->ecxt_scantuple = state->css.ss.ss_ScanTupleSlot;
	return ExecQual(quals, econtext);
}

static bool
scan_next(MatchesState *state)
{
	CHECK_FOR_INTERRUPTS();
	return table_scan_getnextslot(state->css.ss.ss_currentScanDesc, ForwardScanDirection,
								  state->css.ss.ss_ScanTupleSlot);
}

static bool
give_row_to_matcher(MatchSource *source, Datum *value, ItemPointer tid)
{
	MatchesState *state = (MatchesState *) ((char *) source - offsetof(MatchesState, source));
	TupleTableSlot *slot = state->css.ss.ss_ScanTupleSlot;
	MemoryContext caller = MemoryContextSwitchTo(state->css.ss.ps.state->es_query_cxt);
	bool is_null = true;

	if (!state->is_reading)
		table_source_start(&state->css.ss);
	state->is_reading = true;
	while (is_null && scan_next(state))
	{
		if (!passes(state, state->common_quals))
			continue;
		*value = slot_getattr(slot, state->spec->column, &is_null);
		state->has_nulls |= is_null;
	}
	if (!is_null)
	{
		MemoryContextSwitchTo(state->css.ss.ps.ps_ExprContext->ecxt_per_tuple_memory);
		*value = PointerGetDatum(PG_DETOAST_DATUM_PACKED(*value));
		*tid = slot->tts_tid;
	}
	state->is_reading = !is_null;
	MemoryContextSwitchTo(caller);
	return !is_null;
}

static void
begin_matches(CustomScanState *node, EState *estate, int eflags)
{
	MatchesState *state = (MatchesState *) node;
	CustomScan *plan = (CustomScan *) node->ss.ps.plan;
	List *common = NIL;
	ListCell *cell;

	state->spec = custom_scan_unpack(plan->custom_private, MATCHES_SPEC);
	custom_scan_use_table_rows(&node->ss);

	foreach(cell, list_nth(plan->custom_private, MATCHES_COMMON_QUALS))
		common = lappend(common, list_nth(plan->scan.plan.qual, lfirst_int(cell)));
	state->quals = ExecInitQual(plan->scan.plan.qual, &node->ss.ps);
	state->common_quals = ExecInitQual(common, &node->ss.ps);
	state->common_parameters = pull_paramids((Expr *) common);
	state->center = prepare_first(state, MATCHES_CENTER);
	state->radius = prepare_first(state, MATCHES_RADIUS);
	state->key = prepare_first(state, MATCHES_KEY);
	state->limits = ExecInitExprList(expressions(state, MATCHES_LIMITS), &node->ss.ps);
	state->source.next_row = give_row_to_matcher;
	state->lookahead = lookahead_create(estate->es_query_cxt, &state->source);
}

/* The forecast of this very search, or NULL.  Sets *is_empty if no row can pass. */
static Forecast *
find_forecast(MatchesState *state, const ForecastTarget **target, bool *is_empty)
{
	ExprContext *econtext = state->css.ss.ps.ps_ExprContext;
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	Forecast *forecast = NULL;
	float8 radius = INFINITY;
	bool is_null;
	Datum center = ExecEvalExpr(state->center, econtext, &is_null);

	if (!is_null && state->radius != NULL)
		radius = DatumGetFloat8(ExecEvalExpr(state->radius, econtext, &is_null));
	*is_empty = is_null && state->radius != NULL;
	if (!is_null)
		forecast =
			forecast_find(state->css.ss.ps.state->es_query_cxt,
						  RelationGetRelid(state->css.ss.ss_currentRelation), state->spec->ordered,
						  state->spec->distance, PointerGetDatum(PG_DETOAST_DATUM(center)), target);
	MemoryContextSwitchTo(caller);
	return forecast != NULL && radius <= forecast->radii[forecast->current] ? forecast : NULL;
}

static void
start_scanning(MatchesState *state)
{
	state->stage = MATCHES_SCANNING;
	candidate_list_seal(&state->list);
	table_source_start(&state->css.ss);
}

static void
start(MatchesState *state)
{
	const MatchesSpec *spec = state->spec;
	const ForecastTarget *target;
	bool is_empty;
	Forecast *forecast = find_forecast(state, &target, &is_empty);

	state->stage = MATCHES_ENDED;
	if (is_empty)
		return;
	state->rows_needed = search_compute_limit(state->limits, state->css.ss.ps.ps_ExprContext);
	state->is_reading = false;

	/* No list has the rows that are NULL.  The pass itself may be the first to meet one. */
	if (forecast == NULL || (spec->ordered && state->rows_needed == 0) ||
		(spec->nulls_first && state->has_nulls) ||
		!lookahead_get(state->lookahead, forecast, target, state->rows_needed, &state->list) ||
		(spec->nulls_first && state->has_nulls))
	{
		state->list.count = 0;
		start_scanning(state);
		return;
	}

	state->stage = MATCHES_LISTED;
	state->position = 0;
	state->is_whole = state->list.is_complete && (state->radius != NULL || !state->has_nulls);
	if (spec->ordered)
		state->beyond = score_range_from(&spec->formula, nextafter(state->list.horizon, INFINITY));
}

/* Whether the row in the scan slot is sorted before every row that is not listed. */
static bool
precedes_unlisted_rows(MatchesState *state)
{
	bool is_null;
	Datum key = ExecEvalExprSwitchContext(state->key, state->css.ss.ps.ps_ExprContext, &is_null);
	ScoreRange range;

	if (is_null)
		return false;
	range = range_of_datum(key, exprType((Node *) state->key->expr));
	return state->spec->descending ? range.low > state->beyond.high
								   : range.high < state->beyond.low;
}

/* Put the next row to be tested into the scan slot; false if there is none. */
static bool
next_candidate(MatchesState *state)
{
	ScanState *scan = &state->css.ss;

	while (state->stage == MATCHES_LISTED && state->position < state->list.count)
	{
		CHECK_FOR_INTERRUPTS();
		if (table_tuple_fetch_row_version(scan->ss_currentRelation,
										  &state->list.rows[state->position++].tid,
										  scan->ps.state->es_snapshot, scan->ss_ScanTupleSlot))
			return true;
	}
	if (state->stage == MATCHES_LISTED && !state->is_whole &&
		!(state->spec->ordered && state->rows_needed <= 0))
	{
		lookahead_fell_short(state->lookahead);
		start_scanning(state);
	}
	while (state->stage == MATCHES_SCANNING && scan_next(state))
	{
		if (!candidate_list_has(&state->list, &scan->ss_ScanTupleSlot->tts_tid))
			return true;
	}
	state->stage = MATCHES_ENDED;
	return false;
}

static TupleTableSlot *
next_row(ScanState *node)
{
	MatchesState *state = (MatchesState *) node;

	if (state->stage == MATCHES_UNSTARTED)
		start(state);
	while (next_candidate(state))
	{
		if (passes(state, state->quals))
		{
			if (state->stage == MATCHES_LISTED && state->spec->ordered)
				state->rows_needed -= precedes_unlisted_rows(state);
			return node->ss_ScanTupleSlot;
		}
		if (!state->spec->hides_rows)
			InstrCountFiltered1(state, 1);
	}
	return ExecClearTuple(node->ss_ScanTupleSlot);
}

/* EvalPlanQual has put a newer version of a row into the slot. */
static bool
recheck_row(ScanState *node, TupleTableSlot *slot)
{
	ExprContext *econtext = node->ps.ps_ExprContext;

	econtext->ecxt_scantuple = slot;
	return ExecQualAndReset(((MatchesState *) node)->quals, econtext);
}

static TupleTableSlot *
exec_matches(CustomScanState *node)
{
	return ExecScan(&node->ss, next_row, recheck_row);
}

static void
rescan_matches(CustomScanState *node)
{
	MatchesState *state = (MatchesState *) node;

	state->stage = MATCHES_UNSTARTED;
	if (bms_overlap(node->ss.ps.chgParam, state->common_parameters))
	{
		lookahead_forget(state->lookahead);
		state->has_nulls = false;
	}
	ExecScanReScan(&node->ss);
}

static void
end_matches(CustomScanState *node)
{
	lookahead_destroy(((MatchesState *) node)->lookahead);
	table_source_end(&node->ss);
}

static const CustomExecMethods exec_methods = {
	.CustomName = "mmidx matches",
	.BeginCustomScan = begin_matches,
	.ExecCustomScan = exec_matches,
	.EndCustomScan = end_matches,
	.ReScanCustomScan = rescan_matches,
};

static Node *
create_state(CustomScan *scan)
{
	return custom_scan_make_state(sizeof(MatchesState), &exec_methods);
}

const CustomScanMethods matches_methods = {"mmidx matches", create_state};

void
matches_register(void)
{
	RegisterCustomScanMethods(&matches_methods);
}
