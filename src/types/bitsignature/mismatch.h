/*-------------------------------------------------------------------------
 *
 * mismatch.h
 *	  Every operator of bitsignature, as a function of a Mismatch.
 *
 * Each test gets harder and each distance larger as either count grows.  So lower
 * bounds on the counts, from whatever is known of a set of signatures, bound every
 * operator over that set.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_MISMATCH_H
#define MMIDX_MISMATCH_H

#include "base/simd/bits.h"

/* The strategy numbers of every operator class. */
typedef enum SignatureStrategy
{
	SIGNATURE_CONTAINS = 1,
	SIGNATURE_CONTAINED = 2,
	SIGNATURE_OVERLAPS = 3,
	SIGNATURE_EQUALS = 4,
	SIGNATURE_HAMMING_BALL = 5,
	SIGNATURE_JACCARD_BALL = 6,
	SIGNATURE_HAMMING_ORDER = 7,
	SIGNATURE_JACCARD_ORDER = 8,

	/* For pgvector's Jaccard distance on type bit */
	SIGNATURE_BIT_JACCARD_BALL = 9,
	SIGNATURE_BIT_JACCARD_ORDER = 10
} SignatureStrategy;

/* An operator, and all that it needs of its right operand except the bits themselves. */
typedef struct Criterion
{
	SignatureStrategy strategy;
	int weight;	   /* the bits set in the query */
	double radius; /* for the distances; not NaN */
} Criterion;

static inline double
mismatch_hamming(Mismatch mismatch)
{
	return mismatch.missing + mismatch.extra;
}

/* One division, so that 3 bits of 10 are exactly the float8 0.3. */
static inline double
mismatch_jaccard(Mismatch mismatch, int query_weight)
{
	int either = query_weight + mismatch.extra;

	return either == 0 ? 0 : mismatch_hamming(mismatch) / either;
}

/*
 * pgvector subtracts the similarity from 1, which rounds twice, and puts two empty
 * strings at 1.  Each step rounds monotonically, so bounds on the counts still bound it.
 */
static inline double
mismatch_bit_jaccard(Mismatch mismatch, int query_weight)
{
	int both = query_weight - mismatch.missing;

	return both <= 0 ? 1 : 1 - (double) both / (query_weight + mismatch.extra);
}

static inline bool
strategy_is_bit_jaccard(SignatureStrategy strategy)
{
	return strategy == SIGNATURE_BIT_JACCARD_BALL || strategy == SIGNATURE_BIT_JACCARD_ORDER;
}

static inline bool
strategy_is_jaccard(SignatureStrategy strategy)
{
	return strategy == SIGNATURE_JACCARD_BALL || strategy == SIGNATURE_JACCARD_ORDER ||
		   strategy_is_bit_jaccard(strategy);
}

static inline double
criterion_distance(const Criterion *criterion, Mismatch mismatch)
{
	if (!strategy_is_jaccard(criterion->strategy))
		return mismatch_hamming(mismatch);
	return strategy_is_bit_jaccard(criterion->strategy)
			   ? mismatch_bit_jaccard(mismatch, criterion->weight)
			   : mismatch_jaccard(mismatch, criterion->weight);
}

static inline bool
criterion_admits(const Criterion *criterion, Mismatch mismatch)
{
	switch (criterion->strategy)
	{
		case SIGNATURE_CONTAINS:
			return mismatch.missing == 0;
		case SIGNATURE_CONTAINED:
			return mismatch.extra == 0;
		case SIGNATURE_OVERLAPS:
			return mismatch.missing < criterion->weight;
		case SIGNATURE_EQUALS:
			return mismatch.missing == 0 && mismatch.extra == 0;
		default:
			return criterion_distance(criterion, mismatch) <= criterion->radius;
	}
}

/*
 * Whether a signature that differs from the query in so many bits, or in more, can be
 * admitted.  Under every operator it fares best if they are all extra or all missing.
 */
static inline bool
criterion_reaches(const Criterion *criterion, int bits)
{
	return criterion_admits(criterion, (Mismatch){0, bits}) ||
		   (bits <= criterion->weight && criterion_admits(criterion, (Mismatch){bits, 0}));
}

/*
 * Raise a bound, given that the signatures have from "lightest" to "heaviest"
 * bits set: extra - missing is a signature's weight less the query's.
 */
static inline Mismatch
mismatch_with_weights(Mismatch bound, int query_weight, int lightest, int heaviest)
{
	if (bound.missing < bound.extra + query_weight - heaviest)
		bound.missing = bound.extra + query_weight - heaviest;
	if (bound.extra < bound.missing + lightest - query_weight)
		bound.extra = bound.missing + lightest - query_weight;
	return bound;
}

/*
 * The most bits in which a string within a budget differs from the query, if it has at most
 * "surplus" more bits set.  Extra bits must cost no more than missing ones.  This follows from
 * the budget's inequality, since extra - missing is the difference in weight.
 */
static inline int
budget_reach(MismatchBudget budget, int surplus)
{
	return (int) ((2 * (int64_t) budget.limit +
				   (int64_t) (budget.per_missing - budget.per_extra) * surplus) /
				  (budget.per_missing + budget.per_extra));
}

extern MismatchBudget criterion_budget(const Criterion *criterion);

#endif /* MMIDX_MISMATCH_H */
