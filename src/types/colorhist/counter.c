/*-------------------------------------------------------------------------
 *
 * counter.c
 *	  Counting rows of pixels into histograms.  Plain C.
 *
 * The count is always on the finest grid, and is rounded there, so that fewer
 * levels give exactly what is left of more.  types/image/grid.h has the units.
 *
 *-------------------------------------------------------------------------
 */
#include "types/colorhist/counter.h"
#include "types/image/exif.h"
#include "types/image/grid.h"
#include "types/image/pixel_kernels.h"

#define SIDE HIST_MAX_SIDE
#define BATCH_SIZE (64 * BIN_BLOCK)
#define PADDING 0x7f

_Static_assert(BATCH_SIZE <= BIN_MAX_BLOCKS * BIN_BLOCK, "count_bins() would overflow");

/* A pixel that lies only partly in a column of cells. */
typedef struct Straddler
{
	int index; /* in the row */
	int column;
	int weight;
} Straddler;

typedef struct Column
{
	/* The pixels of a row that lie wholly in this column */
	int first;
	int count;

	/* The pending rows' pixels: the totals so far, and the bins that are yet to be counted */
	uint64_t totals[HIST_BINS];
	int batch_size;
	uint8_t *batch;
} Column;

struct HistCounter
{
	int width;
	int height;
	uint64_t cells[HIST_MAX_CELLS][HIST_BINS];

	/* The columns and straddlers are laid out for rows with this x and step. */
	int x;
	int step;
	Column columns[SIDE];
	Straddler straddlers[2 * SIDE];
	int straddler_count;

	/* The rows from pending_start to before pending_end all fall in the same cells. */
	int pending_start;
	int pending_end;

	uint8_t batches[SIDE * BATCH_SIZE + BIN_BLOCK];
	uint8_t row_bins[];
};

size_t
hist_counter_size(int width)
{
	return sizeof(HistCounter) + width;
}

void
hist_counter_begin(HistCounter *counter, int width, int height)
{
	uint8_t *aligned = counter->batches + (-(uintptr_t) counter->batches % BIN_BLOCK);

	memset(counter, 0, offsetof(HistCounter, batches));
	counter->width = width;
	counter->height = height;
	for (int c = 0; c < SIDE; c++)
		counter->columns[c].batch = aligned + c * BATCH_SIZE;
}

/* How many of a row's pixels are left of x. */
static int
pixels_before(const PixelRow *row, int x)
{
	return (x - row->x + row->step - 1) / row->step;
}

static void
add_straddler(HistCounter *counter, const PixelRow *row, int x, int column)
{
	if (x >= row->x && (x - row->x) % row->step == 0)
		counter->straddlers[counter->straddler_count++] = (Straddler){
			pixels_before(row, x), column, grid_overlap(x, column, counter->width, SIDE)};
}

static void
lay_out_columns(HistCounter *counter, const PixelRow *row)
{
	int width = counter->width;

	counter->x = row->x;
	counter->step = row->step;
	counter->straddler_count = 0;
	for (int c = 0; c < SIDE; c++)
	{
		int first = grid_first(c, SIDE, width);
		int last = grid_last(c, SIDE, width);

		if (grid_overlap(first, c, width, SIDE) < SIDE)
			add_straddler(counter, row, first++, c);
		if (last >= first && grid_overlap(last, c, width, SIDE) < SIDE)
			add_straddler(counter, row, last--, c);
		counter->columns[c].first = pixels_before(row, first);
		counter->columns[c].count = pixels_before(row, last + 1) - pixels_before(row, first);
	}
}

static void
count_batch(Column *column)
{
	int blocks = (column->batch_size + BIN_BLOCK - 1) / BIN_BLOCK;

	memset(column->batch + column->batch_size, PADDING, blocks * BIN_BLOCK - column->batch_size);
	pixel_kernels()->count_bins(column->batch, blocks, SIDE, column->totals);
	column->batch_size = 0;
}

static void
add_to_batch(Column *column, const uint8_t *bins, int count)
{
	while (count > 0)
	{
		int room = BATCH_SIZE - column->batch_size;
		int taken = count < room ? count : room;

		memcpy(column->batch + column->batch_size, bins, taken);
		column->batch_size += taken;
		if (taken == room)
			count_batch(column);
		bins += taken;
		count -= taken;
	}
}

static void
flush_pending(HistCounter *counter)
{
	int y = counter->pending_start;
	int top = grid_first(y, counter->height, SIDE);
	int bottom = grid_last(y, counter->height, SIDE);

	for (int c = 0; c < SIDE; c++)
	{
		Column *column = &counter->columns[c];

		count_batch(column);
		for (int r = top; r <= bottom; r++)
		{
			uint64_t weight = grid_overlap(y, r, counter->height, SIDE);

			for (int bin = 0; bin < HIST_BINS; bin++)
				counter->cells[r * SIDE + c][bin] += weight * column->totals[bin];
		}
		memset(column->totals, 0, sizeof(column->totals));
	}
}

void
hist_counter_add(HistCounter *counter, const PixelRow *row)
{
	if (row->y < counter->pending_start || row->y >= counter->pending_end)
	{
		/* This row, and those below it that also lie wholly in its cells */
		int end = grid_first(grid_first(row->y, counter->height, SIDE) + 1, SIDE, counter->height);

		flush_pending(counter);
		counter->pending_start = row->y;
		counter->pending_end = end > row->y ? end : row->y + 1;
	}
	if (row->x != counter->x || row->step != counter->step)
		lay_out_columns(counter, row);

	pixel_kernels()->find_bins(row->pixels, row->count, counter->row_bins);
	for (Column *column = counter->columns; column < counter->columns + SIDE; column++)
		add_to_batch(column, counter->row_bins + column->first, column->count);
	for (int i = 0; i < counter->straddler_count; i++)
	{
		const Straddler *pixel = &counter->straddlers[i];

		counter->columns[pixel->column].totals[counter->row_bins[pixel->index]] += pixel->weight;
	}
}

/* Call this once every pixel has been added. */
void
hist_counter_finish(HistCounter *counter, int orientation, int level, HistGrid *grid)
{
	int shift = HIST_MAX_LEVELS - level;

	flush_pending(counter);
	hist_grid_clear(grid, level);
	for (int y = 0; y < SIDE; y++)
		for (int x = 0; x < SIDE; x++)
			hist_grid_add_counts(grid, (y >> shift) * HIST_SIDE(level) + (x >> shift),
								 counter->cells[exif_stored_cell(orientation, SIDE, SIDE, x, y)],
								 HIST_CELL_MASS(HIST_MAX_LEVELS));
}
