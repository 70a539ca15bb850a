/*-------------------------------------------------------------------------
 *
 * profile.h
 *	  Converting pixels from a colour profile to sRGB.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PROFILE_H
#define MMIDX_PROFILE_H

#include "types/image/helper/job.h"

/* A colour space as video standards describe it. */
typedef struct CodedSpace
{
	float chromaticities[4][2]; /* x and y of red, green, blue and white */
	int transfer;				/* its number in ITU-T H.273 */
} CodedSpace;

/* These set job->converts, by job->model.  A profile that is of no use is ignored. */
extern bool profile_load(Job *job, const void *profile, size_t size);
extern bool profile_load_coded(Job *job, const CodedSpace *space);

extern void profile_convert(Pixel *pixels, size_t count);

#endif /* MMIDX_PROFILE_H */
