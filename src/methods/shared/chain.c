/*-------------------------------------------------------------------------
 *
 * chain.c
 *	  Buckets: a head page and its overflow pages.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"

#include "methods/shared/chain.h"
#include "methods/shared/lock_asserts.h"

/* A chain is rewritten once one slot in this many is dead. */
#define COMPACT_DEAD_SHARE 8

/* A chain of more pages than this is compacted in place, which leaves its last page partly empty. */
#define MAX_REWRITTEN_PAGES 32

typedef struct EntryWalk
{
	const EntryFormat *format;
	EntryVisitor visit;
	void *arg;
	PGAlignedBlock payload;
} EntryWalk;

typedef struct Refill
{
	const EntryFormat *format;
	Page front;
	Page back;
} Refill;

/*
 * Honour a cancel or a termination between two pages of a chain.
 *
 * A chain of equal rows can be of any length, and its head stays locked for the
 * whole walk.  Every buffer lock raises InterruptHoldoffCount, so a plain
 * CHECK_FOR_INTERRUPTS() would do nothing here, and statement_timeout would wait
 * for the end of the chain.  The count is therefore cleared for one check.
 *
 * That is safe because the count is there to protect half-made changes to shared
 * memory, and a walk has none.  It is in no critical section, and a WAL record
 * that its caller has begun holds only private copies of pages.  The error has
 * the same effect as report_corruption() at this point: the abort resets the
 * count and releases the locks.  If no error comes, the count is put back.
 *
 * Other kinds of interrupt do not open this door, since serving some of them
 * means waiting for other processes, which must not happen under a buffer lock.
 */
static inline void
stop_if_cancelled(void)
{
	if (unlikely(QueryCancelPending || ProcDiePending))
	{
		uint32 holdoff = InterruptHoldoffCount;

		Assert(CritSectionCount == 0);
		InterruptHoldoffCount = 0;
		CHECK_FOR_INTERRUPTS();
		InterruptHoldoffCount = holdoff;
	}
}

static void
check_capacity(Relation index, const EntryFormat *format, Buffer buffer)
{
	if (page_trailer(BufferGetPage(buffer))->used > format->capacity)
		report_corruption(index, BufferGetBlockNumber(buffer),
						  "the page uses more slots than it has");
}

static Buffer
read_overflow(Relation index, const EntryFormat *format, Buffer head, BlockNumber block,
			  int lock_mode)
{
	Buffer buffer;

	if (block == BufferGetBlockNumber(head))
		report_corruption(index, block, "the bucket's chain leads back to its head");
	buffer = page_read(index, block, lock_mode, PAGE_OVERFLOW);
	if (page_trailer(BufferGetPage(buffer))->link != BufferGetBlockNumber(head))
		report_corruption(index, block, "the overflow page belongs to another bucket");
	check_capacity(index, format, buffer);
	return buffer;
}

/* Visit the pages of a bucket.  The head is locked in either mode, and stays so. */
void
chain_walk(Relation index, const EntryFormat *format, Buffer head, PageVisitor visit, void *arg)
{
	BlockNumber next = page_trailer(BufferGetPage(head))->next;
	BlockNumber landmark = InvalidBlockNumber;
	bool more;

	Assert(holds_buffer_lock(head) && page_is(BufferGetPage(head), PAGE_BUCKET));
	check_capacity(index, format, head);
	more = visit(arg, BufferGetPage(head), BufferGetBlockNumber(head));
	for (uint64 step = 1; more && next != InvalidBlockNumber; step++)
	{
		Buffer buffer;

		stop_if_cancelled();

		/* Brent's method finds a cycle. */
		if (next == landmark)
			report_corruption(index, next, "the bucket's chain is circular");
		if ((step & (step - 1)) == 0)
			landmark = next;

		buffer = read_overflow(index, format, head, next, BUFFER_LOCK_SHARE);
		more = visit(arg, BufferGetPage(buffer), next);
		next = page_trailer(BufferGetPage(buffer))->next;
		UnlockReleaseBuffer(buffer);
	}
}

static bool
visit_entries(void *arg, Page page, BlockNumber block)
{
	EntryWalk *walk = arg;
	const char *area = bucket_area(walk->format, page);

	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (!page_slot_is_live(page, slot))
			continue;
		walk->format->fetch(walk->format, area, slot, walk->payload.data);
		walk->visit(walk->arg, &page_tids(page)[slot], walk->payload.data);
	}
	return true;
}

