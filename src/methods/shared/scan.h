/*-------------------------------------------------------------------------
 *
 * scan.h
 *	  The part of an index scan that is the same for every method.
 *
 * This layer deals with snapshots, NULL arguments, NULL rows, several ORDER BY
 * keys, rescans and counters.  A method's start_scan() reads the conditions
 * and sets up its state.  Then, if the scan is ordered, each next_nearest()
 * gives one row, at a distance no smaller than the last.  Otherwise each
 * next_batch() calls scan_emit() for a few more rows, or none.  Both return
 * false when nothing is left, and return with no buffer pinned.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SCAN_H
#define MMIDX_SCAN_H

#include "access/relscan.h"
#include "nodes/tidbitmap.h"
#include "port/atomics.h"

#include "base/ball.h"
#include "base/compat_parallel.h"
#include "base/scan_guide.h"
#include "methods/shared/last_scan.h"
#include "methods/shared/method.h"

typedef struct ScanCondition
{
	StrategyNumber strategy;
	Datum value; /* detoasted and not NULL; for a radius operator, the centre */
	Ball ball;	 /* for a radius operator only */
} ScanCondition;

/*
 * The shared memory of a parallel scan.  The first process to start owns the scan and
 * returns all its rows.  The others are helpers, which do their part in start_scan().
 */
typedef struct ParallelScan
{
	pg_atomic_uint32 participants;
	uint64 state[FLEXIBLE_ARRAY_MEMBER]; /* the method's */
} ParallelScan;

typedef struct MethodScan
{
	ScanGuide *guide; /* private, and must come first; see scan_guide.h */

	/* For the method to read */
	Relation index;
	ScanCondition *conditions; /* a row must meet all; there may be none */
	int condition_count;
	bool ordered;
	ScanCondition order;
	int64 wanted;			   /* a hint of how many rows will be taken, or 0 */
	const TidFilter *admitted; /* see scan_admits() */
	ParallelScan *parallel;	   /* NULL in a serial scan */
	bool is_helper;
	bool may_repeat; /* the rows go into a bitmap, so one may be emitted twice */

	/* For the method to set */
	void *state;
	bool recheck;		/* a row may fail the conditions */
	bool recheck_order; /* a distance is only a lower bound */
	int undefined_list; /* the slot list of the rows at a NaN distance from anything, or 0 */
	ScanCounters counters;

	/* Private */
	const IndexMethod *method;
	MemoryContext context;
	enum
	{
		SCAN_UNSTARTED,
		SCAN_VALUES,
		SCAN_LIST, /* of the NULLs, or of the undefined rows */
		SCAN_DONE
	} stage;
	int order_key; /* the first ORDER BY key whose argument is not NULL */
	struct Measurer *measurer;
	struct ScanAhead *ahead;   /* see scan_ahead.h; NULL until a join first forecasts a search */
	bool is_listed;			   /* the rows come from there, at least at first */
	ItemPointerData candidate; /* the method's last row, until it is measured */
	float8 candidate_bound;
	bool candidates_ended;
	BlockNumber next_list_block;
	ItemPointerData *batch;
	Size batch_count;
	Size batch_allocated;
	Size batch_position;
} MethodScan;

extern void scan_grow_batch(MethodScan *scan);
extern bool scan_emit_list_page(MethodScan *scan, BlockNumber *block);

/* A row that is not admitted fails the query's filter, so the method may leave it out. */
static inline bool
scan_admits(const MethodScan *scan, const ItemPointerData *tid)
{
	return scan->admitted == NULL || tid_filter_admits(scan->admitted, tid);
}

static inline void
scan_emit(MethodScan *scan, ItemPointer tid)
{
	if (unlikely(scan->batch_count == scan->batch_allocated))
		scan_grow_batch(scan);
	scan->batch[scan->batch_count++] = *tid;
}

/* For an ordered scan that emits rows at one distance: take one back. */
static inline bool
scan_take_emitted(MethodScan *scan, ItemPointer tid)
{
	if (scan->batch_position == scan->batch_count)
	{
		scan->batch_position = scan->batch_count = 0;
		return false;
	}
	*tid = scan->batch[scan->batch_position++];
	return true;
}

extern IndexScanDesc scan_begin(Relation index, int key_count, int order_count);
extern void scan_restart(IndexScanDesc desc, ScanKey keys, int key_count, ScanKey orders,
						 int order_count);
extern bool scan_get_tuple(IndexScanDesc desc, ScanDirection direction);
extern int64 scan_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap);
extern void scan_end(IndexScanDesc desc);

#endif /* MMIDX_SCAN_H */
