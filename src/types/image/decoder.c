/*-------------------------------------------------------------------------
 *
 * decoder.c
 *	  What the decoders share: limits, errors, and the way of a row to the sink.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "types/image/decoder.h"
#include "types/image/remote.h"

#define MAX_BATCH_ROWS 512

/* Rows go to the helper for conversion together, since each trip costs two process switches. */
typedef struct RowBatch
{
	int row_count;
	PixelRow rows[MAX_BATCH_ROWS];
	int pixel_count;
	Pixel pixels[FLEXIBLE_ARRAY_MEMBER];
} RowBatch;

int decoder_max_pixels = DECODER_DEFAULT_MAX_PIXELS;

void
decoder_check_sides(Decoder *decoder, int64 width, int64 height)
{
	if (width > PICTURE_MAX_SIDE || height > PICTURE_MAX_SIDE)
		decoder_refuse(decoder, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
					   errmsg("picture of %lld x %lld pixels is too large", (long long) width,
							  (long long) height),
					   errdetail("A side can have at most %d pixels.", PICTURE_MAX_SIDE));
}

/* Refuse a picture that its header shows to be too large. */
void
decoder_check_size(Decoder *decoder, int64 width, int64 height)
{
	if ((uint64) width * (uint64) height > decoder_max_pixels)
		decoder_refuse(decoder, ERRCODE_PROGRAM_LIMIT_EXCEEDED,
					   errmsg("%s picture of %lld x %lld pixels is too large", decoder->info.format,
							  (long long) width, (long long) height),
					   errdetail("The limit, mmidx.max_image_pixels, is %d.", decoder_max_pixels),
					   errhint("Reduce the picture, or raise mmidx.max_image_pixels."));
	decoder_check_sides(decoder, width, height);
}

void
decoder_begin(Decoder *decoder, int64 width, int64 height)
{
	if (width < 1 || height < 1)
		decoder_invalid(decoder, "the picture has no pixels");
	decoder_check_size(decoder, width, height);
	decoder->info.width = (int) width;
	decoder->info.height = (int) height;
	decoder->sink->begin(decoder->sink->state, (int) width, (int) height);
}

/* value / 255, rounded, for a value up to 255 * 255 */
static inline uint32
divide_by_255(uint32 value)
{
	return (value + 128 + ((value + 128) >> 8)) >> 8;
}

static inline uint32
blend(Pixel pixel, Pixel background, int channel)
{
	uint32 alpha = PIXEL_CHANNEL(pixel, 3);

	return divide_by_255(PIXEL_CHANNEL(pixel, channel) * alpha +
						 PIXEL_CHANNEL(background, channel) * (255 - alpha));
}

static void
apply_alpha(Pixel *pixels, int count, Pixel background)
{
	for (int i = 0; i < count; i++)
		pixels[i] = PIXEL(blend(pixels[i], background, 0), blend(pixels[i], background, 1),
						  blend(pixels[i], background, 2));
}

/* Without a profile, take the inks to be ideal, as browsers do. */
static void
convert_cmyk(Pixel *pixels, int count)
{
	for (int i = 0; i < count; i++)
	{
		uint32 key = PIXEL_CHANNEL(pixels[i], 3);

		pixels[i] = PIXEL(divide_by_255(PIXEL_CHANNEL(pixels[i], 0) * key),
						  divide_by_255(PIXEL_CHANNEL(pixels[i], 1) * key),
						  divide_by_255(PIXEL_CHANNEL(pixels[i], 2) * key));
	}
}

static void
deliver_row(Decoder *decoder, const PixelRow *row, PixelModel model)
{
	if (model == PIXELS_ALPHA)
		apply_alpha(row->pixels, row->count, decoder->options.background);
	else if (model == PIXELS_CMYK)
		convert_cmyk(row->pixels, row->count);
	decoder->sink->row(decoder->sink->state, row);
}

