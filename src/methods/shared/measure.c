/*-------------------------------------------------------------------------
 *
 * measure.c
 *	  Puts rows that an index can only bound into their exact order.
 *
 * The executor offers to do this (xs_recheckorderby), but its queue holds whole
 * tuples, takes two NULL distances for a tie whatever keys follow, and in many
 * releases loses a row's ctid, which breaks FOR UPDATE.  So each candidate is
 * fetched and measured here, and the executor gets only exact rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/relscan.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "lib/pairingheap.h"
#include "utils/float.h"
#include "utils/rel.h"

#include "base/wrong_entry.h"
#include "methods/shared/measure.h"

typedef struct MeasuredRow
{
	pairingheap_node node;
	ItemPointerData tid;
	float8 distances[FLEXIBLE_ARRAY_MEMBER]; /* by ORDER BY key; 0 where the argument is NULL */
} MeasuredRow;

struct Measurer
{
	IndexScanDesc desc;
	EState *estate;
	ExprState *expression; /* NULL if a column is indexed */
	TupleTableSlot *slot;
	IndexFetchTableData *fetch;
	pairingheap *rows;
};

/* The heap puts its greatest first, so the nearer row is the greater. */
static int
compare_rows(const pairingheap_node *a, const pairingheap_node *b, void *arg)
{
	const Measurer *measurer = arg;
	int order = 0;

	for (int i = 0; order == 0 && i < measurer->desc->numberOfOrderBys; i++)
		order = float8_cmp_internal(((const MeasuredRow *) b)->distances[i],
									((const MeasuredRow *) a)->distances[i]);
	return order;
}

/* A measurer serves all the rescans of a scan, and lives in the current context. */
Measurer *
measurer_begin(IndexScanDesc desc)
{
	Measurer *measurer = palloc0(sizeof(Measurer));
	List *expressions = RelationGetIndexExpressions(desc->indexRelation);

	measurer->desc = desc;
	measurer->estate = CreateExecutorState();
	if (expressions != NIL)
		measurer->expression = ExecPrepareExpr(linitial(expressions), measurer->estate);
	measurer->slot = table_slot_create(desc->heapRelation, NULL);
	measurer->fetch = table_index_fetch_begin(desc->heapRelation);
	measurer->rows = pairingheap_allocate(compare_rows, measurer);
	return measurer;
}

/* Forget the rows; the caller frees the context that they were added in. */
void
measurer_reset(Measurer *measurer)
{
	pairingheap_reset(measurer->rows);
}

void
measurer_end(Measurer *measurer)
{
	ExecDropSingleTupleTableSlot(measurer->slot);
	table_index_fetch_end(measurer->fetch);
	FreeExecutorState(measurer->estate);
	pairingheap_free(measurer->rows);
	pfree(measurer);
}

/* Apply the ORDER BY operators to the row in the slot; false if its value is NULL. */
static bool
measure_slot(Measurer *measurer, float8 *distances)
{
	IndexScanDesc desc = measurer->desc;
	ExprContext *econtext = GetPerTupleExprContext(measurer->estate);
	MemoryContext caller = MemoryContextSwitchTo(econtext->ecxt_per_tuple_memory);
	bool is_null;
	Datum value;

	econtext->ecxt_scantuple = measurer->slot;
	if (measurer->expression != NULL)
		value = ExecEvalExpr(measurer->expression, econtext, &is_null);
	else
		value =
			slot_getattr(measurer->slot, desc->indexRelation->rd_index->indkey.values[0], &is_null);

	for (int i = 0; !is_null && i < desc->numberOfOrderBys; i++)
	{
		ScanKey key = &desc->orderByData[i];

		if (!(key->sk_flags & SK_ISNULL))
			distances[i] = DatumGetFloat8(
				FunctionCall2Coll(&key->sk_func, key->sk_collation, value, key->sk_argument));
	}
	MemoryContextSwitchTo(caller);
	ResetExprContext(econtext);
	return !is_null;
}

/* Queue a row, unless it is invisible.  The index gave it this bound on one ORDER BY key. */
void
measurer_add(Measurer *measurer, ItemPointer tid, int key, float8 bound)
{
	IndexScanDesc desc = measurer->desc;
	ItemPointerData version = *tid;
	bool call_again = false;

	if (table_index_fetch_tuple(measurer->fetch, &version, desc->xs_snapshot, measurer->slot,
								&call_again, NULL))
	{
		MeasuredRow *row =
			palloc0(offsetof(MeasuredRow, distances) + desc->numberOfOrderBys * sizeof(float8));

		if (!measure_slot(measurer, row->distances) || float8_lt(row->distances[key], bound))
			report_wrong_entry(desc->indexRelation, tid);
		row->tid = *tid;
		pairingheap_add(measurer->rows, &row->node);
	}
	ExecClearTuple(measurer->slot);
	table_index_fetch_reset(measurer->fetch);
}

/* Whether the nearest queued row may go before every row with this bound on that key. */
bool
measurer_precedes(const Measurer *measurer, int key, float8 bound)
{
	int order;

	if (pairingheap_is_empty(measurer->rows))
		return false;
	order = float8_cmp_internal(((MeasuredRow *) pairingheap_first(measurer->rows))->distances[key],
								bound);

	/* A later key could break a tie. */
	return order < 0 || (order == 0 && key + 1 == measurer->desc->numberOfOrderBys);
}

/* Make the nearest queued row the scan's current one; false if there is none. */
bool
measurer_take(Measurer *measurer)
{
	IndexScanDesc desc = measurer->desc;
	MeasuredRow *row;

	if (pairingheap_is_empty(measurer->rows))
		return false;
	row = (MeasuredRow *) pairingheap_remove_first(measurer->rows);
	desc->xs_heaptid = row->tid;
	for (int i = 0; i < desc->numberOfOrderBys; i++)
	{
		desc->xs_orderbyvals[i] = Float8GetDatum(row->distances[i]);
		desc->xs_orderbynulls[i] = (desc->orderByData[i].sk_flags & SK_ISNULL) != 0;
	}
	pfree(row);
	return true;
}
