/*-------------------------------------------------------------------------
 *
 * key_bits.h
 *	  Choosing the bits of a key from the data.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_KEY_BITS_H
#define MMIDX_KEY_BITS_H

#include "sigfile/sigfile.h"

/* Copies of some signatures of one width. */
typedef struct Sample
{
	int width;
	int count;
	const uint8 **rows;
	uint8 *space;
} Sample;

extern int sample_limit(int width);
extern Sample *sample_create(int width);
extern void sample_add(Sample *sample, const void *signature);
extern void sample_free(Sample *sample);
extern double sample_crowding(Sample *sample, const uint16 *key_bits, int count);

extern void key_bits_choose(Sample *sample, uint16 *key_bits, int count);
extern int key_bits_choose_next(Sigfile *file);

#endif /* MMIDX_KEY_BITS_H */
