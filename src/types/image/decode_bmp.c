/*-------------------------------------------------------------------------
 *
 * decode_bmp.c
 *	  BMP, as Windows and OS/2 write it, a row at a time.
 *
 * A file header gives the offset of the pixels.  An info header, whose size tells
 * its version, is followed by channel masks or a colour table.  Rows are padded to
 * four bytes, and lie bottom up unless the height is negative.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "types/image/decoder.h"

#define FILE_HEADER_SIZE 14
#define PIXELS_OFFSET_AT 10

/* Sizes of the info header */
#define CORE_HEADER_SIZE 12
#define SHORTEST_HEADER_SIZE 16
#define ALPHA_HEADER_SIZE 56
#define OS2_HEADER_SIZE 64
#define V5_HEADER_SIZE 124

/* Offsets in it */
#define COMPRESSION_AT 16
#define COLOR_COUNT_AT 32
#define MASKS_AT 40
#define COLOR_SPACE_AT 56
#define PROFILE_AT 112

#define EMBEDDED_PROFILE "DEBM"
#define ALPHA 3

typedef enum Compression
{
	BMP_PLAIN = 0,
	BMP_RLE8 = 1,
	BMP_RLE4 = 2,
	BMP_MASKS = 3,
	BMP_ALPHA_MASKS = 6
} Compression;

/* What a run of length zero means.  A higher value counts the literal pixels that follow. */
typedef enum Escape
{
	END_OF_ROW,
	END_OF_PICTURE,
	SKIP
} Escape;

/* Where a pixel of 16 or 32 bits keeps a channel: its highest 8 bits at most. */
typedef struct Channel
{
	int shift;
	uint32 most;
	uint8 scaled[UINT8_MAX + 1];
} Channel;

typedef struct BmpReader
{
	Decoder *decoder;
	const uint8 *header;
	uint32 header_size;
	bool top_down;
	int depth;
	uint32 compression;
	Pixel palette[UINT8_MAX + 1]; /* an index beyond the table is black */
	Channel channels[4];
	Pixel *row;
} BmpReader;

static uint32
read_16(const uint8 *data)
{
	return data[0] | data[1] << 8;
}

static uint32
read_32(const uint8 *data)
{
	return read_16(data) | read_16(data + 2) << 16;
}

/* Fields beyond the end of a short header are zero. */
static uint32
header_field(const BmpReader *reader, int offset)
{
	return offset + 4 <= reader->header_size ? read_32(reader->header + offset) : 0;
}

static void
seek(Decoder *decoder, Size offset)
{
	decoder->position = 0;
	decoder_need(decoder, offset);
}

static void
check_variety(const BmpReader *reader)
{
	int depth = reader->depth;
	bool is_valid;

	switch (reader->compression)
	{
		case BMP_PLAIN:
			is_valid = depth == 24 || (depth <= 32 && pg_popcount32(depth) == 1);
			break;
		case BMP_RLE8:
		case BMP_RLE4:
			is_valid = depth == (reader->compression == BMP_RLE8 ? 8 : 4);
			break;
		case BMP_MASKS:
		case BMP_ALPHA_MASKS:
			is_valid = depth == 16 || depth == 32;
			break;
		default:
			decoder_unsupported(reader->decoder, psprintf("type %u BMP", reader->compression));
	}
	if (!is_valid)
		decoder_unsupported(reader->decoder,
							psprintf("%d-bit type %u BMP", depth, reader->compression));
}

static void
read_header(BmpReader *reader)
{
	Decoder *decoder = reader->decoder;
	const uint8 *header = decoder_need(decoder, 4);
	bool is_core = read_32(header) == CORE_HEADER_SIZE;
	int64 height;

	reader->header = header;
	reader->header_size = read_32(header);
	if (!is_core &&
		(reader->header_size < SHORTEST_HEADER_SIZE || reader->header_size > V5_HEADER_SIZE))
		decoder_invalid(decoder, "its header is damaged");
	decoder_need(decoder, reader->header_size - 4);

	height = is_core ? (int64) read_16(header + 6) : (int32) read_32(header + 8);
	reader->top_down = height < 0;
	reader->depth = (int) read_16(header + (is_core ? 10 : 14));
	reader->compression = header_field(reader, COMPRESSION_AT);
	decoder_begin(decoder, is_core ? read_16(header + 4) : read_32(header + 4),
				  reader->top_down ? -height : height);
	check_variety(reader);
}

