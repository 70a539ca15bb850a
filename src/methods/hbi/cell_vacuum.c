/*-------------------------------------------------------------------------
 *
 * cell_vacuum.c
 *	  Organising the inbox, compacting cells, and refitting the model.
 *
 * All of this runs under the structure lock, which keeps out the removal of dead entries
 * but neither scans nor inserts.  README.md describes the steps and the states between them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "common/pg_prng.h"
#include "miscadmin.h"
#include "postmaster/autovacuum.h"
#include "utils/memutils.h"

#include "methods/hbi/cell.h"
#include "methods/shared/lock_asserts.h"

/* An inbox is worth organising at this many cells' worth of rows. */
#define LEAST_INBOX_CELLS 2

/* A listed cell is rewritten when less than this share of its slots is live. */
#define SPARSE_SHARE 0.7

/*
 * The rows have drifted when DRIFTED_SHARE of those added are unusual; of the training rows, a
 * tenth at most were.  Too few added rows, in number or as a share of the others, prove nothing.
 */
#define DRIFTED_SHARE 0.3
#define DRIFT_EVIDENCE_SHARE 0.1
#define DRIFT_EVIDENCE_ROWS 500

/* A table that an insert fits is being filled, so the model is chosen for this many rows. */
#define EXPECTED_ROWS 100000

typedef struct Organiser
{
	Relation index;
	int memory_kb;
	CellMeta meta; /* as it was before the seal */
	const CellCodec *codec;
	const CellInfo *cells; /* as cell_list_all() gave them */
	char *records;		   /* room for those of one cell */

	/* Counts of live rows */
	double all_rows;
	double inbox_rows;
	double unusual_rows; /* in the inbox */

	bool rewrites_all;
	const CellCoding *target; /* one of the codec's, or that of a new model */
	CellLoader *loader;
} Organiser;

static const CellCoding *
coding_of(const Organiser *organiser, PageRef head)
{
	return &organiser->codec->codings[cell_coding_of(organiser->index, &organiser->meta, head)];
}

static int
read_records(const Organiser *organiser, PageRef head)
{
	compat_vacuum_delay_point();
	return cell_read_records(organiser->index, &organiser->meta,
							 &coding_of(organiser, head)->layout, head, organiser->records);
}

/* Returns false if the index has no model, and so no cells. */
static bool
begin_organising(Organiser *organiser, Relation index)
{
	CellMeta *meta = &organiser->meta;
	const CellLayout *layouts[2];

	*organiser = (Organiser){.index = index, .memory_kb = maintenance_work_mem};
	if (MyBackendType == B_AUTOVAC_WORKER && autovacuum_work_mem != -1)
		organiser->memory_kb = autovacuum_work_mem;
	organiser->codec = cell_read_codec(index, meta);
	if (organiser->codec == NULL)
		return false;
	organiser->target = &organiser->codec->codings[0];

	organiser->cells = cell_list_all(index, meta);
	for (int64 i = 0; i < cell_count(meta); i++)
	{
		organiser->all_rows += organiser->cells[i].live;
		organiser->inbox_rows += i >= meta->listed_cells ? organiser->cells[i].live : 0;
	}

	layouts[0] = &organiser->codec->codings[0].layout;
	layouts[1] = &organiser->codec->codings[1].layout;
	organiser->records = palloc(Max((Size) layouts[0]->capacity * layouts[0]->record.size,
									(Size) layouts[1]->capacity * layouts[1]->record.size));
	return true;
}

static void
count_unusual_rows(Organiser *organiser)
{
	const CellMeta *meta = &organiser->meta;

	for (int64 i = meta->listed_cells; i < cell_count(meta); i++)
	{
		const CellCoding *coding = coding_of(organiser, organiser->cells[i].head);
		uint32 words[HEAD_COLUMNS];
		PGAlignedBlock head;

		compat_vacuum_delay_point();
		cell_copy_head(organiser->index, meta, &coding->layout, organiser->cells[i].head,
					   head.data);
		for (int slot = 0; slot < page_trailer(head.data)->used; slot++)
		{
			tile_fetch(head.data + coding->layout.tiles_offset, HEAD_COLUMNS, slot, (char *) words);
			organiser->unusual_rows += page_slot_is_live(head.data, slot) &&
									   head_is_unusual(coding->model, (char *) words);
		}
	}
}

/* There is room for only two models, so a refit that was interrupted must be finished first. */
static bool
can_refit(const Organiser *organiser)
{
	return organiser->meta.old_model.size == 0 && organiser->all_rows >= CELL_MIN_SAMPLE &&
		   hbi_sample_room(CELL_SAMPLE_LIMIT, organiser->target->model->dims,
						   organiser->memory_kb) >= CELL_MIN_SAMPLE;
}

