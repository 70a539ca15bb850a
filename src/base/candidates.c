/*-------------------------------------------------------------------------
 *
 * candidates.c
 *	  Runs a matcher, and keeps the rows that it names within a budget of memory.
 *
 * The candidates of all queries share one array.  When that is full, those beyond their
 * limits are dropped.  If too few are, the later half of the queries is left for another
 * pass.  A query whose rows fill the array by themselves is declined.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"
#include "utils/float.h"
#include "utils/memutils.h"

#include "base/candidates.h"

#define FIRST_CAPACITY 256

struct Candidates
{
	MatchBatch batch; /* first, so that the matcher's calls lead here */
	const float8 *radii;
	int enough;

	int query_count; /* the others have been left for another pass */
	float8 *limits;
	bool *declined;

	/* During the pass, how many rows each query has been given; after it, where they end. */
	int32 *counts;

	/* For each query a heap, with the greatest on top, of its batch.nearest least ceilings. */
	float4 *ceilings;

	Candidate *rows;
	int row_count;
	int capacity;
	int max_capacity;
};

static inline int
compare_candidates(const Candidate *a, const Candidate *b)
{
	if (a->query != b->query)
		return a->query < b->query ? -1 : 1;
	if (!float4_eq(a->bound, b->bound))
		return float4_lt(a->bound, b->bound) ? -1 : 1;
	return ItemPointerCompare(unconstify(ItemPointerData *, &a->tid),
							  unconstify(ItemPointerData *, &b->tid));
}

#define ST_SORT sort_candidates
#define ST_ELEMENT_TYPE Candidate
#define ST_COMPARE(a, b) compare_candidates(a, b)
#define ST_CHECK_FOR_INTERRUPTS
#define ST_SCOPE static
#define ST_DEFINE
#include "lib/sort_template.h"

static float4
round_down(float8 value)
{
	float4 rounded = (float4) value;

	return rounded > value ? nextafterf(rounded, -INFINITY) : rounded;
}

static bool
is_needed(const Candidates *found, const Candidate *row)
{
	int query = row->query;

	if (query >= found->query_count || found->declined[query])
		return false;
	if (found->batch.nearest == 0)
		return true;

	/* NaN comes after every number, and so after any horizon short of the radius. */
	return isnan(row->bound) ? found->limits[query] == found->radii[query]
							 : row->bound <= found->limits[query];
}

static void
drop_needless_rows(Candidates *found)
{
	int kept = 0;

	for (int i = 0; i < found->row_count; i++)
	{
		found->rows[kept] = found->rows[i];
		kept += is_needed(found, &found->rows[i]);
	}
	found->row_count = kept;
}

/* Free at least a quarter of the array. */
static void
make_room(Candidates *found)
{
	drop_needless_rows(found);
	while (found->row_count > found->capacity - found->capacity / 4)
	{
		if (found->capacity < found->max_capacity)
		{
			found->capacity = Min(found->max_capacity, 2 * found->capacity);
			found->rows = repalloc(found->rows, found->capacity * sizeof(Candidate));
			continue;
		}
		if (found->query_count == 1)
			match_decline(&found->batch, 0);
		for (int half = (found->query_count + 1) / 2; found->query_count > half;)
			found->limits[--found->query_count] = MATCH_CLOSED;
		drop_needless_rows(found);
	}
}

/* Put a ceiling into a query's heap, and lower its limit once the heap is full. */
static void
note_ceiling(Candidates *found, int query, float4 ceiling)
{
	int size = found->batch.nearest;
	float4 *heap = found->ceilings + (Size) query * size;
	int place = 0;

	if (found->counts[query] < size)
	{
		for (place = found->counts[query]++; place > 0 && heap[(place - 1) / 2] < ceiling;
			 place = (place - 1) / 2)
			heap[place] = heap[(place - 1) / 2];
	}
	else if (ceiling >= heap[0])
		return;
	else
	{
		for (int child = 1; child < size; place = child, child = 2 * child + 1)
		{
			child += child + 1 < size && heap[child + 1] > heap[child];
			if (heap[child] <= ceiling)
				break;
			heap[place] = heap[child];
		}
	}
	heap[place] = ceiling;
	if (found->counts[query] == size)
		found->limits[query] = Min(found->limits[query], heap[0]);
}