void
decoder_use_profile(Decoder *decoder, const uint8 *profile, Size size)
{
	int room = Max(HELPER_BATCH_PIXELS, decoder->info.width);

	Assert(decoder->options.srgb && decoder->info.width > 0);
	if (!remote_load_profile(decoder, profile, size))
		return;
	decoder->unconverted = palloc(offsetof(RowBatch, pixels) + sizeof(Pixel) * room);
	decoder->unconverted->row_count = decoder->unconverted->pixel_count = 0;
}

/* Convert and deliver the rows that have been held back. */
void
decoder_flush(Decoder *decoder)
{
	RowBatch *batch = decoder->unconverted;

	if (batch == NULL || batch->row_count == 0)
		return;
	remote_convert(decoder, batch->pixels, batch->pixel_count);
	for (int i = 0; i < batch->row_count; i++)
		deliver_row(decoder, &batch->rows[i], PIXELS_AFTER_PROFILE(decoder->model));
	batch->row_count = batch->pixel_count = 0;
}

void
decoder_emit(Decoder *decoder, const PixelRow *row)
{
	RowBatch *batch = decoder->unconverted;
	PixelRow *copy;

	CHECK_FOR_INTERRUPTS();
	if (batch == NULL)
	{
		deliver_row(decoder, row, decoder->model);
		return;
	}
	if (batch->row_count == MAX_BATCH_ROWS || batch->pixel_count + row->count > HELPER_BATCH_PIXELS)
		decoder_flush(decoder);
	copy = &batch->rows[batch->row_count++];
	*copy = *row;
	copy->pixels =
		memcpy(batch->pixels + batch->pixel_count, row->pixels, sizeof(Pixel) * row->count);
	batch->pixel_count += row->count;
}

void
decoder_emit_row(Decoder *decoder, Pixel *pixels, int y)
{
	PixelRow row = {.pixels = pixels, .count = decoder->info.width, .step = 1, .y = y};

	decoder_emit(decoder, &row);
}

/*
 * Emit the rows above and below a frame, which are transparent.  Returns such a
 * row for the caller to draw the frame's rows into.  Its pixels have the colour of
 * the background and no alpha, so emitting them leaves them as they are.
 */
Pixel *
decoder_emit_margins(Decoder *decoder, const Frame *frame)
{
	Pixel *pixels = palloc(sizeof(Pixel) * decoder->info.width);

	for (int x = 0; x < decoder->info.width; x++)
		pixels[x] = decoder->options.background;
	for (int y = 0; y < decoder->info.height; y++)
		if (y < frame->top || y >= frame->top + frame->height)
			decoder_emit_row(decoder, pixels, y);
	return pixels;
}

const uint8 *
decoder_need(Decoder *decoder, Size count)
{
	const uint8 *bytes = decoder_take(decoder, count);

	CHECK_FOR_INTERRUPTS();
	if (bytes == NULL)
		decoder_truncated(decoder);
	return bytes;
}

void
decoder_truncated(Decoder *decoder)
{
	decoder_refuse(decoder, ERRCODE_INVALID_BINARY_REPRESENTATION,
				   errmsg("%s picture is truncated", decoder->info.format),
				   errdetail("The file ends after %zu bytes.", decoder->size));
}

void
decoder_invalid(Decoder *decoder, const char *reason)
{
	decoder_refuse(decoder, ERRCODE_INVALID_BINARY_REPRESENTATION,
				   errmsg("invalid %s picture: %s", decoder->info.format, reason));
}

void
decoder_unsupported(Decoder *decoder, const char *variety)
{
	decoder_refuse(decoder, ERRCODE_FEATURE_NOT_SUPPORTED,
				   errmsg("%s pictures are not supported", variety),
				   errhint("Convert the picture to PNG or 8-bit JPEG."));
}

void
decoder_out_of_memory(const Decoder *decoder)
{
	ereport(ERROR, (errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"),
					errdetail("Failed while decoding a %s picture.", decoder->info.format)));
}

void
decoder_missing(Decoder *decoder, const char *library, const char *package)
{
	decoder_refuse(decoder, ERRCODE_FEATURE_NOT_SUPPORTED,
				   errmsg("this build of mmidx cannot read %s pictures", decoder->info.format),
				   errhint("Install %s (%s on Debian), then build and install mmidx again.",
						   library, package));
}
