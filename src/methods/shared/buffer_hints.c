/*-------------------------------------------------------------------------
 *
 * buffer_hints.c
 *	  Finding a page's buffer again without the buffer mapping table.
 *
 * A scan that spends a few hundred nanoseconds on each page would otherwise spend
 * as long looking it up, in a chain of cache misses.  Each backend remembers where
 * it last found a block.  A hint is only a guess: the buffer manager checks it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "executor/instrument.h"
#include "pgstat.h"
#include "storage/buf_internals.h"
#include "storage/bufmgr.h"
#include "utils/rel.h"

#include "base/compat.h"
#include "methods/shared/buffer_hints.h"

/* Enough for a gigabyte of pages; only the parts in use take memory. */
#define HINT_COUNT 131072

#define CACHE_LINE 64

#define MISSES_FOR_ONE_ADMITTED 128

static Buffer hints[HINT_COUNT];

/* Neighbouring blocks share a cache line of hints. */
static Buffer *
hint_for(Relation index, BlockNumber block)
{
	return &hints[(RelationGetRelid(index) * 0x9E3779B1U + block) % HINT_COUNT];
}

/*
 * Raise a pinned buffer's usage count as ReadBuffer() would.  ReadRecentBuffer() leaves it
 * alone, and the pages that every scan reads would then be evicted like any others.  The
 * count is only a hint, so this gives way to anyone who is changing the buffer's state.
 */
static void
count_use(Buffer buffer)
{
	BufferDesc *descriptor = GetBufferDescriptor(buffer - 1);
	uint32 state = pg_atomic_read_u32(&descriptor->state);

	if (!(state & BM_LOCKED) && BUF_STATE_GET_USAGECOUNT(state) < BM_MAX_USAGE_COUNT)
		pg_atomic_compare_exchange_u32(&descriptor->state, &state, state + BUF_USAGECOUNT_ONE);
}

/*
 * A few of the pages that a ring would take are read into the pool after all.  Those that are
 * often wanted then come to stay there, while the clock turns too slowly to evict them.
 */
static Buffer
read_through_ring(Relation index, BlockNumber block, BufferAccessStrategy ring, Buffer *hint)
{
	static unsigned misses = 0;
	int64 blocks_read = pgBufferUsage.shared_blks_read;
	bool admits = misses % MISSES_FOR_ONE_ADMITTED == 0;
	Buffer buffer =
		ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, admits ? NULL : ring);
	bool missed = pgBufferUsage.shared_blks_read != blocks_read;

	misses += missed;
	*hint = missed && !admits ? InvalidBuffer : buffer;
	return buffer;
}

/* ReadBuffer(), for a block that exists.  If it is not cached, it goes into the ring, if any. */
Buffer
hinted_pin(Relation index, BlockNumber block, BufferAccessStrategy ring)
{
	Buffer *hint = hint_for(index, block);

	if (RelationUsesLocalBuffers(index))
		return ReadBuffer(index, block);

	if (*hint != InvalidBuffer &&
		ReadRecentBuffer(compat_relation_file(index), MAIN_FORKNUM, block, *hint))
	{
		count_use(*hint);
		pgstat_count_buffer_read(index);
		pgstat_count_buffer_hit(index);
	}
	else if (ring != NULL)
		return read_through_ring(index, block, ring, hint);
	else
		*hint = ReadBuffer(index, block);
	return *hint;
}

/*
 * Start loading a page's header, its end, and a range of its bytes into the
 * processor's cache.  This needs no pin, since nothing is read.  Returns where
 * the page probably lies, for more prefetching and nothing else, or NULL.
 */
const char *
hinted_prefetch(Relation index, BlockNumber block, int from, int to)
{
	Buffer hint = *hint_for(index, block);
	const char *page;

	if (hint == InvalidBuffer || RelationUsesLocalBuffers(index))
		return NULL;
	page = BufferGetBlock(hint);
	__builtin_prefetch(GetBufferDescriptor(hint - 1), 1);
	__builtin_prefetch(page);
	__builtin_prefetch(page + BLCKSZ - 1);
	for (int offset = from; offset < to; offset += CACHE_LINE)
		__builtin_prefetch(page + offset, 0, 2);
	return page;
}
