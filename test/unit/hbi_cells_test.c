/*
 * No box, tier or fine entry of a cell rules out a row within reach, and they rule out the others.
 *
 * Links: src/methods/hbi/affine.c src/methods/hbi/cell_code.c src/methods/hbi/cell_split.c src/methods/hbi/cell_train.c
 * Links: src/methods/hbi/filter.c src/methods/hbi/metric.c src/methods/hbi/projection.c
 * Links: src/methods/hbi/bitmaps.c src/methods/hbi/tiered.c src/methods/hbi/tiered_train.c src/methods/hbi/vafile.c
 * Links: src/base/simd/codes_*.c src/base/simd/distance_*.c src/base/simd/tiles_*.c
 */
#include "hbi_vectors.h"

#include <string.h>

#include "methods/hbi/cell_code.h"
#include "methods/hbi/cell_split.h"
#include "methods/hbi/projection.h"

#define TILES 2
#define ROWS 19
#define QUERIES 5
#define MODEL_BYTES (1 << 20)

static const MetricKind metrics[] = {METRIC_L2, METRIC_COSINE, METRIC_INNER_PRODUCT};

/* Some rows, coded as a cell has them. */
typedef struct Cell
{
	const CellModel *model;
	RecordShape shape;
	const float *rows;
	char *records[ROWS]; /* NULL for a row that gets no code */
	char *tiles[CELL_MAX_TIERS];
} Cell;

/* A model of any tiers and scales, since training would choose only those that pay. */
static CellModel *
arbitrary_model(Shape shape, int dims, bool rotated)
{
	CellModel fields = {.dims = dims, .rotated = rotated, .tier_count = 1};
	int limit = random_below(2) == 0 ? dims : 1 + (int) random_below(dims);
	float *sample = make_rows(shape, 128, dims);
	CellModel *model;

	fields.ends[0] = dims < HEAD_DIMS ? dims : HEAD_DIMS;
	while (model_coded_dims(&fields) < limit && fields.tier_count < CELL_MAX_TIERS)
	{
		int end = model_coded_dims(&fields) + 1 +
				  (int) random_below(random_below(2) == 0 ? 3 : TIER_MAX_DIMS);

		fields.ends[fields.tier_count++] = end < limit ? end : limit;
	}
	model = filter_allocate(sizeof(CellModel) +
							(size_t) ((rotated ? dims : 0) + 2) * dims * sizeof(float));
	*model = fields;
	if (rotated)
		memcpy(model->values, projection_train(sample, 128, dims, model_coded_dims(model)),
			   (size_t) model_coded_dims(model) * dims * sizeof(float));
	if (random_below(2) == 0)
		memcpy((float *) model_origin(model), sample, dims * sizeof(float));
	for (int j = 0; j < model_coded_dims(model); j++)
		((float *) model_scales(model))[j] =
			random_below(2) == 0 ? 1 : (float) random_between(0.0625, 1);
	return model;
}

static CellModel *
trained_model(Shape shape, int dims, const CellModel *old_model)
{
	FilterSample sample = {make_rows(shape, CELL_MIN_SAMPLE, dims), CELL_MIN_SAMPLE, dims, 1e6};

	return cell_train(&sample, MODEL_BYTES, old_model);
}

/* With "earlier", the rows are recoded from that cell's records, as in a refit. */
static Cell
make_cell(const CellModel *model, MetricKind kind, const float *rows, const Cell *earlier)
{
	HbiMetric metric = {kind};
	Cell cell = {model, record_shape(model), rows};

	for (int tier = 0; tier < model->tier_count; tier++)
		cell.tiles[tier] = filter_allocate(TILES * cell.shape.columns[tier] * TILE_COLUMN_BYTES);
	for (int r = 0; r < ROWS; r++)
	{
		MetricPoint point = metric_map_row(&metric, rows + r * model->dims, model->dims);
		char *record;

		if (point.class != VECTOR_CODED)
			continue;
		cell.records[r] = record = filter_allocate(cell.shape.size + CODES_OVERREAD);
		if (earlier != NULL)
			record_recode(model, earlier->model, earlier->records[r], record);
		else
			record_encode(model, point.values, point.squared_length, record);
		CHECK(record_verify(model, record));
		for (int tier = 0; tier < model->tier_count; tier++)
			tile_store(cell.tiles[tier], cell.shape.columns[tier], r,
					   record + cell.shape.offsets[tier]);
	}
	return cell;
}

