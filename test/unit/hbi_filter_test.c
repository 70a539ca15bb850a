/*
 * The bounds of hbi's filters never exceed the distances, and are not trivial.
 *
 * Links: src/methods/hbi/affine.c src/methods/hbi/bitmaps.c src/methods/hbi/filter.c src/methods/hbi/metric.c
 * Links: src/methods/hbi/projection.c src/methods/hbi/tiered.c src/methods/hbi/tiered_train.c src/methods/hbi/vafile.c
 * Links: src/base/simd/codes_*.c src/base/simd/distance_*.c
 */
#include "hbi_vectors.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "base/simd/codes.h"
#include "methods/hbi/bitmaps.h"
#include "methods/hbi/filter.h"
#include "methods/hbi/metric.h"
#include "base/simd/distance.h"
#include "methods/hbi/projection.h"
#include "methods/hbi/tiered.h"

#define ROWS 19
#define QUERIES 4

static FilterModel *
train(FilterKind filter, MetricKind kind, Shape shape, int count, int dims)
{
	FilterOptions options = {
		filter, metric_norm(kind), 1 + random_below(20), 1 + random_below(FILTER_MAX_VA_BITS), 8030,
		1 << 18};
	FilterSample sample = {make_rows(shape, count, dims), count, dims, 1e6};

	return filter_of_kind(filter)->train(&options, &sample);
}

typedef struct Totals
{
	double coarse;
	double fine;
	double distance;
} Totals;

/* The first query is a row, and the second differs from one in a single bit. */
static float *
make_queries(Shape shape, const float *rows, int dims)
{
	float *queries = make_rows(shape, QUERIES, dims);

	memcpy(queries, rows, 2 * dims * sizeof(float));
	queries[dims] = nextafterf(queries[dims], 0);
	return queries;
}

static Totals
check_bounds(const FilterModel *model, MetricKind kind, Shape row_shape, Shape query_shape)
{
	const Filter *filter = filter_of_kind(model->kind);
	HbiMetric metric = {kind};
	CodeShape shape = filter->shape(model);
	int dims = model->dims;
	float *rows = make_rows(row_shape, ROWS, dims);
	float *queries = make_queries(query_shape, rows, dims);
	char *code = filter_allocate(code_shape_bytes(&shape));
	char *codes = filter_allocate(code_shape_bytes(&shape) * ROWS + CODES_OVERREAD);
	CodeArea area = {codes, ROWS, ROWS};
	char *fine[ROWS] = {0};
	float lengths[ROWS] = {0};
	Totals totals = {0};

	for (int r = 0; r < ROWS; r++)
	{
		MetricPoint point = metric_map_row(&metric, rows + r * dims, dims);

		if (point.class != VECTOR_CODED)
			continue;
		fine[r] = filter_allocate(shape.fine_bytes + CODES_OVERREAD);
		lengths[r] = (float) point.squared_length;
		filter->encode(model, point.values, code, fine[r]);
		filter_store(&shape, codes, ROWS, r, code);
		CHECK(filter->verify == NULL || filter->verify(model, code, fine[r]));
	}

	for (const float *vector = queries; vector < queries + QUERIES * dims; vector += dims)
	{
		MetricQuery query = metric_map_query(&metric, vector, dims, sqrt((double) lengths[0]));
		float bounds[FILTER_MAX_ROWS];
		void *prepared;

		if (query.point.class != VECTOR_CODED)
			continue;
		prepared = filter->prepare(model, query.point.values, 0);
		filter->coarse_bounds(prepared, &area, bounds);
		metric_convert(&query, lengths, ROWS, bounds);
		for (int r = 0; r < ROWS; r++)
		{
			double distance = true_distance(kind, vector, rows + r * dims, dims);
			float refined = bounds[r];

			if (fine[r] == NULL)
				continue;
			if (shape.fine_bytes > 0)
			{
				refined = filter->fine_bound(prepared, fine[r]);
				metric_convert(&query, &lengths[r], 1, &refined);
			}
			CHECK_MSG(bounds[r] <= distance && refined <= distance,
					  "filter %d, metric %d, %d dims, shapes %d and %d: %.9g and %.9g against %.9g",
					  model->kind, kind, dims, row_shape, query_shape, bounds[r], refined,
					  distance);
			totals.coarse += bounds[r];
			totals.fine += refined;
			totals.distance += distance;
		}
	}
	return totals;
}

