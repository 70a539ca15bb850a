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
	const ImageSink *sink;
	ImageInfo info;
} Decoder;

/* The part of the picture that the first frame of an animation covers. */
typedef struct Frame
{
	int left;
	int top;
	int width;
	int height;
} Frame;

extern void decoder_check_size(const Decoder *decoder, int64 width, int64 height);
extern void decoder_begin(Decoder *decoder, int64 width, int64 height);
extern void decoder_emit(Decoder *decoder, const PixelRow *row);
extern void decoder_emit_row(Decoder *decoder, const Pixel *pixels, int y);
extern Pixel *decoder_emit_margins(Decoder *decoder, const Frame *frame);
extern void decoder_apply_alpha(Pixel *pixels, int count);

extern _Noreturn void decoder_truncated(const Decoder *decoder);
extern _Noreturn void decoder_invalid(const Decoder *decoder, const char *reason);
extern _Noreturn void decoder_unsupported(const char *variety);
extern _Noreturn void decoder_out_of_memory(const Decoder *decoder);
extern _Noreturn void decoder_missing(const Decoder *decoder, const char *library,
									  const char *package);

/* The next bytes of the file, or NULL if it has too few. */
static inline const uint8 *
decoder_take(Decoder *decoder, Size count)
{
	if (count > decoder->size - decoder->position)
		return NULL;
	decoder->position += count;
	return decoder->data + decoder->position - count;
}

/* value / 255, rounded, for a product of two bytes */
static inline uint32
divide_by_255(uint32 value)
{
	return (value + 128 + ((value + 128) >> 8)) >> 8;
}

extern void decode_jpeg(Decoder *decoder);
extern void decode_png(Decoder *decoder);
extern void decode_webp(Decoder *decoder);
extern void decode_gif(Decoder *decoder);

#endif /* MMIDX_DECODER_H */
