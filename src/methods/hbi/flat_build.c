/*-------------------------------------------------------------------------
 *
 * flat_build.c
 *	  Building a flat index: train on a sample, then code every row.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "methods/hbi/hbi.h"
#include "methods/shared/build_parallel.h"
#include "methods/shared/slot_list.h"

static const SampleLimit sample_limit = {.rows = 4608, .megabytes = 32};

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

static void
adopt_model(HbiBuild *state, const FilterModel *model)
{
	IndexBuild *build = state->build;
	MemoryContext caller = MemoryContextSwitchTo(state->context);

	state->codec = flat_make_codec(build->index, model, state->context);
	flat_write_model(build->index, build, model, &state->meta);
	for (int list = HBI_CODED_LIST; list < META_LISTS; list++)
		state->writers[list] = list_writer_begin(
			build, list,
			list == HBI_CODED_LIST ? state->codec->format.capacity : TID_LIST_CAPACITY);
	MemoryContextSwitchTo(caller);
}

static void
train_on_sample(HbiBuild *state)
{
	MemoryContext context =
		AllocSetContextCreate(state->context, "hbi sample", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FilterSample sample = hbi_sample_table(state->build, sample_limit);

	if (sample.count > 0)
	{
		state->meta.trained_rows = sample.population;
		adopt_model(state, flat_train(state->build->index, &state->meta, &sample));
	}
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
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

	count = hbi_fine_pieces(format->fine_size, slot, pieces);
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

/* Add a row when sampling met none, as under a selective predicate.  The first trains the model. */
static void
add_unsampled_row(void *arg, Datum value, ItemPointer tid)
{
	HbiBuild *state = arg;
	Relation index = state->build->index;
	const Hbivec *vector = hbi_vector(index, value);
	Size size;

	if (state->codec == NULL)
		adopt_model(state, flat_train_on_row(index, &state->meta, vector));
	store_entry(state, flat_encode(index, state->codec, value, vector, &size), tid);
}

void
flat_build(IndexBuild *build)
{
	HbiBuild *state = palloc0(sizeof(HbiBuild));

	state->build = build;
	state->context =
		AllocSetContextCreate(CurrentMemoryContext, "hbi build", ALLOCSET_DEFAULT_SIZES);
	state->meta = hbi_meta_from_options(build->index);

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
}

void
flat_build_empty(IndexBuild *build)
{
	HbiMeta meta = hbi_meta_from_options(build->index);

	build_write_meta(build, &meta, sizeof(meta));
}
