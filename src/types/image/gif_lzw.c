/*-------------------------------------------------------------------------
 *
 * gif_lzw.c
 *	  GIF's LZW data, for the code sizes that giflib refuses.
 *
 * A frame may give its literals up to 11 bits, and so use all 12 bits of a code from
 * the start.  Browsers read such files, but giflib stops at 8.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "types/image/gif_lzw.h"

#define CODES (1 << GIF_MAX_CODE_BITS)
#define NO_CODE (-1)

struct GifLzw
{
	Decoder *decoder;
	int block_left; /* unread bytes of the current block */
	uint32 bits;
	int bit_count;

	int literal_bits;
	int code_bits;
	int next_code;
	int previous;
	uint8 first_index; /* of the previous code's string */

	/* A code's string is that of its prefix, which is a lower code, and one more index. */
	uint16 prefixes[CODES];
	uint8 suffixes[CODES];

	/* Indexes that are yet to be given out, the next one last */
	uint8 pending[CODES];
	int pending_count;
};

static void
clear_table(GifLzw *lzw)
{
	lzw->code_bits = lzw->literal_bits + 1;
	lzw->next_code = (1 << lzw->literal_bits) + 2;
	lzw->previous = NO_CODE;
}

/* The decoder's position is that of the first block. */
GifLzw *
gif_lzw_begin(Decoder *decoder, int literal_bits)
{
	GifLzw *lzw = palloc0(sizeof(GifLzw));

	Assert(literal_bits >= 2 && literal_bits < GIF_MAX_CODE_BITS);
	lzw->decoder = decoder;
	lzw->literal_bits = literal_bits;
	clear_table(lzw);
	return lzw;
}

static int
read_code(GifLzw *lzw)
{
	int code;

	while (lzw->bit_count < lzw->code_bits)
	{
		if (lzw->block_left == 0)
			lzw->block_left = *decoder_need(lzw->decoder, 1);
		if (lzw->block_left-- == 0)
			decoder_invalid(lzw->decoder, "its data ends before its pixels do");
		lzw->bits |= (uint32) *decoder_need(lzw->decoder, 1) << lzw->bit_count;
		lzw->bit_count += 8;
	}
	code = (int) lzw->bits & ((1 << lzw->code_bits) - 1);
	lzw->bits >>= lzw->code_bits;
	lzw->bit_count -= lzw->code_bits;
	return code;
}

/* Make the string of the next code pending, and extend the table. */
static void
expand_code(GifLzw *lzw)
{
	int clear_code = 1 << lzw->literal_bits;
	int code = read_code(lzw);
	int link = code;

	if (code == clear_code)
	{
		clear_table(lzw);
		return;
	}
	if (code == clear_code + 1)
		decoder_invalid(lzw->decoder, "its data ends before its pixels do");

	/* The code that is about to be defined ends with the index that it starts with. */
	if (code == lzw->next_code && lzw->previous != NO_CODE)
	{
		lzw->pending[lzw->pending_count++] = lzw->first_index;
		link = lzw->previous;
	}
	for (; link > clear_code && link < lzw->next_code; link = lzw->prefixes[link])
		lzw->pending[lzw->pending_count++] = lzw->suffixes[link];
	if (link > Min(UINT8_MAX, clear_code))
		decoder_invalid(lzw->decoder, "its data is damaged");
	lzw->pending[lzw->pending_count++] = lzw->first_index = (uint8) link;

	/* A full table stays as it is until the encoder clears it. */
	if (lzw->previous != NO_CODE && lzw->next_code < CODES)
	{
		lzw->prefixes[lzw->next_code] = (uint16) lzw->previous;
		lzw->suffixes[lzw->next_code++] = lzw->first_index;
		if (lzw->next_code == 1 << lzw->code_bits && lzw->code_bits < GIF_MAX_CODE_BITS)
			lzw->code_bits++;
	}
	lzw->previous = code;
}

void
gif_lzw_read(GifLzw *lzw, uint8 *indexes, int count)
{
	for (int i = 0; i < count; i++)
	{
		while (lzw->pending_count == 0)
			expand_code(lzw);
		indexes[i] = lzw->pending[--lzw->pending_count];
	}
}

/* Skip to the end of the frame's blocks. */
void
gif_lzw_end(GifLzw *lzw)
{
	do
		decoder_need(lzw->decoder, lzw->block_left);
	while ((lzw->block_left = *decoder_need(lzw->decoder, 1)) > 0);
}
