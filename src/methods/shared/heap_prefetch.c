/*-------------------------------------------------------------------------
 *
 * heap_prefetch.c
 *	  Warming the table pages that a bitmap scan is about to visit.
 *
 * A search that finds a few hundred scattered rows spends most of its time
 * after the index, waiting for each page's buffer header, page header and line
 * pointer in turn.  Asked for in advance, they arrive side by side.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "methods/shared/heap_prefetch.h"

/*
 * Start loading these rows' pages into the processor's cache, for at most
 * "budget" rows, and return the budget that is left.  Nothing is read, so no pin
 * is needed.  The first page outside shared buffers ends the attempt: the
 * executor may want few of the rows, and plans its own reads from disk.
 */
int
heap_prefetch_rows(Relation index, const ItemPointerData *tids, Size count, int budget)
{
	Relation heap;

	if (budget == 0 || RelationUsesLocalBuffers(index))
		return 0;

	/* The scan's caller has the table open and locked. */
	heap = RelationIdGetRelation(index->rd_index->indrelid);
	if (heap->rd_tableam != GetHeapamTableAmRoutine())
		budget = 0;
	for (Size i = 0; i < count && budget > 0; i++)
	{
		Buffer buffer =
			PrefetchBuffer(heap, MAIN_FORKNUM, ItemPointerGetBlockNumber(&tids[i])).recent_buffer;
		PageHeader page;

		if (!BufferIsValid(buffer))
		{
			budget = 0;
			break;
		}
		page = (PageHeader) BufferGetBlock(buffer);
		__builtin_prefetch(GetBufferDescriptor(buffer - 1), 1);
		__builtin_prefetch(page);
		__builtin_prefetch(&page->pd_linp[ItemPointerGetOffsetNumber(&tids[i]) - 1]);
		budget--;
	}
	RelationClose(heap);
	return budget;
}
