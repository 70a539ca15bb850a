/*-------------------------------------------------------------------------
 *
 * sketch.h
 *	  A lower bound on a distance that an operator class computes itself.
 *
 * An access method files a value under one point or vector.  Where that says
 * too little about the distance, the class adds a sketch: a few bytes, opaque
 * to the method and stored with the entry, that rule out most candidates
 * before they are fetched.  The class's support function, which takes and
 * returns "internal", returns a pointer to constant SketchMethods.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SKETCH_H
#define MMIDX_SKETCH_H

/*
 * Values and queries are detoasted.  Sketches need no alignment.  bound() neither
 * allocates nor fails, so it may run under a buffer lock.
 */
typedef struct SketchMethods
{
	int size;
	void (*make)(Datum value, uint8 *sketch);

	/* What bound() needs to know of a query, in the current memory context. */
	void *(*prepare)(Datum query);

	/*
	 * A lower bound on the operator's distance between the query and the
	 * sketched value.  It may stop at any bound that exceeds "limit".
	 */
	float8 (*bound)(const void *prepared, const uint8 *sketch, float8 limit);
} SketchMethods;

#endif /* MMIDX_SKETCH_H */
