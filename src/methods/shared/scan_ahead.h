/*-------------------------------------------------------------------------
 *
 * scan_ahead.h
 *	  Serves a scan from the candidates that a pass has found for a whole batch of a join.
 *
 * These stand in for a method's start_scan(), next_batch() and next_nearest().
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SCAN_AHEAD_H
#define MMIDX_SCAN_AHEAD_H

#include "methods/shared/scan.h"

typedef struct ScanAhead ScanAhead;

extern bool scan_ahead_start(MethodScan *scan);
extern bool scan_ahead_next_batch(MethodScan *scan);
extern bool scan_ahead_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance);
extern void scan_ahead_end(ScanAhead *state);

#endif /* MMIDX_SCAN_AHEAD_H */
