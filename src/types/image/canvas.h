/*-------------------------------------------------------------------------
 *
 * canvas.h
 *	  A picture, or an even sample of its pixels, held in memory.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CANVAS_H
#define MMIDX_CANVAS_H

#include "types/image/image.h"

/* The pixels lie as they are stored, before any orientation. */
typedef struct Canvas
{
	Pixel *pixels;
	int width;
	int height;
	Size stride; /* from one row to the next, in pixels */

	/* The canvas has the middle pixel of each block of this size. */
	int block_width;
	int block_height;
} Canvas;

#define CANVAS_EVERY_PIXEL PICTURE_MAX_SIDE

extern void canvas_begin(Canvas *canvas, MemoryContext context, int width, int height, int side);
extern void canvas_add(Canvas *canvas, const PixelRow *row);
extern bool canvas_trim(Canvas *canvas);
extern void canvas_replay(const Canvas *canvas, const ImageSink *sink);
extern void canvas_shrink(const Canvas *canvas, int orientation, int width, int height, uint8 *rgb);

#endif /* MMIDX_CANVAS_H */
