/*-------------------------------------------------------------------------
 *
 * sample.c
 *	  The samples that this backend has decoded.
 *
 * An entry lasts as long as the catalog cache holds its row of pg_statistic.
 * Invalidations only release memory: each use checks the stamp anyway.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_statistic.h"
#include "common/hashfn.h"
#include "fmgr.h"
#include "utils/datum.h"
#include "utils/hsearch.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "base/compat.h"
#include "planning/estimates/sample.h"

#define DEFAULT_TARGET 100.0
#define MAX_PAIRINGS 16

typedef struct CacheEntry
{
	uint32 key;
	ColumnSample *sample;
} CacheEntry;

typedef struct KnownNumbers
{
	Oid table;
	AttrNumber column;
	uint64 version;
	float4 numbers[SAMPLE_NUMBERS];
} KnownNumbers;

static HTAB *cache;

/* The parent of samples that have left the cache, but that an estimator may still be reading. */
static MemoryContext retired;

static void
retire(CacheEntry *entry)
{
	MemoryContextSetParent(entry->sample->context, retired);
	hash_search(cache, &entry->key, HASH_REMOVE, NULL);
}

static void
invalidate(Datum arg, int cache_id, uint32 hash)
{
	HASH_SEQ_STATUS scan;
	CacheEntry *entry;

	if (cache_id == STATRELATTINH && hash != 0)
	{
		entry = hash_search(cache, &hash, HASH_FIND, NULL);
		if (entry != NULL)
			retire(entry);
		return;
	}
	hash_seq_init(&scan, cache);
	while ((entry = hash_seq_search(&scan)) != NULL)
		retire(entry);
}

static void
create_cache(void)
{
	HASHCTL control = {.keysize = sizeof(uint32), .entrysize = sizeof(CacheEntry)};

	retired = AllocSetContextCreate(CacheMemoryContext, "mmidx old samples", ALLOCSET_SMALL_SIZES);
	cache = hash_create("mmidx samples", 16, &control, HASH_ELEM | HASH_BLOBS);
	CacheRegisterSyscacheCallback(STATRELATTINH, invalidate, 0);
	CacheRegisterSyscacheCallback(STATEXTDATASTXOID, invalidate, 0);
}

/* A number for one version of a row of pg_statistic.  Each ANALYZE writes a new version. */
uint64
sample_row_version(HeapTuple statistics)
{
	return (uint64) HeapTupleHeaderGetRawXmin(statistics->t_data) << 32 ^
		   (uint64) ItemPointerGetBlockNumberNoCheck(&statistics->t_self) << 16 ^
		   ItemPointerGetOffsetNumberNoCheck(&statistics->t_self);
}

/*
 * Returns false if this row of pg_statistic has no sample.  The numbers are stored compressed,
 * and a plan asks for them several times, so the last that were read are kept.
 */
bool
sample_read_numbers(HeapTuple statistics, float4 numbers[SAMPLE_NUMBERS])
{
	static KnownNumbers last;
	Form_pg_statistic row = (Form_pg_statistic) GETSTRUCT(statistics);
	AttStatsSlot slot;

	/* The statistics of an expression in CREATE STATISTICS have neither a table nor a version. */
	if (OidIsValid(row->starelid) && last.table == row->starelid && last.column == row->staattnum &&
		last.version == sample_row_version(statistics))
	{
		memcpy(numbers, last.numbers, sizeof(last.numbers));
		return true;
	}

	if (!get_attstatsslot(&slot, statistics, STATISTIC_KIND_MMIDX_SAMPLE, InvalidOid,
						  ATTSTATSSLOT_NUMBERS))
		return false;
	if (slot.nnumbers != SAMPLE_NUMBERS)
		elog(ERROR, "mmidx statistics have %d numbers instead of %d", slot.nnumbers,
			 SAMPLE_NUMBERS);
	last = (KnownNumbers){row->starelid, row->staattnum, sample_row_version(statistics)};
	memcpy(last.numbers, slot.numbers, sizeof(last.numbers));
	memcpy(numbers, slot.numbers, sizeof(last.numbers));
	free_attstatsslot(&slot);
	return true;
}

/* The result's context is a child of the current one, so that an error frees it. */
static ColumnSample *
decode(HeapTuple statistics, uint64 stamp)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx sample", ALLOCSET_SMALL_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	ColumnSample *sample = palloc0(sizeof(ColumnSample));
	AttStatsSlot slot;
	StoredSample *stored;
	char *next;

	get_attstatsslot(&slot, statistics, STATISTIC_KIND_MMIDX_SAMPLE, InvalidOid,
					 ATTSTATSSLOT_VALUES);

	/* An array's first element is fully aligned, so the values are used where they lie. */
	stored = (StoredSample *) DatumGetPointer(slot.values[0]);
	sample->context = context;
	sample->stamp = stamp;
	sample->population = stored->population;
	sample->effort = stored->target / DEFAULT_TARGET;
	sample->typlen = stored->typlen;
	sample->count = stored->count;
	sample->values = palloc(sizeof(Datum) * stored->count);
	next = stored->values;
	for (int i = 0; i < stored->count; i++)
	{
		sample->values[i] = PointerGetDatum(next);
		next += MAXALIGN(stored->typlen > 0 ? (Size) stored->typlen : VARSIZE(next));
	}
	MemoryContextSwitchTo(caller);
	return sample;
}

