/*-------------------------------------------------------------------------
 *
 * node.h
 *	  The executor's state of a search scan.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_NODE_H
#define MMIDX_NODE_H

#include "common/pg_prng.h"
#include "executor/executor.h"

#include "planning/search/plan.h"
#include "planning/search/sources.h"

/* What EXPLAIN ANALYZE shows, summed over all loops. */
typedef struct SearchCounters
{
	int64 courses[COURSES]; /* how often each was taken */
	int64 probed;
	int64 walked;
	int64 measured;
} SearchCounters;

/* Set by a trial node above the search; see trial.c.  A search that fails in it just ends. */
typedef struct SearchTrial
{
	int64 rows_left;		/* how many more rows the searches may return */
	double rows_per_result; /* an estimate of the rows that the joins take for each result */
	double kept_share;		/* the share of a sample that the joins kept, or KEPT_SHARE_UNKNOWN */
	bool is_sampling;		/* the searches return a few rows at random, in place of their own */
	int64 sampled;			/* how many such rows they have returned */
	bool has_failed;
} SearchTrial;

/* Picks short runs of rows from pages at random. */
typedef struct RowSampler
{
	pg_prng_state random;
	BlockNumber table_pages;
	int offsets; /* the rows in an average page */
	int run;	 /* how many neighbours are taken from each page */
	int64 pages_left;
	BlockNumber block;
	int next_offset;
	int left_in_run;
} RowSampler;

typedef struct SearchState
{
	CustomScanState css;
	const SearchSpec *spec;

	/* The plan's quals, in two parts.  The node tests them itself, before it measures a row. */
	ExprState *filter;
	ExprState *conditions;

	bool started;
	IndexSource index;
	BitmapSource bitmap;
	struct OrderedSearch *ordered; /* NULL if the search has no order */
	SearchTrial *trial;			   /* or NULL */
	RowSampler sampler;
	SearchCounters counters;
} SearchState;

static inline List *
search_expressions(const SearchState *state, SearchExpressions which)
{
	return list_nth(((CustomScan *) state->css.ss.ps.plan)->custom_exprs, which);
}

/* Whether the row in the scan slot passes the filter.  This resets the per-row memory. */
static inline bool
search_passes_filter(SearchState *state)
{
	ExprContext *econtext = state->css.ss.ps.ps_ExprContext;

	ResetExprContext(econtext);
	econtext->ecxt_scantuple = state->css.ss.ss_ScanTupleSlot;
	return ExecQual(state->filter, econtext);
}

static inline bool
search_passes(SearchState *state)
{
	if (search_passes_filter(state) && ExecQual(state->conditions, state->css.ss.ps.ps_ExprContext))
		return true;
	if (!state->spec->hides_rows)
		InstrCountFiltered1(state, 1);
	return false;
}

/* node.c */
extern SearchState *search_state_of(PlanState *node);

/* ordered.c */
extern struct OrderedSearch *ordered_search_init(SearchState *state);
extern void ordered_search_start(struct OrderedSearch *search);
extern bool ordered_search_next(struct OrderedSearch *search);
extern void ordered_search_stop(struct OrderedSearch *search);
extern int64 search_compute_limit(List *limits, ExprContext *econtext);

/* A probe stops at this many hits, which tell a share well enough. */
#define ENOUGH_HITS 12

/* probe.c */
extern bool search_wants_join_probe(const SearchState *state);
extern void search_begin_sample(SearchState *state);
extern bool search_next_of_sample(SearchState *state);
extern SearchModel search_probe_filter(SearchState *state, const SearchModel *planned);

/* explain.c */
extern void search_explain(CustomScanState *node, List *ancestors, struct ExplainState *es);

#endif /* MMIDX_NODE_H */
