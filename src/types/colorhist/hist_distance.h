/*-------------------------------------------------------------------------
 *
 * hist_distance.h
 *	  The quadratic-form distance between histograms.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HIST_DISTANCE_H
#define MMIDX_HIST_DISTANCE_H

#include "types/colorhist/histogram.h"

/* A histogram has this many coordinates.  Arrays of them have HIST_BINS, ending in a zero. */
#define HIST_DIMS (HIST_BINS - 1)

/*
 * Average colours differ by at most this times the distance.  It is one over
 * the root of the paper's least eigenvalue, 1.61354e-5, rounded up.
 */
#define HIST_AVERAGE_STRETCH 248.95

/* The paper's matrix A: from 1 for a bin and itself to 0 for opposite corners of the cube. */
typedef double HistSimilarity[HIST_BINS][HIST_BINS];
extern const HistSimilarity *hist_similarity(void);

extern void hist_coordinates(const HistGrid *grid, int cell, double *coordinates);
extern double hist_distance(const Histogram *a, const Histogram *b, int level);
extern bool hist_within(const Histogram *a, const Histogram *b, double radius);

static inline int
hist_common_level(const Histogram *a, const Histogram *b)
{
	return a->levels < b->levels ? a->levels : b->levels;
}

#endif /* MMIDX_HIST_DISTANCE_H */
