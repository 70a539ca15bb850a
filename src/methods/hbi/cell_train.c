/*-------------------------------------------------------------------------
 *
 * cell_train.c
 *	  Fits a model to a sample, and chooses its tiers by trying them.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "base/simd/distance.h"
#include "methods/hbi/cell_code.h"
#include "methods/hbi/cell_split.h"
#include "methods/hbi/projection.h"

#define TRIAL_QUERIES 32
#define TRIAL_ROWS 1536
#define NEIGHBOURS 10

/* Survivors are counted at the nearest row's distance and at this one's. */
#define FAR_RANK 8

/* A smaller table is quick to search with any tiers, and gets those that suit it once it grows. */
#define LEAST_POPULATION 20000

/* A row is left out of training if it is this many times as long as nine rows in ten. */
#define OUTLIER_FACTOR 16

/* The mean of fewer rows is no better an origin than zero. */
#define FEWEST_FOR_ORIGIN 8

/* An old origin is kept while its squared distance from the mean is this share of the variance. */
#define ORIGIN_TOLERANCE 0.25

/* The first tiers after the head are narrow, since each rules out most of the rows that it sees. */
#define NARROW_TIERS 3
#define NARROW_TIER_DIMS 80

/*
 * The time of training, and of every insert, grows with the components.  So the larger
 * number is tried only if the smaller leaves more than this share of the rows to refine.
 */
#define FEW_COMPONENTS (HEAD_DIMS + NARROW_TIERS * NARROW_TIER_DIMS)
#define MANY_COMPONENTS (FEW_COMPONENTS + 2 * TIER_MAX_DIMS)
#define TOLERABLE_PASSING 0.01

/* projection_train() needs vectors this long. */
#define FEWEST_ROTATED_DIMS 16

/*
 * The basis is shortened by this share.  Every rest is then at least 4% of its vector,
 * and is not lost in the rounding of the difference from which it comes.
 */
#define BASIS_SHORTENING 0x1p-10

/* The least scale in a tier, as a share of its greatest.  The query's error grows as it falls. */
#define LEAST_HEAD_SCALE (1.0 / 16)
#define LEAST_TIER_SCALE (1.0 / 4)

/* Routes end in leaves of about this many sample rows. */
#define LEAF_POINTS 12
#define MAX_ROUTE_DEPTH 9

/* Nanoseconds on a recent x86; only their ratios matter. */
#define COST_OF_BYTE 0.04
#define COST_OF_PRODUCT 0.05
#define COST_OF_PAGE_A_ROW 1.0
#define COST_OF_REFINING 30.0
#define COST_OF_SEEKING 300.0

/* A tier is read for whole tiles, which hold about this many rows for each that is wanted. */
#define ROWS_READ_A_ROW_WANTED 4

/* A longer model must save this share of the time to be worth its space. */
#define LEAST_SAVING 0.03

/* Searches among centred sample rows that the basis has not seen. */
typedef struct Trial
{
	int dims;
	const float *queries;
	const float *rows;
	int count; /* a multiple of TILE_ROWS */
	double population;
	float near[TRIAL_QUERIES]; /* squared distances */
	float far[TRIAL_QUERIES];
} Trial;

/* A model with as many tiers as there can be, and how many of them pay. */
typedef struct Candidate
{
	CellModel *model;
	int tier_count;
	double cost;
} Candidate;

/* Allocate the values that a model's fields call for. */
static CellModel *
new_model(const CellModel *fields)
{
	size_t coded_dims = model_coded_dims(fields);
	size_t values = (fields->rotated ? coded_dims * fields->dims : 0) + fields->dims + coded_dims;
	size_t size = sizeof(CellModel) + values * sizeof(float) +
				  route_node_count(fields->route_depth) * sizeof(RouteNode);
	CellModel *model = filter_allocate(size);

	*model = *fields;
	model->size = (int32_t) size;
	return model;
}

