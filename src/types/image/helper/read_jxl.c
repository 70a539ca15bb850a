/*-------------------------------------------------------------------------
 *
 * read_jxl.c
 *	  The first frame of a JPEG XL, through libjxl.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>

#include "types/image/helper/job.h"
#include "types/image/helper/profile.h"

#ifdef IMAGE_HAVE_JXL

#include <jxl/decode.h>
#include <jxl/version.h>

/* Before 0.9, the functions on colour took a pixel format as well. */
#if JPEGXL_MAJOR_VERSION == 0 && JPEGXL_MINOR_VERSION < 9
#define COLOR_OF(target) NULL, JXL_COLOR_PROFILE_TARGET_##target
#else
#define COLOR_OF(target) JXL_COLOR_PROFILE_TARGET_##target
#endif

typedef struct JxlReader
{
	Job *job;
	JxlDecoder *decoder;
	JxlBasicInfo info;
	Pixel *pixels;
} JxlReader;

static bool
check(JxlDecoderStatus status, JxlDecoderStatus expected)
{
	if (status == expected)
		return true;
	if (status == JXL_DEC_NEED_MORE_INPUT)
		return job_refuse(REPLY_TRUNCATED, NULL);
	return job_refuse(REPLY_INVALID, "its data is damaged");
}

static bool
succeeds(JxlDecoderStatus status)
{
	return check(status, JXL_DEC_SUCCESS);
}

static bool
read_until(const JxlReader *reader, JxlDecoderStatus event)
{
	return check(JxlDecoderProcessInput(reader->decoder), event);
}

static bool
read_header(JxlReader *reader)
{
	Job *job = reader->job;
	JxlDecoder *decoder = reader->decoder;
	JxlBasicInfo *info = &reader->info;
	int events = JXL_DEC_BASIC_INFO | JXL_DEC_COLOR_ENCODING | JXL_DEC_FULL_IMAGE;

	/* The input stays open, so that the library tells a short file from a damaged one. */
	if (!succeeds(JxlDecoderSubscribeEvents(decoder, events)) ||
		!succeeds(JxlDecoderSetKeepOrientation(decoder, JXL_TRUE)) ||
		!succeeds(JxlDecoderSetInput(decoder, job->data, job->size)) ||
		!read_until(reader, JXL_DEC_BASIC_INFO) ||
		!succeeds(JxlDecoderGetBasicInfo(decoder, info)) ||
		!job_check_size(job, info->xsize, info->ysize))
		return false;

	for (uint32_t i = 0; i < info->num_extra_channels; i++)
	{
		JxlExtraChannelInfo channel;

		if (!succeeds(JxlDecoderGetExtraChannelInfo(decoder, i, &channel)))
			return false;
		if (channel.type == JXL_CHANNEL_BLACK)
			return job_refuse(REPLY_UNSUPPORTED, "it is in CMYK");
	}
	job->orientation = info->orientation;
	job->model = info->alpha_bits > 0 ? PIXELS_ALPHA : PIXELS_OPAQUE;
	job->premultiplied = info->alpha_premultiplied;
	return true;
}

/* A lossy picture cannot be given in the space of its ICC profile, and would come out linear. */
static bool
choose_color_space(const JxlReader *reader)
{
	JxlColorEncoding original;
	JxlColorEncoding srgb = {
		.color_space =
			reader->info.num_color_channels == 1 ? JXL_COLOR_SPACE_GRAY : JXL_COLOR_SPACE_RGB,
		.white_point = JXL_WHITE_POINT_D65,
		.primaries = JXL_PRIMARIES_SRGB,
		.transfer_function = JXL_TRANSFER_FUNCTION_SRGB,
		.rendering_intent = JXL_RENDERING_INTENT_RELATIVE,
	};

	return reader->info.uses_original_profile ||
		   JxlDecoderGetColorAsEncodedProfile(reader->decoder, COLOR_OF(ORIGINAL), &original) ==
			   JXL_DEC_SUCCESS ||
		   succeeds(JxlDecoderSetPreferredColorProfile(reader->decoder, &srgb));
}

static bool
load_profile(const JxlReader *reader)
{
	size_t size;
	uint8_t *profile;
	bool is_loaded;

	if (reader->job->profile_use != PROFILE_OF_FILE ||
		JxlDecoderGetICCProfileSize(reader->decoder, COLOR_OF(DATA), &size) != JXL_DEC_SUCCESS ||
		size == 0)
		return true;
	profile = malloc(size);
	if (profile == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	is_loaded =
		succeeds(JxlDecoderGetColorAsICCProfile(reader->decoder, COLOR_OF(DATA), profile, size)) &&
		profile_load(reader->job, profile, size);
	free(profile);
	return is_loaded;
}

static bool
read_frame(JxlReader *reader)
{
	static const JxlPixelFormat rgba = {sizeof(Pixel), JXL_TYPE_UINT8, JXL_NATIVE_ENDIAN};
	size_t stride = sizeof(Pixel) * reader->info.xsize;
	size_t size = stride * reader->info.ysize;

	reader->pixels = malloc(size);
	if (reader->pixels == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	if (!read_until(reader, JXL_DEC_NEED_IMAGE_OUT_BUFFER) ||
		!succeeds(JxlDecoderSetImageOutBuffer(reader->decoder, &rgba, reader->pixels, size)) ||
		!read_until(reader, JXL_DEC_FULL_IMAGE) ||
		!job_begin(reader->job, reader->info.xsize, reader->info.ysize))
		return false;
	job_emit(reader->job, reader->pixels, stride, reader->info.ysize);
	return true;
}

bool
read_jxl(Job *job)
{
	JxlReader reader = {job, JxlDecoderCreate(NULL)};
	bool is_read;

	if (reader.decoder == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	is_read = read_header(&reader) && read_until(&reader, JXL_DEC_COLOR_ENCODING) &&
			  choose_color_space(&reader) && load_profile(&reader) && read_frame(&reader);
	JxlDecoderDestroy(reader.decoder);
	free(reader.pixels);
	return is_read;
}

#endif /* IMAGE_HAVE_JXL */
