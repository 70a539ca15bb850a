/*-------------------------------------------------------------------------
 *
 * build.h
 *	  Writing a new index: whole pages, table scans, progress.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BUILD_H
#define MMIDX_BUILD_H

#include "access/genam.h"
#include "access/relscan.h"
#include "nodes/execnodes.h"

#include "methods/shared/page.h"

/* The subphases in pg_stat_progress_create_index; 1 is core's "initializing". */
typedef enum BuildPhase
{
	BUILD_PHASE_SAMPLE = 2,
	BUILD_PHASE_SCAN,
	BUILD_PHASE_SORT,
	BUILD_PHASE_LOAD
} BuildPhase;

typedef struct IndexBuild
{
	Relation index;
	Relation heap; /* NULL while the init fork of an unlogged index is built */
	IndexInfo *info;
	ForkNumber fork;
	uint32 format_version; /* the method's own, unless it sets a later one */
	BlockNumber blocks;	   /* written so far, and so the number of the next one */
	BlockNumber logged_blocks;
	ListRoot lists[META_LISTS];
	struct ListWriter *nulls;
	IndexBuildResult result;
} IndexBuild;

/* Gets a detoasted, non-NULL value, in a context that is reset after each row. */
typedef void (*RowCallback)(void *arg, Datum value, ItemPointer tid);

typedef void (*NullableRowCallback)(void *arg, Datum value, bool is_null, ItemPointer tid);

extern IndexBuild *build_begin(Relation heap, Relation index, IndexInfo *info);
extern double build_sample(IndexBuild *build, int wanted, RowCallback callback, void *arg);
extern void build_scan(IndexBuild *build, RowCallback callback, void *arg);
extern void build_set_phase(IndexBuild *build, BuildPhase phase);
extern BlockNumber build_append(IndexBuild *build, Page page);
extern BlockNumber build_or_log_page(Relation index, IndexBuild *build, Page page);
extern void build_overwrite(IndexBuild *build, BlockNumber block, Page page);
extern void build_write_meta(IndexBuild *build, const void *fields, Size size);
extern IndexBuildResult *build_finish(IndexBuild *build);

/* The steps of build_scan(), which a parallel scan takes in its own way */
extern void build_begin_scan(IndexBuild *build);
extern double build_read_table(IndexBuild *build, TableScanDesc scan, NullableRowCallback callback,
							   void *arg);
extern void build_add_null(IndexBuild *build, ItemPointer tid);
extern void build_count_row(IndexBuild *build);
extern void build_end_scan(IndexBuild *build);

extern void build_init_fork(Relation index);
extern char *build_phase_name(int64 phase);

#endif /* MMIDX_BUILD_H */
