/*-------------------------------------------------------------------------
 *
 * partition.h
 *	  Finds the close pairs between queries and rows by parts of their bits.  Plain C.
 *
 * Here a signature is a sequence of 64-bit words, each with its first bit highest.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PARTITION_H
#define MMIDX_PARTITION_H

#include <stddef.h>

#include "base/simd/bits.h"

#define PARTITION_MAX_PARTS 32

typedef struct BitPart
{
	BitField key;
	int flips; /* a pair is found through this part if it differs there in at most so many bits */
} BitPart;

typedef struct PartitionPlan
{
	int word_count;
	int radius;
	int head_words; /* the first words of a signature, which nearly always settle a comparison */
	int part_count; /* 0 if comparing all pairs is cheaper */
	BitPart parts[PARTITION_MAX_PARTS];

	/* Estimates, in nanoseconds */
	double row_cost;  /* of searching the parts for one row */
	double pair_cost; /* of comparing one query with one row, without them */
} PartitionPlan;

/* What a plan depends on. */
typedef struct PartitionProblem
{
	int width;
	int radius; /* from 0 to the width */
	int queries;
	double rows;
	size_t memory;
	int strings_in_step; /* see BitKernels */
} PartitionProblem;

/* The queries, in a table for each part. */
typedef struct Partition
{
	PartitionPlan plan;
	const uint64_t *queries;
	BitBuckets tables[PARTITION_MAX_PARTS];
	const int32_t *query_numbers[PARTITION_MAX_PARTS]; /* of each table's entries */
} Partition;

/* Gets a pair within the radius.  Returns false if it was of no use. */
typedef bool (*MatchVisitor)(void *arg, int query, int row, int distance);

extern size_t partition_query_bytes(int word_count);
extern PartitionPlan partition_plan(const PartitionProblem *problem);
extern size_t partition_size(const PartitionPlan *plan, int count);
extern void partition_build(Partition *partition, const PartitionPlan *plan,
							const uint64_t *queries, const int32_t *numbers, int count,
							int strings_in_step, void *zeroed_memory);
extern double partition_search(const Partition *partition, int part, const BitColumns *rows,
							   int row_count, MatchVisitor visit, void *arg);

#endif /* MMIDX_PARTITION_H */
