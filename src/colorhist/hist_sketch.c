/*-------------------------------------------------------------------------
 *
 * hist_sketch.c
 *	  Fixed-size summaries that bound the distance between histograms.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "colorhist/hist_sketch.h"
#include "colorhist/metric.h"

/*
 * No coordinate exceeds 0.82 in magnitude and no distance 1.42, so the values
 * fit their types and sums of squares fit 31 bits.  A query's layout is finer
 * than a row's by LAYOUT_STEP, and is the unit of "rounding".
 */
#define OVERALL_SCALE 16384
#define LAYOUT_STEP 64
#define LAYOUT_SCALE (152 * LAYOUT_STEP)
#define LAYOUT_LIMIT (INT8_MAX * LAYOUT_STEP)

/* In units: half of one in each value, on both sides or on the query's, and some to spare. */
#define OVERALL_ROUNDING 5.7
#define LAYOUT_QUERY_ROUNDING 2.1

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
summarize_layout(const Histogram *histogram, double values[][LAYOUT_VALUES])
{
	int level = histogram->levels < LAYOUT_LEVEL ? histogram->levels : LAYOUT_LEVEL;
	int shift = LAYOUT_LEVEL - level;
	HistGrid grid;

	hist_grid_load(&grid, histogram, level);
	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
	{
		int x = cell % HIST_SIDE(LAYOUT_LEVEL) >> shift;
		int y = cell / HIST_SIDE(LAYOUT_LEVEL) >> shift;
		double *rest = &values[cell][LAYOUT_VALUES - 1];

		summarize_cell(&grid, y * HIST_SIDE(level) + x, LAYOUT_VALUES, LAYOUT_SCALE, values[cell]);
		*rest = *rest < LAYOUT_LIMIT ? *rest : LAYOUT_LIMIT;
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
layout_sketch_make(const Histogram *histogram, LayoutSketch *sketch)
{
	double values[LAYOUT_CELLS][LAYOUT_VALUES];
	double rounding = 0;

	memset(sketch, 0, sizeof(LayoutSketch));
	sketch->levels = histogram->levels;
	if (histogram->levels == 1)
		return;

	summarize_layout(histogram, values);
	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
	{
		double squares = 0;

		for (int i = 0; i < LAYOUT_VALUES; i++)
		{
			int steps = nearest(values[cell][i] / LAYOUT_STEP);
			double error = values[cell][i] - steps * LAYOUT_STEP;

			sketch->values[cell][i] = (int8_t) steps;
			squares += error * error;
		}
		rounding += sqrt(squares);
	}
	sketch->rounding = (uint8_t) ceil(rounding / LAYOUT_CELLS);
}

void
sketch_query_make(const Histogram *histogram, SketchQuery *query)
{
	double values[LAYOUT_CELLS][LAYOUT_VALUES];

	query->levels = histogram->levels;
	summarize_overall(histogram, query->overall);
	summarize_layout(histogram, values);
	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
		for (int i = 0; i < LAYOUT_VALUES; i++)
			query->layout[cell][i] = (int16_t) nearest(values[cell][i]);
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
layout_gap(const SketchQuery *query, const LayoutSketch *sketch, int cell, int i)
{
	return (int16_t) (query->layout[cell][i] - sketch->values[cell][i] * LAYOUT_STEP);
}

static double
sum_cell_gaps(const SketchQuery *query, const LayoutSketch *sketch)
{
	int32_t squares[LAYOUT_CELLS] = {0};
	float lengths[LAYOUT_CELLS];
	float sum = 0;

	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
		for (int i = 0; i < LAYOUT_VALUES; i++)
			squares[cell] +=
				layout_gap(query, sketch, cell, i) * layout_gap(query, sketch, cell, i);
	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
		lengths[cell] = sqrtf((float) squares[cell]);
	for (int cell = 0; cell < LAYOUT_CELLS; cell++)
		sum += lengths[cell];
	return sum;
}

/* Coordinates add up to those of the parent.  The length of the rest does not, and is left out. */
static double
sum_quarter_gaps(const SketchQuery *query, const LayoutSketch *sketch)
{
	static const int corners[] = {0, 2, 8, 10};
	double sum = 0;

	for (int quarter = 0; quarter < 4; quarter++)
	{
		int top = corners[quarter];
		int low = top + HIST_SIDE(LAYOUT_LEVEL);
		int32_t gaps[LAYOUT_VALUES];
		int64_t squares = 0;

		for (int i = 0; i < LAYOUT_VALUES; i++)
			gaps[i] = layout_gap(query, sketch, top, i) + layout_gap(query, sketch, top + 1, i) +
					  layout_gap(query, sketch, low, i) + layout_gap(query, sketch, low + 1, i);
		for (int i = 0; i < LAYOUT_VALUES - 1; i++)
			squares += (int64_t) gaps[i] * gaps[i];
		sum += sqrt((double) squares);
	}
	return sum;
}

double
layout_sketch_bound(const SketchQuery *query, const LayoutSketch *sketch)
{
	int level = query->levels < sketch->levels ? query->levels : sketch->levels;
	double sum;
	double bound;

	if (level == 1)
		return 0;
	sum = level == 2 ? sum_quarter_gaps(query, sketch) : sum_cell_gaps(query, sketch);
	bound = (sum / LAYOUT_CELLS - sketch->rounding - LAYOUT_QUERY_ROUNDING) * (1.0 / LAYOUT_SCALE);
	return bound > 0 ? bound : 0;
}
