/*-------------------------------------------------------------------------
 *
 * build.c
 *	  Writing a new index: whole pages, table scans, progress.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/tableam.h"
#include "access/xloginsert.h"
#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "utils/memutils.h"

#include "methods/shared/build.h"
#include "methods/shared/method.h"
#include "methods/shared/slot_list.h"

/* A sample comes from at least this many blocks, since neighbouring rows are often alike. */
#define SAMPLE_MIN_BLOCKS 256

/* Sampling gives up after this many blocks per row wanted, as under a selective predicate. */
#define SAMPLE_MAX_BLOCKS_PER_ROW 4

/* Pages are logged while they are still in the processor's cache, and while workers run. */
#define LOG_BATCH_BLOCKS 32

typedef struct TableReader
{
	NullableRowCallback callback;
	void *arg;
	MemoryContext row_context;
} TableReader;

/* Passes on the rows that are not NULL. */
typedef struct RowFilter
{
	IndexBuild *build;
	RowCallback callback;
	void *arg;
} RowFilter;

typedef struct BuildSample
{
	TableReader reader;
	int quota; /* rows still wanted from this block */
	int taken;
	double seen;
} BuildSample;

static IndexBuild *
begin_fork(Relation heap, Relation index, IndexInfo *info, ForkNumber fork)
{
	IndexBuild *build = palloc0(sizeof(IndexBuild));
	PGAlignedBlock placeholder;

	if (RelationGetNumberOfBlocksInFork(index, fork) != 0)
		elog(ERROR, "index \"%s\" already contains data", RelationGetRelationName(index));

	build->index = index;
	build->heap = heap;
	build->info = info;
	build->fork = fork;
	build->format_version = method_of_index(index)->format_version;

	page_init(placeholder.data, PAGE_META);
	build_append(build, placeholder.data);
	for (int list = 0; list < META_LISTS; list++)
		build->lists[list] = (ListRoot){InvalidBlockNumber, MMIDX_META_BLOCK, 0};
	return build;
}

/* Start the main fork, with a block set aside for build_write_meta(). */
IndexBuild *
build_begin(Relation heap, Relation index, IndexInfo *info)
{
	return begin_fork(heap, index, info, MAIN_FORKNUM);
}

void
build_set_phase(IndexBuild *build, BuildPhase phase)
{
	if (build->fork == MAIN_FORKNUM)
		pgstat_progress_update_param(PROGRESS_CREATEIDX_SUBPHASE, phase);
}

char *
build_phase_name(int64 phase)
{
	switch (phase)
	{
		case PROGRESS_CREATEIDX_SUBPHASE_INITIALIZE:
			return "initializing";
		case BUILD_PHASE_SAMPLE:
			return "sampling table";
		case BUILD_PHASE_SCAN:
			return "scanning table";
		case BUILD_PHASE_SORT:
			return "sorting entries";
		case BUILD_PHASE_LOAD:
			return "loading entries";
		default:
			return NULL;
	}
}

static void
write_block(IndexBuild *build, BlockNumber block, Page page)
{
	Buffer buffer;

	/* Nobody else can see the index yet, so it grows without the extension lock. */
	CHECK_FOR_INTERRUPTS();
	buffer = ReadBufferExtended(build->index, build->fork, block, RBM_ZERO_AND_LOCK, NULL);
	memcpy(BufferGetPage(buffer), page, BLCKSZ);
	MarkBufferDirty(buffer);
	UnlockReleaseBuffer(buffer);
}

/* The init fork is logged although its index is not. */
static void
log_blocks(IndexBuild *build, BlockNumber from, BlockNumber to)
{
	if (build->fork == INIT_FORKNUM || RelationNeedsWAL(build->index))
		log_newpage_range(build->index, build->fork, from, to, true);
}

static void
log_new_blocks(IndexBuild *build)
{
	log_blocks(build, build->logged_blocks, build->blocks);
	build->logged_blocks = build->blocks;
}

/* Copy a page from local memory to the end of the index. */
BlockNumber
build_append(IndexBuild *build, Page page)
{
	if (build->blocks - build->logged_blocks == LOG_BATCH_BLOCKS)
		log_new_blocks(build);
	write_block(build, P_NEW, page);
	return build->blocks++;
}

/* Store a page: by build_append() in a build, or else in any unused block, with WAL. */
BlockNumber
build_or_log_page(Relation index, IndexBuild *build, Page page)
{
	Buffer buffer;
	BlockNumber block;
	GenericXLogState *xlog;

	if (build != NULL)
		return build_append(build, page);

	buffer = page_allocate(index);
	block = BufferGetBlockNumber(buffer);
	xlog = GenericXLogStart(index);
	memcpy(GenericXLogRegisterBuffer(xlog, buffer, GENERIC_XLOG_FULL_IMAGE), page, BLCKSZ);
	GenericXLogFinish(xlog);
	UnlockReleaseBuffer(buffer);
	return block;
}

void
build_overwrite(IndexBuild *build, BlockNumber block, Page page)
{
	Assert(block < build->blocks);
	write_block(build, block, page);
	if (block < build->logged_blocks)
		log_blocks(build, block, block + 1);
}

/* Write the metapage, once the slot lists are complete. */
void
build_write_meta(IndexBuild *build, const void *fields, Size size)
{
	PGAlignedBlock page;

	meta_init(build->index, page.data, fields, size);
	meta_header(page.data)->format_version = build->format_version;
	memcpy(meta_header(page.data)->lists, build->lists, sizeof(build->lists));
	build_overwrite(build, MMIDX_META_BLOCK, page.data);
}

