/*-------------------------------------------------------------------------
 *
 * distance.h
 *	  Sums over pairs of float4 arrays, from which distances are made.
 *
 * Values are widened to double first, so nothing overflows or underflows.  Term
 * i is added to lane i % DISTANCE_LANES, and the lanes are then folded in halves.
 * Every level keeps that order, and so returns the same bits.  With 16,000 terms
 * a sum is off by less than 2e-13 of the sum of its terms' magnitudes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DISTANCE_H
#define MMIDX_DISTANCE_H

#include <math.h>

#include "base/simd/simd.h"

#define DISTANCE_LANES 16

/* Each member equals what the dot kernel gives for the same operands. */
typedef struct DotAndNorms
{
	double dot;
	double a_squared;
	double b_squared;
} DotAndNorms;

typedef struct DistanceKernels
{
	double (*l2_squared)(const float *a, const float *b, int n);
	double (*l1)(const float *a, const float *b, int n);
	double (*dot)(const float *a, const float *b, int n);
	DotAndNorms (*dot_and_norms)(const float *a, const float *b, int n);
} DistanceKernels;

extern const DistanceKernels distance_kernels_plain;
extern const DistanceKernels distance_kernels_neon;
extern const DistanceKernels distance_kernels_avx2;
extern const DistanceKernels distance_kernels_avx512;

static inline const DistanceKernels *
distance_kernels(void)
{
	return SIMD_CHOOSE(distance_kernels);
}

static inline double
vector_length(const float *values, int n)
{
	return sqrt(distance_kernels()->dot(values, values, n));
}

#endif /* MMIDX_DISTANCE_H */
