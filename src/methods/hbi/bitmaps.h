/*-------------------------------------------------------------------------
 *
 * bitmaps.h
 *	  The model of filter = bitmap.
 *
 * Its values are a BitmapInterval for each bitmap, in the order of the paper's tree.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BITMAPS_H
#define MMIDX_BITMAPS_H

/*
 * A value is low in (low_from, low_to], high in [high_from, high_to), and
 * otherwise neither.  The outermost ends are infinite.
 */
typedef struct BitmapInterval
{
	float low_from;
	float low_to;
	float high_from;
	float high_to;
} BitmapInterval;

#endif /* MMIDX_BITMAPS_H */
