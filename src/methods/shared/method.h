/*-------------------------------------------------------------------------
 *
 * method.h
 *	  What an access method supplies, and what it gets in return.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_METHOD_H
#define MMIDX_METHOD_H

#include "access/amapi.h"
#include "nodes/execnodes.h"

#include "methods/shared/page.h"

struct EntryFormat;
struct IndexBuild;
struct IndexStats;
struct MethodScan;

/* An operator that a method's classes may have. */
typedef struct StrategySpec
{
	StrategyNumber number;
	enum
	{
		STRATEGY_TEST, /* column OP value */
		STRATEGY_BALL, /* column OP ball; see base/ball.h */
		STRATEGY_ORDER /* ORDER BY column OP value */
	} form;
} StrategySpec;

/*
 * An optional support function.  Its argument, if it has one, is "internal" when
 * its result is, and of the column's type otherwise.
 */
typedef struct SupportSpec
{
	int arguments;
	Oid result; /* InvalidOid for a type of this extension, which the method checks */
} SupportSpec;

typedef void (*BucketReporter)(void *arg, int64 address, const char *key, int64 entries);

typedef struct IndexMethod
{
	const char *name;
	uint32 magic;
	uint32 format_version;
	uint32 newest_format_version; /* if a build may choose a later one; see IndexBuild */

	const StrategySpec *strategies;
	int strategy_count;
	const SupportSpec *supports; /* numbered from 1 */
	int support_count;

	amoptions_function options;
	amcostestimate_function estimate_cost;

	/*
	 * Each method needs a function of its own here, which also identifies it.
	 * It calls build_begin(), build_scan() and build_finish().
	 */
	ambuild_function build;

	/* Write an index without rows.  This does all that "build" does except read the table. */
	void (*build_empty)(struct IndexBuild *build);

	/*
	 * For build_scan_encoded(), in each process: make an encoder, as one chunk
	 * of memory, and turn a detoasted value into bytes with it.
	 */
	void *(*begin_encoding)(Relation index, const void *setup);
	void *(*encode)(Relation index, void *encoder, Datum value, Size *size);

	/*
	 * Add a row whose value is not NULL.  The value is detoasted, no lock is
	 * held, and the memory context is short-lived.
	 */
	void (*insert)(Relation index, Datum value, ItemPointer tid);

	/* Scans; see scan.h.  All three run in a context that lasts until the rescan. */
	void (*start_scan)(struct MethodScan *scan);
	bool (*next_batch)(struct MethodScan *scan);
	bool (*next_nearest)(struct MethodScan *scan, ItemPointer tid, float8 *distance);

	/* The format of the buckets' entries, or NULL if there are no buckets. */
	const struct EntryFormat *(*bucket_format)(Relation index);

	/*
	 * Optional, for a method that may give each row several entries in buckets: their
	 * number, and which of them a bucket holds, counting from 0.  A NULL has just one.
	 */
	int (*copies)(Relation index);
	int (*copy_in_bucket)(Page head);

	/*
	 * Optional: visit the pages of kind PAGE_CELL that belong to the index.  Others
	 * may hold copies of their entries until "reorganize" frees them.
	 */
	void (*walk_cells)(Relation index, PageVisitor visit, void *arg);

	/*
	 * Optional: merge buckets, shrink the directory and finish interrupted
	 * changes, after VACUUM has removed entries.  The structure lock is held.
	 */
	void (*reorganize)(IndexVacuumInfo *info);

	/*
	 * For the DBA; all run under the structure lock, beside inserts.  "check"
	 * calls report_corruption() for a fault in what the method adds to the
	 * shared formats.  "describe" completes the counts of inspect.h.
	 */
	void (*check)(Relation index);
	void (*describe)(Relation index, struct IndexStats *stats);
	void (*list_buckets)(Relation index, BucketReporter report, void *arg);
} IndexMethod;

extern IndexAmRoutine *method_make_routine(const IndexMethod *method);
extern const IndexMethod *method_of_routine(const IndexAmRoutine *routine);
extern const IndexMethod *method_of_index(Relation index);
extern int method_copies(Relation index);
extern Datum method_detoast(Relation index, Datum value);

/* validate.c */
extern bool method_validate(Oid opclass);

/* vacuum.c */
extern IndexBulkDeleteResult *method_bulk_delete(IndexVacuumInfo *info,
												 IndexBulkDeleteResult *stats,
												 IndexBulkDeleteCallback is_dead, void *arg);
extern IndexBulkDeleteResult *method_vacuum_cleanup(IndexVacuumInfo *info,
													IndexBulkDeleteResult *stats);

#endif /* MMIDX_METHOD_H */
