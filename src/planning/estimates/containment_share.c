/*-------------------------------------------------------------------------
 *
 * containment_share.c
 *	  The share of a sample's rows, or of pairs of rows, that pass a test of features.
 *
 * The sample is turned into a bitmap of rows for each feature, so that thousands
 * of rows are sifted in microseconds.  The real operator then runs on some of the
 * survivors, if the features do not decide.  That is so for layouts alone, where
 * one match can take any time.  The matcher's steps are therefore rationed, which
 * unlike a clock gives the same plan every time.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "port/pg_bitutils.h"

#include "planning/estimates/shares.h"
#include "types/bitsignature/bit_string.h"
#include "types/string2d/string2d.h"

#define WORD_BITS 64
#define MAX_FEATURE_BYTES (SIGNATURE_MAX_WIDTH / BITS_PER_BYTE)

/* Limits on running the operator, and on trying another sample's values. */
#define ENOUGH_HITS 16
#define LEAST_VERIFIED 32
#define VERIFY_BUDGET 192
#define PROBE_BUDGET 256

/* The matcher's steps for one pair of layouts, and for a whole estimate. */
#define PAIR_STEPS 50000
#define CONSTANT_STEPS 500000
#define JOIN_STEPS 2000000

/*
 * A pair that the matcher gives up on counts as this much of a hit.  Among such
 * pairs, anything from none to a half have been seen to match.
 */
#define UNDECIDED_HIT 0.125

#define NO_ROW (-1)

typedef struct Feature
{
	int number;
	int rows;		/* how many have it */
	float log_with; /* the logarithm of their share, which is never quite 0 or 1 */
	float log_without;
	const uint64 *bitmap; /* those rows */
} Feature;

typedef struct FeatureMatrix
{
	int words; /* in a bitmap */
	int count;
	Feature features[FLEXIBLE_ARRAY_MEMBER]; /* the rarest first */
} FeatureMatrix;

/* The rows that have passed every feature so far. */
typedef struct Sieve
{
	int words;
	uint64 *rows;
	bool empty;
	double log_share;		/* what they would be if features were independent */
	double log_share_ended; /* the same, when the last row fell */
} Sieve;

/* The matcher's steps that an estimate has left.  They can go below zero by one pair's. */
typedef struct StepBudget
{
	int64 left;
	int64 reserved; /* of those, for the values of a join that come later */
} StepBudget;

typedef struct Hits
{
	double found;
	double if_none; /* a guess, below what one hit would stand for */
} Hits;

static int
compare_rarity(const void *a, const void *b)
{
	const Feature *first = a;
	const Feature *second = b;

	return first->rows != second->rows ? first->rows - second->rows
									   : first->number - second->number;
}

/* Bit 0 of byte i becomes bit i. */
static inline uint64
gather_low_bits(uint64 bytes)
{
	return (bytes & UINT64CONST(0x0101010101010101)) * UINT64CONST(0x0102040810204080) >> 56;
}

/* Enter up to eight rows, from "first" on, into the bitmaps of whole bytes of features. */
static void
add_rows(const FeatureKind *kind, const ColumnSample *sample, int first, uint64 *bitmaps, int bytes)
{
	uint8 features[BITS_PER_BYTE][MAX_FEATURE_BYTES];
	int rows = Min(BITS_PER_BYTE, sample->count - first);
	int words = words_for_bits(sample->count);
	uint64 *word = bitmaps + first / WORD_BITS;

	for (int row = 0; row < rows; row++)
	{
		memset(features[row], 0, bytes);
		kind->extract(sample->values[first + row], features[row]);
	}
	for (int byte = 0; byte < bytes; byte++)
	{
		uint64 stacked = 0;

		for (int row = 0; row < rows; row++)
			stacked |= (uint64) features[row][byte] << row * BITS_PER_BYTE;
		for (int bit = BITS_PER_BYTE - 1; bit >= 0; bit--, word += words)
			*word |= gather_low_bits(stacked >> bit) << first % WORD_BITS;
	}
}

