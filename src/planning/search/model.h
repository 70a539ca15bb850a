/*-------------------------------------------------------------------------
 *
 * model.h
 *	  The cost of each course that an ordered search can take.
 *
 * The planner fills in the model and prices the search by it.  The executor asks it
 * again with what it learns, so both make the same choice from the same facts.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_MODEL_H
#define MMIDX_MODEL_H

#include "nodes/nodes.h"

typedef enum SearchCourse
{
	COURSE_WALK,		  /* walk the index in order, and filter what it returns */
	COURSE_ADMITTED_WALK, /* the same, but the index skips the rows that a bitmap lacks */
	COURSE_BITMAP,		  /* fetch the rows of the bitmap, and sort them */
	COURSE_SCAN,		  /* read the table, and sort */
	COURSES
} SearchCourse;

typedef struct SearchModel
{
	double rows; /* the size of the table */
	double pages;
	double wanted;		/* how many rows will be taken */
	double limit_share; /* this partition's share of the rows that the LIMIT counts */

	/* These are shares of all the table's rows. */
	double filter_share;	/* the rows that pass the filter */
	double bitmap_share;	/* the rows in the bitmap; 0 if there is none */
	double condition_share; /* the rows that meet the index's own conditions */
	double indexed_share;	/* the rows in the index, which may be partial */

	bool has_filter;
	bool can_admit;		 /* the index can skip the rows that a TidFilter does not admit */
	bool has_sole_btree; /* the bitmap is one btree's, which can also list its rows directly */

	/* The executor sets these once it has made, and paid for, the TidFilter and the bitmap. */
	bool has_admitted;
	bool has_bitmap;

	Cost operation; /* cpu_operator_cost, which stands for about ten nanoseconds */

	/* Reading one page, discounted by the share of the table that is cached */
	Cost sequential_read;
	Cost random_read;

	Cost filter;	 /* testing the filter on one row */
	Cost conditions; /* testing the other clauses on a row that has passed the filter */
	Cost keys;		 /* computing the sort keys of a row that has passed both */
	Cost first;		 /* what the index does before its first row */
	Cost each;		 /* what it does for each further row */
} SearchModel;

/* For model_trial_budget(), if the joins have not been tried on a sample. */
#define KEPT_SHARE_UNKNOWN (-1.0)

extern SearchModel model_with_filter_share(const SearchModel *model, double share);
extern Cost model_cost(const SearchModel *model, SearchCourse course);
extern double model_candidates(const SearchModel *model, SearchCourse course);
extern Cost model_candidate_cost(const SearchModel *model);
extern Cost model_measure_cost(const SearchModel *model);
extern Cost model_probe_cost(const SearchModel *model);
extern Cost model_walk_budget(const SearchModel *model, SearchCourse course);
extern Cost model_trial_budget(const SearchModel *model, SearchCourse course, double kept_share);
extern bool model_trial_is_risky(const SearchModel *model);
extern SearchCourse model_choose(const SearchModel *model);
extern SearchCourse model_choose_without_walk(const SearchModel *model);
extern SearchCourse model_choose_sort(const SearchModel *model);

#endif /* MMIDX_MODEL_H */