/* The kernels for many queries must say the same as those for one, at any place in their lists. */
static void
check_many(const Cell *cell, const CellQuery *query, TileReach reach, int row, bool passes)
{
	static const int32_t numbers[TILE_MAX_QUERIES] = {[2] = 1, [5] = 1, [TILE_MAX_QUERIES - 1] = 1};
	static const int counts[] = {1, 4, 7, TILE_MAX_QUERIES};
	int count = counts[row % 4];
	int expected = passes ? count - (count > 2) - (count > 5) - (count == TILE_MAX_QUERIES) : 0;
	TileReach reaches[2] = {reach, {0, reach.per_length}};
	TileQuery queries[2] = {query->tiers[0], query->tiers[0]};
	TileSums sums[TILE_MAX_QUERIES];
	TileTag tags[TILE_MAX_QUERIES] = {{0}};

	/* Query 1 is out of any row's reach. */
	queries[1].rest = INFINITY;
	reaches[0].root = reach.per_length == 0 ? sqrtf(reach.base) : 0;
	for (int tier = 0; count > 0 && tier < cell->model->tier_count; tier++)
	{
		const char *tile =
			cell->tiles[tier] + row / TILE_ROWS * cell->shape.columns[tier] * TILE_COLUMN_BYTES;

		queries[0] = query->tiers[tier];
		count = tier == 0 ? tile_kernels()->head_many(queries, reaches, numbers, count, tile,
													  1 << row % TILE_ROWS, sums, tags)
						  : tile_kernels()->tier_many(queries, tile, count, sums, tags);
	}
	CHECK(count == expected);
	for (int i = 0; i < count; i++)
		CHECK(numbers[tags[i].place] == 0 && tags[i].query == 0 &&
			  tags[i].rows == 1 << row % TILE_ROWS);
}

static bool
passes_tiers(const Cell *cell, const CellQuery *query, MetricReach reach, int row)
{
	TileReach tile_reach = {reach.base, reach.per_length, query->slack};
	TileMask masks[TILES] = {0};
	TileSums sums[TILES];

	masks[row / TILE_ROWS] = 1 << row % TILE_ROWS;
	tile_kernels()->head(&query->tiers[0], &tile_reach, cell->tiles[0], TILES, sums, masks,
						 cell->tiles[0]);
	for (int tier = 1; tier < cell->model->tier_count; tier++)
		tile_kernels()->tier(&query->tiers[tier], cell->tiles[tier], TILES, sums, masks, NULL, 0);
	check_many(cell, query, tile_reach, row, masks[row / TILE_ROWS] != 0);
	return masks[row / TILE_ROWS] != 0;
}

/* The box of one row is the tightest that there is. */
static bool
passes_box(const Cell *cell, const CellQuery *query, MetricReach reach, int row)
{
	CellSummary summary = {0};
	QueryBlock block = {0};
	float to_centres[TILE_ROWS];
	float to_boxes[TILE_ROWS];
	float nearness;
	double bound;

	summary_add(&summary, cell->model, cell->records[row] + cell->shape.offsets[0], 0);
	bound = (float) summary_bound(&summary, query, &nearness);

	/* The kernel for many queries adds in another order, so the greater bound must hold. */
	for (int j = 0; j < BOX_DIMS; j++)
		block.values[j][row % TILE_ROWS] = query->head[j];
	tile_kernels()->box_many(&summary.box, &block, 1, to_centres, to_boxes);
	bound = fmax(bound, (double) to_boxes[row % TILE_ROWS] - summary.slack - query->slack);
	return bound <= 0 ||
		   bound * bound <= reach.base + (double) reach.per_length * summary.squared_length;
}

static float
fine_bound(const Cell *cell, const CellQuery *query, const MetricQuery *mapped, int row)
{
	const FineEntry *entry = (const FineEntry *) cell->records[row];
	AffineRange range = affine_range(&query->fine, entry->code);

	CHECK(!affine_is_beyond(&query->fine, entry->code, fmaxf(0, range.low)));
	CHECK(affine_is_beyond(&query->fine, entry->code, range.low * 0.9) ||
		  range.low <= range.high * 0.99);
	metric_convert(mapped, &entry->squared_length, 1, &range.low);
	return range.low;
}

/*
 * The first query is a row, and the second differs from one in a single bit.  The third
 * lies straight on from a row's code through the row, where the triangle inequality is tight.
 */
static float *
make_queries(const Cell *cell, Shape shape)
{
	int dims = cell->model->dims;
	float *queries = make_rows(shape, QUERIES, dims);
	float *third = queries + 2 * dims;

	memcpy(queries, cell->rows, 2 * dims * sizeof(float));
	queries[dims] = nextafterf(queries[dims], 0);
	if (cell->records[2] != NULL)
	{
		record_decode(cell->model, cell->records[2], third);
		for (int j = 0; j < dims; j++)
			third[j] = cell->rows[2 * dims + j] + 100 * (cell->rows[2 * dims + j] - third[j]);
	}
	return queries;
}

