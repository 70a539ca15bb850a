/*-------------------------------------------------------------------------
 *
 * hbi.h
 *	  The hbi access method.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBI_H
#define MMIDX_HBI_H

#include "common/pg_prng.h"
#include "utils/relcache.h"

#include "base/sketch.h"
#include "methods/hbi/filter.h"
#include "methods/hbi/metric.h"
#include "methods/shared/build.h"
#include "methods/shared/inspect.h"
#include "methods/shared/scan.h"
#include "planning/cost.h"
#include "types/hbivec/hbivec.h"

/* A flat index is of the first format, and an index of cells of the second. */
#define HBI_FLAT_FORMAT 1
#define HBI_CELLS_FORMAT 2

/* A class has the two strategies of one metric. */
#define HBI_ORDER_STRATEGY(metric) (2 * (metric) + 1)
#define HBI_BALL_STRATEGY(metric) (2 * (metric) + 2)

/* Support functions, all optional; see README.md. */
#define HBI_VECTOR_PROC 1
#define HBI_SLACK_PROC 2
#define HBI_SKETCH_PROC 3
#define HBI_FLOAT4_PROC 4

/* The slot lists after NULLS_LIST: one for each VectorClass. */
#define HBI_CODED_LIST 1
#define HBI_UNDEFINED_LIST 2
#define HBI_EXTREME_LIST 3

/* A generic WAL record holds four pages.  The slot page takes one, so a fine entry may span three. */
#define HBI_FINE_SPAN (MAX_GENERIC_XLOG_PAGES - 1)

/* The offset at which a page's trailer starts. */
#define HBI_BODY_END ((int) (BLCKSZ - sizeof(PageTrailer)))

typedef struct HbiOptions
{
	int32 vl_len_;
	int filter;
	int bitmaps;
	int va_bits;
} HbiOptions;

/* The method's part of the metapage of a flat index. */
typedef struct HbiMeta
{
	int32 filter;
	int32 bitmaps;
	int32 va_bits;

	/* Zero until the index has a model, and constant from then on */
	BlockNumber model_block;
	uint32 model_size;
	uint32 model_crc;
	float8 trained_rows; /* the rows of the table when the model was trained */
} HbiMeta;

/* Where things lie in a page of the coded list, and in an entry. */
typedef struct HbiPageFormat
{
	CodeShape shape;
	int capacity;
	int codes_offset;
	int lengths_offset; /* 0 if the metric needs no lengths */
	int links_offset;	/* where the block numbers of the page's fine pages start */
	int fine_pages;
	int fine_size; /* a fine code and then a sketch, padded; may be 0 */
} HbiPageFormat;

/* All that it takes to code and search the rows of a flat index, in one chunk of memory. */
typedef struct HbiCodec
{
	FilterKind kind; /* first, as in CellCodec */
	HbiMetric metric;
	const SketchMethods *sketch; /* or NULL */
	const Filter *filter;
	const FilterModel *model;
	HbiPageFormat format;
} HbiCodec;

/* A row on its way to a page. */
typedef struct HbiEntry
{
	int32 list;
	float4 squared_length;
	char codes[FLEXIBLE_ARRAY_MEMBER]; /* a cell's record, or a fine part and a coarse code */
} HbiEntry;

/* A sample beyond either figure would make training slower, and its choices no better. */
typedef struct SampleLimit
{
	int rows;
	int megabytes;
} SampleLimit;

/* The part of a fine entry that lies in one page. */
typedef struct FinePiece
{
	int page; /* among the slot page's fine pages */
	int page_offset;
	int entry_offset;
	int size;
} FinePiece;

static inline BlockNumber *
hbi_fine_links(const HbiPageFormat *format, Page page)
{
	return (BlockNumber *) (page + format->links_offset);
}

static inline float4 *
hbi_squared_lengths(const HbiPageFormat *format, Page page)
{
	return (float4 *) (page + format->lengths_offset);
}

/* hbi.c */
extern int hbi_scan_bitmaps;
extern HbiMeta hbi_meta_from_options(Relation index);
extern bool hbi_is_method_of(Relation index);
extern bool hbi_has_cells(Relation index);

/* hbi_class.c */
extern HbiMetric hbi_metric(Relation index);
extern const SketchMethods *hbi_sketch(Relation index);
extern bool hbi_class_suits_cells(Relation index);
extern const Hbivec *hbi_vector(Relation index, Datum value);

/* hbi_codec.c */
extern void hbi_check_dims(Relation index, int expected, const Hbivec *vector);
COMPAT_NORETURN extern void hbi_report_too_long(Relation index, int dims);
extern uint32 hbi_checksum(const void *model, Size size);
extern void hbi_publish_first_model(Relation index, const void *meta, Size size);
extern HbiEntry *hbi_new_entry(const MetricPoint *point, Size code_size, Size *size);
extern int hbi_fine_pieces(int fine_size, int slot, FinePiece *pieces);

/* flat_codec.c */
extern FilterModel *flat_train(Relation index, const HbiMeta *meta, FilterSample *sample);
extern FilterModel *flat_train_on_row(Relation index, const HbiMeta *meta, const Hbivec *vector);
extern void flat_write_model(Relation index, IndexBuild *build, const FilterModel *model,
							 HbiMeta *meta);
extern FilterModel *flat_read_model(Relation index);
extern HbiCodec *flat_make_codec(Relation index, const FilterModel *model, MemoryContext context);
extern const HbiCodec *hbi_codec(Relation index);
extern HbiEntry *flat_encode(Relation index, const HbiCodec *codec, Datum value,
							 const Hbivec *vector, Size *size);

/* flat_page.c */
extern int hbi_max_code_bytes(int fine_size);
extern HbiPageFormat hbi_page_format(CodeShape shape, int sketch_size, bool has_lengths);
extern Buffer hbi_read_slots(Relation index, const HbiPageFormat *format, BlockNumber block);
extern void hbi_store_coarse(const HbiPageFormat *format, Page page, int slot,
							 const HbiEntry *entry);
extern int hbi_read_fine(Relation index, const HbiPageFormat *format, Page page, int slot,
						 char *entry);

/* hbi_sample.c */
extern int hbi_sample_room(SampleLimit limit, int dims, int memory_kb);
extern float *hbi_sample_add(FilterSample *sample, pg_prng_state *random);
extern FilterSample hbi_sample_table(IndexBuild *build, SampleLimit limit);
extern FilterSample hbi_sample_of_row(Relation index, const Hbivec *vector);

/* flat_build.c */
extern void flat_build(IndexBuild *build);
extern void flat_build_empty(IndexBuild *build);

/* flat_insert.c */
extern void flat_insert(Relation index, Datum value, ItemPointer tid);

/* hbi_scan.c */
extern void hbi_start_scan(MethodScan *scan);
extern bool hbi_next_batch(MethodScan *scan);
extern bool hbi_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance);

/* hbi_cost.c */
extern void hbi_estimate(PlannerInfo *root, IndexPath *path, Relation index,
						 IndexEstimate *estimate);

/* flat_inspect.c */
extern void flat_check(Relation index);
extern void flat_describe(Relation index, IndexStats *stats);
extern void flat_list_pages(Relation index, BucketReporter report, void *arg);

#endif /* MMIDX_HBI_H */
