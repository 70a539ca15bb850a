/*-------------------------------------------------------------------------
 *
 * decode_webp.c
 *	  WebP, through libwebp.
 *
 * The library decodes only into a buffer for the whole frame.  It is given the
 * file a little at a time, so that a cancel is noticed in between.  But a few
 * bytes can stand for any number of pixels, so a large frame is decoded by the
 * helper program.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "types/image/decoder.h"
#include "types/image/exif.h"
#include "types/image/helper_process.h"
#include "types/image/remote.h"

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

static bool
find_profile(const WebpReader *reader, WebPData *profile)
{
	WebPChunkIterator chunk;

	if (!reader->decoder->options.srgb || !WebPDemuxGetChunk(reader->demuxer, "ICCP", 1, &chunk))
		return false;
	*profile = chunk.chunk;
	return true;
}

/*
 * The helper takes one request at a time, so rows cannot go back to it for
 * conversion while it is sending them.  It gets the profile first instead.
 */
static void
begin_remote_frame(WebpReader *reader, const WebPIterator *frame, RemotePicture *remote)
{
	Decoder *decoder = reader->decoder;
	WebPData profile;
	bool converts =
		find_profile(reader, &profile) && remote_load_profile(decoder, profile.bytes, profile.size);

	remote_begin(remote, decoder, HELPER_WEBP_FRAME, converts ? PROFILE_GIVEN : PROFILE_IGNORED,
				 frame->fragment.bytes, frame->fragment.size);
	if (remote->width != frame->width || remote->height != frame->height)
		remote_bad_reply(decoder);
}

static void
read_picture(WebpReader *reader)
{
	Decoder *decoder = reader->decoder;
	WebPIterator first;
	WebPData profile;
	RemotePicture remote;
	Frame frame;
	Pixel *source = NULL;
	Pixel *row;

	read_container(reader, &first);
	frame = (Frame){first.x_offset, first.y_offset, first.width, first.height};
	if (frame.left + frame.width > decoder->info.width ||
		frame.top + frame.height > decoder->info.height)
		decoder_invalid(decoder, "its first frame lies outside the canvas");
	if (first.has_alpha || frame.width < decoder->info.width || frame.height < decoder->info.height)
		decoder->model = PIXELS_ALPHA;

	if ((Size) frame.width * frame.height > MAX_PIXELS_IN_BACKEND && helper_is_available())
		begin_remote_frame(reader, &first, &remote);
	else
	{
		source = decode_frame(reader, &first);
		if (find_profile(reader, &profile))
			decoder_use_profile(decoder, profile.bytes, profile.size);
	}

	row = decoder_emit_margins(decoder, &frame);
	for (int y = 0; y < frame.height; y++)
	{
		memcpy(row + frame.left,
			   source ? source + (Size) y * frame.width : remote_next_row(&remote),
			   sizeof(Pixel) * frame.width);
		if (decoder->model == PIXELS_ALPHA && !first.has_alpha)
			for (int x = 0; x < frame.width; x++)
				row[frame.left + x] |= PIXEL_OPAQUE;
		decoder_emit_row(decoder, row, frame.top + y);
	}
	if (source == NULL)
		remote_end(&remote);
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
