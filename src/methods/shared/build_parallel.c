/*-------------------------------------------------------------------------
 *
 * build_parallel.c
 *	  A build's table scan, with parallel workers that encode the rows.
 *
 * Every participant reads its share of the table and encodes it.  Workers send
 * their results to the leader, which alone writes the index, between its own rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/parallel.h"
#include "access/table.h"
#include "access/tableam.h"
#include "access/xact.h"
#include "catalog/index.h"
#include "miscadmin.h"
#include "optimizer/optimizer.h"
#include "optimizer/paths.h"
#include "pgstat.h"
#include "storage/proc.h"
#include "storage/shm_mq.h"
#include "utils/guc.h"
#include "utils/snapmgr.h"

#include "methods/shared/build_parallel.h"
#include "methods/shared/method.h"

#define KEY_SHARED 1
#define KEY_SCAN 2
#define KEY_SETUP 3
#define KEY_QUEUES 4

/*
 * The workers' queues share a quarter of maintenance_work_mem.  The largest size
 * keeps a worker busy while the leader waits for a new WAL segment, and the
 * default of 64 MB affords it.  The smallest is that of the executor's queues.
 */
#define QUEUE_MEMORY ((Size) maintenance_work_mem * 1024 / 4)
#define MAX_QUEUE_BYTES ((Size) 16 * 1024 * 1024)
#define MIN_QUEUE_BYTES ((Size) 64 * 1024)

#define POLL_MS 50

typedef struct WorkerResult
{
	double heap_tuples;
	bool broken_hot_chain;
} WorkerResult;

typedef struct Shared
{
	Oid heap;
	Oid index;
	bool concurrent;
	Size queue_bytes;
	WorkerResult results[FLEXIBLE_ARRAY_MEMBER];
} Shared;

/* What precedes an encoded row in a queue. */
typedef struct MessageHeader
{
	ItemPointerData tid;
	uint16 is_null;
} MessageHeader;

StaticAssertDecl(sizeof(MessageHeader) % MAXIMUM_ALIGNOF == 0, "an encoded row must be aligned");

typedef struct Participant
{
	IndexBuild *build;
	const IndexMethod *method;
	void *encoder;

	/* The leader has a queue from each worker that is still sending; a worker has its own. */
	shm_mq_handle **queues;
	int queue_count;
	EncodedCallback callback;
	void *arg;
} Participant;

PGDLLEXPORT void mmidx_build_worker(dsm_segment *segment, shm_toc *toc);

/*
 * Core sizes a table by its main fork, which is tiny when values are stored out
 * of line.  Lowering its threshold in proportion counts those too.
 */
static int
plan_workers(IndexBuild *build)
{
	Oid toast_oid = build->heap->rd_rel->reltoastrelid;
	int nest_level = NewGUCNestLevel();
	int workers;

	if (OidIsValid(toast_oid))
	{
		Relation toast = table_open(toast_oid, AccessShareLock);
		double blocks = RelationGetNumberOfBlocks(build->heap);
		double share = blocks / Max(1, blocks + RelationGetNumberOfBlocks(toast));

		table_close(toast, AccessShareLock);
		set_config_option("min_parallel_table_scan_size",
						  psprintf("%d", (int) (min_parallel_table_scan_size * share)), PGC_USERSET,
						  PGC_S_SESSION, GUC_ACTION_SAVE, true, 0, false);
	}
	workers =
		plan_create_index_workers(RelationGetRelid(build->heap), RelationGetRelid(build->index));
	AtEOXact_GUC(true, nest_level);

	/*
	 * Core plans workers that max_parallel_workers will not let start, and ignores
	 * memory if the table sets parallel_workers.  Each would be given a queue.
	 */
	workers = Min(workers, Min(max_parallel_workers, max_worker_processes));
	return (int) Min(workers, QUEUE_MEMORY / MIN_QUEUE_BYTES);
}

/* Take whatever the workers have sent, without waiting. */
static void
drain_queues(Participant *leader)
{
	for (int i = 0; i < leader->queue_count; i++)
	{
		shm_mq_result result;
		Size size;
		void *data;

		while ((result = shm_mq_receive(leader->queues[i], &size, &data, true)) == SHM_MQ_SUCCESS)
		{
			MessageHeader *header = data;

			/* A worker that outruns the leader keeps it in this loop for the whole scan. */
			CHECK_FOR_INTERRUPTS();
			if (header->is_null)
				build_add_null(leader->build, &header->tid);
			else
				leader->callback(leader->arg, header + 1, &header->tid);
			build_count_row(leader->build);
		}
		if (result == SHM_MQ_DETACHED)
			leader->queues[i--] = leader->queues[--leader->queue_count];
	}
}

