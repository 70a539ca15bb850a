/*-------------------------------------------------------------------------
 *
 * counter.h
 *	  Counting rows of pixels into histograms.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_COUNTER_H
#define MMIDX_COLORHIST_COUNTER_H

#include "types/colorhist/histogram.h"
#include "types/image/pixel.h"

typedef struct HistCounter HistCounter;

/* The caller provides hist_counter_size() bytes. */
extern size_t hist_counter_size(int width);
extern void hist_counter_begin(HistCounter *counter, int width, int height);
extern void hist_counter_add(HistCounter *counter, const PixelRow *row);
extern void hist_counter_finish(HistCounter *counter, int orientation, int level, HistGrid *grid);

#endif /* MMIDX_COLORHIST_COUNTER_H */
