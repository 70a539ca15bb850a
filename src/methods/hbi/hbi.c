/*-------------------------------------------------------------------------
 *
 * hbi.c
 *	  The hbi access method: its handler, options and settings, and the choice of format.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "catalog/pg_type.h"
#include "utils/guc.h"

#include "base/settings.h"
#include "methods/hbi/cell_parallel.h"
#include "methods/hbi/hbi_match.h"

#define HBI_MAGIC 0x6D6D4842

#define DEFAULT_BITMAPS 10
#define DEFAULT_VA_BITS 6

int hbi_scan_bitmaps = 0;

static relopt_kind option_kind;

static relopt_enum_elt_def filter_names[] = {{"auto", FILTER_CELLS},
											 {"tiered", FILTER_TIERED},
											 {"bitmap", FILTER_BITMAP},
											 {"va", FILTER_VA},
											 {NULL}};

void
hbi_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.hbi_scan_bitmaps", "Sets how many of its bitmaps an hbi scan consults.",
		"Zero consults all. Only indexes with filter = bitmap have any.", &hbi_scan_bitmaps, 0, 0,
		FILTER_MAX_BITMAPS, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);

	matcher_register(&hbi_matcher);

	option_kind = add_reloption_kind();
	add_enum_reloption(
		option_kind, "filter", "The codes that rule rows out", filter_names, FILTER_CELLS,
		"Valid values are \"auto\", \"tiered\", \"bitmap\" and \"va\".", AccessExclusiveLock);
	add_int_reloption(option_kind, "bitmaps", "Bitmaps for each row, with filter = bitmap",
					  DEFAULT_BITMAPS, 1, FILTER_MAX_BITMAPS, AccessExclusiveLock);
	add_int_reloption(option_kind, "va_bits", "Bits for each value, with filter = va",
					  DEFAULT_VA_BITS, 1, FILTER_MAX_VA_BITS, AccessExclusiveLock);
}

static bytea *
hbi_options(Datum options, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{"filter", RELOPT_TYPE_ENUM, offsetof(HbiOptions, filter)},
		{"bitmaps", RELOPT_TYPE_INT, offsetof(HbiOptions, bitmaps)},
		{"va_bits", RELOPT_TYPE_INT, offsetof(HbiOptions, va_bits)},
	};

	return build_reloptions(options, validate, option_kind, sizeof(HbiOptions), fields,
							lengthof(fields));
}

/* Resolve the options.  For a flat index this is also its metapage before it has a model. */
HbiMeta
hbi_meta_from_options(Relation index)
{
	const HbiOptions *options = (const HbiOptions *) index->rd_options;
	HbiMeta meta = {FILTER_CELLS, DEFAULT_BITMAPS, DEFAULT_VA_BITS};

	if (options != NULL)
		meta = (HbiMeta){options->filter, options->bitmaps, options->va_bits};
	if (meta.filter == FILTER_CELLS && !hbi_class_suits_cells(index))
		meta.filter = FILTER_TIERED;
	return meta;
}

/* Which of the two formats an index has.  Its options say only what a rebuild would give. */
bool
hbi_has_cells(Relation index)
{
	Buffer buffer = meta_read(index, BUFFER_LOCK_SHARE);
	uint32 version = meta_header(BufferGetPage(buffer))->format_version;
	int32 filter = ((const HbiMeta *) meta_private(BufferGetPage(buffer)))->filter;

	UnlockReleaseBuffer(buffer);
	if ((version == HBI_CELLS_FORMAT) != (filter == FILTER_CELLS))
		report_corruption(index, MMIDX_META_BLOCK, "the filter does not belong to the format");
	return version == HBI_CELLS_FORMAT;
}

static bool
builds_cells(Relation index)
{
	return hbi_meta_from_options(index).filter == FILTER_CELLS;
}

static IndexBuildResult *
hbi_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuild *build = build_begin(heap, index, info);

	(builds_cells(index) ? cell_build : flat_build)(build);
	return build_finish(build);
}

static void
hbi_build_empty(IndexBuild *build)
{
	(builds_cells(build->index) ? cell_build_empty : flat_build_empty)(build);
}

static void *
hbi_begin_encoding(Relation index, const void *model)
{
	if (builds_cells(index))
		return cell_make_codec(index, model);
	return flat_make_codec(index, model, CurrentMemoryContext);
}

static void *
hbi_encode_row(Relation index, void *codec, Datum value, Size *size)
{
	const Hbivec *vector = hbi_vector(index, value);

	if (*(const FilterKind *) codec == FILTER_CELLS)
		return cell_encode(index, codec, vector, size);
	return flat_encode(index, codec, value, vector, size);
}

