/*
 * Properties of histograms: counting, distances, sketches and padding.
 *
 * Links: src/types/colorhist/counter.c src/types/colorhist/hist_sketch.c src/types/colorhist/histogram.c
 * Links: src/types/colorhist/hist_distance.c src/types/colorhist/padding.c src/types/colorhist/subimage.c
 * Links: src/types/image/exif.c src/types/image/pixel_kernels.c
 */
#include <math.h>
#include <stdlib.h>

#include "check.h"

#include "base/simd/simd.h"
#include "types/colorhist/counter.h"
#include "types/colorhist/hist_distance.h"
#include "types/colorhist/hist_sketch.h"
#include "types/colorhist/padding.h"
#include "types/colorhist/subimage.h"
#include "types/image/exif.h"
#include "types/image/pixel_kernels.h"

#define MAX_PIXELS 400000
#define LAMBDA_1 1.61354e-5

typedef union Value
{
	Histogram histogram;
	uint8_t room[16 + HIST_MAX_CELLS * (8 + 2 * HIST_BINS)];
} Value;

static Pixel pixels[MAX_PIXELS];
static HistGrid grid;

static double
center_gap(int a, int b)
{
	double squares = 0;

	for (int channel = 0; channel < 3; channel++)
		squares += pow(64 * (HIST_BIN_STEP(a, channel) - HIST_BIN_STEP(b, channel)), 2);
	return sqrt(squares);
}

/* The definition, for a difference of shares. */
static double
quadratic_form(const double *z)
{
	double sum = 0;

	for (int a = 0; a < HIST_BINS; a++)
		for (int b = 0; z[a] != 0 && b < HIST_BINS; b++)
			if (z[b] != 0)
				sum += z[a] * z[b] * (1 - center_gap(a, b) / center_gap(0, 63));
	return sqrt(fmax(0, sum));
}

static void
paint(int count)
{
	Pixel palette[100];
	int colors = 1 + (int) random_below(random_below(2) ? 3 : 100);
	Pixel color = 0;

	for (int i = 0; i < colors; i++)
		palette[i] = (Pixel) random_u64();
	for (int i = 0; i < count; i++)
		pixels[i] = color = i == 0 || random_below(8) == 0 ? palette[random_below(colors)] : color;
}

static void
count_pixels(int width, int height, int level)
{
	HistCounter *counter = malloc(hist_counter_size(width));

	hist_counter_begin(counter, width, height);
	for (int y = 0; y < height; y++)
		hist_counter_add(counter, &(PixelRow){&pixels[y * width], width, 0, 1, y});
	hist_counter_finish(counter, EXIF_UPRIGHT, level, &grid);
	free(counter);
}

/* Of a picture whose sides are odd, and often shorter than the grid's. */
static void
random_value(Value *value, int levels)
{
	int width = 1 + 2 * (int) random_below(random_below(4) ? 20 : 2);
	int height = 1 + 2 * (int) random_below(random_below(4) ? 20 : 2);

	paint(width * height);
	count_pixels(width, height, levels);
	hist_pack(&grid, &value->histogram);
}

static void
solid_value(Value *value, Pixel color, int levels)
{
	pixels[0] = color;
	count_pixels(1, 1, levels);
	hist_pack(&grid, &value->histogram);
}

static Pixel
color_of_bin(int bin)
{
	return PIXEL(64 * HIST_BIN_STEP(bin, 0), 64 * HIST_BIN_STEP(bin, 1),
				 64 * HIST_BIN_STEP(bin, 2));
}

/* Enlarged eightfold, any picture divides evenly. */
static void
check_count(int width, int height)
{
	static int enlarged[HIST_MAX_CELLS][HIST_BINS];

	memset(enlarged, 0, sizeof(enlarged));
	paint(width * height);
	for (int y = 0; y < 8 * height; y++)
	{
		for (int x = 0; x < 8 * width; x++)
		{
			const uint8_t *rgb = (const uint8_t *) &pixels[y / 8 * width + x / 8];

			enlarged[y / height * 8 + x / width]
					[rgb[0] / 64 * 16 + rgb[1] / 64 * 4 + rgb[2] / 64]++;
		}
	}

	count_pixels(width, height, 4);
	for (int cell = 0; cell < HIST_MAX_CELLS; cell++)
	{
		int total = 0;

		for (int bin = 0; bin < HIST_BINS; bin++)
		{
			double exact = 16000.0 * enlarged[cell][bin] / (width * height);

			CHECK_MSG(fabs(grid.weights[cell][bin] - exact) < 1, "%d x %d", width, height);
			CHECK((grid.weights[cell][bin] > 0) == (grid.masks[cell] >> bin & 1));
			total += grid.weights[cell][bin];
		}
		CHECK(total == 16000);
	}
}

static void
test_counts_by_area(void)
{
	for (int side = 1; side <= 19; side++)
		check_count(side, 1 + (int) random_below(19));
	check_count(40001, 1);
	check_count(1203, 259);
}

