/*-------------------------------------------------------------------------
 *
 * flat_insert.c
 *	  Adding a row to a flat index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/slot_list.h"

/* Give an index that was built without rows its model, unless another insert is first. */
static void
train_on_first_row(Relation index, const Hbivec *vector)
{
	HbiMeta meta;

	/* Waiting in the lock's queue would get an autovacuum that holds it cancelled. */
	structure_lock_patiently(index);
	meta_copy(index, &meta, sizeof(meta));
	if (meta.model_size == 0)
	{
		FilterModel *model = flat_train_on_row(index, &meta, vector);

		/* Refuse a row that does not fit before the index is committed to its dimensions. */
		flat_make_codec(index, model, CurrentMemoryContext);
		flat_write_model(index, NULL, model, &meta);
		hbi_publish_first_model(index, &meta, sizeof(meta));
	}
	structure_unlock(index);
}

/* One WAL record covers the slot and its fine pages, which are allocated on first use. */
static void
insert_coded(Relation index, HbiPageFormat format, const HbiEntry *entry, ItemPointer tid)
{
	int slot;
	Buffer buffer = list_find_room(index, HBI_CODED_LIST, format.capacity, &slot);
	GenericXLogState *xlog = GenericXLogStart(index);
	Page page = GenericXLogRegisterBuffer(xlog, buffer, 0);
	FinePiece pieces[HBI_FINE_SPAN];
	Buffer fine[HBI_FINE_SPAN];
	int count = hbi_fine_pieces(format.fine_size, slot, pieces);

	/* An entry is never overwritten while it is live. */
	Assert(!page_slot_is_live(page, slot));
	for (int i = 0; i < count; i++)
	{
		BlockNumber *link = &hbi_fine_links(&format, page)[pieces[i].page];
		Page fine_page;

		if (*link == MMIDX_META_BLOCK)
		{
			/* A slot that is reused has its fine pages already. */
			Assert(slot == page_trailer(page)->used);
			fine[i] = page_allocate(index);
			fine_page = page_register_new(xlog, fine[i], PAGE_PRIVATE);
			*link = BufferGetBlockNumber(fine[i]);
		}
		else
		{
			fine[i] = page_read(index, *link, BUFFER_LOCK_EXCLUSIVE, PAGE_PRIVATE);
			fine_page = GenericXLogRegisterBuffer(xlog, fine[i], 0);
		}
		memcpy(PageGetContents(fine_page) + pieces[i].page_offset,
			   entry->codes + pieces[i].entry_offset, pieces[i].size);
	}
	hbi_store_coarse(&format, page, slot, entry);
	list_occupy(page, slot, tid);
	GenericXLogFinish(xlog);

	for (int i = 0; i < count; i++)
		UnlockReleaseBuffer(fine[i]);
	UnlockReleaseBuffer(buffer);
}

void
flat_insert(Relation index, Datum value, ItemPointer tid)
{
	const Hbivec *vector = hbi_vector(index, value);
	const HbiCodec *codec;
	HbiEntry *entry;
	Size size;

	while ((codec = hbi_codec(index)) == NULL)
		train_on_first_row(index, vector);

	entry = flat_encode(index, codec, value, vector, &size);
	if (entry->list == HBI_CODED_LIST)
		insert_coded(index, codec->format, entry, tid);
	else
		tid_list_insert(index, entry->list, tid);
}
