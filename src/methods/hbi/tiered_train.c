/*-------------------------------------------------------------------------
 *
 * tiered_train.c
 *	  Chooses the coarse tier for a data set, by trying each on a sample.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "base/simd/codes.h"
#include "base/simd/distance.h"
#include "methods/hbi/projection.h"
#include "methods/hbi/tiered.h"

/* A smaller sample says too little, and comes from a table that is quick to scan anyway. */
#define MIN_SAMPLE 1000

/* Without a sample, vectors this short get one tier of 8 bits. */
#define SINGLE_TIER_DIMS 48

#define TRIAL_QUERIES 32
#define NEIGHBOURS 10

/* Survivors are counted at the nearest row's distance and at this one's. */
#define FAR_RANK 8

/* Nanoseconds on a recent x86; only their ratios matter. */
#define COST_OF_ROW 1.5
#define COST_OF_BYTE 0.04
#define COST_OF_REFINING 400.0

/* All sizes but the first are multiples of what the widest kernel takes in one step. */
static const int projected_sizes[] = {16, 32, 64, 96, 128, 192, 256};

/* Searches among sample rows that training has not seen. */
typedef struct Trial
{
	const FilterOptions *options;
	int dims;
	const float *queries;
	const float *rows;
	int count;
	double population;
	float near[TRIAL_QUERIES];
	float far[TRIAL_QUERIES];

	float *centre;
	float *basis;
	FilterModel *best;
	double best_cost;
} Trial;

static FilterModel *
make_model(const Trial *trial, int flags, int coded_dims, int bits)
{
	size_t dims = trial->dims;
	size_t centre = flags & TIERED_CENTRED ? dims : 0;
	size_t basis = flags & TIERED_PROJECTED ? (coded_dims - 1) * dims : 0;
	FilterModel *model = filter_new_model(trial->options, trial->dims, centre + basis);

	model->flags = flags;
	model->coded_dims = coded_dims;
	model->bits = bits;
	if (centre > 0)
		memcpy(model->values, trial->centre, centre * sizeof(float));
	if (basis > 0)
		memcpy(model->values + centre, trial->basis, basis * sizeof(float));
	return model;
}

static void
find_neighbours(Trial *trial)
{
	const DistanceKernels *kernels = distance_kernels();
	int dims = trial->dims;
	float distances[FILTER_MAX_ROWS];

	for (int q = 0; q < TRIAL_QUERIES; q++)
	{
		const float *query = trial->queries + q * dims;

		filter_poll();
		for (int r = 0; r < trial->count; r++)
		{
			const float *row = trial->rows + r * dims;

			distances[r] =
				(float) (trial->options->norm == 1 ? kernels->l1(query, row, dims)
												   : sqrt(kernels->l2_squared(query, row, dims)));
		}
		filter_sort(distances, trial->count);
		trial->near[q] = distances[0];
		trial->far[q] = distances[FAR_RANK - 1];
	}
}

/*
 * The rows of the whole table whose coarse bound is within the distance of the
 * tenth neighbour.  That is nearer than any row of a small sample, so the count
 * is extrapolated as a power of the rank.
 */
static double
estimate_survivors(const Trial *trial, const FilterModel *model, const CodeShape *shape)
{
	int bytes = code_shape_bytes(shape);
	char *code = filter_allocate(bytes);
	char *codes = filter_allocate((size_t) bytes * trial->count + CODES_OVERREAD);
	CodeArea area = {codes, trial->count, trial->count};
	double rows_each = fmax(1, trial->population / trial->count);
	float bounds[FILTER_MAX_ROWS];
	double near = 0;
	double far = 0;
	double exponent;

	for (int r = 0; r < trial->count; r++)
	{
		filter_poll();
		tiered_filter.encode(model, trial->rows + r * trial->dims, code, NULL);
		filter_store(shape, codes, trial->count, r, code);
	}
	for (int q = 0; q < TRIAL_QUERIES; q++)
	{
		tiered_filter.coarse_bounds(
			tiered_filter.prepare(model, trial->queries + q * trial->dims, 0), &area, bounds);
		for (int r = 0; r < trial->count; r++)
		{
			near += bounds[r] <= trial->near[q];
			far += bounds[r] <= trial->far[q];
		}
	}
	filter_free(codes);
	filter_free(code);

	exponent = fmin(1, log(far / near) / log(FAR_RANK));
	return near / TRIAL_QUERIES * rows_each * pow(NEIGHBOURS / rows_each, exponent);
}

