/*-------------------------------------------------------------------------
 *
 * bitsignature_ops.c
 *	  The algebra, containment tests and distances of bitsignature.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "base/ball.h"
#include "types/bitsignature/bitsignature.h"
#include "types/bitsignature/mismatch.h"

/* Define bitsignature_<name>, which combines its arguments byte by byte. */
#define DEFINE_BITWISE(name, op) \
	PG_FUNCTION_INFO_V1(bitsignature_##name); \
	Datum bitsignature_##name(PG_FUNCTION_ARGS) \
	{ \
		Signature a = PG_GETARG_SIGNATURE(0); \
		Signature b = PG_GETARG_SIGNATURE(1); \
		Bitsignature *result = bitsignature_new(a.width); \
\
		bitsignature_check_widths(a.width, b.width); \
		for (int i = 0; i < bytes_for_bits(a.width); i++) \
			result->bytes[i] = a.bytes[i] op b.bytes[i]; \
		PG_RETURN_POINTER(result); \
	} \
	extern int no_such_variable

DEFINE_BITWISE(or, |);
DEFINE_BITWISE(and, &);
DEFINE_BITWISE(xor, ^);

PG_FUNCTION_INFO_V1(bitsignature_not);
Datum
bitsignature_not(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	Bitsignature *result = bitsignature_new(signature.width);
	int bytes = bytes_for_bits(signature.width);

	for (int i = 0; i < bytes; i++)
		result->bytes[i] = ~signature.bytes[i];
	result->bytes[bytes - 1] &= ~padding_mask(signature.width);
	PG_RETURN_POINTER(result);
}

static int
weight_of(Signature signature)
{
	return bit_kernels()->count(signature.bytes, bytes_for_bits(signature.width));
}

PG_FUNCTION_INFO_V1(bitsignature_bit_count);
Datum
bitsignature_bit_count(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT64(weight_of(PG_GETARG_SIGNATURE(0)));
}

PG_FUNCTION_INFO_V1(bitsignature_length);
Datum
bitsignature_length(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(PG_GETARG_SIGNATURE(0).width);
}

static inline Mismatch
compare(Signature signature, Signature query)
{
	if (unlikely(signature.width != query.width))
		bitsignature_check_widths(signature.width, query.width);
	return bit_kernels()->mismatch(signature.bytes, query.bytes, bytes_for_bits(query.width));
}

PG_FUNCTION_INFO_V1(bitsignature_contains);
Datum
bitsignature_contains(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(compare(PG_GETARG_SIGNATURE(0), PG_GETARG_SIGNATURE(1)).missing == 0);
}

PG_FUNCTION_INFO_V1(bitsignature_contained);
Datum
bitsignature_contained(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(compare(PG_GETARG_SIGNATURE(0), PG_GETARG_SIGNATURE(1)).extra == 0);
}

PG_FUNCTION_INFO_V1(bitsignature_overlaps);
Datum
bitsignature_overlaps(PG_FUNCTION_ARGS)
{
	Signature query = PG_GETARG_SIGNATURE(1);

	PG_RETURN_BOOL(compare(PG_GETARG_SIGNATURE(0), query).missing < weight_of(query));
}

static inline float8
hamming(Signature a, Signature b)
{
	return mismatch_hamming(compare(a, b));
}

static inline float8
jaccard(Signature a, Signature b)
{
	return mismatch_jaccard(compare(a, b), weight_of(b));
}

/* One division, so that 4 bits of 5 are exactly the float8 0.8.  Two empty signatures give 1. */
PG_FUNCTION_INFO_V1(bitsignature_jaccard_similarity);
Datum
bitsignature_jaccard_similarity(PG_FUNCTION_ARGS)
{
	Signature query = PG_GETARG_SIGNATURE(1);
	Mismatch mismatch = compare(PG_GETARG_SIGNATURE(0), query);
	int weight = weight_of(query);

	if (weight + mismatch.extra == 0)
		PG_RETURN_FLOAT8(1);
	PG_RETURN_FLOAT8((float8) (weight - mismatch.missing) / (weight + mismatch.extra));
}

/* Compare the values that have the query's width with it, and count them. */
static int
compare_many(Signature query, const Datum *values, int count, Mismatch *mismatches)
{
	const uint8 *strings[SIGNATURES_AT_ONCE];
	int compared = 0;

	Assert(count <= SIGNATURES_AT_ONCE);
	for (int i = 0; i < count; i++)
	{
		Signature signature = signature_of((struct varlena *) DatumGetPointer(values[i]));

		if (signature.width == query.width)
			strings[compared++] = signature.bytes;
	}
	bit_kernels()->mismatch_many(strings, compared, query.bytes, bytes_for_bits(query.width),
								 mismatches);
	return compared;
}

/* The planner measures its samples with these two; see Distance.measure_many. */
int
bitsignature_hamming_many(Datum center, const Datum *values, int count, double *distances)
{
	Mismatch mismatches[SIGNATURES_AT_ONCE];

	count = compare_many(DatumGetSignature(center), values, count, mismatches);
	for (int i = 0; i < count; i++)
		distances[i] = mismatch_hamming(mismatches[i]);
	return count;
}

int
bitsignature_jaccard_many(Datum center, const Datum *values, int count, double *distances)
{
	Signature query = DatumGetSignature(center);
	int weight = weight_of(query);
	Mismatch mismatches[SIGNATURES_AT_ONCE];

	count = compare_many(query, values, count, mismatches);
	for (int i = 0; i < count; i++)
		distances[i] = mismatch_jaccard(mismatches[i], weight);
	return count;
}

/* Define bitsignature_<measure>_distance, _within and _within_ball. */
#define DEFINE_MEASURE(measure) \
	PG_FUNCTION_INFO_V1(bitsignature_##measure##_distance); \
	Datum bitsignature_##measure##_distance(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_FLOAT8(measure(PG_GETARG_SIGNATURE(0), PG_GETARG_SIGNATURE(1))); \
	} \
	PG_FUNCTION_INFO_V1(bitsignature_##measure##_within); \
	Datum bitsignature_##measure##_within(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_BOOL(measure(PG_GETARG_SIGNATURE(0), PG_GETARG_SIGNATURE(1)) <= \
					   ball_check_radius(PG_GETARG_FLOAT8(2))); \
	} \
	PG_FUNCTION_INFO_V1(bitsignature_##measure##_within_ball); \
	Datum bitsignature_##measure##_within_ball(PG_FUNCTION_ARGS) \
	{ \
		const Ball *ball = ball_from_arg(fcinfo, 1); \
\
		if (ball == NULL) \
			PG_RETURN_NULL(); \
		PG_RETURN_BOOL(ball_contains( \
			ball, measure(PG_GETARG_SIGNATURE(0), DatumGetSignature(ball->center)))); \
	} \
	extern int no_such_variable

DEFINE_MEASURE(hamming);
DEFINE_MEASURE(jaccard);