static void
hbi_insert(Relation index, Datum value, ItemPointer tid)
{
	(hbi_has_cells(index) ? cell_insert : flat_insert)(index, value, tid);
}

static void
hbi_reorganize(IndexVacuumInfo *info)
{
	if (hbi_has_cells(info->index))
		cell_vacuum(info->index, info->strategy);
}

static void
hbi_walk_cells(Relation index, PageVisitor visit, void *arg)
{
	if (hbi_has_cells(index))
		cell_walk_heads(index, visit, arg);
}

static void
hbi_check(Relation index)
{
	(hbi_has_cells(index) ? cell_check : flat_check)(index);
}

static void
hbi_describe(Relation index, IndexStats *stats)
{
	(hbi_has_cells(index) ? cell_describe : flat_describe)(index, stats);
}

static void
hbi_list_buckets(Relation index, BucketReporter report, void *arg)
{
	(hbi_has_cells(index) ? cell_report_cells : flat_list_pages)(index, report, arg);
}

static Size
hbi_estimate_parallel_scan(COMPAT_PARALLEL_ESTIMATE_PARAMETERS)
{
	return offsetof(ParallelScan, state) + shared_pass_size();
}

static void
hbi_init_parallel_scan(void *memory)
{
	ParallelScan *parallel = memory;

	pg_atomic_init_u32(&parallel->participants, 0);
	shared_pass_init(parallel->state);
}

static void
hbi_parallel_rescan(IndexScanDesc desc)
{
	hbi_init_parallel_scan(compat_parallel_scan_memory(desc));
}

DEFINE_COST_ESTIMATE(hbi_estimate_cost, hbi_estimate);

static const StrategySpec strategies[] = {
	{HBI_ORDER_STRATEGY(METRIC_L2), STRATEGY_ORDER},
	{HBI_BALL_STRATEGY(METRIC_L2), STRATEGY_BALL},
	{HBI_ORDER_STRATEGY(METRIC_L1), STRATEGY_ORDER},
	{HBI_BALL_STRATEGY(METRIC_L1), STRATEGY_BALL},
	{HBI_ORDER_STRATEGY(METRIC_COSINE), STRATEGY_ORDER},
	{HBI_BALL_STRATEGY(METRIC_COSINE), STRATEGY_BALL},
	{HBI_ORDER_STRATEGY(METRIC_INNER_PRODUCT), STRATEGY_ORDER},
	{HBI_BALL_STRATEGY(METRIC_INNER_PRODUCT), STRATEGY_BALL},
};

static const SupportSpec supports[] = {
	[HBI_VECTOR_PROC - 1] = {1, InvalidOid},
	[HBI_SLACK_PROC - 1] = {0, FLOAT8OID},
	[HBI_SKETCH_PROC - 1] = {1, INTERNALOID},
	[HBI_FLOAT4_PROC - 1] = {0, BOOLOID},
};

static const IndexMethod hbi_method = {
	.name = "hbi",
	.magic = HBI_MAGIC,
	.format_version = HBI_FLAT_FORMAT,
	.newest_format_version = HBI_CELLS_FORMAT,
	.strategies = strategies,
	.strategy_count = lengthof(strategies),
	.supports = supports,
	.support_count = lengthof(supports),
	.options = hbi_options,
	.estimate_cost = hbi_estimate_cost,
	.build = hbi_build,
	.build_empty = hbi_build_empty,
	.begin_encoding = hbi_begin_encoding,
	.encode = hbi_encode_row,
	.insert = hbi_insert,
	.start_scan = hbi_start_scan,
	.next_batch = hbi_next_batch,
	.next_nearest = hbi_next_nearest,
	.walk_cells = hbi_walk_cells,
	.reorganize = hbi_reorganize,
	.check = hbi_check,
	.describe = hbi_describe,
	.list_buckets = hbi_list_buckets,
};

bool
hbi_is_method_of(Relation index)
{
	return method_of_index(index) == &hbi_method;
}

PG_FUNCTION_INFO_V1(hbi_handler);
Datum
hbi_handler(PG_FUNCTION_ARGS)
{
	IndexAmRoutine *routine = method_make_routine(&hbi_method);

	routine->amestimateparallelscan = hbi_estimate_parallel_scan;
	routine->aminitparallelscan = hbi_init_parallel_scan;
	routine->amparallelrescan = hbi_parallel_rescan;
	PG_RETURN_POINTER(routine);
}
