/*-------------------------------------------------------------------------
 *
 * hbi_support.c
 *	  The support functions of the hbi classes for pgvector's vector and halfvec.
 *
 * A vector is stored as an hbivec is.  A halfvec is indexed as the equal hbivec, since every
 * half-precision value is also a float4.  pgvector sums the distances of both in float4.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/hbivec/hbivec.h"

/* The stored form of halfvec.  Its values are finite IEEE 754 binary16. */
typedef struct Halfvec
{
	int32 vl_len_;
	int16 dims;
	int16 unused;
	uint16 x[FLEXIBLE_ARRAY_MEMBER];
} Halfvec;

#define HALF_SIGN 0x8000
#define HALF_FRACTION_BITS 10
#define HALF_BIAS 15
#define FLOAT_FRACTION_BITS 23
#define FLOAT_BIAS 127

/* A subnormal half counts in units of 2^(1 - HALF_BIAS - HALF_FRACTION_BITS). */
#define HALF_SUBNORMAL_UNIT 0x1p-24F

static inline float4
half_to_float4(uint16 half)
{
	uint32 magnitude = half & ~HALF_SIGN;
	uint32 bits = (magnitude << (FLOAT_FRACTION_BITS - HALF_FRACTION_BITS)) +
				  ((FLOAT_BIAS - HALF_BIAS) << FLOAT_FRACTION_BITS);
	float4 value;

	if (magnitude >> HALF_FRACTION_BITS == 0)
	{
		value = (float4) magnitude * HALF_SUBNORMAL_UNIT;
		memcpy(&bits, &value, sizeof(bits));
	}
	bits |= (uint32) (half & HALF_SIGN) << 16;
	memcpy(&value, &bits, sizeof(value));
	return value;
}

PG_FUNCTION_INFO_V1(halfvec_hbi_vector);
Datum
halfvec_hbi_vector(PG_FUNCTION_ARGS)
{
	Halfvec *halves = (Halfvec *) PG_DETOAST_DATUM(PG_GETARG_DATUM(0));
	Hbivec *vector = hbivec_new(halves->dims);

	for (int i = 0; i < vector->dims; i++)
		vector->x[i] = half_to_float4(halves->x[i]);
	PG_FREE_IF_COPY(halves, 0);
	PG_RETURN_POINTER(vector);
}

PG_FUNCTION_INFO_V1(vector_hbi_sums_in_float4);
Datum
vector_hbi_sums_in_float4(PG_FUNCTION_ARGS)
{
	PG_RETURN_BOOL(true);
}
