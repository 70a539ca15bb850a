/*-------------------------------------------------------------------------
 *
 * queue.c
 *	  The rows that an ordered search has measured, and their order.
 *
 * A row is kept as its keys and its TID.  During a walk the rows wait in a heap
 * until no unseen row can come before them.  Otherwise they go through a tuplesort.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "lib/pairingheap.h"
#include "miscadmin.h"
#include "nodes/nodeFuncs.h"
#include "utils/datum.h"
#include "utils/memutils.h"
#include "utils/sortsupport.h"
#include "utils/tuplesort.h"

#include "planning/score.h"
#include "planning/search/queue.h"

typedef struct WaitingRow
{
	pairingheap_node node;
	ItemPointerData tid;
	Rank rank; /* rounded towards the end of the order if the key is not a double */
	NullableDatum keys[FLEXIBLE_ARRAY_MEMBER];
} WaitingRow;

struct RowQueue
{
	const SearchSpec *spec;
	List *expressions;
	TupleTableSlot *measured; /* the keys of the last row, and then its TID */
	TupleTableSlot *sorted;
	SortSupport comparators;

	MemoryContext context; /* of the waiting rows */
	pairingheap *waiting;

	Tuplesortstate *sort;
	int64 bound; /* how many rows the sort keeps, or 0 for all */
	int64 put;
	int64 taken;
};

Rank
rank_of_null(const SearchKey *key)
{
	return (Rank){key->nulls_first ? -2 : 2, 0};
}

Rank
rank_of_nan(const SearchKey *key)
{
	return (Rank){key->descending ? -1 : 1, 0};
}

/* The rank of the score that comes first in a range, which must be known. */
Rank
rank_of_first_in(const SearchKey *key, ScoreRange range)
{
	return (Rank){0, key->descending ? -range.high : range.low};
}

static Rank
rank_of_key(const SearchKey *key, NullableDatum value)
{
	ScoreRange range;

	if (value.isnull)
		return rank_of_null(key);
	range = range_of_datum(value.value, key->type);
	if (range_is_unknown(range))
		return rank_of_nan(key);
	return (Rank){0, key->descending ? -range.low : range.high};
}

int
rank_compare(Rank a, Rank b)
{
	return a.tier != b.tier ? a.tier - b.tier : (a.number > b.number) - (a.number < b.number);
}

/* The heap puts its greatest first, so the earlier row is the greater. */
static int
compare_waiting(const pairingheap_node *a, const pairingheap_node *b, void *arg)
{
	const RowQueue *queue = arg;
	const NullableDatum *first = ((const WaitingRow *) a)->keys;
	const NullableDatum *second = ((const WaitingRow *) b)->keys;
	int order = 0;

	for (int i = 0; order == 0 && i < queue->spec->key_count; i++)
		order = ApplySortComparator(second[i].value, second[i].isnull, first[i].value,
									first[i].isnull, &queue->comparators[i]);
	return order;
}

RowQueue *
row_queue_create(const SearchSpec *spec, List *keys, PlanState *owner)
{
	RowQueue *queue = palloc0(sizeof(RowQueue));
	TupleDesc desc = CreateTemplateTupleDesc(spec->key_count + 1);

	queue->spec = spec;
	queue->expressions = ExecInitExprList(keys, owner);
	queue->comparators = palloc0(spec->key_count * sizeof(SortSupportData));
	for (int i = 0; i < spec->key_count; i++)
	{
		SortSupport comparator = &queue->comparators[i];

		TupleDescInitEntry(desc, (AttrNumber) (i + 1), NULL, spec->keys[i].type,
						   exprTypmod(list_nth(keys, i)), 0);
		comparator->ssup_cxt = CurrentMemoryContext;
		comparator->ssup_collation = spec->keys[i].collation;
		comparator->ssup_nulls_first = spec->keys[i].nulls_first;
		PrepareSortSupportFromOrderingOp(spec->keys[i].sort_operator, comparator);
	}
	TupleDescInitEntry(desc, (AttrNumber) (spec->key_count + 1), NULL, TIDOID, -1, 0);
	queue->measured = ExecInitExtraTupleSlot(owner->state, desc, &TTSOpsVirtual);
	queue->sorted = ExecInitExtraTupleSlot(owner->state, desc, &TTSOpsMinimalTuple);
	queue->context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx waiting rows", ALLOCSET_DEFAULT_SIZES);
	queue->waiting = pairingheap_allocate(compare_waiting, queue);
	return queue;
}

static void
forget_waiting(RowQueue *queue)
{
	pairingheap_reset(queue->waiting);
	MemoryContextReset(queue->context);
}

static void
end_sort(RowQueue *queue)
{
	ExecClearTuple(queue->sorted);
	if (queue->sort != NULL)
		tuplesort_end(queue->sort);
	queue->sort = NULL;
}

void
row_queue_reset(RowQueue *queue)
{
	forget_waiting(queue);
	end_sort(queue);
}

/* Compute the keys of the context's scan tuple, for row_queue_push() or row_queue_put(). */
void
row_queue_measure(RowQueue *queue, ExprContext *econtext)
{
	TupleTableSlot *slot = queue->measured;
	ListCell *cell;

	foreach(cell, queue->expressions)
	{
		int i = foreach_current_index(cell);

		slot->tts_values[i] =
			ExecEvalExprSwitchContext(lfirst(cell), econtext, &slot->tts_isnull[i]);
	}
}

