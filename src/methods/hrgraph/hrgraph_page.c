/*-------------------------------------------------------------------------
 *
 * hrgraph_page.c
 *	  Pages in which each node leads straight to its own entries.
 *
 * Most nodes have far fewer rows than a page holds, so nodes share pages.  A hash
 * table in the page gives a node's newest slot, and each slot the one before.  A
 * stored link is a slot plus one, or zero for none.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/hrgraph/hrgraph.h"

#define CELLS_PER_SLOT 2

/* After a checksum, the payload area holds arrays at these offsets. */
typedef struct NodeFormat
{
	EntryFormat entry;
	int bytes; /* the size of a signature */
	int links;
	int cells;
	int signatures;
	int key_count;
	uint16 key_bits[SIGFILE_MAX_DEPTH];
} NodeFormat;

#define NODES_OFFSET ((int) sizeof(uint32))

static inline const uint32 *
nodes_in(const char *area)
{
	return (const uint32 *) (area + NODES_OFFSET);
}

/* The cell of the hash table that leads to a node, or else the empty one where it would go. */
static int
find_cell(const NodeFormat *format, const char *area, uint32 node)
{
	const uint16 *cells = (const uint16 *) (area + format->cells);
	int count = CELLS_PER_SLOT * format->entry.capacity;
	int cell = (int) ((uint64) (node * 0x9E3779B1U) * count >> 32);

	/* Only in a damaged page can the table be full, or a link exceed the capacity. */
	for (int tries = 0; tries < count; tries++)
	{
		int link = cells[cell];

		if (link == 0 || (link <= format->entry.capacity && nodes_in(area)[link - 1] == node))
			break;
		cell = cell + 1 < count ? cell + 1 : 0;
	}
	return cell;
}

static void
store(const EntryFormat *entry_format, char *area, int slot, const void *payload)
{
	const NodeFormat *format = (const NodeFormat *) entry_format;
	uint32 key = key_from_bits(format->key_bits, format->key_count, payload);
	uint32 node = key_reversed(key, format->key_count);
	uint16 *cell = (uint16 *) (area + format->cells) + find_cell(format, area, node);

	*(uint32 *) area = sigfile_checksum(entry_format, *(uint32 *) area, payload);
	((uint32 *) (area + NODES_OFFSET))[slot] = node;
	((uint16 *) (area + format->links))[slot] = *cell;
	*cell = (uint16) (slot + 1);
	memcpy(area + format->signatures + (Size) slot * format->bytes, payload, format->bytes);
}

static void
fetch(const EntryFormat *entry_format, const char *area, int slot, void *payload)
{
	const NodeFormat *format = (const NodeFormat *) entry_format;

	memset((char *) payload + entry_format->payload_size - sizeof(uint64), 0, sizeof(uint64));
	memcpy(payload, area + format->signatures + (Size) slot * format->bytes, format->bytes);
}

const EntryFormat *
node_format(const SigfileMeta *meta)
{
	NodeFormat *format = palloc(sizeof(NodeFormat));
	int width = Max(1, meta->width);
	int overhead = sizeof(uint32) + (1 + CELLS_PER_SLOT) * sizeof(uint16);
	int capacity =
		page_capacity(bytes_for_bits(width) + overhead, BUCKET_LABEL_SIZE + NODES_OFFSET);

	format->entry =
		(EntryFormat){capacity, words_for_bits(width) * (int) sizeof(uint64), store, fetch};
	format->bytes = bytes_for_bits(width);
	format->links = NODES_OFFSET + capacity * (int) sizeof(uint32);
	format->cells = format->links + capacity * (int) sizeof(uint16);
	format->signatures = NODES_OFFSET + capacity * overhead;
	format->key_count = meta->key_count;
	memcpy(format->key_bits, meta->key_bits, sizeof(format->key_bits));
	return &format->entry;
}

/* The node's newest slot in the page, live or dead, or -1 if it has none. */
int
node_first_slot(const EntryFormat *entry_format, Page page, uint32 node)
{
	const NodeFormat *format = (const NodeFormat *) entry_format;
	const char *area = bucket_area(entry_format, page);
	int link = ((const uint16 *) (area + format->cells))[find_cell(format, area, node)];

	return link <= page_trailer(page)->used ? link - 1 : -1;
}

/* Another slot of the same node, or -1.  Links only lead down, even in a damaged page. */
int
node_next_slot(const EntryFormat *format, Page page, int slot)
{
	const char *links = bucket_area(format, page) + ((const NodeFormat *) format)->links;
	int link = ((const uint16 *) links)[slot];

	return link <= slot ? link - 1 : -1;
}

uint32
node_of_slot(const EntryFormat *format, Page page, int slot)
{
	return nodes_in(bucket_area(format, page))[slot];
}

const uint8 *
signature_of_slot(const EntryFormat *entry_format, Page page, int slot)
{
	const NodeFormat *format = (const NodeFormat *) entry_format;

	return (const uint8 *) bucket_area(entry_format, page) + format->signatures +
		   (Size) slot * format->bytes;
}
