/*-------------------------------------------------------------------------
 *
 * cell_parallel.c
 *	  A pass over the cells that the processes of a parallel query share.
 *
 * All processes claim cells from one list, but only the owner of the scan returns rows.
 * Helpers hand it theirs through shared memory.  If each returned its own, a process that
 * had only far cells would have to search far for its first row, and none could start again
 * after VACUUM without knowing what the others had returned.
 *
 * A helper never waits: it leaves when there is no cell to claim or no room for its rows.
 * So the owner, which waits for the helpers' last claims, cannot wait for long.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "storage/condition_variable.h"
#include "storage/spin.h"
#include "utils/float.h"
#include "utils/wait_event.h"

#include "methods/hbi/cell_parallel.h"

/* A claim reserves room for all the rows of its cells, 5,120 at most, so six can be open at once. */
#define SHARED_ROWS 32768

/* The most rows that are copied under one hold of the spinlock. */
#define ROWS_A_COPY 16

typedef struct FoundRow
{
	ItemPointerData tid;
	float bound; /* a fine entry gives a float */
	float ceiling;
} FoundRow;

struct SharedPass
{
	ConditionVariable claim_ended;

	/* The spinlock covers everything below. */
	slock_t mutex;
	bool is_open; /* whether "identity" is set */
	uint64 identity;
	bool is_spoilt;
	int next_task;
	int open_claims; /* of helpers */
	int reserved_rows;
	float8 horizon; /* the owner's */
	int64 pages_read;
	int64 entries_examined;
	int row_count;
	FoundRow rows[SHARED_ROWS];
};

/* What a helper has found in the cells of one claim. */
typedef struct Findings
{
	int count;
	FoundRow rows[SEARCH_BATCH * CELL_MAX_ROWS];
} Findings;

Size
shared_pass_size(void)
{
	return sizeof(SharedPass);
}

/* No process is using the memory. */
void
shared_pass_init(void *memory)
{
	SharedPass *pass = memset(memory, 0, offsetof(SharedPass, rows));

	ConditionVariableInit(&pass->claim_ended);
	SpinLockInit(&pass->mutex);
	pass->horizon = get_float8_infinity();
}

/*
 * Returns whether an opened search has the same tasks as the first to join.  It may
 * have more at the end, but those are cells that were opened after the snapshot.
 */
bool
shared_pass_join(SharedPass *pass, const CellSearch *search, bool as_owner)
{
	uint64 identity = search_identity(search);
	bool joined;

	SpinLockAcquire(&pass->mutex);
	if (!pass->is_open)
		pass->identity = identity;
	pass->is_open = true;
	joined = pass->identity == identity;
	pass->is_spoilt |= as_owner && !joined;
	SpinLockRelease(&pass->mutex);
	return joined;
}

/* Give the owner's receiver all the rows that helpers have left, and count their work. */
static void
collect_rows(SharedPass *pass, CellSearch *search)
{
	ScanCounters *counters = &search->scan->counters;
	FoundRow rows[ROWS_A_COPY];
	int count;

	do
	{
		SpinLockAcquire(&pass->mutex);
		count = Min(ROWS_A_COPY, pass->row_count);
		pass->row_count -= count;
		memcpy(rows, pass->rows + pass->row_count, count * sizeof(FoundRow));
		counters->pages_read += pass->pages_read;
		counters->entries_examined += pass->entries_examined;
		pass->pages_read = pass->entries_examined = 0;
		SpinLockRelease(&pass->mutex);

		for (int i = 0; i < count; i++)
			search->receive(search->arg, &rows[i].tid, rows[i].bound, rows[i].ceiling);
	} while (count > 0);
}

/* Wait until no helper holds a claim, and return whether all of theirs succeeded. */
static bool
wait_for_helpers(SharedPass *pass)
{
	bool is_spoilt;

	for (;;)
	{
		int open_claims;

		SpinLockAcquire(&pass->mutex);
		open_claims = pass->open_claims;
		is_spoilt = pass->is_spoilt;
		SpinLockRelease(&pass->mutex);
		if (open_claims == 0 || is_spoilt)
			break;
		ConditionVariableSleep(&pass->claim_ended, PG_WAIT_EXTENSION);
	}
	ConditionVariableCancelSleep();
	return !is_spoilt;
}

