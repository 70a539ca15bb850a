/*-------------------------------------------------------------------------
 *
 * gif_lzw.h
 *	  GIF's LZW data, for the code sizes that giflib refuses.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_GIF_LZW_H
#define MMIDX_GIF_LZW_H

#include "types/image/decoder.h"

#define GIF_MAX_CODE_BITS 12

typedef struct GifLzw GifLzw;

extern GifLzw *gif_lzw_begin(Decoder *decoder, int literal_bits);
extern void gif_lzw_read(GifLzw *lzw, uint8 *indexes, int count);
extern void gif_lzw_end(GifLzw *lzw);

#endif /* MMIDX_GIF_LZW_H */
