/*-------------------------------------------------------------------------
 *
 * build_parallel.h
 *	  A build's table scan, with parallel workers that encode the rows.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BUILD_PARALLEL_H
#define MMIDX_BUILD_PARALLEL_H

#include "methods/shared/build.h"

/* Gets what the method's encode() made of a row, aligned.  Runs in the leader. */
typedef void (*EncodedCallback)(void *arg, const void *encoded, ItemPointer tid);

extern void build_scan_encoded(IndexBuild *build, const void *setup, Size setup_size,
							   EncodedCallback callback, void *arg);

#endif /* MMIDX_BUILD_PARALLEL_H */