static void
try_model(Trial *trial, int flags, int coded_dims, int bits)
{
	FilterModel *model = make_model(trial, flags, coded_dims, bits);
	CodeShape shape = tiered_filter.shape(model);
	int bytes = code_shape_bytes(&shape);
	double cost = trial->population * (COST_OF_ROW + COST_OF_BYTE * bytes);

	if (bytes <= trial->options->max_code_bytes && cost < trial->best_cost)
	{
		model->survivors = (float) estimate_survivors(trial, model, &shape);

		/* Without a fine tier, a survivor is fetched from the table. */
		cost += model->survivors * (COST_OF_REFINING + 3 * COST_OF_BYTE * trial->dims) *
				(flags & TIERED_FINE ? 1 : 4);
		if (cost < trial->best_cost)
		{
			FilterModel *beaten = trial->best;

			trial->best = model;
			trial->best_cost = cost;
			model = beaten;
		}
	}
	if (model != NULL)
		filter_free(model);
}

/* Subtract the rows' mean from them, and return it. */
static float *
centre_rows(float *rows, int count, int dims)
{
	double *sums = filter_allocate(dims * sizeof(double));
	float *centre = filter_allocate(dims * sizeof(float));

	for (int r = 0; r < count; r++)
		for (int j = 0; j < dims; j++)
			sums[j] += rows[r * dims + j];
	for (int j = 0; j < dims; j++)
		centre[j] = (float) (sums[j] / count);
	for (int r = 0; r < count; r++)
		for (int j = 0; j < dims; j++)
			rows[r * dims + j] -= centre[j];
	filter_free(sums);
	return centre;
}

/* A projection is worth trying if its code is at most half as long as one of 4 bits a value. */
static void
try_projections(Trial *trial, float *rows, int count)
{
	size_t row_bytes = trial->dims * sizeof(float);
	int sizes = 0;

	while (sizes < (int) (sizeof(projected_sizes) / sizeof(int)) &&
		   projected_sizes[sizes] <= trial->dims / 4 && projected_sizes[sizes] <= count / 4 &&
		   projected_sizes[sizes] * row_bytes <= trial->options->max_model_bytes)
		sizes++;
	if (sizes == 0)
		return;

	trial->basis = projection_train(rows, count, trial->dims, projected_sizes[sizes - 1] - 1);
	for (int i = 0; i < sizes; i++)
		try_model(trial, TIERED_CENTRED | TIERED_PROJECTED | TIERED_FINE, projected_sizes[i], 8);
}

FilterModel *
tiered_train(const FilterOptions *options, FilterSample *sample)
{
	int dims = sample->dims;
	Trial trial = {.options = options, .dims = dims, .best_cost = INFINITY};
	int training;

	if (sample->count < MIN_SAMPLE)
		return dims <= SINGLE_TIER_DIMS ? make_model(&trial, 0, dims, 8)
										: make_model(&trial, TIERED_FINE, dims, 4);

	trial.count = sample->count / 3 < FILTER_MAX_ROWS ? sample->count / 3 : FILTER_MAX_ROWS;
	trial.population = fmax(sample->population, sample->count);
	training = sample->count - trial.count - TRIAL_QUERIES;
	trial.queries = sample->rows + (size_t) training * dims;
	trial.rows = trial.queries + (size_t) TRIAL_QUERIES * dims;
	find_neighbours(&trial);
	trial.centre = centre_rows(sample->rows, training, dims);

	/* A rotation preserves only L2. */
	if (options->norm == 2)
		try_projections(&trial, sample->rows, training);
	for (int flags = 0; flags <= TIERED_CENTRED; flags += TIERED_CENTRED)
	{
		try_model(&trial, flags | TIERED_FINE, dims, 4);
		try_model(&trial, flags, dims, 8);
	}
	return trial.best;
}
