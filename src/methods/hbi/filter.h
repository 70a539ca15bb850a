/*-------------------------------------------------------------------------
 *
 * filter.h
 *	  Codes that bound the L1 or L2 distance between vectors from below.
 *
 * A filter is trained into a model, under which each row has a coarse code, which
 * every scan reads, and perhaps a fine one.  A bound holds for any row and query
 * with values up to FILTER_MAX_VALUE, however unlike the training sample they are.
 * It may be negative.  Filters are plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_FILTER_H
#define MMIDX_FILTER_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "methods/hbi/rounding.h"

/* Squares of lengths up to this are at most 1e30, far below FLT_MAX = 3.4e38. */
#define FILTER_MAX_VALUE 1e15

/* The most rows that coarse_bounds() takes, and the size of the array that it fills. */
#define FILTER_MAX_ROWS 2048

#define FILTER_MAX_BITMAPS 64
#define FILTER_MAX_VA_BITS 8

/* These numbers are stored. */
typedef enum FilterKind
{
	FILTER_TIERED = 0,
	FILTER_BITMAP = 1,
	FILTER_VA = 2,
	FILTER_CELLS = 3 /* not a Filter, and stored in a format of its own; see cell.h */
} FilterKind;

typedef struct FilterOptions
{
	FilterKind kind;
	int norm; /* 1 or 2 */
	int bitmaps;
	int va_bits;
	int max_code_bytes; /* of a coarse code; at least 16 more than half the dimensions */
	size_t max_model_bytes;
} FilterOptions;

typedef struct FilterSample
{
	float *rows; /* in no particular order; training may overwrite them */
	int count;	 /* at least 1 */
	int dims;
	double population; /* the rows that it stands for */
} FilterSample;

/* A model is written to the index byte for byte as it lies here. */
typedef struct FilterModel
{
	int32_t size; /* in bytes, with the values */
	int32_t kind;
	int32_t norm;
	int32_t dims;
	int32_t coded_dims; /* in a coarse code */
	int32_t bits;		/* for each coded dimension */
	int32_t flags;
	float survivors; /* rows expected to pass the coarse tier in a search for ten; 0 if unknown */
	float values[];
} FilterModel;

/*
 * A coarse code is "columns" fields of one width and then a tail.  An area for
 * many rows has an array of each field, then one of the tails.
 */
typedef struct CodeShape
{
	int columns;
	int column_bytes;
	int tail_bytes;
	int fine_bytes; /* 0 if there is no fine tier */
} CodeShape;

typedef struct CodeArea
{
	const char *start; /* aligned to 8 bytes, and readable for CODES_OVERREAD more */
	int capacity;
	int count;
} CodeArea;

typedef struct Filter
{
	FilterModel *(*train)(const FilterOptions *options, FilterSample *sample);
	CodeShape (*shape)(const FilterModel *model);

	/* The codes are aligned to 8 bytes.  "fine" may be NULL. */
	void (*encode)(const FilterModel *model, const float *row, char *coarse, char *fine);

	/* The result does not point into the model.  "bitmaps" limits those consulted. */
	void *(*prepare)(const FilterModel *model, const float *query, int bitmaps);
	void (*coarse_bounds)(const void *prepared, const CodeArea *area, float *bounds);

	/* NULL for a filter that never has a fine tier. */
	float (*fine_bound)(const void *prepared, const char *fine);

	/* Test whether a row's codes are consistent.  NULL for a filter in which any bytes are valid. */
	bool (*verify)(const FilterModel *model, const char *coarse, const char *fine);
} Filter;

extern const Filter tiered_filter;
extern const Filter bitmap_filter;
extern const Filter va_filter;

static inline int
code_shape_bytes(const CodeShape *shape)
{
	return shape->columns * shape->column_bytes + shape->tail_bytes;
}

/* Raise a gap to the norm.  A denormal result becomes 0, since its rounding is too coarse. */
static inline float
filter_power(int norm, double gap)
{
	double power = norm == 1 ? gap : gap * gap;

	return power > SMALLEST_TRUSTED_FLOAT ? (float) power : 0;
}

extern const Filter *filter_of_kind(FilterKind kind);
extern FilterModel *filter_new_model(const FilterOptions *options, int dims, size_t values);
extern void filter_store(const CodeShape *shape, char *area, int capacity, int slot,
						 const char *code);
extern void filter_fetch(const CodeShape *shape, const char *area, int capacity, int slot,
						 char *code);
extern void filter_sort(float *values, int count);
extern void filter_take_roots(int norm, double error, float *sums, int count);

/*
 * The program that links the filters supplies these: zeroed memory, which it
 * frees when it is done with the results, and a chance to cancel.
 */
extern void *filter_allocate(size_t size);
extern void filter_free(void *pointer);
extern void filter_poll(void);

#endif /* MMIDX_FILTER_H */
