/*-------------------------------------------------------------------------
 *
 * sigfile_advice.c
 *	  The advice of mmidx_stats() for a signature file.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/shared/inspect.h"
#include "methods/sigfile/key_bits.h"
#include "methods/sigfile/probe.h"

/* REINDEX is advised when it would make buckets or classes this many times smaller. */
#define WORTHWHILE_GAIN 3

/* Equal rows get a mention when they fill this many pages, and a tenth of the file. */
#define LONG_CHAIN_PAGES 64

/* Signatures pass for hashes if they have such a width, and most are about half set. */
#define MIN_HASH_WIDTH 32
#define MAX_HASH_WIDTH 256
#define HASH_WEIGHT_TOLERANCE 0.15

/* Hashes are usually searched within one bit in this many. */
#define HASH_BITS_PER_RADIUS 10

/* Substrings multiply the size, so they must save this many times the pages. */
#define WORTHWHILE_SUBSTRING_GAIN 10

typedef struct BucketSurvey
{
	SignatureSample *sample;
	int64 stride;
	int64 seen;
	int64 largest; /* the most entries that one bucket holds */
} BucketSurvey;

static void
survey_entry(void *arg, ItemPointer tid, const void *payload)
{
	BucketSurvey *survey = arg;

	if (survey->seen++ % survey->stride == 0)
		signature_sample_add(survey->sample, payload);
}

/* Sample the rows evenly.  The buckets of the first substring hold them all. */
static BucketSurvey
survey_buckets(Sigfile *file, int64 rows)
{
	const SigfileMeta *meta = &file->meta;
	BucketSurvey survey = {signature_sample_create(meta->width),
						   rows / signature_sample_limit(meta->width) + 1};

	sigfile_cache_directory(file);
	for (uint32 number = 0; number < meta->buckets; number += meta->sections.substrings)
	{
		int64 before = survey.seen;
		Buffer head;

		CHECK_FOR_INTERRUPTS();
		head = sigfile_lock_key(file, number, BUFFER_LOCK_SHARE);
		chain_walk_entries(file->index, file->format, head, survey_entry, &survey);
		UnlockReleaseBuffer(head);
		survey.largest = Max(survey.largest, survey.seen - before);
	}
	return survey;
}

static double
crowding_ratio(SignatureSample *sample, const SigfileMeta *now, const SigfileMeta *fresh, int depth)
{
	return signature_sample_crowding(sample, now, depth) /
		   Max(1, signature_sample_crowding(sample, fresh, depth));
}

/* Compare the first "depth" key bits with those that a build would choose today. */
static const char *
advise_key_bits(const SigfileMeta *meta, SignatureSample *sample, int depth)
{
	SigfileMeta fresh = *meta;
	double gain;

	key_bits_choose(sample, &fresh, depth);
	gain = crowding_ratio(sample, meta, &fresh, depth);
	if (gain < WORTHWHILE_GAIN)
		return NULL;
	return psprintf("Other bits would spread the rows %.0f times better; %s would choose them.",
					gain,
					meta->key_policy == KEY_SUFFIX ? "key_bits = auto and REINDEX" : "REINDEX");
}

static const char *
advise_equal_rows(const Sigfile *file, const BucketSurvey *survey)
{
	if (survey->largest < (int64) LONG_CHAIN_PAGES * file->format->capacity ||
		survey->largest < survey->seen / 10)
		return NULL;
	return psprintf("One bucket holds %.0f%% of the rows; if they are all alike, a partial index "
					"could leave them out.",
					100.0 * (double) survey->largest / (double) survey->seen);
}

static const char *
advise_fewer_substrings(const Sigfile *file, const IndexStats *stats)
{
	const SigfileMeta *meta = &file->meta;

	if (meta->sections.substrings == 1 || meta->buckets < sigfile_max_buckets(meta) ||
		stats->overflow_pages < WORTHWHILE_GAIN * stats->buckets)
		return NULL;
	return psprintf("Each substring has only %d bits, too few to spread the rows; fewer substrings "
					"would make the index smaller and its buckets shorter.",
					meta->max_depth);
}

/* Compare the classes with those that a build would choose today. */
static const char *
advise_classes(const SigfileMeta *meta, const SigfileOptions *options, SignatureSample *sample)
{
	SigfileMeta fresh = *meta;

	if (meta->sections.substrings > 1)
		return NULL;
	weight_classes_choose(sample, &fresh, weight_classes_wanted(options, sample, meta->buckets));
	if (crowding_ratio(sample, meta, &fresh, 0) < WORTHWHILE_GAIN)
		return NULL;
	return psprintf(
		"REINDEX would divide the rows evenly among %d weight classes, of which a Jaccard "
		"search reads only the nearest.",
		fresh.sections.classes);
}

static bool
looks_like_hashes(const SignatureSample *sample)
{
	return sample->width >= MIN_HASH_WIDTH && sample->width <= MAX_HASH_WIDTH &&
		   signature_sample_weight(sample, 0.25) >= (0.5 - HASH_WEIGHT_TOLERANCE) * sample->width &&
		   signature_sample_weight(sample, 0.75) <= (0.5 + HASH_WEIGHT_TOLERANCE) * sample->width;
}

/* Propose as many substrings as let a search flip at most one bit of each key. */
static const char *
advise_substrings(const SigfileMeta *meta, const SignatureSample *sample)
{
	int radius = meta->width / HASH_BITS_PER_RADIUS;
	Criterion criterion = {SIGNATURE_HAMMING_BALL, meta->width / 2, radius};
	int depth = (int) sigfile_level(meta);
	int substrings = Min(Min(radius / 2 + 1, SIGFILE_MAX_SUBSTRINGS), meta->width / Max(1, depth));
	double gain;

	if (sigfile_sections(meta) > 1 || substrings < 2 || !looks_like_hashes(sample))
		return NULL;
	gain = meta->buckets * admitted_share(&criterion, depth, depth / 2, section_weights(meta, 0)) /
		   staged_buckets(&criterion, substrings, meta->buckets, 0);
	if (gain < WORTHWHILE_SUBSTRING_GAIN)
		return NULL;
	return psprintf(
		"With substrings = %d the index would be %d times as large, and a search within %d "
		"bits would read up to %.0f times fewer pages.",
		substrings, substrings, radius, gain);
}

/* The most pressing advice, or NULL.  The structure lock is held, and the file has a width. */
const char *
sigfile_advise(Sigfile *file, const SigfileOptions *options, const IndexStats *stats)
{
	const SigfileMeta *meta = &file->meta;
	BucketSurvey survey;
	const char *advice;

	if (meta->awaits_vacuum)
		return "The next bucket to split is a long chain; the index grows no buckets until VACUUM "
			   "has split it.";

	survey = survey_buckets(file, stats->entries - stats->null_entries);
	advice = advise_key_bits(meta, survey.sample, stats->depth);
	if (advice == NULL)
		advice = advise_fewer_substrings(file, stats);
	if (advice == NULL)
		advice = advise_equal_rows(file, &survey);

	/* These two would tell how many bits the rows have set. */
	if (advice == NULL && options != NULL && stats->may_see_values)
	{
		advice = advise_classes(meta, options, survey.sample);
		if (advice == NULL)
			advice = advise_substrings(meta, survey.sample);
	}
	signature_sample_free(survey.sample);
	return advice;
}
