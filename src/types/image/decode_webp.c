/*-------------------------------------------------------------------------
 *
 * decode_webp.c
 *	  WebP, through libwebp.
 *
 * The library decodes only into a buffer for the whole frame.  It is given the
 * file a little at a time, so that a cancel is noticed in between.  But a few
 * bytes can stand for any number of pixels, so a large frame is decoded in a
 * child process.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "types/image/child.h"
#include "types/image/decoder.h"
#include "types/image/exif.h"

#ifdef IMAGE_HAVE_WEBP

#include <webp/decode.h>
#include <webp/demux.h>

/* Steps are sized to hold this many pixels, were the bytes spread evenly. */
#define PIXELS_A_STEP 1000000

/* Decoding this many pixels can block a cancel for half a second, if one step yields them all. */
#define MAX_PIXELS_IN_BACKEND 25000000

typedef struct WebpReader
{
	WebPDemuxer *demuxer;
	WebPIDecoder *incremental;
	Child child;
	Decoder *decoder;
} WebpReader;

static _Noreturn void
raise_error(Decoder *decoder, VP8StatusCode status)
{
	switch (status)
	{
		case VP8_STATUS_NOT_ENOUGH_DATA:
		case VP8_STATUS_SUSPENDED:
			decoder_truncated(decoder);
		case VP8_STATUS_OUT_OF_MEMORY:
			decoder_out_of_memory(decoder);
		case VP8_STATUS_UNSUPPORTED_FEATURE:
			decoder_invalid(decoder, "it uses a feature that libwebp lacks");
		default:
			decoder_invalid(decoder, "its data is damaged");
	}
}

/* Take the container apart, and find its first frame. */
static void
read_container(WebpReader *reader, WebPIterator *first)
{
	Decoder *decoder = reader->decoder;
	WebPData file = {decoder->data, decoder->size};
	WebPDemuxState state;
	WebPChunkIterator exif;
	int width;
	int height;

	if (WebPGetInfo(file.bytes, file.size, &width, &height))
		decoder_check_size(decoder, width, height);

	reader->demuxer = WebPDemuxPartial(&file, &state);
	if (state == WEBP_DEMUX_PARSING_HEADER || state == WEBP_DEMUX_PARSED_HEADER)
		decoder_truncated(decoder);
	if (reader->demuxer == NULL || !WebPDemuxGetFrame(reader->demuxer, 1, first))
		decoder_invalid(decoder, "its chunks are damaged");

	if (WebPDemuxGetChunk(reader->demuxer, "EXIF", 1, &exif))
		decoder->info.orientation = exif_orientation(exif.chunk.bytes, exif.chunk.size);
	decoder_begin(decoder, WebPDemuxGetI(reader->demuxer, WEBP_FF_CANVAS_WIDTH),
				  WebPDemuxGetI(reader->demuxer, WEBP_FF_CANVAS_HEIGHT));
}

static Pixel *
decode_frame(WebpReader *reader, const WebPIterator *frame)
{
	Size count = (Size) frame->width * frame->height;
	Size step = frame->fragment.size / (count / PIXELS_A_STEP + 1) + 1;
	Pixel *pixels = MemoryContextAllocHuge(CurrentMemoryContext, sizeof(Pixel) * count);
	VP8StatusCode status = VP8_STATUS_SUSPENDED;

	reader->incremental = WebPINewRGB(MODE_RGBA, (uint8 *) pixels, sizeof(Pixel) * count,
									  (int) sizeof(Pixel) * frame->width);
	if (reader->incremental == NULL)
		decoder_out_of_memory(reader->decoder);

	for (Size given = 0; given < frame->fragment.size && status == VP8_STATUS_SUSPENDED;)
	{
		CHECK_FOR_INTERRUPTS();
		given = Min(given + step, frame->fragment.size);
		status = WebPIUpdate(reader->incremental, frame->fragment.bytes, given);
	}
	if (status != VP8_STATUS_OK)
		raise_error(reader->decoder, status);
	return pixels;
}

/* Writes the status, then the pixels. */
static void
decode_in_child(const void *argument, int output)
{
	const WebPIterator *frame = argument;
	WebPDecoderConfig config;
	VP8StatusCode status = VP8_STATUS_INVALID_PARAM;

	if (WebPInitDecoderConfig(&config))
	{
		config.output.colorspace = MODE_RGBA;
		status = WebPDecode(frame->fragment.bytes, frame->fragment.size, &config);
	}
	child_write(output, &status, sizeof(status));
	if (status == VP8_STATUS_OK)
		child_write(output, config.output.u.RGBA.rgba, config.output.u.RGBA.size);
}

static void
read_from_child(WebpReader *reader, void *data, Size size)
{
	if (!child_read(&reader->child, data, size))
		ereport(ERROR, (errcode(ERRCODE_SYSTEM_ERROR),
						errmsg("the process that was decoding a WebP picture ended unexpectedly"),
						errhint("The system may have run out of memory.")));
}

/* Returns the frame's pixels, or NULL if they are to be read from the child. */
static Pixel *
start_frame(WebpReader *reader, const WebPIterator *frame)
{
	VP8StatusCode status;

	if ((Size) frame->width * frame->height <= MAX_PIXELS_IN_BACKEND ||
		!child_start(&reader->child, decode_in_child, frame))
		return decode_frame(reader, frame);
	read_from_child(reader, &status, sizeof(status));
	if (status != VP8_STATUS_OK)
		raise_error(reader->decoder, status);
	return NULL;
}

static void
read_picture(WebpReader *reader)
{
	Decoder *decoder = reader->decoder;
	WebPIterator first;
	Frame frame;
	Pixel *source;
	Pixel *row;

	read_container(reader, &first);
	frame = (Frame){first.x_offset, first.y_offset, first.width, first.height};
	if (frame.left + frame.width > decoder->info.width ||
		frame.top + frame.height > decoder->info.height)
		decoder_invalid(decoder, "its first frame lies outside the canvas");

	if (first.has_alpha || frame.width < decoder->info.width || frame.height < decoder->info.height)
		decoder->model = PIXELS_ALPHA;
	source = start_frame(reader, &first);
	row = decoder_emit_margins(decoder, &frame);
	for (int y = 0; y < frame.height; y++)
	{
		if (source != NULL)
			memcpy(row + frame.left, source + (Size) y * frame.width, sizeof(Pixel) * frame.width);
		else
			read_from_child(reader, row + frame.left, sizeof(Pixel) * frame.width);
		for (int x = 0; x < frame.width && decoder->model == PIXELS_ALPHA && !first.has_alpha; x++)
			row[frame.left + x] |= PIXEL_OPAQUE;
		decoder_emit_row(decoder, row, frame.top + y);
	}
}

void
decode_webp(Decoder *decoder)
{
	WebpReader *reader = palloc0(sizeof(WebpReader));

	reader->decoder = decoder;
	PG_TRY();
	{
		read_picture(reader);
	}
	PG_FINALLY();
	{
		child_end(&reader->child);
		WebPIDelete(reader->incremental);
		WebPDemuxDelete(reader->demuxer);
	}
	PG_END_TRY();
}

#else

void
decode_webp(Decoder *decoder)
{
	decoder_missing(decoder, "libwebp", "libwebp-dev");
}

#endif /* IMAGE_HAVE_WEBP */
