/*-------------------------------------------------------------------------
 *
 * inspect.c
 *	  mmidx_stats() and mmidx_buckets(), and who may call them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "access/htup_details.h"
#include "access/xlog.h"
#include "catalog/index.h"
#include "catalog/pg_authid.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "storage/lmgr.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/tuplestore.h"

#include "methods/shared/inspect.h"
#include "methods/shared/method.h"
#include "methods/shared/page.h"
#include "methods/shared/privilege.h"

static void
check_inspectable(Relation index)
{
	const char *name = RelationGetRelationName(index);

	if (method_of_index(index) == NULL)
		ereport(ERROR, (errcode(ERRCODE_WRONG_OBJECT_TYPE),
						errmsg("index \"%s\" does not use an access method of mmidx", name)));
	if (index->rd_rel->relkind != RELKIND_INDEX)
		ereport(ERROR,
				(errcode(ERRCODE_WRONG_OBJECT_TYPE), errmsg("index \"%s\" is partitioned", name),
				 errhint("Inspect the index of each partition.")));
	if (RELATION_IS_OTHER_TEMP(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access temporary indexes of other sessions")));
	if (!index->rd_index->indisvalid)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("index \"%s\" is not valid", name)));
	if (RecoveryInProgress() && !RelationIsPermanent(index))
		ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
						errmsg("cannot access unlogged index \"%s\" during recovery", name)));
}

/* Open one of our indexes for its table's owner or a monitoring role. */
Relation
inspect_open(Oid index_oid)
{
	Oid table_oid = IndexGetRelation(index_oid, true);
	Relation index;

	if (OidIsValid(table_oid))
	{
		if (!has_privs_of_role(GetUserId(), ROLE_PG_STAT_SCAN_TABLES) &&
			!compat_owns_relation(table_oid, GetUserId()))
			ereport(ERROR,
					(errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
					 errmsg("permission denied to inspect index \"%s\"", get_rel_name(index_oid)),
					 errdetail("Only the table's owner and roles with the privileges of "
							   "\"pg_stat_scan_tables\" may.")));

		/* The table is locked before its index, as everywhere. */
		LockRelationOid(table_oid, AccessShareLock);
	}

	/* This raises the error for anything but an index. */
	index = index_open(index_oid, AccessShareLock);
	if (index->rd_index->indrelid != table_oid)
		ereport(ERROR, (errcode(ERRCODE_UNDEFINED_TABLE),
						errmsg("could not open the table of index \"%s\"",
							   RelationGetRelationName(index))));
	check_inspectable(index);
	UnlockReleaseBuffer(meta_read(index, BUFFER_LOCK_SHARE));
	return index;
}

void
inspect_close(Relation index)
{
	Oid table_oid = index->rd_index->indrelid;

	index_close(index, AccessShareLock);
	UnlockRelationOid(table_oid, AccessShareLock);
}

static void
count_pages(Relation index, IndexStats *stats)
{
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);

	stats->pages = RelationGetNumberOfBlocks(index);
	for (BlockNumber block = 0; block < stats->pages; block++)
	{
		Buffer buffer;
		Page page;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_SHARE, strategy);
		page = BufferGetPage(buffer);
		if (page_holds_entries(page) && !page_is(page, PAGE_CELL))
			stats->entries += page_trailer(page)->live;
		if (page_is(page, PAGE_LIST) && page_trailer(page)->list == NULLS_LIST)
			stats->null_entries += page_trailer(page)->live;
		stats->free_pages += PageIsNew(page) || page_is(page, PAGE_FREE);
		stats->buckets += page_is(page, PAGE_BUCKET);
		stats->overflow_pages += page_is(page, PAGE_OVERFLOW);
		UnlockReleaseBuffer(buffer);
	}
	FreeAccessStrategy(strategy);
}

static Datum
form_stats_row(FunctionCallInfo fcinfo, const IndexStats *stats)
{
	Datum values[] = {
		Int64GetDatum(stats->entries),
		Int64GetDatum(stats->pages),
		Float8GetDatum(stats->load),
		Int64GetDatum(stats->overflow_pages),
		Int32GetDatum(stats->depth),
		Int64GetDatum(stats->buckets),
		Int64GetDatum(stats->free_pages),
		CStringGetTextDatum(stats->description),
		stats->advice != NULL ? CStringGetTextDatum(stats->advice) : (Datum) 0,
	};
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	nulls[lengthof(values) - 1] = stats->advice == NULL;
	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(heap_form_tuple(desc, values, nulls));
}

PG_FUNCTION_INFO_V1(mmidx_stats);
Datum
mmidx_stats(PG_FUNCTION_ARGS)
{
	Relation index = inspect_open(PG_GETARG_OID(0));
	IndexStats stats = {.may_see_values = may_see_indexed_values(RelationGetRelid(index))};

	structure_lock_patiently(index);
	count_pages(index, &stats);
	method_of_index(index)->describe(index, &stats);
	structure_unlock(index);
	inspect_close(index);

	if (stats.advice == NULL && stats.free_pages > stats.pages / 2)
		stats.advice = "Most pages are free; REINDEX would return them to the operating system.";
	PG_RETURN_DATUM(form_stats_row(fcinfo, &stats));
}

static void
report_bucket(void *arg, int64 address, const char *key, int64 entries)
{
	ReturnSetInfo *result = arg;
	text *key_text = cstring_to_text(key != NULL ? key : "");
	Datum values[] = {Int64GetDatum(address), PointerGetDatum(key_text), Int64GetDatum(entries)};
	bool nulls[] = {false, key == NULL, false};

	tuplestore_putvalues(result->setResult, result->setDesc, values, nulls);
	pfree(key_text);
}

PG_FUNCTION_INFO_V1(mmidx_buckets);
Datum
mmidx_buckets(PG_FUNCTION_ARGS)
{
	Relation index = inspect_open(PG_GETARG_OID(0));

	/* A bucket's key is part of its rows' values, and can be all of them. */
	if (!may_see_indexed_values(RelationGetRelid(index)))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied to list the buckets of index \"%s\"",
							   RelationGetRelationName(index)),
						errdetail("Buckets show indexed values, so this takes the SELECT privilege "
								  "on them and no row-level security.")));

	InitMaterializedSRF(fcinfo, 0);
	structure_lock_patiently(index);
	method_of_index(index)->list_buckets(index, report_bucket, fcinfo->resultinfo);
	structure_unlock(index);
	inspect_close(index);
	PG_RETURN_VOID();
}
