/*-------------------------------------------------------------------------
 *
 * profile.c
 *	  Converting pixels from a colour profile to sRGB, through Little CMS.
 *
 * The files of one camera share a profile, and preparing it takes longer than
 * decoding a small picture.  So the last one is kept.
 *
 *-------------------------------------------------------------------------
 */
#include <errno.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "types/image/helper/profile.h"

#ifdef IMAGE_HAVE_LCMS

#include <lcms2.h>

#define LEVELS (UINT8_MAX + 1)

/* A profile counts as sRGB if it moves no channel further than this, on a grid of this step. */
#define ROUNDING_ERROR 1
#define PROBE_STEP 17

/* HDR is cut off at the white of paper, which ITU-R BT.2408 puts at these values. */
#define PQ_WHITE_NITS 203.0
#define HLG_WHITE_SIGNAL 0.75
#define HLG_DISPLAY_GAMMA 1.2

typedef enum Transfer
{
	TRANSFER_GAMMA_22 = 4,
	TRANSFER_GAMMA_28 = 5,
	TRANSFER_LINEAR = 8,
	TRANSFER_PQ = 16,
	TRANSFER_HLG = 18
} Transfer;

static struct
{
	/* What was loaded: a profile or a CodedSpace */
	void *source;
	size_t source_size;
	bool is_coded;
	bool for_cmyk;

	bool converts;
	cmsHTRANSFORM transform; /* NULL for a grey profile, which has a table instead */
	uint8_t greys[LEVELS];
} loaded;

void
profile_convert(Pixel *pixels, size_t count)
{
	/* In place, the library leaves the fourth byte alone. */
	if (loaded.transform != NULL)
		cmsDoTransform(loaded.transform, pixels, pixels, (cmsUInt32Number) count);
	else
		for (uint8_t *pixel = (uint8_t *) pixels; count > 0; count--, pixel += sizeof(Pixel))
			for (int c = 0; c < 3; c++)
				pixel[c] = loaded.greys[pixel[c]];
}

/* Copies that are tagged as sRGB must give the same values as those that are not. */
static bool
changes_colors(void)
{
	for (int red = 0; red < LEVELS; red += PROBE_STEP)
	{
		for (int green = 0; green < LEVELS; green += PROBE_STEP)
		{
			for (int blue = 0; blue < LEVELS; blue += PROBE_STEP)
			{
				Pixel before = PIXEL(red, green, blue);
				Pixel after = before;

				profile_convert(&after, 1);
				for (int c = 0; c < 3; c++)
					if (abs((int) PIXEL_CHANNEL(after, c) - (int) PIXEL_CHANNEL(before, c)) >
						ROUNDING_ERROR)
						return true;
			}
		}
	}
	return false;
}

static cmsHTRANSFORM
make_transform(cmsHPROFILE profile, cmsUInt32Number layout, cmsUInt32Number flags)
{
	cmsHPROFILE srgb = cmsCreate_sRGBProfile();
	cmsHTRANSFORM transform;

	if (srgb == NULL)
		return NULL;
	transform = cmsCreateTransform(profile, layout, srgb, TYPE_RGBA_8, INTENT_PERCEPTUAL, flags);
	cmsCloseProfile(srgb);
	return transform;
}

static bool
tabulate_greys(cmsHPROFILE profile)
{
	cmsHTRANSFORM transform = make_transform(profile, TYPE_GRAY_8, cmsFLAGS_NOOPTIMIZE);

	if (transform == NULL)
		return false;
	for (int level = 0; level < LEVELS; level++)
	{
		uint8_t grey = (uint8_t) level;
		Pixel pixel = 0;

		cmsDoTransform(transform, &grey, &pixel, 1);
		loaded.greys[level] = PIXEL_CHANNEL(pixel, 1);
	}
	cmsDeleteTransform(transform);
	return true;
}

/* Returns whether the profile fits the pixels and changes them. */
static bool
prepare(cmsHPROFILE profile)
{
	if (!loaded.for_cmyk && cmsGetColorSpace(profile) == cmsSigGrayData)
		return tabulate_greys(profile) && changes_colors();
	loaded.transform = make_transform(profile, loaded.for_cmyk ? TYPE_CMYK_8_REV : TYPE_RGBA_8, 0);
	return loaded.transform != NULL && (loaded.for_cmyk || changes_colors());
}

