/*-------------------------------------------------------------------------
 *
 * hbi_codec.c
 *	  From an operator class and a trained model to the codes of a row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "miscadmin.h"
#include "port/pg_crc32c.h"
#include "utils/lsyscache.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/blob.h"
#include "methods/shared/slot_list.h"

/* Every backend that uses an index keeps its model, and every query is multiplied by it. */
#define MAX_MODEL_BYTES ((Size) 2 * 1024 * 1024)

void *
filter_allocate(size_t size)
{
	return palloc0(size);
}

void
filter_free(void *pointer)
{
	pfree(pointer);
}

void
filter_poll(void)
{
	CHECK_FOR_INTERRUPTS();
}

/* Look up a support function; NULL if the operator class has none. */
static FmgrInfo *
support(Relation index, uint16 number)
{
	return OidIsValid(index_getprocid(index, 1, number)) ? index_getprocinfo(index, 1, number)
														 : NULL;
}

static Datum
call_without_arguments(FmgrInfo *function, Datum otherwise)
{
	return function != NULL ? FunctionCall0Coll(function, InvalidOid) : otherwise;
}

static const SketchMethods *
sketch_of(Relation index)
{
	FmgrInfo *function = support(index, HBI_SKETCH_PROC);

	return function == NULL ? NULL
							: (const SketchMethods *) DatumGetPointer(
								  FunctionCall1(function, PointerGetDatum(NULL)));
}

static int
sketch_size(const SketchMethods *sketch)
{
	return sketch != NULL ? sketch->size : 0;
}

HbiMetric
hbi_metric(Relation index)
{
	Oid type = index->rd_opcintype[0];
	HbiMetric metric = {0};
	int found = 0;

	for (int kind = METRIC_L2; kind <= METRIC_INNER_PRODUCT; kind++)
	{
		Oid family = index->rd_opfamily[0];

		if (OidIsValid(get_opfamily_member(family, type, type, HBI_ORDER_STRATEGY(kind))))
		{
			metric.kind = kind;
			found++;
		}
	}
	if (found != 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("the operator class of index \"%s\" must order by one distance",
							   RelationGetRelationName(index))));

	metric.slack =
		DatumGetFloat8(call_without_arguments(support(index, HBI_SLACK_PROC), Float8GetDatum(0)));
	metric.float4_sums =
		DatumGetBool(call_without_arguments(support(index, HBI_FLOAT4_PROC), BoolGetDatum(false)));
	return metric;
}

/*
 * Cells rotate their vectors, which preserves only L2.  Their scans also take a vector's
 * distance for the operator's, which a class with a slack or a sketch does not promise.
 */
bool
hbi_class_suits_cells(Relation index)
{
	return metric_norm(hbi_metric(index).kind) == 2 && support(index, HBI_SLACK_PROC) == NULL &&
		   support(index, HBI_SKETCH_PROC) == NULL;
}

/* The vector of a detoasted value.  This may invalidate hbi_codec()'s result. */
const Hbivec *
hbi_vector(Relation index, Datum value)
{
	FmgrInfo *function = support(index, HBI_VECTOR_PROC);

	return DatumGetHbivec(function != NULL ? FunctionCall1(function, value) : value);
}

void
hbi_check_dims(Relation index, int expected, const Hbivec *vector)
{
	if (vector->dims != expected)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("index \"%s\" holds vectors of %d dimensions, not %d",
							   RelationGetRelationName(index), expected, vector->dims),
						errhint("Give each number of dimensions a partial index of its own, or "
								"REINDEX if the earlier vectors are gone.")));
}

void
hbi_report_too_long(Relation index, int dims)
{
	ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
					errmsg("vectors of %d dimensions do not fit the pages of index \"%s\"", dims,
						   RelationGetRelationName(index))));
}

/* Train a model on a sample whose rows have been through metric_map_row(). */
FilterModel *
hbi_train(Relation index, const HbiMeta *meta, FilterSample *sample)
{
	/* A fine code has a byte for each value and a short header. */
	int largest_fine = sample->dims + 64 + sketch_size(sketch_of(index));
	FilterOptions options = {
		.kind = meta->filter,
		.norm = metric_norm(hbi_metric(index).kind),
		.bitmaps = meta->bitmaps,
		.va_bits = meta->va_bits,
		.max_code_bytes = hbi_max_code_bytes(largest_fine),
		.max_model_bytes = Min(MAX_MODEL_BYTES, (Size) maintenance_work_mem * 1024 / 8),
	};

	return filter_of_kind(options.kind)->train(&options, sample);
}

