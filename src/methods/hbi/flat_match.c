/*-------------------------------------------------------------------------
 *
 * flat_match.c
 *	  One pass over the coded list of a flat index, for a batch of queries.
 *
 * Each page is copied, with those of its fine entries that some query needs.  A slot may be
 * emptied and reused between the two copies.  Its old row was then dead to the snapshot, so
 * whatever is concluded about that row is harmless.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "base/simd/codes.h"
#include "methods/hbi/flat_scan.h"
#include "methods/hbi/hbi_match.h"
#include "methods/shared/slot_list.h"

typedef struct FlatMatch
{
	MatchBatch *batch;
	Relation index;
	HbiPageFormat format;
	HbiProbe *probes;

	PGAlignedBlock page;
	char *fine_bodies;	 /* of the page's fine pages, end to end */
	bool *has_fine_page; /* whether each has been copied */
} FlatMatch;

static const char *
fine_entry(FlatMatch *match, int slot)
{
	int start = slot * match->format.fine_size;

	for (int number = start / PAGE_BODY_SIZE;
		 number <= (start + match->format.fine_size - 1) / PAGE_BODY_SIZE; number++)
	{
		Buffer buffer;

		if (match->has_fine_page[number])
			continue;
		buffer = page_read(match->index, hbi_fine_links(&match->format, match->page.data)[number],
						   BUFFER_LOCK_SHARE, PAGE_PRIVATE);
		memcpy(match->fine_bodies + number * PAGE_BODY_SIZE, PageGetContents(BufferGetPage(buffer)),
			   PAGE_BODY_SIZE);
		UnlockReleaseBuffer(buffer);
		match->has_fine_page[number] = true;
	}
	return match->fine_bodies + start;
}

/* A flat index has no upper bounds, so a row's lower one stands in for its ceiling. */
static void
match_page(FlatMatch *match, int query)
{
	const HbiPageFormat *format = &match->format;
	const float8 *limit = &match->batch->limits[query];
	HbiProbe *probe = &match->probes[query];
	Page page = match->page.data;
	int used = page_trailer(page)->used;
	float bounds[FILTER_MAX_ROWS + CODES_OVERREAD / sizeof(float)];

	probe_coarse_bounds(probe, format, page, bounds);
	if (code_kernels()->smallest(bounds, used) > *limit)
		return;
	for (int slot = 0; slot < used; slot++)
	{
		float8 bound = bounds[slot];

		if (bound > *limit || !page_slot_is_live(page, slot))
			continue;
		probe->radius = *limit;
		if (format->fine_size > 0)
			bound = fmax(bound, probe_fine_bound(probe, format, fine_entry(match, slot),
												 format->lengths_offset != 0
													 ? hbi_squared_lengths(format, page)[slot]
													 : 0));
		match_add(match->batch, query, &page_tids(page)[slot], bound, bound);
	}
}

/* Take the queries from "first" to just before "end" through the list. */
static void
match_coded_list(FlatMatch *match, BlockNumber block, int first, int end)
{
	for (bool any_open = true; any_open && block != InvalidBlockNumber;)
	{
		Buffer buffer = hbi_read_slots(match->index, &match->format, block);

		memcpy(match->page.data, BufferGetPage(buffer), BLCKSZ);
		UnlockReleaseBuffer(buffer);
		memset(match->has_fine_page, 0, match->format.fine_pages * sizeof(bool));
		any_open = false;
		for (int query = first; query < end; query++)
		{
			CHECK_FOR_INTERRUPTS();
			if (match->batch->limits[query] == MATCH_CLOSED)
				continue;
			any_open = true;
			match_page(match, query);
		}
		block = page_trailer(match->page.data)->next;
	}
}

/*
 * Prepare queries from "first" on until they fill the matcher's memory, and return the number of the
 * next.  For a VA-file, a prepared query is a table hundreds of times the size of its value.
 */
static int
prepare_group(FlatMatch *match, const ProbeTarget *target, int first)
{
	MatchBatch *batch = match->batch;
	Size room = (Size) (MATCHER_SHARE * work_mem * 1024) +
				batch->count * hbi_matcher.query_bytes(target->dims * sizeof(float));
	int query = first;

	do
	{
		if (match_probe_init(batch, query, match->index, target, &match->probes[query]))
			probe_prepare(&match->probes[query], hbi_codec(match->index));
	} while (++query < batch->count &&
			 MemoryContextMemAllocated(CurrentMemoryContext, false) < room);
	return query;
}

bool
flat_match(MatchBatch *batch, Relation index)
{
	BlockNumber block = list_root(index, HBI_CODED_LIST).first;
	FlatMatch *match = palloc(sizeof(FlatMatch));
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext group;
	ProbeTarget target;

	if (!flat_describe_rows(index, block, &match->format, &target))
		return false;
	match->batch = batch;
	match->index = index;
	match->probes = palloc(batch->count * sizeof(HbiProbe));
	match->fine_bodies = palloc0(match->format.fine_pages * PAGE_BODY_SIZE + CODES_OVERREAD);
	match->has_fine_page = palloc(match->format.fine_pages * sizeof(bool));

	/* Small blocks keep the context from overshooting its room by much. */
	group = AllocSetContextCreate(caller, "hbi queries", 0, ALLOCSET_DEFAULT_INITSIZE,
								  8 * ALLOCSET_DEFAULT_INITSIZE);
	MemoryContextSwitchTo(group);
	for (int first = 0, end; first < batch->count; first = end)
	{
		end = prepare_group(match, &target, first);
		match_coded_list(match, block, first, end);
		MemoryContextReset(group);
	}
	MemoryContextSwitchTo(caller);
	return true;
}