/* Refitting whenever the rows have doubled or turned over rewrites each row twice on average. */
static bool
needs_refit(const Organiser *organiser)
{
	const CellMeta *meta = &organiser->meta;
	double added = meta->added_rows + organiser->inbox_rows;
	double unusual = meta->unusual_rows + organiser->unusual_rows;

	return !organiser->target->model->fitted || added >= meta->fitted_rows ||
		   (added >= Max(DRIFT_EVIDENCE_ROWS, DRIFT_EVIDENCE_SHARE * meta->fitted_rows) &&
			unusual > DRIFTED_SHARE * added);
}

static bool
is_rewritten(const Organiser *organiser, int64 cell)
{
	return organiser->rewrites_all || cell >= organiser->meta.listed_cells ||
		   organiser->cells[cell].live < SPARSE_SHARE * organiser->target->layout.capacity;
}

/* Whether rewriting the inbox and the sparse cells would organise many rows or save a cell. */
static bool
is_worth_tidying(const Organiser *organiser)
{
	int capacity = organiser->target->layout.capacity;
	double cells = 0;
	double rows = 0;

	for (int64 i = 0; i < cell_count(&organiser->meta); i++)
	{
		cells += is_rewritten(organiser, i);
		rows += is_rewritten(organiser, i) ? organiser->cells[i].live : 0;
	}
	return organiser->inbox_rows >= LEAST_INBOX_CELLS * capacity || rows <= (cells - 1) * capacity;
}

/* Decode rows at even intervals, and shuffle them.  The table itself is never read. */
static FilterSample
sample_cells(const Organiser *organiser)
{
	int dims = organiser->target->model->dims;
	int room = (int) Min(hbi_sample_room(CELL_SAMPLE_LIMIT, dims, organiser->memory_kb),
						 organiser->all_rows);
	FilterSample sample = {palloc((Size) room * dims * sizeof(float)), 0, dims,
						   organiser->all_rows};
	double seen = 0;
	pg_prng_state random;

	pg_prng_seed(&random, 1);
	for (int64 i = 0; i < cell_count(&organiser->meta); i++)
	{
		const CellCoding *coding = coding_of(organiser, organiser->cells[i].head);
		int count = read_records(organiser, organiser->cells[i].head);

		for (int r = 0; r < count && sample.count < room; r++)
		{
			if (seen++ * room >= sample.count * organiser->all_rows)
				record_decode(coding->model, organiser->records + r * coding->layout.record.size,
							  hbi_sample_add(&sample, &random));
		}
	}
	return sample;
}

/* Train a new model, make it the target, and store it. */
static ModelRef
stage_model(Organiser *organiser, double least_population)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "hbi sample", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	FilterSample sample = sample_cells(organiser);
	CellModel *model;

	sample.population = Max(sample.population, least_population);
	model = cell_fit(&sample, organiser->memory_kb, organiser->target->model);
	MemoryContextSwitchTo(caller);
	organiser->target = &cell_make_codec(organiser->index, model)->codings[0];
	MemoryContextDelete(context);

	organiser->rewrites_all = true;
	return cell_write_model(organiser->index, NULL, organiser->target->model,
							organiser->meta.era + 1);
}

/*
 * End the era, and return the metapage as it then is.  Every cell that it leads to is
 * full or sealed, and later rows go into new cells, coded by the new model if there is one.
 * The era that is skipped belongs to the pages that the caller stages.
 */
static CellMeta
seal(Relation index, const ModelRef *new_model)
{
	Buffer meta_buffer = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *xlog = GenericXLogStart(index);
	CellMeta *meta = meta_private(GenericXLogRegisterBuffer(xlog, meta_buffer, 0));
	Buffer heads[INBOX_LANES];
	int head_count = 0;
	CellMeta sealed;

	/* An insert that chose one of these cells earlier either has finished, or will find the seal. */
	for (int lane = 0; lane < INBOX_LANES; lane++)
	{
		if (meta->lanes[lane] == MMIDX_META_BLOCK)
			continue;
		heads[head_count] = page_read(index, meta->lanes[lane], BUFFER_LOCK_EXCLUSIVE, PAGE_CELL);
		cell_header(GenericXLogRegisterBuffer(xlog, heads[head_count++], 0))->sealed = true;
		meta->lanes[lane] = MMIDX_META_BLOCK;
	}
	if (new_model != NULL)
	{
		Assert(meta->old_model.size == 0 && new_model->first.era == meta->era + 1);
		meta->old_model = meta->model;
		meta->model = *new_model;
	}
	meta->era += 2;
	sealed = *meta;

	GenericXLogFinish(xlog);
	while (head_count > 0)
		UnlockReleaseBuffer(heads[--head_count]);
	UnlockReleaseBuffer(meta_buffer);
	return sealed;
}

/* Give the loader a cell's live rows, and return their number. */
static int
load_cell(Organiser *organiser, PageRef head)
{
	const CellCoding *source = coding_of(organiser, head);
	const CellCoding *target = organiser->target;
	int count = read_records(organiser, head);
	char *recoded = palloc(target->layout.record.size);

	for (int r = 0; r < count; r++)
	{
		const char *record = organiser->records + r * source->layout.record.size;

		if (source != target)
			record_recode(target->model, source->model, record, recoded);
		loader_add(organiser->loader, source != target ? recoded : record, record_tid(record));
	}
	pfree(recoded);
	return count;
}

