/*-------------------------------------------------------------------------
 *
 * flat_codec.c
 *	  Training, storing and caching the model of a flat index, and coding a row with it.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/blob.h"
#include "methods/shared/slot_list.h"

/* Every backend that uses an index keeps its model, and every query is multiplied by it. */
#define MAX_MODEL_BYTES ((Size) 2 * 1024 * 1024)

static int
sketch_size(const SketchMethods *sketch)
{
	return sketch != NULL ? sketch->size : 0;
}

/* Train a model on a sample whose rows have been through metric_map_row(). */
FilterModel *
flat_train(Relation index, const HbiMeta *meta, FilterSample *sample)
{
	/* A fine code has a byte for each value and a short header. */
	int largest_fine = sample->dims + 64 + sketch_size(hbi_sketch(index));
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
flat_train_on_row(Relation index, const HbiMeta *meta, const Hbivec *vector)
{
	FilterSample sample = hbi_sample_of_row(index, vector);

	return flat_train(index, meta, &sample);
}

/* Store a model and point *meta at it.  "build" is NULL outside a build. */
void
flat_write_model(Relation index, IndexBuild *build, const FilterModel *model, HbiMeta *meta)
{
	/* The model is written once, which is what lets every backend cache it. */
	Assert(meta->model_size == 0);
	meta->model_size = model->size;
	meta->model_crc = hbi_checksum(model, model->size);
	meta->model_block = blob_write(index, build, model, model->size);
}

/* The model as it is on disk, or NULL if there is none yet. */
FilterModel *
flat_read_model(Relation index)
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
flat_make_codec(Relation index, const FilterModel *model, MemoryContext context)
{
	HbiCodec fields = {model->kind, hbi_metric(index), hbi_sketch(index),
					   filter_of_kind(model->kind)};
	HbiCodec *codec;
	char *values;

	fields.format = hbi_page_format(fields.filter->shape(model), sketch_size(fields.sketch),
									metric_needs_lengths(fields.metric.kind));
	if (fields.format.capacity == 0)
		hbi_report_too_long(index, model->dims);

	/* The kernels read the model's values fastest from the start of a cache line. */
	codec = MemoryContextAlloc(context, sizeof(HbiCodec) + PG_CACHE_LINE_SIZE + model->size);
	values = (char *) CACHELINEALIGN((char *) (codec + 1) + sizeof(FilterModel));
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
		FilterModel *model = flat_read_model(index);

		if (model == NULL)
			return NULL;
		index->rd_amcache = flat_make_codec(index, model, index->rd_indexcxt);
		pfree(model);
	}
	return index->rd_amcache;
}

HbiEntry *
flat_encode(Relation index, const HbiCodec *codec, Datum value, const Hbivec *vector, Size *size)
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
