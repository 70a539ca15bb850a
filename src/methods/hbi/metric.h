/*-------------------------------------------------------------------------
 *
 * metric.h
 *	  Reduces each distance operator to the L1 or L2 that filters bound.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_METRIC_H
#define MMIDX_METRIC_H

#include <stdbool.h>

/* These numbers are stored. */
typedef enum MetricKind
{
	METRIC_L2 = 0,
	METRIC_L1 = 1,
	METRIC_COSINE = 2,
	METRIC_INNER_PRODUCT = 3
} MetricKind;

typedef struct HbiMetric
{
	MetricKind kind;
	bool float4_sums; /* the operator computes in float4, not float8 */
	double slack;	  /* it may be this far below the distance of the vectors */
} HbiMetric;

typedef enum VectorClass
{
	VECTOR_CODED,
	VECTOR_UNDEFINED, /* its distance to anything is NaN */
	VECTOR_EXTREME	  /* too large or small for any bound to be trusted */
} VectorClass;

typedef struct MetricPoint
{
	VectorClass class;
	const float *values;   /* what the filter takes, if the class is VECTOR_CODED */
	double squared_length; /* of those values */
} MetricPoint;

/* How a filter's bounds for one query become the operator's. */
typedef struct MetricQuery
{
	MetricKind kind;
	MetricPoint point;
	double relative_error;
	double absolute_error;
	double factor; /* for the inner product */
} MetricQuery;

/* A row is out of reach if its squared L2 exceeds base + per_length * its squared length. */
typedef struct MetricReach
{
	float base;
	float per_length;
} MetricReach;

static inline int
metric_norm(MetricKind kind)
{
	return kind == METRIC_L1 ? 1 : 2;
}

/* Whether a row's squared length is stored beside its code. */
static inline bool
metric_needs_lengths(MetricKind kind)
{
	return kind == METRIC_INNER_PRODUCT;
}

extern MetricPoint metric_map_row(const HbiMetric *metric, const float *vector, int dims);
extern MetricQuery metric_map_query(const HbiMetric *metric, const float *vector, int dims,
									double typical_length);
extern void metric_convert(const MetricQuery *query, const float *squared_lengths, int count,
						   float *bounds);
extern MetricReach metric_reach(const MetricQuery *query, double distance);
extern double metric_ceiling(const MetricQuery *query, float squared_length, float apart);

#endif /* MMIDX_METRIC_H */
