/*-------------------------------------------------------------------------
 *
 * hist_distance.c
 *	  The quadratic-form distance between histograms.  Plain C.
 *
 * Two cells whose shares differ by z are at the root of z'Az.  A Cholesky factor
 * of A gives each bin a point, and a cell the weighted mean of its bins' points,
 * such that this is a Euclidean distance.  The points are rounded to multiples of
 * 2^-32, which changes a distance by less than 2e-9 and makes every weighted sum
 * of them exact.  A distance therefore does not depend on the instruction set,
 * on which operand comes first, or on the levels that it does not look at.
 *
 * Indexes store coordinates: a change to the points needs a new index format.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/simd.h"
#include "types/colorhist/hist_distance.h"

#define POINT_SCALE 4294967296.0
#define LANES 8
#define REGISTERS 8

/*
 * The allowance for rounding when average colours rule a pair out.  Rounding moves
 * a bin's point by at most sqrt(63) * 2^-33 = 9.3e-10, and a distance by twice
 * that.  HIST_AVERAGE_STRETCH makes that 4.7e-7 in the colour cube.  The averages'
 * own errors are about 1e-13.
 */
#define AVERAGE_SLACK 1e-6

static bool tables_ready;
static double similarity[HIST_BINS][HIST_BINS];
static _Alignas(64) double points[HIST_BINS][HIST_BINS];

typedef struct MetricKernels
{
	/* Adds up the points of some bins, each times its weight. */
	void (*sum_points)(const int32_t *weights, uint64_t bins, double *sum);
	double (*total_length)(const HistGrid *difference);
} MetricKernels;

#define NAME(name) name##_plain
#define TARGET
#define WIDTH 2
#include "types/colorhist/hist_distance_template.h"

/* The compiler makes NEON of the plain kernels. */
#define kernels_neon kernels_plain

#ifdef SIMD_HAVE_X86
#define NAME(name) name##_avx2
#define TARGET SIMD_TARGET_AVX2
#define WIDTH 4
#include "types/colorhist/hist_distance_template.h"

#define NAME(name) name##_avx512
#define TARGET SIMD_TARGET_AVX512
#define WIDTH 8
#include "types/colorhist/hist_distance_template.h"
#endif

static int
square(int value)
{
	return value * value;
}

/*
 * Photographs keep close to the grey axis, and stray from it toward orange or
 * blue sooner than toward green or magenta.
 */
static int
rarity(int bin)
{
	int red = HIST_BIN_STEP(bin, 0);
	int green = HIST_BIN_STEP(bin, 1);
	int blue = HIST_BIN_STEP(bin, 2);

	return square(red - green) + square(green - blue) + square(blue - red) +
		   ((green - red) * (green - blue) > 0 ? 5 : 0);
}

/*
 * The factor is triangular, so the first k coordinates tell all about the
 * first k + 1 bins.  Taking common bins first lets a sketch keep only a few.
 */
static void
place_points(void)
{
	int order[HIST_BINS];
	int origin;

	for (int bin = 0; bin < HIST_BINS; bin++)
	{
		int place = bin;

		for (; place > 0 && rarity(order[place - 1]) > rarity(bin); place--)
			order[place] = order[place - 1];
		order[place] = bin;
	}
	origin = order[0];

	for (int i = 0; i < HIST_DIMS; i++)
	{
		for (int j = 0; j <= i; j++)
		{
			int a = order[i + 1];
			int b = order[j + 1];
			double rest = similarity[a][b] - similarity[a][origin] - similarity[origin][b] + 1;

			for (int k = 0; k < j; k++)
				rest -= points[a][k] * points[b][k];
			points[a][j] = i == j ? sqrt(rest) : rest / points[b][j];
		}
	}
	for (int bin = 0; bin < HIST_BINS; bin++)
		for (int i = 0; i < HIST_DIMS; i++)
			points[bin][i] = round(points[bin][i] * POINT_SCALE) / POINT_SCALE;
}

static void
prepare_tables(void)
{
	for (int a = 0; a < HIST_BINS; a++)
	{
		for (int b = 0; b < HIST_BINS; b++)
		{
			int steps = 0;

			for (int channel = 0; channel < HIST_CHANNELS; channel++)
				steps += square(HIST_BIN_STEP(a, channel) - HIST_BIN_STEP(b, channel));
			similarity[a][b] = 1 - sqrt(steps / 27.0);
		}
	}
	place_points();
	tables_ready = true;
}

const HistSimilarity *
hist_similarity(void)
{
	if (!tables_ready)
		prepare_tables();
	return (const HistSimilarity *) &similarity;
}

/* The point of a cell, whose Euclidean distance to another's is that of the histograms. */
void
hist_coordinates(const HistGrid *grid, int cell, double *coordinates)
{
	int mass = HIST_CELL_MASS(grid->level);

	if (!tables_ready)
		prepare_tables();
	SIMD_CHOOSE(kernels)->sum_points(grid->weights[cell], grid->masks[cell], coordinates);
	for (int i = 0; i < HIST_BINS; i++)
		coordinates[i] *= 1.0 / mass;
}

/* The mean distance between the cells of a level that both have. */
double
hist_distance(const Histogram *a, const Histogram *b, int level)
{
	HistGrid difference;

	if (!tables_ready)
		prepare_tables();
	hist_grid_load(&difference, a, level);
	hist_grid_add(&difference, b, -1);
	return SIMD_CHOOSE(kernels)->total_length(&difference) / HIST_MASS;
}

/* Whether the distance at the finest common level is at most the radius; cheap tests first. */
bool
hist_within(const Histogram *a, const Histogram *b, double radius)
{
	double squares = 0;

	for (int channel = 0; channel < HIST_CHANNELS; channel++)
	{
		double gap = hist_average(a, channel) - hist_average(b, channel);

		squares += gap * gap;
	}
	if (sqrt(squares) > HIST_AVERAGE_STRETCH * radius + AVERAGE_SLACK)
		return false;

	for (int level = 1; level <= hist_common_level(a, b); level++)
		if (hist_distance(a, b, level) > radius)
			return false;
	return true;
}
