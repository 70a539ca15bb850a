/*-------------------------------------------------------------------------
 *
 * dct_hash.h
 *	  The 64-bit perceptual hash of a picture.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DCT_HASH_H
#define MMIDX_DCT_HASH_H

#include <stddef.h>

#include "types/image/pixel.h"

typedef struct DctHasher DctHasher;

/* The caller provides dct_hasher_size() bytes. */
extern size_t dct_hasher_size(int width);
extern void dct_hasher_begin(DctHasher *hasher, int width, int height);
extern void dct_hasher_add(DctHasher *hasher, const PixelRow *row);
extern uint64_t dct_hasher_finish(DctHasher *hasher, int orientation);

#endif /* MMIDX_DCT_HASH_H */
