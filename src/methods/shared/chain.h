/*-------------------------------------------------------------------------
 *
 * chain.h
 *	  Buckets: a head page and its overflow pages.
 *
 * The head's buffer lock covers the whole bucket.  Entries move only by copying:
 * a ChainWriter stages new contents where no reader can reach them, one WAL
 * record installs them in the head, and then the old overflow pages are freed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CHAIN_H
#define MMIDX_CHAIN_H

#include "methods/shared/build.h"

/* Room in a head for the method to say which keys the bucket covers. */
#define BUCKET_LABEL_SIZE 48

/*
 * How a page's payload area holds "capacity" payloads.  Any format will do:
 * rows, columns or bit slices, with or without a summary.  The area starts out
 * zeroed and slots are stored in ascending order, once each.  A method may
 * embed this at the start of a larger struct.
 */
typedef struct EntryFormat
{
	int capacity; /* at most page_capacity(..., BUCKET_LABEL_SIZE + any summary and outlook) */
	int payload_size;
	void (*store)(const struct EntryFormat *format, char *area, int slot, const void *payload);
	void (*fetch)(const struct EntryFormat *format, const char *area, int slot, void *payload);

	/*
	 * Unless this size is 0, each page has an outlook: a note on all later pages of its
	 * bucket, which may spare a scan reading them.  Zeros must be true of any pages.
	 * make_outlook() writes the one for a page that comes right before "next".
	 */
	int outlook_size;
	void (*make_outlook)(const struct EntryFormat *format, Page next, void *outlook);
} EntryFormat;

static inline char *
bucket_area(const EntryFormat *format, Page page)
{
	return page + page_payload_offset(format->capacity);
}

static inline void *
bucket_label(Page head)
{
	return (char *) page_trailer(head) - BUCKET_LABEL_SIZE;
}

static inline void *
bucket_outlook(const EntryFormat *format, Page page)
{
	return (char *) bucket_label(page) - format->outlook_size;
}

/* The number of pages that a freshly written bucket of so many entries takes. */
static inline int64
chain_pages_for(const EntryFormat *format, int64 entries)
{
	return Max(1, (entries + format->capacity - 1) / format->capacity);
}

typedef struct ChainSize
{
	int64 entries;
	int64 slots_used;
	int64 pages;
} ChainSize;

/* Gets each live entry, with an aligned copy of its payload. */
typedef void (*EntryVisitor)(void *arg, ItemPointer tid, const void *payload);

extern void chain_walk(Relation index, const EntryFormat *format, Buffer head, PageVisitor visit,
					   void *arg);
extern void chain_walk_entries(Relation index, const EntryFormat *format, Buffer head,
							   EntryVisitor visit, void *arg);
extern ChainSize chain_measure(Relation index, const EntryFormat *format, Buffer head);
extern bool chain_insert(Relation index, const EntryFormat *format, Buffer head, ItemPointer tid,
						 const void *payload);
extern ChainSize chain_compact(Relation index, const EntryFormat *format, Buffer head);
extern void chain_free(Relation index, BlockNumber overflow);

typedef struct ChainWriter
{
	Relation index;
	IndexBuild *build;
	const EntryFormat *format;
	BlockNumber head;
	int64 entries;
	PGAlignedBlock page; /* holds the newest entries, and becomes the head */
} ChainWriter;

extern void chain_writer_begin(ChainWriter *writer, Relation index, const EntryFormat *format,
							   Buffer head);
extern void chain_writer_add(ChainWriter *writer, ItemPointer tid, const void *payload);
extern void chain_writer_add_bucket(ChainWriter *writer, Buffer head);
extern BlockNumber chain_writer_install(ChainWriter *writer, GenericXLogState *xlog, Buffer head,
										const void *label, Size label_size);

extern void chain_writer_begin_build(ChainWriter *writer, IndexBuild *build,
									 const EntryFormat *format);
extern BlockNumber chain_writer_finish_build(ChainWriter *writer, const void *label,
											 Size label_size);

#endif /* MMIDX_CHAIN_H */
