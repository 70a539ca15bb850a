/*-------------------------------------------------------------------------
 *
 * tiered.c
 *	  filter = tiered: a small affine code for every row, and one of 8 bits behind it.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/distance.h"
#include "methods/hbi/affine.h"
#include "methods/hbi/projection.h"
#include "methods/hbi/tiered.h"

/* Subtracting the centre rounds each value once, by 2^-24 of the result; this is twice that. */
#define CENTRING_ERROR (2 * FLOAT_ROUNDING)

typedef struct TieredQuery
{
	AffineQuery coarse;
	AffineQuery fine;
} TieredQuery;

/* What a tier codes of a vector, and how far rounding has moved that. */
typedef struct TierInput
{
	const float *values;
	double error;
} TierInput;

static AffineFormat
coarse_format(const FilterModel *model)
{
	return (AffineFormat){model->coded_dims, model->bits, model->norm};
}

static AffineFormat
fine_format(const FilterModel *model)
{
	return (AffineFormat){model->dims, 8, model->norm};
}

static CodeShape
tiered_shape(const FilterModel *model)
{
	return (CodeShape){
		.columns = AFFINE_COLUMNS,
		.column_bytes = sizeof(float),
		.tail_bytes = affine_code_bytes(coarse_format(model)),
		.fine_bytes = model->flags & TIERED_FINE ? AFFINE_HEADER_BYTES + model->dims : 0,
	};
}

/* Returns the memory that the inputs point into, to be freed. */
static float *
transform(const FilterModel *model, const float *vector, TierInput *coarse, TierInput *fine)
{
	int dims = model->dims;
	float *centred = filter_allocate((dims + model->coded_dims) * sizeof(float));

	*fine = (TierInput){vector, 0};
	if (model->flags & TIERED_CENTRED)
	{
		for (int j = 0; j < dims; j++)
			centred[j] = vector[j] - model->values[j];
		fine->values = centred;
		fine->error = CENTRING_ERROR * sqrt(distance_kernels()->dot(centred, centred, dims) *
											(model->norm == 1 ? dims : 1));
	}

	*coarse = *fine;
	if (model->flags & TIERED_PROJECTED)
	{
		coarse->values = centred + dims;
		coarse->error += projection_apply(model->values + dims, model->coded_dims - 1, dims,
										  centred, centred + dims);
	}
	return centred;
}

static void
tiered_encode(const FilterModel *model, const float *row, char *coarse_code, char *fine_code)
{
	TierInput coarse;
	TierInput fine;
	float *memory = transform(model, row, &coarse, &fine);

	affine_encode(coarse_format(model), coarse.values, coarse.error, coarse_code);
	if (fine_code != NULL && model->flags & TIERED_FINE)
		affine_encode(fine_format(model), fine.values, fine.error, fine_code);
	filter_free(memory);
}

static void *
tiered_prepare(const FilterModel *model, const float *vector, int bitmaps)
{
	TieredQuery *query = filter_allocate(sizeof(TieredQuery));
	TierInput coarse;
	TierInput fine;
	float *memory = transform(model, vector, &coarse, &fine);

	affine_prepare(coarse_format(model), coarse.values, coarse.error, &query->coarse);
	if (model->flags & TIERED_FINE)
		affine_prepare(fine_format(model), fine.values, fine.error, &query->fine);
	filter_free(memory);
	return query;
}

static void
tiered_coarse_bounds(const void *prepared, const CodeArea *area, float *bounds)
{
	affine_bounds(&((const TieredQuery *) prepared)->coarse, area, bounds);
}

static float
tiered_fine_bound(const void *prepared, const char *fine)
{
	CodeArea area = {fine, 1, 1};
	float bounds[16];

	affine_bounds(&((const TieredQuery *) prepared)->fine, &area, bounds);
	return bounds[0];
}

static bool
tiered_verify(const FilterModel *model, const char *coarse, const char *fine)
{
	return affine_verify(coarse_format(model), coarse) &&
		   (!(model->flags & TIERED_FINE) || affine_verify(fine_format(model), fine));
}

const Filter tiered_filter = {
	.train = tiered_train,
	.shape = tiered_shape,
	.encode = tiered_encode,
	.prepare = tiered_prepare,
	.coarse_bounds = tiered_coarse_bounds,
	.fine_bound = tiered_fine_bound,
	.verify = tiered_verify,
};
