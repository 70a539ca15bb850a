/*-------------------------------------------------------------------------
 *
 * candidates.h
 *	  Runs a matcher, and keeps the rows that it names within a budget of memory.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CANDIDATES_H
#define MMIDX_CANDIDATES_H

#include "base/matcher.h"

typedef struct Candidate
{
	int32 query;
	float4 bound;
	ItemPointerData tid;
} Candidate;

/* What a pass has found for one query. */
typedef struct CandidateList
{
	Candidate *rows; /* by their bounds, with NaN last */
	int count;
	bool is_complete; /* no other row lies within the query's radius */
	float8 horizon;	  /* every other row is farther than this; may be -INFINITY */
} CandidateList;

typedef struct CandidateRequest
{
	const Matcher *matcher;
	MatchBatch batch; /* its limits are the radii, and MATCH_CLOSED for a query to pass over */
	int enough;		  /* a radius search may stop at this many rows; 0 if all are wanted */
	Size memory;	  /* for the candidates */
} CandidateRequest;

/* The memory that a pass takes for each query, beside its candidates and its ceilings. */
#define CANDIDATES_QUERY_BYTES (sizeof(float8) + sizeof(int32) + sizeof(bool))

typedef struct Candidates Candidates;

extern Candidates *candidates_find(const CandidateRequest *request, MatchSource *source);
extern int candidates_query_count(const Candidates *found);
extern bool candidates_of(const Candidates *found, int query, CandidateList *list);

extern void candidate_list_seal(CandidateList *list);
extern bool candidate_list_has(const CandidateList *list, const ItemPointerData *tid);

#endif /* MMIDX_CANDIDATES_H */
