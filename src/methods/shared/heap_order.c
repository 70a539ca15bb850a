/*-------------------------------------------------------------------------
 *
 * heap_order.c
 *	  Handing out the rows of a long unordered scan in the order of the table.
 *
 * A bitmap scan visits each table page once too.  But it takes all rows before it
 * fetches any, and the processor's cache cannot hold thousands that are prefetched so
 * early.  A plain index scan asks for one row at a time, which lets us stay just ahead.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/shared/heap_order.h"
#include "methods/shared/heap_prefetch.h"

/* So many rows go out as they are found, since a LIMIT may want no more. */
#define STREAMED_ROWS 256

/* A run ends at either of these, which bounds the work that a larger LIMIT can waste. */
#define RUN_ROWS 16384
#define RUN_INDEX_PAGES 2048

/* So many rows are prefetched and handed out together. */
#define STEP_ROWS 256

#define DIGIT_BITS 11
#define DIGIT_VALUES (1 << DIGIT_BITS)

static inline uint32
digit_of(const ItemPointerData *tid, int shift)
{
	return ItemPointerGetBlockNumberNoCheck(tid) >> shift & (DIGIT_VALUES - 1);
}

/* A radix sort, which leaves both arrays sorted.  Comparing would cost all that the order saves. */
static void
sort_by_block(ItemPointerData *rows, ItemPointerData *copy, Size count)
{
	uint64 used_bits = 1;

	for (Size i = 0; i < count; i++)
		used_bits |= ItemPointerGetBlockNumberNoCheck(&rows[i]);
	for (int shift = 0; used_bits >> shift != 0; shift += DIGIT_BITS)
	{
		Size starts[DIGIT_VALUES + 1] = {0};

		for (Size i = 0; i < count; i++)
			starts[digit_of(&rows[i], shift) + 1]++;
		for (int digit = 0; digit < DIGIT_VALUES; digit++)
			starts[digit + 1] += starts[digit];
		for (Size i = 0; i < count; i++)
			copy[starts[digit_of(&rows[i], shift)]++] = rows[i];
		memcpy(rows, copy, count * sizeof(ItemPointerData));
	}
}

/* Let the method emit a run of rows, and take them out of the scan's batch. */
static void
gather_run(HeapOrder *order, MethodScan *scan, bool (*next_batch)(MethodScan *scan))
{
	int64 last_page = scan->counters.pages_read + RUN_INDEX_PAGES;

	while (!order->ended && scan->batch_count < RUN_ROWS && scan->counters.pages_read < last_page)
	{
		CHECK_FOR_INTERRUPTS();
		order->ended = !next_batch(scan);
	}

	/* A huge bucket of equal rows goes out as it is, rather than be copied and sorted. */
	if (scan->batch_count == 0 || scan->batch_count > (Size) 2 * RUN_ROWS)
		return;

	if (order->rows != NULL)
		pfree(order->rows);
	order->count = scan->batch_count;
	order->position = 0;
	order->rows = palloc(order->count * sizeof(ItemPointerData));
	sort_by_block(scan->batch, order->rows, order->count);
	scan->batch_count = 0;
}

/*
 * A method's next_batch() may call this with the function that really finds its rows.  That
 * one must only add to the scan's batch, which may not be empty.
 */
bool
heap_order_next_batch(HeapOrder *order, MethodScan *scan, bool (*next_batch)(MethodScan *scan))
{
	Assert(scan->batch_count == 0);
	if (scan->may_repeat || order->streamed < STREAMED_ROWS)
	{
		bool more = next_batch(scan);

		order->streamed += scan->batch_count;
		return more;
	}

	if (order->position == order->count)
		gather_run(order, scan, next_batch);
	while (order->position < order->count && scan->batch_count < STEP_ROWS)
		scan_emit(scan, &order->rows[order->position++]);
	heap_prefetch_rows(scan->index, scan->batch, scan->batch_count);
	return scan->batch_count > 0 || !order->ended;
}
