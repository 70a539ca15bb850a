/*-------------------------------------------------------------------------
 *
 * bitsignature_quantize.c
 *	  The signs of a vector's values, as a signature.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/bitsignature/bitsignature.h"
#include "types/hbivec/hbivec.h"

StaticAssertDecl(HBIVEC_MAX_DIMS <= SIGNATURE_MAX_WIDTH, "every vector must have a signature");

/* As in pgvector, a bit is set for each value above zero. */
PG_FUNCTION_INFO_V1(hbivec_binary_quantize);
Datum
hbivec_binary_quantize(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	Bitsignature *signature = bitsignature_new(vector->dims);

	/* Signs are unpredictable, so this avoids a branch on them. */
	for (int i = 0; i < vector->dims; i++)
		signature->bytes[i / 8] |= (vector->x[i] > 0) << (7 - i % 8);
	PG_FREE_IF_COPY(vector, 0);
	PG_RETURN_POINTER(signature);
}
