/*-------------------------------------------------------------------------
 *
 * wrong_entry.h
 *	  The error for a row that is nearer than its index said it could be.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_WRONG_ENTRY_H
#define MMIDX_WRONG_ENTRY_H

#include "storage/itemptr.h"
#include "utils/rel.h"

static inline _Noreturn void
report_wrong_entry(Relation index, ItemPointer tid)
{
	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted: the entry of table row (%u,%u) "
						   "does not match its value",
						   RelationGetRelationName(index), ItemPointerGetBlockNumber(tid),
						   ItemPointerGetOffsetNumber(tid)),
					errhint("Please REINDEX it.")));
}

#endif /* MMIDX_WRONG_ENTRY_H */
