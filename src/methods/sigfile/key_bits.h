/*-------------------------------------------------------------------------
 *
 * key_bits.h
 *	  Choosing the bits of a key from the data.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_KEY_BITS_H
#define MMIDX_KEY_BITS_H

#include "methods/sigfile/sigfile.h"

/* Copies of some signatures of one width. */
typedef struct SignatureSample
{
	int width;
	int count;
	const uint8 **rows;
	uint8 *space;
} SignatureSample;

extern int signature_sample_limit(int width);
extern SignatureSample *signature_sample_create(int width);
extern void signature_sample_add(SignatureSample *sample, const void *signature);
extern void signature_sample_free(SignatureSample *sample);
extern double signature_sample_crowding(SignatureSample *sample, const uint16 *key_bits, int count);

extern void key_bits_choose(SignatureSample *sample, uint16 *key_bits, int count);
extern int key_bits_choose_next(Sigfile *file);

#endif /* MMIDX_KEY_BITS_H */
