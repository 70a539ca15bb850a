/*-------------------------------------------------------------------------
 *
 * hbi_vectors.h
 *	  Memory, awkward vectors and true distances for the unit tests of hbi.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBI_VECTORS_H
#define MMIDX_HBI_VECTORS_H

#include <math.h>
#include <stdlib.h>

#include "check.h"

#include "methods/hbi/filter.h"
#include "methods/hbi/metric.h"

static void **allocations;
static size_t allocation_count;

void *
filter_allocate(size_t size)
{
	void *pointer = calloc(1, size);

	if (allocation_count % 1024 == 0)
	{
		void **grown = realloc(allocations, (allocation_count + 1024) * sizeof(void *));

		if (grown == NULL)
			abort();
		allocations = grown;
	}
	return allocations[allocation_count++] = pointer;
}

/* Freeing is left to free_all(). */
void
filter_free(void *pointer)
{
}

void
filter_poll(void)
{
}

static void
free_all(void)
{
	while (allocation_count > 0)
		free(allocations[--allocation_count]);
}

typedef enum Shape
{
	SHAPE_NORMAL,
	SHAPE_LOW_RANK,
	SHAPE_INTEGERS, /* coded without error, so bounds come closest to distances */
	SHAPE_OFFSET,
	SHAPE_SPARSE,
	SHAPE_CONSTANT,
	SHAPE_TINY,
	SHAPE_DENORMAL,
	SHAPE_HUGE,
	SHAPE_MIXED_SCALES,
	SHAPES
} Shape;

static float *
make_rows(Shape shape, int count, int dims)
{
	float *rows = filter_allocate((size_t) count * dims * sizeof(float));

	for (int r = 0; r < count; r++)
	{
		double a = random_normal();
		double b = random_normal();

		for (int j = 0; j < dims; j++)
		{
			double x = random_between(-1, 1);
			const double values[SHAPES] = {
				[SHAPE_NORMAL] = x,
				[SHAPE_LOW_RANK] = a * (j % 5 - 2) + b * (j % 3 - 1) + x / 100,
				[SHAPE_INTEGERS] = j < 2 ? 15 * j : floor(8 + 8 * x),
				[SHAPE_OFFSET] = 1e6 + x,
				[SHAPE_SPARSE] = x > 0.9 ? a : 0,
				[SHAPE_CONSTANT] = a,
				[SHAPE_TINY] = x * 1e-20,
				[SHAPE_DENORMAL] = x * 1e-42,
				[SHAPE_HUGE] = x * 0.99e15 / sqrt(dims),
				[SHAPE_MIXED_SCALES] = ldexp(x, (int) (a * 10) + j % 7),
			};

			rows[r * dims + j] = (float) values[shape];
		}
	}
	return rows;
}

/* Summed in order, in long double, so that it shares nothing with the kernels. */
static double
true_distance(MetricKind kind, const float *a, const float *b, int dims)
{
	long double sum = 0;
	long double a_squared = 0;
	long double b_squared = 0;

	for (int j = 0; j < dims; j++)
	{
		long double difference = (long double) a[j] - b[j];

		if (kind == METRIC_L2 || kind == METRIC_L1)
			sum += kind == METRIC_L2 ? difference * difference : fabsl(difference);
		else
			sum += (long double) a[j] * b[j];
		if (kind == METRIC_COSINE)
		{
			a_squared += (long double) a[j] * a[j];
			b_squared += (long double) b[j] * b[j];
		}
	}
	if (kind == METRIC_COSINE)
		return fmax(0, (double) (1 - sum / sqrtl(a_squared * b_squared)));
	return (double) (kind == METRIC_L2 ? sqrtl(sum) : kind == METRIC_L1 ? sum : -sum);
}

#endif /* MMIDX_HBI_VECTORS_H */
