/*-------------------------------------------------------------------------
 *
 * luma_grid.c
 *	  A picture's luma averaged over a 32 x 32 grid.  Plain C.
 *
 * Users store the hashes that come of the grid.  It is computed in integers, so that
 * it is the same on every platform.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/image/exif.h"
#include "types/image/grid.h"
#include "types/image/luma_grid.h"
#include "types/image/pixel_kernels.h"

#define SIDE LUMA_SIDE
#define CENTER_SIDE (SIDE - 2)

/* A column's 32-bit sum has room for this many 16-bit lumas. */
#define MAX_PENDING_ROWS 65536

struct LumaCounter
{
	int width;
	int height;
	uint64_t cells[SIDE * SIDE];

	/* Rows that lie in the same cells are summed by column first. */
	int pending_rows;
	int pending_y; /* the y of one such row */
	uint32_t columns[];
};

size_t
luma_counter_size(int width)
{
	return sizeof(LumaCounter) + sizeof(uint32_t) * width;
}

void
luma_counter_begin(LumaCounter *counter, int width, int height)
{
	memset(counter, 0, luma_counter_size(width));
	counter->width = width;
	counter->height = height;
}

static uint64_t
sum_cell_columns(const LumaCounter *counter, int cell)
{
	int width = counter->width;
	int first = grid_first(cell, SIDE, width);
	int last = grid_last(cell, SIDE, width);
	uint64_t sum = 0;

	for (int x = first + 1; x < last; x++)
		sum += counter->columns[x];
	sum = sum * SIDE + (uint64_t) counter->columns[first] * grid_overlap(first, cell, width, SIDE);
	if (last > first)
		sum += (uint64_t) counter->columns[last] * grid_overlap(last, cell, width, SIDE);
	return sum;
}

static void
flush_columns(LumaCounter *counter)
{
	int y = counter->pending_y;
	int top = grid_first(y, counter->height, SIDE);
	int bottom = grid_last(y, counter->height, SIDE);

	for (int column = 0; column < SIDE; column++)
	{
		uint64_t sum = sum_cell_columns(counter, column);

		for (int row = top; row <= bottom; row++)
			counter->cells[row * SIDE + column] +=
				sum * grid_overlap(y, row, counter->height, SIDE);
	}
	memset(counter->columns, 0, sizeof(uint32_t) * counter->width);
	counter->pending_rows = 0;
}

/* The same pass adds the row's red, green and blue to the three sums. */
void
luma_counter_add(LumaCounter *counter, const PixelRow *row, uint64_t *channel_sums)
{
	int height = counter->height;

	if (counter->pending_rows == MAX_PENDING_ROWS ||
		grid_first(row->y, height, SIDE) != grid_first(counter->pending_y, height, SIDE) ||
		grid_last(row->y, height, SIDE) != grid_last(counter->pending_y, height, SIDE) ||
		height < SIDE)
		flush_columns(counter);
	counter->pending_y = row->y;
	counter->pending_rows++;

	if (row->step == 1)
	{
		pixel_kernels()->add_luma(row->pixels, row->count, counter->columns + row->x, channel_sums);
		return;
	}
	pixel_kernels()->sum_channels(row->pixels, row->count, channel_sums);
	for (int i = 0; i < row->count; i++)
		counter->columns[row->x + i * row->step] += PIXEL_LUMA(row->pixels[i]);
}

/* Call this once every pixel has been added. */
void
luma_counter_finish(LumaCounter *counter, int orientation, LumaGrid *grid)
{
	uint64_t cell_weight = (uint64_t) counter->width * counter->height;

	flush_columns(counter);
	for (int i = 0; i < SIDE * SIDE; i++)
	{
		int stored = exif_stored_cell(orientation, SIDE, SIDE, i % SIDE, i / SIDE);

		grid->cells[i] = (int64_t) (counter->cells[stored] / cell_weight);
	}
}

/* Stretch the inner cells of each row over the whole row, and write the results transposed. */
static void
stretch_rows(const LumaGrid *grid, LumaGrid *result)
{
	for (int x = 0; x < SIDE; x++)
	{
		int first = grid_first(x, SIDE, CENTER_SIDE);
		int weight = grid_overlap(x, first, SIDE, CENTER_SIDE);

		for (int y = 0; y < SIDE; y++)
		{
			const int64_t *source = &grid->cells[y * SIDE + 1 + first];

			result->cells[x * SIDE + y] = source[0] * weight + source[1] * (CENTER_SIDE - weight);
		}
	}
}

/* The grid of the picture without its outermost cells, which is 94% of each side. */
void
luma_grid_center(const LumaGrid *grid, LumaGrid *center)
{
	LumaGrid transposed;

	stretch_rows(grid, &transposed);
	stretch_rows(&transposed, center);
	for (int i = 0; i < SIDE * SIDE; i++)
		center->cells[i] /= CENTER_SIDE * CENTER_SIDE;
}
