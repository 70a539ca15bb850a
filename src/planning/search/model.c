/*-------------------------------------------------------------------------
 *
 * model.c
 *	  The cost of each course that an ordered search can take.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "planning/search/model.h"

/* Measured, in operations: reading a page of the table and each row in it, in order. */
#define PAGE_OPERATIONS 50
#define ROW_OPERATIONS 2.5

/* Going to a page anywhere in the table, which misses the processor's caches several times. */
#define FETCH_OPERATIONS 120

/* Fetching a row from a page that is at hand. */
#define BITMAP_FETCH_OPERATIONS 8

/* Taking a row from a btree, and passing a page through a bitmap. */
#define BITMAP_ROW_OPERATIONS 2
#define BITMAP_PAGE_OPERATIONS 15

/* Offering a row to a sort that keeps only the first few. */
#define SORT_OPERATIONS 3

/*
 * A walk may fail, and a scan must then follow.  It is given this share of the scan's cost,
 * which leaves room for an error in the model within one and a half scans.
 */
#define WALK_SHARE_OF_SCAN 0.3

/* An untried walk loses the inverse of its share, so it gets more where a filter has an index. */
#define WALK_SHARE_BEFORE_BITMAP 0.4

/* This much, a twentieth of a millisecond, is not worth saving. */
#define LEAST_BUDGET_OPERATIONS 5000

/* A query that is unlike the rows makes a walk this much dearer, and a sort no dearer. */
#define WALK_UNCERTAINTY 1.5

/* A walk that nothing is expected to hold up is given this multiple of its expected cost. */
#define PATIENCE 2

/* The model if another share of rows passes the filter.  The bitmap's share changes in proportion. */
SearchModel
model_with_filter_share(const SearchModel *model, double share)
{
	SearchModel changed = *model;

	changed.filter_share = Max(share, 0.5 / model->rows);
	changed.bitmap_share = Min(1, model->bitmap_share * changed.filter_share / model->filter_share);
	return changed;
}

/* The cost of measuring a row that has passed the filter. */
Cost
model_measure_cost(const SearchModel *model)
{
	return model->conditions + model->keys + SORT_OPERATIONS * model->operation;
}

/* The cost of fetching and filtering a row that is picked at random. */
Cost
model_probe_cost(const SearchModel *model)
{
	return FETCH_OPERATIONS * model->operation + model->random_read + model->filter;
}

/* The cost of a row that a walk comes to, up to and including its filter. */
Cost
model_candidate_cost(const SearchModel *model)
{
	return model->each + model_probe_cost(model);
}

static double
bitmap_pages(const SearchModel *model)
{
	return -model->pages * expm1(-model->bitmap_share * model->rows / model->pages);
}

/* The cost of the bitmap or of the set of admitted rows, whichever the course needs and lacks. */
static Cost
preparation_cost(const SearchModel *model, SearchCourse course)
{
	double operations = model->bitmap_share * model->rows * BITMAP_ROW_OPERATIONS;

	if (course == COURSE_BITMAP ? model->has_bitmap : model->has_admitted)
		return 0;
	if (course == COURSE_BITMAP || !model->has_sole_btree)
		operations += bitmap_pages(model) * BITMAP_PAGE_OPERATIONS;
	return operations * model->operation;
}

/* The share that passes the filter, among the rows that a walk comes to. */
static double
passing_share(const SearchModel *model, SearchCourse course)
{
	return Min(1, model->filter_share /
					  (course == COURSE_WALK ? model->indexed_share : model->bitmap_share));
}

/* How many rows a walk is expected to come to, if the index's conditions do not end it before. */
double
model_candidates(const SearchModel *model, SearchCourse course)
{
	return model->wanted / passing_share(model, course);
}

static Cost
walk_cost(const SearchModel *model, SearchCourse course)
{
	double passing = passing_share(model, course);
	double candidates =
		Min(model->wanted, model->condition_share * model->filter_share * model->rows) / passing;

	return model->first +
		   candidates * (model_candidate_cost(model) + passing * model_measure_cost(model));
}

/* The cost of measuring and sorting all the rows that pass the filter. */
static Cost
sorting_cost(const SearchModel *model)
{
	Cost each = model->conditions +
				model->condition_share * (model->keys + SORT_OPERATIONS * model->operation);

	return model->filter_share * model->rows * each;
}

