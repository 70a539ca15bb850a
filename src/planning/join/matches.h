/*-------------------------------------------------------------------------
 *
 * matches.h
 *	  The inner scan of a batched join that has no index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_JOIN_MATCHES_H
#define MMIDX_JOIN_MATCHES_H

#include "nodes/extensible.h"

#include "planning/score_range.h"

/* What the planner has settled about the scan.  It travels by custom_scan_pack(). */
typedef struct MatchesSpec
{
	int32 vl_len_;
	int distance; /* its number */
	AttrNumber column;
	bool hides_rows;

	/* For a nearest search, the first key of the sort above the scan */
	bool ordered;
	bool descending;
	bool nulls_first;
	ScoreFormula formula;
} MatchesSpec;

/* The items of custom_private. */
enum
{
	MATCHES_SPEC,
	MATCHES_COMMON_QUALS /* the positions of the quals that are the same for every outer row */
};

/* The lists in custom_exprs. */
typedef enum MatchesExpressions
{
	MATCHES_CENTER,
	MATCHES_RADIUS, /* may be NIL in a nearest search */
	MATCHES_KEY,	/* NIL in a radius search, like the next */
	MATCHES_LIMITS,
} MatchesExpressions;

extern const CustomScanMethods matches_methods;

extern void matches_register(void);

#endif /* MMIDX_JOIN_MATCHES_H */
