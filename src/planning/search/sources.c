/*-------------------------------------------------------------------------
 *
 * sources.c
 *	  The three places from which a search scan takes rows.
 *
 * Each puts a visible row into its owner's scan slot, and none tests it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/amapi.h"
#include "access/tableam.h"
#include "executor/executor.h"
#include "executor/nodeIndexscan.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/rel.h"

#include "base/compat.h"
#include "planning/recognize.h"
#include "planning/search/sources.h"

void
index_source_init(IndexSource *source, ScanState *owner, Oid index, List *conditions, List *orders)
{
	EState *estate = owner->ps.state;

	source->owner = owner;
	source->index =
		index_open(index, exec_rt_fetch(((Scan *) owner->ps.plan)->scanrelid, estate)->rellockmode);
	source->own_method = method_is_own(source->index->rd_rel->relam, NULL);
	source->runtime_context = CreateExprContext(estate);
	ExecIndexBuildScanKeys(&owner->ps, source->index, conditions, false, &source->conditions,
						   &source->condition_count, &source->runtime_keys,
						   &source->runtime_key_count, NULL, NULL);
	ExecIndexBuildScanKeys(&owner->ps, source->index, orders, true, &source->orders,
						   &source->order_count, &source->runtime_keys, &source->runtime_key_count,
						   NULL, NULL);
}

void
index_source_compute_keys(IndexSource *source)
{
	ResetExprContext(source->runtime_context);
	ExecIndexEvalRuntimeKeys(source->runtime_context, source->runtime_keys,
							 source->runtime_key_count);
}

static IndexScanDesc
begin_scan(IndexSource *source, int condition_count, int order_count)
{
	IndexScanDesc scan =
		compat_index_beginscan(source->owner->ss_currentRelation, source->index,
							   source->owner->ps.state->es_snapshot, condition_count, order_count);

	if (source->own_method)
		scan_guide_attach(scan, &source->guide);
	return scan;
}

/* Start, or start again, on the rows that meet the conditions. */
void
index_source_start(IndexSource *source)
{
	if (source->value_scan == NULL)
		source->value_scan = begin_scan(source, source->condition_count, source->order_count);
	source->scan = source->value_scan;
	index_rescan(source->scan, source->conditions, source->condition_count, source->orders,
				 source->order_count);
}

/* Start on the rows that are NULL in the column that orders the scan. */
void
index_source_start_nulls(IndexSource *source)
{
	ScanKeyData key;

	ScanKeyEntryInitialize(&key, SK_ISNULL | SK_SEARCHNULL, source->orders[0].sk_attno,
						   InvalidStrategy, InvalidOid, InvalidOid, InvalidOid, (Datum) 0);
	if (source->null_scan == NULL)
		source->null_scan = begin_scan(source, 1, 0);
	source->scan = source->null_scan;
	index_rescan(source->scan, &key, 1, NULL, 0);
}

/*
 * Step to the next entry without fetching its row.  This is index_getnext_tid(), except that
 * the TID may be invalid: our methods can give a bound on all later rows without giving a row.
 */
bool
index_source_advance(IndexSource *source)
{
	IndexScanDesc scan = source->scan;
	bool found = source->index->rd_indam->amgettuple(scan, ForwardScanDirection);

	scan->kill_prior_tuple = scan->xs_heap_continue = false;
	if (found && ItemPointerIsValid(&scan->xs_heaptid))
		pgstat_count_index_tuples(source->index, 1);
	return found;
}

void
index_source_end(IndexSource *source)
{
	if (source->value_scan != NULL)
		index_endscan(source->value_scan);
	if (source->null_scan != NULL)
		index_endscan(source->null_scan);
	if (source->index != NULL)
		index_close(source->index, NoLock);
}

void
bitmap_source_build(BitmapSource *source)
{
	source->bitmap = (TIDBitmap *) MultiExecProcNode(source->plan);
}

/* Returns about how many rows the bitmap has, and adds them to the filter unless that is NULL. */
double
bitmap_source_survey(BitmapSource *source, double rows_per_page, TidFilter *filter)
{
	BitmapIterator *iterator = compat_bitmap_begin(source->bitmap);
	BitmapPage *page = &source->page;
	double rows = 0;

	while (compat_bitmap_next(iterator, page))
	{
		CHECK_FOR_INTERRUPTS();
		rows += page->is_lossy ? rows_per_page : page->count;
		for (int i = 0; filter != NULL && i < page->count; i++)
			tid_filter_add(filter, page->block, page->offsets[i]);
		for (int i = 1; filter != NULL && page->is_lossy && i <= MaxHeapTuplesPerPage; i++)
			tid_filter_add(filter, page->block, (OffsetNumber) i);
	}
	compat_bitmap_end(iterator);
	return rows;
}

