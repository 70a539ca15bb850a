/*-------------------------------------------------------------------------
 *
 * bitsignature_gist.c
 *	  A signature tree: the GiST class of bitsignature.
 *
 * A leaf key is the signature.  An inner key is a cover: which bits are set
 * somewhere below, and then which are clear somewhere below.  Wide signatures are
 * folded into COVER_MAX_BYTES, so that an inner page holds enough keys.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/gist.h"
#include "access/stratnum.h"
#include "utils/float.h"

#include "base/ball.h"
#include "base/signature_tree.h"
#include "types/bitsignature/bitsignature.h"
#include "types/bitsignature/mismatch.h"

#define COVER_MAX_BYTES 128

/* Keys are bytea in the stored form of a bitsignature.  A cover has this flag in its header. */
#define KEY_IS_COVER 0x8000

/* The width of a cover of different widths.  It has no bits, and rules out nothing. */
#define MIXED_WIDTHS 0

typedef struct Cover
{
	int width;
	uint8 bits[2 * COVER_MAX_BYTES];
} Cover;

/* The bytes in each half of a cover. */
static int
half_size(int width)
{
	return Min(bytes_for_bits(width), COVER_MAX_BYTES);
}

static bool
is_cover(const struct varlena *key)
{
	return (bitsignature_header(key) & KEY_IS_COVER) != 0;
}

StaticAssertDecl(KEY_IS_COVER == BITSIGNATURE_BARE, "signature_of() must ignore the flag");

static void
read_cover(Datum datum, Cover *cover)
{
	struct varlena *key = PG_DETOAST_DATUM_PACKED(datum);
	Signature signature = signature_of(key);
	int half = half_size(signature.width);

	cover->width = signature.width;
	if (is_cover(key))
	{
		memcpy(cover->bits, signature.bytes, (Size) 2 * half);
		return;
	}
	memset(cover->bits, 0, (Size) 2 * half);
	for (int start = 0; start < bytes_for_bits(signature.width); start += half)
	{
		int count = Min(half, bytes_for_bits(signature.width) - start);

		for (int i = 0; i < count; i++)
		{
			cover->bits[i] |= signature.bytes[start + i];
			cover->bits[half + i] |= ~signature.bytes[start + i];
		}
	}
}

static Datum
cover_datum(const Cover *cover)
{
	Size bytes = (Size) 2 * half_size(cover->width);
	Bitsignature *key = palloc(offsetof(Bitsignature, bytes) + bytes);

	SET_VARSIZE(key, offsetof(Bitsignature, bytes) + bytes);
	key->header = KEY_IS_COVER | cover->width;
	memcpy(key->bytes, cover->bits, bytes);
	return PointerGetDatum(key);
}

static void
extend_cover(Cover *cover, const Cover *addition)
{
	if (cover->width != addition->width)
		cover->width = MIXED_WIDTHS;
	signature_tree_union(cover->bits, addition->bits, 2 * half_size(cover->width));
}

PG_FUNCTION_INFO_V1(bitsignature_gist_compress);
Datum
bitsignature_gist_compress(PG_FUNCTION_ARGS)
{
	GISTENTRY *entry = (GISTENTRY *) PG_GETARG_POINTER(0);
	GISTENTRY *result;
	Signature signature;

	if (!entry->leafkey)
		PG_RETURN_POINTER(entry);
	signature = DatumGetSignature(entry->key);
	result = palloc(sizeof(GISTENTRY));
	gistentryinit(*result,
				  PointerGetDatum(bitsignature_from_bytes(signature.bytes, signature.width)),
				  entry->rel, entry->page, entry->offset, false);
	PG_RETURN_POINTER(result);
}

/* A leaf key is the value, for index-only scans. */
PG_FUNCTION_INFO_V1(bitsignature_gist_fetch);
Datum
bitsignature_gist_fetch(PG_FUNCTION_ARGS)
{
	PG_RETURN_DATUM(PG_GETARG_DATUM(0));
}

PG_FUNCTION_INFO_V1(bitsignature_gist_union);
Datum
bitsignature_gist_union(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	Cover all;

	read_cover(entries->vector[0].key, &all);
	for (int i = 1; i < entries->n; i++)
	{
		Cover cover;

		read_cover(entries->vector[i].key, &cover);
		extend_cover(&all, &cover);
	}
	PG_RETURN_DATUM(cover_datum(&all));
}

PG_FUNCTION_INFO_V1(bitsignature_gist_penalty);
Datum
bitsignature_gist_penalty(PG_FUNCTION_ARGS)
{
	float *penalty = (float *) PG_GETARG_POINTER(2);
	Cover cover;
	Cover addition;

	read_cover(((GISTENTRY *) PG_GETARG_POINTER(0))->key, &cover);
	read_cover(((GISTENTRY *) PG_GETARG_POINTER(1))->key, &addition);
	if (cover.width == addition.width)
		*penalty = signature_tree_penalty(cover.bits, addition.bits, 2 * half_size(cover.width));
	else
		*penalty = cover.width == MIXED_WIDTHS ? SIGNATURE_MAX_WIDTH : 2 * SIGNATURE_MAX_WIDTH;
	PG_RETURN_POINTER(penalty);
}

