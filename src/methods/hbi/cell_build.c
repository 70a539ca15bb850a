/*-------------------------------------------------------------------------
 *
 * cell_build.c
 *	  Building an index of cells: train on a sample, code every row, and load them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/memutils.h"

#include "methods/hbi/cell.h"
#include "methods/shared/build_parallel.h"
#include "methods/shared/slot_list.h"

/* A build writes in this era, and inserts then open cells in the next. */
#define BUILD_ERA 1

typedef struct CellBuild
{
	IndexBuild *build;
	MemoryContext context;
	CellMeta meta;
	CellCodec *codec; /* NULL until there is a model */
	CellLoader *loader;
	ListWriter *writers[META_LISTS];
} CellBuild;

static const CellMeta empty_meta = {.filter = FILTER_CELLS, .era = BUILD_ERA + 1};

static void
write_meta(IndexBuild *build, const CellMeta *meta)
{
	build->format_version = HBI_CELLS_FORMAT;
	build_write_meta(build, meta, sizeof(CellMeta));
}

static void
adopt_model(CellBuild *state, const CellModel *model)
{
	IndexBuild *build = state->build;
	MemoryContext caller = MemoryContextSwitchTo(state->context);

	state->codec = cell_make_codec(build->index, model);
	state->meta.model = cell_write_model(build->index, build, model, BUILD_ERA);
	state->loader = loader_begin(build->index, build, &state->codec->codings[0], BUILD_ERA,
								 maintenance_work_mem);
	for (int list = HBI_UNDEFINED_LIST; list < META_LISTS; list++)
		state->writers[list] = list_writer_begin(build, list, TID_LIST_CAPACITY);
	MemoryContextSwitchTo(caller);
}

static void
train_on_sample(CellBuild *state)
{
	MemoryContext context =
		AllocSetContextCreate(state->context, "hbi sample", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FilterSample sample = hbi_sample_table(state->build, CELL_SAMPLE_LIMIT);

	if (sample.count > 0)
		adopt_model(state, cell_fit(&sample, maintenance_work_mem, NULL));
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

static void
store_entry(void *arg, const void *encoded, ItemPointer tid)
{
	CellBuild *state = arg;
	const HbiEntry *entry = encoded;

	if (entry->list != HBI_CODED_LIST)
	{
		list_writer_add(state->writers[entry->list], tid, NULL);
		return;
	}
	loader_add(state->loader, entry->codes, tid);
	state->meta.fitted_rows++;
}

/* Add a row when sampling met none, as under a selective predicate.  The first makes the model. */
static void
add_unsampled_row(void *arg, Datum value, ItemPointer tid)
{
	CellBuild *state = arg;
	Relation index = state->build->index;
	const Hbivec *vector = hbi_vector(index, value);
	Size size;

	if (state->codec == NULL)
		adopt_model(state, cell_model_for_row(index, vector));
	store_entry(state, cell_encode(index, state->codec, vector, &size), tid);
}

void
cell_build(IndexBuild *build)
{
	CellBuild state = {
		build, AllocSetContextCreate(CurrentMemoryContext, "hbi build", ALLOCSET_DEFAULT_SIZES),
		empty_meta};
	MemoryContext caller = MemoryContextSwitchTo(state.context);

	train_on_sample(&state);
	if (state.codec != NULL)
	{
		const CellModel *model = state.codec->codings[0].model;

		build_scan_encoded(build, model, model->size, store_entry, &state);
	}
	else
		build_scan(build, add_unsampled_row, &state);

	if (state.codec != NULL)
	{
		loader_finish(state.loader, &state.meta);
		for (int list = HBI_UNDEFINED_LIST; list < META_LISTS; list++)
			list_writer_finish(state.writers[list]);
	}
	write_meta(build, &state.meta);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(state.context);
}

void
cell_build_empty(IndexBuild *build)
{
	write_meta(build, &empty_meta);
}
