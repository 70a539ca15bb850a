/*-------------------------------------------------------------------------
 *
 * entry_sort.c
 *	  Sorts a build's entries by bucket, within maintenance_work_mem.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "executor/tuptable.h"
#include "utils/tuplesort.h"

#include "methods/shared/entry_sort.h"

/* The longest is a record of hbi, whose fine entry and whose tiers can each fill two pages. */
#define MAX_PAYLOAD_BYTES Max(4 * BLCKSZ, 32768)

struct EntrySort
{
	IndexBuild *build;
	Tuplesortstate *tuples; /* of (key bigint, TID and payload bytea) */
	TupleTableSlot *input;
	TupleTableSlot *output;
	bytea *record;
};

/* "build" is NULL outside a build, where no progress is reported. */
EntrySort *
entry_sort_begin(IndexBuild *build, int memory_kb)
{
	EntrySort *sort = palloc0(sizeof(EntrySort));
	TupleDesc desc = CreateTemplateTupleDesc(2);
	AttrNumber key_column = 1;
	Oid less_than = Int8LessOperator;
	Oid collation = InvalidOid;
	bool nulls_first = false;

	TupleDescInitEntry(desc, 1, "key", INT8OID, -1, 0);
	TupleDescInitEntry(desc, 2, "record", BYTEAOID, -1, 0);

	sort->build = build;
	sort->tuples = tuplesort_begin_heap(desc, 1, &key_column, &less_than, &collation, &nulls_first,
										memory_kb, NULL, TUPLESORT_NONE);
	sort->input = MakeSingleTupleTableSlot(desc, &TTSOpsVirtual);
	sort->output = MakeSingleTupleTableSlot(desc, &TTSOpsMinimalTuple);
	sort->record = palloc(VARHDRSZ + sizeof(ItemPointerData) + MAX_PAYLOAD_BYTES);
	return sort;
}

void
entry_sort_add(EntrySort *sort, int64 key, ItemPointer tid, const void *payload, Size size)
{
	TupleTableSlot *slot = sort->input;

	Assert(size <= MAX_PAYLOAD_BYTES);
	SET_VARSIZE(sort->record, VARHDRSZ + sizeof(ItemPointerData) + size);
	memcpy(VARDATA(sort->record), tid, sizeof(ItemPointerData));
	memcpy(VARDATA(sort->record) + sizeof(ItemPointerData), payload, size);

	ExecClearTuple(slot);
	slot->tts_values[0] = Int64GetDatum(key);
	slot->tts_values[1] = PointerGetDatum(sort->record);
	slot->tts_isnull[0] = slot->tts_isnull[1] = false;
	tuplesort_puttupleslot(sort->tuples, ExecStoreVirtualTuple(slot));
}

void
entry_sort_perform(EntrySort *sort)
{
	if (sort->build != NULL)
		build_set_phase(sort->build, BUILD_PHASE_SORT);
	tuplesort_performsort(sort->tuples);
	if (sort->build != NULL)
		build_set_phase(sort->build, BUILD_PHASE_LOAD);
}

/* Fetch the next entry in order of the keys.  Returns false after the last. */
bool
entry_sort_next(EntrySort *sort, SortedEntry *entry)
{
	TupleTableSlot *slot = sort->output;
	const char *record;

	if (!tuplesort_gettupleslot(sort->tuples, true, false, slot, NULL))
		return false;
	slot_getallattrs(slot);
	record = VARDATA_ANY(DatumGetPointer(slot->tts_values[1]));

	entry->key = DatumGetInt64(slot->tts_values[0]);
	memcpy(&entry->tid, record, sizeof(ItemPointerData));
	entry->payload = record + sizeof(ItemPointerData);
	return true;
}

void
entry_sort_end(EntrySort *sort)
{
	ExecDropSingleTupleTableSlot(sort->input);
	ExecDropSingleTupleTableSlot(sort->output);
	tuplesort_end(sort->tuples);
	pfree(sort->record);
	pfree(sort);
}
