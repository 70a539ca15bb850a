/*-------------------------------------------------------------------------
 *
 * cell_search.h
 *	  One pass over the cells of an index, for the rows within reach of some probes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_SEARCH_H
#define MMIDX_CELL_SEARCH_H

#include "methods/hbi/cell.h"
#include "methods/hbi/hbi_probe.h"

/* The most cells that one call of search_cells() takes. */
#define SEARCH_BATCH 32

/*
 * Gets a row that no probe rules out.  Its distance from the first probe is certainly at least
 * "bound", and probably at most "ceiling".  A buffer lock is held.
 */
typedef void (*RowReceiver)(void *arg, ItemPointer tid, float8 bound, float8 ceiling);

typedef struct CellSearch
{
	/* Set by the caller */
	MethodScan *scan;
	const HbiProbes *probes;
	RowReceiver receive;
	void *arg;

	/* Rows farther than this from the first probe may be left out.  The receiver may lower it. */
	float8 horizon;

	/* Set by search_open() */
	CellMeta meta;
	int task_count;

	/* Private */
	MemoryContext context;
	struct SearchCoding *codings;
	struct SearchTask *tasks;
	struct CellVisit *visits;
	TileReach *reaches; /* one for each probe */
	FineReader fine;
	int cached_tiers;
	BufferAccessStrategy ring; /* for the other tiers */
} CellSearch;

/* How many tasks to search together from this one on; 0 after the last. */
static inline int
search_batch_size(const CellSearch *search, int first_task)
{
	int count = Max(0, Min(SEARCH_BATCH, search->task_count - first_task));

	/* The horizon falls fast at first, but only between batches, so the first batches are small. */
	return search->probes->ranked ? Min(count, Max(1, first_task / 2)) : count;
}

extern void search_open(CellSearch *search);
extern uint64 search_identity(const CellSearch *search);
extern bool search_cells(CellSearch *search, int first_task, int count);

#endif /* MMIDX_CELL_SEARCH_H */
