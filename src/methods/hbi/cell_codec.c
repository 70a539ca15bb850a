/*-------------------------------------------------------------------------
 *
 * cell_codec.c
 *	  Storing and caching the models of an index of cells, and coding a row with them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/cell.h"

/* Every backend that uses an index keeps its basis, and every query is multiplied by it. */
#define MAX_BASIS_BYTES ((Size) 4 * 1024 * 1024)

/* Train on rows that have been through metric_map_row().  Training holds the basis three times. */
CellModel *
cell_fit(FilterSample *sample, int memory_kb, const CellModel *old_model)
{
	return cell_train(sample, Min(MAX_BASIS_BYTES, (Size) memory_kb * 1024 / 8), old_model);
}

/* Make a model from a single row, for an index whose build found nothing to sample. */
CellModel *
cell_model_for_row(Relation index, const Hbivec *vector)
{
	FilterSample sample = hbi_sample_of_row(index, vector);

	return cell_fit(&sample, maintenance_work_mem, NULL);
}

/* Store a model, for the caller to publish.  "build" is NULL outside a build. */
ModelRef
cell_write_model(Relation index, IndexBuild *build, const CellModel *model, uint32 era)
{
	ModelRef ref = {{InvalidBlockNumber, era}, model->size, hbi_checksum(model, model->size)};
	PGAlignedBlock page;

	/* From the end, so that each page knows its successor. */
	for (Size end = model->size; end > 0;)
	{
		Size start = (end - 1) / PAGE_BODY_SIZE * PAGE_BODY_SIZE;

		cell_page_init(page.data, PAGE_BLOB, era);
		memcpy(PageGetContents(page.data), (const char *) model + start, end - start);
		page_trailer(page.data)->next = ref.first.block;
		ref.first.block = build_or_log_page(index, build, page.data);
		end = start;
	}
	return ref;
}

/* Read a model into the space that it has in a codec; false if it has been retired. */
static bool
read_model(Relation index, const CellMeta *meta, ModelRef ref, char *model)
{
	PageRef next = ref.first;

	for (Size start = 0; start < ref.size; start += PAGE_BODY_SIZE)
	{
		Buffer buffer = cell_try_read(index, meta, next, PAGE_BLOB);

		if (!BufferIsValid(buffer))
			return false;
		memcpy(model + start, PageGetContents(BufferGetPage(buffer)),
			   Min(ref.size - start, PAGE_BODY_SIZE));
		next.block = page_trailer(BufferGetPage(buffer))->next;
		UnlockReleaseBuffer(buffer);
	}
	if (ref.size > 0 && hbi_checksum(model, ref.size) != ref.crc)
		report_corruption(index, ref.first.block, "the model does not match its checksum");
	return true;
}

/* Allocate a codec with room for models of these sizes. */
static CellCodec *
allocate_codec(HbiMetric metric, Size size, Size old_size, MemoryContext context)
{
	Size sizes[] = {size, old_size};
	CellCodec *codec =
		MemoryContextAlloc(context, sizeof(CellCodec) + size + old_size + 2 * PG_CACHE_LINE_SIZE);
	char *next = (char *) (codec + 1);

	*codec = (CellCodec){FILTER_CELLS, metric};
	for (int i = 0; i < 2 && sizes[i] > 0; i++)
	{
		/* The kernels read a model's values fastest from the start of a cache line. */
		next = (char *) CACHELINEALIGN(next + sizeof(CellModel)) - sizeof(CellModel);
		codec->codings[i].model = (const CellModel *) next;
		next += sizes[i];
	}
	return codec;
}

static void
lay_out_cells(Relation index, CellCodec *codec)
{
	for (int i = 0; i < 2 && codec->codings[i].model != NULL; i++)
	{
		CellCoding *coding = &codec->codings[i];

		coding->layout = cell_layout(coding->model);
		if (coding->layout.capacity == 0)
			hbi_report_too_long(index, coding->model->dims);
	}
}

/* Make a codec, in the current context, from a model that need not be stored yet. */
CellCodec *
cell_make_codec(Relation index, const CellModel *model)
{
	CellCodec *codec = allocate_codec(hbi_metric(index), model->size, 0, CurrentMemoryContext);

	memcpy((char *) codec->codings[0].model, model, model->size);
	lay_out_cells(index, codec);
	return codec;
}

/* Read the metapage, and its models into the current context; NULL if there is none yet. */
CellCodec *
cell_read_codec(Relation index, CellMeta *meta)
{
	HbiMetric metric = hbi_metric(index);

	for (;;)
	{
		CellCodec *codec;

		CHECK_FOR_INTERRUPTS();
		cell_read_meta(index, meta);
		if (meta->model.size == 0)
			return NULL;
		if (meta->model.size < sizeof(CellModel) ||
			Max(meta->model.size, meta->old_model.size) > 2 * MAX_BASIS_BYTES)
			report_corruption(index, MMIDX_META_BLOCK, "the size of the model is impossible");

		codec =
			allocate_codec(metric, meta->model.size, meta->old_model.size, CurrentMemoryContext);
		codec->refs[0] = meta->model;
		codec->refs[1] = meta->old_model;
		if (read_model(index, meta, meta->model, (char *) codec->codings[0].model) &&
			read_model(index, meta, meta->old_model, (char *) codec->codings[1].model))
		{
			lay_out_cells(index, codec);
			return codec;
		}
		pfree(codec);
	}
}

/*
 * Like cell_read_codec(), but the relcache owns the codec.  It may be freed whenever a heavyweight lock
 * on a relation is taken or a catalog is read, and by the next call.
 */
const CellCodec *
cell_cached_codec(Relation index, CellMeta *meta)
{
	CellCodec *codec = index->rd_amcache;
	CellCodec *kept;

	cell_read_meta(index, meta);
	if (codec != NULL && memcmp(&codec->refs[0], &meta->model, sizeof(ModelRef)) == 0 &&
		memcmp(&codec->refs[1], &meta->old_model, sizeof(ModelRef)) == 0)
		return codec;

	/* An error while reading would leak whatever was in the relcache's memory, hence the copy. */
	codec = cell_read_codec(index, meta);
	if (codec == NULL)
		return NULL;
	kept =
		allocate_codec(codec->metric, meta->model.size, meta->old_model.size, index->rd_indexcxt);
	for (int i = 0; i < 2 && codec->refs[i].size > 0; i++)
	{
		kept->refs[i] = codec->refs[i];
		kept->codings[i].layout = codec->codings[i].layout;
		memcpy((char *) kept->codings[i].model, codec->codings[i].model, codec->refs[i].size);
	}
	pfree(codec);

	if (index->rd_amcache != NULL)
		pfree(index->rd_amcache);
	index->rd_amcache = kept;
	return kept;
}

/* Code a row by the newer model.  The entry's codes are a record that lacks its TID. */
HbiEntry *
cell_encode(Relation index, const CellCodec *codec, const Hbivec *vector, Size *size)
{
	const CellCoding *coding = &codec->codings[0];
	MetricPoint point;
	HbiEntry *entry;

	hbi_check_dims(index, coding->model->dims, vector);
	point = metric_map_row(&codec->metric, vector->x, vector->dims);
	entry = hbi_new_entry(&point, coding->layout.record.size, size);
	if (entry->list == HBI_CODED_LIST)
		record_encode(coding->model, point.values, point.squared_length, entry->codes);
	return entry;
}