/* Whatever the model was trained on, the rows hold, and the query is. */
static void
test_no_bound_exceeds_its_distance(void)
{
	for (int round = 0; round < 1200; round++)
	{
		MetricKind kind = round % 4;
		Shape shape = random_below(SHAPES);
		int dims = 1 + random_below(round % 7 == 0 ? 140 : 20);
		FilterModel *model = train(round % 5 < 3 ? FILTER_TIERED : round % 5 - 2, kind,
								   round % 3 == 0 ? random_below(SHAPES) : shape, 8, dims);

		/* Short vectors get a single tier; try them with two as well. */
		if (model->kind == FILTER_TIERED && random_below(2) == 0)
		{
			model->bits = 4;
			model->flags = TIERED_FINE;
		}
		check_bounds(model, kind, shape, round % 11 == 0 ? random_below(SHAPES) : shape);
		free_all();
	}
}

static void
test_longest_vectors(void)
{
	for (int filter = FILTER_TIERED; filter <= FILTER_VA; filter++)
	{
		for (int kind = METRIC_L2; kind <= METRIC_L1; kind++)
		{
			FilterModel *model = train(filter, kind, SHAPE_INTEGERS, 2, 16000);
			CodeShape shape = filter_of_kind(filter)->shape(model);

			CHECK(code_shape_bytes(&shape) <= 8030);
			check_bounds(model, kind, SHAPE_INTEGERS, SHAPE_INTEGERS);
			free_all();
		}
	}
}

static void
test_projection_is_chosen_and_holds(void)
{
	FilterModel *model = train(FILTER_TIERED, METRIC_L2, SHAPE_LOW_RANK, 1000, 67);
	Totals totals = check_bounds(model, METRIC_L2, SHAPE_LOW_RANK, SHAPE_LOW_RANK);

	CHECK(model->flags & TIERED_PROJECTED);
	CHECK(totals.coarse > 0.95 * totals.distance);
	for (Shape shape = 0; shape < SHAPES; shape++)
	{
		check_bounds(model, METRIC_L2, shape, shape);
		check_bounds(model, METRIC_COSINE, shape, shape);
		check_bounds(model, METRIC_INNER_PRODUCT, shape, shape);
	}
	free_all();
}

static void
test_equal_rows_cost_no_component(void)
{
	enum
	{
		DIMS = 32
	};
	static float rows[256 * DIMS];
	float *basis;

	for (int i = 0; i < 256 * DIMS; i++)
		rows[i] = i / DIMS % 4 == 0 ? (float) sin((double) i * i) : 0.1F;
	basis = projection_train(rows, 256, DIMS, 16);
	for (int k = 0; k < 16; k++)
		CHECK(distance_kernels()->dot(basis + k * DIMS, basis + k * DIMS, DIMS) > 0.99);
}

/* Degenerate samples too give a matrix that lengthens nothing. */
static void
test_projection_never_lengthens(void)
{
	enum
	{
		DIMS = 21,
		COMPONENTS = 7
	};

	for (Shape shape = 0; shape < SHAPES; shape++)
	{
		float *basis = projection_train(make_rows(shape, 128, DIMS), 128, DIMS, COMPONENTS);
		float *pair = make_rows(shape, 2, DIMS);
		float a[COMPONENTS + 1];
		float b[COMPONENTS + 1];
		double error = projection_apply(basis, COMPONENTS, DIMS, pair, a) +
					   projection_apply(basis, COMPONENTS, DIMS, pair + DIMS, b);

		CHECK(true_distance(METRIC_L2, a, b, COMPONENTS + 1) - error <=
			  true_distance(METRIC_L2, pair, pair + DIMS, DIMS));
		free_all();
	}
}

/* A bound of zero would pass every other test. */
static void
test_bounds_are_tight(void)
{
	for (int kind = METRIC_L2; kind <= METRIC_COSINE; kind++)
	{
		Totals totals = check_bounds(train(FILTER_TIERED, kind, SHAPE_NORMAL, 1, 100), kind,
									 SHAPE_NORMAL, SHAPE_NORMAL);

		CHECK(totals.coarse > 0.85 * totals.distance);
		CHECK(totals.fine > 0.98 * totals.distance);
	}
	for (int filter = FILTER_BITMAP; filter <= FILTER_VA; filter++)
	{
		FilterOptions options = {filter, 2, 10, 6, 8030, 1 << 18};
		FilterSample sample = {make_rows(SHAPE_NORMAL, 500, 30), 500, 30, 500};
		Totals totals = check_bounds(filter_of_kind(filter)->train(&options, &sample), METRIC_L2,
									 SHAPE_NORMAL, SHAPE_NORMAL);

		CHECK(totals.coarse > (filter == FILTER_VA ? 0.9 : 0.6) * totals.distance);
	}
	free_all();
}

