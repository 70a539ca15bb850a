/*-------------------------------------------------------------------------
 *
 * buffer_hints.h
 *	  Finding a page's buffer again without the buffer mapping table.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BUFFER_HINTS_H
#define MMIDX_BUFFER_HINTS_H

#include "storage/buf.h"
#include "storage/block.h"
#include "utils/relcache.h"

extern Buffer hinted_pin(Relation index, BlockNumber block, BufferAccessStrategy ring);
extern const char *hinted_prefetch(Relation index, BlockNumber block, int from, int to);

#endif /* MMIDX_BUFFER_HINTS_H */
