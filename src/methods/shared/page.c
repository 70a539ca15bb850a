/*-------------------------------------------------------------------------
 *
 * page.c
 *	  Checked page reads, allocation and reuse, and the metapage.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/freespace.h"
#include "storage/indexfsm.h"
#include "storage/latch.h"
#include "storage/lmgr.h"
#include "utils/wait_event.h"

#include "methods/shared/buffer_hints.h"
#include "methods/shared/lock_asserts.h"
#include "methods/shared/method.h"
#include "methods/shared/page.h"

#define MAX_SLOTS (PAGE_BODY_SIZE / sizeof(ItemPointerData))

#define LOCK_RETRY_MS 2

typedef struct KnownSize
{
	Oid index;
	BlockNumber blocks;
} KnownSize;

/* The last known sizes of recently used indexes, hashed by OID; see page_exists(). */
static KnownSize known_sizes[61];

StaticAssertDecl(sizeof(PageTrailer) % MAXIMUM_ALIGNOF == 0, "the trailer must end the page");
StaticAssertDecl(sizeof(MetaHeader) % MAXIMUM_ALIGNOF == 0, "a method's fields must be aligned");

/* Raise the error for a damaged index.  The message must not show a stored value. */
void
report_corruption(Relation index, BlockNumber block, const char *format, ...)
{
	char detail[256];
	va_list args;

	va_start(args, format);
	vsnprintf(detail, sizeof(detail), format, args);
	va_end(args);

	ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
					errmsg("index \"%s\" is corrupted at block %u: %s",
						   RelationGetRelationName(index), block, detail),
					errhint("Please REINDEX it.")));
}

/* How many entries fit a page that also holds "reserved" other bytes; may be 0. */
int
page_capacity(Size payload_size, Size reserved)
{
	Size end = BLCKSZ - sizeof(PageTrailer) - reserved;
	int capacity = (int) (end / (payload_size + sizeof(ItemPointerData)));

	while (capacity > 0 && page_payload_offset(capacity) + capacity * payload_size > end)
		capacity--;
	return capacity;
}

void
page_init(Page page, PageKind kind)
{
	PageTrailer *trailer = page_trailer(page);

	PageInit(page, BLCKSZ, sizeof(PageTrailer));
	trailer->next = InvalidBlockNumber;
	trailer->link = InvalidBlockNumber;
	trailer->kind = kind;
	trailer->page_id = MMIDX_PAGE_ID;

	/* WAL zeroes whatever lies between pd_lower and pd_upper, so leave no gap. */
	if (kind != PAGE_FREE)
		((PageHeader) page)->pd_lower = ((PageHeader) page)->pd_upper;
}

/* Add an exclusively locked buffer to a WAL record, as an empty page. */
Page
page_register_new(GenericXLogState *xlog, Buffer buffer, PageKind kind)
{
	Page page = GenericXLogRegisterBuffer(xlog, buffer, GENERIC_XLOG_FULL_IMAGE);

	Assert(holds_buffer_exclusively(buffer));
	page_init(page, kind);
	return page;
}

static void
check_page(Relation index, BlockNumber block, Page page, PageKind kind)
{
	PageTrailer *trailer = page_trailer(page);

	if (PageIsNew(page))
	{
		if (kind != PAGE_ANY)
			report_corruption(index, block, "the page is all zeros");
		return;
	}
	if (PageGetSpecialSize(page) != sizeof(PageTrailer) || trailer->page_id != MMIDX_PAGE_ID ||
		trailer->kind < PAGE_META || trailer->kind > PAGE_CELL)
		report_corruption(index, block, "the page is not an mmidx page");
	if (kind != PAGE_ANY && trailer->kind != kind)
		report_corruption(index, block, "the page is of kind %d, not %d", trailer->kind, kind);
	if (trailer->live > trailer->used || trailer->used > MAX_SLOTS || trailer->list >= META_LISTS)
		report_corruption(index, block, "the page's counts are impossible");
}

/*
 * An index never shrinks, so its size is asked for only when a block lies past
 * the last answer.  After a REINDEX that answer may be too large, and a broken
 * link then gets the storage manager's error instead.
 */
bool
page_exists(Relation index, BlockNumber block)
{
	KnownSize *size = &known_sizes[RelationGetRelid(index) % lengthof(known_sizes)];

	if (size->index != RelationGetRelid(index) || block >= size->blocks)
		*size = (KnownSize){RelationGetRelid(index), RelationGetNumberOfBlocks(index)};
	return block < size->blocks;
}

static void
check_block(Relation index, BlockNumber block)
{
	/* This also refuses P_NEW, which would extend the index. */
	if (!page_exists(index, block))
		report_corruption(index, block, "a link leads past the end of the index");
}

static Buffer
pin(Relation index, BlockNumber block, BufferAccessStrategy ring)
{
	check_block(index, block);
	return hinted_pin(index, block, ring);
}

static Buffer
lock_checked(Relation index, BlockNumber block, Buffer buffer, int lock_mode, PageKind kind)
{
	LockBuffer(buffer, lock_mode);
	check_page(index, block, BufferGetPage(buffer), kind);
	return buffer;
}

/* Pin and exclusively lock a page, or return InvalidBuffer if that would mean waiting. */
Buffer
page_try_read(Relation index, BlockNumber block, PageKind kind)
{
	Buffer buffer = pin(index, block, NULL);

	if (!ConditionalLockBuffer(buffer))
	{
		ReleaseBuffer(buffer);
		return InvalidBuffer;
	}
	check_page(index, block, BufferGetPage(buffer), kind);
	return buffer;
}

/* Pin and lock a page, which must be of the given kind. */
Buffer
page_read(Relation index, BlockNumber block, int lock_mode, PageKind kind)
{
	return lock_checked(index, block, pin(index, block, NULL), lock_mode, kind);
}

