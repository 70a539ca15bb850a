/*-------------------------------------------------------------------------
 *
 * metric.c
 *	  Reduces each distance operator to the L1 or L2 that filters bound.
 *
 * Cosine distance is half the squared L2 of the normalized vectors.  For the inner
 * product, with p = a * q for any a > 0,
 *
 *     -q . x = (|p - x|^2 - |p|^2 - |x|^2) / 2a
 *
 * and the bound is tightest when p is about as long as the rows.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/distance.h"
#include "methods/hbi/filter.h"
#include "methods/hbi/metric.h"

/* Rounding moves each of two unit vectors by 2^-24, so their distance by 1.2e-7 at most. */
#define NORMALIZING_ERROR 3e-7F

/*
 * The relative error of an operator that sums in float4, in any order.  A term passes through
 * at most dims additions and eight other operations; the factor 2 covers errors of errors.
 */
#define FLOAT4_SUM_ERROR(dims) (((dims) + 8) * 2 * FLOAT_ROUNDING)

/* A query for the inner product is scaled to at least this length, so that its squares are normal. */
#define SHORTEST_SCALED_QUERY 1e-10

static MetricPoint
scaled_point(const float *vector, int dims, double factor)
{
	float *values = filter_allocate(dims * sizeof(float));

	for (int j = 0; j < dims; j++)
		values[j] = (float) (vector[j] * factor);
	return (MetricPoint){VECTOR_CODED, values, distance_kernels()->dot(values, values, dims)};
}

MetricPoint
metric_map_row(const HbiMetric *metric, const float *vector, int dims)
{
	double squared = distance_kernels()->dot(vector, vector, dims);
	double length = sqrt(squared);

	if (metric->kind != METRIC_COSINE)
		return (MetricPoint){length > FILTER_MAX_VALUE ? VECTOR_EXTREME : VECTOR_CODED, vector,
							 squared};
	if (length == 0)
		return (MetricPoint){.class = VECTOR_UNDEFINED};
	if (metric->float4_sums && (length > FILTER_MAX_VALUE || length < 1 / FILTER_MAX_VALUE))
		return (MetricPoint){.class = VECTOR_EXTREME};
	return scaled_point(vector, dims, 1 / length);
}

/* "typical_length" is that of a row, or 0 if unknown, and matters only to the inner product. */
MetricQuery
metric_map_query(const HbiMetric *metric, const float *vector, int dims, double typical_length)
{
	/* Allow for the operator's own rounding, and for that of metric_convert(). */
	double rounding = (metric->float4_sums ? FLOAT4_SUM_ERROR(dims) : 0) + SHORT_FORMULA_ERROR;
	MetricQuery query = {
		.kind = metric->kind,
		.point = metric_map_row(metric, vector, dims),
		.relative_error = rounding,
		.absolute_error =
			metric->slack + (metric->float4_sums ? LENGTH_UNDERFLOW : SMALLEST_TRUSTED_FLOAT),
	};

	/* The cosine operator subtracts from 1, which turns its relative error into an absolute one. */
	if (metric->kind == METRIC_COSINE)
		query.absolute_error += metric->float4_sums ? 2 * rounding : DOUBLE_SUMS_ERROR;
	if (metric->kind == METRIC_INNER_PRODUCT && query.point.class == VECTOR_CODED &&
		query.point.squared_length > 0)
	{
		double length = sqrt(query.point.squared_length);
		double target = typical_length > 0 ? typical_length : length;
		double scale = fmin(fmax(target, SHORTEST_SCALED_QUERY), FILTER_MAX_VALUE / 2) / length;

		query.point = scaled_point(vector, dims, scale);
		query.factor = 0.5 / scale;
	}
	return query;
}

/*
 * Convert bounds in place.  They are raised to the least distance there is,
 * which lets a scan return a row at distance 0 without seeing the others.
 */
void
metric_convert(const MetricQuery *query, const float *squared_lengths, int count, float *bounds)
{
	float shrink = (float) (1 - query->relative_error);
	float slack = (float) (query->absolute_error * (1 + SHORT_FORMULA_ERROR));

	if (query->kind == METRIC_INNER_PRODUCT)
	{
		double swell = 1 + 2 * query->relative_error;

		for (int i = 0; i < count; i++)
		{
			double apart = bounds[i] > 0 ? bounds[i] : 0;
			double lengths = (query->point.squared_length + squared_lengths[i]) * swell;

			bounds[i] = (float) ((apart * apart - lengths) * query->factor - slack);
		}
		return;
	}

	if (query->kind == METRIC_COSINE)
	{
		for (int i = 0; i < count; i++)
		{
			float apart = bounds[i] - NORMALIZING_ERROR;

			bounds[i] = apart * fabsf(apart) * 0.5F;
		}
	}
	for (int i = 0; i < count; i++)
	{
		float bound = bounds[i] * shrink - slack;

		bounds[i] = bound > 0 ? bound : 0;
	}
}

/*
 * The inverse of metric_convert() for L2: the operator puts every row that is out of
 * reach farther than "distance".  The margins also cover evaluating the reach in floats.
 */
MetricReach
metric_reach(const MetricQuery *query, double distance)
{
	double allowed = distance + query->absolute_error;
	double reach;

	if (query->kind == METRIC_INNER_PRODUCT)
	{
		double swell = 1 + 2 * query->relative_error + SHORT_FORMULA_ERROR;
		double shift = allowed / query->factor;

		return (MetricReach){(float) (shift + fabs(shift) * SHORT_FORMULA_ERROR +
									  query->point.squared_length * swell),
							 (float) swell};
	}

	reach = fmax(0, allowed) / (1 - query->relative_error);
	if (query->kind == METRIC_COSINE)
		reach = sqrt(2 * reach) + NORMALIZING_ERROR;
	return (MetricReach){(float) (reach * reach * (1 + SHORT_FORMULA_ERROR)), 0};
}

/* About the most that the operator can give a row at this L2.  No answer depends on it. */
double
metric_ceiling(const MetricQuery *query, float squared_length, float apart)
{
	double squared = (double) apart * apart;
	double lengths = query->point.squared_length + squared_length;

	if (query->kind == METRIC_INNER_PRODUCT)
		return (squared - lengths * (1 - 2 * query->relative_error)) * query->factor +
			   query->absolute_error;
	return (query->kind == METRIC_COSINE ? squared / 2 : apart) * (1 + query->relative_error) +
		   query->absolute_error;
}
