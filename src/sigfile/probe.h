/*-------------------------------------------------------------------------
 *
 * probe.h
 *	  A scan's conditions on a signature file, and what they will cost.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PROBE_H
#define MMIDX_PROBE_H

#include "bitsignature/mismatch.h"
#include "planner/cost.h"
#include "sigfile/sigfile.h"
#include "storage/scan.h"

typedef struct Probe
{
	Criterion criterion;
	const uint64 *words; /* the query, as a payload */
	uint32 key;
} Probe;

/* The least by which a signature in the region differs from the query. */
static inline Mismatch
probe_region_bound(const Probe *probe, Region region)
{
	return (Mismatch){pg_popcount32(probe->key & ~region.address & low_bits(region.depth)),
					  pg_popcount32(region.address & ~probe->key)};
}

extern Probe *probes_from_scan(const Sigfile *file, const MethodScan *scan);
extern double probes_estimate_share(PlannerInfo *root, IndexPath *path, const Sigfile *file,
									int depth);
extern IndexWork sigfile_read_work(const Sigfile *file, double share);

#endif /* MMIDX_PROBE_H */