/* Lay out as many whole tiers as "limit" coordinates allow.  The origin is zero. */
static CellModel *
new_tiers(int dims, int limit, bool rotated)
{
	CellModel fields = {.dims = dims, .rotated = rotated, .tier_count = 1};
	CellModel *model;

	fields.ends[0] = dims < HEAD_DIMS ? dims : HEAD_DIMS;
	while (fields.tier_count < CELL_MAX_TIERS && model_coded_dims(&fields) < dims)
	{
		bool narrow = rotated && fields.tier_count <= NARROW_TIERS;
		int end = model_coded_dims(&fields) + (narrow ? NARROW_TIER_DIMS : TIER_MAX_DIMS);

		end = end < dims ? end : dims;
		if (end > limit)
			break;
		fields.ends[fields.tier_count++] = end;
	}

	model = new_model(&fields);
	for (int j = 0; j < model_coded_dims(model); j++)
		((float *) model_scales(model))[j] = 1;
	for (int tier = 0; tier < model->tier_count; tier++)
		model->passing[tier] = 1;
	return model;
}

/* The value that this share of the values do not exceed.  They are sorted in place. */
static float
quantile(float *values, int count, double share)
{
	filter_sort(values, count);
	return values[(int) (share * (count - 1))];
}

/* Drop the rows that would drag the origin and the basis away, and return the median length. */
static float
drop_outliers(FilterSample *sample)
{
	size_t dims = sample->dims;
	float *lengths = filter_allocate(2 * (sample->count + 1) * sizeof(float));
	float *nonzero = lengths + sample->count;
	int nonzero_count = 0;
	int kept = 0;
	float median = 0;
	float limit = 0;

	for (int r = 0; r < sample->count; r++)
	{
		const float *row = sample->rows + r * dims;

		lengths[r] = (float) vector_length(row, sample->dims);
		if (lengths[r] > 0)
			nonzero[nonzero_count++] = lengths[r];
	}
	if (nonzero_count > 0)
	{
		median = quantile(nonzero, nonzero_count, 0.5);
		limit = OUTLIER_FACTOR * quantile(nonzero, nonzero_count, 0.9);
	}
	for (int r = 0; r < sample->count; r++)
	{
		if (lengths[r] <= limit)
			memmove(sample->rows + kept++ * dims, sample->rows + r * dims, dims * sizeof(float));
	}
	sample->count = kept;
	filter_free(lengths);
	return median;
}

/* Choose the origin, and subtract it from the rows. */
static float *
centre_sample(FilterSample *sample, const CellModel *old_model)
{
	int dims = sample->dims;
	double *sums = filter_allocate(dims * sizeof(double));
	float *origin = filter_allocate(dims * sizeof(float));
	double variance = 0;

	for (int r = 0; r < sample->count; r++)
		for (int j = 0; j < dims; j++)
			sums[j] += sample->rows[(size_t) r * dims + j];
	for (int j = 0; sample->count >= FEWEST_FOR_ORIGIN && j < dims; j++)
		origin[j] = (float) (sums[j] / sample->count);
	filter_free(sums);

	for (int r = 0; r < sample->count; r++)
		variance += distance_kernels()->l2_squared(sample->rows + (size_t) r * dims, origin, dims);
	if (old_model != NULL &&
		distance_kernels()->l2_squared(model_origin(old_model), origin, dims) <=
			ORIGIN_TOLERANCE * variance / sample->count)
		memcpy(origin, model_origin(old_model), dims * sizeof(float));

	for (int r = 0; r < sample->count; r++)
		for (int j = 0; j < dims; j++)
			sample->rows[(size_t) r * dims + j] -= origin[j];
	return origin;
}

