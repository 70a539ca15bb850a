/*-------------------------------------------------------------------------
 *
 * codes_template.h
 *	  The kernels of codes.h, written once for every level.
 *
 * The including file supplies:
 *
 *   KERNELS                  the name of the table to define
 *   TARGET                   the attribute that enables the instruction set
 *   WIDTH                    the floats in a register, at least 4
 *   products8(c, q)          2 * WIDTH codes times int16 values, summed into Ints
 *   products4(c, low, high)  4 * WIDTH bytes of codes times int8 values, likewise
 *   widen_bytes(p)           WIDTH bytes as Ints
 *   sum_ints(v)              the sum of the lanes
 *   lesser(a, b), root(v)    the minimum and the square root, lane by lane
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/float_lanes.h"

#define broadcast(x) ((Floats){0} + (x))
#define to_floats(v) __builtin_convertvector(v, Floats)
#define magnitude(v) ((Floats) ((Ints) (v) &INT32_MAX))
#define only(mask, v) ((Floats) ((Ints) (v) & (mask)))

/* All bits set in the first n lanes. */
INLINE Ints
first_lanes(int n)
{
	static const int32_t lanes[] = {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15};

	return (Ints) load(lanes) < n;
}

/* Up to WIDTH values from "at" on, padded with "fill"; reads nothing beyond the n. */
INLINE Floats
load_padded(const float *values, int at, int n, float fill)
{
	Floats v = broadcast(fill);

	if (at + WIDTH <= n)
		return load(values + at);
	for (int i = 0; at + i < n; i++)
		v[i] = values[at + i];
	return v;
}

static TARGET void
dot8(const CodeRows *rows, const int16_t *query, int32_t *dots)
{
	const uint8_t *codes = rows->codes;
	int bytes = rows->bytes;

	for (int row = 0, count = rows->count; row < count; row++, codes += bytes)
	{
		Ints sum = {0};

		_Pragma("GCC unroll 4") for (int j = 0; j < bytes; j += 2 * WIDTH) sum +=
			(Ints) products8(codes + j, query + j);
		dots[row] = sum_ints(sum);
	}
}

static TARGET void
dot4(const CodeRows *rows, const int8_t *low, const int8_t *high, int32_t *dots)
{
	const uint8_t *codes = rows->codes;
	int bytes = rows->bytes;

	for (int row = 0, count = rows->count; row < count; row++, codes += bytes)
	{
		Ints sum = {0};

		for (int j = 0; j < bytes; j += 4 * WIDTH)
			sum += (Ints) products4(codes + j, low + j, high + j);
		dots[row] = sum_ints(sum);
	}
}

/* Seven more roundings lead from the difference to the bound: 7 * 2^-24 = 4.2e-7. */
#define ROOT_ERROR 1e-6F

static TARGET void
l2_bounds(const CodeRows *rows, const CodeQuery *query, const int32_t *dots, float *bounds)
{
	for (int row = 0; row < rows->count; row += WIDTH)
	{
		Ints wanted = first_lanes(rows->count - row);
		Floats step = only(wanted, load(rows->step + row));
		Floats cross = step * (2 * query->step) * to_floats((Ints) load(dots + row));
		Floats energy = only(wanted, load(rows->energy + row)) + query->energy;
		Floats spread = energy * (1 - SPREAD_ERROR) - cross;
		Floats shift = only(wanted, load(rows->offset + row)) - query->offset;
		Floats squared = only(spread > 0, spread) + shift * shift * (float) query->dims;
		Floats bound = (Floats) root(squared) * (1 - ROOT_ERROR) -
					   (only(wanted, load(rows->error + row)) + query->error);

		memcpy(bounds + row, &bound, sizeof(bound));
	}
}

INLINE Floats
l1_terms(const uint8_t *codes, int shift, int mask, const float *query, int n, float offset,
		 float step)
{
	Floats sum = {0};

	for (int j = 0; j < n; j += WIDTH)
	{
		Floats scaled = to_floats(((Ints) widen_bytes(codes + j) >> shift) & mask) * step;
		Floats term = magnitude(load(query + j) - offset - scaled);

		sum += j + WIDTH <= n ? term : only(first_lanes(n - j), term);
	}
	return sum;
}

static TARGET void
l1(const CodeRows *rows, int bits, const float *query, int dims, float *sums)
{
	const uint8_t *codes = rows->codes;
	int bytes = rows->bytes;

	for (int row = 0; row < rows->count; row++, codes += bytes)
	{
		float offset = rows->offset[row];
		float step = rows->step[row];
		Floats sum;

		if (bits == 8)
			sum = l1_terms(codes, 0, 255, query, dims, offset, step);
		else
			sum = l1_terms(codes, 0, 15, query, bytes, offset, step) +
				  l1_terms(codes, 4, 15, query + bytes, dims - bytes, offset, step);
		sums[row] = fold(sum, false);
	}
}

static TARGET void
opposites(const uint64_t *planes, int words, int count, const uint64_t *query, int32_t *counts)
{
	for (int row = 0; row < count; row++, planes += 2 * words)
	{
		int found = 0;

		for (int j = 0; j < words; j++)
			found += __builtin_popcountll((planes[j] ^ query[j]) &
										  (planes[words + j] ^ query[words + j]));
		counts[row] = found;
	}
}

