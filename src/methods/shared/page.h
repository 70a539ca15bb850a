/*-------------------------------------------------------------------------
 *
 * page.h
 *	  The page formats that all access methods share.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PAGE_H
#define MMIDX_PAGE_H

#include "access/generic_xlog.h"
#include "storage/bufmgr.h"
#include "storage/itemptr.h"
#include "utils/rel.h"

#include "base/compat.h"

/* These numbers are stored. */
typedef enum PageKind
{
	PAGE_ANY = 0, /* only as an argument: any kind will do, even an all-zero page */
	PAGE_META = 1,
	PAGE_FREE = 2,
	PAGE_LIST = 3,	   /* entries that never move; see slot_list.h */
	PAGE_BUCKET = 4,   /* the head of a bucket; see chain.h */
	PAGE_OVERFLOW = 5, /* a further page of a bucket */
	PAGE_BLOB = 6,	   /* see blob.h */
	PAGE_DIRECTORY = 7,
	PAGE_PRIVATE = 8, /* this and PAGE_DIRECTORY hold whatever the method likes */
	PAGE_CELL = 9	  /* entries that only the method can find; see IndexMethod.walk_cells */
} PageKind;

/* The special space of every page. */
typedef struct PageTrailer
{
	BlockNumber next; /* the next page of the list, bucket or blob */
	BlockNumber link; /* PAGE_OVERFLOW: its head; PAGE_LIST: the next page with room */
	uint16 used;	  /* slots from this number on have never held an entry */
	uint16 live;	  /* the number of slots that hold an entry now */
	uint8 kind;
	uint8 list;		/* PAGE_LIST: the list's number */
	uint16 page_id; /* last on the page, where pg_filedump looks */
} PageTrailer;

#define MMIDX_PAGE_ID 0xFF8D

/* The bytes between page header and trailer. */
#define PAGE_BODY_SIZE ((int) (BLCKSZ - MAXALIGN(SizeOfPageHeaderData) - sizeof(PageTrailer)))

#define MMIDX_META_BLOCK 0

/* Each index has these slot lists; the method gives the others their meaning. */
#define NULLS_LIST 0
#define META_LISTS 4

typedef struct ListRoot
{
	BlockNumber first;
	BlockNumber vacant; /* the first page with room, or MMIDX_META_BLOCK */
	uint32 pages;
} ListRoot;

/* The start of the metapage's body.  The method's own fields follow. */
typedef struct MetaHeader
{
	uint32 magic;
	uint32 format_version;
	ListRoot lists[META_LISTS];
} MetaHeader;

static inline PageTrailer *
page_trailer(Page page)
{
	return (PageTrailer *) (page + BLCKSZ - sizeof(PageTrailer));
}

static inline bool
page_is(Page page, PageKind kind)
{
	return !PageIsNew(page) && page_trailer(page)->kind == kind;
}

/* A page of entries starts with their TIDs.  An invalid TID marks an empty slot. */
static inline ItemPointerData *
page_tids(Page page)
{
	return (ItemPointerData *) PageGetContents(page);
}

static inline bool
page_slot_is_live(Page page, int slot)
{
	return page_tids(page)[slot].ip_posid != InvalidOffsetNumber;
}

static inline bool
page_holds_entries(Page page)
{
	return page_is(page, PAGE_LIST) || page_is(page, PAGE_BUCKET) || page_is(page, PAGE_OVERFLOW) ||
		   page_is(page, PAGE_CELL);
}

/* Where the entries' payloads start: after "capacity" TIDs, on a cache line. */
static inline int
page_payload_offset(int capacity)
{
	return (int) TYPEALIGN(64, MAXALIGN(SizeOfPageHeaderData) + capacity * sizeof(ItemPointerData));
}

static inline MetaHeader *
meta_header(Page page)
{
	return (MetaHeader *) PageGetContents(page);
}

static inline void *
meta_private(Page page)
{
	return meta_header(page) + 1;
}

/* Gets each page, locked; must not lock any other.  Returns whether to go on. */
typedef bool (*PageVisitor)(void *arg, Page page, BlockNumber block);

extern int page_capacity(Size payload_size, Size reserved);
extern void page_init(Page page, PageKind kind);
extern Page page_register_new(GenericXLogState *xlog, Buffer buffer, PageKind kind);
extern bool page_exists(Relation index, BlockNumber block);
extern Buffer page_read(Relation index, BlockNumber block, int lock_mode, PageKind kind);
extern Buffer page_try_read(Relation index, BlockNumber block, PageKind kind);
extern Buffer page_read_in_passing(Relation index, BlockNumber block, BufferAccessStrategy ring);
extern Buffer page_read_in_bulk(Relation index, BlockNumber block, int lock_mode,
								BufferAccessStrategy strategy);
extern Buffer page_allocate(Relation index);
extern void page_free(Relation index, Buffer buffer);

extern void meta_init(Relation index, Page page, const void *fields, Size size);
extern Buffer meta_read(Relation index, int lock_mode);
extern void meta_copy(Relation index, void *fields, Size size);

extern void structure_lock(Relation index);
extern void structure_lock_patiently(Relation index);
extern bool structure_try_lock(Relation index);
extern void structure_unlock(Relation index);

COMPAT_NORETURN extern void report_corruption(Relation index, BlockNumber block, const char *format,
											  ...) pg_attribute_printf(3, 4);

#endif /* MMIDX_PAGE_H */
