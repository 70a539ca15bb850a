/*-------------------------------------------------------------------------
 *
 * scan.c
 *	  The part of an index scan that is the same for every method.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "lib/stringinfo.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "methods/shared/heap_prefetch.h"
#include "methods/shared/measure.h"
#include "methods/shared/scan.h"
#include "methods/shared/scan_ahead.h"
#include "methods/shared/slot_list.h"

#define BATCH_FIRST_SIZE 256

IndexScanDesc
scan_begin(Relation index, int key_count, int order_count)
{
	IndexScanDesc desc = RelationGetIndexScan(index, key_count, order_count);
	MethodScan *scan = palloc0(sizeof(MethodScan));

	scan->context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx scan", ALLOCSET_DEFAULT_SIZES);
	desc->opaque = scan;
	if (order_count > 0)
	{
		desc->xs_orderbyvals = palloc0(order_count * sizeof(Datum));
		desc->xs_orderbynulls = palloc0(order_count * sizeof(bool));
	}
	return desc;
}

void
scan_restart(IndexScanDesc desc, ScanKey keys, int key_count, ScanKey orders, int order_count)
{
	MethodScan *scan = desc->opaque;
	MemoryContext context = scan->context;
	Measurer *measurer = scan->measurer;

	if (keys != NULL && desc->numberOfKeys > 0)
		memmove(desc->keyData, keys, desc->numberOfKeys * sizeof(ScanKeyData));
	if (orders != NULL && desc->numberOfOrderBys > 0)
		memmove(desc->orderByData, orders, desc->numberOfOrderBys * sizeof(ScanKeyData));

	if (measurer != NULL)
		measurer_reset(measurer);
	MemoryContextReset(context);
	*scan = (MethodScan){
		.guide = scan->guide,
		.index = desc->indexRelation,
		.method = method_of_index(desc->indexRelation),
		.context = context,
		.measurer = measurer,
		.ahead = scan->ahead,
	};
}

void
scan_end(IndexScanDesc desc)
{
	MethodScan *scan = desc->opaque;

	if (scan->measurer != NULL)
		measurer_end(scan->measurer);
	if (scan->ahead != NULL)
		scan_ahead_end(scan->ahead);
	MemoryContextDelete(scan->context);
	pfree(scan);
	if (desc->numberOfOrderBys > 0)
	{
		pfree(desc->xs_orderbyvals);
		pfree(desc->xs_orderbynulls);
	}
}

void
scan_grow_batch(MethodScan *scan)
{
	Size bytes;

	scan->batch_allocated = Max(BATCH_FIRST_SIZE, 2 * scan->batch_allocated);
	bytes = scan->batch_allocated * sizeof(ItemPointerData);
	scan->batch = scan->batch == NULL ? MemoryContextAlloc(scan->context, bytes)
									  : repalloc_huge(scan->batch, bytes);
}

/* Emit the rows of a slot list's page and step to the next; false at the end. */
bool
scan_emit_list_page(MethodScan *scan, BlockNumber *block)
{
	Buffer buffer;
	Page page;

	if (*block == InvalidBlockNumber)
		return false;
	buffer = page_read(scan->index, *block, BUFFER_LOCK_SHARE, PAGE_LIST);
	page = BufferGetPage(buffer);
	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (page_slot_is_live(page, slot))
			scan_emit(scan, &page_tids(page)[slot]);
	}
	*block = page_trailer(page)->next;
	scan->counters.pages_read++;
	UnlockReleaseBuffer(buffer);
	return true;
}

/* Turn a key into a condition.  Returns false if the key is NULL in whole or in part. */
static bool
read_condition(MethodScan *scan, ScanKey key, ScanCondition *condition)
{
	if (key->sk_flags & SK_ISNULL)
		return false;
	condition->strategy = key->sk_strategy;
	for (int i = 0; i < scan->method->strategy_count; i++)
	{
		const StrategySpec *spec = &scan->method->strategies[i];

		if (spec->number != key->sk_strategy)
			continue;
		if (spec->form != STRATEGY_BALL)
			condition->value = method_detoast(scan->index, key->sk_argument);
		else if (ball_unpack(key->sk_argument, &condition->ball))
			condition->value = condition->ball.center;
		else
			return false;
		return true;
	}
	elog(ERROR, "%s has no strategy %d", scan->method->name, key->sk_strategy);
}

