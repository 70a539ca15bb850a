/*-------------------------------------------------------------------------
 *
 * bitmaps.c
 *	  filter = bitmap: the hierarchical bitmaps of Nang, Park, Yang and Kim.
 *
 * Each bitmap marks every value as low (00), high (11) or neither (01), in two
 * planes of bits.  Where the XOR of two vectors' marks is 11, their values differ
 * by at least the gap between low and high.  The tree of intervals gives no pair
 * of values opposite marks in two bitmaps, so the gaps add up to a bound.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "base/simd/codes.h"
#include "methods/hbi/bitmaps.h"
#include "methods/hbi/filter.h"

/* Thresholds are chosen among this many quantiles of at most so many values. */
#define QUANTILES 256
#define TRAINING_VALUES 32768

/* Each bitmap adds one rounding to a sum; its weight, its product and the root add under eight. */
#define BITMAP_SUM_ERROR(bitmaps) (((bitmaps) + 8) * FLOAT_ROUNDING)

typedef struct Quantiles
{
	int norm;
	int count;
	float *sorted;
} Quantiles;

typedef struct BitmapQuery
{
	int norm;
	int bitmaps;
	int words;
	float weights[FILTER_MAX_BITMAPS];
	uint64_t planes[];
} BitmapQuery;

static int
bitmap_count(const FilterModel *model)
{
	return model->bits / 2;
}

static int
plane_words(const FilterModel *model)
{
	return (model->coded_dims + 63) / 64;
}

/* What a pair of opposite marks adds to the distance, raised to the norm. */
static float
weight_of(const BitmapInterval *interval, int norm)
{
	return filter_power(norm, (double) interval->high_from - interval->low_to);
}

/* Count the training values below a threshold; with "inclusive", also those equal to it. */
static int
rank_of(const Quantiles *quantiles, float threshold, bool inclusive)
{
	int from = 0;
	int to = quantiles->count;

	while (from < to)
	{
		int middle = (from + to) / 2;
		float value = quantiles->sorted[middle];

		if (value < threshold || (inclusive && value == threshold))
			from = middle + 1;
		else
			to = middle;
	}
	return from;
}

/* The result is proportional to what the bitmap adds to the bound for a random pair of values. */
static double
expected_gain(const Quantiles *quantiles, const BitmapInterval *interval)
{
	double lows =
		rank_of(quantiles, interval->low_to, true) - rank_of(quantiles, interval->low_from, true);
	double highs = rank_of(quantiles, interval->high_to, false) -
				   rank_of(quantiles, interval->high_from, false);

	return lows * highs * weight_of(interval, quantiles->norm);
}

static float
quantile(const Quantiles *quantiles, int i)
{
	return quantiles->sorted[(int64_t) i * (quantiles->count - 1) / (QUANTILES - 1)];
}

/* Move one inner threshold, within the gap, to where it gains most; returns the gain. */
static double
place_threshold(const Quantiles *quantiles, BitmapInterval *interval, float *threshold)
{
	float from = interval->low_to;
	float to = interval->high_from;
	float best = *threshold;
	double best_gain = 0;

	for (int i = 0; i < QUANTILES; i++)
	{
		double gain;

		*threshold = quantile(quantiles, i);
		gain = *threshold >= from && *threshold <= to ? expected_gain(quantiles, interval) : 0;
		if (gain > best_gain)
		{
			best = *threshold;
			best_gain = gain;
		}
	}
	*threshold = best;
	return best_gain;
}

static BitmapInterval
train_root(const Quantiles *quantiles)
{
	float top = quantile(quantiles, QUANTILES - 1);
	BitmapInterval best = {-INFINITY, top, top, INFINITY};
	double best_gain = 0;

	for (int i = 0; i < QUANTILES; i++)
	{
		BitmapInterval interval = {-INFINITY, quantile(quantiles, i), top, INFINITY};
		double gain = place_threshold(quantiles, &interval, &interval.high_from);

		if (gain > best_gain)
		{
			best = interval;
			best_gain = gain;
		}
	}
	return best;
}

/* A left child keeps its parent's low part, and a right child the high part. */
static BitmapInterval
train_child(const Quantiles *quantiles, const BitmapInterval *parent, bool left)
{
	BitmapInterval child = *parent;

	if (left)
		child.high_to = parent->high_from;
	else
		child.low_from = parent->low_to;
	place_threshold(quantiles, &child, left ? &child.high_from : &child.low_to);
	return child;
}

