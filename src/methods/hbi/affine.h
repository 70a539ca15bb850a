/*-------------------------------------------------------------------------
 *
 * affine.h
 *	  Codes of 4 or 8 bits a value, scaled to each row.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_AFFINE_H
#define MMIDX_AFFINE_H

#include "base/simd/codes.h"
#include "methods/hbi/filter.h"

/* A code starts with four floats: the columns of CodeRows. */
#define AFFINE_COLUMNS 4
#define AFFINE_HEADER_BYTES (AFFINE_COLUMNS * (int) sizeof(float))

typedef struct AffineFormat
{
	int dims;
	int bits;
	int norm;
} AffineFormat;

typedef struct AffineQuery
{
	AffineFormat format;
	CodeQuery header;
	double likely_share; /* of an error, by which a distance is unlikely to be greater */
	void *values;		 /* floats for L1; for L2, int16 or two arrays of int8 */
} AffineQuery;

/* A row's distance is certainly at least the first of these, and probably at most the second. */
typedef struct AffineRange
{
	float low;
	float high;
} AffineRange;

static inline int
affine_code_bytes(AffineFormat format)
{
	return (format.dims * format.bits + 7) / 8;
}

/* The size of the values of a query for L2 against codes of 8 bits. */
static inline size_t
affine_query_bytes(int dims)
{
	return dims * sizeof(int16_t) + CODES_OVERREAD;
}

/* "error" is how far the values already are, in that norm, from the vector that they stand for. */
extern void affine_encode(AffineFormat format, const float *values, double error, char *code);
extern void affine_prepare(AffineFormat format, const float *values, double error,
						   AffineQuery *query);
extern void affine_bounds(const AffineQuery *query, const CodeArea *area, float *bounds);
extern AffineRange affine_range(const AffineQuery *query, const char *code);
extern bool affine_is_beyond(const AffineQuery *query, const char *code, double radius);
extern double affine_decode(AffineFormat format, const char *code, float *values);
extern bool affine_verify(AffineFormat format, const char *code);

#endif /* MMIDX_AFFINE_H */
