/*-------------------------------------------------------------------------
 *
 * colorhist_sketch.c
 *	  The sketches that the index classes of colorhist choose from.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "colorhist/colorhist.h"
#include "colorhist/colorhist_sketch.h"
#include "colorhist/hist_sketch.h"

static void *
prepare(Datum value)
{
	SketchQuery *query = palloc(sizeof(SketchQuery));

	sketch_query_make(DatumGetHistogram(value), query);
	return query;
}

static void
make_overall(Datum value, uint8 *sketch)
{
	overall_sketch_make(DatumGetHistogram(value), (OverallSketch *) sketch);
}

static float8
bound_overall(const void *query, const uint8 *sketch, float8 limit)
{
	return overall_sketch_bound(query, (const OverallSketch *) sketch);
}

static void
make_layout(Datum value, uint8 *sketch)
{
	layout_sketch_make(DatumGetHistogram(value), (LayoutSketch *) sketch);
}

static float8
bound_layout(const void *query, const uint8 *sketch, float8 limit)
{
	return layout_sketch_bound(query, (const LayoutSketch *) sketch);
}

static void
make_full(Datum value, uint8 *sketch)
{
	make_overall(value, sketch);
	make_layout(value, sketch + sizeof(OverallSketch));
}

static float8
bound_full(const void *query, const uint8 *sketch, float8 limit)
{
	float8 overall = bound_overall(query, sketch, limit);
	float8 layout;

	if (overall > limit || ((const SketchQuery *) query)->levels == 1)
		return overall;
	layout = bound_layout(query, sketch + sizeof(OverallSketch), limit);
	return Max(overall, layout);
}

const SketchMethods colorhist_overall_sketch = {sizeof(OverallSketch), make_overall, prepare,
												bound_overall};
const SketchMethods colorhist_layout_sketch = {sizeof(LayoutSketch), make_layout, prepare,
											   bound_layout};
const SketchMethods colorhist_full_sketch = {sizeof(OverallSketch) + sizeof(LayoutSketch),
											 make_full, prepare, bound_full};
