/*-------------------------------------------------------------------------
 *
 * image.c
 *	  Telling formats apart, and what their decoders share.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <limits.h>

#include "miscadmin.h"
#include "utils/guc.h"
#include "utils/memutils.h"

#include "base/settings.h"
#include "types/image/decoder.h"
#include "types/image/exif.h"

#define DEFAULT_MAX_PIXELS 256000000

typedef struct Format
{
	const char *name;
	const char *signature; /* of the file's start; ? stands for any byte */
	int signature_size;
	void (*decode)(Decoder *decoder); /* NULL if the format is only named in errors */
} Format;

#define SIGNATURE(text) text, sizeof(text) - 1

static const Format formats[] = {
	{"JPEG", SIGNATURE("\xff\xd8"), decode_jpeg},
	{"PNG", SIGNATURE("?PNG"), decode_png},
	{"WebP", SIGNATURE("RIFF????WEBP"), decode_webp},
	{"GIF", SIGNATURE("GIF8"), decode_gif},
	{"AVIF", SIGNATURE("????ftypavi")},
	{"BMP", SIGNATURE("BM????\0\0\0\0")},
	{"HEIF", SIGNATURE("????ftyphe")},
	{"HEIF", SIGNATURE("????ftypmif1")},
	{"ICO", SIGNATURE("\0\0\1\0?\0")},
	{"JPEG 2000", SIGNATURE("\0\0\0\x0cjP  ")},
	{"JPEG 2000", SIGNATURE("\xff\x4f\xff\x51")},
	{"JPEG XL", SIGNATURE("\0\0\0\x0cJXL ")},
	{"JPEG XL", SIGNATURE("\xff\x0a")},
	{"PDF", SIGNATURE("%PDF-")},
	{"Photoshop", SIGNATURE("8BPS")},
	{"PPM", SIGNATURE("P6\n")},
	{"SVG", SIGNATURE("<svg")},
	{"SVG or XML", SIGNATURE("<?xml")},
	{"TIFF", SIGNATURE("II*\0")},
	{"TIFF", SIGNATURE("MM\0*")},
};

static int max_image_pixels = DEFAULT_MAX_PIXELS;

void
image_define_settings(void)
{
	DefineCustomIntVariable("mmidx.max_image_pixels",
							"Sets the most pixels that a picture file may have.",
							"A larger picture is refused before it is decoded.", &max_image_pixels,
							DEFAULT_MAX_PIXELS, 1, INT_MAX, PGC_SUSET, 0, NULL, NULL, NULL);
}

static bool
has_signature(const uint8 *data, Size size, const Format *format)
{
	if (size < format->signature_size)
		return false;
	for (int i = 0; i < format->signature_size; i++)
		if (format->signature[i] != '?' && data[i] != (uint8) format->signature[i])
			return false;
	return true;
}

static bool
starts_with_text(const uint8 *data, Size size)
{
	for (Size i = 0; i < Min(size, 16); i++)
		if (data[i] < '\t' || data[i] > '~')
			return false;
	return true;
}

static const Format *
find_format(const uint8 *data, Size size)
{
	for (int i = 0; i < lengthof(formats); i++)
	{
		if (!has_signature(data, size, &formats[i]))
			continue;
		if (formats[i].decode == NULL)
			decoder_unsupported(formats[i].name);
		return &formats[i];
	}

	if (size == 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_BINARY_REPRESENTATION), errmsg("picture file is empty")));
	ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
					errmsg("data is not a JPEG, PNG, WebP or GIF picture"),
					starts_with_text(data, size)
						? errhint("The data looks like text. Pass the bytes of the file, not its "
								  "name: see pg_read_binary_file(), or decode() for base64.")
						: 0));
}

/* What the sink allocates in the current context lasts only until this returns. */
ImageInfo
image_decode(const uint8 *data, Size size, const ImageSink *sink)
{
	const Format *format = find_format(data, size);
	Decoder decoder = {
		.data = data,
		.size = size,
		.sink = sink,
		.info = {.format = format->name, .orientation = EXIF_UPRIGHT},
	};
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx decoder", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);

	format->decode(&decoder);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return decoder.info;
}

static void
check_sides(int64 width, int64 height)
{
	if (width > PICTURE_MAX_SIDE || height > PICTURE_MAX_SIDE)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("picture of %lld x %lld pixels is too large", (long long) width,
							   (long long) height),
						errdetail("A side can have at most %d pixels.", PICTURE_MAX_SIDE)));
}

