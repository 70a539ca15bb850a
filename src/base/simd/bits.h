/*-------------------------------------------------------------------------
 *
 * bits.h
 *	  Comparisons of bit strings: one pair, or queries and columns of many.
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

/* The number of columns that hold folds, and the most that filter_near() compares. */
#define BITS_FOLDS 4

/*
 * Bit strings stored by columns: word w of string i is words[w * stride + i].
 * Kernels read whole groups, so BITS_GROUP - 1 readable words must follow.
 *
 * In folded strings, each of the first BITS_FOLDS words is replaced by its fold: the
 * exclusive or of that word and of every BITS_FOLDS-th after it.  Two strings' folds differ
 * in no more bits than the strings do, but in far more than their first words alone.
 */
typedef struct BitColumns
{
	const uint64_t *words;
	int stride;
	int word_count;
	int groups;
	bool folded;
} BitColumns;

/* The fold that replaces a word of a string.  In a folded string, this gives that word back. */
static inline uint64_t
bits_fold(const uint64_t *words, int count, int fold)
{
	uint64_t result = 0;

	for (int w = fold; w < count; w += BITS_FOLDS)
		result ^= words[w];
	return result;
}

/* The searches below may read this many words beyond the last column. */
#define BITS_OVERREAD 32

/* Gets the number of a string that is near the query.  Returns the radius from here on. */
typedef int (*NearVisitor)(void *arg, int string, int distance);

/* Gets the numbers of a row and of an entry in its bucket that are near each other. */
typedef void (*PairVisitor)(void *arg, int row, int entry);

/* Up to 32 consecutive bits of a string, counting from the highest of word 0. */
typedef struct BitField
{
	int first;
	int bits;
} BitField;

/* The field's value in a string whose words are "stride" apart. */
static inline uint32_t
bit_field_of(BitField field, const uint64_t *words, size_t stride)
{
	unsigned shift = (unsigned) field.first % 64;
	uint64_t high = words[(unsigned) field.first / 64 * stride];
	uint64_t low = words[(unsigned) (field.first + field.bits - 1) / 64 * stride];

	/* If the field lies within one word, the last shift drops all that "low" adds. */
	return (uint32_t) ((high << shift | low >> 1 >> (63 - shift)) >> (64 - field.bits));
}

/*
 * Strings in the order of their keys.  Those with key k are numbered from starts[k] on.
 * A search is fastest if each column starts on a cache line.
 */
typedef struct BitBuckets
{
	BitField key;
	BitColumns entries;
	const uint32_t *starts;
} BitBuckets;

/* A search for each of some rows in one bucket: that of its key, with some bits flipped. */
typedef struct BucketSearch
{
	const BitColumns *rows; /* only as many words are compared as the entries have */
	int row_count;
	uint32_t flips;
	int radius;
	PairVisitor visit;
	void *arg;
} BucketSearch;

/*
 * The filters clear bit i % BITS_GROUP of passing[i / BITS_GROUP] if string i
 * fails, and return whether any bit is left.
 */
typedef struct BitKernels
{
	int (*count)(const uint8_t *string, int bytes);
	Mismatch (*mismatch)(const uint8_t *string, const uint8_t *query, int bytes);
	void (*mismatch_many)(const uint8_t *const *strings, int count, const uint8_t *query, int bytes,
						  Mismatch *mismatches);
	bool (*filter_words)(const BitColumns *columns, const WordTest *tests, int test_count,
						 uint8_t *passing);

	/* Compares the first BITS_FOLDS columns at most, as they are stored, by Hamming distance. */
	bool (*filter_near)(const BitColumns *columns, const uint64_t *query, int radius,
						uint8_t *passing);

	/* Sets mismatches[i] for each string that passes; the array covers whole groups. */
	bool (*filter_budget)(const BitColumns *columns, const uint64_t *query, MismatchBudget budget,
						  uint8_t *passing, Mismatch *mismatches);

	/*
	 * These two search by Hamming distance, in strings that are not folded, and ignore
	 * BitColumns.groups.  A radius is at most 65,535, and a negative one finds nothing.
	 */
	void (*search_range)(const BitColumns *columns, int first, int end, const uint64_t *query,
						 int radius, NearVisitor visit, void *arg);
	void (*search_buckets)(const BitBuckets *buckets, const BucketSearch *search);
	int strings_in_step; /* how many they compare at once */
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
