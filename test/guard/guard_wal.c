/*-------------------------------------------------------------------------
 *
 * guard_wal.c
 *	  Has Memcheck report unset bytes in the pages that mmidx writes to the WAL.
 *
 * PostgreSQL's own records have unset padding, so valgrind.supp must hide all that
 * is found when the WAL is written out.  The linker sends mmidx's calls here (guard.mk),
 * where its pages are checked before they go in.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#ifdef GUARD_FOR_VALGRIND

#include <valgrind/memcheck.h>

#include "access/generic_xlog.h"
#include "access/xloginsert.h"
#include "storage/bufmgr.h"

/* The pages of the record that is being made.  mmidx makes one at a time. */
static Page registered[MAX_GENERIC_XLOG_PAGES];
static int registered_count;

/* The WAL leaves out what lies between pd_lower and pd_upper. */
static void
check_page(Page page)
{
	PageHeader header = (PageHeader) page;

	VALGRIND_CHECK_MEM_IS_DEFINED(page, Max(SizeOfPageHeaderData, header->pd_lower));
	VALGRIND_CHECK_MEM_IS_DEFINED(page + header->pd_upper, BLCKSZ - header->pd_upper);
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker dictates these names */
extern __typeof__(GenericXLogStart) __real_GenericXLogStart, __wrap_GenericXLogStart;
extern __typeof__(GenericXLogRegisterBuffer) __real_GenericXLogRegisterBuffer,
	__wrap_GenericXLogRegisterBuffer;
extern __typeof__(GenericXLogFinish) __real_GenericXLogFinish, __wrap_GenericXLogFinish;
extern __typeof__(log_newpage_range) __real_log_newpage_range, __wrap_log_newpage_range;

GenericXLogState *
__wrap_GenericXLogStart(Relation relation)
{
	registered_count = 0;
	return __real_GenericXLogStart(relation);
}

Page
__wrap_GenericXLogRegisterBuffer(GenericXLogState *state, Buffer buffer, int flags)
{
	Page page = __real_GenericXLogRegisterBuffer(state, buffer, flags);

	for (int i = 0; i < registered_count; i++)
	{
		if (registered[i] == page)
			return page;
	}
	return registered[registered_count++] = page;
}

XLogRecPtr
__wrap_GenericXLogFinish(GenericXLogState *state)
{
	for (int i = 0; i < registered_count; i++)
		check_page(registered[i]);
	return __real_GenericXLogFinish(state);
}

/* Only a build calls this, so no other process changes the pages and they need no lock. */
void
__wrap_log_newpage_range(Relation relation, ForkNumber fork, BlockNumber from, BlockNumber to,
						 bool is_standard)
{
	for (BlockNumber block = from; block < to; block++)
	{
		Buffer buffer = ReadBufferExtended(relation, fork, block, RBM_NORMAL, NULL);

		check_page(BufferGetPage(buffer));
		ReleaseBuffer(buffer);
	}
	__real_log_newpage_range(relation, fork, from, to, is_standard);
}
/* NOLINTEND(bugprone-reserved-identifier) */

#endif /* GUARD_FOR_VALGRIND */