static uint32
cache_key(HeapTuple statistics, uint64 stamp)
{
	Form_pg_statistic row = (Form_pg_statistic) GETSTRUCT(statistics);

	/* The statistics of an expression in CREATE STATISTICS name no table. */
	if (!OidIsValid(row->starelid))
		return (uint32) stamp;
	return GetSysCacheHashValue3(STATRELATTINH, ObjectIdGetDatum(row->starelid),
								 Int16GetDatum(row->staattnum), BoolGetDatum(row->stainherit));
}

/* The cached sample for a row of pg_statistic, if it has this stamp. */
ColumnSample *
sample_find(HeapTuple statistics, uint64 stamp)
{
	uint32 key = cache_key(statistics, stamp);
	CacheEntry *entry = cache != NULL ? hash_search(cache, &key, HASH_FIND, NULL) : NULL;

	return entry != NULL && entry->sample->stamp == stamp ? entry->sample : NULL;
}

/* Cache a sample in place of any older one.  It lasts until sample_free_retired(). */
ColumnSample *
sample_keep(HeapTuple statistics, ColumnSample *sample)
{
	uint32 key = cache_key(statistics, sample->stamp);
	CacheEntry *entry;

	if (cache == NULL)
		create_cache();
	entry = hash_search(cache, &key, HASH_FIND, NULL);
	if (entry != NULL)
		retire(entry);
	((CacheEntry *) hash_search(cache, &key, HASH_ENTER, NULL))->sample = sample;
	MemoryContextSetParent(sample->context, CacheMemoryContext);
	return sample;
}

/* The sample in a row of pg_statistic, or NULL. */
ColumnSample *
sample_get(HeapTuple statistics)
{
	float4 numbers[SAMPLE_NUMBERS];
	uint64 stamp;
	ColumnSample *sample;

	if (!sample_read_numbers(statistics, numbers))
		return NULL;
	stamp = (uint64) numbers[SAMPLE_STAMP_HIGH] << SAMPLE_STAMP_BITS |
			(uint64) numbers[SAMPLE_STAMP_LOW];
	sample = sample_find(statistics, stamp);
	return sample != NULL ? sample : sample_keep(statistics, decode(statistics, stamp));
}

/* Call this only while no sample is in use. */
void
sample_free_retired(void)
{
	if (retired != NULL)
		MemoryContextDeleteChildren(retired);
}

/* Hash a detoasted value of the sample's type. */
uint64
sample_hash_value(const ColumnSample *sample, Datum value, uint64 seed)
{
	return hash_bytes_extended((unsigned char *) DatumGetPointer(value),
							   (int) datumGetSize(value, false, sample->typlen), seed);
}

/* Fill in memo->share, if its question was asked lately. */
bool
sample_recall(const ColumnSample *sample, Memo *memo)
{
	for (int i = 0; i < SAMPLE_MEMOS; i++)
	{
		const Memo *known = &sample->memos[i];

		if (known->predicate == memo->predicate && known->question == memo->question)
		{
			memo->share = known->share;
			return true;
		}
	}
	return false;
}

void
sample_remember(ColumnSample *sample, const Memo *memo)
{
	sample->memos[sample->next_memo] = *memo;
	sample->next_memo = (sample->next_memo + 1) % SAMPLE_MEMOS;
}

Pairing *
sample_find_pairing(const ColumnSample *sample, const void *predicate, const ColumnSample *other)
{
	ListCell *cell;

	foreach(cell, sample->pairings)
	{
		Pairing *pairing = lfirst(cell);

		if (pairing->predicate == predicate && pairing->other_stamp == other->stamp)
			return pairing;
	}
	return NULL;
}

/* The caller fills in the result before anything can fail. */
Pairing *
sample_add_pairing(ColumnSample *sample, const void *predicate, const ColumnSample *other)
{
	MemoryContext caller = MemoryContextSwitchTo(sample->context);
	Pairing *pairing = palloc(sizeof(Pairing));

	if (list_length(sample->pairings) == MAX_PAIRINGS)
	{
		pfree(linitial(sample->pairings));
		sample->pairings = list_delete_first(sample->pairings);
	}
	pairing->predicate = predicate;
	pairing->other_stamp = other->stamp;
	sample->pairings = lappend(sample->pairings, pairing);
	MemoryContextSwitchTo(caller);
	return pairing;
}
