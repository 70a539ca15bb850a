/*-------------------------------------------------------------------------
 *
 * vafile.c
 *	  filter = va: the vector approximation file of Weber, Schek and Blott.
 *
 * Each dimension is cut into 2^bits equally full cells, of which the outer two are
 * unbounded.  The model's values are the marks between the cells, by dimension.
 * A code packs the cell numbers, eight to a group of "bits" bytes.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "base/simd/codes.h"
#include "methods/hbi/filter.h"

#define GROUP 8

/* Training rows for each cell; more would hardly move the marks. */
#define ROWS_PER_CELL 32

typedef struct VaQuery
{
	int norm;
	int bits;
	int groups;
	float gaps[]; /* by dimension and cell, raised to the norm */
} VaQuery;

static int
group_count(const FilterModel *model)
{
	return (model->coded_dims + GROUP - 1) / GROUP;
}

static int
mark_count(const FilterModel *model)
{
	return (1 << model->bits) - 1;
}

static FilterModel *
va_train(const FilterOptions *options, FilterSample *sample)
{
	int cells = 1 << options->va_bits;
	int in_code = options->max_code_bytes / options->va_bits * GROUP;
	int in_model = (int) (options->max_model_bytes / (cells * sizeof(float)));
	int fitting = in_code < in_model ? in_code : in_model;
	int dims = sample->dims < fitting ? sample->dims : fitting;
	int count = sample->count < cells * ROWS_PER_CELL ? sample->count : cells * ROWS_PER_CELL;
	FilterModel *model = filter_new_model(options, sample->dims, (size_t) dims * (cells - 1));
	float *column = filter_allocate(count * sizeof(float));

	model->coded_dims = dims;
	model->bits = options->va_bits;
	for (int j = 0; j < dims; j++)
	{
		filter_poll();
		for (int r = 0; r < count; r++)
			column[r] = sample->rows[(size_t) r * sample->dims + j];
		filter_sort(column, count);
		for (int cell = 1; cell < cells; cell++)
			model->values[j * (cells - 1) + cell - 1] = column[cell * count / cells];
	}
	filter_free(column);
	return model;
}

static CodeShape
va_shape(const FilterModel *model)
{
	return (CodeShape){.tail_bytes = group_count(model) * model->bits};
}

/* The number of marks that are not above the value. */
static int
cell_of(const float *marks, int bits, float value)
{
	int cell = 0;

	for (int step = 1 << (bits - 1); step > 0; step /= 2)
		cell += marks[cell + step - 1] <= value ? step : 0;
	return cell;
}

static void
va_encode(const FilterModel *model, const float *row, char *coarse, char *fine)
{
	int bits = model->bits;

	for (int first = 0; first < model->coded_dims; first += GROUP)
	{
		uint64_t group = 0;

		for (int j = first; j < first + GROUP && j < model->coded_dims; j++)
			group |= (uint64_t) cell_of(model->values + j * mark_count(model), bits, row[j])
					 << ((j - first) * bits);
		for (int byte = 0; byte < bits; byte++)
			*coarse++ = (char) (group >> (8 * byte));
	}
}

static void *
va_prepare(const FilterModel *model, const float *vector, int bitmaps)
{
	int marks_each = mark_count(model);
	size_t gaps = (size_t) group_count(model) * GROUP << model->bits;
	VaQuery *query = filter_allocate(sizeof(VaQuery) + gaps * sizeof(float));

	query->norm = model->norm;
	query->bits = model->bits;
	query->groups = group_count(model);
	for (int j = 0; j < model->coded_dims; j++)
	{
		const float *marks = model->values + j * marks_each;
		int own = cell_of(marks, model->bits, vector[j]);

		for (int cell = 0; cell <= marks_each; cell++)
		{
			double gap = cell < own	  ? (double) vector[j] - marks[cell]
						 : cell > own ? (double) marks[cell - 1] - vector[j]
									  : 0;

			query->gaps[(j << model->bits) + cell] = filter_power(model->norm, gap);
		}
	}
	return query;
}

static uint64_t
load_group(const char *bytes)
{
	uint64_t group;

	memcpy(&group, bytes, sizeof(group));
#if __BYTE_ORDER__ == __ORDER_BIG_ENDIAN__
	group = __builtin_bswap64(group);
#endif
	return group;
}

static void
va_coarse_bounds(const void *prepared, const CodeArea *area, float *bounds)
{
	const VaQuery *query = prepared;
	const char *code = area->start;
	int bits = query->bits;
	size_t cells = 1 << bits;

	for (int row = 0; row < area->count; row++)
	{
		const float *gaps = query->gaps;
		float sums[4] = {0};

		for (int g = 0; g < query->groups; g++, code += bits)
		{
			uint64_t group = load_group(code);

#pragma GCC unroll 8
			for (int j = 0; j < GROUP; j++, gaps += cells, group >>= bits)
				sums[j % 4] += gaps[group & (cells - 1)];
		}
		bounds[row] = (sums[0] + sums[1]) + (sums[2] + sums[3]);
	}
	filter_take_roots(query->norm, CODES_SUM_ERROR(query->groups * GROUP), bounds, area->count);
}

const Filter va_filter = {
	.train = va_train,
	.shape = va_shape,
	.encode = va_encode,
	.prepare = va_prepare,
	.coarse_bounds = va_coarse_bounds,
};