/*
 * Like bitmap_source_survey(), for a plan that is one btree's scan, but without making the bitmap.
 * Its hash table and its sort would cost several times as much as the btree does.
 */
double
bitmap_source_list_btree(BitmapSource *source, TidFilter *filter)
{
	BitmapIndexScan *plan = castNode(BitmapIndexScan, source->plan->plan);
	IndexSource *btree = &source->btree;
	int64 rows = 0;

	if (btree->index == NULL)
		index_source_init(btree, source->owner, plan->indexid, plan->indexqual, NIL);
	if (source->plan->instrument != NULL)
		InstrStartNode(source->plan->instrument);
	index_source_compute_keys(btree);
	index_source_start(btree);
	for (; index_source_advance(btree); rows++)
		tid_filter_add(filter, ItemPointerGetBlockNumber(&btree->scan->xs_heaptid),
					   ItemPointerGetOffsetNumber(&btree->scan->xs_heaptid));
	if (source->plan->instrument != NULL)
	{
		InstrStopNode(source->plan->instrument, (double) rows);
		InstrEndLoop(source->plan->instrument);
	}
	return (double) rows;
}

static void
stop_iterating(BitmapSource *source)
{
	if (source->iterator != NULL)
		compat_bitmap_end(source->iterator);
	source->iterator = NULL;
}

void
bitmap_source_start(BitmapSource *source)
{
	stop_iterating(source);
	if (source->fetch == NULL)
		source->fetch = table_index_fetch_begin(source->owner->ss_currentRelation);
	source->iterator = compat_bitmap_begin(source->bitmap);
	source->page.count = source->position = 0;
}

/*
 * A fetch finds nothing at an offset that no index could point to, so a lossy page tries them
 * all.
 */
bool
bitmap_source_next(BitmapSource *source)
{
	BitmapPage *page = &source->page;

	while (source->iterator != NULL)
	{
		while (source->position < page->count)
		{
			int position = source->position++;
			ItemPointerData tid;
			bool call_again = false;

			ItemPointerSet(&tid, page->block,
						   page->is_lossy ? (OffsetNumber) (position + 1)
										  : page->offsets[position]);
			if (table_index_fetch_tuple(source->fetch, &tid, source->owner->ps.state->es_snapshot,
										source->owner->ss_ScanTupleSlot, &call_again, NULL))
				return true;
		}
		CHECK_FOR_INTERRUPTS();
		source->position = 0;
		if (!compat_bitmap_next(source->iterator, page))
			stop_iterating(source);
		else if (page->is_lossy)
			page->count = MaxHeapTuplesPerPage;
	}
	return false;
}

static void
drop_bitmap(BitmapSource *source)
{
	stop_iterating(source);
	if (source->bitmap != NULL)
		tbm_free(source->bitmap);
	source->bitmap = NULL;
}

/* A plan whose parameters have changed is rescanned when it is next run. */
void
bitmap_source_rescan(BitmapSource *source)
{
	if (source->plan == NULL)
		return;
	if (source->owner->ps.chgParam != NULL)
		UpdateChangedParamSet(source->plan, source->owner->ps.chgParam);
	if (source->bitmap != NULL && source->plan->chgParam == NULL)
		ExecReScan(source->plan);
	drop_bitmap(source);
}

void
bitmap_source_end(BitmapSource *source)
{
	drop_bitmap(source);
	if (source->fetch != NULL)
		table_index_fetch_end(source->fetch);
	index_source_end(&source->btree);
	ExecEndNode(source->plan);
}

void
table_source_start(ScanState *owner)
{
	if (owner->ss_currentScanDesc == NULL)
		owner->ss_currentScanDesc =
			table_beginscan(owner->ss_currentRelation, owner->ps.state->es_snapshot, 0, NULL);
	else
		table_rescan(owner->ss_currentScanDesc, NULL);
}

void
table_source_end(ScanState *owner)
{
	if (owner->ss_currentScanDesc != NULL)
		table_endscan(owner->ss_currentScanDesc);
}
