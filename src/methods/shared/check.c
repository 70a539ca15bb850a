/*-------------------------------------------------------------------------
 *
 * check.c
 *	  mmidx_check(): the invariants of the shared page formats.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "access/xlog.h"
#include "access/xlogrecovery.h"
#include "catalog/index.h"
#include "catalog/pg_language.h"
#include "catalog/pg_operator.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "common/pg_prng.h"
#include "lib/bloomfilter.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"
#include "utils/syscache.h"
#include "utils/tuplesort.h"

#include "methods/shared/chain.h"
#include "methods/shared/inspect.h"
#include "methods/shared/method.h"
#include "methods/shared/slot_list.h"

/* An entry in a list or a cell stands for all copies of its row. */
#define ALL_COPIES (-1)

typedef struct Checker
{
	Relation index;
	int copies;			  /* see IndexMethod.copies */
	int copy;			  /* the one that the page being checked holds, or ALL_COPIES */
	Tuplesortstate *tids; /* the entry_key() of every entry, sorted to find repeats */
	bloom_filter *present;
} Checker;

static int64
entry_key(const Checker *checker, ItemPointer tid, int copy)
{
	return itemptr_encode(tid) * checker->copies + copy;
}

static void
note_entry(Checker *checker, ItemPointer tid)
{
	for (int copy = 0; copy < checker->copies; copy++)
	{
		int64 key = entry_key(checker, tid, copy);

		if (checker->copy != ALL_COPIES && checker->copy != copy)
			continue;
		tuplesort_putdatum(checker->tids, Int64GetDatum(key), false);
		if (checker->present != NULL)
			bloom_add_element(checker->present, (unsigned char *) &key, sizeof(key));
	}
}

/* Check a locked page's count of entries, and remember their TIDs. */
static bool
check_entries(void *arg, Page page, BlockNumber block)
{
	Checker *checker = arg;
	int live = 0;

	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		if (!page_slot_is_live(page, slot))
			continue;
		live++;
		note_entry(checker, &page_tids(page)[slot]);
	}
	if (live != page_trailer(page)->live)
		report_corruption(checker->index, block, "the page counts %d entries but holds %d",
						  page_trailer(page)->live, live);
	return true;
}

/* Inserts relink the pages with room meanwhile, but always among the list's own pages. */
static void
check_vacant_link(Relation index, int list, BlockNumber from, BlockNumber link)
{
	Buffer buffer;

	if (link == MMIDX_META_BLOCK)
		return;
	buffer = page_read(index, link, BUFFER_LOCK_SHARE, PAGE_ANY);
	if (link == from || !page_is(BufferGetPage(buffer), PAGE_LIST) ||
		page_trailer(BufferGetPage(buffer))->list != list)
		report_corruption(index, from, "the link to a page with room is wrong");
	UnlockReleaseBuffer(buffer);
}

static void
check_list(Checker *checker, int list)
{
	ListRoot root = list_root(checker->index, list);
	BlockNumber block = root.first;
	BlockNumber last = MMIDX_META_BLOCK;
	uint32 pages;

	check_vacant_link(checker->index, list, MMIDX_META_BLOCK, root.vacant);
	for (pages = 0; block != InvalidBlockNumber && pages < root.pages; pages++)
	{
		Buffer buffer;
		PageTrailer trailer;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read(checker->index, block, BUFFER_LOCK_SHARE, PAGE_LIST);
		trailer = *page_trailer(BufferGetPage(buffer));
		if (trailer.list != list)
			report_corruption(checker->index, block, "the page belongs to another list");
		check_entries(checker, BufferGetPage(buffer), block);
		UnlockReleaseBuffer(buffer);

		if (trailer.link != InvalidBlockNumber)
			check_vacant_link(checker->index, list, block, trailer.link);
		else if (trailer.live < trailer.used)
			report_corruption(checker->index, block, "the page's room is not on offer to inserts");
		last = block;
		block = trailer.next;
	}
	if (pages != root.pages || block != InvalidBlockNumber)
		report_corruption(checker->index, last, "list %d does not end after its %u pages", list,
						  root.pages);
}

