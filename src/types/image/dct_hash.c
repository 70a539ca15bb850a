/*-------------------------------------------------------------------------
 *
 * dct_hash.c
 *	  The 64-bit perceptual hash of a picture.  Plain C.
 *
 * The luma is averaged over a 32 x 32 grid.  A bit, from the top one down, tells
 * whether each of the lowest 8 x 8 DCT-II coefficients, row by row, exceeds their
 * median.  Users store hashes, so all of it is in integers, the same everywhere.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/image/dct_hash.h"
#include "types/image/exif.h"
#include "types/image/grid.h"
#include "types/image/pixel_kernels.h"

#define SIDE 32
#define FREQUENCIES 8
#define COEFFICIENTS (FREQUENCIES * FREQUENCIES)

/* A column's 32-bit sum has room for this many 16-bit lumas. */
#define MAX_PENDING_ROWS 65536

struct DctHasher
{
	int width;
	int height;
	uint64_t cells[SIDE * SIDE];

	/* Rows that lie in the same cells are summed by column first. */
	int pending_rows;
	int pending_y; /* the y of one such row */
	uint32_t columns[];
};

/* 16384 cos(k pi / 64) */
static const int16_t quarter_wave[SIDE + 1] = {
	16384, 16364, 16305, 16207, 16069, 15893, 15679, 15426, 15137, 14811, 14449,
	14053, 13623, 13160, 12665, 12140, 11585, 11003, 10394, 9760,  9102,  8423,
	7723,  7005,  6270,	 5520,	4756,  3981,  3196,	 2404,	1606,  804,	  0,
};

static int
basis(int frequency, int position)
{
	int angle = frequency * (2 * position + 1) % (4 * SIDE);

	if (angle > 2 * SIDE)
		angle = 4 * SIDE - angle;
	return angle > SIDE ? -quarter_wave[2 * SIDE - angle] : quarter_wave[angle];
}

size_t
dct_hasher_size(int width)
{
	return sizeof(DctHasher) + sizeof(uint32_t) * width;
}

void
dct_hasher_begin(DctHasher *hasher, int width, int height)
{
	memset(hasher, 0, dct_hasher_size(width));
	hasher->width = width;
	hasher->height = height;
}

static uint64_t
sum_cell_columns(const DctHasher *hasher, int cell)
{
	int width = hasher->width;
	int first = grid_first(cell, SIDE, width);
	int last = grid_last(cell, SIDE, width);
	uint64_t sum = 0;

	for (int x = first + 1; x < last; x++)
		sum += hasher->columns[x];
	sum = sum * SIDE + (uint64_t) hasher->columns[first] * grid_overlap(first, cell, width, SIDE);
	if (last > first)
		sum += (uint64_t) hasher->columns[last] * grid_overlap(last, cell, width, SIDE);
	return sum;
}

static void
flush_columns(DctHasher *hasher)
{
	int y = hasher->pending_y;
	int top = grid_first(y, hasher->height, SIDE);
	int bottom = grid_last(y, hasher->height, SIDE);

	for (int column = 0; column < SIDE; column++)
	{
		uint64_t sum = sum_cell_columns(hasher, column);

		for (int row = top; row <= bottom; row++)
			hasher->cells[row * SIDE + column] += sum * grid_overlap(y, row, hasher->height, SIDE);
	}
	memset(hasher->columns, 0, sizeof(uint32_t) * hasher->width);
	hasher->pending_rows = 0;
}

void
dct_hasher_add(DctHasher *hasher, const PixelRow *row)
{
	int height = hasher->height;

	if (hasher->pending_rows == MAX_PENDING_ROWS ||
		grid_first(row->y, height, SIDE) != grid_first(hasher->pending_y, height, SIDE) ||
		grid_last(row->y, height, SIDE) != grid_last(hasher->pending_y, height, SIDE) ||
		height < SIDE)
		flush_columns(hasher);
	hasher->pending_y = row->y;
	hasher->pending_rows++;

	if (row->step == 1)
		pixel_kernels()->add_luma(row->pixels, row->count, hasher->columns + row->x);
	else
		for (int i = 0; i < row->count; i++)
			hasher->columns[row->x + i * row->step] += PIXEL_LUMA(row->pixels[i]);
}

/* Transform each of some rows of SIDE values, and write the results transposed. */
static void
transform_rows(const int64_t *values, int rows, int64_t *results)
{
	for (int frequency = 0; frequency < FREQUENCIES; frequency++)
	{
		int wave[SIDE];

		for (int i = 0; i < SIDE; i++)
			wave[i] = basis(frequency, i);
		for (int row = 0; row < rows; row++)
		{
			int64_t sum = 0;

			for (int i = 0; i < SIDE; i++)
				sum += values[row * SIDE + i] * wave[i];
			results[frequency * rows + row] = sum;
		}
	}
}

uint64_t
dct_hasher_finish(DctHasher *hasher, int orientation)
{
	uint64_t cell_weight = (uint64_t) hasher->width * hasher->height;
	int64_t means[SIDE * SIDE];
	int64_t by_row[FREQUENCIES * SIDE];
	int64_t coefficients[COEFFICIENTS];
	uint64_t hash = 0;

	flush_columns(hasher);
	for (int i = 0; i < SIDE * SIDE; i++)
		means[i] =
			(int64_t) (hasher->cells[exif_stored_cell(orientation, SIDE, i % SIDE, i / SIDE)] /
					   cell_weight);
	transform_rows(means, SIDE, by_row);
	transform_rows(by_row, FREQUENCIES, coefficients);

	/* A value exceeds the median if half of all are below it. */
	for (int i = 0; i < COEFFICIENTS; i++)
	{
		int below = 0;

		for (int j = 0; j < COEFFICIENTS; j++)
			below += coefficients[j] < coefficients[i];
		hash = hash << 1 | (below >= COEFFICIENTS / 2);
	}
	return hash;
}