/* Visit the entries of a locked bucket.  The visitor may add them to a ChainWriter. */
void
chain_walk_entries(Relation index, const EntryFormat *format, Buffer head, EntryVisitor visit,
				   void *arg)
{
	EntryWalk walk;

	walk.format = format;
	walk.visit = visit;
	walk.arg = arg;
	chain_walk(index, format, head, visit_entries, &walk);
}

static bool
measure_page(void *arg, Page page, BlockNumber block)
{
	ChainSize *size = arg;

	size->entries += page_trailer(page)->live;
	size->slots_used += page_trailer(page)->used;
	size->pages++;
	return true;
}

ChainSize
chain_measure(Relation index, const EntryFormat *format, Buffer head)
{
	ChainSize size = {0};

	chain_walk(index, format, head, measure_page, &size);
	return size;
}

static bool
has_room(const EntryFormat *format, Page page)
{
	return page_trailer(page)->used < format->capacity;
}

static void
append_entry(const EntryFormat *format, Page page, ItemPointer tid, const void *payload)
{
	PageTrailer *trailer = page_trailer(page);

	Assert(has_room(format, page) && ItemPointerIsValid(tid));
	page_tids(page)[trailer->used] = *tid;
	format->store(format, bucket_area(format, page), trailer->used, payload);
	trailer->used++;
	trailer->live++;
}

static void
append_logged(Relation index, const EntryFormat *format, Buffer buffer, ItemPointer tid,
			  const void *payload)
{
	GenericXLogState *xlog = GenericXLogStart(index);

	append_entry(format, GenericXLogRegisterBuffer(xlog, buffer, 0), tid, payload);
	GenericXLogFinish(xlog);
}

/* The outlook for a page that is to come right before this one, or NULL if the format has none. */
static void *
outlook_before(const EntryFormat *format, Page next)
{
	void *outlook = NULL;

	if (format->outlook_size > 0)
	{
		outlook = palloc(format->outlook_size);
		format->make_outlook(format, next, outlook);
	}
	return outlook;
}

/* Store and free a result of outlook_before(). */
static void
set_outlook(const EntryFormat *format, Page page, void *outlook)
{
	if (outlook == NULL)
		return;
	memcpy(bucket_outlook(format, page), outlook, format->outlook_size);
	pfree(outlook);
}

/*
 * Add a head to a WAL record after which its second page may have room.  Inserts into that
 * page do not write the head, so its outlook must promise nothing.  No later page ever
 * takes an insert, so all other outlooks stay true.
 */
static Page
register_without_outlook(GenericXLogState *xlog, const EntryFormat *format, Buffer head)
{
	Page page = GenericXLogRegisterBuffer(xlog, head, 0);

	memset(bucket_outlook(format, page), 0, format->outlook_size);
	return page;
}

/*
 * Add an entry to a bucket whose head is exclusively locked, and stays so.
 * New pages go right behind the head, so this takes constant time however long
 * the chain.  Returns whether the bucket gained a page.
 */
bool
chain_insert(Relation index, const EntryFormat *format, Buffer head, ItemPointer tid,
			 const void *payload)
{
	BlockNumber second = page_trailer(BufferGetPage(head))->next;
	void *outlook = NULL;
	GenericXLogState *xlog;
	Buffer buffer;
	Page page;

	Assert(holds_buffer_exclusively(head) && page_is(BufferGetPage(head), PAGE_BUCKET));
	if (has_room(format, BufferGetPage(head)))
	{
		append_logged(index, format, head, tid, payload);
		return false;
	}
	if (second != InvalidBlockNumber)
	{
		bool fits;

		buffer = read_overflow(index, format, head, second, BUFFER_LOCK_EXCLUSIVE);
		fits = has_room(format, BufferGetPage(buffer));
		if (fits)
			append_logged(index, format, buffer, tid, payload);
		else
			outlook = outlook_before(format, BufferGetPage(buffer));
		UnlockReleaseBuffer(buffer);
		if (fits)
			return false;
	}

	buffer = page_allocate(index);
	xlog = GenericXLogStart(index);
	page_trailer(register_without_outlook(xlog, format, head))->next = BufferGetBlockNumber(buffer);
	page = page_register_new(xlog, buffer, PAGE_OVERFLOW);
	page_trailer(page)->next = second;
	page_trailer(page)->link = BufferGetBlockNumber(head);
	set_outlook(format, page, outlook);
	append_entry(format, page, tid, payload);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
	return true;
}

