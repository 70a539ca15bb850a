/*-------------------------------------------------------------------------
 *
 * hash3d.c
 *	  The hash3d access method: its handler, options and entries.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "catalog/pg_type.h"
#include "utils/guc.h"

#include "base/settings.h"
#include "methods/hash3d/directory.h"

#define HASH3D_MAGIC 0x48334448
#define HASH3D_FORMAT_VERSION 1

#define DEFAULT_INITIAL_DEPTH 2
#define MAX_CHANNEL_DEPTH 8
#define MAX_INITIAL_DEPTH 16 /* the limit on the sum of the three */

/* The value of an option that was not given. */
#define UNSET (-1)

typedef struct Hash3dOptions
{
	int32 vl_len_;
	int depth[COLOR_CHANNELS];
	int merge_threshold;
	int bucket_capacity;
} Hash3dOptions;

static const relopt_parse_elt option_table[] = {
	{"red_depth", RELOPT_TYPE_INT, offsetof(Hash3dOptions, depth[0])},
	{"green_depth", RELOPT_TYPE_INT, offsetof(Hash3dOptions, depth[1])},
	{"blue_depth", RELOPT_TYPE_INT, offsetof(Hash3dOptions, depth[2])},
	{"merge_threshold", RELOPT_TYPE_INT, offsetof(Hash3dOptions, merge_threshold)},
	{"bucket_capacity", RELOPT_TYPE_INT, offsetof(Hash3dOptions, bucket_capacity)},
};

static relopt_kind option_kind;
static int default_merge_threshold = 90;

StaticAssertDecl(sizeof(BucketLabel) <= BUCKET_LABEL_SIZE, "the label must fit the head");

void
hash3d_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.default_merge_threshold",
		"Sets how full, in percent, VACUUM may leave a hash3d bucket by merging two.",
		"This applies to indexes that have no merge_threshold of their own.",
		&default_merge_threshold, default_merge_threshold, 0, 100, PGC_USERSET, 0, NULL, NULL,
		NULL);

	option_kind = add_reloption_kind();
	for (int c = 0; c < COLOR_CHANNELS; c++)
		add_int_reloption(option_kind, option_table[c].optname,
						  "Leading bits of this channel in the initial hash address",
						  DEFAULT_INITIAL_DEPTH, 0, MAX_CHANNEL_DEPTH, AccessExclusiveLock);
	add_int_reloption(option_kind, "merge_threshold",
					  "How full, in percent, VACUUM may leave a bucket by merging two", UNSET, 0,
					  100, ShareUpdateExclusiveLock);
	add_int_reloption(option_kind, "bucket_capacity",
					  "Entries in a bucket, if fewer than fit a page", UNSET, 1, INT_MAX,
					  AccessExclusiveLock);
}

static bytea *
parse_options(Datum reloptions, bool validate)
{
	Hash3dOptions *options =
		build_reloptions(reloptions, validate, option_kind, sizeof(Hash3dOptions), option_table,
						 lengthof(option_table));

	if (validate && options != NULL &&
		options->depth[0] + options->depth[1] + options->depth[2] > MAX_INITIAL_DEPTH)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("red_depth, green_depth and blue_depth must add up to at most %d",
							   MAX_INITIAL_DEPTH),
						errhint("Buckets split by themselves where colours are dense.")));
	return (bytea *) options;
}

int
hash3d_merge_threshold(Relation relation)
{
	const Hash3dOptions *options = (const Hash3dOptions *) relation->rd_options;

	return options != NULL && options->merge_threshold != UNSET ? options->merge_threshold
																: default_merge_threshold;
}

static void
store_entry(const EntryFormat *format, char *area, int slot, const void *payload)
{
	const char *entry = payload;

	for (int c = 0; c < COLOR_CHANNELS; c++)
		memcpy(unconstify(float4 *, area_channel(format, area, c)) + slot,
			   entry + c * sizeof(float4), sizeof(float4));
	if (format->payload_size > sizeof(Rgbavg))
		memcpy(unconstify(uint8 *, area_sketch(format, area, slot)), entry + sizeof(Rgbavg),
			   format->payload_size - sizeof(Rgbavg));
}

static void
fetch_entry(const EntryFormat *format, const char *area, int slot, void *payload)
{
	Hash3dEntry *entry = payload;

	entry->point = area_point(format, area, slot);
	memcpy(entry->sketch, area_sketch(format, area, slot), format->payload_size - sizeof(Rgbavg));
}

static const void *
call_support(Relation relation, uint16 number)
{
	if (!RegProcedureIsValid(index_getprocid(relation, 1, number)))
		return NULL;
	return DatumGetPointer(FunctionCall1(index_getprocinfo(relation, 1, number), (Datum) 0));
}

