/*-------------------------------------------------------------------------
 *
 * image.h
 *	  Decoding a picture file: bytes in, rows of opaque pixels out.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_IMAGE_H
#define MMIDX_IMAGE_H

#include "types/image/pixel.h"

/* Takes the pixels as they are stored, before any orientation.  Both may raise errors. */
typedef struct ImageSink
{
	void (*begin)(void *state, int width, int height);
	void (*row)(void *state, const PixelRow *row);
	void *state;
} ImageSink;

typedef struct ImageInfo
{
	const char *format;
	int width; /* as stored */
	int height;
	int orientation; /* see exif.h */
} ImageInfo;

extern ImageInfo image_decode(const uint8 *data, Size size, const ImageSink *sink);
extern void image_feed_rgb(const uint8 *rgb, Size size, int width, int height,
						   const ImageSink *sink);

#endif /* MMIDX_IMAGE_H */
