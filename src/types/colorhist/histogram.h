/*-------------------------------------------------------------------------
 *
 * histogram.h
 *	  Colour histograms on a grid, packed and unpacked.  Plain C.
 *
 * Level l is a grid of 2^(l-1) cells a side.  Only the finest level is stored.
 * Weights are whole parts of HIST_MASS, the weight of the picture, and every cell
 * has an equal share of that.  So a coarser cell is exactly the sum of its four
 * children, and is derived when it is needed.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HISTOGRAM_H
#define MMIDX_HISTOGRAM_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#define HIST_BINS 64
#define HIST_CHANNELS 3
#define HIST_MAX_LEVELS 4
#define HIST_MAX_SIDE 8
#define HIST_MAX_CELLS 64

/* From level 3 on a cell fits 16 bits, and round percentages of any cell are exact. */
#define HIST_MASS 1024000

#define HIST_SIDE(level) (1 << ((level) -1))
#define HIST_CELLS(level) (HIST_SIDE(level) * HIST_SIDE(level))
#define HIST_CELL_MASS(level) (HIST_MASS / HIST_CELLS(level))

/* Which quarter of a channel's range a bin covers, and the middle of that. */
#define HIST_BIN_STEP(bin, channel) (((bin) >> (4 - 2 * (channel))) & 3)
#define HIST_STEP_CENTER(step) (31.5 + 64 * (step))

/* Loop over the bins whose bits are set in a mask, which must be a variable. */
#define foreach_bin(bin, mask) \
	for (int(bin); (mask) != 0 && ((bin) = __builtin_ctzll(mask), true); (mask) &= (mask) -1)

/*
 * The stored form, without alignment.  Each cell, row by row from the top left,
 * is a 64-bit mask of its non-empty bins and then their weights: 32 bits each at
 * levels 1 and 2, and 16 bits at levels 3 and 4.
 */
typedef struct Histogram
{
	uint8_t levels;
	uint8_t step_sums[HIST_CHANNELS * sizeof(uint32_t)]; /* gives the average colour */
	uint8_t cells[];
} Histogram;

/* One level, unpacked.  It may also hold a difference of histograms. */
typedef struct HistGrid
{
	int level;
	uint64_t masks[HIST_MAX_CELLS]; /* at least the bins that are not zero */
	int32_t weights[HIST_MAX_CELLS][HIST_BINS];
} HistGrid;

/* A rectangle of cells, with both ends included. */
typedef struct HistWindow
{
	int x0;
	int y0;
	int x1;
	int y1;
} HistWindow;

extern void hist_grid_clear(HistGrid *grid, int level);
extern void hist_grid_add(HistGrid *grid, const Histogram *histogram, int sign);
extern void hist_grid_load(HistGrid *grid, const Histogram *histogram, int level);
extern void hist_grid_add_counts(HistGrid *grid, int cell, const uint64_t *counts, int mass);
extern void hist_grid_sum_window(const HistGrid *grid, HistWindow window, uint64_t *sums);
extern void hist_shares(const Histogram *histogram, double *shares);

extern size_t hist_packed_size(const HistGrid *grid);
extern void hist_pack(const HistGrid *grid, Histogram *histogram);

static inline double
hist_average(const Histogram *histogram, int channel)
{
	uint32_t sum;

	memcpy(&sum, &histogram->step_sums[channel * sizeof(sum)], sizeof(sum));
	return HIST_STEP_CENTER((double) sum / HIST_MASS);
}

#endif /* MMIDX_HISTOGRAM_H */