/* The expected cost of a course, which is infinite if the course cannot be taken. */
Cost
model_cost(const SearchModel *model, SearchCourse course)
{
	Cost in_order = PAGE_OPERATIONS * model->operation + model->sequential_read;
	Cost at_random = FETCH_OPERATIONS * model->operation + model->random_read;
	double density;

	if (course == COURSE_WALK)
		return walk_cost(model, course);
	if (course == COURSE_SCAN)
		return model->pages * in_order + sorting_cost(model) +
			   model->rows * (ROW_OPERATIONS * model->operation + model->filter);
	if (model->bitmap_share == 0 || (course == COURSE_ADMITTED_WALK && !model->can_admit))
		return INFINITY;
	if (course == COURSE_ADMITTED_WALK)
		return preparation_cost(model, course) + walk_cost(model, course);

	/* As in core's model, the more of the pages are read, the more are read in order. */
	density = sqrt(bitmap_pages(model) / model->pages);
	return preparation_cost(model, course) + sorting_cost(model) +
		   bitmap_pages(model) * (density * in_order + (1 - density) * at_random) +
		   model->bitmap_share * model->rows *
			   (BITMAP_FETCH_OPERATIONS * model->operation + model->filter);
}

/* The better of the two courses that cannot fail. */
SearchCourse
model_choose_sort(const SearchModel *model)
{
	return model_cost(model, COURSE_BITMAP) < model_cost(model, COURSE_SCAN) ? COURSE_BITMAP
																			 : COURSE_SCAN;
}

/* The best course but for the plain walk. */
SearchCourse
model_choose_without_walk(const SearchModel *model)
{
	SearchCourse sort = model_choose_sort(model);
	Cost walk = model_cost(model, COURSE_ADMITTED_WALK);

	if (walk * WALK_UNCERTAINTY < model_cost(model, sort) &&
		walk < model_walk_budget(model, COURSE_ADMITTED_WALK))
		return COURSE_ADMITTED_WALK;
	return sort;
}

/* What a walk may cost in all before it is given up. */
Cost
model_walk_budget(const SearchModel *model, SearchCourse course)
{
	Cost scan = model_cost(model, COURSE_SCAN);
	Cost expected = model_cost(model, course);
	SearchCourse fallback =
		course == COURSE_WALK ? model_choose_without_walk(model) : model_choose_sort(model);
	Cost next = model_cost(model, fallback);
	Cost budget =
		scan * (course == COURSE_WALK && fallback == COURSE_BITMAP ? WALK_SHARE_BEFORE_BITMAP
																   : WALK_SHARE_OF_SCAN);

	/* Only the filter can hold a walk up, and a bitmap may leave it nothing to reject. */
	if (!model->has_filter ||
		(course == COURSE_ADMITTED_WALK && model->bitmap_share < PATIENCE * model->filter_share))
		budget = expected < scan ? Max(budget, PATIENCE * expected) : budget;

	/* Where a bitmap is left to fall back on, what that saves over the scan may be spent too. */
	if (fallback == COURSE_BITMAP)
		budget += scan - next;

	/* Past the cost of the next best course, going on could more than double the total. */
	budget = Min(budget, model->first + next);
	return Max(budget, LEAST_BUDGET_OPERATIONS * model->operation);
}

/*
 * What a walk may cost if a join holds it up.  The plan to fall back on reads the table, but
 * measures only the share of rows that the join keeps.
 */
static Cost
held_up_budget(const SearchModel *model, double kept_share)
{
	SearchModel joined = model_with_filter_share(model, model->filter_share * kept_share);

	return Max(WALK_SHARE_OF_SCAN * model_cost(&joined, COURSE_SCAN),
			   LEAST_BUDGET_OPERATIONS * model->operation);
}

/* What a walk below a join may cost.  The share of rows that the join keeps may be unknown. */
Cost
model_trial_budget(const SearchModel *model, SearchCourse course, double kept_share)
{
	Cost patient = PATIENCE * model_cost(model, course);

	if (kept_share == KEPT_SHARE_UNKNOWN)
		return Max(held_up_budget(model, 0), patient);
	return Max(held_up_budget(model, kept_share), kept_share * PATIENCE > 1 ? patient : 0);
}

/* Whether a walk is allowed more than it should cost if the join turns out to keep no row. */
bool
model_trial_is_risky(const SearchModel *model)
{
	SearchCourse course = model_choose(model);

	return course < COURSE_BITMAP &&
		   model_trial_budget(model, course, KEPT_SHARE_UNKNOWN) > held_up_budget(model, 0);
}

/* The course to start on. */
SearchCourse
model_choose(const SearchModel *model)
{
	Cost walk = model_cost(model, COURSE_WALK);
	SearchCourse other = model_choose_without_walk(model);

	if (walk > model_walk_budget(model, COURSE_WALK))
		return other;
	return other == COURSE_SCAN || walk <= model_cost(model, other) ? COURSE_WALK : other;
}
