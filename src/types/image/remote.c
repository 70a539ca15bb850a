/*-------------------------------------------------------------------------
 *
 * remote.c
 *	  Decoding and colour conversion that the helper program does for a backend.
 *
 * This is the backend's half of protocol.h.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/image/exif.h"
#include "types/image/helper_process.h"
#include "types/image/remote.h"

void
remote_bad_reply(Decoder *decoder)
{
	decoder_refuse(decoder, ERRCODE_EXTERNAL_ROUTINE_EXCEPTION,
				   errmsg("the process that was decoding a %s picture sent an invalid reply",
						  decoder->info.format));
}

static _Noreturn void
raise_refusal(Decoder *decoder, const Reply *reply)
{
	char reason[HELPER_MAX_REASON + 1] = {0};

	if (reply->size > HELPER_MAX_REASON)
		remote_bad_reply(decoder);
	helper_receive(decoder, reason, reply->size);
	helper_request_done();

	/* A library may quote the file, whose bytes need not be valid in the server's encoding. */
	for (char *c = reason; *c != '\0'; c++)
		if (*c < ' ' || *c > '~')
			*c = '?';

	if (reply->kind == REPLY_UNSUPPORTED)
		decoder_refuse(decoder, ERRCODE_FEATURE_NOT_SUPPORTED,
					   errmsg("unsupported %s picture: %s", decoder->info.format, reason));
	if (reply->kind == REPLY_INVALID)
		decoder_invalid(decoder, reason);
	if (reply->kind == REPLY_TRUNCATED)
		decoder_truncated(decoder);
	if (reply->kind == REPLY_NO_MEMORY)
		helper_out_of_memory(decoder);
	decoder_check_size(decoder, reply->width, reply->height);
	remote_bad_reply(decoder);
}

/* Read a reply's header, which must be of one of two kinds and announce so many bytes. */
static Reply
expect(Decoder *decoder, ReplyKind kind, ReplyKind other_kind, Size size)
{
	Reply reply;

	helper_receive(decoder, &reply, sizeof(reply));
	if (reply.kind >= REPLY_TOO_LARGE && reply.kind <= REPLY_NO_MEMORY)
		raise_refusal(decoder, &reply);
	if ((reply.kind != kind && reply.kind != other_kind) || reply.size != size)
		remote_bad_reply(decoder);
	return reply;
}

static void
receive_pixels(Decoder *decoder, Pixel *pixels, int count)
{
	expect(decoder, REPLY_ROWS, REPLY_ROWS, sizeof(Pixel) * count);
	helper_receive(decoder, pixels, sizeof(Pixel) * count);
}

void
remote_begin(RemotePicture *picture, Decoder *decoder, HelperFormat format, ProfileUse profile_use,
			 const uint8 *data, Size size)
{
	Request request = {REQUEST_DECODE, .format = format, .profile_use = profile_use,
					   .max_pixels = decoder_max_pixels};
	Reply reply;

	helper_request(decoder, request, data, size);
	reply = expect(decoder, REPLY_PICTURE, REPLY_PICTURE, 0);
	if (reply.width == 0 || reply.height == 0 || reply.model > PIXELS_CMYK ||
		reply.orientation < EXIF_UPRIGHT || reply.orientation > EXIF_ORIENTATIONS)
		remote_bad_reply(decoder);
	decoder_check_size(decoder, reply.width, reply.height);

	*picture = (RemotePicture){
		.decoder = decoder,
		.width = (int) reply.width,
		.height = (int) reply.height,
		.model = reply.model,
		.orientation = (int) reply.orientation,
		.rows_to_come = (int) reply.height,
		.batch =
			palloc(sizeof(Pixel) * reply.width * Min(reply.height, HELPER_BATCH_ROWS(reply.width))),
	};
}

/* Call this once for each row, from the top. */
Pixel *
remote_next_row(RemotePicture *picture)
{
	if (picture->next_row == picture->batch_end)
	{
		int rows = Min(picture->rows_to_come, HELPER_BATCH_ROWS(picture->width));

		Assert(rows > 0);
		receive_pixels(picture->decoder, picture->batch, rows * picture->width);
		picture->rows_to_come -= rows;
		picture->next_row = picture->batch;
		picture->batch_end = picture->batch + rows * picture->width;
	}
	picture->next_row += picture->width;
	return picture->next_row - picture->width;
}

void
remote_end(RemotePicture *picture)
{
	expect(picture->decoder, REPLY_DONE, REPLY_DONE, 0);
	helper_request_done();
}

/* Returns whether the profile changes the decoder's pixels. */
bool
remote_load_profile(Decoder *decoder, const uint8 *profile, Size size)
{
	Reply reply;

	helper_request(decoder, (Request){REQUEST_PROFILE, .model = decoder->model}, profile, size);
	reply = expect(decoder, REPLY_DONE, REPLY_NO_CHANGE, 0);
	helper_request_done();
	return reply.kind == REPLY_DONE;
}

/* Convert pixels to sRGB by the profile that was loaded.  Alpha is kept. */
void
remote_convert(Decoder *decoder, Pixel *pixels, int count)
{
	helper_request(decoder, (Request){REQUEST_CONVERT}, pixels, sizeof(Pixel) * count);
	receive_pixels(decoder, pixels, count);
	helper_request_done();
}
