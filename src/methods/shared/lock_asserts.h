/*-------------------------------------------------------------------------
 *
 * lock_asserts.h
 *	  Which locks this process holds, for Assert() to check the rules in README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LOCK_ASSERTS_H
#define MMIDX_LOCK_ASSERTS_H

#include "miscadmin.h"
#include "storage/buf_internals.h"
#include "storage/lmgr.h"

#include "methods/shared/page.h"

/* The buffers of a temporary index have no locks, so they pass any test. */
static inline bool
holds_buffer_lock(Buffer buffer)
{
	return BufferIsLocal(buffer) ||
		   LWLockHeldByMe(BufferDescriptorGetContentLock(GetBufferDescriptor(buffer - 1)));
}

static inline bool
holds_buffer_exclusively(Buffer buffer)
{
	return BufferIsLocal(buffer) ||
		   LWLockHeldByMeInMode(BufferDescriptorGetContentLock(GetBufferDescriptor(buffer - 1)),
								LW_EXCLUSIVE);
}

/* Each buffer lock holds interrupts off, and nothing else does while a method runs. */
static inline bool
holds_no_buffer_lock(void)
{
	return InterruptHoldoffCount == 0;
}

static inline bool
holds_structure_lock(Relation index)
{
	LOCKTAG tag;

	SET_LOCKTAG_PAGE(tag, index->rd_lockInfo.lockRelId.dbId, RelationGetRelid(index),
					 MMIDX_META_BLOCK);
	return compat_lock_held_by_me(&tag, ExclusiveLock);
}

#endif /* MMIDX_LOCK_ASSERTS_H */
