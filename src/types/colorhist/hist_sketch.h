/*-------------------------------------------------------------------------
 *
 * hist_sketch.h
 *	  Fixed-size summaries that bound the distance between histograms.  Plain C.
 *
 * A sketch keeps a cell's leading coordinates (see hist_distance.c) and the length of
 * the others, rounded.  Dropping coordinates never lengthens a distance, and the
 * rounding is subtracted.  These structures are stored in indexes, unaligned.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HIST_SKETCH_H
#define MMIDX_HIST_SKETCH_H

#include "types/colorhist/histogram.h"

#define OVERALL_VALUES 32
#define CELLS_LEVEL 3
#define CELLS_COUNT 16
#define CELLS_VALUES 16

/* The sketch of level 1, which bounds the distance at every level. */
typedef struct OverallSketch
{
	uint8_t values[OVERALL_VALUES * sizeof(int16_t)];
} OverallSketch;

/*
 * The sketch of level 3, which bounds the distance at levels 2 and up.  A value
 * of two levels has each of its cells repeated four times.
 */
typedef struct CellsSketch
{
	uint8_t levels;
	uint8_t rounding; /* how far rounding moved a cell on average, rounded up */
	int8_t values[CELLS_COUNT][CELLS_VALUES];
} CellsSketch;

typedef struct SketchQuery
{
	int levels;
	int16_t overall[OVERALL_VALUES];
	int16_t cells[CELLS_COUNT][CELLS_VALUES];
} SketchQuery;

extern void overall_sketch_make(const Histogram *histogram, OverallSketch *sketch);
extern void cells_sketch_make(const Histogram *histogram, CellsSketch *sketch);
extern void sketch_query_make(const Histogram *histogram, SketchQuery *query);

/* These give lower bounds, never negative, on the distance at the finest common level. */
extern double overall_sketch_bound(const SketchQuery *query, const OverallSketch *sketch);
extern double cells_sketch_bound(const SketchQuery *query, const CellsSketch *sketch);

#endif /* MMIDX_HIST_SKETCH_H */
