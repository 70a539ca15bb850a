/*-------------------------------------------------------------------------
 *
 * shares.h
 *	  The share of a sample's rows, or of pairs of rows, that satisfy a predicate.
 *
 * Shares are of the values that are not NULL.  Constants must be detoasted.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SHARES_H
#define MMIDX_SHARES_H

#include "planning/descriptions.h"
#include "planning/estimates/sample.h"

/* The sample has nothing to tell. */
#define SHARE_UNKNOWN (-1.0)

/* A sample without any hit is counted as this fraction of one. */
#define HITS_IF_NONE 0.3

#define MAX_RADII 16

/* The values that a radius takes, with weights that add up to 1. */
typedef struct Radii
{
	int count;
	struct
	{
		double value;
		double weight;
	} each[MAX_RADII];
} Radii;

/* radius_share.c */
extern double share_near_value(const Distance *distance, ColumnSample *sample, Datum center,
							   const Radii *radii);
extern double share_of_near_pairs(const Distance *distance, ColumnSample *sample,
								  const ColumnSample *other, const Radii *radii);

/* containment_share.c */
extern double share_in_containment(const Containment *test, ColumnSample *sample, Datum value,
								   bool value_is_part);
extern double share_of_containing_pairs(const Containment *test, ColumnSample *wholes,
										const ColumnSample *parts);

#endif /* MMIDX_SHARES_H */
