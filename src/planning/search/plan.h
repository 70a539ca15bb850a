/*-------------------------------------------------------------------------
 *
 * plan.h
 *	  What the planner hands to the executor for a search scan.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PLAN_H
#define MMIDX_PLAN_H

#include "nodes/extensible.h"

#include "planning/score_range.h"
#include "planning/search/model.h"

typedef struct SearchKey
{
	Oid type;
	Oid sort_operator;
	Oid collation;
	bool descending;
	bool nulls_first;
} SearchKey;

/* What the planner has settled about a search.  It travels by custom_scan_pack(). */
typedef struct SearchSpec
{
	int32 vl_len_;
	Oid index; /* InvalidOid if the rows come from the bitmap alone */

	/* The "filter" is so many quals: those before the first that the index's conditions serve. */
	int filter_count;
	bool hides_rows; /* row security applies, so no count of rejected rows may be shown */

	/* The rest is for an ordered search, which is one that has keys. */
	bool only_walks;		/* no other course is taken while the index can give the order */
	bool shuns_scan;		/* the table is scanned only after a walk has failed */
	bool has_parameters;	/* the planner could not see all the values in the quals */
	bool is_volatile;		/* the quals must not be tested twice on one row */
	bool limit_is_final;	/* nothing between the scan and the LIMIT is expected to drop a row */
	bool feeds_join;		/* a row that is returned may yet be dropped */
	bool checks_dimensions; /* such a row may have other dimensions, and must not raise an error */
	bool may_be_null;		/* there may be NULL rows, and they come first */
	bool may_be_nan;		/* the distance may be NaN */
	bool nan_is_null;		/* the score of a NaN distance is NULL */
	ScoreFormula formula;
	SearchModel model;
	int key_count;
	SearchKey keys[FLEXIBLE_ARRAY_MEMBER];
} SearchSpec;

/* The lists in custom_exprs. */
typedef enum SearchExpressions
{
	SEARCH_CONDITIONS,		 /* the index's conditions, in terms of the index's columns */
	SEARCH_SHOWN_CONDITIONS, /* the same in terms of the table's, for EXPLAIN */
	SEARCH_ORDER,			 /* the ordering operator, in the same two forms */
	SEARCH_SHOWN_ORDER,
	SEARCH_KEYS,	 /* the sort keys, of which the first is the score */
	SEARCH_OPERANDS, /* the score's operands other than the distance */
	SEARCH_LIMITS,	 /* LIMIT and OFFSET, or NIL if they cannot be computed early */
	SEARCH_EXPRESSION_LISTS
} SearchExpressions;

/* The parts of a search path. */
typedef struct SearchParts
{
	SearchSpec *spec;
	IndexPath *index; /* either may be NULL */
	Path *bitmap;
	List *served; /* the relation's clauses that the index's conditions stand for */
	List *expressions[SEARCH_EXPRESSION_LISTS]; /* the conditions come with the index path */
} SearchParts;

extern SearchSpec *search_make_spec(PlannerInfo *root, RelOptInfo *rel, int key_count);
extern CustomPath *search_make_path(RelOptInfo *rel, const SearchParts *parts);
extern const SearchSpec *search_spec_of_path(const Path *path);
extern const SearchSpec *search_spec_of(const CustomScan *scan);

/* Without a LIMIT that the planner can see, this many rows are taken to be wanted. */
#define USUAL_WANTED 10

/* node.c */
extern Node *search_create_state(CustomScan *scan);

#endif /* MMIDX_PLAN_H */
