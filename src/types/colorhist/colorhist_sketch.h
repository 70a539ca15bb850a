/*-------------------------------------------------------------------------
 *
 * colorhist_sketch.h
 *	  The sketches that the index classes of colorhist choose from.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_SKETCH_H
#define MMIDX_COLORHIST_SKETCH_H

#include "base/sketch.h"

extern const SketchMethods colorhist_overall_sketch;
extern const SketchMethods colorhist_cells_sketch;
extern const SketchMethods colorhist_full_sketch; /* the two above together */

#endif /* MMIDX_COLORHIST_SKETCH_H */
