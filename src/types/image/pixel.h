/*-------------------------------------------------------------------------
 *
 * pixel.h
 *	  Rows of decoded pixels, as the features of a picture take them.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PIXEL_H
#define MMIDX_PIXEL_H

#include <stdint.h>

/* In memory: red, green, blue, and a byte that is ignored once alpha is applied. */
typedef uint32_t Pixel;

#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
#define PIXEL_SHIFT(channel) (24 - 8 * (channel))
#else
#define PIXEL_SHIFT(channel) (8 * (channel))
#endif

#define PIXEL_CHANNEL(pixel, channel) (((pixel) >> PIXEL_SHIFT(channel)) & 0xff)
#define PIXEL(red, green, blue) \
	((Pixel) (red) << PIXEL_SHIFT(0) | (Pixel) (green) << PIXEL_SHIFT(1) | \
	 (Pixel) (blue) << PIXEL_SHIFT(2))
#define PIXEL_WHITE PIXEL(255, 255, 255)
#define PIXEL_OPAQUE ((Pixel) 255 << PIXEL_SHIFT(3))

/* What the four bytes of a pixel hold when it leaves a library. */
typedef enum PixelModel
{
	PIXELS_OPAQUE,
	PIXELS_ALPHA, /* not premultiplied */
	PIXELS_CMYK	  /* inverted, so that 255 is no ink */
} PixelModel;

#define PIXELS_AFTER_PROFILE(model) ((model) == PIXELS_CMYK ? PIXELS_OPAQUE : (model))

/* No side of a picture is longer, which bounds the memory for a row. */
#define PICTURE_MAX_SIDE 1000000

/*
 * The pixels at x, x + step, ... up to the end of row y.  The step is 1 and x
 * is 0 except in an interlaced PNG.  Rows come in any order, and each pixel of
 * the picture comes once.
 */
typedef struct PixelRow
{
	Pixel *pixels;
	int count;
	int x;
	int step;
	int y;
} PixelRow;

#endif /* MMIDX_PIXEL_H */
