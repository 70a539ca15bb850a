/*-------------------------------------------------------------------------
 *
 * dct_hash.h
 *	  The perceptual hashes of a picture.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DCT_HASH_H
#define MMIDX_DCT_HASH_H

#include "types/image/luma_grid.h"

/* A hash of n frequencies has n * n bits. */
#define DCT_HASH_FREQUENCIES 8
#define DCT_DETAIL_FREQUENCIES 16

/* The lowest coefficients of a grid, by vertical and then horizontal frequency. */
typedef struct DctSpectrum
{
	int64_t coefficients[DCT_DETAIL_FREQUENCIES * DCT_DETAIL_FREQUENCIES];
} DctSpectrum;

extern void dct_transform(const LumaGrid *grid, DctSpectrum *spectrum);
extern void dct_hash(const DctSpectrum *spectrum, int frequencies, int orientation, uint8_t *bits);

#endif /* MMIDX_DCT_HASH_H */
