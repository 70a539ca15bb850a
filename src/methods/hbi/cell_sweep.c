/*-------------------------------------------------------------------------
 *
 * cell_sweep.c
 *	  Freeing the pages that the metapage no longer leads to.
 *
 * Those are the pages that a rewrite has retired, and those that an interrupted one staged.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"

#include "methods/hbi/cell.h"

/* A bit for each block that the metapage leads to. */
typedef struct Reached
{
	BlockNumber blocks;
	bits8 *bits;
} Reached;

static void
reach(Reached *reached, BlockNumber block)
{
	if (block < reached->blocks)
		reached->bits[block / BITS_PER_BYTE] |= 1 << (block % BITS_PER_BYTE);
}

static void
reach_model(Relation index, ModelRef model, Reached *reached)
{
	BlockNumber block = model.first.block;

	for (Size start = 0; start < model.size; start += PAGE_BODY_SIZE)
	{
		Buffer buffer = page_read(index, block, BUFFER_LOCK_SHARE, PAGE_BLOB);

		reach(reached, block);
		block = page_trailer(BufferGetPage(buffer))->next;
		UnlockReleaseBuffer(buffer);
	}
}

/* Read the metapage, and mark every page that it leads to, but for the slot lists. */
static void
reach_all(Relation index, CellMeta *meta, Reached *reached)
{
	const CellCodec *codec = cell_read_codec(index, meta);
	const CellInfo *cells = cell_list_all(index, meta);
	ListCell *block;

	reach_model(index, meta->model, reached);
	reach_model(index, meta->old_model, reached);
	foreach(block, cell_directory_blocks(index, meta))
		reach(reached, lfirst_oid(block));

	for (int64 i = 0; i < cell_count(meta); i++)
	{
		const CellLayout *layout =
			&codec->codings[cell_coding_of(index, meta, cells[i].head)].layout;
		PGAlignedBlock head;

		compat_vacuum_delay_point();
		cell_copy_head(index, meta, layout, cells[i].head, head.data);
		reach(reached, cells[i].head.block);
		for (int link = 0; link < layout->link_count; link++)
			reach(reached, cell_links(layout, head.data)[link]);
	}
}

/* Pages of the current era belong to inserts, which may have linked them since the marking. */
static bool
may_be_garbage(Page page, const CellMeta *meta)
{
	return (page_is(page, PAGE_CELL) || page_is(page, PAGE_PRIVATE) || page_is(page, PAGE_BLOB) ||
			page_is(page, PAGE_DIRECTORY)) &&
		   page_trailer(page)->link != meta->era;
}

/* The caller holds the structure lock, and frees what this allocates.  "strategy" may be NULL. */
void
cell_sweep(Relation index, BufferAccessStrategy strategy)
{
	Reached reached = {RelationGetNumberOfBlocks(index)};
	CellMeta meta;

	reached.bits = palloc0(reached.blocks / BITS_PER_BYTE + 1);
	reach_all(index, &meta, &reached);
	for (BlockNumber block = MMIDX_META_BLOCK + 1; block < reached.blocks; block++)
	{
		Buffer buffer;

		if (reached.bits[block / BITS_PER_BYTE] & (1 << (block % BITS_PER_BYTE)))
			continue;
		compat_vacuum_delay_point();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_EXCLUSIVE, strategy);
		if (may_be_garbage(BufferGetPage(buffer), &meta))
			page_free(index, buffer);
		else
			UnlockReleaseBuffer(buffer);
	}
}