/* For the owner: search some more cells, and receive what the helpers have found. */
PassProgress
shared_pass_continue(SharedPass *pass, CellSearch *search)
{
	bool is_sound;
	int first;
	int count;

	SpinLockAcquire(&pass->mutex);
	is_sound = !pass->is_spoilt;
	first = pass->next_task;
	count = search_batch_size(search, first);
	pass->next_task += count;
	pass->horizon = search->horizon;
	SpinLockRelease(&pass->mutex);

	if (is_sound && (count > 0 ? search_cells(search, first, count) : wait_for_helpers(pass)))
	{
		collect_rows(pass, search);
		return count > 0 ? PASS_GOES_ON : PASS_IS_COMPLETE;
	}

	SpinLockAcquire(&pass->mutex);
	pass->is_spoilt = true;
	SpinLockRelease(&pass->mutex);
	return PASS_IS_SPOILT;
}

static void
note_finding(void *arg, ItemPointer tid, float8 bound, float8 ceiling)
{
	Findings *findings = arg;

	Assert(findings->count < lengthof(findings->rows));
	findings->rows[findings->count++] = (FoundRow){*tid, (float) bound, (float) ceiling};
}

/* Claim some tasks for a helper, and return how many; 0 if it is to leave. */
static int
claim_tasks(SharedPass *pass, CellSearch *search, int *first)
{
	int count;

	SpinLockAcquire(&pass->mutex);
	*first = pass->next_task;
	count = search_batch_size(search, *first);
	if (pass->is_spoilt ||
		pass->row_count + pass->reserved_rows + count * CELL_MAX_ROWS > SHARED_ROWS)
		count = 0;
	pass->next_task += count;
	pass->reserved_rows += count * CELL_MAX_ROWS;
	pass->open_claims += count > 0;
	search->horizon = pass->horizon;
	SpinLockRelease(&pass->mutex);
	return count;
}

static void
end_claim(SharedPass *pass, int task_count, bool succeeded, const Findings *findings,
		  ScanCounters *counters)
{
	for (int first = 0; first < findings->count; first += ROWS_A_COPY)
	{
		int count = Min(ROWS_A_COPY, findings->count - first);

		SpinLockAcquire(&pass->mutex);
		memcpy(pass->rows + pass->row_count, findings->rows + first, count * sizeof(FoundRow));
		pass->row_count += count;
		pass->reserved_rows -= count;
		SpinLockRelease(&pass->mutex);
	}

	SpinLockAcquire(&pass->mutex);
	pass->reserved_rows -= task_count * CELL_MAX_ROWS - findings->count;
	pass->open_claims--;
	pass->is_spoilt |= !succeeded;
	pass->pages_read += counters->pages_read;
	pass->entries_examined += counters->entries_examined;
	SpinLockRelease(&pass->mutex);

	*counters = (ScanCounters){0};
	ConditionVariableBroadcast(&pass->claim_ended);
}

/* Search cells for the owner as long as there are any.  An error here ends the whole query. */
void
shared_pass_help(SharedPass *pass, MethodScan *scan, const HbiProbes *probes)
{
	Findings *findings = palloc(sizeof(Findings));
	CellSearch search = {scan, probes, note_finding, findings};
	int searched = 0;
	int first;
	int count;

	search_open(&search);
	if (!shared_pass_join(pass, &search, false))
		return;
	while ((count = claim_tasks(pass, &search, &first)) > 0)
	{
		bool succeeded;

		findings->count = 0;
		succeeded = search_cells(&search, first, count);
		end_claim(pass, count, succeeded, findings, &scan->counters);
		searched += count;
	}
	ereport(DEBUG1,
			(errmsg_internal("a helper searched %d of %d cells", searched, search.task_count)));
}