static Datum
cover_of_side(const Cover *covers, const OffsetNumber *offsets, int count)
{
	Cover all = covers[offsets[0] - FirstOffsetNumber];

	for (int i = 1; i < count; i++)
		extend_cover(&all, &covers[offsets[i] - FirstOffsetNumber]);
	return cover_datum(&all);
}

PG_FUNCTION_INFO_V1(bitsignature_gist_picksplit);
Datum
bitsignature_gist_picksplit(PG_FUNCTION_ARGS)
{
	GistEntryVector *entries = (GistEntryVector *) PG_GETARG_POINTER(0);
	GIST_SPLITVEC *split = (GIST_SPLITVEC *) PG_GETARG_POINTER(1);
	int count = entries->n - FirstOffsetNumber;
	Cover *covers = palloc0(sizeof(Cover) * count);
	const uint8 **strings = palloc(sizeof(uint8 *) * count);
	Cover halves[2];
	int bytes = 0;

	for (int i = 0; i < count; i++)
	{
		read_cover(entries->vector[FirstOffsetNumber + i].key, &covers[i]);
		strings[i] = covers[i].bits;
		bytes = Max(bytes, 2 * half_size(covers[i].width));
	}
	signature_tree_split(strings, count, bytes, split, halves[0].bits, halves[1].bits);

	/* The covers that the split computed ignore the widths, so they are made again. */
	split->spl_ldatum = cover_of_side(covers, split->spl_left, split->spl_nleft);
	split->spl_rdatum = cover_of_side(covers, split->spl_right, split->spl_nright);
	PG_RETURN_POINTER(split);
}

PG_FUNCTION_INFO_V1(bitsignature_gist_same);
Datum
bitsignature_gist_same(PG_FUNCTION_ARGS)
{
	bool *same = (bool *) PG_GETARG_POINTER(2);
	Cover a;
	Cover b;

	read_cover(PG_GETARG_DATUM(0), &a);
	read_cover(PG_GETARG_DATUM(1), &b);
	*same = a.width == b.width && memcmp(a.bits, b.bits, (Size) 2 * half_size(a.width)) == 0;
	PG_RETURN_POINTER(same);
}

/* How a leaf differs from the query, or the least by which any leaf under a cover does. */
static Mismatch
compare_key(const struct varlena *key, Signature query)
{
	const BitKernels *kernels = bit_kernels();
	Signature signature = signature_of(key);
	int bytes = bytes_for_bits(query.width);
	int half = half_size(signature.width);
	uint8 never_clear[COVER_MAX_BYTES];
	Mismatch bound = {0, 0};

	if (!is_cover(key))
		return kernels->mismatch(signature.bytes, query.bytes, bytes);

	for (int i = 0; i < half; i++)
		never_clear[i] = ~signature.bytes[half + i];
	for (int start = 0; start < bytes; start += half)
	{
		int count = Min(half, bytes - start);

		bound.missing += kernels->mismatch(signature.bytes, query.bytes + start, count).missing;
		bound.extra += kernels->mismatch(never_clear, query.bytes + start, count).extra;
	}
	return bound;
}

static Criterion
make_criterion(FunctionCallInfo fcinfo, Signature query, float8 radius)
{
	return (Criterion){PG_GETARG_UINT16(2),
					   bit_kernels()->count(query.bytes, bytes_for_bits(query.width)), radius};
}

PG_FUNCTION_INFO_V1(bitsignature_gist_consistent);
Datum
bitsignature_gist_consistent(PG_FUNCTION_ARGS)
{
	struct varlena *key = PG_DETOAST_DATUM_PACKED(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	StrategyNumber strategy = PG_GETARG_UINT16(2);
	const Ball plain = {PG_GETARG_DATUM(1)};
	const Ball *ball = &plain;
	Signature query;
	Criterion criterion;

	*(bool *) PG_GETARG_POINTER(4) = false;
	if (strategy == SIGNATURE_HAMMING_BALL || strategy == SIGNATURE_JACCARD_BALL)
		ball = ball_from_arg(fcinfo, 1);
	if (ball == NULL)
		PG_RETURN_BOOL(false);

	query = DatumGetSignature(ball->center);
	if (signature_of(key).width != query.width)
	{
		/* Another width is the operator's error to raise, and only for a visible row. */
		*(bool *) PG_GETARG_POINTER(4) = true;
		PG_RETURN_BOOL(strategy != SIGNATURE_EQUALS || signature_of(key).width == MIXED_WIDTHS);
	}
	criterion = make_criterion(fcinfo, query, ball->radius);
	PG_RETURN_BOOL(criterion_admits(&criterion, compare_key(key, query)));
}

PG_FUNCTION_INFO_V1(bitsignature_gist_distance);
Datum
bitsignature_gist_distance(PG_FUNCTION_ARGS)
{
	struct varlena *key = PG_DETOAST_DATUM_PACKED(((GISTENTRY *) PG_GETARG_POINTER(0))->key);
	Signature query = PG_GETARG_SIGNATURE(1);
	Criterion criterion = make_criterion(fcinfo, query, 0);

	*(bool *) PG_GETARG_POINTER(4) = false;

	/* Rows of another width come first, and fail when the executor computes their distance. */
	if (signature_of(key).width != query.width)
		PG_RETURN_FLOAT8(-get_float8_infinity());
	PG_RETURN_FLOAT8(criterion_distance(&criterion, compare_key(key, query)));
}
