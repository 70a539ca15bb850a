/*-------------------------------------------------------------------------
 *
 * codes.h
 *	  Kernels over compact codes of vectors.
 *
 * Their results feed lower bounds, which allow for rounding, so levels need not
 * agree to the last bit.  Any array of codes, of query values or of per-row floats
 * may be read up to CODES_OVERREAD bytes past its end.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CODES_H
#define MMIDX_CODES_H

#include <stdint.h>

#include "base/simd/simd.h"

#define CODES_OVERREAD 64

/* Values that span less than this get no codes, since the reciprocal could overflow. */
#define CODES_SMALLEST_RANGE 1e-30F

/*
 * A sum of n floats is off by at most this share of its terms' magnitudes.  With at least four
 * lanes a term passes through n / 4 additions, and fewer than 24 other operations.
 */
#define CODES_SUM_ERROR(n) (((n) / 4.0 + 24) * 0x1p-24)

/*
 * Rows of 4-bit or 8-bit codes, one after another.  With 4 bits, byte j holds
 * value j in its low half, and value j + bytes in its high half.
 */
typedef struct CodeRows
{
	const uint8_t *codes;
	int bytes; /* of one row */
	int count;

	/* An element per row; see methods/hbi/affine.c */
	const float *offset;
	const float *step;
	const float *energy;
	const float *error;
} CodeRows;

/* A query as the same four numbers. */
typedef struct CodeQuery
{
	float offset;
	float step;
	float energy;
	float error;
	int dims;
} CodeQuery;

/* What quantize() did: value j is about low + step * code j. */
typedef struct Quantized
{
	float low;
	float step;
	int64_t sum;	 /* of the codes */
	int64_t squares; /* of the codes */
	float absolute_error;
	float squared_error;
} Quantized;

typedef struct CodeKernels
{
	/* Dot products with a zero-padded query, which must keep them within 32 bits. */
	void (*dot8)(const CodeRows *rows, const int16_t *query, int32_t *dots);
	void (*dot4)(const CodeRows *rows, const int8_t *low, const int8_t *high, int32_t *dots);

	/* Lower bounds on L2 from those.  This fills whole registers of "bounds". */
	void (*l2_bounds)(const CodeRows *rows, const CodeQuery *query, const int32_t *dots,
					  float *bounds);

	/* Each row's sum of |query - offset - step * code|. */
	void (*l1)(const CodeRows *rows, int bits, const float *query, int dims, float *sums);

	/* Each row's count of set bits in the AND of two planes, after XOR with the query's. */
	void (*opposites)(const uint64_t *planes, int words, int count, const uint64_t *query,
					  int32_t *counts);

	/* The rest take no codes.  Only smallest() reads past the end of its array. */
	Quantized (*quantize)(const float *values, int n, int top_code, uint8_t *codes);
	void (*multiply)(const float *matrix, int rows, int columns, const float *vector,
					 float *product); /* at least 16 columns */

	/* The same for consecutive vectors, giving consecutive products, with far fewer loads. */
	void (*multiply_many)(const float *matrix, int rows, int columns, const float *vectors,
						  int count, float *products);
	float (*smallest)(const float *values, int n);
} CodeKernels;

extern const CodeKernels code_kernels_plain;
extern const CodeKernels code_kernels_neon;
extern const CodeKernels code_kernels_avx2;
extern const CodeKernels code_kernels_avx512;

static inline const CodeKernels *
code_kernels(void)
{
	return SIMD_CHOOSE(code_kernels);
}

#endif /* MMIDX_CODES_H */
