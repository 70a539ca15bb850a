/*-------------------------------------------------------------------------
 *
 * hist_sketch.h
 *	  Fixed-size summaries that bound the distance between histograms.  Plain C.
 *
 * A sketch keeps a cell's leading coordinates (see metric.c) and the length of
 * the others, rounded.  Dropping coordinates never lengthens a distance, and the
 * rounding is subtracted.  These structures are stored in indexes, unaligned.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HIST_SKETCH_H
#define MMIDX_HIST_SKETCH_H

#include "colorhist/histogram.h"

#define OVERALL_VALUES 32
#define LAYOUT_LEVEL 3
#define LAYOUT_CELLS 16
#define LAYOUT_VALUES 16

/* Of level 1.  It bounds every level. */
typedef struct OverallSketch
{
	uint8_t values[OVERALL_VALUES * sizeof(int16_t)];
} OverallSketch;

/* Of level 3; a coarser value repeats its cells.  It bounds levels 2 and up. */
typedef struct LayoutSketch
{
	uint8_t levels;
	uint8_t rounding; /* the mean over the cells, rounded up */
	int8_t values[LAYOUT_CELLS][LAYOUT_VALUES];
} LayoutSketch;

typedef struct SketchQuery
{
	int levels;
	int16_t overall[OVERALL_VALUES];
	int16_t layout[LAYOUT_CELLS][LAYOUT_VALUES];
} SketchQuery;

extern void overall_sketch_make(const Histogram *histogram, OverallSketch *sketch);
extern void layout_sketch_make(const Histogram *histogram, LayoutSketch *sketch);
extern void sketch_query_make(const Histogram *histogram, SketchQuery *query);

/* Each is at least 0, and at most the distance at the finest level that both have. */
extern double overall_sketch_bound(const SketchQuery *query, const OverallSketch *sketch);
extern double layout_sketch_bound(const SketchQuery *query, const LayoutSketch *sketch);

#endif /* MMIDX_HIST_SKETCH_H */