static void
enter_list(MethodScan *scan, int list)
{
	scan->stage = SCAN_LIST;
	scan->next_list_block = list_root(scan->index, list).first;
}

static void
start(IndexScanDesc desc)
{
	MethodScan *scan = desc->opaque;

	/* No pin holds VACUUM back, so a TID may have been reused when it is fetched. */
	if (!IsMVCCSnapshot(desc->xs_snapshot))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("%s indexes support only MVCC snapshots", scan->method->name),
						errdetail("They cannot enforce exclusion constraints.")));
	if (desc->xs_want_itup)
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("%s indexes do not support index-only scans", scan->method->name)));

	pgstat_count_index_scan(scan->index);
	compat_count_search(desc);

	scan->stage = SCAN_DONE;
	if (scan->guide != NULL)
	{
		scan->wanted = scan->guide->wanted;
		scan->admitted = scan->guide->admitted;
	}

	/* Only the search node asks for NULLs, and it gives no other key. */
	if (desc->numberOfKeys == 1 && (desc->keyData[0].sk_flags & SK_SEARCHNULL))
	{
		enter_list(scan, NULLS_LIST);
		return;
	}

	scan->condition_count = desc->numberOfKeys;
	scan->conditions = palloc0(desc->numberOfKeys * sizeof(ScanCondition));
	for (int i = 0; i < desc->numberOfKeys; i++)
	{
		if (!read_condition(scan, &desc->keyData[i], &scan->conditions[i]))
			return;
	}

	/* A NULL argument puts every row at a NULL distance, which orders nothing. */
	while (scan->order_key < desc->numberOfOrderBys &&
		   !read_condition(scan, &desc->orderByData[scan->order_key], &scan->order))
		scan->order_key++;
	scan->ordered = scan->order_key < desc->numberOfOrderBys;

	if (desc->parallel_scan != NULL)
	{
		scan->parallel = compat_parallel_scan_memory(desc);
		scan->is_helper = pg_atomic_fetch_add_u32(&scan->parallel->participants, 1) > 0;
	}
	scan->is_listed = scan_ahead_start(scan);
	if (!scan->is_listed)
		scan->method->start_scan(scan);
	if (scan->is_helper)
		return;
	if (scan->guide == NULL || !scan->guide->undefined_only)
		scan->stage = SCAN_VALUES;
	else if (scan->undefined_list != 0)
		enter_list(scan, scan->undefined_list);
}

/* Every operator is strict, so NULL rows belong only to a scan without conditions. */
static void
finish_values(MethodScan *scan)
{
	if (scan->condition_count == 0)
		enter_list(scan, NULLS_LIST);
	else
		scan->stage = SCAN_DONE;
}

/* Replace the batch; false at the end of the scan. */
static bool
refill_batch(MethodScan *scan)
{
	scan->batch_count = scan->batch_position = 0;
	while (scan->batch_count == 0 && scan->stage != SCAN_DONE)
	{
		CHECK_FOR_INTERRUPTS();
		if (scan->stage == SCAN_LIST)
		{
			if (!scan_emit_list_page(scan, &scan->next_list_block))
				scan->stage = SCAN_DONE;
		}
		else if (!(scan->is_listed ? scan_ahead_next_batch : scan->method->next_batch)(scan))
			finish_values(scan);
	}
	return scan->batch_count > 0;
}

static bool
next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	return (scan->is_listed ? scan_ahead_next_nearest : scan->method->next_nearest)(scan, tid,
																					distance);
}