static double
pq_light(double signal)
{
	double power = pow(signal, 32.0 / 2523);

	return 10000 *
		   pow(fmax(power - 107.0 / 128, 0) / (2413.0 / 128 - 2392.0 / 128 * power), 8192.0 / 1305);
}

static double
hlg_light(double signal)
{
	return signal <= 0.5 ? signal * signal / 3
						 : (exp((signal - 0.55991073) / 0.17883277) + 0.28466892) / 12;
}

/* Like browsers, show the curves of television as sRGB's. */
static double
light_of(int transfer, double signal)
{
	switch (transfer)
	{
		case TRANSFER_GAMMA_22:
			return pow(signal, 2.2);
		case TRANSFER_GAMMA_28:
			return pow(signal, 2.8);
		case TRANSFER_LINEAR:
			return signal;
		case TRANSFER_PQ:
			return fmin(1, pq_light(signal) / PQ_WHITE_NITS);
		case TRANSFER_HLG:
			return fmin(1, pow(hlg_light(signal) / hlg_light(HLG_WHITE_SIGNAL), HLG_DISPLAY_GAMMA));
		default:
			return signal <= 0.04045 ? signal / 12.92 : pow((signal + 0.055) / 1.055, 2.4);
	}
}

static cmsHPROFILE
open_coded(const CodedSpace *space)
{
	const float(*xy)[2] = space->chromaticities;
	cmsCIExyYTRIPLE primaries = {
		{xy[0][0], xy[0][1], 1}, {xy[1][0], xy[1][1], 1}, {xy[2][0], xy[2][1], 1}};
	cmsUInt16Number light[LEVELS];
	cmsToneCurve *curve;
	cmsHPROFILE profile;

	for (int level = 0; level < LEVELS; level++)
		light[level] =
			(cmsUInt16Number) lround(UINT16_MAX * light_of(space->transfer, level / 255.0));
	curve = cmsBuildTabulatedToneCurve16(NULL, LEVELS, light);
	if (curve == NULL)
		return NULL;
	profile = cmsCreateRGBProfile(&(cmsCIExyY){xy[3][0], xy[3][1], 1}, &primaries,
								  (cmsToneCurve *[]){curve, curve, curve});
	cmsFreeToneCurve(curve);
	return profile;
}

static void
unload(void)
{
	if (loaded.transform != NULL)
		cmsDeleteTransform(loaded.transform);
	free(loaded.source);
	memset(&loaded, 0, sizeof(loaded));
}

static bool
load(Job *job, const void *source, size_t size, bool is_coded)
{
	bool for_cmyk = job->model == PIXELS_CMYK;

	if (size == 0)
		return true;
	if (size != loaded.source_size || is_coded != loaded.is_coded || for_cmyk != loaded.for_cmyk ||
		memcmp(source, loaded.source, size) != 0)
	{
		cmsHPROFILE profile;

		unload();
		errno = 0;
		loaded.source = malloc(size);
		if (loaded.source == NULL)
			return job_refuse(REPLY_NO_MEMORY, NULL);
		memcpy(loaded.source, source, size);
		loaded.source_size = size;
		loaded.is_coded = is_coded;
		loaded.for_cmyk = for_cmyk;

		profile =
			is_coded ? open_coded(source) : cmsOpenProfileFromMem(source, (cmsUInt32Number) size);
		if (profile != NULL)
		{
			loaded.converts = prepare(profile);
			cmsCloseProfile(profile);
		}

		/* Want of memory must not pass for a damaged profile, which would change the answer. */
		if (errno == ENOMEM)
			return job_refuse(REPLY_NO_MEMORY, NULL);
	}
	job->converts = loaded.converts;
	return true;
}

#else

void
profile_convert(Pixel *pixels, size_t count)
{
}

static bool
load(Job *job, const void *source, size_t size, bool is_coded)
{
	return job_refuse(REPLY_UNSUPPORTED,
					  "its colour profile needs a build of mmidx with Little CMS");
}

#endif /* IMAGE_HAVE_LCMS */

bool
profile_load(Job *job, const void *profile, size_t size)
{
	return load(job, profile, size, false);
}

bool
profile_load_coded(Job *job, const CodedSpace *space)
{
	return load(job, space, sizeof(CodedSpace), true);
}
