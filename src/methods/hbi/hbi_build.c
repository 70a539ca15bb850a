/*-------------------------------------------------------------------------
 *
 * hbi_build.c
 *	  Building an hbi index: train on a sample, then code every row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/pg_prng.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/build_parallel.h"
#include "methods/shared/slot_list.h"

/* Larger samples make training slower, and its choices no better. */
#define SAMPLE_ROWS 4608
#define SAMPLE_BYTES ((Size) 32 * 1024 * 1024)

typedef struct Sampler
{
	Relation index;
	HbiMetric metric;
	MemoryContext context;
	FilterSample sample;
	int room;
	pg_prng_state random;
} Sampler;

typedef struct HbiBuild
{
	IndexBuild *build;
	MemoryContext context;
	HbiMeta meta;
	HbiCodec *codec; /* NULL until there is a model */
	ListWriter *writers[META_LISTS];

	/* The fine page being filled, and where its block number goes; NULL if there is none */
	PGAlignedBlock fine_page;
	BlockNumber *fine_link;
} HbiBuild;

/* Size the sample by the first row's dimensions. */
static void
size_sample(void *arg, Datum value, ItemPointer tid)
{
	Sampler *sampler = arg;
	int dims = hbi_vector(sampler->index, value)->dims;
	Size bytes = Min(SAMPLE_BYTES, (Size) maintenance_work_mem * 1024 / 3);

	sampler->sample.dims = dims;
	sampler->room = Max(1, Min(SAMPLE_ROWS, bytes / (dims * sizeof(float))));
	sampler->sample.rows =
		MemoryContextAlloc(sampler->context, (Size) sampler->room * dims * sizeof(float));
}

/* Rows arrive block by block; shuffle them as they do. */
static void
sample_row(void *arg, Datum value, ItemPointer tid)
{
	Sampler *sampler = arg;
	FilterSample *sample = &sampler->sample;
	const Hbivec *vector = hbi_vector(sampler->index, value);
	Size row_bytes = sample->dims * sizeof(float);
	MetricPoint point;
	char *place;

	hbi_check_dims(sampler->index, sample->dims, vector);
	point = metric_map_row(&sampler->metric, vector->x, vector->dims);
	if (point.class != VECTOR_CODED)
		return;
	place = (char *) sample->rows +
			pg_prng_uint64_range(&sampler->random, 0, sample->count) * row_bytes;
	memmove((char *) sample->rows + sample->count++ * row_bytes, place, row_bytes);
	memcpy(place, point.values, row_bytes);
}

static void
adopt_model(HbiBuild *state, const FilterModel *model)
{
	IndexBuild *build = state->build;
	MemoryContext caller = MemoryContextSwitchTo(state->context);

	state->codec = hbi_make_codec(build->index, model, state->context);
	hbi_write_model(build->index, build, model, &state->meta);
	for (int list = HBI_CODED_LIST; list < META_LISTS; list++)
		state->writers[list] = list_writer_begin(
			build, list,
			list == HBI_CODED_LIST ? state->codec->format.capacity : TID_LIST_CAPACITY);
	MemoryContextSwitchTo(caller);
}

static void
train_on_sample(HbiBuild *state)
{
	IndexBuild *build = state->build;
	Sampler sampler = {build->index, hbi_metric(build->index),
					   AllocSetContextCreate(state->context, "hbi sample", ALLOCSET_DEFAULT_SIZES)};
	MemoryContext caller = MemoryContextSwitchTo(sampler.context);

	pg_prng_seed(&sampler.random, 1);
	build_sample(build, 1, size_sample, &sampler);
	if (sampler.room > 0)
		sampler.sample.population = build_sample(build, sampler.room, sample_row, &sampler);
	if (sampler.sample.count > 0)
	{
		state->meta.trained_rows = sampler.sample.population;
		adopt_model(state, hbi_train(build->index, &state->meta, &sampler.sample));
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(sampler.context);
}

static void
flush_fine_page(HbiBuild *state)
{
	if (state->fine_link != NULL)
		*state->fine_link = build_append(state->build, state->fine_page.data);
	state->fine_link = NULL;
}

static void
store_entry(void *arg, const void *encoded, ItemPointer tid)
{
	HbiBuild *state = arg;
	const HbiEntry *entry = encoded;
	const HbiPageFormat *format = &state->codec->format;
	int slot;
	Page page = list_writer_add(state->writers[entry->list], tid, &slot);
	FinePiece pieces[HBI_FINE_SPAN];
	int count;

	if (entry->list != HBI_CODED_LIST)
		return;
	hbi_store_coarse(format, page, slot, entry);

	count = hbi_fine_pieces(format, slot, pieces);
	for (FinePiece *piece = pieces; piece < pieces + count; piece++)
	{
		if (piece->page_offset == 0)
		{
			flush_fine_page(state);
			page_init(state->fine_page.data, PAGE_PRIVATE);
			state->fine_link = &hbi_fine_links(format, page)[piece->page];
		}
		memcpy(PageGetContents(state->fine_page.data) + piece->page_offset,
			   entry->codes + piece->entry_offset, piece->size);
	}

	/* The next entry may send the slot page to disk, links and all. */
	if (slot == format->capacity - 1)
		flush_fine_page(state);
}

void *
hbi_begin_encoding(Relation index, const void *model)
{
	return hbi_make_codec(index, model, CurrentMemoryContext);
}

void *
hbi_encode_row(Relation index, void *codec, Datum value, Size *size)
{
	return hbi_encode(index, codec, value, hbi_vector(index, value), size);
}

/* Add a row when sampling met none, as under a selective predicate.  The first trains the model. */
static void
add_unsampled_row(void *arg, Datum value, ItemPointer tid)
{
	HbiBuild *state = arg;
	Relation index = state->build->index;
	Size size;

	if (state->codec == NULL)
		adopt_model(state, hbi_train_on_row(index, &state->meta, hbi_vector(index, value)));
	store_entry(state, hbi_encode_row(index, state->codec, value, &size), tid);
}

IndexBuildResult *
hbi_build(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuild *build = build_begin(heap, index, info);
	HbiBuild *state = palloc0(sizeof(HbiBuild));

	state->build = build;
	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "hbi build", ALLOCSET_DEFAULT_SIZES);
	state->meta = hbi_meta_from_options(index);

	train_on_sample(state);
	if (state->codec != NULL)
		build_scan_encoded(build, state->codec->model, state->codec->model->size, store_entry,
						   state);
	else
		build_scan(build, add_unsampled_row, state);

	flush_fine_page(state);
	for (int list = HBI_CODED_LIST; state->codec != NULL && list < META_LISTS; list++)
		list_writer_finish(state->writers[list]);
	build_write_meta(build, &state->meta, sizeof(HbiMeta));

	MemoryContextDelete(state->context);
	pfree(state);
	return build_finish(build);
}

void
hbi_build_empty(IndexBuild *build)
{
	HbiMeta meta = hbi_meta_from_options(build->index);

	build_write_meta(build, &meta, sizeof(meta));
}
