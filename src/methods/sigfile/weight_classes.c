/*-------------------------------------------------------------------------
 *
 * weight_classes.c
 *	  Choosing the classes of weight from the data.
 *
 * The Jaccard similarity of two signatures is at most the smaller weight over the
 * larger, so a search can skip the classes that are far from the query's weight.  Each
 * doubling of the classes costs the buckets a key bit, which other searches miss.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "methods/sigfile/key_bits.h"

/* Narrower signatures are flags or hashes, which are seldom compared by Jaccard distance. */
#define MIN_CLASSED_WIDTH 128

/* Classes pay if the weights' upper quartile is this many times the lower one. */
#define MIN_QUARTILE_RATIO 1.25

/* The classes take the place of one key bit in this many. */
#define KEY_BITS_PER_CLASS_BIT 3

/* Fewer classes than this rule out too little. */
#define MIN_CLASSES 4

/* A smaller sample says little about the rows to come. */
#define MIN_ROWS_PER_CLASS 4

/* The least weight that more than this share of the sample's rows do not exceed. */
int
signature_sample_weight(const SignatureSample *sample, double quantile)
{
	int weight = 0;
	int rows = sample->with_weight[0];

	while (weight < sample->width && rows <= quantile * sample->count)
		rows += sample->with_weight[++weight];
	return weight;
}

/* The number of classes for a file of so many buckets, with rows like the sample's. */
int
weight_classes_wanted(const SigfileOptions *options, const SignatureSample *sample, double buckets)
{
	int class_bits = (int) log2(Max(1, buckets)) / KEY_BITS_PER_CLASS_BIT;
	int classes = Min(1 << class_bits, SIGFILE_MAX_CLASSES);

	if (options->weight_classes > 0)
		return options->weight_classes;
	if (options->substrings > 1 || options->key_policy != KEY_AUTO ||
		sample->width < MIN_CLASSED_WIDTH || classes < MIN_CLASSES ||
		signature_sample_weight(sample, 0.75) <=
			MIN_QUARTILE_RATIO * signature_sample_weight(sample, 0.25))
		return 1;
	return classes;
}

/*
 * Divide the sample's rows evenly among so many classes, or among fewer if many rows have
 * one weight.  With too few rows, the classes stay as sigfile_set_width() has made them.
 */
void
weight_classes_choose(const SignatureSample *sample, SigfileMeta *meta, int classes)
{
	SigfileSections *sections = &meta->sections;
	int previous = signature_sample_weight(sample, 0);

	if (sample->count < MIN_ROWS_PER_CLASS * classes)
		return;
	sections->classes = 1;
	for (int i = 1; i < classes; i++)
	{
		int weight = signature_sample_weight(sample, (double) i / classes);

		if (weight > previous)
			sections->lightest[sections->classes++] = (uint16) weight;
		previous = weight;
	}
}
