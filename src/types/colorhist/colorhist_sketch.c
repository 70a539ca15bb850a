/*-------------------------------------------------------------------------
 *
 * colorhist_sketch.c
 *	  The sketches that the index classes of colorhist choose from.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/colorhist/colorhist.h"
#include "types/colorhist/colorhist_sketch.h"
#include "types/colorhist/hist_sketch.h"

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
make_cells(Datum value, uint8 *sketch)
{
	cells_sketch_make(DatumGetHistogram(value), (CellsSketch *) sketch);
}

static float8
bound_cells(const void *query, const uint8 *sketch, float8 limit)
{
	return cells_sketch_bound(query, (const CellsSketch *) sketch);
}

static void
make_full(Datum value, uint8 *sketch)
{
	make_overall(value, sketch);
	make_cells(value, sketch + sizeof(OverallSketch));
}

static float8
bound_full(const void *query, const uint8 *sketch, float8 limit)
{
	float8 overall = bound_overall(query, sketch, limit);
	float8 cells;

	if (overall > limit || ((const SketchQuery *) query)->levels == 1)
		return overall;
	cells = bound_cells(query, sketch + sizeof(OverallSketch), limit);
	return Max(overall, cells);
}

const SketchMethods colorhist_overall_sketch = {sizeof(OverallSketch), make_overall, prepare,
												bound_overall};
const SketchMethods colorhist_cells_sketch = {sizeof(CellsSketch), make_cells, prepare,
											  bound_cells};
const SketchMethods colorhist_full_sketch = {sizeof(OverallSketch) + sizeof(CellsSketch), make_full,
											 prepare, bound_full};