static void
find_neighbours(Trial *trial)
{
	size_t dims = trial->dims;
	float distances[TRIAL_ROWS];

	for (int q = 0; q < TRIAL_QUERIES; q++)
	{
		filter_poll();
		for (int r = 0; r < trial->count; r++)
			distances[r] = (float) distance_kernels()->l2_squared(
				trial->queries + q * dims, trial->rows + r * dims, trial->dims);
		filter_sort(distances, trial->count);
		trial->near[q] = distances[0];
		trial->far[q] = distances[FAR_RANK - 1];
	}
}

/* Give the first "count" coordinates of a centred row. */
static void
project(const CellModel *model, const float *row, int count, float *coordinates)
{
	if (model->rotated)
		code_kernels()->multiply(model->values, count, model->dims, row, coordinates);
	else
		memcpy(coordinates, row, count * sizeof(float));
}

/* Scale each coordinate by its spread, so that all make use of the whole range of codes. */
static void
fit_scales(const Trial *trial, CellModel *model)
{
	int coded_dims = model_coded_dims(model);
	float *scales = (float *) model_scales(model);
	float *coordinates = filter_allocate(coded_dims * sizeof(float));
	double *squares = filter_allocate(coded_dims * sizeof(double));

	/* Every other row gives the spreads closely enough. */
	for (int r = 0; r < trial->count; r += 2)
	{
		filter_poll();
		project(model, trial->rows + (size_t) r * trial->dims, coded_dims, coordinates);
		for (int j = 0; j < coded_dims; j++)
			squares[j] += (double) coordinates[j] * coordinates[j];
	}
	for (int tier = 0; tier < model->tier_count; tier++)
	{
		double least = tier == 0 ? LEAST_HEAD_SCALE : LEAST_TIER_SCALE;
		double most = 0;

		for (int j = model_tier_start(model, tier); j < model->ends[tier]; j++)
			most = fmax(most, squares[j]);
		for (int j = model_tier_start(model, tier); most > 0 && j < model->ends[tier]; j++)
			scales[j] = (float) fmax(least, sqrt(squares[j] / most));
	}
	filter_free(squares);
	filter_free(coordinates);
}

/* Code one tile of trial rows.  Each tier's tile starts at TILE_ROWS times its offset in a record. */
static void
encode_tile(const CellModel *model, const RecordShape *shape, const float *rows, char *tiles)
{
	char *record = filter_allocate(shape->size);

	for (int slot = 0; slot < TILE_ROWS; slot++)
	{
		record_encode(model, rows + (size_t) slot * model->dims, 0, record);
		for (int tier = 0; tier < shape->tier_count; tier++)
			tile_store(tiles + TILE_ROWS * shape->offsets[tier], shape->columns[tier], slot,
					   record + shape->offsets[tier]);
	}
	filter_free(record);
}

/* Add to each tier's count the rows of a tile that pass it. */
static void
count_passing(const RecordShape *shape, const char *tiles, const CellQuery *query,
			  float squared_reach, double *counts)
{
	TileReach reach = {squared_reach, 0, query->slack};
	TileMask mask = (TileMask) ~0U;
	TileSums sums;

	for (int tier = 0; tier < shape->tier_count; tier++)
	{
		const char *tile = tiles + TILE_ROWS * shape->offsets[tier];

		if (tier == 0)
			tile_kernels()->head(&query->tiers[0], &reach, tile, 1, &sums, &mask, tile);
		else
			tile_kernels()->tier(&query->tiers[tier], tile, 1, &sums, &mask, NULL, 0);
		counts[tier] += __builtin_popcount(mask);
	}
}

/*
 * Estimate the share of the whole table that passes each tier at the distance of the
 * tenth neighbour.  That is nearer than any row of a small sample, so the count is
 * extrapolated as a power of the rank.
 */
