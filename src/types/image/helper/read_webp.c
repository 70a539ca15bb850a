/*-------------------------------------------------------------------------
 *
 * read_webp.c
 *	  A frame of a WebP that is too large for the backend, through libwebp.
 *
 *-------------------------------------------------------------------------
 */
#include "types/image/helper/job.h"

#ifdef IMAGE_HAVE_WEBP

#include <webp/decode.h>

/* The backend has read the container, and knows whether the fourth byte is alpha. */
bool
read_webp_frame(Job *job)
{
	WebPDecoderConfig config;
	VP8StatusCode status = VP8_STATUS_INVALID_PARAM;
	bool is_read;

	if (WebPInitDecoderConfig(&config))
	{
		config.output.colorspace = MODE_RGBA;
		status = WebPDecode(job->data, job->size, &config);
	}
	if (status == VP8_STATUS_NOT_ENOUGH_DATA)
		return job_refuse(REPLY_TRUNCATED, NULL);
	if (status != VP8_STATUS_OK)
		return job_refuse(status == VP8_STATUS_OUT_OF_MEMORY ? REPLY_NO_MEMORY : REPLY_INVALID,
						  "its data is damaged");

	is_read = job_begin(job, config.output.width, config.output.height);
	if (is_read)
		job_emit(job, config.output.u.RGBA.rgba, config.output.u.RGBA.stride, job->height);
	WebPFreeDecBuffer(&config.output);
	return is_read;
}

#endif /* IMAGE_HAVE_WEBP */
