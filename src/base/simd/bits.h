/*-------------------------------------------------------------------------
 *
 * bits.h
 *	  Comparisons of bit strings: one pair, or a query and a page of columns.
 *
 * Kernels count and compare bits without asking which is which, so the order of
 * the bytes in a word does not matter.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BITS_H
#define MMIDX_BITS_H

#include <stddef.h>
#include <stdint.h>

#include "base/simd/simd.h"

/* How a bit string differs from a query. */
typedef struct Mismatch
{
	int32_t missing; /* bits that only the query has */
	int32_t extra;	 /* bits that only the string has */
} Mismatch;

/* A string passes if missing * per_missing + extra * per_extra <= limit. */
typedef struct MismatchBudget
{
	uint16_t per_missing;
	uint16_t per_extra;
	uint32_t limit;
} MismatchBudget;

/* Passes a string whose word number "word", under the mask, equals "bits". */
typedef struct WordTest
{
	uint64_t mask;
	uint64_t bits;
	int word;
} WordTest;

#define BITS_GROUP 8

/*
 * Bit strings stored by columns: word w of string i is words[w * stride + i].
 * Kernels read whole groups, so BITS_GROUP - 1 readable words must follow.
 */
typedef struct BitColumns
{
	const uint64_t *words;
	int stride;
	int word_count;
	int groups;
} BitColumns;

/*
 * The filters clear bit i % BITS_GROUP of passing[i / BITS_GROUP] if string i
 * fails, and return whether any bit is left.
 */
typedef struct BitKernels
{
	int (*count)(const uint8_t *string, int bytes);
	Mismatch (*mismatch)(const uint8_t *string, const uint8_t *query, int bytes);
	bool (*filter_words)(const BitColumns *columns, const WordTest *tests, int test_count,
						 uint8_t *passing);

	/* Sets mismatches[i] for each string that passes; the array covers whole groups. */
	bool (*filter_budget)(const BitColumns *columns, const uint64_t *query, MismatchBudget budget,
						  uint8_t *passing, Mismatch *mismatches);
} BitKernels;

extern const BitKernels bit_kernels_plain;
extern const BitKernels bit_kernels_neon;
extern const BitKernels bit_kernels_avx2;
extern const BitKernels bit_kernels_avx512;
extern const BitKernels bit_kernels_vpopcnt;

static inline const BitKernels *
bit_kernels(void)
{
#ifdef SIMD_HAVE_X86
	if (simd_uses_vpopcnt())
		return &bit_kernels_vpopcnt;
#endif
	return SIMD_CHOOSE(bit_kernels);
}

#endif /* MMIDX_BITS_H */