static TARGET Quantized
quantize(const float *values, int n, int top_code, uint8_t *codes)
{
	Floats least = broadcast(values[0]);
	Floats negated_most = -least;
	Floats absolute = {0};
	Floats squared = {0};
	Ints sum = {0};
	Ints squares = {0};
	Quantized result;
	float range;
	float scale;

	for (int j = 0; j < n; j += WIDTH)
	{
		Floats v = load_padded(values, j, n, values[0]);

		least = (Floats) lesser(least, v);
		negated_most = (Floats) lesser(negated_most, -v);
	}
	result.low = fold(least, true);
	range = -fold(negated_most, true) - result.low;

	result.step = range > CODES_SMALLEST_RANGE ? range / top_code : 0;
	scale = range > CODES_SMALLEST_RANGE ? top_code / range : 0;

	for (int j = 0; j < n; j += WIDTH)
	{
		Floats v = load_padded(values, j, n, result.low) - result.low;
		Ints code = __builtin_convertvector(v * scale + 0.5F, Ints);
		Floats error = v - to_floats(code) * result.step;
		int32_t lanes[WIDTH];

		sum += code;
		squares += code * code;
		absolute += magnitude(error);
		squared += error * error;
		memcpy(lanes, &code, sizeof(code));
		if (j + WIDTH <= n)
			for (int i = 0; i < WIDTH; i++)
				codes[j + i] = (uint8_t) lanes[i];
		else
			for (int i = 0; j + i < n; i++)
				codes[j + i] = (uint8_t) lanes[i];
	}
	result.sum = sum_ints(sum);
	result.squares = sum_ints(squares);
	result.absolute_error = fold(absolute, false);
	result.squared_error = fold(squared, false);
	return result;
}

/* Several rows at once share each load of the vector. */
INLINE void
multiply_rows(const float *matrix, int rows, int columns, const float *vector, float *product)
{
	/* The last register overlaps the one before, and leaves out what that added. */
	int last = columns - WIDTH;
	Floats tail = only(~first_lanes((WIDTH - columns % WIDTH) % WIDTH), load(vector + last));
	Floats sums[4];

	UNROLL
	for (int r = 0; r < rows; r++)
		sums[r] = load(matrix + r * columns + last) * tail;
	for (int j = 0; j < last; j += WIDTH)
	{
		Floats v = load(vector + j);

		UNROLL
		for (int r = 0; r < rows; r++)
			sums[r] += load(matrix + r * columns + j) * v;
	}
	UNROLL
	for (int r = 0; r < rows; r++)
		product[r] = fold(sums[r], false);
}

static TARGET void
multiply(const float *matrix, int rows, int columns, const float *vector, float *product)
{
	int row = 0;

	for (; row + 4 <= rows; row += 4)
		multiply_rows(matrix + row * columns, 4, columns, vector, product + row);
	for (; row < rows; row++)
		multiply_rows(matrix + row * columns, 1, columns, vector, product + row);
}

/* A block of products fills half the registers.  Each is summed as multiply_rows() would. */
#define BLOCK_ROWS (WIDTH == 8 ? 2 : 4)
#define BLOCK_VECTORS 4

INLINE void
multiply_block(const float *matrix, int rows, int columns, const float *vectors, float *products)
{
	int last = columns - WIDTH;
	Ints tail = ~first_lanes((WIDTH - columns % WIDTH) % WIDTH);
	Floats sums[BLOCK_VECTORS * BLOCK_ROWS];

	UNROLL
	for (int i = 0; i < BLOCK_VECTORS * BLOCK_ROWS; i++)
		sums[i] = load(matrix + i % BLOCK_ROWS * columns + last) *
				  only(tail, load(vectors + i / BLOCK_ROWS * columns + last));
	for (int j = 0; j < last; j += WIDTH)
	{
		UNROLL
		for (int i = 0; i < BLOCK_VECTORS * BLOCK_ROWS; i++)
			sums[i] += load(matrix + i % BLOCK_ROWS * columns + j) *
					   load(vectors + i / BLOCK_ROWS * columns + j);
	}
	UNROLL
	for (int i = 0; i < BLOCK_VECTORS * BLOCK_ROWS; i++)
		products[i / BLOCK_ROWS * rows + i % BLOCK_ROWS] = fold(sums[i], false);
}

static TARGET void
multiply_many(const float *matrix, int rows, int columns, const float *vectors, int count,
			  float *products)
{
	int block_rows = rows - rows % BLOCK_ROWS;
	int block_vectors = count - count % BLOCK_VECTORS;

	for (int row = 0; row < block_rows; row += BLOCK_ROWS)
	{
		for (int v = 0; v < block_vectors; v += BLOCK_VECTORS)
			multiply_block(matrix + row * columns, rows, columns, vectors + v * columns,
						   products + v * rows + row);
	}
	for (int v = 0; v < count; v++)
	{
		int done = v < block_vectors ? block_rows : 0;

		multiply(matrix + done * columns, rows - done, columns, vectors + v * columns,
				 products + v * rows + done);
	}
}

static TARGET float
smallest(const float *values, int n)
{
	Floats least = broadcast(INFINITY);

	for (int j = 0; j < n; j += WIDTH)
	{
		Ints wanted = first_lanes(n - j);
		Floats v = (Floats) (((Ints) load(values + j) & wanted) | ((Ints) least & ~wanted));

		least = (Floats) lesser(least, v);
	}
	return fold(least, true);
}

const CodeKernels KERNELS = {dot8,	   dot4,	 l2_bounds,		l1,		 opposites,
							 quantize, multiply, multiply_many, smallest};