/* The marks of one bitmap as the paper prints them. */
static const char *
print_bitmap(const uint64_t *code, int bitmap)
{
	static char text[] = ".. .. .. ..";

	for (int j = 0; j < 4; j++)
	{
		text[3 * j] = (char) ('0' + (code[2 * bitmap] >> j & 1));
		text[3 * j + 1] = (char) ('0' + (code[2 * bitmap + 1] >> j & 1));
	}
	return text;
}

static void
test_table_1_of_the_paper(void)
{
	const BitmapInterval tree[] = {
		{-INFINITY, 3, 9, INFINITY}, {-INFINITY, 3, 7, 9}, {3, 6, 9, INFINITY}};
	const float p[] = {1, 8, 3, 9};
	const float q[] = {1, 7, 9, 3};
	const char *p_marks[] = {"00 01 00 11", "00 11 00 01", "01 01 01 11"};
	const char *q_marks[] = {"00 01 11 00", "00 11 01 00", "01 01 11 01"};
	FilterOptions options = {FILTER_BITMAP, 1};
	FilterModel *model = filter_new_model(&options, 4, sizeof(tree) / (sizeof(float)));
	uint64_t p_code[6];
	uint64_t q_code[6];
	CodeArea area = {(char *) p_code, 1, 1};
	float bounds[FILTER_MAX_ROWS];

	model->coded_dims = 4;
	model->bits = 6;
	memcpy(model->values, tree, sizeof(tree));
	bitmap_filter.encode(model, p, (char *) p_code, NULL);
	bitmap_filter.encode(model, q, (char *) q_code, NULL);
	for (int k = 0; k < 3; k++)
	{
		CHECK(strcmp(print_bitmap(p_code, k), p_marks[k]) == 0);
		CHECK(strcmp(print_bitmap(q_code, k), q_marks[k]) == 0);
	}

	bitmap_filter.coarse_bounds(bitmap_filter.prepare(model, q, 0), &area, bounds);
	CHECK(bounds[0] <= 12 && bounds[0] > 11.9999);
	CHECK(true_distance(METRIC_L1, p, q, 4) == 13);
	free_all();
}

/* For uniform values in 0..1, l * (1 - h) * (h - l) is greatest at the thirds. */
static void
test_interval_tree_training(void)
{
	enum
	{
		COUNT = 3000
	};
	FilterOptions options = {FILTER_BITMAP, 1, 6, 0, 8030, 1 << 18};
	FilterSample sample = {filter_allocate(COUNT * sizeof(float)), COUNT, 1, COUNT};
	const BitmapInterval *tree;

	for (int i = 0; i < COUNT; i++)
		sample.rows[i] = (float) i / COUNT;
	tree = (const BitmapInterval *) bitmap_filter.train(&options, &sample)->values;

	CHECK(fabs(tree[0].low_to - 1 / 3.0) < 0.01 && fabs(tree[0].high_from - 2 / 3.0) < 0.01);
	CHECK(tree[1].low_to == tree[0].low_to && fabs(tree[1].high_from - 0.5) < 0.01);
	CHECK(tree[2].high_from == tree[0].high_from && fabs(tree[2].low_to - 0.5) < 0.01);
	CHECK(tree[3].high_to == tree[1].high_from && tree[4].high_from == tree[1].high_from);
	CHECK(tree[5].low_from == tree[2].low_to && tree[5].high_to == INFINITY);
	free_all();
}

static void
test_verify_sees_a_changed_code(void)
{
	FilterModel *model = train(FILTER_TIERED, METRIC_L2, SHAPE_NORMAL, 1, 64);
	char *coarse = filter_allocate(128);
	char *fine = filter_allocate(128);

	tiered_filter.encode(model, make_rows(SHAPE_NORMAL, 1, 64), coarse, fine);
	CHECK(tiered_filter.verify(model, coarse, fine));
	fine[40] ^= 0x40;
	CHECK(!tiered_filter.verify(model, coarse, fine));
	fine[40] ^= 0x40;
	coarse[20] ^= 4;
	CHECK(!tiered_filter.verify(model, coarse, fine));
	free_all();
}

int
main(void)
{
	RUN_SIMD(test_no_bound_exceeds_its_distance);
	RUN(test_longest_vectors);
	RUN_SIMD(test_projection_is_chosen_and_holds);
	RUN(test_equal_rows_cost_no_component);
	RUN_SIMD(test_projection_never_lengthens);
	RUN_SIMD(test_bounds_are_tight);
	RUN_SIMD(test_table_1_of_the_paper);
	RUN(test_interval_tree_training);
	RUN(test_verify_sees_a_changed_code);
	return check_done();
}
