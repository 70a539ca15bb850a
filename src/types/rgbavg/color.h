/*-------------------------------------------------------------------------
 *
 * color.h
 *	  Points and boxes in the RGB cube, and the distances between them.
 *
 * Plain C.  Every distance here goes through color_length_squared(), and each
 * of its roundings is monotonic.  So the distance to a box bounds the computed
 * distance to any colour in it exactly, with no allowance for error.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLOR_H
#define MMIDX_COLOR_H

#include <math.h>
#include <stdbool.h>

#define COLOR_CHANNELS 3
#define COLOR_MAX 255

/* Red, green and blue, each from 0 to COLOR_MAX and never -0. */
typedef struct Rgbavg
{
	float channel[COLOR_CHANNELS];
} Rgbavg;

/* Both corners belong to the box. */
typedef struct ColorBox
{
	Rgbavg low;
	Rgbavg high;
} ColorBox;

static inline double
color_length_squared(double red, double green, double blue)
{
	return red * red + green * green + blue * blue;
}

/* The value of the <-> operator. */
static inline double
color_distance(const Rgbavg *a, const Rgbavg *b)
{
	return sqrt(color_length_squared((double) a->channel[0] - b->channel[0],
									 (double) a->channel[1] - b->channel[1],
									 (double) a->channel[2] - b->channel[2]));
}

static inline bool
color_is_valid(const Rgbavg *color)
{
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		if (!(color->channel[c] >= 0 && color->channel[c] <= COLOR_MAX))
			return false;
	}
	return true;
}

static inline bool
color_equal(const Rgbavg *a, const Rgbavg *b)
{
	return a->channel[0] == b->channel[0] && a->channel[1] == b->channel[1] &&
		   a->channel[2] == b->channel[2];
}

/* Colours are ordered by red, then green, then blue. */
static inline int
color_compare(const Rgbavg *a, const Rgbavg *b)
{
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		if (a->channel[c] != b->channel[c])
			return a->channel[c] < b->channel[c] ? -1 : 1;
	}
	return 0;
}

/* A lower bound on the distance from the colour to any colour in the box. */
static inline double
color_box_nearest(const ColorBox *box, const Rgbavg *color)
{
	Rgbavg nearest;

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		float raised =
			color->channel[c] < box->low.channel[c] ? box->low.channel[c] : color->channel[c];

		nearest.channel[c] = raised > box->high.channel[c] ? box->high.channel[c] : raised;
	}
	return color_distance(&nearest, color);
}

/* An upper bound on the distance from the colour to any colour in the box. */
static inline double
color_box_farthest(const ColorBox *box, const Rgbavg *color)
{
	double reach[COLOR_CHANNELS];

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		double down = (double) color->channel[c] - box->low.channel[c];
		double up = (double) box->high.channel[c] - color->channel[c];

		reach[c] = down > up ? down : up;
	}
	return sqrt(color_length_squared(reach[0], reach[1], reach[2]));
}

/* Grow the box until it holds the colour. */
static inline void
color_box_include(ColorBox *box, const Rgbavg *color)
{
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		float value = color->channel[c];

		box->low.channel[c] = value < box->low.channel[c] ? value : box->low.channel[c];
		box->high.channel[c] = value > box->high.channel[c] ? value : box->high.channel[c];
	}
}

#endif /* MMIDX_COLOR_H */
