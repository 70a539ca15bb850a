/*-------------------------------------------------------------------------
 *
 * method.c
 *	  Turns an IndexMethod into the routine that PostgreSQL calls.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "storage/predicate.h"
#include "utils/memutils.h"

#include "methods/shared/build.h"
#include "methods/shared/lock_asserts.h"
#include "methods/shared/method.h"
#include "methods/shared/scan.h"
#include "methods/shared/slot_list.h"

/* The methods whose handlers have run in this process. */
static List *known_methods = NIL;

/* The method behind a routine, or NULL if it is not one of ours. */
const IndexMethod *
method_of_routine(const IndexAmRoutine *routine)
{
	ListCell *cell;

	foreach(cell, known_methods)
	{
		const IndexMethod *method = lfirst(cell);

		if (method->build == routine->ambuild)
			return method;
	}
	return NULL;
}

const IndexMethod *
method_of_index(Relation index)
{
	return method_of_routine(index->rd_indam);
}

/* The number of entries that each row has, unless its value is NULL. */
int
method_copies(Relation index)
{
	const IndexMethod *method = method_of_index(index);

	return method->copies != NULL ? method->copies(index) : 1;
}

/* Detoast a non-NULL value of the indexed column, which also aligns it. */
Datum
method_detoast(Relation index, Datum value)
{
	if (TupleDescAttr(RelationGetDescr(index), 0)->attlen == -1)
		return PointerGetDatum(PG_DETOAST_DATUM(value));
	return value;
}

static bool
method_insert(Relation index, Datum *values, bool *isnull, ItemPointer tid, Relation heap,
			  IndexUniqueCheck check_unique, bool unchanged, IndexInfo *info)
{
	MemoryContext row_context = info->ii_AmCache;
	MemoryContext caller;

	if (row_context == NULL)
		info->ii_AmCache = row_context =
			AllocSetContextCreate(info->ii_Context, "mmidx insert", ALLOCSET_DEFAULT_SIZES);
	caller = MemoryContextSwitchTo(row_context);

	if (isnull[0])
		tid_list_insert(index, NULLS_LIST, tid);
	else
		method_of_index(index)->insert(index, method_detoast(index, values[0]), tid);
	Assert(holds_no_buffer_lock() && !holds_structure_lock(index));

	/*
	 * Core looked for serializable readers of the index before this call.  One
	 * that has started since then may have missed the entry, so look again.  Any
	 * later reader meets the entry, and finds the conflict in the table.
	 */
	CheckForSerializableConflictIn(index, NULL, InvalidBlockNumber);

	MemoryContextSwitchTo(caller);
	MemoryContextReset(row_context);
	return false;
}

IndexAmRoutine *
method_make_routine(const IndexMethod *method)
{
	IndexAmRoutine *routine = makeNode(IndexAmRoutine);
	MemoryContext caller = MemoryContextSwitchTo(TopMemoryContext);

	known_methods = list_append_unique_ptr(known_methods, unconstify(IndexMethod *, method));
	MemoryContextSwitchTo(caller);

	routine->amsupport = method->support_count;
	routine->amcanorderbyop = method->next_nearest != NULL;
	routine->amoptionalkey = method->next_nearest != NULL;
	routine->amparallelvacuumoptions = VACUUM_OPTION_PARALLEL_BULKDEL;

	routine->ambuild = method->build;
	routine->ambuildempty = build_init_fork;
	routine->ambuildphasename = build_phase_name;
	routine->aminsert = method_insert;
	routine->ambulkdelete = method_bulk_delete;
	routine->amvacuumcleanup = method_vacuum_cleanup;
	routine->amcostestimate = method->estimate_cost;
	routine->amoptions = method->options;
	routine->amvalidate = method_validate;
	routine->ambeginscan = scan_begin;
	routine->amrescan = scan_restart;
	routine->amgettuple = scan_get_tuple;
	routine->amgetbitmap = scan_get_bitmap;
	routine->amendscan = scan_end;
	return routine;
}