static void
keep_row(void *arg, Datum value, bool is_null, ItemPointer tid)
{
	Participant *leader = arg;
	Size size;

	if (is_null)
		build_add_null(leader->build, tid);
	else
		leader->callback(
			leader->arg,
			leader->method->encode(leader->build->index, leader->encoder, value, &size), tid);
	build_count_row(leader->build);
}

static void
keep_row_and_drain(void *arg, Datum value, bool is_null, ItemPointer tid)
{
	keep_row(arg, value, is_null, tid);
	drain_queues(arg);
}

static void
send_row(void *arg, Datum value, bool is_null, ItemPointer tid)
{
	Participant *worker = arg;
	MessageHeader header = {*tid, is_null};
	shm_mq_iovec parts[2] = {{(const char *) &header, sizeof(header)}};

	if (!is_null)
		parts[1].data =
			worker->method->encode(worker->build->index, worker->encoder, value, &parts[1].len);
	if (shm_mq_sendv(worker->queues[0], parts, is_null ? 1 : 2, false, false) != SHM_MQ_SUCCESS)
		ereport(ERROR, (errcode(ERRCODE_OBJECT_NOT_IN_PREREQUISITE_STATE),
						errmsg("the leader of the index build has gone")));
}

static Participant
begin_participant(IndexBuild *build, const void *setup)
{
	const IndexMethod *method = method_of_index(build->index);

	return (Participant){build, method, method->begin_encoding(build->index, setup)};
}

static shm_mq *
queue_address(shm_toc *toc, int worker)
{
	const Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	char *queues = shm_toc_lookup(toc, KEY_QUEUES, false);

	return (shm_mq *) (queues + worker * shared->queue_bytes);
}

static TableScanDesc
join_scan(IndexBuild *build, shm_toc *toc)
{
	return table_beginscan_parallel(build->heap, shm_toc_lookup(toc, KEY_SCAN, false));
}

void
mmidx_build_worker(dsm_segment *segment, shm_toc *toc)
{
	Shared *shared = shm_toc_lookup(toc, KEY_SHARED, false);
	LOCKMODE heap_lock = shared->concurrent ? ShareUpdateExclusiveLock : ShareLock;
	LOCKMODE index_lock = shared->concurrent ? RowExclusiveLock : AccessExclusiveLock;
	WorkerResult *result = &shared->results[ParallelWorkerNumber];
	shm_mq *queue = queue_address(toc, ParallelWorkerNumber);
	IndexBuild build = {0};
	Participant worker;
	shm_mq_handle *handle;

	build.heap = table_open(shared->heap, heap_lock);
	build.index = index_open(shared->index, index_lock);
	build.info = BuildIndexInfo(build.index);
	build.info->ii_Concurrent = shared->concurrent;

	shm_mq_set_sender(queue, MyProc);
	handle = shm_mq_attach(queue, segment, NULL);
	worker = begin_participant(&build, shm_toc_lookup(toc, KEY_SETUP, false));
	worker.queues = &handle;

	result->heap_tuples = build_read_table(&build, join_scan(&build, toc), send_row, &worker);
	result->broken_hot_chain = build.info->ii_BrokenHotChain;

	shm_mq_detach(handle);
	index_close(build.index, index_lock);
	table_close(build.heap, heap_lock);
}

static void *
share(ParallelContext *context, uint64 key, Size size)
{
	void *address = shm_toc_allocate(context->toc, size);

	shm_toc_insert(context->toc, key, address);
	return address;
}