void
match_add(MatchBatch *batch, int query, const ItemPointerData *tid, float8 bound, float8 ceiling)
{
	Candidates *found = (Candidates *) batch;

	Assert(query >= 0 && query < batch->count);
	if (bound > found->limits[query] || found->limits[query] == MATCH_CLOSED)
		return;
	if (found->row_count == found->capacity)
		make_room(found);
	found->rows[found->row_count++] = (Candidate){query, round_down(bound), *tid};

	/* A row without a bound says nothing of where the others lie. */
	if (batch->nearest > 0 && isfinite(bound))
		note_ceiling(found, query, -round_down(-fmax(ceiling, bound)));
	else if (batch->nearest == 0 && found->enough > 0 && ++found->counts[query] == found->enough)
		found->limits[query] = MATCH_CLOSED;
}

void
match_decline(MatchBatch *batch, int query)
{
	Candidates *found = (Candidates *) batch;

	found->declined[query] = true;
	found->limits[query] = MATCH_CLOSED;
}

static void
open_queries(Candidates *found)
{
	found->row_count = 0;
	for (int query = 0; query < found->query_count; query++)
	{
		found->counts[query] = 0;
		found->declined[query] |= found->radii[query] == MATCH_CLOSED;
		found->limits[query] = found->declined[query] ? MATCH_CLOSED : found->radii[query];
	}
}

void
match_restart(MatchBatch *batch)
{
	Candidates *found = (Candidates *) batch;

	elog(DEBUG1, "a batched pass starts again, and forgets %d candidates", found->row_count);
	open_queries(found);
}

/* Sort the rows, and note where each query's end. */
static void
arrange_rows(Candidates *found)
{
	int end = 0;

	drop_needless_rows(found);
	sort_candidates(found->rows, found->row_count);
	for (int query = 0; query < found->query_count; query++)
	{
		while (end < found->row_count && found->rows[end].query == query)
			end++;
		found->counts[query] = end;
	}
}

/* Run one pass.  The result lives in the current context, and points to the request's radii. */
Candidates *
candidates_find(const CandidateRequest *request, MatchSource *source)
{
	Candidates *found = palloc0(sizeof(Candidates));
	int count = request->batch.count;
	MemoryContext caller = CurrentMemoryContext;
	MemoryContext pass = AllocSetContextCreate(caller, "mmidx matcher", ALLOCSET_DEFAULT_SIZES);

	found->batch = request->batch;
	found->radii = request->batch.limits;
	found->enough = request->enough;
	found->query_count = count;
	found->batch.limits = found->limits = palloc(count * sizeof(float8));
	found->declined = palloc0(count * sizeof(bool));
	found->counts = palloc(count * sizeof(int32));
	found->ceilings =
		MemoryContextAllocHuge(pass, (Size) count * request->batch.nearest * sizeof(float4));
	found->capacity = FIRST_CAPACITY;
	found->max_capacity = (int) (Min(request->memory, MaxAllocSize) / sizeof(Candidate));
	found->rows = palloc(found->capacity * sizeof(Candidate));
	open_queries(found);

	MemoryContextSwitchTo(pass);
	request->matcher->match(&found->batch, source);
	MemoryContextSwitchTo(caller);
	MemoryContextDelete(pass);

	arrange_rows(found);
	return found;
}

/* How many of the request's queries the pass has dealt with; at least one. */
int
candidates_query_count(const Candidates *found)
{
	return found->query_count;
}

/* Returns false if the query was declined. */
bool
candidates_of(const Candidates *found, int query, CandidateList *list)
{
	int start = query == 0 ? 0 : found->counts[query - 1];

	Assert(query < found->query_count);
	*list = (CandidateList){
		.rows = found->rows + start,
		.count = found->counts[query] - start,
		.is_complete = found->limits[query] == found->radii[query],
		.horizon = found->limits[query],
	};
	return !found->declined[query];
}

/* Reorder a list whose rows have all been taken, so that a further search can pass over them. */
void
candidate_list_seal(CandidateList *list)
{
	for (int i = 0; i < list->count; i++)
		list->rows[i].bound = 0;
	sort_candidates(list->rows, list->count);
}

static int
compare_with_tid(const void *tid, const void *row)
{
	return ItemPointerCompare(unconstify(void *, tid),
							  unconstify(ItemPointerData *, &((const Candidate *) row)->tid));
}

/* The list has been sealed. */
bool
candidate_list_has(const CandidateList *list, const ItemPointerData *tid)
{
	return list->count > 0 &&
		   bsearch(tid, list->rows, list->count, sizeof(Candidate), compare_with_tid) != NULL;
}