/* Load the listed cells that are rewritten, list the others again, and count the loaded rows. */
static double
load_listed_cells(Organiser *organiser)
{
	double rows = 0;
	int64 cell = 0;
	ListCell *block;

	foreach(block, cell_directory_blocks(organiser->index, &organiser->meta))
	{
		CellListing listings[LISTINGS_PER_PAGE];
		int count =
			cell_copy_listings(organiser->index, &organiser->meta, lfirst_oid(block), listings);

		for (int i = 0; i < count; i++)
		{
			if (is_rewritten(organiser, cell++))
				rows += load_cell(organiser, listings[i].head);
			else
				loader_keep(organiser->loader, &listings[i]);
		}
	}
	return rows;
}

/* Replace the directory, and drop the sealed cells from the end of the inbox, in one record. */
static void
publish(Relation index, const CellMeta *staged)
{
	Buffer buffer = meta_read(index, BUFFER_LOCK_EXCLUSIVE);
	GenericXLogState *xlog = GenericXLogStart(index);
	CellMeta *meta = meta_private(GenericXLogRegisterBuffer(xlog, buffer, 0));
	CellMeta next = *staged;

	/* Since the seal, inserts have only added cells to the front of the inbox. */
	Assert(meta->era == staged->era && meta->retirements == staged->retirements);
	Assert(meta->inbox_cells >= staged->inbox_cells);
	next.inbox = meta->inbox;
	next.inbox_cells = meta->inbox_cells - staged->inbox_cells;
	memcpy(next.lanes, meta->lanes, sizeof(next.lanes));
	next.old_model = (ModelRef){{0}};
	next.retirements++;
	*meta = next;

	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
}

/* Seal the inbox, copy its rows and those of the chosen cells into new ones, and publish those. */
static void
rewrite(Organiser *organiser, const ModelRef *new_model)
{
	Relation index = organiser->index;
	CellMeta staged = seal(index, new_model);
	CellInfo *inbox =
		MemoryContextAllocHuge(CurrentMemoryContext, staged.inbox_cells * sizeof(CellInfo));
	double listed_rows;
	double inbox_rows = 0;

	/* No cell of the old model may outlive it. */
	Assert(organiser->rewrites_all || staged.old_model.size == 0);
	organiser->loader =
		loader_begin(index, NULL, organiser->target, staged.era - 1, organiser->memory_kb);
	listed_rows = load_listed_cells(organiser);
	if (!cell_walk_inbox(index, &staged, inbox))
		cell_report_missing(index, staged.inbox);
	for (uint32 i = 0; i < staged.inbox_cells; i++)
		inbox_rows += load_cell(organiser, inbox[i].head);
	loader_finish(organiser->loader, &staged);

	staged.added_rows += inbox_rows;
	staged.unusual_rows += organiser->unusual_rows;
	if (organiser->rewrites_all)
	{
		staged.fitted_rows = listed_rows + inbox_rows;
		staged.added_rows = staged.unusual_rows = 0;
	}
	publish(index, &staged);
}

/* Do what the index needs, and return whether that retired any pages. */
static bool
organise(Relation index, bool first_fit_only)
{
	Organiser organiser;

	Assert(holds_structure_lock(index));
	if (!begin_organising(&organiser, index) || (first_fit_only && organiser.target->model->fitted))
		return false;
	count_unusual_rows(&organiser);
	organiser.rewrites_all = organiser.meta.old_model.size > 0;

	if (can_refit(&organiser) && needs_refit(&organiser))
	{
		ModelRef model = stage_model(&organiser, first_fit_only ? EXPECTED_ROWS : 0);

		rewrite(&organiser, &model);
	}
	else if (!first_fit_only && (organiser.rewrites_all || is_worth_tidying(&organiser)))
		rewrite(&organiser, NULL);
	else
		return false;
	return true;
}

/* The first sweep lets a rewrite reuse what an interrupted one left. */
void
cell_vacuum(Relation index, BufferAccessStrategy strategy)
{
	MemoryContext context =
		AllocSetContextCreate(CurrentMemoryContext, "hbi vacuum", ALLOCSET_DEFAULT_SIZES);
	MemoryContext caller = MemoryContextSwitchTo(context);
	bool retired;

	cell_sweep(index, strategy);
	MemoryContextReset(context);
	retired = organise(index, false);
	MemoryContextReset(context);
	if (retired)
		cell_sweep(index, strategy);

	MemoryContextSwitchTo(caller);
	MemoryContextDelete(context);
}

/* Fit the model if it needs that and there are rows enough.  The memory context is an insert's. */
void
cell_fit_first_rows(Relation index)
{
	if (organise(index, true))
		cell_sweep(index, NULL);
}
