/*-------------------------------------------------------------------------
 *
 * bit_string.h
 *	  Bits in bytes, in plain C.
 *
 * Bit 0 is the leftmost: the high bit of the first byte, as in type bit.  Bits
 * beyond the width are zero.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BIT_STRING_H
#define MMIDX_BIT_STRING_H

#include <stdbool.h>
#include <stdint.h>

#define SIGNATURE_MAX_WIDTH 16384
#define SIGNATURE_MAX_WORDS (SIGNATURE_MAX_WIDTH / 64)

static inline int
bytes_for_bits(int width)
{
	return (width + 7) / 8;
}

static inline int
words_for_bits(int width)
{
	return (width + 63) / 64;
}

static inline bool
bit_is_set(const void *bytes, unsigned position)
{
	return ((const uint8_t *) bytes)[position / 8] >> (7 - position % 8) & 1;
}

static inline void
bit_set(void *bytes, unsigned position)
{
	((uint8_t *) bytes)[position / 8] |= 0x80 >> (position % 8);
}

/* The bits of the last byte that lie beyond the width. */
static inline uint8_t
padding_mask(int width)
{
	return (1 << (-width & 7)) - 1;
}

#endif /* MMIDX_BIT_STRING_H */
