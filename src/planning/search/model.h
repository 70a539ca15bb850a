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
	double rows; /* in the table */
	double pages;
	double wanted;			/* the rows that will be taken */
	double limit_share;		/* of the rows that the LIMIT counts are in this partition */
	double filter_share;	/* of all rows pass the filter */
	double bitmap_share;	/* of all rows are in the bitmap; 0 if there is none */
	double condition_share; /* of all rows meet the index's own conditions */
	double indexed_share;	/* of all rows are in the index */
	bool has_filter;
	bool can_admit;		 /* the index can skip rows */
	bool has_sole_btree; /* the bitmap is one btree's, which can also list its rows directly */
	bool has_admitted;	 /* the set of admitted rows has been made */
	bool has_bitmap;

	Cost operation;		  /* about ten nanoseconds */
	Cost sequential_read; /* for a page, as far as the table is not cached */
	Cost random_read;
	Cost filter;	 /* for a row */
	Cost conditions; /* for a row that has passed the filter */
	Cost keys;		 /* for a row that has passed both */
	Cost first;		 /* what the index does before its first row */
	Cost each;		 /* what it does for each further one */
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
