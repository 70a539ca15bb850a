/*-------------------------------------------------------------------------
 *
 * decode_png.c
 *	  PNG, through libpng, a row at a time even when interlaced.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "types/image/decoder.h"
#include "types/image/exif.h"
#include "types/image/trailer.h"

#ifdef IMAGE_HAVE_PNG

#include <png.h>

/* The header chunk comes first: its name, then the width and the height. */
#define HEADER_NAME_OFFSET 12

/* A chunk starts with its length and its name. */
#define CHUNK_HEADER_SIZE 8

static const uint8 end_chunk[] = {0, 0, 0, 0, 'I', 'E', 'N', 'D', 0xae, 0x42, 0x60, 0x82};

typedef struct PngReader
{
	png_structp png;
	png_infop info;
	Decoder *decoder;
	bool has_end;			  /* the file is known to have an end chunk */
	const uint8 *made_up_end; /* the rest of end_chunk, once that stands in for the file's */
} PngReader;

static void
raise_error(png_structp png, png_const_charp message)
{
	PngReader *reader = png_get_error_ptr(png);

	if (reader->made_up_end != NULL)
		decoder_truncated(reader->decoder);
	decoder_invalid(reader->decoder, message);
}

static void
ignore_warning(png_structp png, png_const_charp message)
{
}

static bool
chunks_lead_to_end(const uint8 *data, Size size)
{
	for (uint64 offset = 0; offset + sizeof(end_chunk) <= size;
		 offset += sizeof(end_chunk) + png_get_uint_32(data + offset))
	{
		CHECK_FOR_INTERRUPTS();
		if (memcmp(data + offset + 4, "IEND", 4) == 0)
			return true;
	}
	return false;
}

/* Whether the file stops, or goes on with a trailer, where its end chunk should be. */
static bool
lacks_end(PngReader *reader)
{
	const Decoder *decoder = reader->decoder;
	const uint8 *rest = decoder->data + decoder->position;
	Size size = decoder->size - decoder->position;

	if (size < sizeof(end_chunk))
		return memcmp(rest, end_chunk, size) == 0 || trailer_starts(rest, size);
	if (reader->has_end || !trailer_starts(rest, size))
		return false;

	/* A private chunk may look like the start of a video. */
	reader->has_end = chunks_lead_to_end(rest, size);
	return !reader->has_end;
}

static void
inspect_chunk(Decoder *decoder, const uint8 *header)
{
	const uint8 *data = header + CHUNK_HEADER_SIZE;
	Size size = png_get_uint_32(header);

	/* libpng allocates whatever length a chunk claims, before it reads the chunk. */
	if (size > decoder->size - decoder->position)
		decoder_truncated(decoder);

	/* libpng drops an EXIF block that has JPEG's prefix. */
	if (!decoder->options.strict_png_exif && memcmp(header + 4, "eXIf", 4) == 0 &&
		exif_has_prefix(data, size))
		decoder->info.orientation = exif_orientation(data, size);
}

static void
read_bytes(png_structp png, png_bytep target, size_t count)
{
	PngReader *reader = png_get_io_ptr(png);
	Decoder *decoder = reader->decoder;
	bool is_header = (png_get_io_state(png) & PNG_IO_MASK_LOC) == PNG_IO_CHUNK_HDR;
	const uint8 *bytes;

	if (is_header && reader->made_up_end == NULL && lacks_end(reader))
		reader->made_up_end = end_chunk;
	if (reader->made_up_end != NULL)
	{
		if (count > end_chunk + sizeof(end_chunk) - reader->made_up_end)
			decoder_truncated(decoder);
		memcpy(target, reader->made_up_end, count);
		reader->made_up_end += count;
		return;
	}

	bytes = decoder_need(decoder, count);
	if (is_header)
		inspect_chunk(decoder, bytes);
	memcpy(target, bytes, count);
}

static void
use_profile(PngReader *reader)
{
	png_charp name;
	int compression;
	png_bytep profile;
	png_uint_32 size;

	if (png_get_iCCP(reader->png, reader->info, &name, &compression, &profile, &size) != 0)
		decoder_use_profile(reader->decoder, profile, size);
}