/*
 * Free the overflow pages that chain_writer_install() cut off.  The caller
 * holds the structure lock and no buffer lock.  VACUUM finds any that an error
 * or a crash leaves behind.
 */
void
chain_free(Relation index, BlockNumber overflow)
{
	Assert(holds_no_buffer_lock());
	while (overflow != InvalidBlockNumber)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read(index, overflow, BUFFER_LOCK_EXCLUSIVE, PAGE_OVERFLOW);
		overflow = page_trailer(BufferGetPage(buffer))->next;
		page_free(index, buffer);
	}
}

static void
begin_writer(ChainWriter *writer, Relation index, IndexBuild *build, const EntryFormat *format,
			 BlockNumber head)
{
	writer->index = index;
	writer->build = build;
	writer->format = format;
	writer->head = head;
	writer->entries = 0;
	page_init(writer->page.data, PAGE_BUCKET);
}

/*
 * Start staging new contents for "head": a bucket, or a page fresh from
 * page_allocate().  The caller keeps every head that it reads or writes
 * exclusively locked until the contents are installed.  It holds the structure
 * lock too, unless the head is fresh and all the entries fit it.
 */
void
chain_writer_begin(ChainWriter *writer, Relation index, const EntryFormat *format, Buffer head)
{
	Assert(holds_buffer_exclusively(head));
	Assert(!page_is(BufferGetPage(head), PAGE_BUCKET) || holds_structure_lock(index));
	begin_writer(writer, index, NULL, format, BufferGetBlockNumber(head));
}

void
chain_writer_begin_build(ChainWriter *writer, IndexBuild *build, const EntryFormat *format)
{
	begin_writer(writer, build->index, build, format, InvalidBlockNumber);
}

void
chain_writer_add(ChainWriter *writer, ItemPointer tid, const void *payload)
{
	Page page = writer->page.data;

	if (!has_room(writer->format, page))
	{
		void *outlook = outlook_before(writer->format, page);
		BlockNumber written;

		/* VACUUM would take a staged page for a lost one, were it not locked out. */
		Assert(writer->build != NULL || holds_structure_lock(writer->index));

		/* In a build, the head gets its block when an overflow page must name it. */
		if (writer->head == InvalidBlockNumber)
			writer->head = build_append(writer->build, page);

		page_trailer(page)->kind = PAGE_OVERFLOW;
		page_trailer(page)->link = writer->head;
		written = build_or_log_page(writer->index, writer->build, page);
		page_init(page, PAGE_BUCKET);
		page_trailer(page)->next = written;
		set_outlook(writer->format, page, outlook);
	}
	append_entry(writer->format, page, tid, payload);
	writer->entries++;
}

static void
set_label(ChainWriter *writer, const void *label, Size label_size)
{
	Assert(label_size <= BUCKET_LABEL_SIZE);
	memcpy(bucket_label(writer->page.data), label, label_size);
}

/*
 * Make the staged contents the bucket's, as part of the caller's WAL record.
 * Returns the former overflow pages, for chain_free() once the record is
 * finished and the heads are unlocked.
 */
BlockNumber
chain_writer_install(ChainWriter *writer, GenericXLogState *xlog, Buffer head, const void *label,
					 Size label_size)
{
	Page page = GenericXLogRegisterBuffer(xlog, head, GENERIC_XLOG_FULL_IMAGE);
	BlockNumber former = page_is(page, PAGE_BUCKET) ? page_trailer(page)->next : InvalidBlockNumber;

	Assert(BufferGetBlockNumber(head) == writer->head && holds_buffer_exclusively(head));
	set_label(writer, label, label_size);
	memcpy(page, writer->page.data, BLCKSZ);
	return former;
}

/* Write the bucket's head, and return its block. */
BlockNumber
chain_writer_finish_build(ChainWriter *writer, const void *label, Size label_size)
{
	set_label(writer, label, label_size);
	if (writer->head == InvalidBlockNumber)
		return build_append(writer->build, writer->page.data);
	build_overwrite(writer->build, writer->head, writer->page.data);
	return writer->head;
}

static void
copy_entry(void *writer, ItemPointer tid, const void *payload)
{
	chain_writer_add(writer, tid, payload);
}

/* Stage the live entries of a locked bucket. */
void
chain_writer_add_bucket(ChainWriter *writer, Buffer head)
{
	chain_walk_entries(writer->index, writer->format, head, copy_entry, writer);
}

