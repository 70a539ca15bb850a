/*-------------------------------------------------------------------------
 *
 * pixel_kernels.c
 *	  The loops that run once for each pixel.  Plain C.
 *
 * They are integer loops that compilers vectorise well, so each is written once
 * and compiled for every instruction set.  NEON is the baseline where it exists.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/simd.h"
#include "types/image/pixel_kernels.h"

#define INLINE static inline __attribute__((always_inline))

/* Red in the lowest byte, then green and blue, on any platform. */
INLINE uint32_t
low_channels(Pixel pixel)
{
	return PIXEL_SHIFT(0) == 0 ? pixel : __builtin_bswap32(pixel);
}

/* One multiplication moves the top two bits of each channel to its place in the highest byte. */
INLINE void
find_bins(const Pixel *restrict pixels, int count, uint8_t *restrict bins)
{
	/* GCC would turn a factor that it knows into five shifts and additions, which are slower. */
	volatile uint32_t hidden = 1 << 22 | 1 << 12 | 1 << 2;
	uint32_t factor = hidden;

	for (int i = 0; i < count; i++)
		bins[i] = (low_channels(pixels[i]) & 0xc0c0c0) * factor >> 24;
}

/*
 * Neighbouring pixels mostly share a bin, so incrementing a counter for each
 * would wait on the last increment.  They fall in few bins, though: make a pass
 * for each bin that occurs, which counts it and finds the next one up.
 */
INLINE void
count_bins(const uint8_t *bins, int blocks, uint64_t weight, uint64_t *totals)
{
	for (int bin = 0; bin < PIXEL_BINS;)
	{
		uint8_t matches[BIN_BLOCK] = {0};
		uint8_t gaps[BIN_BLOCK];
		uint8_t least_gap = UINT8_MAX;
		uint16_t total = 0;

		for (int lane = 0; lane < BIN_BLOCK; lane++)
			gaps[lane] = UINT8_MAX;
		for (const uint8_t *block = bins; block < bins + blocks * BIN_BLOCK; block += BIN_BLOCK)
		{
			/* A block fills up to four registers.  Unless unrolled, the lanes stay in memory. */
#pragma GCC unroll 4
			for (int lane = 0; lane < BIN_BLOCK; lane++)
			{
				/* This bin and those below it wrap around to large gaps. */
				uint8_t gap = block[lane] - (uint8_t) (bin + 1);

				matches[lane] += gap == UINT8_MAX;
				gaps[lane] = gap < gaps[lane] ? gap : gaps[lane];
			}
		}
		for (int lane = 0; lane < BIN_BLOCK; lane++)
		{
			total += matches[lane];
			least_gap = gaps[lane] < least_gap ? gaps[lane] : least_gap;
		}
		totals[bin] += weight * total;
		bin += least_gap + 1;
	}
}

INLINE void
sum_channels(const Pixel *pixels, int count, uint64_t *sums)
{
	uint32_t red = 0;
	uint32_t green = 0;
	uint32_t blue = 0;

	for (int i = 0; i < count; i++)
	{
		red += PIXEL_CHANNEL(pixels[i], 0);
		green += PIXEL_CHANNEL(pixels[i], 1);
		blue += PIXEL_CHANNEL(pixels[i], 2);
	}
	sums[0] += red;
	sums[1] += green;
	sums[2] += blue;
}

INLINE void
add_luma(const Pixel *restrict pixels, int count, uint32_t *restrict lumas, uint64_t *sums)
{
	uint32_t red = 0;
	uint32_t green = 0;
	uint32_t blue = 0;

	/* Red and blue share a word, so that one multiplication weighs and adds both. */
	for (int i = 0; i < count; i++)
	{
		uint32_t pixel = low_channels(pixels[i]);
		uint32_t outer = pixel & 0xff00ff;
		uint32_t middle = pixel >> 8 & 0xff;

		red += outer;
		green += middle;
		blue += outer >> 16;
		lumas[i] += (outer * (LUMA_RED << 16 | LUMA_BLUE) >> 16) + middle * LUMA_GREEN;
	}
	sums[0] += red - (blue << 16);
	sums[1] += green;
	sums[2] += blue;
}

#define TARGET_plain
#define TARGET_avx2 SIMD_TARGET_AVX2
#define TARGET_avx512 SIMD_TARGET_AVX512

#define DEFINE_KERNELS(level) \
	static TARGET_##level void find_bins_##level(const Pixel *pixels, int count, uint8_t *bins) \
	{ \
		find_bins(pixels, count, bins); \
	} \
	static TARGET_##level void count_bins_##level(const uint8_t *bins, int blocks, \
												  uint64_t weight, uint64_t *totals) \
	{ \
		count_bins(bins, blocks, weight, totals); \
	} \
	static TARGET_##level void sum_channels_##level(const Pixel *pixels, int count, \
													uint64_t *sums) \
	{ \
		sum_channels(pixels, count, sums); \
	} \
	static TARGET_##level void add_luma_##level(const Pixel *pixels, int count, uint32_t *lumas, \
												uint64_t *sums) \
	{ \
		add_luma(pixels, count, lumas, sums); \
	} \
	static const PixelKernels kernels_##level = {find_bins_##level, count_bins_##level, \
												 sum_channels_##level, add_luma_##level}

DEFINE_KERNELS(plain);
#define kernels_neon kernels_plain
#ifdef SIMD_HAVE_X86
DEFINE_KERNELS(avx2);
DEFINE_KERNELS(avx512);
#endif

const PixelKernels *
pixel_kernels(void)
{
	return SIMD_CHOOSE(kernels);
}
