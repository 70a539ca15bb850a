/*-------------------------------------------------------------------------
 *
 * descriptions.h
 *	  All that the planner and the estimators know of each type.
 *
 * Functions are named by their C symbols; recognize.c finds them in the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DESCRIPTIONS_H
#define MMIDX_DESCRIPTIONS_H

#include "fmgr.h"

#include "base/sketch.h"

#define OWN_LIBRARY "mmidx"
#define PGVECTOR_LIBRARY "vector"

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

#define MEASURED_AT_ONCE 64

/* A symmetric distance, and the functions that are made from it.  Those may be NULL. */
typedef struct Distance
{
	const struct TypeDescription *type;
	const char *ball_operator; /* the name of its radius operator; see base/ball.h */

	const char *function;
	PGFunction address;		 /* of that function; see distance_address() */
	const char *within;		 /* (a, b, radius) */
	const char *within_ball; /* (a, ball) */
	const char *negation;	 /* exactly minus the distance */
	const char *similarity;	 /* one minus the distance but for rounding, and NULL for NaN */

	double least; /* the range of its results, apart from NaN */
	double greatest;
	bool may_be_nan;

	const Shortcut *shortcut; /* or NULL */

	/*
	 * For a distance that takes less time than a call of its function, or else NULL.  Measures
	 * up to MEASURED_AT_ONCE detoasted values, leaves out those of other dimensions than the
	 * centre's, and returns how many are left.
	 */
	int (*measure_many)(Datum center, const Datum *values, int count, double *distances);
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
	const char *contains_symbol;
	PGFunction contains;		  /* the address of that function, which takes (whole, part) */
	const char *contained_symbol; /* the same test of (part, whole) */
	const FeatureKind *features;
	bool any;
	bool lossy; /* having the features is not enough */
} Containment;

/* What a GiST or SP-GiST index of the type can rule out; see tree_cost.c. */
typedef enum TreeKind
{
	TREE_NONE, /* we have no such class */
	TREE_OF_POINTS,
	TREE_OF_SIGNATURES,
	TREE_OF_LAYOUTS
} TreeKind;

typedef struct TypeDescription
{
	const char *library; /* has the type's functions */
	const char *input;	 /* its input function, or NULL for a type of PostgreSQL's own */
	Oid builtin_type;

	/*
	 * The dimensions of a detoasted value, which a type modifier also counts.  Values that
	 * differ in them cannot be compared.  A type without this function has fixed_dimensions.
	 */
	int (*dimensions)(Datum value);
	int fixed_dimensions;
	double dimension_bytes;

	TreeKind tree;

	const Distance *distances;
	int distance_count;
	const Containment *containments;
	int containment_count;
} TypeDescription;

/* The list ends in NULL. */
extern const TypeDescription *const type_descriptions[];

extern PGFunction distance_address(const Distance *distance);
extern int distance_number(const Distance *distance);
extern const Distance *distance_of_number(int number);

static inline bool
type_is_own(const TypeDescription *type)
{
	return strcmp(type->library, OWN_LIBRARY) == 0;
}

#endif /* MMIDX_DESCRIPTIONS_H */
