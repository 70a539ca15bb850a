/*-------------------------------------------------------------------------
 *
 * filter.c
 *	  What the filters share.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "methods/hbi/filter.h"

const Filter *
filter_of_kind(FilterKind kind)
{
	return kind == FILTER_BITMAP ? &bitmap_filter : kind == FILTER_VA ? &va_filter : &tiered_filter;
}

FilterModel *
filter_new_model(const FilterOptions *options, int dims, size_t values)
{
	size_t size = sizeof(FilterModel) + values * sizeof(float);
	FilterModel *model = filter_allocate(size);

	model->size = (int32_t) size;
	model->kind = options->kind;
	model->norm = options->norm;
	model->dims = dims;
	return model;
}

/* Spread a coarse code over the arrays of an area. */
void
filter_store(const CodeShape *shape, char *area, int capacity, int slot, const char *code)
{
	for (int column = 0; column <= shape->columns; column++)
	{
		size_t bytes = column < shape->columns ? shape->column_bytes : shape->tail_bytes;

		memcpy(area + slot * bytes, code, bytes);
		area += capacity * bytes;
		code += bytes;
	}
}

void
filter_fetch(const CodeShape *shape, const char *area, int capacity, int slot, char *code)
{
	for (int column = 0; column <= shape->columns; column++)
	{
		size_t bytes = column < shape->columns ? shape->column_bytes : shape->tail_bytes;

		memcpy(code, area + slot * bytes, bytes);
		area += capacity * bytes;
		code += bytes;
	}
}

static int
compare_floats(const void *a, const void *b)
{
	float x = *(const float *) a;
	float y = *(const float *) b;

	return (x > y) - (x < y);
}

void
filter_sort(float *values, int count)
{
	qsort(values, count, sizeof(float), compare_floats);
}

/* Turn sums of powers, each off by at most "error" of itself, into bounds. */
void
filter_take_roots(int norm, double error, float *sums, int count)
{
	float shrink = (float) (1 - error);

	for (int i = 0; i < count; i++)
		sums[i] = (norm == 1 ? sums[i] : sqrtf(sums[i])) * shrink;
}
