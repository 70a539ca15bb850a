/*-------------------------------------------------------------------------
 *
 * flat_scan.h
 *	  Radius and nearest-first scans of the coded list of a flat index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_FLAT_SCAN_H
#define MMIDX_FLAT_SCAN_H

#include "methods/hbi/hbi_probe.h"

typedef struct FlatScan FlatScan;

extern bool flat_describe_rows(Relation index, BlockNumber first, HbiPageFormat *format,
							   ProbeTarget *target);
extern FlatScan *flat_scan_begin(MethodScan *scan, ListRoot root, ProbeTarget *target);
extern void flat_scan_prepare(FlatScan *state, HbiProbes *probes);
extern bool flat_scan_next_batch(FlatScan *state);
extern bool flat_scan_next_nearest(FlatScan *state, ItemPointer tid, float8 *distance);

#endif /* MMIDX_FLAT_SCAN_H */