static void
read_palette(BmpReader *reader, Size pixels_offset)
{
	Decoder *decoder = reader->decoder;
	int entry_size = reader->header_size == CORE_HEADER_SIZE ? 3 : 4;
	uint32 count = header_field(reader, COLOR_COUNT_AT);

	if (count == 0 || count > 1 << reader->depth)
		count = 1 << reader->depth;
	for (int i = 0; i < count && decoder->position + entry_size <= pixels_offset; i++)
	{
		const uint8 *entry = decoder_need(decoder, entry_size);

		reader->palette[i] = PIXEL(entry[2], entry[1], entry[0]);
	}
}

static void
set_channel(Channel *channel, uint32 mask)
{
	if (mask == 0)
		return;
	channel->shift = Max(pg_rightmost_one_pos32(mask), pg_leftmost_one_pos32(mask) - 7);
	channel->most = mask >> channel->shift;
	for (uint32 value = 0; value <= channel->most; value++)
		channel->scaled[value] = (value * UINT8_MAX + channel->most / 2) / channel->most;
}

static void
read_masks(BmpReader *reader)
{
	static const uint32 plain_16[] = {0x7c00, 0x03e0, 0x001f};
	static const uint32 plain_32[] = {0xff0000, 0x00ff00, 0x0000ff};
	bool has_alpha_mask =
		reader->compression == BMP_ALPHA_MASKS ||
		(reader->header_size >= ALPHA_HEADER_SIZE && reader->header_size != OS2_HEADER_SIZE);

	if (reader->compression == BMP_PLAIN)
	{
		for (int c = 0; c < ALPHA; c++)
			set_channel(&reader->channels[c], reader->depth == 16 ? plain_16[c] : plain_32[c]);
		return;
	}

	/* The masks are in the same place whether the header holds them or ends before them. */
	seek(reader->decoder, FILE_HEADER_SIZE + MASKS_AT);
	for (int c = 0; c < ALPHA + has_alpha_mask; c++)
		set_channel(&reader->channels[c], read_32(decoder_need(reader->decoder, 4)));
}

static void
use_profile(const BmpReader *reader)
{
	Decoder *decoder = reader->decoder;
	uint64 offset = FILE_HEADER_SIZE + (uint64) header_field(reader, PROFILE_AT);
	uint64 size = header_field(reader, PROFILE_AT + 4);

	if (decoder->options.srgb && size > 0 && offset + size <= decoder->size &&
		memcmp(reader->header + COLOR_SPACE_AT, EMBEDDED_PROFILE, 4) == 0)
		decoder_use_profile(decoder, decoder->data + offset, size);
}

/* The index of pixel x, where a byte holds its leftmost pixel in its highest bits. */
static inline int
packed_index(const uint8 *data, int depth, int x)
{
	return data[x * depth / 8] >> (8 - depth - x * depth % 8) & ((1 << depth) - 1);
}

static inline uint32
masked_channel(const BmpReader *reader, const uint8 *data, int x, int number)
{
	const Channel *channel = &reader->channels[number];
	uint32 value = reader->depth == 16 ? read_16(data + 2 * x) : read_32(data + 4 * x);

	return channel->scaled[value >> channel->shift & channel->most];
}

static void
unpack_row(const BmpReader *reader, const uint8 *data)
{
	Pixel *row = reader->row;
	int width = reader->decoder->info.width;

	if (reader->depth <= 8)
		for (int x = 0; x < width; x++)
			row[x] = reader->palette[packed_index(data, reader->depth, x)];
	else if (reader->depth == 24)
		for (int x = 0; x < width; x++, data += 3)
			row[x] = PIXEL(data[2], data[1], data[0]);
	else
		for (int x = 0; x < width; x++)
			row[x] = PIXEL(masked_channel(reader, data, x, 0), masked_channel(reader, data, x, 1),
						   masked_channel(reader, data, x, 2)) |
					 masked_channel(reader, data, x, ALPHA) << PIXEL_SHIFT(ALPHA);
}

