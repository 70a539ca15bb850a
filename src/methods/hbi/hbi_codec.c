/*-------------------------------------------------------------------------
 *
 * hbi_codec.c
 *	  What both formats need to store a model, and to code and store a row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_crc32c.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/lock_asserts.h"

void *
filter_allocate(size_t size)
{
	return palloc0(size);
}

void
filter_free(void *pointer)
{
	pfree(pointer);
}

void
filter_poll(void)
{
	CHECK_FOR_INTERRUPTS();
}

void
hbi_check_dims(Relation index, int expected, const Hbivec *vector)
{
	if (vector->dims != expected)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("index \"%s\" holds vectors of %d dimensions, not %d",
							   RelationGetRelationName(index), expected, vector->dims),
						errhint("Give each number of dimensions a partial index of its own, or "
								"REINDEX if the earlier vectors are gone.")));
}

void
hbi_report_too_long(Relation index, int dims)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("vectors of %d dimensions do not fit the pages of index \"%s\"", dims,
						   RelationGetRelationName(index))));
}

uint32
hbi_checksum(const void *model, Size size)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, model, size);
	FIN_CRC32C(crc);
	return crc;
}

/*
 * Make the first model of an index known, by replacing the method's part of the metapage.
 * The caller read that under the structure lock, and without a model nothing else changes it.
 */
void
hbi_publish_first_model(Relation index, const void *meta, Size size)
{
	Buffer buffer = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *xlog = GenericXLogStart(index);

	Assert(holds_structure_lock(index));
	memcpy(meta_private(GenericXLogRegisterBuffer(xlog, buffer, 0)), meta, size);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
}

/* Make a zeroed entry for a row, with room for codes if the row gets any. */
HbiEntry *
hbi_new_entry(const MetricPoint *point, Size code_size, Size *size)
{
	HbiEntry *entry;

	*size = offsetof(HbiEntry, codes) + (point->class == VECTOR_CODED ? code_size : 0);
	entry = palloc0(*size);
	entry->list = point->class == VECTOR_CODED		 ? HBI_CODED_LIST
				  : point->class == VECTOR_UNDEFINED ? HBI_UNDEFINED_LIST
													 : HBI_EXTREME_LIST;
	entry->squared_length = point->class == VECTOR_CODED ? (float4) point->squared_length : 0;
	return entry;
}

/* Find the pieces of a slot's fine entry, at most HBI_FINE_SPAN, and return their number. */
int
hbi_fine_pieces(int fine_size, int slot, FinePiece *pieces)
{
	int count = 0;

	for (int done = 0; done < fine_size; done += pieces[count++].size)
	{
		int position = slot * fine_size + done;
		int page_offset = position % PAGE_BODY_SIZE;

		Assert(count < HBI_FINE_SPAN);
		pieces[count] = (FinePiece){position / PAGE_BODY_SIZE, page_offset, done,
									Min(fine_size - done, PAGE_BODY_SIZE - page_offset)};
	}
	return count;
}
