/*-------------------------------------------------------------------------
 *
 * last_scan.h
 *	  The work of this connection's last index scan.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAST_SCAN_H
#define MMIDX_LAST_SCAN_H

#include "utils/relcache.h"

/* What mmidx_last_scan() shows.  The method counts the first two. */
typedef struct ScanCounters
{
	int64 pages_read;
	int64 entries_examined;
	int64 candidates;
} ScanCounters;

extern void last_scan_record(Relation index, const ScanCounters *counters);

#endif /* MMIDX_LAST_SCAN_H */
