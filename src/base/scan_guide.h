/*-------------------------------------------------------------------------
 *
 * scan_guide.h
 *	  What a plan node can tell an index scan beyond its keys.
 *
 * The scans of all four access methods keep a pointer to a ScanGuide as the first
 * field of IndexScanDesc.opaque.  It is NULL under PostgreSQL's own nodes.  An
 * ordered scan that has a guide returns lower bounds in xs_orderbyvals, and
 * leaves it to the node to measure the rows.  It may give a bound with an invalid
 * TID, which says only that no later row is nearer.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SCAN_GUIDE_H
#define MMIDX_SCAN_GUIDE_H

#include "access/genam.h"
#include "access/relscan.h"

#include "base/tid_filter.h"

/* The scan reads a guide when it returns its first row after a rescan. */
typedef struct ScanGuide
{
	int64 wanted;			   /* how many rows will probably be taken, or 0 if unknown */
	const TidFilter *admitted; /* other rows may be left out; NULL admits all */
	bool undefined_only;	   /* return just the rows whose distance to anything is NaN */
} ScanGuide;

/* The scan must be of one of our access methods. */
static inline void
scan_guide_attach(IndexScanDesc desc, ScanGuide *guide)
{
	*(ScanGuide **) desc->opaque = guide;
}

#endif /* MMIDX_SCAN_GUIDE_H */