/* Measure candidates until none that is left can come before the nearest of them. */
static bool
next_measured(IndexScanDesc desc)
{
	MethodScan *scan = desc->opaque;

	if (scan->measurer == NULL)
	{
		MemoryContextSwitchTo(MemoryContextGetParent(scan->context));
		scan->measurer = measurer_begin(desc);
		MemoryContextSwitchTo(scan->context);
	}

	/* The last bound holds for all later rows too, so the next is asked for only if need be. */
	while (!scan->candidates_ended &&
		   !measurer_precedes(scan->measurer, scan->order_key, scan->candidate_bound))
	{
		CHECK_FOR_INTERRUPTS();
		if (ItemPointerIsValid(&scan->candidate))
		{
			measurer_add(scan->measurer, &scan->candidate, scan->order_key, scan->candidate_bound);
			ItemPointerSetInvalid(&scan->candidate);
			scan->counters.candidates++;
		}
		else
			scan->candidates_ended = !next_nearest(scan, &scan->candidate, &scan->candidate_bound);
	}
	return measurer_take(scan->measurer);
}

/* The method orders by one key, so any further keys take measuring too. */
static bool
next_in_order(IndexScanDesc desc)
{
	MethodScan *scan = desc->opaque;
	float8 distance;

	if (scan->guide == NULL && (scan->recheck_order || desc->numberOfOrderBys > 1))
		return next_measured(desc);
	if (!next_nearest(scan, &desc->xs_heaptid, &distance))
		return false;
	scan->counters.candidates++;
	desc->xs_orderbyvals[0] = Float8GetDatum(distance);
	desc->xs_orderbynulls[0] = false;
	return true;
}

/* The next row of an unordered scan, or one whose distances are NULL. */
static bool
next_in_batch(IndexScanDesc desc)
{
	MethodScan *scan = desc->opaque;

	if (!scan_take_emitted(scan, &desc->xs_heaptid) &&
		!(refill_batch(scan) && scan_take_emitted(scan, &desc->xs_heaptid)))
		return false;
	scan->counters.candidates++;
	for (int i = 0; i < desc->numberOfOrderBys; i++)
		desc->xs_orderbynulls[i] = true;
	return true;
}

bool
scan_get_tuple(IndexScanDesc desc, ScanDirection direction)
{
	MethodScan *scan = desc->opaque;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	bool found = false;

	Assert(ScanDirectionIsForward(direction));
	if (scan->stage == SCAN_UNSTARTED)
		start(desc);

	if (scan->stage == SCAN_VALUES && scan->ordered)
	{
		found = next_in_order(desc);
		if (!found)
			finish_values(scan);
	}
	found = found || next_in_batch(desc);
	compat_check_snapshot_age(desc);

	desc->xs_recheck = scan->recheck;
	desc->xs_recheckorderby = false;
	last_scan_record(scan->index, &scan->counters);
	MemoryContextSwitchTo(caller);
	return found;
}

int64
scan_get_bitmap(IndexScanDesc desc, TIDBitmap *bitmap)
{
	MethodScan *scan = desc->opaque;
	MemoryContext caller = MemoryContextSwitchTo(scan->context);
	StringInfoData found;

	scan->may_repeat = true;
	start(desc);
	initStringInfo(&found);
	while (refill_batch(scan))
	{
		tbm_add_tuples(bitmap, scan->batch, (int) scan->batch_count, scan->recheck);
		scan->counters.candidates += (int64) scan->batch_count;
		if (scan->counters.candidates <= HEAP_PREFETCH_ROWS)
			appendBinaryStringInfo(&found, (char *) scan->batch,
								   (int) (scan->batch_count * sizeof(ItemPointerData)));
	}

	/* Any earlier, the index's pages would push the table's out of the cache again. */
	heap_prefetch_rows(scan->index, (ItemPointer) found.data, found.len / sizeof(ItemPointerData));
	pfree(found.data);
	compat_check_snapshot_age(desc);
	last_scan_record(scan->index, &scan->counters);
	MemoryContextSwitchTo(caller);
	return scan->counters.candidates;
}