/* Read every page, which checks its format, and walk every bucket. */
static void
check_pages(Checker *checker)
{
	Relation index = checker->index;
	const IndexMethod *method = method_of_index(index);
	BlockNumber blocks = RelationGetNumberOfBlocks(index);
	const EntryFormat *format = method->bucket_format != NULL ? method->bucket_format(index) : NULL;
	BufferAccessStrategy strategy = GetAccessStrategy(BAS_BULKREAD);

	for (BlockNumber block = 0; block < blocks; block++)
	{
		Buffer buffer;

		CHECK_FOR_INTERRUPTS();
		buffer = page_read_in_bulk(index, block, BUFFER_LOCK_SHARE, strategy);
		if (format != NULL && page_is(BufferGetPage(buffer), PAGE_BUCKET))
		{
			checker->copy = checker->copies > 1 ? method->copy_in_bucket(BufferGetPage(buffer)) : 0;
			chain_walk(index, format, buffer, check_entries, checker);
		}
		UnlockReleaseBuffer(buffer);
	}
	checker->copy = ALL_COPIES;
	FreeAccessStrategy(strategy);
}

static void
check_no_repeats(Checker *checker)
{
	int64 previous = -1;
	Datum value;
	bool isnull;

	tuplesort_performsort(checker->tids);
	while (compat_tuplesort_getdatum(checker->tids, &value, &isnull))
	{
		ItemPointerData tid;

		CHECK_FOR_INTERRUPTS();
		itemptr_decode(&tid, DatumGetInt64(value) / checker->copies);
		if (DatumGetInt64(value) == previous)
			ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
							errmsg("index \"%s\" is corrupted: table row (%u,%u) has two entries",
								   RelationGetRelationName(checker->index),
								   ItemPointerGetBlockNumberNoCheck(&tid),
								   ItemPointerGetOffsetNumber(&tid)),
							errhint("Please REINDEX it.")));
		previous = DatumGetInt64(value);
	}
}

static void
check_row_present(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive,
				  void *arg)
{
	Checker *checker = arg;

	for (int copy = 0; copy < checker->copies; copy++)
	{
		int64 key = entry_key(checker, tid, copy);

		if (bloom_lacks_element(checker->present, (unsigned char *) &key, sizeof(key)))
			ereport(ERROR, (errcode(ERRCODE_INDEX_CORRUPTED),
							errmsg("index \"%s\" is corrupted: table row (%u,%u) has no entry",
								   RelationGetRelationName(index), ItemPointerGetBlockNumber(tid),
								   ItemPointerGetOffsetNumber(tid)),
							checker->copies > 1
								? errdetail("Copy %d of %d is missing.", copy + 1, checker->copies)
								: 0,
							errhint("Please REINDEX it.")));
	}
}

/*
 * The predicate of a partial index as it was declared, or NULL.  The relcache's
 * copy will not do: it has SQL functions inlined, under the search path of
 * whichever query first needed it.
 */
static Expr *
declared_predicate(Relation index)
{
	bool isnull;
	Datum stored =
		SysCacheGetAttr(INDEXRELID, index->rd_indextuple, Anum_pg_index_indpred, &isnull);

	return isnull ? NULL : stringToNode(TextDatumGetCString(stored));
}

static bool
is_interpreted(Oid function, void *context)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	Oid language;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	language = ((Form_pg_proc) GETSTRUCT(tuple))->prolang;
	ReleaseSysCache(tuple);
	return language != INTERNALlanguageId && language != ClanguageId;
}

/* Whether an expression can run anything but C.  A domain's constraints can. */
static bool
runs_interpreted_code(Node *node, void *context)
{
	if (node == NULL)
		return false;
	return IsA(node, CoerceToDomain) || check_functions_in_node(node, is_interpreted, context) ||
		   expression_tree_walker(node, runs_interpreted_code, context);
}

/*
 * The predicate runs as the table's owner, but in the caller's session.  There a
 * name in a function's body may lead to the caller's own code: a temporary type
 * is found under any search path, and PL/pgSQL keeps what it compiled earlier.
 * So only a role that could act as the owner anyway may run such a predicate.
 */
static void
check_may_run_predicate(Relation index)
{
	if (runs_interpreted_code((Node *) declared_predicate(index), NULL) &&
		!compat_owns_relation(index->rd_index->indrelid, GetUserId()))
		ereport(ERROR, (errcode(ERRCODE_INSUFFICIENT_PRIVILEGE),
						errmsg("permission denied to check index \"%s\" against its table",
							   RelationGetRelationName(index)),
						errdetail("Only the table's owner may, because the index's predicate uses "
								  "a domain or a function that is not written in C."),
						errhint("Check the index without heapallindexed.")));
}

/*
 * Every row that the snapshot sees must have an entry.  Only TIDs are compared,
 * so the table scan is told of no columns, and evaluates no index expression.
 */
