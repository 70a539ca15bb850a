/*-------------------------------------------------------------------------
 *
 * sample.h
 *	  A random sample of a column's values, as ANALYZE stores it and a backend keeps it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SAMPLE_H
#define MMIDX_SAMPLE_H

#include "access/htup.h"
#include "nodes/pg_list.h"

#include "planning/estimates/nearest.h"

/* From the range of pg_statistic's kinds for private use.  A new format needs a new kind. */
#define STATISTIC_KIND_MMIDX_SAMPLE 27713

/* The slot's stanumbers. */
typedef enum SampleNumber
{
	SAMPLE_STAMP_HIGH, /* a hash of the sample, 24 bits in each */
	SAMPLE_STAMP_LOW,
	SAMPLE_MEAN_WIDTH, /* of the column's values, once detoasted */
	SAMPLE_EXTERNAL_SHARE,
	SAMPLE_COMPRESSED_SHARE,
	SAMPLE_NUMBERS
} SampleNumber;

#define SAMPLE_STAMP_BITS 24

/* The slot's stavalues is one bytea: this, then the values, plain and in random order. */
typedef struct StoredSample
{
	int32 vl_len_;
	int32 count;
	float4 population; /* the values that it stands for */
	int16 target;	   /* the statistics target */
	int16 typlen;
	char values[FLEXIBLE_ARRAY_MEMBER]; /* each at a multiple of MAXIMUM_ALIGNOF */
} StoredSample;

#define SAMPLE_MEMOS 8

/* A recent estimate.  One plan asks the same question several times. */
typedef struct Memo
{
	const void *predicate;
	uint64 question; /* a hash of the predicate's other operands */
	double share;
} Memo;

/* What a predicate makes of the values of two samples, or of one with itself. */
typedef struct Pairing
{
	const void *predicate;
	uint64 other_stamp;
	double share;	   /* for a Containment */
	Nearest distances; /* for a Distance */
} Pairing;

typedef struct ColumnSample
{
	MemoryContext context; /* holds all of this */
	uint64 stamp;
	double population;
	double effort; /* 1 at the default statistics target */
	int16 typlen;
	int count; /* at least 1 */
	Datum *values;

	/* What the estimators derive on first use. */
	struct FeatureMatrix *features;
	char *sketches;
	List *pairings;
	Memo memos[SAMPLE_MEMOS];
	int next_memo;
} ColumnSample;

extern uint64 sample_row_version(HeapTuple statistics);
extern bool sample_read_numbers(HeapTuple statistics, float4 numbers[SAMPLE_NUMBERS]);
extern ColumnSample *sample_get(HeapTuple statistics);
extern ColumnSample *sample_find(HeapTuple statistics, uint64 stamp);
extern ColumnSample *sample_keep(HeapTuple statistics, ColumnSample *sample);
extern void sample_free_retired(void);
extern uint64 sample_hash_value(const ColumnSample *sample, Datum value, uint64 seed);
extern bool sample_recall(const ColumnSample *sample, Memo *memo);
extern void sample_remember(ColumnSample *sample, const Memo *memo);
extern Pairing *sample_find_pairing(const ColumnSample *sample, const void *predicate,
									const ColumnSample *other);
extern Pairing *sample_add_pairing(ColumnSample *sample, const void *predicate,
								   const ColumnSample *other);

#endif /* MMIDX_SAMPLE_H */
