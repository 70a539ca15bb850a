/*-------------------------------------------------------------------------
 *
 * bitsignature_similarity.c
 *	  Jaccard similarity, which chemists call Tanimoto.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "base/simd/bits.h"
#include "types/bitsignature/bitsignature.h"

/* One division, so that 4 bits of 5 are exactly the float8 0.8.  Two empty signatures give 1. */
PG_FUNCTION_INFO_V1(bitsignature_jaccard_similarity);
Datum
bitsignature_jaccard_similarity(PG_FUNCTION_ARGS)
{
	Signature a = PG_GETARG_SIGNATURE(0);
	Signature b = PG_GETARG_SIGNATURE(1);
	int bytes = bytes_for_bits(b.width);
	Mismatch mismatch;
	int weight;

	bitsignature_check_widths(a.width, b.width);
	mismatch = bit_kernels()->mismatch(a.bytes, b.bytes, bytes);
	weight = bit_kernels()->count(b.bytes, bytes);
	if (weight + mismatch.extra == 0)
		PG_RETURN_FLOAT8(1);
	PG_RETURN_FLOAT8((float8) (weight - mismatch.missing) / (weight + mismatch.extra));
}