/* Describe an index as far as its operator class decides, with buckets of a whole page. */
static Hash3dIndex
read_class(Relation relation)
{
	Hash3dIndex index = {.format = {.store = store_entry, .fetch = fetch_entry},
						 .relation = relation,
						 .mapping = call_support(relation, HASH3D_MAPPING_PROC),
						 .sketch = call_support(relation, HASH3D_SKETCH_PROC)};
	int sketch_size = index.sketch != NULL ? index.sketch->size : 0;

	if (index.mapping == NULL &&
		(TupleDescAttr(RelationGetDescr(relation), 0)->attlen != sizeof(Rgbavg) ||
		 index.sketch != NULL))
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("operator class of index \"%s\" lacks support function %d",
							   RelationGetRelationName(relation), HASH3D_MAPPING_PROC)));

	index.format.payload_size = (int) sizeof(Rgbavg) + sketch_size;
	index.format.capacity = page_capacity(index.format.payload_size, BUCKET_LABEL_SIZE);
	if (sketch_size > HASH3D_MAX_SKETCH_SIZE || index.format.capacity == 0)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("a sketch of %d bytes is too large for hash3d", sketch_size)));
	index.shape.sketch_size = sketch_size;
	return index;
}

/* Describe the index that a build is to make. */
Hash3dIndex
hash3d_from_options(Relation relation)
{
	Hash3dIndex index = read_class(relation);
	const Hash3dOptions *options = (const Hash3dOptions *) relation->rd_options;

	for (int c = 0; c < COLOR_CHANNELS; c++)
		index.shape.initial_depth[c] = options != NULL ? options->depth[c] : DEFAULT_INITIAL_DEPTH;
	if (options != NULL && options->bucket_capacity != UNSET)
		index.format.capacity = Min(index.format.capacity, options->bucket_capacity);
	index.shape.capacity = index.format.capacity;
	return index;
}

/* Describe an existing index, from the shape in its metapage. */
Hash3dIndex
hash3d_from_shape(Relation relation, const Hash3dShape *shape)
{
	Hash3dIndex index = read_class(relation);

	if (shape->sketch_size != index.shape.sketch_size || shape->capacity < 1 ||
		shape->capacity > index.format.capacity || hash3d_initial_depth(shape) > MAX_INITIAL_DEPTH)
		report_corruption(relation, MMIDX_META_BLOCK,
						  "the metapage does not suit the operator class");
	index.shape = *shape;
	index.format.capacity = shape->capacity;
	return index;
}

Rgbavg
hash3d_point(const Hash3dIndex *index, Datum value)
{
	Rgbavg point;

	if (index->mapping == NULL)
		return *DatumGetRgbavg(value);
	index->mapping->point(value, &point);
	if (!color_is_valid(&point))
		elog(ERROR, "operator class of index \"%s\" gave a point outside the RGB cube",
			 RelationGetRelationName(index->relation));
	return point;
}

void
hash3d_form_entry(const Hash3dIndex *index, Datum value, Hash3dEntry *entry)
{
	entry->point = hash3d_point(index, value);
	if (index->sketch != NULL)
		index->sketch->make(value, entry->sketch);
}

static const EntryFormat *
get_bucket_format(Relation relation)
{
	EntryFormat *format = palloc(sizeof(EntryFormat));

	*format = hash3d_open(relation).format;
	return format;
}

DEFINE_COST_ESTIMATE(estimate_cost, hash3d_estimate);

static const StrategySpec strategies[] = {
	{COLOR_STRATEGY_EQUAL, STRATEGY_TEST},
	{COLOR_STRATEGY_WITHIN, STRATEGY_BALL},
	{COLOR_STRATEGY_DISTANCE, STRATEGY_ORDER},
};

static const SupportSpec supports[] = {
	[HASH3D_MAPPING_PROC - 1] = {1, INTERNALOID},
	[HASH3D_SKETCH_PROC - 1] = {1, INTERNALOID},
};

static const IndexMethod hash3d_method = {
	.name = "hash3d",
	.magic = HASH3D_MAGIC,
	.format_version = HASH3D_FORMAT_VERSION,
	.strategies = strategies,
	.strategy_count = lengthof(strategies),
	.supports = supports,
	.support_count = lengthof(supports),
	.options = parse_options,
	.estimate_cost = estimate_cost,
	.build = hash3d_build,
	.build_empty = hash3d_build_empty,
	.insert = hash3d_insert,
	.start_scan = hash3d_start_scan,
	.next_batch = hash3d_next_batch,
	.next_nearest = hash3d_next_nearest,
	.bucket_format = get_bucket_format,
	.reorganize = hash3d_reorganize,
	.check = hash3d_check,
	.describe = hash3d_describe,
	.list_buckets = hash3d_list_buckets,
};

PG_FUNCTION_INFO_V1(hash3d_handler);
Datum
hash3d_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(method_make_routine(&hash3d_method));
}