/* Train on a single row, for an index whose build found nothing to sample. */
FilterModel *
hbi_train_on_row(Relation index, const HbiMeta *meta, const Hbivec *vector)
{
	FilterSample sample = hbi_sample_of_row(index, vector);

	return hbi_train(index, meta, &sample);
}

uint32
hbi_checksum(const void *model, Size size)
{
	pg_crc32c crc;

	INIT_CRC32C(crc);
	COMP_CRC32C(crc, model, size);
	FIN_CRC32C(crc);
	return crc;
}

/* Store a model and point *meta at it.  "build" is NULL outside a build. */
void
hbi_write_model(Relation index, IndexBuild *build, const FilterModel *model, HbiMeta *meta)
{
	/* The model is written once, which is what lets every backend cache it. */
	Assert(meta->model_size == 0);
	meta->model_size = model->size;
	meta->model_crc = hbi_checksum(model, model->size);
	meta->model_block = blob_write(index, build, model, model->size);
}

/* The model as it is on disk, or NULL if there is none yet. */
FilterModel *
hbi_read_model(Relation index)
{
	HbiMeta meta;
	FilterModel *model;

	meta_copy(index, &meta, sizeof(meta));
	if (meta.model_size == 0 && list_root(index, HBI_CODED_LIST).pages == 0)
		return NULL;

	/* A first row may have arrived in between. */
	meta_copy(index, &meta, sizeof(meta));
	if (meta.model_size < sizeof(FilterModel) || meta.model_size > 2 * MAX_MODEL_BYTES)
		report_corruption(index, MMIDX_META_BLOCK, "the size of the model is impossible");

	model = palloc(meta.model_size);
	blob_read(index, meta.model_block, model, meta.model_size);
	if (hbi_checksum(model, meta.model_size) != meta.model_crc)
		report_corruption(index, meta.model_block, "the model does not match its checksum");
	return model;
}

HbiCodec *
hbi_make_codec(Relation index, const FilterModel *model, MemoryContext context)
{
	HbiCodec fields = {model->kind, hbi_metric(index), sketch_of(index),
					   filter_of_kind(model->kind)};
	HbiCodec *codec;
	char *values;

	fields.format = hbi_page_format(fields.filter->shape(model), sketch_size(fields.sketch),
									metric_needs_lengths(fields.metric.kind));
	if (fields.format.capacity == 0)
		hbi_report_too_long(index, model->dims);

	/* The kernels read the model's values fastest from the start of a cache line. */
	codec = MemoryContextAlloc(context, sizeof(HbiCodec) + 64 + model->size);
	values = (char *) TYPEALIGN(64, (char *) (codec + 1) + sizeof(FilterModel));
	fields.model = memcpy(values - sizeof(FilterModel), model, model->size);
	*codec = fields;
	return codec;
}

/*
 * The index's codec, or NULL if it has no model yet.  The relcache owns it, and
 * may free it whenever a lock is taken or a catalog is read.
 */
const HbiCodec *
hbi_codec(Relation index)
{
	if (index->rd_amcache == NULL)
	{
		FilterModel *model = hbi_read_model(index);

		if (model == NULL)
			return NULL;
		index->rd_amcache = hbi_make_codec(index, model, index->rd_indexcxt);
		pfree(model);
	}
	return index->rd_amcache;
}

/* Make a zeroed entry for a row, with room for codes if the row gets any. */
HbiEntry *
hbi_new_entry(const MetricPoint *point, Size code_size, Size *size)
{
	HbiEntry *entry;

	*size = offsetof(HbiEntry, codes) + (point->class == VECTOR_CODED ? code_size : 0);
	entry = palloc0(*size);
	entry->list = point->class == VECTOR_CODED		 ? HBI_CODED_LIST
				  : point->class == VECTOR_UNDEFINED ? HBI_UNDEFINED_LIST
													 : HBI_EXTREME_LIST;
	entry->squared_length = point->class == VECTOR_CODED ? (float4) point->squared_length : 0;
	return entry;
}

HbiEntry *
hbi_encode(Relation index, const HbiCodec *codec, Datum value, const Hbivec *vector, Size *size)
{
	const HbiPageFormat *format = &codec->format;
	MetricPoint point;
	HbiEntry *entry;

	hbi_check_dims(index, codec->model->dims, vector);
	point = metric_map_row(&codec->metric, vector->x, vector->dims);
	entry = hbi_new_entry(&point, format->fine_size + code_shape_bytes(&format->shape), size);
	if (entry->list != HBI_CODED_LIST)
		return entry;
	codec->filter->encode(codec->model, point.values, entry->codes + format->fine_size,
						  entry->codes);
	if (codec->sketch != NULL)
		codec->sketch->make(value, (uint8 *) entry->codes + format->shape.fine_bytes);
	return entry;
}