/* Set up the shared scan, and start as many workers as there is room for. */
static ParallelContext *
launch_workers(Participant *leader, int workers, Snapshot snapshot, const void *setup,
			   Size setup_size)
{
	IndexBuild *build = leader->build;
	ParallelContext *context = CreateParallelContext("mmidx", "mmidx_build_worker", workers);
	Size queue_bytes = Min(MAX_QUEUE_BYTES, MAXALIGN_DOWN(QUEUE_MEMORY / workers));
	Size sizes[] = {
		[KEY_SHARED] = offsetof(Shared, results) + workers * sizeof(WorkerResult),
		[KEY_SCAN] = table_parallelscan_estimate(build->heap, snapshot),
		[KEY_SETUP] = setup_size,
		[KEY_QUEUES] = workers * queue_bytes,
	};
	Shared *shared;

	for (int key = KEY_SHARED; key <= KEY_QUEUES; key++)
		shm_toc_estimate_chunk(&context->estimator, sizes[key]);
	shm_toc_estimate_keys(&context->estimator, KEY_QUEUES);
	InitializeParallelDSM(context);

	shared = memset(share(context, KEY_SHARED, sizes[KEY_SHARED]), 0, sizes[KEY_SHARED]);
	shared->heap = RelationGetRelid(build->heap);
	shared->index = RelationGetRelid(build->index);
	shared->concurrent = build->info->ii_Concurrent;
	shared->queue_bytes = queue_bytes;
	table_parallelscan_initialize(build->heap, share(context, KEY_SCAN, sizes[KEY_SCAN]), snapshot);
	memcpy(share(context, KEY_SETUP, setup_size), setup, setup_size);
	share(context, KEY_QUEUES, sizes[KEY_QUEUES]);
	for (int i = 0; i < context->nworkers; i++)
		shm_mq_set_receiver(shm_mq_create(queue_address(context->toc, i), queue_bytes), MyProc);

	LaunchParallelWorkers(context);
	leader->queues = palloc(workers * sizeof(shm_mq_handle *));
	for (int i = 0; i < context->nworkers_launched; i++)
		leader->queues[leader->queue_count++] = shm_mq_attach(
			queue_address(context->toc, i), context->seg, context->worker[i].bgwhandle);
	ereport(DEBUG1, (errmsg_internal("encoding rows with %d parallel workers",
									 context->nworkers_launched)));
	return context;
}

static void
scan_in_parallel(Participant *leader, int workers, const void *setup, Size setup_size)
{
	IndexBuild *build = leader->build;
	bool concurrent = build->info->ii_Concurrent;
	Snapshot snapshot = concurrent ? RegisterSnapshot(GetTransactionSnapshot()) : SnapshotAny;
	ParallelContext *context;
	Shared *shared;

	EnterParallelMode();
	context = launch_workers(leader, workers, snapshot, setup, setup_size);
	build->result.heap_tuples =
		build_read_table(build, join_scan(build, context->toc), keep_row_and_drain, leader);

	for (drain_queues(leader); leader->queue_count > 0; drain_queues(leader))
	{
		/* Writing pages can swallow a worker's last wake-up, hence the timeout. */
		WaitLatch(MyLatch, WL_LATCH_SET | WL_TIMEOUT | WL_EXIT_ON_PM_DEATH, POLL_MS,
				  WAIT_EVENT_PARALLEL_CREATE_INDEX_SCAN);
		ResetLatch(MyLatch);
		CHECK_FOR_INTERRUPTS();
	}

	/* A worker that failed has left its queue too; this raises its error. */
	WaitForParallelWorkersToFinish(context);
	shared = shm_toc_lookup(context->toc, KEY_SHARED, false);
	for (int i = 0; i < context->nworkers_launched; i++)
	{
		build->result.heap_tuples += shared->results[i].heap_tuples;
		build->info->ii_BrokenHotChain |= shared->results[i].broken_hot_chain;
	}

	if (concurrent)
		UnregisterSnapshot(snapshot);
	DestroyParallelContext(context);
	ExitParallelMode();
}

/*
 * Like build_scan(), but the callback gets each row as the method's encode()
 * leaves it.  "setup" is copied to every worker for begin_encoding().
 */
void
build_scan_encoded(IndexBuild *build, const void *setup, Size setup_size, EncodedCallback callback,
				   void *arg)
{
	Participant leader = begin_participant(build, setup);
	int workers = plan_workers(build);

	leader.callback = callback;
	leader.arg = arg;
	build_begin_scan(build);
	if (workers > 0)
		scan_in_parallel(&leader, workers, setup, setup_size);
	else
		build->result.heap_tuples = build_read_table(build, NULL, keep_row, &leader);
	build_end_scan(build);
	pfree(leader.encoder);
}
