/*-------------------------------------------------------------------------
 *
 * hbi_cost.c
 *	  The work that an hbi scan is expected to do.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "hbi/hbi.h"
#include "storage/slot_list.h"

/* In calls of a cheap operator: bounding a row, each byte of its code, and refining it. */
#define ROW_OPERATIONS 0.1
#define TIERED_BYTE_OPERATIONS 0.002
#define OTHER_BYTE_OPERATIONS 0.02
#define REFINE_OPERATIONS 20

/* The share of rows that pass a filter whose training could not tell. */
#define TIERED_SURVIVORS 0.005
#define VA_SURVIVORS 0.002
#define BITMAP_SURVIVORS 0.1

static double
expected_survivors(const FilterModel *model, double rows)
{
	if (model->survivors > 0)
		return Min(rows, model->survivors);
	return rows * (model->kind == FILTER_TIERED ? TIERED_SURVIVORS
				   : model->kind == FILTER_VA	? VA_SURVIVORS
												: BITMAP_SURVIVORS);
}

void
hbi_estimate(PlannerInfo *root, IndexPath *path, Relation index, IndexEstimate *estimate)
{
	double rows = Max(1, path->indexinfo->tuples);
	double pages = list_root(index, HBI_CODED_LIST).pages;
	int probes = list_length(path->indexclauses) + list_length(path->indexorderbys);
	const HbiCodec *codec = hbi_codec(index);
	IndexWork *coarse = path->indexorderbys != NIL ? &estimate->startup : &estimate->run;
	double byte_operations;
	double survivors;

	coarse->sequential_pages = 1 + pages;
	if (codec == NULL)
		return;

	byte_operations =
		codec->model->kind == FILTER_TIERED ? TIERED_BYTE_OPERATIONS : OTHER_BYTE_OPERATIONS;
	coarse->operations =
		rows * probes * (ROW_OPERATIONS + byte_operations * code_shape_bytes(&codec->layout.shape));

	survivors = expected_survivors(codec->model, rows);
	if (codec->layout.fine_size == 0)
	{
		estimate->selectivity += survivors / rows;
		return;
	}

	/* However many rows are refined, each fine page comes from disk once. */
	coarse->operations += survivors * REFINE_OPERATIONS;
	coarse->sequential_pages += Min(survivors, pages * codec->layout.fine_pages) / 4;
	estimate->run.operations += estimate->selectivity * rows * REFINE_OPERATIONS;
	estimate->run.sequential_pages += estimate->selectivity * pages * codec->layout.fine_pages;
}
