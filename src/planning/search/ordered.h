/*-------------------------------------------------------------------------
 *
 * ordered.h
 *	  The state of an ordered search, which its courses share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_ORDERED_H
#define MMIDX_ORDERED_H

#include "catalog/index.h"
#include "common/hashfn.h"

#include "planning/descriptions.h"
#include "planning/search/node.h"
#include "planning/search/queue.h"

/* A LIMIT above this is as good as none. */
#define MAX_WANTED (INT64CONST(1) << 28)

/* A row that a later stage or course must pass over.  The TID is encoded as a number. */
typedef struct SeenRow
{
	int64 tid;
	bool returned;
	char status;
} SeenRow;

#define SH_PREFIX seen
#define SH_ELEMENT_TYPE SeenRow
#define SH_KEY_TYPE int64
#define SH_KEY tid
#define SH_HASH_KEY(table, key) murmurhash32((uint32) ((key) ^ (key) >> 32))
#define SH_EQUAL(table, a, b) ((a) == (b))
#define SH_SCOPE static inline
#define SH_DECLARE
#define SH_DEFINE
#include "lib/simplehash.h"

/* An index returns numbers, then NaN, then NULL.  What the query wants earlier is read apart. */
typedef enum WalkStage
{
	WALK_NULLS,
	WALK_NANS,
	WALK_NUMBERS,
	WALK_ENDED
} WalkStage;

typedef enum StepResult
{
	STEP_AGAIN,
	STEP_ROW,	  /* the next row is in the scan slot */
	STEP_FAILED,  /* the walk must be given up */
	STEP_RAN_OUT, /* a bounded sort has returned all the rows that it kept */
	STEP_END
} StepResult;

typedef struct OrderedSearch
{
	SearchState *state;
	const SearchSpec *spec;
	RowQueue *queue;
	List *operands;
	List *limits;
	const TypeDescription *type; /* these two are set if the search checks dimensions */
	ExprState *value;
	BlockNumber table_pages; /* the size of the table when the node first needed it */

	/* The rest starts anew at each rescan. */
	MemoryContext context;
	ScoreFormula formula;
	SearchModel model;
	SearchCourse course;
	seen_hash *seen;
	int64 limit;  /* LIMIT plus OFFSET, or 0 if that is not known */
	int64 passed; /* the rows that have passed the quals */
	int64 returned;
	int query_dimensions; /* -1 unless the search checks dimensions */
	const TidFilter *admitted;

	/* In a walk */
	WalkStage stage;
	Rank frontier;		/* neither the index's current row nor any later one ranks earlier */
	bool has_candidate; /* the index's current row has yet to be fetched */
	double round_rows;	/* how many candidates the index was asked for */
	double walked;		/* how many it has given since */
	bool round_ended;	/* the index has given a bound without a row */
	Cost budget;		/* what the walk may still cost */

	/* In a sort */
	bool is_sorted;
	bool is_repeat; /* a bounded sort has run out, so the rows that it dropped are wanted */
} OrderedSearch;

static inline ExprContext *
row_context(const OrderedSearch *search)
{
	return search->state->css.ss.ps.ps_ExprContext;
}

static inline TupleTableSlot *
scan_slot(const OrderedSearch *search)
{
	return search->state->css.ss.ss_ScanTupleSlot;
}

static inline SeenRow *
note_seen(OrderedSearch *search, ItemPointer tid, bool *was_seen)
{
	SeenRow *row = seen_insert(search->seen, itemptr_encode(tid), was_seen);

	if (!*was_seen)
		row->returned = false;
	return row;
}

/* ordered.c; these work on the row in the scan slot */
extern bool ordered_is_incomparable(OrderedSearch *search);
extern void ordered_measure(OrderedSearch *search);
extern StepResult ordered_return_row(OrderedSearch *search);
extern StepResult ordered_fetch_and_return(OrderedSearch *search, ItemPointer tid);

/* sort.c */
extern void sort_begin(OrderedSearch *search);
extern StepResult sort_step(OrderedSearch *search);

/* walk.c */
extern void walk_begin(OrderedSearch *search);
extern StepResult walk_step(OrderedSearch *search);

#endif /* MMIDX_ORDERED_H */
