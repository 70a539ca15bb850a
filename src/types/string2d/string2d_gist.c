/*-------------------------------------------------------------------------
 *
 * string2d_gist.c
 *	  A GiST class over signatures of the keys of a string2d.
 *
 * A row is one index entry, where GIN needs one for each key.  The first quarter
 * of a signature is for labels and the rest for relations.  Rows are grouped by
 * the labels alone, as the unions of relations fill up a level above the leaves.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/reloptions.h"

#include "base/signature_tree.h"
#include "types/string2d/string2d.h"

#define DEFAULT_SIGLEN 128
#define MIN_SIGLEN 4
#define MAX_SIGLEN 1024

#define LABEL_BYTES(siglen) ((siglen) / 4)

typedef struct Options
{
	int32 vl_len_;
	int siglen;
} Options;

/* The latest query of a scan key, kept in fn_extra. */
typedef struct QueryCache
{
	String2d *pattern;
	StrategyNumber strategy;
	LayoutProbe probe;
	uint16 bits[LAYOUT_MAX_PROBE_KEYS];
} QueryCache;

static int
signature_length(FunctionCallInfo fcinfo)
{
	return PG_HAS_OPCLASS_OPTIONS() ? ((Options *) PG_GET_OPCLASS_OPTIONS())->siglen
									: DEFAULT_SIGLEN;
}

static bytea *
empty_signature(int siglen)
{
	bytea *signature = palloc0(VARHDRSZ + siglen);

	SET_VARSIZE(signature, VARHDRSZ + siglen);
	return signature;
}

static uint8 *
signature_bits(Datum key)
{
	bytea *signature = DatumGetByteaPP(key);

	return (uint8 *) VARDATA_ANY(signature);
}

static int
bit_of_key(int32 key, int siglen)
{
	int label_bits = LABEL_BYTES(siglen) * BITS_PER_BYTE;
	int hash = key / (LAYOUT_KEY_CLASS + 1);

	if ((key & LAYOUT_KEY_CLASS) == LAYOUT_LABEL_KEY)
		return hash % label_bits;
	return label_bits + hash % (siglen * BITS_PER_BYTE - label_bits);
}

PG_FUNCTION_INFO_V1(string2d_gist_options);
Datum
string2d_gist_options(PG_FUNCTION_ARGS)
{
	local_relopts *options = (local_relopts *) PG_GETARG_POINTER(0);

	init_local_reloptions(options, sizeof(Options));
	add_local_int_reloption(options, "siglen", "signature length in bytes", DEFAULT_SIGLEN,
							MIN_SIGLEN, MAX_SIGLEN, offsetof(Options, siglen));
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(string2d_gist_compress);
Datum
string2d_gist_compress(PG_FUNCTION_ARGS)
{
	GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);
	int siglen = signature_length(fcinfo);
	int32 keys[LAYOUT_MAX_KEYS];
	GISTENTRY *result;
	bytea *signature;
	int count;

	if (!entry->leafkey)
		PG_RETURN_POINTER(entry);

	count = layout_keys(string2d_unpack_briefly(DatumGetString2d(entry->key)),
						LAYOUT_FOR_SIGNATURES, keys);
	signature = empty_signature(siglen);
	for (int i = 0; i < count; i++)
	{
		int bit = bit_of_key(keys[i], siglen);

		((uint8 *) VARDATA(signature))[bit / BITS_PER_BYTE] |= 1 << (bit % BITS_PER_BYTE);
	}
	result = palloc(sizeof(GISTENTRY));
	gistentryinit(*result, PointerGetDatum(signature), entry->rel, entry->page, entry->offset,
				  false);
	PG_RETURN_POINTER(result);
}