IndexBuildResult *
build_finish(IndexBuild *build)
{
	log_new_blocks(build);

	/* Whatever was cached describes an earlier build. */
	if (build->index->rd_amcache != NULL)
		pfree(build->index->rd_amcache);
	build->index->rd_amcache = NULL;

	return &build->result;
}

void
build_init_fork(Relation index)
{
	IndexBuild *build = begin_fork(NULL, index, NULL, INIT_FORKNUM);

	method_of_index(index)->build_empty(build);
	build_finish(build);
}

static TableReader
begin_reading(NullableRowCallback callback, void *arg)
{
	return (TableReader){
		callback, arg,
		AllocSetContextCreate(CurrentMemoryContext, "mmidx build row", ALLOCSET_DEFAULT_SIZES)};
}

static void
read_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	TableReader *reader = arg;
	MemoryContext caller = MemoryContextSwitchTo(reader->row_context);

	reader->callback(reader->arg, isnull[0] ? (Datum) 0 : method_detoast(index, values[0]),
					 isnull[0], tid);
	MemoryContextSwitchTo(caller);
	MemoryContextReset(reader->row_context);
}

/*
 * Pass every row to the callback, or in a parallel scan this process's share of
 * them.  Returns the number of table rows read.
 */
double
build_read_table(IndexBuild *build, TableScanDesc scan, NullableRowCallback callback, void *arg)
{
	TableReader reader = begin_reading(callback, arg);

	/* A synchronized scan would start anywhere, and no two serial builds would be alike. */
	double rows = table_index_build_scan(build->heap, build->index, build->info, scan != NULL,
										 !IsParallelWorker(), read_row, &reader, scan);

	MemoryContextDelete(reader.row_context);
	return rows;
}

void
build_begin_scan(IndexBuild *build)
{
	build_set_phase(build, BUILD_PHASE_SCAN);
	build->nulls = list_writer_begin(build, NULLS_LIST, TID_LIST_CAPACITY);
}

void
build_add_null(IndexBuild *build, ItemPointer tid)
{
	list_writer_add(build->nulls, tid, NULL);
}

void
build_count_row(IndexBuild *build)
{
	build->result.index_tuples++;
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE,
								 (int64) build->result.index_tuples);
}

void
build_end_scan(IndexBuild *build)
{
	list_writer_finish(build->nulls);
}

static void
scan_row(void *arg, Datum value, bool is_null, ItemPointer tid)
{
	RowFilter *filter = arg;

	if (is_null)
		build_add_null(filter->build, tid);
	else
		filter->callback(filter->arg, value, tid);
	build_count_row(filter->build);
}

/* Pass every row to the callback, except that NULLs go into their list. */
void
build_scan(IndexBuild *build, RowCallback callback, void *arg)
{
	RowFilter filter = {build, callback, arg};

	build_begin_scan(build);
	build->result.heap_tuples = build_read_table(build, NULL, scan_row, &filter);
	build_end_scan(build);
}

static void
pass_sampled_row(void *arg, Datum value, bool is_null, ItemPointer tid)
{
	RowFilter *filter = arg;

	filter->callback(filter->arg, value, tid);
}

static void
sample_row(Relation index, ItemPointer tid, Datum *values, bool *isnull, bool alive, void *arg)
{
	BuildSample *sample = arg;

	if (isnull[0])
		return;
	sample->seen++;
	if (sample->quota > 0)
	{
		sample->quota--;
		sample->taken++;
		read_row(index, tid, values, isnull, alive, &sample->reader);
	}
}

/*
 * The step from one sampled block to the next.  One near the golden section of
 * the table spreads the blocks evenly wherever sampling stops, and one that has
 * no factor in common with the table's size visits no block twice.
 */
static uint64
sample_stride(uint64 blocks)
{
	for (uint64 stride = blocks * 618 / 1000 + 1;; stride++)
	{
		uint64 a = stride;
		uint64 b = blocks;

		while (b != 0)
		{
			uint64 remainder = a % b;

			a = b;
			b = remainder;
		}
		if (a == 1)
			return stride;
	}
}

/*
 * Pass at most "wanted" rows from all over the table to the callback, the same
 * ones each time.  Returns an estimate of the number of non-NULL rows.
 */
double
build_sample(IndexBuild *build, int wanted, RowCallback callback, void *arg)
{
	RowFilter filter = {build, callback, arg};
	BuildSample sample = {begin_reading(pass_sampled_row, &filter)};
	uint64 blocks = RelationGetNumberOfBlocks(build->heap);
	uint64 limit = Min(blocks, (uint64) Max(wanted, SAMPLE_MIN_BLOCKS) * SAMPLE_MAX_BLOCKS_PER_ROW);
	uint64 spread = Min(blocks, SAMPLE_MIN_BLOCKS);
	uint64 stride = sample_stride(blocks);
	uint64 visited;

	build_set_phase(build, BUILD_PHASE_SAMPLE);
	for (visited = 0; visited < limit && sample.taken < wanted; visited++)
	{
		uint64 due = Min((uint64) wanted, (wanted * (visited + 1) + spread - 1) / spread);

		sample.quota = (int) due - sample.taken;
		table_index_build_range_scan(build->heap, build->index, build->info, false, false, false,
									 (BlockNumber) (visited * stride % blocks), 1, sample_row,
									 &sample, NULL);
	}
	MemoryContextDelete(sample.reader.row_context);
	return visited == 0 ? 0 : sample.seen * (double) blocks / (double) visited;
}