static const FeatureMatrix *
matrix_of(const FeatureKind *kind, ColumnSample *sample)
{
	int words = words_for_bits(sample->count);
	int count = 0;
	FeatureMatrix *matrix;
	uint64 *bitmaps;

	if (sample->features != NULL)
		return sample->features;

	for (int row = 0; row < sample->count; row++)
		count = Max(count, kind->count(sample->values[row]));
	bitmaps = MemoryContextAllocZero(sample->context,
									 sizeof(uint64) * words * TYPEALIGN(BITS_PER_BYTE, count));
	for (int row = 0; row < sample->count; row += BITS_PER_BYTE)
		add_rows(kind, sample, row, bitmaps, bytes_for_bits(count));

	matrix = MemoryContextAlloc(sample->context,
								offsetof(FeatureMatrix, features) + sizeof(Feature) * count);
	matrix->words = words;
	matrix->count = count;
	for (int i = 0; i < count; i++, bitmaps += words)
	{
		int rows = (int) pg_popcount((char *) bitmaps, (int) sizeof(uint64) * words);
		float share = ((float) rows + 0.5F) / (float) (sample->count + 1);

		matrix->features[i] = (Feature){i, rows, logf(share), logf(1 - share), bitmaps};
	}
	qsort(matrix->features, count, sizeof(Feature), compare_rarity);
	return sample->features = matrix;
}

static void
sieve_init(Sieve *sieve, int rows, int left_out)
{
	*sieve = (Sieve){.words = words_for_bits(rows)};
	sieve->rows = palloc(sizeof(uint64) * sieve->words);
	memset(sieve->rows, 0xFF, sizeof(uint64) * sieve->words);
	sieve->rows[sieve->words - 1] >>= -rows & (WORD_BITS - 1);
	if (left_out != NO_ROW)
		sieve->rows[left_out / WORD_BITS] &= ~(UINT64CONST(1) << left_out % WORD_BITS);
}

/* Keep the rows that have the feature, or those that lack it. */
static inline void
sieve_keep(Sieve *sieve, const Feature *feature, bool having)
{
	uint64 *pg_restrict rows = sieve->rows;
	const uint64 *pg_restrict bitmap = feature->bitmap;
	uint64 flip = having ? 0 : PG_UINT64_MAX;
	uint64 left = 0;
	int words = sieve->words;

	sieve->log_share += having ? feature->log_with : feature->log_without;
	if (sieve->empty)
		return;
	for (int i = 0; i < words; i++)
	{
		rows[i] &= bitmap[i] ^ flip;
		left |= rows[i];
	}
	sieve->empty = left == 0;
	sieve->log_share_ended = sieve->log_share;
}

/*
 * How many hits to expect of a sieve that ran empty.  Correlated features thin
 * the rows out more slowly than their shares suggest; the features that remained
 * are discounted as much as those before them turned out to be.
 */
static double
sieve_extrapolate(const Sieve *sieve, int rows)
{
	double discount = Min(1, log(HITS_IF_NONE / rows) / sieve->log_share_ended);

	return HITS_IF_NONE * exp(discount * (sieve->log_share - sieve->log_share_ended));
}

/* The most selective features come first. */
static void
sift(Sieve *sieve, const Containment *test, const FeatureMatrix *matrix, Datum value,
	 bool value_is_part)
{
	uint8 features[MAX_FEATURE_BYTES];
	int count = test->features->count(value);
	bool required = value_is_part && !test->any;

	memset(features, 0, bytes_for_bits(Max(count, matrix->count)));
	test->features->extract(value, features);
	for (int i = 0; i < matrix->count; i++)
	{
		const Feature *feature = &matrix->features[required ? i : matrix->count - 1 - i];

		if (bit_is_set(features, feature->number) == (required || test->any))
			sieve_keep(sieve, feature, required);
	}
}

static double
match_pair(FmgrInfo *function, Datum scene, Datum pattern, StepBudget *steps)
{
	int64 left = PAIR_STEPS;
	LayoutVerdict verdict = string2d_try_match(function, scene, pattern, &left);

	steps->left -= PAIR_STEPS - left;
	return verdict == LAYOUT_UNDECIDED ? UNDECIDED_HIT : verdict == LAYOUT_FOUND;
}

