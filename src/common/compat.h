/*-------------------------------------------------------------------------
 *
 * compat.h
 *	  The differences between PostgreSQL 15 to 18.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_H
#define MMIDX_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "mmidx needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#endif

#if PG_VERSION_NUM >= 160000
#define compat_tuplesort_getdatum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, false, value, isnull, NULL)
#define COMPAT_SORTED_DATUM_IS_COPY false
#else
#define compat_tuplesort_getdatum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, value, isnull, NULL)
#define COMPAT_SORTED_DATUM_IS_COPY true
#endif

#if PG_VERSION_NUM >= 180000
#define compat_vacuum_delay_point() vacuum_delay_point(false)
#define compat_disable_path(path) ((path)->disabled_nodes += 2)
#define compat_count_search(scan) \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#else
#define compat_vacuum_delay_point() vacuum_delay_point()
#define compat_disable_path(path) ((void) (path))
#define compat_count_search(scan) ((void) (scan))
#endif

#endif /* MMIDX_COMPAT_H */