/* Feed a sink from three bytes a pixel, row by row from the top. */
void
image_feed_rgb(const uint8 *rgb, Size size, int width, int height, const ImageSink *sink)
{
	Decoder decoder = {.sink = sink, .info = {.width = width, .height = height}};
	Pixel *pixels;

	if (width < 1 || height < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("width and height must be positive, not %d and %d", width, height)));
	check_sides(width, height);
	if (size != (uint64) width * height * 3)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%d x %d pixels take %lld bytes, not %zu", width, height,
							   (long long) width * height * 3, size),
						errhint("Give a red, a green and a blue byte for each pixel.")));

	pixels = palloc(sizeof(Pixel) * width);
	sink->begin(sink->state, width, height);
	for (int y = 0; y < height; y++)
	{
		for (int x = 0; x < width; x++, rgb += 3)
			pixels[x] = PIXEL(rgb[0], rgb[1], rgb[2]);
		decoder_emit_row(&decoder, pixels, y);
	}
	pfree(pixels);
}

/* Refuse a picture that its header shows to be too large. */
void
decoder_check_size(const Decoder *decoder, int64 width, int64 height)
{
	if ((uint64) width * (uint64) height > max_image_pixels)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("%s picture of %lld x %lld pixels is too large",
							   decoder->info.format, (long long) width, (long long) height),
						errdetail("The limit, mmidx.max_image_pixels, is %d.", max_image_pixels),
						errhint("Reduce the picture, or raise mmidx.max_image_pixels.")));
	check_sides(width, height);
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

void
decoder_emit(Decoder *decoder, const PixelRow *row)
{
	CHECK_FOR_INTERRUPTS();
	decoder->sink->row(decoder->sink->state, row);
}

void
decoder_emit_row(Decoder *decoder, const Pixel *pixels, int y)
{
	PixelRow row = {.pixels = pixels, .count = decoder->info.width, .step = 1, .y = y};

	decoder_emit(decoder, &row);
}

/*
 * Emit the rows above and below a frame, which are transparent.  Returns a
 * white row for the caller to draw the frame's rows into.
 */
Pixel *
decoder_emit_margins(Decoder *decoder, const Frame *frame)
{
	Pixel *pixels = palloc(sizeof(Pixel) * decoder->info.width);

	for (int x = 0; x < decoder->info.width; x++)
		pixels[x] = PIXEL_WHITE;
	for (int y = 0; y < decoder->info.height; y++)
		if (y < frame->top || y >= frame->top + frame->height)
			decoder_emit_row(decoder, pixels, y);
	return pixels;
}

/* Lay pixels over white. */
void
decoder_apply_alpha(Pixel *pixels, int count)
{
	for (int i = 0; i < count; i++)
	{
		Pixel ink = ~pixels[i];
		uint32 alpha = PIXEL_CHANNEL(pixels[i], 3);

		pixels[i] = ~PIXEL(divide_by_255(PIXEL_CHANNEL(ink, 0) * alpha),
						   divide_by_255(PIXEL_CHANNEL(ink, 1) * alpha),
						   divide_by_255(PIXEL_CHANNEL(ink, 2) * alpha));
	}
}

void
decoder_truncated(const Decoder *decoder)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
					errmsg("%s picture is truncated", decoder->info.format),
					errdetail("The file ends after %zu bytes.", decoder->size)));
}

void
decoder_invalid(const Decoder *decoder, const char *reason)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
					errmsg("invalid %s picture: %s", decoder->info.format, reason)));
}

void
decoder_unsupported(const char *variety)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("%s pictures are not supported", variety),
					errhint("Convert the picture to 8-bit JPEG, PNG, WebP or GIF.")));
}

void
decoder_out_of_memory(const Decoder *decoder)
{
	ereport(ERROR, (errcode(ERRCODE_OUT_OF_MEMORY), errmsg("out of memory"),
					errdetail("Failed while decoding a %s picture.", decoder->info.format)));
}

void
decoder_missing(const Decoder *decoder, const char *library, const char *package)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("this build of mmidx cannot read %s pictures", decoder->info.format),
					errhint("Install %s (%s on Debian), then build and install mmidx again.",
							library, package)));
}
