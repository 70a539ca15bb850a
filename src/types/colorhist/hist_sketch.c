/*-------------------------------------------------------------------------
 *
 * hist_sketch.c
 *	  Fixed-size summaries that bound the distance between histograms.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "types/colorhist/hist_distance.h"
#include "types/colorhist/hist_sketch.h"

/*
 * No coordinate exceeds 0.82 in magnitude and no distance 1.42, so the values
 * fit their types and sums of squares fit 31 bits.  A query's cells are finer
 * than a row's by CELLS_STEP, and are the unit of "rounding".
 */
#define OVERALL_SCALE 16384
#define CELLS_STEP 64
#define CELLS_SCALE (152 * CELLS_STEP)
#define CELLS_LIMIT (INT8_MAX * CELLS_STEP)

/*
 * What a bound gives up for rounding, in scaled units.  Each of the 32 overall
 * values is off by at most a half in the row and a half in the query, which moves
 * their distance by at most sqrt(32) = 5.66.
 */
#define OVERALL_ROUNDING 5.7

/*
 * A row stores the rounding of its cells, so this is for the query alone.  A half
 * in each of 16 values moves a cell by at most sqrt(16) / 2 = 2.  Adding up the
 * cells in float costs 18 * 2^-24 of at most 1.42 * CELLS_SCALE, or 0.015.
 */
#define CELLS_QUERY_ROUNDING 2.1

/* The first count - 1 coordinates of a cell and the length of the rest, scaled. */
static void
summarize_cell(const HistGrid *grid, int cell, int count, double scale, double *values)
{
	double coordinates[HIST_BINS];
	double rest = 0;

	hist_coordinates(grid, cell, coordinates);
	for (int i = 0; i < count - 1; i++)
		values[i] = coordinates[i] * scale;
	for (int i = count - 1; i < HIST_DIMS; i++)
		rest += coordinates[i] * coordinates[i];
	values[count - 1] = sqrt(rest) * scale;
}

static int
nearest(double value)
{
	return (int) (value < 0 ? value - 0.5 : value + 0.5);
}

static void
summarize_overall(const Histogram *histogram, int16_t *rounded)
{
	double values[OVERALL_VALUES];
	HistGrid grid;

	hist_grid_load(&grid, histogram, 1);
	summarize_cell(&grid, 0, OVERALL_VALUES, OVERALL_SCALE, values);
	for (int i = 0; i < OVERALL_VALUES; i++)
		rounded[i] = (int16_t) nearest(values[i]);
}

static void
summarize_cells(const Histogram *histogram, double values[][CELLS_VALUES])
{
	int level = histogram->levels < CELLS_LEVEL ? histogram->levels : CELLS_LEVEL;
	int shift = CELLS_LEVEL - level;
	HistGrid grid;

	hist_grid_load(&grid, histogram, level);
	for (int cell = 0; cell < CELLS_COUNT; cell++)
	{
		int x = cell % HIST_SIDE(CELLS_LEVEL) >> shift;
		int y = cell / HIST_SIDE(CELLS_LEVEL) >> shift;
		double *rest = &values[cell][CELLS_VALUES - 1];

		summarize_cell(&grid, y * HIST_SIDE(level) + x, CELLS_VALUES, CELLS_SCALE, values[cell]);
		*rest = *rest < CELLS_LIMIT ? *rest : CELLS_LIMIT;
	}
}

void
overall_sketch_make(const Histogram *histogram, OverallSketch *sketch)
{
	int16_t values[OVERALL_VALUES];

	summarize_overall(histogram, values);
	memcpy(sketch->values, values, sizeof(values));
}