/* Let the measured row wait, and return its rank. */
Rank
row_queue_push(RowQueue *queue, ItemPointer tid)
{
	const TupleTableSlot *slot = queue->measured;
	int count = queue->spec->key_count;
	MemoryContext caller = MemoryContextSwitchTo(queue->context);
	WaitingRow *row = palloc(offsetof(WaitingRow, keys) + count * sizeof(NullableDatum));

	row->tid = *tid;
	for (int i = 0; i < count; i++)
	{
		Form_pg_attribute attribute = TupleDescAttr(slot->tts_tupleDescriptor, i);

		row->keys[i].isnull = slot->tts_isnull[i];
		row->keys[i].value =
			slot->tts_isnull[i]
				? (Datum) 0
				: datumCopy(slot->tts_values[i], attribute->attbyval, attribute->attlen);
	}
	row->rank = rank_of_key(&queue->spec->keys[0], row->keys[0]);
	MemoryContextSwitchTo(caller);
	pairingheap_add(queue->waiting, &row->node);
	return row->rank;
}

static void
free_waiting(const RowQueue *queue, WaitingRow *row)
{
	for (int i = 0; i < queue->spec->key_count; i++)
	{
		if (!row->keys[i].isnull &&
			!TupleDescAttr(queue->measured->tts_tupleDescriptor, i)->attbyval)
			pfree(DatumGetPointer(row->keys[i].value));
	}
	pfree(row);
}

/* Take the first waiting row, if it may go before every row that ranks at the frontier or later. */
bool
row_queue_pop_before(RowQueue *queue, Rank frontier, ItemPointer tid)
{
	WaitingRow *row;
	int order;

	if (pairingheap_is_empty(queue->waiting))
		return false;

	/* A later key could put an unseen row ahead of one that it ties with. */
	order = rank_compare(((WaitingRow *) pairingheap_first(queue->waiting))->rank, frontier);
	if (order > 0 || (order == 0 && queue->spec->key_count > 1))
		return false;
	row = (WaitingRow *) pairingheap_remove_first(queue->waiting);
	*tid = row->tid;
	free_waiting(queue, row);
	return true;
}

/* The memory that the waiting rows take, or took when there were most of them. */
Size
row_queue_memory(const RowQueue *queue)
{
	return MemoryContextMemAllocated(queue->context, false);
}

/* Start a sort with the rows that were waiting.  It keeps only "bound" rows, unless that is 0. */
void
row_queue_begin_sort(RowQueue *queue, int64 bound)
{
	const SearchSpec *spec = queue->spec;
	AttrNumber *columns = palloc(spec->key_count * sizeof(AttrNumber));
	Oid *operators = palloc(spec->key_count * sizeof(Oid));
	Oid *collations = palloc(spec->key_count * sizeof(Oid));
	bool *nulls_first = palloc(spec->key_count * sizeof(bool));

	for (int i = 0; i < spec->key_count; i++)
	{
		columns[i] = (AttrNumber) (i + 1);
		operators[i] = spec->keys[i].sort_operator;
		collations[i] = spec->keys[i].collation;
		nulls_first[i] = spec->keys[i].nulls_first;
	}
	end_sort(queue);
	queue->sort = tuplesort_begin_heap(queue->measured->tts_tupleDescriptor, spec->key_count,
									   columns, operators, collations, nulls_first, work_mem, NULL,
									   bound > 0 ? TUPLESORT_ALLOWBOUNDED : TUPLESORT_NONE);
	if (bound > 0)
		tuplesort_set_bound(queue->sort, bound);
	queue->bound = bound;
	queue->put = queue->taken = 0;

	while (!pairingheap_is_empty(queue->waiting))
	{
		WaitingRow *row = (WaitingRow *) pairingheap_remove_first(queue->waiting);

		CHECK_FOR_INTERRUPTS();
		for (int i = 0; i < spec->key_count; i++)
		{
			queue->measured->tts_values[i] = row->keys[i].value;
			queue->measured->tts_isnull[i] = row->keys[i].isnull;
		}
		row_queue_put(queue, &row->tid);
	}
	forget_waiting(queue);
}

/* Add the measured row to the sort. */
void
row_queue_put(RowQueue *queue, ItemPointer tid)
{
	TupleTableSlot *slot = queue->measured;

	slot->tts_values[queue->spec->key_count] = PointerGetDatum(tid);
	slot->tts_isnull[queue->spec->key_count] = false;
	tuplesort_puttupleslot(queue->sort, ExecStoreVirtualTuple(slot));
	ExecClearTuple(slot);
	queue->put++;
}

void
row_queue_sort(RowQueue *queue)
{
	tuplesort_performsort(queue->sort);
}

bool
row_queue_get(RowQueue *queue, ItemPointer tid)
{
	bool is_null;

	if ((queue->bound > 0 && queue->taken == queue->bound) ||
		!tuplesort_gettupleslot(queue->sort, true, false, queue->sorted, NULL))
		return false;
	queue->taken++;
	*tid = *(ItemPointer) DatumGetPointer(
		slot_getattr(queue->sorted, queue->spec->key_count + 1, &is_null));
	return true;
}

/* Whether the sort's bound has cut off any row. */
bool
row_queue_dropped_rows(const RowQueue *queue)
{
	return queue->bound > 0 && queue->put > queue->bound;
}