/* Some programs declare alpha and leave it zero.  Like browsers, take those files to be opaque. */
static bool
uses_alpha(const BmpReader *reader, const uint8 *data, Size stride)
{
	const ImageInfo *info = &reader->decoder->info;

	for (int y = 0; y < info->height && reader->channels[ALPHA].most != 0; y++, data += stride)
	{
		CHECK_FOR_INTERRUPTS();
		for (int x = 0; x < info->width; x++)
			if (masked_channel(reader, data, x, ALPHA) != 0)
				return true;
	}
	return false;
}

static void
emit_row(const BmpReader *reader, int number)
{
	Decoder *decoder = reader->decoder;

	decoder_emit_row(decoder, reader->row,
					 reader->top_down ? number : decoder->info.height - 1 - number);
}

static void
read_plain_rows(BmpReader *reader)
{
	Decoder *decoder = reader->decoder;
	Size row_size = ((Size) decoder->info.width * reader->depth + 7) / 8;
	Size stride = TYPEALIGN(4, row_size);

	/* The last row may lack its padding. */
	const uint8 *data = decoder_need(decoder, stride * (decoder->info.height - 1) + row_size);

	if (uses_alpha(reader, data, stride))
		decoder->model = PIXELS_ALPHA;
	use_profile(reader);
	for (int y = 0; y < decoder->info.height; y++)
	{
		unpack_row(reader, data + y * stride);
		emit_row(reader, y);
	}
}

/*
 * Draw runs from *x on, up to the first escape that leaves the row.  Returns how
 * many rows that moves on.  Pixels beyond the row's end are dropped.
 */
static int
read_runs(BmpReader *reader, int *x, bool is_last_row)
{
	Decoder *decoder = reader->decoder;
	int width = decoder->info.width;
	int depth = reader->depth;

	/* A file with all its pixels may lack its end marker. */
	while (!is_last_row || *x < width)
	{
		const uint8 *run = decoder_need(decoder, 2);
		const uint8 *indexes = run + 1;
		int count = run[0];
		int period = 8 / depth;

		if (count == 0 && run[1] == END_OF_PICTURE)
			return decoder->info.height;
		if (count == 0 && run[1] == END_OF_ROW)
		{
			*x = 0;
			return 1;
		}
		if (count == 0 && run[1] == SKIP)
		{
			const uint8 *move = decoder_need(decoder, 2);

			*x = Min(*x + move[0], width);
			if (move[1] > 0)
				return move[1];
			continue;
		}
		if (count == 0)
		{
			period = count = run[1];
			indexes = decoder_need(decoder, (count * depth + 15) / 16 * 2);
		}
		for (int i = 0; i < count && *x < width; i++)
			reader->row[(*x)++] =
				reader->palette[packed_index(indexes, depth, i % period)] | PIXEL_OPAQUE;
	}
	return 1;
}

/* The pixels that the runs skip are transparent. */
static void
read_compressed_rows(BmpReader *reader)
{
	Decoder *decoder = reader->decoder;
	int height = decoder->info.height;
	int x = 0;

	decoder->model = PIXELS_ALPHA;
	use_profile(reader);
	for (int y = 0, next_drawn = 0; y < height; y++)
	{
		memset(reader->row, 0, sizeof(Pixel) * decoder->info.width);
		if (y == next_drawn)
			next_drawn += read_runs(reader, &x, y == height - 1);
		emit_row(reader, y);
	}
}

void
decode_bmp(Decoder *decoder)
{
	BmpReader *reader = palloc0(sizeof(BmpReader));
	Size pixels_offset = read_32(decoder_need(decoder, FILE_HEADER_SIZE) + PIXELS_OFFSET_AT);

	reader->decoder = decoder;
	read_header(reader);
	if (pixels_offset < decoder->position)
		decoder_invalid(decoder, "its pixels start within its header");
	if (reader->depth <= 8)
		read_palette(reader, pixels_offset);
	else if (reader->depth != 24)
		read_masks(reader);

	reader->row = palloc(sizeof(Pixel) * decoder->info.width);
	seek(decoder, pixels_offset);
	if (reader->compression == BMP_RLE8 || reader->compression == BMP_RLE4)
		read_compressed_rows(reader);
	else
		read_plain_rows(reader);
}
