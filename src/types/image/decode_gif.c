/*-------------------------------------------------------------------------
 *
 * decode_gif.c
 *	  The first frame of a GIF, through giflib, a row at a time.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "types/image/decoder.h"
#include "types/image/gif_lzw.h"

#ifdef IMAGE_HAVE_GIF

#include <gif_lib.h>

#define SCREEN_SIZE_OFFSET 6
#define EXTENSION_INTRODUCER '!'
#define FRAME_INTRODUCER ','
#define FRAME_DESCRIPTOR_SIZE 9
#define GIFLIB_MAX_LITERAL_BITS 8

typedef struct GifReader
{
	GifFileType *gif;
	Decoder *decoder;
	bool ran_out;
	const uint8 *wide_code_size; /* the first frame's, if giflib would refuse it */
} GifReader;

/* giflib is not written to be left by longjmp, so this raises no error. */
static int
read_bytes(GifFileType *gif, GifByteType *target, int count)
{
	GifReader *reader = gif->UserData;
	const uint8 *bytes = decoder_take(reader->decoder, count);

	if (bytes == NULL)
	{
		reader->ran_out = true;
		return 0;
	}
	memcpy(target, bytes, count);
	if (bytes == reader->wide_code_size && count > 0)
		*target = GIFLIB_MAX_LITERAL_BITS;
	return count;
}

static _Noreturn void
raise_error(const GifReader *reader, int code)
{
	const char *message = GifErrorString(code);

	if (reader->ran_out)
		decoder_truncated(reader->decoder);
	if (code == D_GIF_ERR_NOT_ENOUGH_MEM)
		decoder_out_of_memory(reader->decoder);
	decoder_invalid(reader->decoder, message ? message : "its data is damaged");
}

static void
check(const GifReader *reader, int outcome)
{
	CHECK_FOR_INTERRUPTS();
	if (outcome == GIF_ERROR)
		raise_error(reader, reader->gif->Error);
}

/* Skip a frame's descriptor and its own colour table, and return the byte with its code size. */
static const uint8 *
skip_frame_header(Decoder *decoder)
{
	uint8 flags = decoder_need(decoder, FRAME_DESCRIPTOR_SIZE)[FRAME_DESCRIPTOR_SIZE - 1];

	if (flags & 0x80)
		decoder_need(decoder, 3 * (2 << (flags & 7)));
	return decoder_need(decoder, 1);
}

/*
 * If the frame's code size is too wide for giflib, read_bytes() shows it a smaller
 * one.  giflib then reads the frame's header, and gif_lzw.c its pixels.
 */
static void
read_frame_header(GifReader *reader)
{
	Size start = reader->decoder->position;
	const uint8 *code_size = skip_frame_header(reader->decoder);

	if (*code_size > GIFLIB_MAX_LITERAL_BITS && *code_size < GIF_MAX_CODE_BITS)
		reader->wide_code_size = code_size;
	reader->decoder->position = start;
	check(reader, DGifGetImageDesc(reader->gif));
}

/* Read on to the first frame's pixels, and return its transparent index. */
static int
find_first_frame(GifReader *reader)
{
	GifFileType *gif = reader->gif;
	GraphicsControlBlock control = {.TransparentColor = NO_TRANSPARENT_COLOR};

	for (;;)
	{
		GifRecordType type;
		GifByteType *block;
		int code;

		check(reader, DGifGetRecordType(gif, &type));
		if (type == IMAGE_DESC_RECORD_TYPE)
			break;
		if (type != EXTENSION_RECORD_TYPE)
			decoder_invalid(reader->decoder, "it has no frame");

		check(reader, DGifGetExtension(gif, &code, &block));
		if (code == GRAPHICS_EXT_FUNC_CODE && block != NULL)
			check(reader, DGifExtensionToGCB(block[0], block + 1, &control));
		while (block != NULL)
			check(reader, DGifGetExtensionNext(gif, &block));
	}
	read_frame_header(reader);
	return control.TransparentColor;
}