void
cells_sketch_make(const Histogram *histogram, CellsSketch *sketch)
{
	double values[CELLS_COUNT][CELLS_VALUES];
	double rounding = 0;

	memset(sketch, 0, sizeof(CellsSketch));
	sketch->levels = histogram->levels;
	if (histogram->levels == 1)
		return;

	summarize_cells(histogram, values);
	for (int cell = 0; cell < CELLS_COUNT; cell++)
	{
		double squares = 0;

		for (int i = 0; i < CELLS_VALUES; i++)
		{
			int steps = nearest(values[cell][i] / CELLS_STEP);
			double error = values[cell][i] - steps * CELLS_STEP;

			sketch->values[cell][i] = (int8_t) steps;
			squares += error * error;
		}
		rounding += sqrt(squares);
	}
	sketch->rounding = (uint8_t) ceil(rounding / CELLS_COUNT);
}

void
sketch_query_make(const Histogram *histogram, SketchQuery *query)
{
	double values[CELLS_COUNT][CELLS_VALUES];

	query->levels = histogram->levels;
	summarize_overall(histogram, query->overall);
	summarize_cells(histogram, values);
	for (int cell = 0; cell < CELLS_COUNT; cell++)
		for (int i = 0; i < CELLS_VALUES; i++)
			query->cells[cell][i] = (int16_t) nearest(values[cell][i]);
}

double
overall_sketch_bound(const SketchQuery *query, const OverallSketch *sketch)
{
	int16_t values[OVERALL_VALUES];
	int32_t squares = 0;
	double bound;

	memcpy(values, sketch->values, sizeof(values));
	for (int i = 0; i < OVERALL_VALUES; i++)
	{
		int16_t gap = (int16_t) (query->overall[i] - values[i]);

		squares += gap * gap;
	}
	bound = (sqrt(squares) - OVERALL_ROUNDING) * (1.0 / OVERALL_SCALE);
	return bound > 0 ? bound : 0;
}

static inline int16_t
cell_gap(const SketchQuery *query, const CellsSketch *sketch, int cell, int i)
{
	return (int16_t) (query->cells[cell][i] - sketch->values[cell][i] * CELLS_STEP);
}

static double
sum_cell_gaps(const SketchQuery *query, const CellsSketch *sketch)
{
	int32_t squares[CELLS_COUNT] = {0};
	float lengths[CELLS_COUNT];
	float sum = 0;

	for (int cell = 0; cell < CELLS_COUNT; cell++)
		for (int i = 0; i < CELLS_VALUES; i++)
			squares[cell] += cell_gap(query, sketch, cell, i) * cell_gap(query, sketch, cell, i);
	for (int cell = 0; cell < CELLS_COUNT; cell++)
		lengths[cell] = sqrtf((float) squares[cell]);
	for (int cell = 0; cell < CELLS_COUNT; cell++)
		sum += lengths[cell];
	return sum;
}

/* Coordinates add up to those of the parent.  The length of the rest does not, and is left out. */
static double
sum_quarter_gaps(const SketchQuery *query, const CellsSketch *sketch)
{
	static const int corners[] = {0, 2, 8, 10};
	double sum = 0;

	for (int quarter = 0; quarter < 4; quarter++)
	{
		int top = corners[quarter];
		int low = top + HIST_SIDE(CELLS_LEVEL);
		int32_t gaps[CELLS_VALUES];
		int64_t squares = 0;

		for (int i = 0; i < CELLS_VALUES; i++)
			gaps[i] = cell_gap(query, sketch, top, i) + cell_gap(query, sketch, top + 1, i) +
					  cell_gap(query, sketch, low, i) + cell_gap(query, sketch, low + 1, i);
		for (int i = 0; i < CELLS_VALUES - 1; i++)
			squares += (int64_t) gaps[i] * gaps[i];
		sum += sqrt((double) squares);
	}
	return sum;
}

double
cells_sketch_bound(const SketchQuery *query, const CellsSketch *sketch)
{
	int level = query->levels < sketch->levels ? query->levels : sketch->levels;
	double sum;
	double bound;

	if (level == 1)
		return 0;
	sum = level == 2 ? sum_quarter_gaps(query, sketch) : sum_cell_gaps(query, sketch);
	bound = (sum / CELLS_COUNT - sketch->rounding - CELLS_QUERY_ROUNDING) * (1.0 / CELLS_SCALE);
	return bound > 0 ? bound : 0;
}
