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

#ifdef IMAGE_HAVE_PNG

#include <png.h>

/* The header chunk comes first: its name, then the width and the height. */
#define HEADER_NAME_OFFSET 12

typedef struct PngReader
{
	png_structp png;
	png_infop info;
	Decoder *decoder;
} PngReader;

static void
raise_error(png_structp png, png_const_charp message)
{
	decoder_invalid(png_get_error_ptr(png), message);
}

static void
ignore_warning(png_structp png, png_const_charp message)
{
}

static void
read_bytes(png_structp png, png_bytep target, size_t count)
{
	Decoder *decoder = png_get_io_ptr(png);
	const uint8 *bytes = decoder_take(decoder, count);

	CHECK_FOR_INTERRUPTS();
	if (bytes == NULL)
		decoder_truncated(decoder);

	/* libpng allocates whatever length a chunk claims, before it reads the chunk. */
	if ((png_get_io_state(png) & PNG_IO_MASK_LOC) == PNG_IO_CHUNK_HDR &&
		png_get_uint_32(bytes) > decoder->size - decoder->position)
		decoder_truncated(decoder);
	memcpy(target, bytes, count);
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

	png_set_read_fn(png, decoder, read_bytes);

	/* Skip text and profiles, which can inflate to any size. */
	png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_NEVER, NULL, -1);
	png_set_keep_unknown_chunks(png, PNG_HANDLE_CHUNK_AS_DEFAULT, (png_const_bytep) "eXIf", 1);

	png_read_info(png, info);
	decoder_begin(decoder, png_get_image_width(png, info), png_get_image_height(png, info));
	if ((png_get_color_type(png, info) & PNG_COLOR_MASK_ALPHA) != 0 ||
		png_get_valid(png, info, PNG_INFO_tRNS) != 0)
		decoder->model = PIXELS_ALPHA;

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
		png_set_error_fn(reader->png, decoder, raise_error, ignore_warning);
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
