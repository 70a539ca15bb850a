/*-------------------------------------------------------------------------
 *
 * perceptual.h
 *	  Colour spaces and differences that follow the eye.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PERCEPTUAL_H
#define MMIDX_PERCEPTUAL_H

#include "types/rgbavg/color.h"

/* A colour in Oklab or in CIELAB. */
typedef struct Lab
{
	double lightness;
	double a;
	double b;
} Lab;

/* These take the colour to be sRGB. */
extern Lab color_to_oklab(const Rgbavg *color);
extern Lab color_to_cielab(const Rgbavg *color);

extern double cielab_ciede2000(Lab first, Lab second);

#endif /* MMIDX_PERCEPTUAL_H */
