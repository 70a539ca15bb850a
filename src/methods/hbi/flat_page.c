/*-------------------------------------------------------------------------
 *
 * flat_page.c
 *	  The format of a flat index's slot pages and fine pages.
 *
 * A slot page holds TIDs, coarse codes, squared lengths if the metric needs them,
 * and links to its own fine pages.  The bodies of those, end to end, are an array
 * of fine entries by slot.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "base/simd/codes.h"
#include "methods/hbi/hbi.h"
#include "methods/shared/buffer_hints.h"

static int
fine_pages_for(int capacity, int fine_size)
{
	return (capacity * fine_size + PAGE_BODY_SIZE - 1) / PAGE_BODY_SIZE;
}

/* The longest coarse code that leaves room for everything else of one entry. */
int
hbi_max_code_bytes(int fine_size)
{
	return HBI_BODY_END - page_payload_offset(1) - CODES_OVERREAD - 2 * (int) sizeof(float4) -
		   fine_pages_for(1, fine_size) * (int) sizeof(BlockNumber);
}

/* Fit as many entries into a page as possible.  The capacity is 0 if none fits. */
HbiPageFormat
hbi_page_format(CodeShape shape, int sketch_size, bool has_lengths)
{
	int code_bytes = code_shape_bytes(&shape);
	HbiPageFormat format = {shape, .fine_size = TYPEALIGN(8, shape.fine_bytes + sketch_size)};

	if (format.fine_size > (HBI_FINE_SPAN - 1) * PAGE_BODY_SIZE)
		return format;

	for (format.capacity = Min(page_capacity(code_bytes, 0), FILTER_MAX_ROWS); format.capacity > 0;
		 format.capacity--)
	{
		int end;

		format.codes_offset = page_payload_offset(format.capacity);
		end = TYPEALIGN(sizeof(float4), format.codes_offset + format.capacity * code_bytes);
		format.lengths_offset = has_lengths ? end : 0;
		format.links_offset = end + (has_lengths ? format.capacity * (int) sizeof(float4) : 0);
		format.fine_pages = fine_pages_for(format.capacity, format.fine_size);
		end = format.links_offset + format.fine_pages * (int) sizeof(BlockNumber);
		if (end + CODES_OVERREAD <= HBI_BODY_END)
			break;
	}
	return format;
}

/* Pin and share-lock a page of the coded list. */
Buffer
hbi_read_slots(Relation index, const HbiPageFormat *format, BlockNumber block)
{
	Buffer buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_LIST);
	PageTrailer *trailer = page_trailer(BufferGetPage(buffer));

	if (trailer->list != HBI_CODED_LIST || trailer->used > format->capacity)
		report_corruption(index, block, "the page is not one of coded entries");
	return buffer;
}

void
hbi_store_coarse(const HbiPageFormat *format, Page page, int slot, const HbiEntry *entry)
{
	Assert(entry->list == HBI_CODED_LIST && slot >= 0 && slot < format->capacity);
	filter_store(&format->shape, page + format->codes_offset, format->capacity, slot,
				 entry->codes + format->fine_size);
	if (format->lengths_offset != 0)
		hbi_squared_lengths(format, page)[slot] = entry->squared_length;
}

/*
 * Copy the fine entry of a live slot, and return the number of pages read.  The
 * slot's page is locked, which keeps the entry from being rewritten meanwhile.
 */
int
hbi_read_fine(Relation index, const HbiPageFormat *format, Page page, int slot, char *entry)
{
	FinePiece pieces[HBI_FINE_SPAN];
	int count = hbi_fine_pieces(format->fine_size, slot, pieces);

	for (FinePiece *piece = pieces; piece < pieces + count; piece++)
	{
		BlockNumber block = hbi_fine_links(format, page)[piece->page];
		int start = (int) MAXALIGN(SizeOfPageHeaderData) + piece->page_offset;
		Buffer buffer;

		hinted_prefetch(index, block, start, start + piece->size);
		buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_PRIVATE);
		memcpy(entry + piece->entry_offset, BufferGetPage(buffer) + start, piece->size);
		UnlockReleaseBuffer(buffer);
	}
	return count;
}
