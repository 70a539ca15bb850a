/*-------------------------------------------------------------------------
 *
 * projection.c
 *	  A few coordinates whose L2 distance is at most that of the vectors.
 *
 * They are Px, for a matrix P of leading principal components, and the length of
 * what remains, sqrt(|x|^2 - |Px|^2).  The bound needs only that P lengthens no
 * vector, which training enforces after rounding; any leading rows of P will do.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "base/simd/codes.h"
#include "base/simd/distance.h"
#include "methods/hbi/filter.h"
#include "methods/hbi/projection.h"

/* Only the span of the components matters, and that settles quickly. */
#define ITERATIONS 2

/* The basis starts from the first independent rows, among this many for each component. */
#define SEED_TRIES 8

/* Sample rows that are multiplied together; they and their scores stay in cache. */
#define CHUNK_ROWS 128

/* Vectors that share one pass over a matrix. */
#define BATCH 8

/* Of a row that depends on the earlier ones, Gram-Schmidt leaves only a few roundings. */
#define DEPENDENT_SHARE SHORT_FORMULA_ERROR

/* Rounding k unit rows adds at most sqrt(k) * 2^-24 to a matrix's norm; this is four times that. */
#define MATRIX_ROUNDING(k) (sqrt(k) * 4 * FLOAT_ROUNDING)

static void
scale(float *values, size_t count, double factor)
{
	for (size_t i = 0; i < count; i++)
		values[i] = (float) (values[i] * factor);
}

/* Gram-Schmidt, twice over.  A row that depends on those before becomes zero, and gives false. */
static bool
orthonormalize_row(float *basis, int number, int dims)
{
	float *overlaps = filter_allocate((number + 1) * sizeof(float));
	float *restrict row = basis + (size_t) number * dims;
	double before = vector_length(row, dims);
	double after;

	filter_poll();
	for (int pass = 0; pass < 2; pass++)
	{
		code_kernels()->multiply(basis, number, dims, row, overlaps);
		for (int k = 0; k < number; k++)
		{
			const float *restrict earlier = basis + (size_t) k * dims;
			float overlap = overlaps[k];

			for (int j = 0; j < dims; j++)
				row[j] -= overlap * earlier[j];
		}
	}
	filter_free(overlaps);
	after = vector_length(row, dims);
	scale(row, dims, after > DEPENDENT_SHARE * before ? 1 / after : 0);
	return after > DEPENDENT_SHARE * before;
}

/* A component that starts as zero stays so, so repeated rows, such as placeholders, are passed over. */
static void
seed_basis(float *basis, int components, int dims, const float *rows, int count)
{
	for (int r = 0, found = 0; found < components && r < count && r < SEED_TRIES * components; r++)
	{
		memcpy(basis + (size_t) found * dims, rows + (size_t) r * dims, dims * sizeof(float));
		found += orthonormalize_row(basis, found, dims);
	}
}

/* Multiply the basis by the covariance of the rows, up to a factor. */
static void
iterate(float *basis, int components, int dims, const float *rows, int count)
{
	float *sums = filter_allocate((size_t) dims * components * sizeof(float));
	float *scores = filter_allocate((size_t) components * CHUNK_ROWS * sizeof(float));
	float *product = filter_allocate(BATCH * components * sizeof(float));
	float columns[BATCH * CHUNK_ROWS];

	for (int first = 0; first + CHUNK_ROWS <= count; first += CHUNK_ROWS)
	{
		const float *chunk = rows + (size_t) first * dims;

		filter_poll();
		for (int r = 0; r < CHUNK_ROWS; r += BATCH)
		{
			code_kernels()->multiply_many(basis, components, dims, chunk + r * dims, BATCH,
										  product);
			for (int k = 0; k < components; k++)
				for (int i = 0; i < BATCH; i++)
					scores[k * CHUNK_ROWS + r + i] = product[i * components + k];
		}
		for (int j = 0; j < dims; j += BATCH)
		{
			int batch = dims - j < BATCH ? dims - j : BATCH;

			for (int r = 0; r < CHUNK_ROWS; r++)
				for (int i = 0; i < batch; i++)
					columns[i * CHUNK_ROWS + r] = chunk[r * dims + j + i];
			code_kernels()->multiply_many(scores, components, CHUNK_ROWS, columns, batch, product);
			for (int k = 0; k < batch * components; k++)
				sums[j * components + k] += product[k];
		}
	}
	for (int k = 0; k < components; k++)
		for (int j = 0; j < dims; j++)
			basis[k * dims + j] = sums[j * components + k];

	filter_free(product);
	filter_free(scores);
	filter_free(sums);
}

/* Scale P so that it lengthens no vector.  Gershgorin's theorem bounds its norm. */
static void
make_contraction(float *basis, int components, int dims)
{
	double largest = 1;

	for (int i = 0; i < components; i++)
	{
		double sum = 0;

		for (int k = 0; k < components; k++)
			sum += fabs(distance_kernels()->dot(basis + i * dims, basis + k * dims, dims));
		largest = fmax(largest, sum);
	}
	scale(basis, (size_t) components * dims, (1 - MATRIX_ROUNDING(components)) / sqrt(largest));
}

/*
 * The leading components of centred rows, by subspace iteration.  There are at least
 * CHUNK_ROWS rows, of at least 16 values.  They come back slightly rounded.
 */
float *
projection_train(float *rows, int count, int dims, int components)
{
	size_t values = (size_t) count * dims;
	float *basis = filter_allocate((size_t) components * dims * sizeof(float));
	double longest = 0;

	for (int r = 0; r < count; r++)
		longest = fmax(longest, vector_length(rows + (size_t) r * dims, dims));
	scale(rows, values, longest > 0 ? 1 / longest : 0);

	seed_basis(basis, components, dims, rows, count);
	for (int i = 0; i < ITERATIONS; i++)
	{
		iterate(basis, components, dims, rows, count);
		for (int k = 0; k < components; k++)
			orthonormalize_row(basis, k, dims);
	}
	make_contraction(basis, components, dims);
	scale(rows, values, longest);
	return basis;
}

/* Fill components + 1 coordinates, and return a bound on the length of their error. */
double
projection_apply(const float *basis, int components, int dims, const float *vector,
				 float *coordinates)
{
	double whole = vector_length(vector, dims);
	double error = sqrt(components) * CODES_SUM_ERROR(dims) * whole + PRODUCT_UNDERFLOW;
	double squared_error = error * (2 * whole + error) + whole * whole * DOUBLE_SUMS_ERROR;
	double kept;
	double rest;

	code_kernels()->multiply(basis, components, dims, vector, coordinates);
	kept = vector_length(coordinates, components);
	rest = sqrt(fmax(0, whole * whole - kept * kept));
	coordinates[components] = (float) rest;

	/* |a - b| is at most |a^2 - b^2| / a, and at most the root of |a^2 - b^2|. */
	return error + squared_error / fmax(rest, sqrt(squared_error)) + rest * 2 * FLOAT_ROUNDING;
}
