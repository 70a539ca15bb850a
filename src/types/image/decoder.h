/*-------------------------------------------------------------------------
 *
 * decoder.h
 *	  What the decoder of each format works with.
 *
 * A decoder raises errors and takes interrupts wherever it likes, also inside
 * its library's callbacks, and releases the library's memory in PG_FINALLY.
 * What it pallocs is freed for it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DECODER_H
#define MMIDX_DECODER_H

#include "types/image/image.h"

typedef struct Decoder
{
	const uint8 *data;
	Size size;
	Size position; /* for decoder_take() */
	ImageOptions options;
	const ImageSink *sink;
	ImageInfo info;
	PixelModel model;			  /* of the rows that are emitted */
	struct RowBatch *unconverted; /* rows that await a colour profile, if one applies */
	bool uses_helper;
	double helper_ms; /* spent waiting for it */
	bool refused;	  /* the error that is being raised is the file's fault */
} Decoder;

/* The part of the picture that the first frame of an animation covers. */
typedef struct Frame
{
	int left;
	int top;
	int width;
	int height;
} Frame;

/* Raise an error that blames the file.  Only these can end up in a row of image_features(). */
#define decoder_refuse(decoder, code, ...) \
	do \
	{ \
		(decoder)->refused = true; \
		ereport(ERROR, errcode(code), __VA_ARGS__); \
	} while (0)

#define DECODER_DEFAULT_MAX_PIXELS 256000000

extern int decoder_max_pixels;

extern void decoder_check_sides(Decoder *decoder, int64 width, int64 height);
extern void decoder_check_size(Decoder *decoder, int64 width, int64 height);
extern void decoder_begin(Decoder *decoder, int64 width, int64 height);

/* Call this after setting the model and before the first row, if options.srgb is set. */
extern void decoder_use_profile(Decoder *decoder, const uint8 *profile, Size size);

/* These may overwrite the pixels. */
extern void decoder_emit(Decoder *decoder, const PixelRow *row);
extern void decoder_emit_row(Decoder *decoder, Pixel *pixels, int y);
extern Pixel *decoder_emit_margins(Decoder *decoder, const Frame *frame);
extern void decoder_flush(Decoder *decoder);

extern _Noreturn void decoder_truncated(Decoder *decoder);
extern _Noreturn void decoder_invalid(Decoder *decoder, const char *reason);
extern _Noreturn void decoder_unsupported(Decoder *decoder, const char *variety);
extern _Noreturn void decoder_out_of_memory(const Decoder *decoder);
extern _Noreturn void decoder_missing(Decoder *decoder, const char *library, const char *package);

/* The next bytes of the file, which is truncated if it has too few.  This takes interrupts. */
extern const uint8 *decoder_need(Decoder *decoder, Size count);

/* The next bytes of the file, or NULL if it has too few. */
static inline const uint8 *
decoder_take(Decoder *decoder, Size count)
{
	if (count > decoder->size - decoder->position)
		return NULL;
	decoder->position += count;
	return decoder->data + decoder->position - count;
}

extern void decode_jpeg(Decoder *decoder);
extern void decode_png(Decoder *decoder);
extern void decode_webp(Decoder *decoder);
extern void decode_gif(Decoder *decoder);
extern void decode_bmp(Decoder *decoder);
extern void decode_heif(Decoder *decoder);
extern void decode_jxl(Decoder *decoder);
extern void decode_tiff(Decoder *decoder);

#endif /* MMIDX_DECODER_H */
