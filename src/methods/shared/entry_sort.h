/*-------------------------------------------------------------------------
 *
 * entry_sort.h
 *	  Sorts a build's entries by bucket, within maintenance_work_mem.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_ENTRY_SORT_H
#define MMIDX_ENTRY_SORT_H

#include "methods/shared/build.h"

typedef struct EntrySort EntrySort;

typedef struct SortedEntry
{
	int64 key;
	ItemPointerData tid;
	const char *payload; /* not aligned; valid until the next entry is read */
} SortedEntry;

extern EntrySort *entry_sort_begin(IndexBuild *build, int memory_kb);
extern void entry_sort_add(EntrySort *sort, int64 key, ItemPointer tid, const void *payload,
						   Size size);
extern void entry_sort_perform(EntrySort *sort);
extern bool entry_sort_next(EntrySort *sort, SortedEntry *entry);
extern void entry_sort_end(EntrySort *sort);

#endif /* MMIDX_ENTRY_SORT_H */
