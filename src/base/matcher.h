/*-------------------------------------------------------------------------
 *
 * matcher.h
 *	  Searches for many queries in one pass over an index or a table.
 *
 * A matcher only names candidates.  The scan that asked for them fetches each row and
 * tests the query's own clauses, so a matcher knows nothing of snapshots, joins or row
 * security.  It must not miss a row, name one twice for a query, or fail on any value.
 * planning/join/README.md has the whole design.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_MATCHER_H
#define MMIDX_MATCHER_H

#include <math.h>

#include "storage/itemptr.h"
#include "utils/relcache.h"

/* The limit of a query that takes no more rows.  A matcher should spend nothing on it. */
#define MATCH_CLOSED (-(float8) INFINITY)

/* The share of work_mem that a matcher may take, beyond what it has declared for each query. */
#define MATCHER_SHARE 0.125

/* The queries of one pass. */
typedef struct MatchBatch
{
	const char *distance;	/* the name of its radius operator, such as "<<~>>" */
	const char *type_input; /* the C symbol of the type's input function; NULL for bit */
	int count;
	const Datum *values; /* detoasted, but not to be read where the limit starts closed */

	/*
	 * Query i needs every row at a distance of at most limits[i].  That starts as its
	 * radius, or infinite, and any call of match_add() may lower the limit of any query.
	 */
	const float8 *limits;
	int nearest;   /* how many rows bring a limit down to their distance; 0 in a radius search */
	bool with_nan; /* the rows at a NaN distance are needed too, with NaN as their bound */
} MatchBatch;

/* The rows to be searched: those of an index, or else those that next_row() gives. */
typedef struct MatchSource
{
	Relation index;

	/*
	 * Gives each row of the table once, but for NULLs, and checks for interrupts.  The value
	 * is detoasted, may have a short header, and lasts until the next call.
	 */
	bool (*next_row)(struct MatchSource *source, Datum *value, ItemPointer tid);

	/*
	 * Every pass of a join gets the same rows, so a matcher may keep a copy of them between
	 * passes.  Its state starts as NULL, and is allocated in this context.
	 */
	void *state;
	MemoryContext context;
	Size memory; /* that the state may take; less if the join has several partitions */
} MatchSource;

/* What the planner knows of a join. */
typedef struct MatchProblem
{
	const char *distance;	/* as in MatchBatch */
	const char *type_input; /* as in MatchBatch */
	Relation index;			/* NULL if the table is to be read */
	double rows;			/* that the source has */
	int dimensions;			/* of the values; an estimate where the column declares none */
	double radius;			/* NaN unless it is a constant */
	bool nearest;
} MatchProblem;

/* Work is counted in units of cpu_operator_cost, without next_row() and without fetching. */
typedef struct MatchEstimate
{
	double pass_operations;	 /* for each pass, however few its queries */
	double query_operations; /* for each query */
	int least_batch;		 /* fewer queries than this are better searched for one by one */
} MatchEstimate;

typedef struct Matcher
{
	const char *name; /* for EXPLAIN */

	/*
	 * The C symbol of the handler of the access method whose indexes it reads, or NULL if it
	 * reads a column of a table.
	 */
	const char *handler;

	/* Returns false if the matcher cannot serve the problem. */
	bool (*estimate)(const MatchProblem *problem, MatchEstimate *estimate);

	/* The memory that match() takes for each query whose value has this size. */
	Size (*query_bytes)(Size value_bytes);

	/* Runs in a memory context that is reset afterwards, and checks for interrupts. */
	void (*match)(MatchBatch *batch, MatchSource *source);

	/* Optional: close the files of a source whose state is not NULL. */
	void (*release)(MatchSource *source);
} Matcher;

/* Called while the library loads, with a pointer that lasts. */
extern void matcher_register(const Matcher *matcher);

/* The matchers in the order of their registration, and then NULL. */
extern const Matcher *matcher_at(int number);

/*
 * Name a candidate.  Its distance is at least "bound", and probably at most "ceiling", on which
 * no answer depends.  A row that the operator would refuse, as for its dimensions, is a
 * candidate with the bound -INFINITY.  A buffer lock may be held.
 */
extern void match_add(MatchBatch *batch, int query, const ItemPointerData *tid, float8 bound,
					  float8 ceiling);

/* Close a query that the matcher cannot serve.  It is then searched for alone. */
extern void match_decline(MatchBatch *batch, int query);

/* Forget all candidates and reopen the limits, so that the pass can start again. */
extern void match_restart(MatchBatch *batch);

#endif /* MMIDX_MATCHER_H */
