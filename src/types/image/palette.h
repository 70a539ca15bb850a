/*-------------------------------------------------------------------------
 *
 * palette.h
 *	  The main colours of a picture, and their shares.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PALETTE_H
#define MMIDX_PALETTE_H

#include <stddef.h>

#include "types/image/pixel.h"

#define PALETTE_MAX_COLORS 256

typedef struct PaletteColor
{
	double channel[3];
	double share;
} PaletteColor;

typedef struct PaletteCounter PaletteCounter;

/* The caller provides palette_counter_size() bytes. */
extern size_t palette_counter_size(void);
extern void palette_counter_begin(PaletteCounter *counter);
extern void palette_counter_add(PaletteCounter *counter, const Pixel *pixels, int count, int step);
extern int palette_counter_finish(PaletteCounter *counter, int limit, PaletteColor *colors);

#endif /* MMIDX_PALETTE_H */
