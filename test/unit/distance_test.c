/*-------------------------------------------------------------------------
 *
 * distance_test.c
 *	  The distance kernels against long double, and against each other.
 *
 * Links: src/base/simd/distance_*.c
 *
 *-------------------------------------------------------------------------
 */
#include <float.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "check.h"

#include "base/simd/distance.h"

#define MAX_LENGTH 16000
#define TOLERANCE 2e-13L

typedef void (*PairCheck)(const float *a, const float *b, int n);

static float
ordinary_value(void)
{
	return (float) random_normal();
}

static float
offset_value(void)
{
	return (float) (1e6 + random_normal());
}

/* From the subnormal numbers to the largest. */
static float
any_value(void)
{
	return (float) ldexp(random_between(-1, 1), (int) random_below(277) - 149);
}

static float
huge_value(void)
{
	return random_below(2) ? FLT_MAX : -FLT_MAX;
}

static float
tiny_value(void)
{
	return ldexpf((float) random_below(5) - 2, -149);
}

/* The arrays are unaligned, and a NaN behind each spoils any sum that reads too far. */
static void
check_length(PairCheck check, float (*value)(void), int n)
{
	float *a = malloc(sizeof(float) * (n + 2));
	float *b = malloc(sizeof(float) * (n + 2));

	for (int i = 1; i <= n; i++)
	{
		a[i] = value();
		b[i] = value();
	}
	a[n + 1] = b[n + 1] = NAN;
	check(a + 1, b + 1, n);
	free(a);
	free(b);
}

static void
check_pairs(PairCheck check)
{
	float (*values[])(void) = {ordinary_value, offset_value, any_value, huge_value, tiny_value};

	for (size_t v = 0; v < sizeof(values) / sizeof(values[0]); v++)
	{
		for (int n = 0; n <= 4 * DISTANCE_LANES + 1; n++)
			check_length(check, values[v], n);
		check_length(check, values[v], 784);
		check_length(check, values[v], MAX_LENGTH - 1);
		check_length(check, values[v], MAX_LENGTH);
	}
}

static void
check_accuracy(const float *a, const float *b, int n)
{
	const DistanceKernels *kernels = distance_kernels();
	long double l2_squared = 0;
	long double l1 = 0;
	long double dot = 0;
	long double dot_magnitude = 0;

	for (int i = 0; i < n; i++)
	{
		long double difference = (long double) a[i] - b[i];

		l2_squared += difference * difference;
		l1 += fabsl(difference);
		dot += (long double) a[i] * b[i];
		dot_magnitude += fabsl((long double) a[i] * b[i]);
	}
	CHECK_MSG(fabsl(kernels->l2_squared(a, b, n) - l2_squared) <= TOLERANCE * l2_squared,
			  "L2 of %d values", n);
	CHECK_MSG(fabsl(kernels->l1(a, b, n) - l1) <= TOLERANCE * l1, "L1 of %d values", n);
	CHECK_MSG(fabsl(kernels->dot(a, b, n) - dot) <= TOLERANCE * dot_magnitude, "dot of %d values",
			  n);
}

static bool
same_bits(double x, double y)
{
	return x == y && !signbit(x) == !signbit(y);
}

/* With the operands swapped, since the operators are their own commutators. */
static void
check_same_as_plain(const float *a, const float *b, int n)
{
	const DistanceKernels *kernels = distance_kernels();
	const DistanceKernels *plain = &distance_kernels_plain;
	DotAndNorms sums = kernels->dot_and_norms(a, b, n);

	CHECK(same_bits(kernels->l2_squared(a, b, n), plain->l2_squared(b, a, n)));
	CHECK(same_bits(kernels->l1(a, b, n), plain->l1(b, a, n)));
	CHECK(same_bits(kernels->dot(a, b, n), plain->dot(b, a, n)));
	CHECK(same_bits(sums.dot, plain->dot(b, a, n)));
	CHECK(same_bits(sums.a_squared, plain->dot(a, a, n)));
	CHECK(same_bits(sums.b_squared, plain->dot(b, b, n)));
}

/* GiST's bounds rest on this. */
static void
check_prefix_is_no_farther(const float *a, const float *b, int n)
{
	const DistanceKernels *kernels = distance_kernels();
	int prefix = (int) random_below(n + 1);

	CHECK(kernels->l2_squared(a, b, prefix) <= kernels->l2_squared(a, b, n));
	CHECK(kernels->l1(a, b, prefix) <= kernels->l1(a, b, n));
}

static void
test_sums_are_accurate(void)
{
	check_pairs(check_accuracy);
}

static void
test_levels_agree_to_the_bit(void)
{
	check_pairs(check_same_as_plain);
}

static void
test_a_prefix_is_no_farther(void)
{
	check_pairs(check_prefix_is_no_farther);
}

int
main(void)
{
	RUN_SIMD(test_sums_are_accurate);
	RUN_SIMD(test_levels_agree_to_the_bit);
	RUN_SIMD(test_a_prefix_is_no_farther);
	return check_done();
}
