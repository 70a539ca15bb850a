/*-------------------------------------------------------------------------
 *
 * hbi_probe.c
 *	  One query vector of an hbi scan, and its bounds on the distances of rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/float.h"

#include "methods/hbi/hbi_probe.h"

/*
 * A vector of other dimensions makes a blind probe, so that the operator raises
 * its error on the first visible row, as in a sequential scan.
 */
void
probe_init(HbiProbe *probe, const ProbeTarget *target, Datum value, const Hbivec *vector)
{
	const MetricPoint *point = &probe->metric.point;

	*probe = (HbiProbe){
		.blind = true,
		.blind_bound = -get_float8_infinity(),
		.radius = get_float8_infinity(),
		.value = value,
	};
	if (vector->dims != target->dims)
		return;

	probe->metric =
		metric_map_query(&target->metric, vector->x, vector->dims, target->typical_length);
	if (point->class == VECTOR_UNDEFINED)
		probe->blind_bound = get_float8_nan();
	else if (target->metric.kind == METRIC_INNER_PRODUCT && point->squared_length == 0)
		probe->blind_bound = 0;
	else if (point->class == VECTOR_CODED)
		probe->blind = false;
}

void
probe_prepare(HbiProbe *probe, const HbiCodec *codec)
{
	probe->filter = codec->filter;
	probe->sketch = codec->sketch;
	probe->prepared =
		codec->filter->prepare(codec->model, probe->metric.point.values, hbi_scan_bitmaps);
	if (probe->sketch != NULL)
		probe->prepared_sketch = probe->sketch->prepare(probe->value);
}

/* Bound each used slot of a locked page.  The array has FILTER_MAX_ROWS elements. */
void
probe_coarse_bounds(const HbiProbe *probe, const HbiPageFormat *format, Page page, float *bounds)
{
	CodeArea area = {page + format->codes_offset, format->capacity, page_trailer(page)->used};

	Assert(!probe->blind && area.count <= area.capacity);
	probe->filter->coarse_bounds(probe->prepared, &area, bounds);
	metric_convert(&probe->metric, hbi_squared_lengths(format, page), area.count, bounds);
}

/* Bound a row by its fine entry.  The work stops once the bound exceeds the probe's radius. */
float8
probe_fine_bound(const HbiProbe *probe, const HbiPageFormat *format, const char *entry,
				 float4 squared_length)
{
	float bound = -get_float4_infinity();
	float8 sketched;

	if (format->shape.fine_bytes > 0)
	{
		bound = probe->filter->fine_bound(probe->prepared, entry);
		metric_convert(&probe->metric, &squared_length, 1, &bound);
	}
	if (probe->sketch == NULL || bound > probe->radius)
		return bound;

	sketched = probe->sketch->bound(
		probe->prepared_sketch, (const uint8 *) entry + format->shape.fine_bytes, probe->radius);
	return Max(bound, sketched);
}
