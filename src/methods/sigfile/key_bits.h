/*-------------------------------------------------------------------------
 *
 * key_bits.h
 *	  Choosing the bits of the keys, and the classes of weight, from the data.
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
	uint16 *with_weight; /* the number of rows of each weight, from 0 to the width */
} SignatureSample;

extern int signature_sample_limit(int width);
extern SignatureSample *signature_sample_create(int width);
extern void signature_sample_add(SignatureSample *sample, const void *signature);
extern void signature_sample_free(SignatureSample *sample);
extern double signature_sample_crowding(SignatureSample *sample, const SigfileMeta *meta,
										int depth);

extern void key_bits_choose(SignatureSample *sample, SigfileMeta *meta, int count);
extern void key_bits_choose_next(Sigfile *file, int *positions);

/* weight_classes.c */
extern int signature_sample_weight(const SignatureSample *sample, double quantile);
extern int weight_classes_wanted(const SigfileOptions *options, const SignatureSample *sample,
								 double buckets);
extern void weight_classes_choose(const SignatureSample *sample, SigfileMeta *meta, int classes);

#endif /* MMIDX_KEY_BITS_H */