/* Run the operator on the first of the sieve's rows, one at least, and scale up. */
static Hits
verify(const Sieve *sieve, int survivors, const Containment *test, const ColumnSample *sample,
	   Datum value, bool value_is_part, StepBudget *steps)
{
	FmgrInfo function = {.fn_addr = test->contains, .fn_mcxt = CurrentMemoryContext};
	int budget = (int) Min(survivors, ceil(VERIFY_BUDGET * sample->effort));
	uint64 word = 0;
	int words_read = 0;
	int tried = 0;
	double hits = 0;

	do
	{
		int row;

		while (word == 0)
			word = sieve->rows[words_read++];
		row = (words_read - 1) * WORD_BITS + pg_rightmost_one_pos64(word);
		word &= word - 1;
		hits += value_is_part ? match_pair(&function, sample->values[row], value, steps)
							  : match_pair(&function, value, sample->values[row], steps);
		tried++;
	} while (tried < budget && steps->left > steps->reserved &&
			 (hits < ENOUGH_HITS || tried < LEAST_VERIFIED));
	return (Hits){hits * survivors / tried, HITS_IF_NONE * survivors / tried};
}

static Hits
count_hits(const Containment *test, ColumnSample *sample, Datum value, bool value_is_part,
		   int left_out, StepBudget *steps)
{
	Sieve sieve;
	int survivors;
	Hits hits;

	sieve_init(&sieve, sample->count, left_out);
	sift(&sieve, test, matrix_of(test->features, sample), value, value_is_part);
	survivors = (int) pg_popcount((char *) sieve.rows, (int) sizeof(uint64) * sieve.words);

	if (test->any)
		hits = (Hits){sample->count - (left_out != NO_ROW) - survivors, HITS_IF_NONE};
	else if (sieve.empty)
		hits = (Hits){0, sieve_extrapolate(&sieve, sample->count)};
	else if (test->lossy && survivors > 0)
		hits = verify(&sieve, survivors, test, sample, value, value_is_part, steps);
	else
		hits = (Hits){survivors, HITS_IF_NONE};
	pfree(sieve.rows);
	return hits;
}

/* The rows that contain the value if it is the part, or else those that it contains. */
double
share_in_containment(const Containment *test, ColumnSample *sample, Datum value, bool value_is_part)
{
	Memo memo = {test, sample_hash_value(sample, value, value_is_part)};
	StepBudget steps = {(int64) (CONSTANT_STEPS * sample->effort)};
	Hits hits;

	if (sample_recall(sample, &memo))
		return memo.share;
	hits = count_hits(test, sample, value, value_is_part, NO_ROW, &steps);
	memo.share = (hits.found > 0 ? hits.found : hits.if_none) / sample->count;
	sample_remember(sample, &memo);
	return memo.share;
}

/* Pass the same sample twice for a column joined to itself, where each row meets itself too. */
double
share_of_containing_pairs(const Containment *test, ColumnSample *wholes, const ColumnSample *parts)
{
	bool same = wholes == parts;
	int probes = (int) Min(parts->count, ceil(PROBE_BUDGET * parts->effort));
	Pairing *pairing = sample_find_pairing(wholes, test, parts);
	int64 steps_each = (int64) (JOIN_STEPS * parts->effort) / probes + 1;
	StepBudget steps = {steps_each * probes};
	int probed;
	double found = 0;
	double if_none = 0;
	double share;

	if (pairing != NULL)
		return pairing->share;
	for (probed = 0; probed < probes && steps.left > 0; probed++)
	{
		Hits hits;

		CHECK_FOR_INTERRUPTS();
		steps.reserved = steps_each * (probes - probed - 1);
		hits =
			count_hits(test, wholes, parts->values[probed], true, same ? probed : NO_ROW, &steps);
		found += hits.found;
		if_none += hits.if_none;
	}
	if (found == 0)
		found = Min(if_none, HITS_IF_NONE);
	share = found / probed / Max(1, wholes->count - same);
	if (same)
		share += (1 - share) / wholes->population;
	sample_add_pairing(wholes, test, parts)->share = share;
	return share;
}
