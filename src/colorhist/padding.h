/*-------------------------------------------------------------------------
 *
 * padding.h
 *	  The distance from a window to a crop that fills only part of it.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_PADDING_H
#define MMIDX_COLORHIST_PADDING_H

#include "colorhist/histogram.h"

typedef struct SubimageMatch
{
	HistWindow window;
	double distance;
} SubimageMatch;

/* In place of a share that is not known */
#define SHARE_UNKNOWN 0.0

/* Histograms here are HIST_BINS shares that add up to 1. */
extern double padded_distance(const double *window, const double *crop, double coverage);
extern void window_shares(const HistGrid *grid, HistWindow window, double *shares);
extern SubimageMatch subimage_search(const HistGrid *picture, const double *crop,
									 double width_share, double height_share);

#endif /* MMIDX_COLORHIST_PADDING_H */