/* Every row must pass at its own distance.  Returns the share that passes at "share" of it. */
static double
check_cell(const Cell *cell, MetricKind kind, Shape query_shape, double share)
{
	HbiMetric metric = {kind};
	int dims = cell->model->dims;
	float *queries = make_queries(cell, query_shape);
	int passed = 0;

	for (const float *vector = queries; vector < queries + QUERIES * dims; vector += dims)
	{
		MetricQuery mapped = metric_map_query(&metric, vector, dims, cell->model->typical_length);
		CellQuery *query;

		if (mapped.point.class != VECTOR_CODED ||
			(kind == METRIC_INNER_PRODUCT && mapped.point.squared_length == 0))
			continue;
		query = cell_prepare(cell->model, mapped.point.values);
		for (int r = 0; r < ROWS; r++)
		{
			double distance = true_distance(kind, vector, cell->rows + r * dims, dims);
			MetricReach reach = metric_reach(&mapped, distance);

			if (cell->records[r] == NULL)
				continue;
			CHECK_MSG(passes_box(cell, query, reach, r), "box: metric %d, %d dims, %.9g", kind,
					  dims, distance);
			CHECK_MSG(passes_tiers(cell, query, reach, r), "tiers: metric %d, %d dims, %.9g", kind,
					  dims, distance);
			CHECK_MSG(fine_bound(cell, query, &mapped, r) <= distance,
					  "fine: metric %d, %d dims, %.9g", kind, dims, distance);
			passed += passes_tiers(cell, query, metric_reach(&mapped, distance * share), r);
		}
	}
	return (double) passed / (QUERIES * ROWS);
}

/* Whatever the model is like, the rows hold, and the query is; and after a refit to any other. */
static void
test_no_row_within_reach_is_lost(void)
{
	for (int round = 0; round < 600; round++)
	{
		MetricKind kind = metrics[round % 3];
		Shape shape = random_below(SHAPES);
		int dims = 1 + (int) random_below(round % 19 == 0 ? 260 : round % 2 == 0 ? 40 : 4);
		bool rotated = dims >= 16 && dims <= 40 && round % 4 == 0;
		float *rows = make_rows(shape, ROWS, dims);
		Cell cell =
			make_cell(arbitrary_model(round % 5 == 0 ? random_below(SHAPES) : shape, dims, rotated),
					  kind, rows, NULL);
		Cell recoded = make_cell(arbitrary_model(shape, dims, false), kind, rows, &cell);

		check_cell(&cell, kind, round % 11 == 0 ? random_below(SHAPES) : shape, 1);
		check_cell(&recoded, kind, shape, 1);
		free_all();
	}
}

static void
test_longest_vectors(void)
{
	CellModel *model = arbitrary_model(SHAPE_HUGE, 16000, false);
	Cell cell = make_cell(model, METRIC_L2, make_rows(SHAPE_HUGE, ROWS, 16000), NULL);

	check_cell(&cell, METRIC_L2, SHAPE_HUGE, 1);
	free_all();
}

/* Only the two queries that are rows, and the one beside a row, may pass at a share of the distance. */
static void
test_trained_models_rule_rows_out(void)
{
	const double own_rows = 3.0 / (QUERIES * ROWS);
	CellModel *rotated = trained_model(SHAPE_LOW_RANK, 67, NULL);
	CellModel *plain = trained_model(SHAPE_NORMAL, 67, NULL);
	Cell flat = make_cell(rotated, METRIC_L2, make_rows(SHAPE_LOW_RANK, ROWS, 67), NULL);
	Cell round = make_cell(plain, METRIC_L2, make_rows(SHAPE_NORMAL, ROWS, 67), NULL);

	CHECK(rotated->fitted && rotated->rotated && rotated->tier_count == 1);
	CHECK(plain->fitted && !plain->rotated && model_coded_dims(plain) == 67);
	CHECK(check_cell(&flat, METRIC_L2, SHAPE_LOW_RANK, 0.5) <= 2 * own_rows);
	CHECK(check_cell(&round, METRIC_L2, SHAPE_NORMAL, 0.9) <= own_rows);
	for (Shape shape = 0; shape < SHAPES; shape++)
	{
		Cell cell = make_cell(rotated, metrics[shape % 3], make_rows(shape, ROWS, 67), NULL);

		check_cell(&cell, metrics[shape % 3], shape, 1);
	}
	free_all();
}

