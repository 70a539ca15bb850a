/*-------------------------------------------------------------------------
 *
 * rounding.h
 *	  The margins for rounding that several of hbi's bounds share.
 *
 * An answer is exact only if no bound exceeds the operator's distance, so each
 * rounding is bounded where it arises.  A margin that one file needs is defined there.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_ROUNDING_H
#define MMIDX_ROUNDING_H

/* One rounding to float moves a normal number by at most this share of itself. */
#define FLOAT_ROUNDING 0x1p-24

/* A formula of up to sixteen float operations is off by at most 16 * 2^-24 = 9.5e-7. */
#define SHORT_FORMULA_ERROR 1e-6

/* A formula of up to eight double operations is off by at most 8 * 2^-53. */
#define DOUBLE_FORMULA_ERROR 0x1p-50

/* A sum from distance.h is off by 2e-13 of its terms, so five such sums are off by 1e-12. */
#define DOUBLE_SUMS_ERROR 1e-12

/* Floats are denormal below 2^-126 = 1.2e-38, where rounding is no longer relative. */
#define SMALLEST_TRUSTED_FLOAT 1e-37

/*
 * What underflow can take from a length.  Even if each of 16,000 squares loses all
 * of 2^-130, their root loses sqrt(16,000 * 2^-130) = 3.4e-18; a square really loses 2^-150.
 */
#define LENGTH_UNDERFLOW 1e-17

/* Underflow takes at most 2^-150 from each of a basis's million products, or 7e-40 in all. */
#define PRODUCT_UNDERFLOW 1e-30

/* An error as a float that is no smaller, despite the few operations that computed it. */
static inline float
round_error_up(double error)
{
	return (float) (error * (1 + SHORT_FORMULA_ERROR) + LENGTH_UNDERFLOW);
}

#endif /* MMIDX_ROUNDING_H */
