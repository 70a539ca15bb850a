/*-------------------------------------------------------------------------
 *
 * hbi.c
 *	  The hbi access method: its handler, options and settings.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "catalog/pg_type.h"
#include "utils/guc.h"

#include "base/settings.h"
#include "methods/hbi/hbi.h"

#define HBI_MAGIC 0x6D6D4842
#define HBI_FORMAT_VERSION 1

#define DEFAULT_BITMAPS 10
#define DEFAULT_VA_BITS 6

int hbi_scan_bitmaps = 0;

static relopt_kind option_kind;

static relopt_enum_elt_def filter_names[] = {
	{"tiered", FILTER_TIERED}, {"bitmap", FILTER_BITMAP}, {"va", FILTER_VA}, {NULL}};

void
hbi_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.hbi_scan_bitmaps", "Sets how many of its bitmaps an hbi scan consults.",
		"Zero consults all. Only indexes with filter = bitmap have any.", &hbi_scan_bitmaps, 0, 0,
		FILTER_MAX_BITMAPS, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);

	option_kind = add_reloption_kind();
	add_enum_reloption(option_kind, "filter", "The codes that rule rows out", filter_names,
					   FILTER_TIERED, "Valid values are \"tiered\", \"bitmap\" and \"va\".",
					   AccessExclusiveLock);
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

/* The metapage of a new index, before it has a model. */
HbiMeta
hbi_meta_from_options(Relation index)
{
	const HbiOptions *options = (const HbiOptions *) index->rd_options;

	if (options == NULL)
		return (HbiMeta){FILTER_TIERED, DEFAULT_BITMAPS, DEFAULT_VA_BITS};
	return (HbiMeta){options->filter, options->bitmaps, options->va_bits};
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
	.format_version = HBI_FORMAT_VERSION,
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
	.check = hbi_check,
	.describe = hbi_describe,
	.list_buckets = hbi_list_pages,
};

PG_FUNCTION_INFO_V1(hbi_handler);
Datum
hbi_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(method_make_routine(&hbi_method));
}