/* Replace a bucket with a copy of its live entries.  The head is released. */
static void
rewrite_bucket(Relation index, const EntryFormat *format, Buffer head)
{
	ChainWriter writer;
	GenericXLogState *xlog;
	BlockNumber former;

	chain_writer_begin(&writer, index, format, head);
	chain_writer_add_bucket(&writer, head);
	xlog = GenericXLogStart(index);
	former = chain_writer_install(&writer, xlog, head, bucket_label(BufferGetPage(head)),
								  BUCKET_LABEL_SIZE);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(head);
	chain_free(index, former);
}

/* Add a page to a WAL record, without its entries and outlook.  The buffer keeps them for now. */
static Page
register_emptied(GenericXLogState *xlog, Buffer buffer)
{
	Page page = GenericXLogRegisterBuffer(xlog, buffer, GENERIC_XLOG_FULL_IMAGE);

	memset(page_tids(page), 0, PAGE_BODY_SIZE - BUCKET_LABEL_SIZE);
	page_trailer(page)->used = page_trailer(page)->live = 0;
	return page;
}

static void
refill_entry(void *arg, ItemPointer tid, const void *payload)
{
	Refill *refill = arg;

	append_entry(refill->format,
				 has_room(refill->format, refill->front) ? refill->front : refill->back, tid,
				 payload);
}

/*
 * Fill a page from its successor, and free that if nothing is left in it.  The
 * record holds the head, so no reader is between the two, even on a standby.
 */
static void
fill_from_next(Relation index, const EntryFormat *format, Buffer head, Buffer front)
{
	Buffer back = read_overflow(index, format, head, page_trailer(BufferGetPage(front))->next,
								BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *xlog = GenericXLogStart(index);
	Refill refill = {format};
	EntryWalk walk = {format, refill_entry, &refill};

	if (front != head)
		register_without_outlook(xlog, format, head);
	refill.front = register_emptied(xlog, front);
	refill.back = register_emptied(xlog, back);
	visit_entries(&walk, BufferGetPage(front), InvalidBlockNumber);
	visit_entries(&walk, BufferGetPage(back), InvalidBlockNumber);

	if (page_trailer(refill.back)->used == 0)
	{
		page_trailer(refill.front)->next = page_trailer(refill.back)->next;
		page_init(refill.back, PAGE_FREE);
	}
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(back);
}

/*
 * Close the gaps of a long bucket in place, so that it needs no second copy and
 * holds nobody up for long.  Between steps inserts may add pages, but only the
 * holder of the structure lock removes one.  The head stays locked.
 */
static void
squeeze_bucket(Relation index, const EntryFormat *format, Buffer head)
{
	BlockNumber block = BufferGetBlockNumber(head);

	while (block != InvalidBlockNumber)
	{
		Buffer front = block == BufferGetBlockNumber(head)
						   ? head
						   : read_overflow(index, format, head, block, BUFFER_LOCK_EXCLUSIVE);
		PageTrailer *trailer = page_trailer(BufferGetPage(front));

		if (trailer->live < format->capacity && trailer->next != InvalidBlockNumber)
			fill_from_next(index, format, head, front);
		else
			block = trailer->next;
		if (front != head)
			UnlockReleaseBuffer(front);

		LockBuffer(head, BUFFER_LOCK_UNLOCK);
		compat_vacuum_delay_point();
		LockBuffer(head, BUFFER_LOCK_EXCLUSIVE);
	}
}

/*
 * Rid a bucket of its dead slots, if that is worth the writing, and return its
 * size.  The caller holds the structure lock and the head's exclusive lock; the
 * head is released.
 */
ChainSize
chain_compact(Relation index, const EntryFormat *format, Buffer head)
{
	ChainSize size = chain_measure(index, format, head);
	int64 dead = size.slots_used - size.entries;
	bool worthwhile = dead > 0 && (size.pages == 1 || dead * COMPACT_DEAD_SHARE >= size.slots_used);

	Assert(holds_structure_lock(index) && holds_buffer_exclusively(head));
	if (worthwhile && size.pages <= MAX_REWRITTEN_PAGES)
	{
		rewrite_bucket(index, format, head);
		return (ChainSize){size.entries, size.entries, chain_pages_for(format, size.entries)};
	}
	if (worthwhile)
	{
		squeeze_bucket(index, format, head);
		size = chain_measure(index, format, head);
	}
	UnlockReleaseBuffer(head);
	return size;
}
