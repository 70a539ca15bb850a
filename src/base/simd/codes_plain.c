/*-------------------------------------------------------------------------
 *
 * codes_plain.c
 *	  The code kernels without intrinsics, for any processor.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/codes.h"

#define KERNELS code_kernels_plain
#define TARGET
#define WIDTH 4

static inline int32_t
sum_of_products8(const uint8_t *codes, const int16_t *query)
{
	int32_t sum = 0;

	for (int j = 0; j < 2 * WIDTH; j++)
		sum += codes[j] * query[j];
	return sum;
}

static inline int32_t
sum_of_products4(const uint8_t *codes, const int8_t *low, const int8_t *high)
{
	int32_t sum = 0;

	for (int j = 0; j < 4 * WIDTH; j++)
		sum += (codes[j] & 15) * low[j] + (codes[j] >> 4) * high[j];
	return sum;
}

#define products8(codes, query) ((Ints){sum_of_products8(codes, query)})
#define products4(codes, low, high) ((Ints){sum_of_products4(codes, low, high)})
#define widen_bytes(p) ((Ints){(p)[0], (p)[1], (p)[2], (p)[3]})
#define sum_ints(v) ((v)[0] + (v)[1] + (v)[2] + (v)[3])
#define lesser(a, b) (((Ints) (a) & ((a) < (b))) | ((Ints) (b) & ~((a) < (b))))
#define root(v) ((Floats){sqrtf((v)[0]), sqrtf((v)[1]), sqrtf((v)[2]), sqrtf((v)[3])})

#include "base/simd/codes_template.h"