static void
test_any_sample_gives_a_sound_model(void)
{
	for (Shape shape = 0; shape < SHAPES; shape++)
	{
		CellModel *model = trained_model(shape, 17, NULL);
		Cell cell = make_cell(model, METRIC_L2, make_rows(shape, ROWS, 17), NULL);

		for (size_t i = 0; i < (model->size - sizeof(CellModel)) / sizeof(float); i++)
			CHECK_MSG(isfinite(model->values[i]), "shape %d, value %zu", shape, i);
		check_cell(&cell, METRIC_L2, shape, 1);
		free_all();
	}
}

static void
test_origin_follows_the_rows_but_no_outlier(void)
{
	CellModel *first = trained_model(SHAPE_NORMAL, 8, NULL);
	FilterSample spoilt = {make_rows(SHAPE_NORMAL, CELL_MIN_SAMPLE, 8), CELL_MIN_SAMPLE, 8, 1e6};

	CHECK(model_origin(trained_model(SHAPE_NORMAL, 8, first))[0] == model_origin(first)[0]);
	CHECK(fabs(model_origin(trained_model(SHAPE_OFFSET, 8, first))[0] - 1e6) < 1);
	spoilt.rows[0] = 1e14F;
	CHECK(fabsf(model_origin(cell_train(&spoilt, MODEL_BYTES, NULL))[0]) < 0.1);
	free_all();
}

static void
test_verify_finds_a_changed_code(void)
{
	CellModel *model = trained_model(SHAPE_NORMAL, 64, NULL);
	Cell cell = make_cell(model, METRIC_L2, make_rows(SHAPE_NORMAL, ROWS, 64), NULL);
	int last_bytes[] = {cell.shape.fine_size - 1, cell.shape.offsets[1] - 1, cell.shape.size - 1};

	for (int i = 0; i < 3; i++)
	{
		cell.records[i][last_bytes[i]] ^= 4;
		CHECK_MSG(!record_verify(model, cell.records[i]), "part %d", i);
	}
	free_all();
}

/* Six clusters of two tiles each, shuffled, must come out as six cells. */
static void
test_cells_follow_clusters(void)
{
	enum
	{
		CLUSTERS = 6,
		CAPACITY = 2 * TILE_ROWS,
		COUNT = CLUSTERS * CAPACITY
	};
	HeadPoint points[COUNT];
	KeyedItem items[COUNT];
	bool seen[COUNT] = {0};

	for (int i = 0; i < COUNT; i++)
	{
		items[i].item = i;
		for (int j = 0; j < HEAD_DIMS; j++)
			points[i].values[j] = (float) (random_normal() + (j == 3 ? 100 * (i % CLUSTERS) : 0));
	}
	split_into_cells(points, items, COUNT, CAPACITY);
	for (int i = 0; i < COUNT; i++)
	{
		CHECK(!seen[items[i].item] &&
			  items[i].item % CLUSTERS == items[i - i % CAPACITY].item % CLUSTERS);
		seen[items[i].item] = true;
	}
}

static void
test_many_products_equal_single_ones(void)
{
	for (int round = 0; round < 40; round++)
	{
		int rows = 1 + (int) random_below(11);
		int columns = 16 + (int) random_below(40);
		int count = 1 + (int) random_below(9);
		float *matrix = make_rows(SHAPE_NORMAL, rows, columns);
		float *vectors = make_rows(SHAPE_NORMAL, count, columns);
		float many[11 * 9];
		float one[11];

		code_kernels()->multiply_many(matrix, rows, columns, vectors, count, many);
		for (int v = 0; v < count; v++)
		{
			code_kernels()->multiply(matrix, rows, columns, vectors + v * columns, one);
			for (int r = 0; r < rows; r++)
				CHECK(many[v * rows + r] == one[r]);
		}
		free_all();
	}
}

static void
test_select_smallest(void)
{
	for (int round = 0; round < 300; round++)
	{
		KeyedItem items[40];
		int count = 1 + (int) random_below(40);
		int wanted = (int) random_below(count);

		for (int i = 0; i < count; i++)
			items[i].key = (float) random_below(1 + round % 20);
		select_smallest(items, count, wanted);
		for (int i = 0; i < count; i++)
			CHECK(i < wanted ? items[i].key <= items[wanted].key
							 : items[i].key >= items[wanted].key);
	}
}

int
main(void)
{
	RUN_SIMD(test_no_row_within_reach_is_lost);
	RUN_SIMD(test_trained_models_rule_rows_out);
	RUN_SIMD(test_many_products_equal_single_ones);
	RUN(test_longest_vectors);
	RUN(test_any_sample_gives_a_sound_model);
	RUN(test_origin_follows_the_rows_but_no_outlier);
	RUN(test_verify_finds_a_changed_code);
	RUN(test_cells_follow_clusters);
	RUN(test_select_smallest);
	return check_done();
}