static const QueryCache *
prepared_query(FunctionCallInfo fcinfo, const String2d *pattern, StrategyNumber strategy)
{
	QueryCache *cache = fcinfo->flinfo->fn_extra;
	String2d *copy;
	int siglen;

	if (cache == NULL)
		cache = fcinfo->flinfo->fn_extra =
			MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(QueryCache));
	else if (cache->strategy == strategy && string2d_same(cache->pattern, pattern))
		return cache;

	copy = string2d_copy(pattern, fcinfo->flinfo->fn_mcxt);
	if (cache->pattern != NULL)
		pfree(cache->pattern);
	cache->pattern = copy;
	cache->strategy = strategy;

	siglen = signature_length(fcinfo);
	string2d_probe(pattern, strategy, LAYOUT_FOR_SIGNATURES, &cache->probe);
	for (int i = 0; i < cache->probe.nkeys; i++)
		cache->bits[i] = bit_of_key(cache->probe.keys[i], siglen);
	return cache;
}

PG_FUNCTION_INFO_V1(string2d_gist_consistent);
Datum
string2d_gist_consistent(PG_FUNCTION_ARGS)
{
	const uint8 *signature = signature_bits(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	const QueryCache *query = prepared_query(fcinfo, PG_GETARG_STRING2D(1), PG_GETARG_UINT16(2));
	bool *recheck = (bool *) PG_GETARG_POINTER(4);
	char present[LAYOUT_MAX_PROBE_KEYS];

	for (int i = 0; i < query->probe.nkeys; i++)
		present[i] =
			signature[query->bits[i] / BITS_PER_BYTE] >> (query->bits[i] % BITS_PER_BYTE) & 1;
	*recheck = true;
	PG_RETURN_BOOL(layout_probe_admits(&query->probe, present));
}

PG_FUNCTION_INFO_V1(string2d_gist_union);
Datum
string2d_gist_union(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	int siglen = signature_length(fcinfo);
	bytea *cover = empty_signature(siglen);

	for (int i = 0; i < entries->n; i++)
		signature_tree_union((uint8 *) VARDATA(cover), signature_bits(entries->vector[i].key),
							 siglen);
	*(int *) PG_GETARG_POINTER(1) = (int) VARSIZE(cover);
	PG_RETURN_BYTEA_P(cover);
}

PG_FUNCTION_INFO_V1(string2d_gist_penalty);
Datum
string2d_gist_penalty(PG_FUNCTION_ARGS)
{
	GISTENTRY *cover = (GISTENTRY *) PG_GETARG_POINTER(0);
	GISTENTRY *addition = (GISTENTRY *) PG_GETARG_POINTER(1);
	float *penalty = (float *) PG_GETARG_POINTER(2);

	*penalty = signature_tree_penalty(signature_bits(cover->key), signature_bits(addition->key),
									  LABEL_BYTES(signature_length(fcinfo)));
	PG_RETURN_POINTER(penalty);
}

static Datum
cover_of(const uint8 *const *signatures, const OffsetNumber *members, int count, int siglen)
{
	bytea *cover = empty_signature(siglen);

	for (int i = 0; i < count; i++)
		signature_tree_union((uint8 *) VARDATA(cover), signatures[members[i] - FirstOffsetNumber],
							 siglen);
	return PointerGetDatum(cover);
}

PG_FUNCTION_INFO_V1(string2d_gist_picksplit);
Datum
string2d_gist_picksplit(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);
	int siglen = signature_length(fcinfo);
	int count = entries->n - FirstOffsetNumber;
	const uint8 **signatures = palloc(sizeof(uint8 *) * count);

	for (int i = 0; i < count; i++)
		signatures[i] = signature_bits(entries->vector[FirstOffsetNumber + i].key);
	signature_tree_split(signatures, count, LABEL_BYTES(siglen), split, palloc0(siglen),
						 palloc0(siglen));
	split->spl_ldatum = cover_of(signatures, split->spl_left, split->spl_nleft, siglen);
	split->spl_rdatum = cover_of(signatures, split->spl_right, split->spl_nright, siglen);
	PG_RETURN_POINTER(split);
}

PG_FUNCTION_INFO_V1(string2d_gist_same);
Datum
string2d_gist_same(PG_FUNCTION_ARGS)
{
	bool *same = (bool *) PG_GETARG_POINTER(2);

	*same = memcmp(signature_bits(PG_GETARG_DATUM(0)), signature_bits(PG_GETARG_DATUM(1)),
				   signature_length(fcinfo)) == 0;
	PG_RETURN_POINTER(same);
}