/* libpng would tell the size only after reading on to the pixel data. */
static void
check_header_size(Decoder *decoder)
{
	const uint8 *header = decoder->data + HEADER_NAME_OFFSET;

	if (decoder->size >= HEADER_NAME_OFFSET + 12 && memcmp(header, "IHDR", 4) == 0)
		decoder_check_size(decoder, png_get_uint_32(header + 4), png_get_uint_32(header + 8));
}

/* Read the rows from y on, at a step, each with the pixels that "row" describes. */
static void
read_pass(PngReader *reader, Pixel *pixels, PixelRow row, int y_step)
{
	Decoder *decoder = reader->decoder;

	row.pixels = pixels;
	row.count = (decoder->info.width - row.x + row.step - 1) / row.step;
	for (; row.count > 0 && row.y < decoder->info.height; row.y += y_step)
	{
		png_read_row(reader->png, (png_bytep) pixels, NULL);
		decoder_emit(decoder, &row);
	}
}

static void
read_picture(PngReader *reader)
{
	png_structp png = reader->png;
	png_infop info = reader->info;
	Decoder *decoder = reader->decoder;
	png_bytep exif;
	png_uint_32 exif_size;
	Pixel *pixels;

	png_set_read_fn(png, reader, read_bytes);

	/* Skip text, which can inflate to any size.  libpng bounds the size of a profile. */
	png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
	png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_AS_DEFAULT, (png_const_bytep) "eXIf", 1);
	if (decoder->options.srgb)
		png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_AS_DEFAULT, (png_const_bytep) "iCCP", 1);

	png_read_info(png, info);
	decoder_begin(decoder, png_get_image_width(png, info), png_get_image_height(png, info));
	if ((png_get_color_type(png, info) & PNG_COLOR_MASK_ALPHA) != 0 ||
		png_get_valid(png, info, PNG_INFO_tRNS) != 0)
		decoder->model = PIXELS_ALPHA;
	use_profile(reader);

	png_set_expand(png);
	png_set_strip_16(png);
	png_set_gray_to_rgb(png);
	png_set_filler(png, 0xff, PNG_FILLER_AFTER);
	png_read_update_info(png, info);
	if (png_get_rowbytes(png, info) != sizeof(Pixel) * decoder->info.width)
		elog(ERROR, "libpng does not give four bytes a pixel");
	pixels = palloc(sizeof(Pixel) * decoder->info.width);

	if (png_get_interlace_type(png, info) == PNG_INTERLACE_NONE)
		read_pass(reader, pixels, (PixelRow){.step = 1}, 1);
	else
	{
		for (int pass = 0; pass < PNG_INTERLACE_ADAM7_PASSES; pass++)
		{
			PixelRow first = {
				.x = PNG_PASS_START_COL(pass),
				.step = PNG_PASS_COL_OFFSET(pass),
				.y = PNG_PASS_START_ROW(pass),
			};

			read_pass(reader, pixels, first, PNG_PASS_ROW_OFFSET(pass));
		}
	}

	png_read_end(png, info);
	if (png_get_eXIf_1(png, info, &exif_size, &exif) != 0)
		decoder->info.orientation = exif_orientation(exif, exif_size);
}

void
decode_png(Decoder *decoder)
{
	PngReader *reader = palloc0(sizeof(PngReader));

	check_header_size(decoder);
	reader->decoder = decoder;

	PG_TRY();
	{
		/* Until the structure exists, libpng must handle its errors itself. */
		reader->png = png_create_read_struct(PNG_LIBPNG_VER_STRING, NULL, NULL, NULL);
		reader->info = png_create_info_struct(reader->png);
		if (reader->info == NULL)
			decoder_out_of_memory(decoder);
		png_set_error_fn(reader->png, reader, raise_error, ignore_warning);
		read_picture(reader);
	}
	PG_FINALLY();
	{
		png_destroy_read_struct(&reader->png, &reader->info, NULL);
	}
	PG_END_TRY();
}

#else

void
decode_png(Decoder *decoder)
{
	decoder_missing(decoder, "libpng", "libpng-dev");
}

#endif /* IMAGE_HAVE_PNG */
