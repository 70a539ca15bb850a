/*-------------------------------------------------------------------------
 *
 * compat_buffer.h
 *	  What differs between PostgreSQL's versions in the buffer manager's internals.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_BUFFER_H
#define MMIDX_COMPAT_BUFFER_H

#include "storage/buf_internals.h"
#include "utils/rel.h"

/* The key of a block of the relation's main fork in the buffer mapping table. */
static inline void
compat_init_buffer_tag(BufferTag *tag, Relation relation, BlockNumber block)
{
#if PG_VERSION_NUM >= 160000
	InitBufferTag(tag, &relation->rd_locator, MAIN_FORKNUM, block);
#else
	INIT_BUFFERTAG(*tag, relation->rd_node, MAIN_FORKNUM, block);
#endif
}

#endif /* MMIDX_COMPAT_BUFFER_H */
