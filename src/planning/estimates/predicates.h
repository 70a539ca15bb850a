/*-------------------------------------------------------------------------
 *
 * predicates.h
 *	  What the estimators know of each type's predicates.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PREDICATES_H
#define MMIDX_PREDICATES_H

#include "fmgr.h"

#include "base/sketch.h"

/* A quick lower bound, close to a distance that is too slow to compute for a whole sample. */
typedef struct Shortcut
{
	Size sketch_size;
	const SketchMethods *methods; /* their prepare() makes the query */

	/*
	 * The value's sketch starts as zeros, and is filled in as far as needed.  Any
	 * result above the limit may stand for a larger one.
	 */
	double (*bound)(const void *query, Datum value, void *sketch, double limit);
} Shortcut;

/* A distance, and the functions that test it against a radius. */
typedef struct Distance
{
	PGFunction distance;
	PGFunction within;		/* (a, b, radius), or NULL */
	PGFunction within_ball; /* (a, ball), or NULL */

	/* Values of different dimensions cannot be compared.  NULL if all have the same. */
	int (*dimensions)(Datum value);

	/* Counts grow at most as this power of the radius; 0 if distances have no zero to start at. */
	double max_dimension;

	const Shortcut *shortcut; /* or NULL */
} Distance;

/* Describes a value as a set of numbered features, in the form of bit_string.h. */
typedef struct FeatureKind
{
	int (*count)(Datum value); /* at most SIGNATURE_MAX_WIDTH */
	void (*extract)(Datum value, uint8 *features);
} FeatureKind;

/* A test of two values that requires one to have all the features of the other, or any. */
typedef struct Containment
{
	PGFunction contains;  /* (whole, part) */
	PGFunction contained; /* (part, whole) */
	const FeatureKind *features;
	bool any;
	bool lossy; /* having the features is not enough */
} Containment;

/* Each takes any function of the struct, and returns NULL for others. */
extern const Distance *find_metric(PGFunction function);
extern const Containment *find_containment(PGFunction function);

extern PGFunction function_address(Oid function);

#endif /* MMIDX_PREDICATES_H */
