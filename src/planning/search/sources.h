/*-------------------------------------------------------------------------
 *
 * sources.h
 *	  The three places from which a search scan takes rows.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SOURCES_H
#define MMIDX_SOURCES_H

#include "nodes/execnodes.h"

#include "base/compat_bitmap.h"
#include "base/scan_guide.h"

typedef struct IndexSource
{
	ScanState *owner;
	Relation index;
	bool own_method;
	ScanGuide guide;

	ScanKey conditions;
	int condition_count;
	ScanKey orders;
	int order_count;
	IndexRuntimeKeyInfo *runtime_keys;
	int runtime_key_count;
	ExprContext *runtime_context;

	IndexScanDesc value_scan; /* each is begun on first use */
	IndexScanDesc null_scan;
	IndexScanDesc scan; /* the one that is being read */
} IndexSource;

extern void index_source_init(IndexSource *source, ScanState *owner, Oid index, List *conditions,
							  List *orders);
extern void index_source_compute_keys(IndexSource *source);
extern void index_source_start(IndexSource *source);
extern void index_source_start_nulls(IndexSource *source);
extern bool index_source_advance(IndexSource *source);
extern void index_source_end(IndexSource *source);

typedef struct BitmapSource
{
	ScanState *owner;
	PlanState *plan;   /* NULL if the search has no bitmap */
	IndexSource btree; /* reads the plan's index directly; opened on first use */
	TIDBitmap *bitmap;
	IndexFetchTableData *fetch;
	BitmapIterator *iterator;
	BitmapPage page;
	int position;
} BitmapSource;

extern void bitmap_source_build(BitmapSource *source);
extern double bitmap_source_survey(BitmapSource *source, double rows_per_page, TidFilter *filter);
extern double bitmap_source_list_btree(BitmapSource *source, TidFilter *filter);
extern void bitmap_source_start(BitmapSource *source);
extern bool bitmap_source_next(BitmapSource *source);
extern void bitmap_source_rescan(BitmapSource *source);
extern void bitmap_source_end(BitmapSource *source);

extern void table_source_start(ScanState *owner);
extern void table_source_end(ScanState *owner);

#endif /* MMIDX_SOURCES_H */