static void
test_reference_values(void)
{
	Value a;
	Value b;

	for (int level = 1; level <= 4; level++)
	{
		solid_value(&a, PIXEL(0, 0, 0), level);
		solid_value(&b, PIXEL_WHITE, 4);
		CHECK(fabs(hist_distance(&a.histogram, &b.histogram, level) - sqrt(2)) < 1e-9);
		solid_value(&a, PIXEL(255, 0, 0), level);
		solid_value(&b, PIXEL(0, 0, 255), level);
		CHECK(fabs(hist_distance(&a.histogram, &b.histogram, level) - 1.2779) < 5e-5);
	}
}

static void
test_distance_follows_definition(void)
{
	SimdLevel chosen = simd_level;

	for (int trial = 0; trial < 60; trial++)
	{
		int level = 1 + trial % 4;
		double sum = 0;
		double distance;
		Value a;
		Value b;

		random_value(&a, 4);
		random_value(&b, level);
		hist_grid_load(&grid, &a.histogram, level);
		hist_grid_add(&grid, &b.histogram, -1);
		for (int cell = 0; cell < HIST_CELLS(level); cell++)
		{
			double z[HIST_BINS];

			for (int bin = 0; bin < HIST_BINS; bin++)
				z[bin] = grid.weights[cell][bin];
			sum += quadratic_form(z) / HIST_MASS;
		}
		distance = hist_distance(&a.histogram, &b.histogram, level);
		CHECK(fabs(distance - sum) < 1e-9);

		simd_level = SIMD_PLAIN;
		CHECK(hist_distance(&b.histogram, &a.histogram, level) == distance);
		simd_level = chosen;
	}
}

static void
test_levels_are_in_order(void)
{
	for (int trial = 0; trial < 1000; trial++)
	{
		double distance = 0;
		double squares = 0;
		Value a;
		Value b;

		random_value(&a, 4);
		random_value(&b, 4);
		for (int channel = 0; channel < 3; channel++)
			squares +=
				pow(hist_average(&a.histogram, channel) - hist_average(&b.histogram, channel), 2);
		CHECK(sqrt(squares) <= HIST_AVERAGE_STRETCH * hist_distance(&a.histogram, &b.histogram, 1));

		for (int level = 1; level <= 4; level++)
		{
			double coarser = distance;

			distance = hist_distance(&a.histogram, &b.histogram, level);
			CHECK(coarser <= distance);
		}
		CHECK(hist_within(&a.histogram, &b.histogram, distance));
		CHECK(!hist_within(&a.histogram, &b.histogram, nextafter(distance, -1)));
	}
}

/*
 * Each channel is a linear function of the coordinates.  By the cube's symmetry
 * their gradients are orthogonal, and the length of each is the stretch.
 */
static void
test_average_stretch_is_tight(void)
{
	static double points[HIST_BINS][HIST_BINS];
	double gradient[HIST_BINS] = {0};
	double squares = 0;
	int bin_of_dim[HIST_DIMS];

	/* The factor is triangular: each bin but the origin, black, adds one coordinate. */
	for (int bin = 1; bin < HIST_BINS; bin++)
	{
		int last = HIST_DIMS - 1;

		pixels[0] = color_of_bin(bin);
		count_pixels(1, 1, 1);
		hist_coordinates(&grid, 0, points[bin]);
		while (points[bin][last] == 0)
			last--;
		bin_of_dim[last] = bin;
		for (int i = 0; i < HIST_DIMS; i++)
			CHECK(fabs(points[bin][i]) < 0.82);
	}
	for (int dim = 0; dim < HIST_DIMS; dim++)
	{
		int bin = bin_of_dim[dim];
		double red = 64 * HIST_BIN_STEP(bin, 0);

		for (int i = 0; i < dim; i++)
			red -= gradient[i] * points[bin][i];
		gradient[dim] = red / points[bin][dim];
		squares += gradient[dim] * gradient[dim];
	}
	CHECK(fabs(1 / squares - LAMBDA_1) < 1e-10);
	CHECK(sqrt(squares) < HIST_AVERAGE_STRETCH);
}

/* Returns the bound as a share of the distance. */
static double
check_sketches(const Value *row, const Value *query)
{
	double distance = hist_distance(&row->histogram, &query->histogram,
									hist_common_level(&row->histogram, &query->histogram));
	OverallSketch overall;
	CellsSketch cells;
	SketchQuery prepared;
	double bound;

	overall_sketch_make(&row->histogram, &overall);
	cells_sketch_make(&row->histogram, &cells);
	sketch_query_make(&query->histogram, &prepared);
	bound = fmax(overall_sketch_bound(&prepared, &overall), cells_sketch_bound(&prepared, &cells));
	CHECK_MSG(bound >= 0 && bound <= distance, "%.17g bounds %.17g", bound, distance);
	return distance > 0 ? bound / distance : 1;
}

