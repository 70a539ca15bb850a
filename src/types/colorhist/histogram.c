/*-------------------------------------------------------------------------
 *
 * histogram.c
 *	  Colour histograms on a grid, packed and unpacked.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#include "types/colorhist/histogram.h"

#define WEIGHT_SIZE(levels) ((levels) <= 2 ? sizeof(uint32_t) : sizeof(uint16_t))

void
hist_grid_clear(HistGrid *grid, int level)
{
	grid->level = level;
	memset(grid->masks, 0, sizeof(grid->masks[0]) * HIST_CELLS(level));
	memset(grid->weights, 0, sizeof(grid->weights[0]) * HIST_CELLS(level));
}

static inline int32_t
read_weight(const uint8_t *bytes, size_t size)
{
	uint32_t wide;
	uint16_t narrow;

	if (size == sizeof(narrow))
	{
		memcpy(&narrow, bytes, sizeof(narrow));
		return narrow;
	}
	memcpy(&wide, bytes, sizeof(wide));
	return (int32_t) wide;
}

static inline __attribute__((always_inline)) void
add_cells(HistGrid *grid, const Histogram *histogram, int sign, size_t weight_size)
{
	const uint8_t *next = histogram->cells;
	int side = HIST_SIDE(histogram->levels);
	int shift = histogram->levels - grid->level;

	for (int y = 0; y < side; y++)
	{
		for (int x = 0; x < side; x++)
		{
			int cell = (y >> shift) * (side >> shift) + (x >> shift);
			uint64_t mask;

			memcpy(&mask, next, sizeof(mask));
			next += sizeof(mask);
			grid->masks[cell] |= mask;
			foreach_bin(bin, mask)
			{
				grid->weights[cell][bin] += sign * read_weight(next, weight_size);
				next += weight_size;
			}
		}
	}
}

/* Add (sign 1) or subtract (-1) a histogram that has the grid's level. */
void
hist_grid_add(HistGrid *grid, const Histogram *histogram, int sign)
{
	if (WEIGHT_SIZE(histogram->levels) == sizeof(uint16_t))
		add_cells(grid, histogram, sign, sizeof(uint16_t));
	else
		add_cells(grid, histogram, sign, sizeof(uint32_t));
}

void
hist_grid_load(HistGrid *grid, const Histogram *histogram, int level)
{
	hist_grid_clear(grid, level);
	hist_grid_add(grid, histogram, 1);
}

/*
 * Add to a cell exactly "mass", shared in proportion to the counts by largest
 * remainder.  The counts must total between 1 and 2^43.
 */
void
hist_grid_add_counts(HistGrid *grid, int cell, const uint64_t *counts, int mass)
{
	struct
	{
		uint64_t remainder;
		int bin;
	} ranked[HIST_BINS];
	int ranked_count = 0;
	int left = mass;
	uint64_t total = 0;

	for (int bin = 0; bin < HIST_BINS; bin++)
		total += counts[bin];

	for (int bin = 0; bin < HIST_BINS; bin++)
	{
		uint64_t remainder;
		int weight;
		int place;

		if (counts[bin] == 0)
			continue;
		weight = (int) (counts[bin] * mass / total);
		remainder = counts[bin] * mass % total;
		grid->weights[cell][bin] += weight;
		grid->masks[cell] |= (uint64_t) (weight > 0) << bin;
		left -= weight;

		for (place = ranked_count++; place > 0 && ranked[place - 1].remainder < remainder; place--)
			ranked[place] = ranked[place - 1];
		ranked[place].remainder = remainder;
		ranked[place].bin = bin;
	}

	for (int place = 0; place < left && place < ranked_count; place++)
	{
		grid->weights[cell][ranked[place].bin]++;
		grid->masks[cell] |= UINT64_C(1) << ranked[place].bin;
	}
}

void
hist_grid_sum_window(const HistGrid *grid, HistWindow window, uint64_t *sums)
{
	memset(sums, 0, sizeof(uint64_t) * HIST_BINS);
	for (int y = window.y0; y <= window.y1; y++)
		for (int x = window.x0; x <= window.x1; x++)
			for (int bin = 0; bin < HIST_BINS; bin++)
				sums[bin] += grid->weights[y * HIST_SIDE(grid->level) + x][bin];
}

/* Each bin's share of the whole picture. */
void
hist_shares(const Histogram *histogram, double *shares)
{
	HistGrid grid;

	hist_grid_load(&grid, histogram, 1);
	for (int bin = 0; bin < HIST_BINS; bin++)
		shares[bin] = (double) grid.weights[0][bin] / HIST_MASS;
}

/* Here and in hist_pack(), a cell's mask must have its non-empty bins and no others. */
size_t
hist_packed_size(const HistGrid *grid)
{
	size_t size = offsetof(Histogram, cells);

	for (int cell = 0; cell < HIST_CELLS(grid->level); cell++)
		size +=
			sizeof(uint64_t) + WEIGHT_SIZE(grid->level) * __builtin_popcountll(grid->masks[cell]);
	return size;
}

void
hist_pack(const HistGrid *grid, Histogram *histogram)
{
	uint32_t step_sums[HIST_CHANNELS] = {0};
	uint8_t *next = histogram->cells;

	for (int cell = 0; cell < HIST_CELLS(grid->level); cell++)
	{
		uint64_t mask = grid->masks[cell];

		memcpy(next, &mask, sizeof(mask));
		next += sizeof(mask);
		foreach_bin(bin, mask)
		{
			uint32_t wide = grid->weights[cell][bin];
			uint16_t narrow = (uint16_t) wide;

			if (WEIGHT_SIZE(grid->level) == sizeof(narrow))
				memcpy(next, &narrow, sizeof(narrow));
			else
				memcpy(next, &wide, sizeof(wide));
			next += WEIGHT_SIZE(grid->level);
			for (int channel = 0; channel < HIST_CHANNELS; channel++)
				step_sums[channel] += wide * HIST_BIN_STEP(bin, channel);
		}
	}
	histogram->levels = (uint8_t) grid->level;
	memcpy(histogram->step_sums, step_sums, sizeof(step_sums));
}
