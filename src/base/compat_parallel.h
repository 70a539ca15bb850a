/*-------------------------------------------------------------------------
 *
 * compat_parallel.h
 *	  How parallel index scans differ between PostgreSQL 15 to 18.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_PARALLEL_H
#define MMIDX_COMPAT_PARALLEL_H

#if PG_VERSION_NUM >= 180000
#define COMPAT_PARALLEL_ESTIMATE_PARAMETERS Relation index, int key_count, int order_count
#define compat_parallel_scan_memory(desc) \
	((void *) ((char *) (desc)->parallel_scan + (desc)->parallel_scan->ps_offset_am))
#else
#if PG_VERSION_NUM >= 170000
#define COMPAT_PARALLEL_ESTIMATE_PARAMETERS int key_count, int order_count
#else
#define COMPAT_PARALLEL_ESTIMATE_PARAMETERS void
#endif
#define compat_parallel_scan_memory(desc) \
	((void *) ((char *) (desc)->parallel_scan + (desc)->parallel_scan->ps_offset))
#endif

#endif /* MMIDX_COMPAT_PARALLEL_H */
