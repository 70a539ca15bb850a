/*-------------------------------------------------------------------------
 *
 * job.h
 *	  What the helper's reader of each format works with.  Plain C.
 *
 * A reader checks the size in the header, decodes, calls job_begin() and emits the
 * rows from the top.  A function that returns false has sent a refusal, and the
 * reader then only releases what it holds.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_JOB_H
#define MMIDX_JOB_H

#include <stdbool.h>
#include <stddef.h>

#include "types/image/protocol.h"

typedef struct Job
{
	const uint8_t *data;
	size_t size;
	ProfileUse profile_use;
	uint32_t max_pixels;

	/* A reader sets these before job_begin(). */
	PixelModel model;
	bool premultiplied;
	int orientation;
	bool converts; /* the profile that was last loaded applies */

	uint32_t width;
	uint32_t height;
	uint32_t rows_to_come;
	Pixel *batch;
	uint32_t batch_rows;
} Job;

extern void send_reply(Reply reply, const void *data, size_t size);

extern bool job_check_size(const Job *job, uint32_t width, uint32_t height);
extern bool job_begin(Job *job, uint32_t width, uint32_t height);
extern void job_emit(Job *job, const void *rows, size_t stride, uint32_t count);

/* Always returns false. */
extern bool job_refuse(ReplyKind kind, const char *reason);

extern bool read_heif(Job *job);
extern bool read_jxl(Job *job);
extern bool read_tiff(Job *job);
extern bool read_webp_frame(Job *job);

#endif /* MMIDX_JOB_H */