static void
test_sketches_bound_the_distance(void)
{
	double tightness = 0;
	Value a;
	Value b;

	for (int trial = 0; trial < 1600; trial++)
	{
		random_value(&a, 1 + trial % 4);
		random_value(&b, 1 + trial / 4 % 4);
		tightness += check_sketches(&a, &b) / 1600;
		check_sketches(&a, &a);
	}
	CHECK_MSG(tightness > 0.7, "bounds are %g of the distance", tightness);

	for (int pair = 0; pair < HIST_BINS * HIST_BINS; pair++)
	{
		solid_value(&a, color_of_bin(pair / HIST_BINS), 3);
		solid_value(&b, color_of_bin(pair % HIST_BINS), 2 + pair % 2);
		check_sketches(&a, &b);
	}
}

static void
random_shares(double *shares)
{
	Value value;

	random_value(&value, 1);
	hist_shares(&value.histogram, shares);
}

static double
distance_with(const double *window, const double *crop, double coverage, const double *padding)
{
	double z[HIST_BINS];

	for (int bin = 0; bin < HIST_BINS; bin++)
		z[bin] = window[bin] - coverage * crop[bin] - (1 - coverage) * padding[bin];
	return quadratic_form(z);
}

/* Another solver: keep moving padding from the bin that harms most to the one that helps most. */
static void
improve_padding(const double *window, const double *crop, double coverage, double *padding)
{
	const HistSimilarity *similarity = hist_similarity();
	double pull[HIST_BINS] = {0};

	for (int a = 0; a < HIST_BINS; a++)
		for (int b = 0; b < HIST_BINS; b++)
			pull[a] += (*similarity)[a][b] *
					   ((window[b] - coverage * crop[b]) / (1 - coverage) - padding[b]);

	for (int step = 0; step < 3000; step++)
	{
		int from = -1;
		int to = 0;
		double moved;

		for (int bin = 0; bin < HIST_BINS; bin++)
		{
			if (pull[bin] > pull[to])
				to = bin;
			if (padding[bin] > 0 && (from < 0 || pull[bin] < pull[from]))
				from = bin;
		}
		if (from < 0 || from == to)
			return;
		moved = fmin(padding[from], (pull[to] - pull[from]) / (2 - 2 * (*similarity)[from][to]));
		padding[from] -= moved;
		padding[to] += moved;
		for (int bin = 0; bin < HIST_BINS; bin++)
			pull[bin] += moved * ((*similarity)[from][bin] - (*similarity)[to][bin]);
	}
}

static void
test_padding_is_the_best(void)
{
	for (int trial = 0; trial < 200; trial++)
	{
		double coverage = trial % 10 == 0 ? 1 - 1e-9 : random_between(0.01, 0.99);
		double window[HIST_BINS];
		double crop[HIST_BINS];
		double padding[HIST_BINS];
		double least;

		random_shares(window);
		random_shares(crop);
		random_shares(padding);
		CHECK(fabs(padded_distance(window, crop, 1) - distance_with(window, crop, 1, padding)) <
			  1e-12);

		least = padded_distance(window, crop, coverage);
		CHECK(least <= distance_with(window, crop, coverage, padding) + 1e-12);
		improve_padding(window, crop, coverage, padding);
		CHECK(fabs(least - distance_with(window, crop, coverage, padding)) < 1e-7);
	}
}

/* The pixels that are around it in the picture are one way to pad a crop. */
static void
test_an_exact_crop_matches(void)
{
	for (int trial = 0; trial < 200; trial++)
	{
		int size = 9 + (int) random_below(40);
		int width = 1 + (int) random_below(size);
		int height = 1 + (int) random_below(size);
		int corner =
			(int) (random_below(size - height + 1) * size + random_below(size - width + 1));
		Value picture;
		Value crop;

		paint(size * size);
		count_pixels(size, size, 1 + trial % 4);
		hist_pack(&grid, &picture.histogram);
		for (int y = 0; y < height; y++)
			memmove(&pixels[y * width], &pixels[corner + y * size], sizeof(Pixel) * width);
		count_pixels(width, height, 1 + trial / 4 % 4);
		hist_pack(&grid, &crop.histogram);

		CHECK_MSG(subimage_search(&picture.histogram, &crop.histogram, (double) width / size,
								  (double) height / size)
						  .distance < 1e-4,
				  "trial %d", trial);
	}
}

int
main(void)
{
	RUN_SIMD(test_counts_by_area);
	RUN(test_reference_values);
	RUN_SIMD(test_distance_follows_definition);
	RUN(test_levels_are_in_order);
	RUN(test_average_stretch_is_tight);
	RUN(test_sketches_bound_the_distance);
	RUN(test_padding_is_the_best);
	RUN(test_an_exact_crop_matches);
	return check_done();
}