static void
estimate_passing(const Trial *trial, CellModel *model)
{
	RecordShape shape = record_shape(model);
	char *tiles = filter_allocate((size_t) TILE_ROWS * shape.size);
	CellQuery *queries[TRIAL_QUERIES];
	double near[CELL_MAX_TIERS] = {0};
	double far[CELL_MAX_TIERS] = {0};
	double rank = fmin(1, NEIGHBOURS * trial->count / trial->population);

	for (int q = 0; q < TRIAL_QUERIES; q++)
		queries[q] = cell_prepare(model, trial->queries + (size_t) q * trial->dims);
	for (int first = 0; first < trial->count; first += TILE_ROWS)
	{
		filter_poll();
		encode_tile(model, &shape, trial->rows + (size_t) first * trial->dims, tiles);
		for (int q = 0; q < TRIAL_QUERIES; q++)
		{
			count_passing(&shape, tiles, queries[q], trial->near[q], near);
			count_passing(&shape, tiles, queries[q], trial->far[q], far);
		}
	}
	for (int tier = 0; tier < model->tier_count; tier++)
	{
		double exponent = fmin(1, log((far[tier] + 1) / (near[tier] + 1)) / log(FAR_RANK));

		model->passing[tier] =
			(float) (near[tier] / TRIAL_QUERIES / trial->count * pow(rank, exponent));
	}

	for (int q = 0; q < TRIAL_QUERIES; q++)
	{
		filter_free(queries[q]->fine.values);
		filter_free(queries[q]);
	}
	filter_free(tiles);
}

/* Find how many of a model's tiers make a search for ten the quickest. */
static Candidate
try_tiers(const Trial *trial, CellModel *model)
{
	RecordShape shape = record_shape(model);
	Candidate best = {model, 1, INFINITY};
	double read_share = 1;
	double tiers_cost = 0;

	fit_scales(trial, model);
	estimate_passing(trial, model);
	for (int tier = 0; tier < model->tier_count; tier++)
	{
		double passing = model->passing[tier];
		double cost;

		tiers_cost += read_share *
					  (COST_OF_PAGE_A_ROW + COST_OF_BYTE * shape.columns[tier] * sizeof(uint32_t));
		read_share = fmin(1, passing * ROWS_READ_A_ROW_WANTED);

		/* The more rows are refined, the more of them follow one another in a page. */
		cost = tiers_cost + passing * (COST_OF_REFINING + COST_OF_BYTE * shape.fine_size +
									   COST_OF_SEEKING * (1 - sqrt(passing)));
		cost = cost * trial->population +
			   (model->rotated ? COST_OF_PRODUCT * model->ends[tier] * model->dims : 0);
		if (cost < best.cost * (1 - LEAST_SAVING))
			best = (Candidate){model, tier + 1, cost};
	}
	return best;
}

/* Try principal components of the first "count" rows.  The cost is infinite if none fit. */
static Candidate
try_rotation(const Trial *trial, float *rows, int count, int components, size_t max_model_bytes)
{
	int dims = trial->dims;
	double limit = fmin(fmin(components, count / 2.0),
						(double) max_model_bytes / (double) (dims * sizeof(float)));
	CellModel *model;
	float *basis;

	if (dims < FEWEST_ROTATED_DIMS || limit < fmin(dims, HEAD_DIMS))
		return (Candidate){NULL, 0, INFINITY};

	model = new_tiers(dims, (int) limit, true);
	basis = projection_train(rows, count, dims, model_coded_dims(model));
	for (size_t i = 0; i < (size_t) model_coded_dims(model) * dims; i++)
		model->values[i] = (float) (basis[i] * (1 - BASIS_SHORTENING));
	filter_free(basis);
	return try_tiers(trial, model);
}

