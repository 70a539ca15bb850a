/*-------------------------------------------------------------------------
 *
 * tiles_plain.c
 *	  The tile kernels for any processor.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/tiles.h"

#define KERNELS tile_kernels_plain
#define TARGET
#define WIDTH 4

typedef float PlainFloats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t PlainInts __attribute__((vector_size(4 * WIDTH)));
typedef int16_t PlainShorts __attribute__((vector_size(4 * WIDTH)));

/* Two products fit an int16, so the bytes are multiplied in pairs of shorts. */
static inline PlainInts
products(PlainInts codes, int32_t weights)
{
	PlainShorts values = (PlainShorts) codes;
	PlainShorts factors = (PlainShorts) ((PlainInts){0} + weights);
	PlainInts pairs =
		(PlainInts) ((values & 0xFF) * (factors << 8 >> 8) + (values >> 8) * (factors >> 8));

	return (pairs << 16 >> 16) + (pairs >> 16);
}

static inline PlainFloats
greater(PlainFloats a, PlainFloats b)
{
	PlainInts first = a > b;

	return (PlainFloats) (((PlainInts) a & first) | ((PlainInts) b & ~first));
}

static inline PlainFloats
root(PlainFloats v)
{
	return (PlainFloats){sqrtf(v[0]), sqrtf(v[1]), sqrtf(v[2]), sqrtf(v[3])};
}

static inline int
bits_at_most(PlainFloats a, PlainFloats b)
{
	PlainInts bits = (a <= b) & (PlainInts){1, 2, 4, 8};

	return bits[0] | bits[1] | bits[2] | bits[3];
}

#define add_products(sums, codes, weights) ((sums) + products((PlainInts) (codes), weights))

#include "base/simd/tiles_template.h"