static FilterModel *
bitmap_train(const FilterOptions *options, FilterSample *sample)
{
	int bitmaps = options->bitmaps;
	FilterModel *model =
		filter_new_model(options, sample->dims, bitmaps * sizeof(BitmapInterval) / sizeof(float));
	BitmapInterval *tree = (BitmapInterval *) model->values;
	int fitting = options->max_code_bytes / (bitmaps * 2 * (int) sizeof(uint64_t)) * 64;
	int dims = sample->dims < fitting ? sample->dims : fitting;
	int rows = sample->count < TRAINING_VALUES / dims ? sample->count : TRAINING_VALUES / dims;
	Quantiles quantiles = {options->norm, rows * dims, sample->rows};

	model->coded_dims = dims;
	model->bits = 2 * bitmaps;
	for (int r = 1; r < rows; r++)
		memmove(sample->rows + r * dims, sample->rows + r * sample->dims, dims * sizeof(float));
	filter_sort(quantiles.sorted, quantiles.count);

	/* Level n has n nodes: its first is a left child, and only that has two children. */
	tree[0] = train_root(&quantiles);
	for (int level = 2, node = 1; node < bitmaps; level++)
	{
		int parents = node - (level - 1);

		for (int i = 0; i < level && node < bitmaps; i++, node++)
			tree[node] = train_child(&quantiles, &tree[parents + (i > 0 ? i - 1 : 0)], i == 0);
	}
	return model;
}

static CodeShape
bitmap_shape(const FilterModel *model)
{
	return (CodeShape){
		.columns = bitmap_count(model),
		.column_bytes = 2 * plane_words(model) * (int) sizeof(uint64_t),
	};
}

static void
bitmap_encode(const FilterModel *model, const float *row, char *coarse, char *fine)
{
	const BitmapInterval *tree = (const BitmapInterval *) model->values;
	uint64_t *planes = (uint64_t *) coarse;
	int words = plane_words(model);

	for (int k = 0; k < bitmap_count(model); k++, planes += 2 * words)
	{
		BitmapInterval interval = tree[k];

		for (int word = 0; word < words; word++)
		{
			const float *values = row + word * 64;
			int count = word + 1 < words ? 64 : model->coded_dims - word * 64;
			uint64_t low = 0;
			uint64_t high = 0;

			for (int j = 0; j < count; j++)
			{
				low |= (uint64_t) ((values[j] > interval.low_from) & (values[j] <= interval.low_to))
					   << j;
				high |=
					(uint64_t) ((values[j] >= interval.high_from) & (values[j] < interval.high_to))
					<< j;
			}
			planes[word] = high & ~low;
			planes[words + word] = ~low;
		}
	}
}

static void *
bitmap_prepare(const FilterModel *model, const float *vector, int bitmaps)
{
	const BitmapInterval *tree = (const BitmapInterval *) model->values;
	CodeShape shape = bitmap_shape(model);
	BitmapQuery *query = filter_allocate(sizeof(BitmapQuery) + code_shape_bytes(&shape));

	query->norm = model->norm;
	query->bitmaps = bitmaps > 0 && bitmaps < shape.columns ? bitmaps : shape.columns;
	query->words = plane_words(model);
	for (int k = 0; k < query->bitmaps; k++)
		query->weights[k] = weight_of(&tree[k], model->norm);
	bitmap_encode(model, vector, (char *) query->planes, NULL);
	return query;
}

static void
bitmap_coarse_bounds(const void *prepared, const CodeArea *area, float *bounds)
{
	const BitmapQuery *query = prepared;
	int row_words = 2 * query->words;
	int32_t counts[FILTER_MAX_ROWS];

	memset(bounds, 0, area->count * sizeof(float));
	for (int k = 0; k < query->bitmaps; k++)
	{
		code_kernels()->opposites((const uint64_t *) area->start + k * area->capacity * row_words,
								  query->words, area->count, query->planes + k * row_words, counts);
		for (int row = 0; row < area->count; row++)
			bounds[row] += (float) counts[row] * query->weights[k];
	}
	filter_take_roots(query->norm, BITMAP_SUM_ERROR(query->bitmaps), bounds, area->count);
}

const Filter bitmap_filter = {
	.train = bitmap_train,
	.shape = bitmap_shape,
	.encode = bitmap_encode,
	.prepare = bitmap_prepare,
	.coarse_bounds = bitmap_coarse_bounds,
};
