/*-------------------------------------------------------------------------
 *
 * table_sample.c
 *	  A sample of a column of pgvector's, drawn from the table while planning.
 *
 * ANALYZE takes our sample only through a type's own analyze function, and to give
 * pgvector's types one would make them depend on this extension.  So a backend reads
 * some rows itself, once after each ANALYZE, and only of a column that we index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/table.h"
#include "access/tableam.h"
#include "common/pg_prng.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "optimizer/paths.h"
#include "parser/parsetree.h"
#include "storage/bufmgr.h"
#include "utils/memutils.h"
#include "utils/snapmgr.h"

#include "base/compat.h"
#include "planning/estimates/table_sample.h"
#include "planning/recognize.h"

/* The estimators measure no more values than this against a constant. */
#define MAX_VALUES 1024
#define MAX_BYTES (1024 * 1024)

/* A try may find no row, or a NULL. */
#define MAX_TRIES (4 * MAX_VALUES)

/* A row's expression has been computed for a whole index, so computing it again cannot fail. */
static bool
is_indexed_foreign_column(PlannerInfo *root, const VariableStatData *variable)
{
	ListCell *cell;

	/* A partitioned table lists its indexes from PostgreSQL 16 on, but has no rows to read. */
	if (variable->rel == NULL || variable->rel->indexlist == NIL ||
		planner_rt_fetch(variable->rel->relid, root)->inh)
		return false;
	foreach(cell, variable->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);
		const TypeDescription *type = index_column_type(index, 0);

		if (type != NULL && !type_is_own(type) && match_index_to_operand(variable->var, 0, index) &&
			(index->indpred == NIL || index->indexprs == NIL))
			return true;
	}
	return false;
}

/*
 * Rows are read through SnapshotSelf, which takes no predicate locks.  The active snapshot
 * keeps VACUUM from removing the TOAST data of a row that is deleted meanwhile.
 */
static void
draw_values(ColumnSample *sample, Relation table, const RelOptInfo *rel, Node *expression)
{
	BlockNumber blocks = RelationGetNumberOfBlocks(table);
	uint64 offsets = (uint64) Min(MaxOffsetNumber, ceil(rel->tuples / Max(1, rel->pages)) + 1);
	EState *estate = CreateExecutorState();
	ExprContext *econtext = GetPerTupleExprContext(estate);
	ExprState *state = ExecPrepareExpr((Expr *) expression, estate);
	TupleTableSlot *slot = table_slot_create(table, NULL);
	pg_prng_state random;
	Size bytes = 0;

	/* A fixed seed gives every backend the same plans, and finds the pages cached. */
	pg_prng_seed(&random, 1);
	econtext->ecxt_scantuple = slot;
	for (int i = 0; blocks > 0 && i < MAX_TRIES && sample->count < MAX_VALUES && bytes < MAX_BYTES;
		 i++)
	{
		BlockNumber block = (BlockNumber) pg_prng_uint64_range(&random, 0, blocks - 1);
		ItemPointerData tid;
		bool is_null;
		Datum value;

		CHECK_FOR_INTERRUPTS();
		ResetExprContext(econtext);
		ItemPointerSet(&tid, block, (OffsetNumber) pg_prng_uint64_range(&random, 1, offsets));
		if (!table_tuple_fetch_row_version(table, &tid, SnapshotSelf, slot))
			continue;
		value = ExecEvalExprSwitchContext(state, econtext, &is_null);
		if (!is_null)
		{
			MemoryContext caller = MemoryContextSwitchTo(sample->context);
			struct varlena *copy = PG_DETOAST_DATUM_COPY(value);

			MemoryContextSwitchTo(caller);
			sample->values[sample->count++] = PointerGetDatum(copy);
			bytes += VARSIZE(copy);
		}
	}
	ExecDropSingleTupleTableSlot(slot);
	FreeExecutorState(estate);
}

/*
 * The sample of a variable whose statistics the user may read, or NULL if it is not such a
 * column.  It lasts until sample_free_retired().
 */
ColumnSample *
table_sample_get(PlannerInfo *root, VariableStatData *variable, double not_null)
{
	HeapTuple statistics = variable->statsTuple;
	ColumnSample *sample;
	uint64 stamp;

	if (!is_indexed_foreign_column(root, variable) || !ActiveSnapshotSet())
		return NULL;

	stamp = sample_row_version(statistics);
	sample = sample_find(statistics, stamp);
	if (sample == NULL)
	{
		Relation table = table_open(planner_rt_fetch(variable->rel->relid, root)->relid, NoLock);
		MemoryContext context =
			AllocSetContextCreate(CurrentMemoryContext, "mmidx sample", ALLOCSET_DEFAULT_SIZES);

		sample = MemoryContextAlloc(context, sizeof(ColumnSample));
		*sample = (ColumnSample){
			.context = context,
			.stamp = stamp,
			.population = Max(1, variable->rel->tuples * not_null),
			.effort = 1,
			.typlen = -1,
			.values = MemoryContextAlloc(context, sizeof(Datum) * MAX_VALUES),
		};
		draw_values(sample, table, variable->rel, variable->var);
		table_close(table, NoLock);
		sample_keep(statistics, sample);
	}
	return sample->count > 0 ? sample : NULL;
}
