/*-------------------------------------------------------------------------
 *
 * route.h
 *	  The regions of keys that one pass of a scan must read, and their order.
 *
 * A route consists of legs, each within one section of the file.  It follows the
 * buckets that the file had when the pass began, whatever splits or merges later.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_ROUTE_H
#define MMIDX_ROUTE_H

#include "methods/sigfile/probe.h"

typedef struct Route
{
	const SigfileMeta *meta;
	SignatureProbe *probes; /* their radii may shrink on the way */
	int probe_count;
	const SignatureProbe *order; /* the last of them, or NULL if the scan is not ordered */
	uint32 file_buckets;

	/* The current leg has the regions whose address is so many bits from the pivot's key. */
	uint32 section;
	uint32 buckets;
	WeightRange weights;
	int fewest_flips;
	int most_flips;
	KeyRegion pending[SIGFILE_MAX_DEPTH + 2];
	int pending_count;

	/* With weight classes, or a single section: a bit for each that has had no leg yet */
	uint32 unread_classes;

	/* With substrings */
	const SignatureProbe *pivot; /* the probe from whose query the stages are counted */
	uint32 pivot_keys[SIGFILE_MAX_SUBSTRINGS];
	int stage;			  /* the stages before this one were complete when the leg began */
	double spent_buckets; /* an estimate of what they took */
	bool sweeps;		  /* the leg is the last, and reads all that is left of a substring */
	uint32 sweep_section;
	double sweep_buckets;
} Route;

extern void route_begin(Route *route, const SigfileMeta *meta, SignatureProbe *probes, int count,
						bool ordered);
extern bool route_next_leg(Route *route);
extern bool route_next_region(Route *route, KeyRegion *found);
extern bool route_admits(const Route *route, KeyRegion region);
extern bool route_meets_first(const Route *route, const uint64 *words);
extern double route_frontier(const Route *route);

/* Whether the current leg may hold rows that an earlier one had too. */
static inline bool
route_may_repeat(const Route *route)
{
	return route->stage > 0;
}

#endif /* MMIDX_ROUTE_H */
