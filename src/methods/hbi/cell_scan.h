/*-------------------------------------------------------------------------
 *
 * cell_scan.h
 *	  Radius and nearest-first scans of the cells of an index.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_SCAN_H
#define MMIDX_CELL_SCAN_H

#include "methods/hbi/hbi_probe.h"

/* Without a hint, the first round of an ordered scan is for this many rows. */
#define CELL_SCAN_DEFAULT_WANTED 10

typedef struct CellScan CellScan;

extern CellScan *cell_scan_begin(MethodScan *scan, const HbiProbes *probes);
extern bool cell_scan_next_batch(CellScan *state);
extern bool cell_scan_next_nearest(CellScan *state, ItemPointer tid, float8 *distance);

#endif /* MMIDX_CELL_SCAN_H */
