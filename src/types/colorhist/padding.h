/*-------------------------------------------------------------------------
 *
 * padding.h
 *	  The distance from a window to a crop that fills only part of it.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_PADDING_H
#define MMIDX_COLORHIST_PADDING_H

#include "types/colorhist/histogram.h"

/* The histograms are HIST_BINS shares that add up to 1. */
extern double padded_distance(const double *window, const double *crop, double coverage);

#endif /* MMIDX_COLORHIST_PADDING_H */
