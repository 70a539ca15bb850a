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

/* Fetching a row anywhere in the table, and one of a bitmap's page that is at hand. */
#define FETCH_OPERATIONS 40
#define BITMAP_FETCH_OPERATIONS 8

/* Putting a row, and a page, into a bitmap and reading it out again. */
#define BITMAP_ROW_OPERATIONS 2
#define BITMAP_PAGE_OPERATIONS 15

/* Offering a row to a sort that keeps only the first few. */
#define SORT_OPERATIONS 3

/*
 * A walk may fail, and a scan must then follow.  It is given this share of the scan's cost,
 * which leaves room for an error in the model within one and a half scans.
 */
#define WALK_SHARE_OF_SCAN 0.3

/* This much, a twentieth of a millisecond, is not worth saving. */
#define LEAST_BUDGET_OPERATIONS 5000

/* A walk that nothing is expected to hold up is given this multiple of its expected cost. */
#define PATIENCE 2

/* The model for another share of rows passing, of which the bitmap keeps as many times more. */
SearchModel
model_with_filter_share(const SearchModel *model, double share)
{
	SearchModel changed = *model;

	changed.filter_share = Max(share, 0.5 / model->rows);
	changed.bitmap_share = Min(1, model->bitmap_share * changed.filter_share / model->filter_share);
	return changed;
}

/* Of a row that has passed the filter. */
Cost
model_measure_cost(const SearchModel *model)
{
	return model->conditions + model->keys + SORT_OPERATIONS * model->operation;
}

/* Of fetching and filtering a row that is picked at random. */
Cost
model_probe_cost(const SearchModel *model)
{
	return FETCH_OPERATIONS * model->operation + model->random_read + model->filter;
}

/* Of a row that a walk comes to, up to its filter. */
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

/* Of making the bitmap, which model_cost() leaves out. */
Cost
model_bitmap_cost(const SearchModel *model)
{
	return (model->bitmap_share * model->rows * BITMAP_ROW_OPERATIONS +
			bitmap_pages(model) * BITMAP_PAGE_OPERATIONS) *
		   model->operation;
}

/* The walk sees this share of the rows. */
static Cost
walk_cost(const SearchModel *model, double seen_share)
{
	double passing = Min(1, model->filter_share / seen_share);
	double candidates =
		Min(model->wanted / passing, model->condition_share * seen_share * model->rows);

	return model->first +
		   candidates * (model_candidate_cost(model) + passing * model_measure_cost(model));
}

/* Of all the rows that pass the filter. */
static Cost
sorting_cost(const SearchModel *model)
{
	Cost each = model->conditions +
				model->condition_share * (model->keys + SORT_OPERATIONS * model->operation);

	return model->filter_share * model->rows * each;
}

Cost
model_cost(const SearchModel *model, SearchCourse course)
{
	Cost page = PAGE_OPERATIONS * model->operation;
	double spread;

	switch (course)
	{
		case COURSE_WALK:
			return walk_cost(model, model->indexed_share);
		case COURSE_ADMITTED_WALK:
			return walk_cost(model, model->bitmap_share);
		case COURSE_BITMAP:
			/* As in core's model, the more of the pages are read, the more are read in order. */
			spread = sqrt(bitmap_pages(model) / model->pages);
			page += spread * model->sequential_read + (1 - spread) * model->random_read;
			return bitmap_pages(model) * page + sorting_cost(model) +
				   model->bitmap_share * model->rows *
					   (BITMAP_FETCH_OPERATIONS * model->operation + model->filter);
		default:
			return model->pages * (page + model->sequential_read) + sorting_cost(model) +
				   model->rows * (ROW_OPERATIONS * model->operation + model->filter);
	}
}

/* The better course that cannot fail, once the bitmap has been made. */
SearchCourse
model_choose_sort(const SearchModel *model)
{
	return model_cost(model, COURSE_BITMAP) < model_cost(model, COURSE_SCAN) ? COURSE_BITMAP
																			 : COURSE_SCAN;
}

/* The best course once the bitmap has been made. */
SearchCourse
model_choose_with_bitmap(const SearchModel *model)
{
	SearchCourse sort = model_choose_sort(model);
	Cost walk = model_cost(model, COURSE_ADMITTED_WALK);

	if (model->can_admit && walk < model_cost(model, sort) &&
		walk < model_walk_budget(model, COURSE_ADMITTED_WALK))
		return COURSE_ADMITTED_WALK;
	return sort;
}

static Cost
cost_by_bitmap(const SearchModel *model)
{
	if (model->bitmap_share == 0)
		return INFINITY;
	return model_bitmap_cost(model) + model_cost(model, model_choose_with_bitmap(model));
}

SearchCourse
model_choose_without_walk(const SearchModel *model)
{
	return cost_by_bitmap(model) < model_cost(model, COURSE_SCAN) ? model_choose_with_bitmap(model)
																  : COURSE_SCAN;
}

/* What a walk may cost in all before it is given up. */
Cost
model_walk_budget(const SearchModel *model, SearchCourse course)
{
	Cost scan = model_cost(model, COURSE_SCAN);
	Cost expected = model_cost(model, course);
	Cost budget = WALK_SHARE_OF_SCAN * scan;

	/* Only the filter can hold a walk up, and a bitmap may leave it nothing to reject. */
	if (!model->has_filter ||
		(course == COURSE_ADMITTED_WALK && model->bitmap_share < PATIENCE * model->filter_share))
		budget = expected < scan ? Max(budget, PATIENCE * expected) : budget;

	/* Past the cost of the next best course, going on could more than double the total. */
	if (course == COURSE_WALK)
		budget = Min(budget, model->first + cost_by_bitmap(model));
	else
		budget = Min(budget, model->first + model_cost(model, COURSE_BITMAP));
	return Max(budget, LEAST_BUDGET_OPERATIONS * model->operation);
}

/* The course to start on. */
SearchCourse
model_choose(const SearchModel *model)
{
	Cost walk = model_cost(model, COURSE_WALK);

	if (walk <= model_walk_budget(model, COURSE_WALK) && walk <= cost_by_bitmap(model))
		return COURSE_WALK;
	return model_choose_without_walk(model);
}