static void
check_table(Checker *checker, Snapshot snapshot)
{
	Relation heap = table_open(checker->index->rd_index->indrelid, NoLock);
	IndexInfo *info = makeNode(IndexInfo);
	Oid user;
	int security_context;
	int nest_level;

	GetUserIdAndSecContext(&user, &security_context);
	SetUserIdAndSecContext(heap->rd_rel->relowner,
						   security_context | SECURITY_RESTRICTED_OPERATION);
	nest_level = NewGUCNestLevel();
	compat_restrict_search_path();

	info->ii_Predicate = make_ands_implicit(declared_predicate(checker->index));
	info->ii_Context = CurrentMemoryContext;

	/* A concurrent build's scan trusts its snapshot, as this one must. */
	info->ii_Concurrent = true;
	table_index_build_scan(heap, checker->index, info, true, false, check_row_present, checker,
						   table_beginscan_strat(heap, snapshot, 0, NULL, true, true));

	AtEOXact_GUC(false, nest_level);
	SetUserIdAndSecContext(user, security_context);
	table_close(heap, NoLock);
}

/* Take a snapshot before reading the index, which must then hold every row that it sees. */
static Snapshot
take_snapshot(Relation index)
{
	Snapshot snapshot = RegisterSnapshot(GetTransactionSnapshot());

	if (IsolationUsesXactSnapshot() && index->rd_index->indcheckxmin &&
		!TransactionIdPrecedes(HeapTupleHeaderGetXmin(index->rd_indextuple->t_data),
							   snapshot->xmin))
		ereport(ERROR, (errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
						errmsg("index \"%s\" is newer than the transaction's snapshot",
							   RelationGetRelationName(index))));
	return snapshot;
}

static void
check_index(Relation index, bool heap_all_indexed)
{
	Snapshot snapshot = heap_all_indexed ? take_snapshot(index) : NULL;
	Checker checker = {.index = index, .copies = method_copies(index)};

	checker.tids = tuplesort_begin_datum(INT8OID, Int8LessOperator, InvalidOid, false,
										 Min(maintenance_work_mem / 2, CHECK_MAX_SORT_KB), NULL,
										 TUPLESORT_NONE);
	if (heap_all_indexed)
		checker.present = bloom_create(
			(int64) RelationGetNumberOfBlocks(index) * TID_LIST_CAPACITY * checker.copies,
			maintenance_work_mem / 2, pg_prng_uint64(&pg_global_prng_state));

	structure_lock_patiently(index);
	check_pages(&checker);
	for (int list = 0; list < META_LISTS; list++)
		check_list(&checker, list);
	if (method_of_index(index)->walk_cells != NULL)
		method_of_index(index)->walk_cells(index, check_entries, &checker);
	method_of_index(index)->check(index);
	structure_unlock(index);

	check_no_repeats(&checker);
	tuplesort_end(checker.tids);
	if (heap_all_indexed)
	{
		check_table(&checker, snapshot);
		UnregisterSnapshot(snapshot);
		bloom_free(checker.present);
	}
}

/*
 * Replay takes no structure lock, so an entry that it moves may be met twice or
 * not at all.  A finding counts only if no record was replayed during the check.
 */
static void
check_index_on_standby(Relation index, bool heap_all_indexed)
{
	MemoryContext context = CurrentMemoryContext;
	XLogRecPtr replayed = GetXLogReplayRecPtr(NULL);

	PG_TRY();
	{
		check_index(index, heap_all_indexed);
	}
	PG_CATCH();
	{
		ErrorData *finding;

		if (geterrcode() != ERRCODE_INDEX_CORRUPTED || GetCurrentReplayRecPtr(NULL) == replayed)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		finding = CopyErrorData();
		FlushErrorState();
		ereport(ERROR,
				(errcode(ERRCODE_T_R_SERIALIZATION_FAILURE),
				 errmsg("could not check index \"%s\" while WAL was being replayed",
						RelationGetRelationName(index)),
				 errdetail("Replay may have caused this finding: %s.", finding->message),
				 errhint("Call pg_wal_replay_pause() first, or check the index on the primary.")));
	}
	PG_END_TRY();
}

PG_FUNCTION_INFO_V1(mmidx_check);
Datum
mmidx_check(PG_FUNCTION_ARGS)
{
	Relation index = inspect_open(PG_GETARG_OID(0));

	if (PG_GETARG_BOOL(1))
		check_may_run_predicate(index);
	if (RecoveryInProgress())
		check_index_on_standby(index, PG_GETARG_BOOL(1));
	else
		check_index(index, PG_GETARG_BOOL(1));
	inspect_close(index);
	PG_RETURN_VOID();
}