/* Pin and share-lock a page of any kind.  With a ring, it seldom displaces a cached page. */
Buffer
page_read_in_passing(Relation index, BlockNumber block, BufferAccessStrategy ring)
{
	return lock_checked(index, block, pin(index, block, ring), BUFFER_LOCK_SHARE, PAGE_ANY);
}

/* Pin and lock a page in a pass over the whole index, which meets pages of any kind. */
Buffer
page_read_in_bulk(Relation index, BlockNumber block, int lock_mode, BufferAccessStrategy strategy)
{
	check_block(index, block);
	return lock_checked(index, block,
						ReadBufferExtended(index, MAIN_FORKNUM, block, RBM_NORMAL, strategy),
						lock_mode, PAGE_ANY);
}

/*
 * An unused page, pinned and exclusively locked, for page_register_new().
 * This waits for no other page, so the caller may hold any buffer locks.
 */
Buffer
page_allocate(Relation index)
{
	bool shared = !RELATION_IS_LOCAL(index);
	BlockNumber block;
	Buffer buffer;

	/* The free space map is not logged, so it may offer a page in use. */
	while ((block = GetFreeIndexPage(index)) != InvalidBlockNumber)
	{
		buffer = ReadBuffer(index, block);
		if (ConditionalLockBuffer(buffer))
		{
			Page page = BufferGetPage(buffer);

			if (PageIsNew(page) || page_is(page, PAGE_FREE))
				return buffer;
			LockBuffer(buffer, BUFFER_LOCK_UNLOCK);
		}
		ReleaseBuffer(buffer);
	}

	if (shared)
		LockRelationForExtension(index, ExclusiveLock);
	buffer = ReadBufferExtended(index, MAIN_FORKNUM, P_NEW, RBM_ZERO_AND_LOCK, NULL);
	if (shared)
		UnlockRelationForExtension(index, ExclusiveLock);
	return buffer;
}

/*
 * Make an unreachable, exclusively locked page reusable at once, and release it.
 * The caller holds the structure lock.
 */
void
page_free(Relation index, Buffer buffer)
{
	BlockNumber block = BufferGetBlockNumber(buffer);
	GenericXLogState *xlog = GenericXLogStart(index);

	Assert(holds_structure_lock(index));
	Assert(!page_is(BufferGetPage(buffer), PAGE_LIST) && block != MMIDX_META_BLOCK);
	page_register_new(xlog, buffer, PAGE_FREE);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);

	RecordFreeIndexPage(index, block);
	FreeSpaceMapVacuumRange(index, block, block + 1);
}

/* Format a metapage with empty lists and the method's own fields. */
void
meta_init(Relation index, Page page, const void *fields, Size size)
{
	const IndexMethod *method = method_of_index(index);
	MetaHeader *header = meta_header(page);

	Assert(sizeof(MetaHeader) + size <= PAGE_BODY_SIZE);
	page_init(page, PAGE_META);
	header->magic = method->magic;
	header->format_version = method->format_version;
	for (int list = 0; list < META_LISTS; list++)
	{
		header->lists[list].first = InvalidBlockNumber;
		header->lists[list].vacant = MMIDX_META_BLOCK;
	}
	memcpy(meta_private(page), fields, size);
}

/* Pin and lock the metapage, which must be of a format that this release reads. */
Buffer
meta_read(Relation index, int lock_mode)
{
	const IndexMethod *method = method_of_index(index);
	Buffer buffer = page_read(index, MMIDX_META_BLOCK, lock_mode, PAGE_META);
	MetaHeader *header = meta_header(BufferGetPage(buffer));

	if (header->magic != method->magic)
		report_corruption(index, MMIDX_META_BLOCK, "the metapage is not one of %s", method->name);
	if (header->format_version < method->format_version ||
		header->format_version > Max(method->format_version, method->newest_format_version))
		ereport(ERROR,
				(errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
				 errmsg("index \"%s\" has format version %u, but this mmidx reads version %u",
						RelationGetRelationName(index), header->format_version,
						Max(method->format_version, method->newest_format_version)),
				 errhint("Install the release of mmidx that built it, or REINDEX it.")));
	return buffer;
}

/* Copy the method's own fields out of the metapage. */
void
meta_copy(Relation index, void *fields, Size size)
{
	Buffer buffer = meta_read(index, BUFFER_LOCK_SHARE);

	memcpy(fields, meta_private(BufferGetPage(buffer)), size);
	UnlockReleaseBuffer(buffer);
}

/*
 * The structure lock admits one process at a time to moving entries between
 * pages, and keeps entries still under VACUUM.  Scans and plain inserts never
 * take it.  It is a heavyweight lock: wait for it with no buffer lock held.
 */
void
structure_lock(Relation index)
{
	Assert(holds_no_buffer_lock());
	LockPage(index, MMIDX_META_BLOCK, ExclusiveLock);
}

/*
 * Take the structure lock by polling for it.  Inspections do this, because to
 * queue for the lock would get an autovacuum that holds it cancelled.
 */
void
structure_lock_patiently(Relation index)
{
	Assert(holds_no_buffer_lock());
	while (!structure_try_lock(index))
	{
		WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, LOCK_RETRY_MS,
				  PG_WAIT_EXTENSION);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}
}

/* Take the structure lock if it is free.  An insert puts off a split rather than wait. */
bool
structure_try_lock(Relation index)
{
	return ConditionalLockPage(index, MMIDX_META_BLOCK, ExclusiveLock);
}

void
structure_unlock(Relation index)
{
	UnlockPage(index, MMIDX_META_BLOCK, ExclusiveLock);
}
