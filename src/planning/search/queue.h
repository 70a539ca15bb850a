/*-------------------------------------------------------------------------
 *
 * queue.h
 *	  The rows that an ordered search has measured, and their order.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_QUEUE_H
#define MMIDX_QUEUE_H

#include "nodes/execnodes.h"

#include "planning/search/plan.h"

/* A place in the order of a search's first key.  NULL and NaN are tiers around the numbers. */
typedef struct Rank
{
	int tier;
	double number; /* negated in a descending order */
} Rank;

#define RANK_BEFORE_ALL ((Rank){-3, 0})
#define RANK_AFTER_ALL ((Rank){3, 0})

extern Rank rank_of_null(const SearchKey *key);
extern Rank rank_of_nan(const SearchKey *key);
extern Rank rank_of_first_in(const SearchKey *key, ScoreRange range);
extern int rank_compare(Rank a, Rank b);

typedef struct RowQueue RowQueue;

extern RowQueue *row_queue_create(const SearchSpec *spec, List *keys, PlanState *owner);
extern void row_queue_reset(RowQueue *queue);
extern void row_queue_measure(RowQueue *queue, ExprContext *econtext);

/* While an index is walked */
extern Rank row_queue_push(RowQueue *queue, ItemPointer tid);
extern bool row_queue_pop_before(RowQueue *queue, Rank frontier, ItemPointer tid);
extern Size row_queue_memory(const RowQueue *queue);

/* While all rows are sorted */
extern void row_queue_begin_sort(RowQueue *queue, int64 bound);
extern void row_queue_put(RowQueue *queue, ItemPointer tid);
extern void row_queue_sort(RowQueue *queue);
extern bool row_queue_get(RowQueue *queue, ItemPointer tid);
extern bool row_queue_dropped_rows(const RowQueue *queue);

#endif /* MMIDX_QUEUE_H */
