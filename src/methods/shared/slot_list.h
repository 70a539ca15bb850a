/*-------------------------------------------------------------------------
 *
 * slot_list.h
 *	  Unordered lists of entries that never move.
 *
 * Pages join a list at its front and never leave it.  VACUUM empties slots and
 * inserts fill them again, so a reader needs one page lock at a time.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SLOT_LIST_H
#define MMIDX_SLOT_LIST_H

#include "methods/shared/build.h"

/* The slots in a page of a list whose entries are bare TIDs. */
#define TID_LIST_CAPACITY ((int) (PAGE_BODY_SIZE / sizeof(ItemPointerData)))

extern ListRoot list_root(Relation index, int list);
extern Buffer list_find_room(Relation index, int list, int capacity, int *slot);
extern void list_occupy(Page page, int slot, ItemPointer tid);
extern void list_note_room(Page meta, Page page, BlockNumber block);
extern void tid_list_insert(Relation index, int list, ItemPointer tid);

typedef struct ListWriter ListWriter;

extern ListWriter *list_writer_begin(IndexBuild *build, int list, int capacity);
extern Page list_writer_add(ListWriter *writer, ItemPointer tid, int *slot);
extern void list_writer_finish(ListWriter *writer);

#endif /* MMIDX_SLOT_LIST_H */