/* An index beyond the colour table is black. */
static void
fill_palette(const GifReader *reader, int transparent, Pixel *palette)
{
	const GifFileType *gif = reader->gif;
	const ColorMapObject *map = gif->Image.ColorMap ? gif->Image.ColorMap : gif->SColorMap;

	if (map == NULL)
		decoder_invalid(reader->decoder, "it has no colour table");
	for (int i = 0; i < map->ColorCount; i++)
		palette[i] = PIXEL(map->Colors[i].Red, map->Colors[i].Green, map->Colors[i].Blue);
	if (transparent != NO_TRANSPARENT_COLOR)
		palette[transparent] = reader->decoder->options.background;
}

static void
read_frame(GifReader *reader, const Frame *frame, const Pixel *palette)
{
	static const struct
	{
		int start;
		int step;
	} passes[] = {{0, 1}, {0, 8}, {4, 8}, {2, 4}, {1, 2}};
	bool interlaced = reader->gif->Image.Interlace;
	GifPixelType *indexes = palloc(frame->width);
	Pixel *row = decoder_emit_margins(reader->decoder, frame);
	Pixel *target = row + frame->left;
	int width = frame->width;
	GifLzw *lzw =
		reader->wide_code_size ? gif_lzw_begin(reader->decoder, *reader->wide_code_size) : NULL;

	for (int pass = interlaced ? 1 : 0; pass < (interlaced ? lengthof(passes) : 1); pass++)
	{
		for (int y = passes[pass].start; y < frame->height; y += passes[pass].step)
		{
			if (lzw != NULL)
				gif_lzw_read(lzw, indexes, width);
			else
				check(reader, DGifGetLine(reader->gif, indexes, width));
			for (int x = 0; x < width; x++)
				target[x] = palette[indexes[x]];
			decoder_emit_row(reader->decoder, row, frame->top + y);
		}
	}
	if (lzw != NULL)
		gif_lzw_end(lzw);
}

/*
 * Make sure that the later frames are whole; giflib would keep a record of each.
 * Many writers leave out the byte that should end the file.
 */
static void
skip_other_frames(Decoder *decoder)
{
	const uint8 *introducer;

	while ((introducer = decoder_take(decoder, 1)) != NULL &&
		   (*introducer == FRAME_INTRODUCER || *introducer == EXTENSION_INTRODUCER))
	{
		Size block_size;

		if (*introducer == FRAME_INTRODUCER)
			skip_frame_header(decoder);
		else
			decoder_need(decoder, 1); /* the extension's label */
		while ((block_size = *decoder_need(decoder, 1)) > 0)
			decoder_need(decoder, block_size);
	}
}

static void
read_picture(GifReader *reader)
{
	const GifFileType *gif = reader->gif;
	int transparent = find_first_frame(reader);
	Frame frame = {gif->Image.Left, gif->Image.Top, gif->Image.Width, gif->Image.Height};
	Pixel palette[256] = {0};

	if (frame.width == 0 || frame.height == 0)
		decoder_invalid(reader->decoder, "its first frame has no pixels");

	/* Browsers enlarge the screen for a first frame that overhangs it. */
	decoder_begin(reader->decoder, Max(gif->SWidth, frame.left + frame.width),
				  Max(gif->SHeight, frame.top + frame.height));
	fill_palette(reader, transparent, palette);
	read_frame(reader, &frame, palette);
	skip_other_frames(reader->decoder);
}

void
decode_gif(Decoder *decoder)
{
	GifReader reader = {.decoder = decoder};
	int code;

	if (decoder->size >= SCREEN_SIZE_OFFSET + 4)
	{
		const uint8 *screen = decoder->data + SCREEN_SIZE_OFFSET;

		decoder_check_size(decoder, screen[0] | screen[1] << 8, screen[2] | screen[3] << 8);
	}
	reader.gif = DGifOpen(&reader, read_bytes, &code);
	if (reader.gif == NULL)
		raise_error(&reader, code);

	PG_TRY();
	{
		read_picture(&reader);
	}
	PG_FINALLY();
	{
		DGifCloseFile(reader.gif, &code);
	}
	PG_END_TRY();
}

#else

void
decode_gif(Decoder *decoder)
{
	decoder_missing(decoder, "giflib", "libgif-dev");
}

#endif /* IMAGE_HAVE_GIF */
