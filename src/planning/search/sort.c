/*-------------------------------------------------------------------------
 *
 * sort.c
 *	  The courses that read all the rows of a bitmap or of the table, and sort them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "miscadmin.h"

#include "planning/search/ordered.h"

/* A bounded sort keeps this many rows beyond twice the LIMIT, for ties and locked rows. */
#define SPARE_ROWS 16

/* While the table of seen rows doubles, it has about three slots for each. */
#define SEEN_ROW_BYTES (3 * sizeof(SeenRow))

/*
 * How many rows the sort should keep, or 0 for all.  A bounded sort may have to be repeated, so
 * the rows that it returns are remembered, and they must fit in work_mem.
 */
static int64
sort_bound(const OrderedSearch *search)
{
	int64 left = search->limit - search->returned;
	int64 bound = 2 * left + SPARE_ROWS;

	if (!search->spec->limit_is_final || left <= 0 || search->is_repeat ||
		search->spec->is_volatile || (Size) bound > (Size) work_mem * 1024 / SEEN_ROW_BYTES)
		return 0;
	return bound;
}

/* Start on the search's course, with the rows that a walk has left waiting. */
void
sort_begin(OrderedSearch *search)
{
	MemoryContext caller = MemoryContextSwitchTo(search->context);

	row_queue_begin_sort(search->queue, sort_bound(search));
	MemoryContextSwitchTo(caller);
	search->is_sorted = false;
	if (search->course == COURSE_BITMAP)
		bitmap_source_start(&search->state->bitmap);
	else
		table_source_start(&search->state->css.ss);
}

/* A row that a walk has seen was rejected, returned, or handed to the first sort. */
static bool
is_dealt_with(const OrderedSearch *search)
{
	const SeenRow *row;

	if (search->seen->members == 0)
		return false;
	row = seen_lookup(search->seen, itemptr_encode(&scan_slot(search)->tts_tid));
	return row != NULL && (row->returned || !search->is_repeat);
}

/* A lookup costs more than most filters, so it comes first only if the filter is volatile. */
static bool
is_new_and_passes(OrderedSearch *search)
{
	if (search->spec->is_volatile)
		return !is_dealt_with(search) && search_passes(search->state);
	return search_passes(search->state) && !is_dealt_with(search);
}

/* Read and sort all the rows at first, and then return one. */
StepResult
sort_step(OrderedSearch *search)
{
	TupleTableSlot *slot = scan_slot(search);
	ItemPointerData tid;

	while (!search->is_sorted)
	{
		CHECK_FOR_INTERRUPTS();
		if (search->course == COURSE_BITMAP
				? !bitmap_source_next(&search->state->bitmap)
				: !table_scan_getnextslot(search->state->css.ss.ss_currentScanDesc,
										  ForwardScanDirection, slot))
		{
			row_queue_sort(search->queue);
			search->is_sorted = true;
		}
		else if (is_new_and_passes(search))
		{
			if (ordered_is_incomparable(search))
				return ordered_return_row(search);
			ordered_measure(search);
			row_queue_put(search->queue, &slot->tts_tid);
		}
	}
	if (row_queue_get(search->queue, &tid))
		return ordered_fetch_and_return(search, &tid);
	return row_queue_dropped_rows(search->queue) ? STEP_RAN_OUT : STEP_END;
}
