/*-------------------------------------------------------------------------
 *
 * job.c
 *	  Sending a picture's rows, or a refusal, to the backend.
 *
 *-------------------------------------------------------------------------
 */
#include <errno.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "types/image/helper/job.h"
#include "types/image/helper/profile.h"

static void
send_bytes(const void *data, size_t size)
{
	for (size_t done = 0; done < size;)
	{
		ssize_t count = write(HELPER_SOCKET, (const char *) data + done, size - done);

		if (count >= 0)
			done += count;
		else if (errno != EINTR)
			_exit(EXIT_SUCCESS); /* the backend is gone */
	}
}

void
send_reply(Reply reply, const void *data, size_t size)
{
	reply.size = (uint32_t) size;
	send_bytes(&reply, sizeof(reply));
	send_bytes(data, size);
}

bool
job_refuse(ReplyKind kind, const char *reason)
{
	/* Libraries often report a failed allocation as a damaged file. */
	if (kind == REPLY_INVALID && errno == ENOMEM)
		kind = REPLY_NO_MEMORY;
	send_reply((Reply){kind}, reason, reason ? strnlen(reason, HELPER_MAX_REASON) : 0);
	return false;
}

bool
job_check_size(const Job *job, uint32_t width, uint32_t height)
{
	if (width == 0 || height == 0)
		return job_refuse(REPLY_INVALID, "the picture has no pixels");
	if ((uint64_t) width * height <= job->max_pixels && width <= PICTURE_MAX_SIDE &&
		height <= PICTURE_MAX_SIDE)
		return true;
	send_reply((Reply){REPLY_TOO_LARGE, .width = width, .height = height}, NULL, 0);
	return false;
}

bool
job_begin(Job *job, uint32_t width, uint32_t height)
{
	if (!job_check_size(job, width, height))
		return false;
	job->width = width;
	job->height = job->rows_to_come = height;
	job->batch = malloc(sizeof(Pixel) * width * HELPER_BATCH_ROWS(width));
	if (job->batch == NULL)
		return job_refuse(REPLY_NO_MEMORY, NULL);
	send_reply((Reply){REPLY_PICTURE, .width = width, .height = height,
					   .model = job->converts ? PIXELS_AFTER_PROFILE(job->model) : job->model,
					   .orientation = job->orientation},
			   NULL, 0);
	return true;
}

static void
unpremultiply(Pixel *pixels, size_t count)
{
	for (uint8_t *pixel = (uint8_t *) pixels; count > 0; count--, pixel += sizeof(Pixel))
	{
		unsigned alpha = pixel[3];

		for (int c = 0; c < 3 && alpha < UINT8_MAX; c++)
			pixel[c] = pixel[c] >= alpha ? UINT8_MAX : (pixel[c] * UINT8_MAX + alpha / 2) / alpha;
	}
}

static void
send_batch(Job *job)
{
	size_t count = (size_t) job->batch_rows * job->width;

	if (job->model == PIXELS_ALPHA && job->premultiplied)
		unpremultiply(job->batch, count);
	if (job->converts)
		profile_convert(job->batch, count);
	send_reply((Reply){REPLY_ROWS}, job->batch, sizeof(Pixel) * count);
	job->batch_rows = 0;
}

/* The stride is in bytes. */
void
job_emit(Job *job, const void *rows, size_t stride, uint32_t count)
{
	for (uint32_t y = 0; y < count; y++)
	{
		memcpy(job->batch + (size_t) job->batch_rows++ * job->width,
			   (const char *) rows + y * stride, sizeof(Pixel) * job->width);
		if (--job->rows_to_come == 0 || job->batch_rows == HELPER_BATCH_ROWS(job->width))
			send_batch(job);
	}
}
