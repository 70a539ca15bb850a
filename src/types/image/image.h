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

typedef struct ImageOptions
{
	bool srgb;		  /* apply the file's colour profile */
	Pixel background; /* shows through transparent pixels */

	/* Ignore a PNG's EXIF block if it starts with JPEG's prefix, as the standard has it. */
	bool strict_png_exif;
} ImageOptions;

/* These must not change, since users have stored the values that they give. */
#define IMAGE_DEFAULT_OPTIONS ((ImageOptions){.background = PIXEL_WHITE, .strict_png_exif = true})

typedef struct ImageInfo
{
	const char *format; /* NULL if it is unknown */
	int width;			/* as stored */
	int height;
	int orientation; /* see exif.h */
} ImageInfo;

extern ImageInfo image_decode(const uint8 *data, Size size, const ImageOptions *options,
							  const ImageSink *sink, char **error);
extern void image_feed_rgb(const uint8 *rgb, Size size, int width, int height,
						   const ImageSink *sink);

#endif /* MMIDX_IMAGE_H */