/* Fit the routes, and note how far out the rows usually lie. */
static void
fit_routes(CellModel *model, const FilterSample *sample, int first_unseen)
{
	int unseen = sample->count - first_unseen;
	HeadPoint *points = filter_allocate(sample->count * sizeof(HeadPoint));
	float *energies = filter_allocate(2 * unseen * sizeof(float));
	float *rests = energies + unseen;

	for (int r = 0; r < sample->count; r++)
	{
		const float *row = sample->rows + (size_t) r * model->dims;
		double energy;

		filter_poll();
		project(model, row, model->ends[0], points[r].values);
		if (r < first_unseen)
			continue;
		energy = distance_kernels()->dot(points[r].values, points[r].values, HEAD_DIMS);
		energies[r - first_unseen] = (float) energy;
		rests[r - first_unseen] =
			(float) sqrt(fmax(0, distance_kernels()->dot(row, row, model->dims) - energy));
	}
	model->usual_energy = quantile(energies, unseen, 0.95);
	model->usual_rest = quantile(rests, unseen, 0.95);
	routes_train(points, sample->count, model->route_depth, (RouteNode *) model_routes(model));
	filter_free(energies);
	filter_free(points);
}

/* Cut a candidate down to the tiers that pay, and leave room for routes. */
static CellModel *
keep_tiers(const Candidate *candidate, int sample_count)
{
	const CellModel *whole = candidate->model;
	CellModel fields = *whole;
	CellModel *model;

	fields.fitted = true;
	fields.tier_count = candidate->tier_count;
	while (fields.route_depth < MAX_ROUTE_DEPTH && sample_count >> fields.route_depth > LEAF_POINTS)
		fields.route_depth++;

	model = new_model(&fields);
	memcpy(model->values, whole->values, (model_origin(model) - model->values) * sizeof(float));
	memcpy((float *) model_scales(model), model_scales(whole),
		   model_coded_dims(model) * sizeof(float));
	return model;
}

static CellModel *
fit_model(FilterSample *sample, size_t max_model_bytes)
{
	int dims = sample->dims;
	int held_out = sample->count / 4 < TRIAL_ROWS ? sample->count / 4 : TRIAL_ROWS;
	Trial trial = {.dims = dims, .count = held_out / TILE_ROWS * TILE_ROWS};
	int training = sample->count - trial.count - TRIAL_QUERIES;
	Candidate plain;
	Candidate rotated;
	CellModel *model;

	trial.population = fmax(sample->population, LEAST_POPULATION);
	trial.queries = sample->rows + (size_t) training * dims;
	trial.rows = trial.queries + (size_t) TRIAL_QUERIES * dims;
	find_neighbours(&trial);

	plain = try_tiers(&trial, new_tiers(dims, dims, false));
	rotated = try_rotation(&trial, sample->rows, training, FEW_COMPONENTS, max_model_bytes);
	if (rotated.model != NULL && model_coded_dims(rotated.model) == FEW_COMPONENTS &&
		dims > FEW_COMPONENTS &&
		rotated.model->passing[rotated.model->tier_count - 1] > TOLERABLE_PASSING)
	{
		filter_free(rotated.model);
		rotated = try_rotation(&trial, sample->rows, training, MANY_COMPONENTS, max_model_bytes);
	}
	model = keep_tiers(rotated.model != NULL && rotated.cost < plain.cost ? &rotated : &plain,
					   sample->count);
	filter_free(plain.model);
	if (rotated.model != NULL)
		filter_free(rotated.model);

	fit_routes(model, sample, training);
	return model;
}

/*
 * Make a model for rows like the sample's, which it overwrites.  With too few rows the
 * model is not fitted, and has only a head.  "old_model", if not NULL, is the one to be
 * replaced; its origin is kept unless the rows have moved away from it.
 */
CellModel *
cell_train(FilterSample *sample, size_t max_model_bytes, const CellModel *old_model)
{
	bool enough = sample->count >= CELL_MIN_SAMPLE;
	float typical_length = drop_outliers(sample);
	float *origin = centre_sample(sample, old_model);
	CellModel *model =
		enough ? fit_model(sample, max_model_bytes) : new_tiers(sample->dims, 0, false);

	model->typical_length = typical_length;
	memcpy((float *) model_origin(model), origin, sample->dims * sizeof(float));
	filter_free(origin);
	return model;
}
