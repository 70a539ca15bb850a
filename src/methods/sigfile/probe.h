/*-------------------------------------------------------------------------
 *
 * probe.h
 *	  A scan's conditions on a signature file, and what they will cost.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PROBE_H
#define MMIDX_PROBE_H

#include "methods/shared/scan.h"
#include "methods/sigfile/sigfile.h"
#include "planning/cost.h"
#include "types/bitsignature/mismatch.h"

typedef struct SignatureProbe
{
	Criterion criterion;
	const uint64 *words; /* the query, as a payload */
	uint32 key;			 /* in the first section, unless a scan has moved on to another */
	bool is_stand_in;	 /* for a query of another width; see probes_from_scan() */
} SignatureProbe;

/* The least by which a signature in the region differs from the query. */
static inline Mismatch
probe_region_bound(const SignatureProbe *probe, KeyRegion region)
{
	return (Mismatch){pg_popcount32(probe->key & ~region.address & low_bits(region.depth)),
					  pg_popcount32(region.address & ~probe->key)};
}

extern double admitted_share(const Criterion *criterion, int depth, int ones, WeightRange weights);
extern double stage_buckets(int substrings, uint32 buckets, int stage);
extern double staged_buckets(const Criterion *criterion, int substrings, uint32 buckets,
							 int first_stage);
extern double probe_section_share(const SignatureProbe *probe, const SigfileMeta *meta,
								  uint32 section, int depth);

extern SignatureProbe *probes_from_scan(const Sigfile *file, MethodScan *scan);
extern double probes_estimate_share(PlannerInfo *root, IndexPath *path, const Sigfile *file,
									int depth);
extern IndexWork sigfile_read_work(const Sigfile *file, double share);

#endif /* MMIDX_PROBE_H */
