/*-------------------------------------------------------------------------
 *
 * perceptual.c
 *	  Colour spaces and differences that follow the eye.  Plain C.
 *
 * Oklab is from Ottosson, "A perceptual color space for image processing" (2020).
 * CIEDE2000 follows Sharma, Wu and Dalal, "The CIEDE2000 Color-Difference Formula"
 * (2005), with all three parametric weights at 1.
 *
 *-------------------------------------------------------------------------
 */
#include "types/rgbavg/perceptual.h"

#define RADIANS(degrees) ((degrees) * (M_PI / 180))

typedef double Matrix[COLOR_CHANNELS][COLOR_CHANNELS];

static const Matrix srgb_to_cones = {
	{0.4122214708, 0.5363325363, 0.0514459929},
	{0.2119034982, 0.6806995451, 0.1073969566},
	{0.0883024619, 0.2817188376, 0.6299787005},
};

static const Matrix cones_to_oklab = {
	{0.2104542553, 0.7936177850, -0.0040720468},
	{1.9779984951, -2.4285922050, 0.4505937099},
	{0.0259040371, 0.7827717662, -0.8086757660},
};

/* Each row sums to a coordinate of the white point, D65. */
static const Matrix srgb_to_xyz = {
	{0.4124564, 0.3575761, 0.1804375},
	{0.2126729, 0.7151522, 0.0721750},
	{0.0193339, 0.1191920, 0.9503041},
};

static double
dot(const double *a, const double *b)
{
	return a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
}

static void
linearize(const Rgbavg *color, double *light)
{
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		double value = color->channel[c] / (double) COLOR_MAX;

		light[c] = value <= 0.04045 ? value / 12.92 : pow((value + 0.055) / 1.055, 2.4);
	}
}

Lab
color_to_oklab(const Rgbavg *color)
{
	double light[COLOR_CHANNELS];
	double cones[COLOR_CHANNELS];

	linearize(color, light);
	for (int c = 0; c < COLOR_CHANNELS; c++)
		cones[c] = cbrt(dot(srgb_to_cones[c], light));

	/* The rounded matrices would give a grey a trace of colour. */
	if (light[0] == light[1] && light[1] == light[2])
		return (Lab){cbrt(light[0]), 0, 0};
	return (Lab){dot(cones_to_oklab[0], cones), dot(cones_to_oklab[1], cones),
				 dot(cones_to_oklab[2], cones)};
}

Lab
color_to_cielab(const Rgbavg *color)
{
	static const double white[COLOR_CHANNELS] = {1, 1, 1};
	double light[COLOR_CHANNELS];
	double f[COLOR_CHANNELS];

	linearize(color, light);
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		double ratio = dot(srgb_to_xyz[c], light) / dot(srgb_to_xyz[c], white);

		f[c] = ratio > 216.0 / 24389 ? cbrt(ratio) : (24389.0 / 27 * ratio + 16) / 116;
	}
	return (Lab){116 * f[1] - 16, 500 * (f[0] - f[1]), 200 * (f[1] - f[2])};
}

/* Rises from 0 for a grey to 1 for a vivid colour. */
static double
vividness(double chroma)
{
	double power = pow(chroma, 7);

	return sqrt(power / (power + pow(25, 7)));
}

/* In degrees, from 0 to 360. */
static double
hue_of(double a, double b)
{
	double hue = atan2(b, a) * (180 / M_PI);

	return hue < 0 ? hue + 360 : hue;
}

static double
hue_weight(double hue)
{
	return 1 - 0.17 * cos(RADIANS(hue - 30)) + 0.24 * cos(RADIANS(2 * hue)) +
		   0.32 * cos(RADIANS(3 * hue + 6)) - 0.20 * cos(RADIANS(4 * hue - 63));
}

/* A grey's hue is arbitrary, and does not matter: its chroma makes the hue term zero. */
double
cielab_ciede2000(Lab first, Lab second)
{
	double stretch = 1.5 - vividness((hypot(first.a, first.b) + hypot(second.a, second.b)) / 2) / 2;
	double chromas[] = {hypot(stretch * first.a, first.b), hypot(stretch * second.a, second.b)};
	double hues[] = {hue_of(stretch * first.a, first.b), hue_of(stretch * second.a, second.b)};
	double chroma = (chromas[0] + chromas[1]) / 2;
	double hue = (hues[0] + hues[1]) / 2;
	double turn = hues[1] - hues[0];
	double from_middle = pow((first.lightness + second.lightness) / 2 - 50, 2);
	double lightness_term;
	double chroma_term;
	double hue_term;
	double rotation;

	/* Go the short way round the circle of hues. */
	if (fabs(turn) > 180)
	{
		turn -= copysign(360, turn);
		hue += hue < 180 ? 180 : -180;
	}

	lightness_term =
		(second.lightness - first.lightness) / (1 + 0.015 * from_middle / sqrt(20 + from_middle));
	chroma_term = (chromas[1] - chromas[0]) / (1 + 0.045 * chroma);
	hue_term = 2 * sqrt(chromas[0] * chromas[1]) * sin(RADIANS(turn / 2)) /
			   (1 + 0.015 * chroma * hue_weight(hue));
	rotation = -2 * vividness(chroma) * sin(RADIANS(60 * exp(-pow((hue - 275) / 25, 2))));

	return sqrt(lightness_term * lightness_term + chroma_term * chroma_term + hue_term * hue_term +
				rotation * (chroma_term * hue_term));
}
