/*-------------------------------------------------------------------------
 *
 * subimage.h
 *	  Finding where in a picture a crop was cut.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_SUBIMAGE_H
#define MMIDX_COLORHIST_SUBIMAGE_H

#include "types/colorhist/histogram.h"

typedef struct SubimageMatch
{
	HistWindow window;
	double distance;
} SubimageMatch;

/* Stands for a width or height that is not known.  A real share is above 0 and at most 1. */
#define CROP_SIZE_UNKNOWN 0.0

extern SubimageMatch subimage_search(const Histogram *picture, const Histogram *crop,
									 double width_share, double height_share);

#endif /* MMIDX_COLORHIST_SUBIMAGE_H */
