/*-------------------------------------------------------------------------
 *
 * inspect.h
 *	  The functions through which a DBA looks inside an index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_INSPECT_H
#define MMIDX_INSPECT_H

#include "utils/relcache.h"

/* A sort writes its runs while a page is locked, where no cancel is seen, so they must be short. */
#define CHECK_MAX_SORT_KB (32 * 1024)

typedef struct IndexStats
{
	/* If this is false, the texts below must tell nothing about the indexed values. */
	bool may_see_values;

	/* These are counted before the method's describe() is called. */
	int64 entries; /* including the NULLs, but not those in cells */
	int64 null_entries;
	int64 pages;
	int64 free_pages;
	int64 buckets;
	int64 overflow_pages;

	/* describe() sets these. */
	float8 load; /* the share of slots that hold an entry */
	int32 depth;
	const char *description; /* what the build chose, in words */
	const char *advice;		 /* or NULL */
} IndexStats;

extern Relation inspect_open(Oid index_oid);
extern void inspect_close(Relation index);

#endif /* MMIDX_INSPECT_H */
