/*-------------------------------------------------------------------------
 *
 * pixel_kernels.h
 *	  The loops that run once for each pixel.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PIXEL_KERNELS_H
#define MMIDX_PIXEL_KERNELS_H

#include "types/image/pixel.h"

/* A bin is the top two bits of red, green and blue, in that order. */
#define PIXEL_BINS 64
#define PIXEL_BIN(red, green, blue) (((red) >> 6) << 4 | ((green) >> 6) << 2 | (blue) >> 6)

/* count_bins() reads whole blocks of bytes, and counts in a byte for each lane. */
#define BIN_BLOCK 64
#define BIN_MAX_BLOCKS 255

/* The luma of ITU-R BT.601, times 256 */
#define LUMA_RED 77
#define LUMA_GREEN 150
#define LUMA_BLUE 29
#define PIXEL_LUMA(pixel) \
	(LUMA_RED * PIXEL_CHANNEL(pixel, 0) + LUMA_GREEN * PIXEL_CHANNEL(pixel, 1) + \
	 LUMA_BLUE * PIXEL_CHANNEL(pixel, 2))

typedef struct PixelKernels
{
	void (*find_bins)(const Pixel *pixels, int count, uint8_t *bins);

	/* Adds "weight" to totals[b] for each byte b; those of 64 and above are padding. */
	void (*count_bins)(const uint8_t *bins, int blocks, uint64_t weight, uint64_t *totals);

	/* Adds to the three sums.  The count is at most PICTURE_MAX_SIDE. */
	void (*sum_channels)(const Pixel *pixels, int count, uint64_t *sums);

	/* Does the same, and adds each pixel's luma to the element of the same index. */
	void (*add_luma)(const Pixel *pixels, int count, uint32_t *lumas, uint64_t *sums);
} PixelKernels;

extern const PixelKernels *pixel_kernels(void);

#endif /* MMIDX_PIXEL_KERNELS_H */
