/*-------------------------------------------------------------------------
 *
 * image.c
 *	  Telling formats apart, and running their decoders.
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
#include "types/image/helper_process.h"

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
	{"AVIF", SIGNATURE("????ftypavi"), decode_heif},
	{"AVIF", SIGNATURE("????ftypm?f1????avi"), decode_heif},
	{"AVIF", SIGNATURE("????ftypm?f1????????avi"), decode_heif},
	{"HEIC", SIGNATURE("????ftyphe"), decode_heif},
	{"HEIC", SIGNATURE("????ftypm?f1"), decode_heif},
	{"JPEG XL", SIGNATURE("\0\0\0\x0cJXL "), decode_jxl},
	{"JPEG XL", SIGNATURE("\xff\x0a"), decode_jxl},
	{"TIFF", SIGNATURE("II*\0"), decode_tiff},
	{"TIFF", SIGNATURE("MM\0*"), decode_tiff},
	{"TIFF", SIGNATURE("II+\0"), decode_tiff},
	{"TIFF", SIGNATURE("MM\0+"), decode_tiff},
	{"BMP", SIGNATURE("BM????\0\0\0\0"), decode_bmp},
	{"BMP", SIGNATURE("BM?????????????\0\0\0"), decode_bmp},
	{"ICO", SIGNATURE("\0\0\1\0?\0")},
	{"JPEG 2000", SIGNATURE("\0\0\0\x0cjP  ")},
	{"JPEG 2000", SIGNATURE("\xff\x4f\xff\x51")},
	{"PDF", SIGNATURE("%PDF-")},
	{"Photoshop", SIGNATURE("8BPS")},
	{"PPM", SIGNATURE("P6\n")},
	{"SVG", SIGNATURE("<svg")},
	{"SVG or XML", SIGNATURE("<?xml")},
};

void
image_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.max_image_pixels", "Sets the most pixels that a picture file may have.",
		"A larger picture is refused before it is decoded.", &decoder_max_pixels,
		DECODER_DEFAULT_MAX_PIXELS, 1, INT_MAX, PGC_SUSET, 0, NULL, NULL, NULL);
	helper_define_settings();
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

static void
decode(Decoder *decoder)
{
	for (const Format *format = formats; format < formats + lengthof(formats); format++)
	{
		if (!has_signature(decoder->data, decoder->size, format))
			continue;
		decoder->info.format = format->name;
		if (format->decode == NULL)
			decoder_unsupported(decoder, format->name);
		format->decode(decoder);
		decoder_flush(decoder);
		return;
	}

	if (decoder->size == 0)
		decoder_refuse(decoder, ERRCODE_INVALID_BINARY_REPRESENTATION,
					   errmsg("picture file is empty"));
	decoder_refuse(decoder, ERRCODE_INVALID_BINARY_REPRESENTATION,
				   errmsg("data is not a picture of a known format"),
				   starts_with_text(decoder->data, decoder->size)
					   ? errhint("The data looks like text. Pass the bytes of the file, not its "
								 "name: see pg_read_binary_file(), or decode() for base64.")
					   : 0);
}

/*
 * Decode a file into a sink.  If "error" is not NULL, a fault of the file is
 * described there instead of being raised, and the sink may have had any part of
 * the pixels.  What the sink allocates in the current context lasts only until
 * this returns.
 */
ImageInfo
image_decode(const uint8 *data, Size size, const ImageOptions *options, const ImageSink *sink,
			 char **error)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx decoder", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	Decoder *decoder = palloc(sizeof(Decoder));
	uint32 interrupt_holdoff = InterruptHoldoffCount;
	uint32 cancel_holdoff = QueryCancelHoldoffCount;
	ImageInfo info;

	*decoder = (Decoder){
		.data = data,
		.size = size,
		.options = *options,
		.sink = sink,
		.info = {.orientation = EXIF_UPRIGHT},
	};
	if (error != NULL)
		*error = NULL;

	/*
	 * A refusal needs no subtransaction, which a parallel query could not start:
	 * decoders take no locks or buffers, and release what they hold themselves.
	 */
	PG_TRY();
	{
		decode(decoder);
	}
	PG_CATCH();
	{
		helper_abandon_request();
		if (error == NULL || !decoder->refused)
			PG_RE_THROW();
		MemoryContextSwitchTo(context);
		*error = MemoryContextStrdup(caller, CopyErrorData()->message);
		FlushErrorState();

		/* Raising the error reset these. */
		InterruptHoldoffCount = interrupt_holdoff;
		QueryCancelHoldoffCount = cancel_holdoff;
	}
	PG_END_TRY();

	info = decoder->info;
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
	return info;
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
	decoder_check_sides(&decoder, width, height);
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
