/*-------------------------------------------------------------------------
 *
 * affine.c
 *	  Codes of 4 or 8 bits a value, scaled to each row.
 *
 * A code stands for a vector x' and records an upper bound on |x - x'|, so that
 * |q - x| >= |q' - x'| - |q - q'| - |x - x'|.  For L1, x' = offset + step * c.
 *
 * For L2, x' = offset + step * (c - mean c), whose second part has the squared
 * length "energy".  The query's integers d sum to zero, which leaves
 *
 *     |q' - x'|^2 = dims * (difference of offsets)^2 + both energies
 *                   - 2 * both steps * (d . c)
 *
 * and keeps a constant that is added to every value out of the subtraction.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "methods/hbi/affine.h"

/*
 * The share of a row's range by which rounding can hide each value's error.  quantize() and l1()
 * take at most eight roundings of numbers no larger than the range: 8 * 2^-24 = 2^-21.
 */
#define HIDDEN_ERROR (8 * FLOAT_ROUNDING)

/* With 4 bits, sums of four products must fit 16 bits. */
#define QUERY_LIMIT_4 127
#define QUERY_LIMIT_8 32767

/* An error in a random direction moves a distance by about 1 / sqrt(dims) of its length. */
#define LIKELY_DEVIATIONS 4

typedef struct AffineHeader
{
	float offset;
	float step;
	float energy;
	float error;
} AffineHeader;

static float
energy_of(float step, int64_t sum, int64_t squares, int dims)
{
	return (float) ((double) step * step * (double) (squares * dims - sum * sum) / dims);
}

static Quantized
quantize(AffineFormat format, const float *values, uint8_t *codes)
{
	int bytes = affine_code_bytes(format);
	uint8_t *unpacked;
	Quantized result;

	if (format.bits == 8)
		return code_kernels()->quantize(values, format.dims, 255, codes);

	unpacked = filter_allocate(2 * bytes);
	result = code_kernels()->quantize(values, format.dims, 15, unpacked);
	for (int j = 0; j < bytes; j++)
		codes[j] = unpacked[j] | unpacked[bytes + j] << 4;
	filter_free(unpacked);
	return result;
}

void
affine_encode(AffineFormat format, const float *values, double error, char *code)
{
	int dims = format.dims;
	Quantized q = quantize(format, values, (uint8_t *) code + AFFINE_HEADER_BYTES);
	AffineHeader header = {q.low, q.step, energy_of(q.step, q.sum, q.squares, dims), 0};

	double hidden = HIDDEN_ERROR * q.step * (1 << format.bits);

	if (format.norm == 1)
		error += q.absolute_error * (1 + CODES_SUM_ERROR(dims)) + hidden * dims;
	else
	{
		double mean = q.low + (double) q.step * (double) q.sum / dims;

		header.offset = (float) mean;
		error +=
			sqrt(q.squared_error * (1 + CODES_SUM_ERROR(dims))) +
			sqrt(dims) * (hidden + fabs(header.offset - mean) + fabs(mean) * DOUBLE_FORMULA_ERROR);
	}
	header.error = round_error_up(error);
	memcpy(code, &header, sizeof(header));
}

/* Round the query to integers of at most "limit" that sum to zero. */
static void
quantize_query(const float *values, int dims, int limit, double error, int16_t *integers,
			   CodeQuery *header)
{
	double mean = 0;
	double reach = 0;
	double scale;
	double missed = 0;
	int64_t sum = 0;
	int64_t squares = 0;

	for (int j = 0; j < dims; j++)
		mean += values[j];
	mean /= dims;
	for (int j = 0; j < dims; j++)
		reach = fabs(values[j] - mean) > reach ? fabs(values[j] - mean) : reach;
	header->offset = (float) mean;
	header->step = reach > CODES_SMALLEST_RANGE ? (float) (reach / (limit - 1)) : 0;
	scale = header->step > 0 ? 1.0 / header->step : 0;

	for (int j = 0; j < dims; j++)
	{
		double scaled = (values[j] - mean) * scale;

		integers[j] = (int16_t) (scaled + copysign(0.5, scaled));
		sum += integers[j];
	}
	for (int j = 0; sum != 0; j = (j + 1) % dims)
	{
		int change = sum > 0 ? -1 : 1;

		if (integers[j] * change < limit)
		{
			integers[j] += change;
			sum += change;
		}
	}

	for (int j = 0; j < dims; j++)
	{
		double miss = (double) values[j] - header->offset - (double) header->step * integers[j];

		missed += miss * miss;
		squares += integers[j] * integers[j];
	}
	header->energy = energy_of(header->step, 0, squares, dims);
	header->error =
		round_error_up(error + sqrt(missed) + sqrt(dims) * reach * DOUBLE_FORMULA_ERROR);
}

/* A 4-bit query has an array for each half of a byte; they lie this many bytes apart. */
static int
half_stride(AffineFormat format)
{
	return affine_code_bytes(format) + CODES_OVERREAD;
}

void
affine_prepare(AffineFormat format, const float *values, double error, AffineQuery *query)
{
	int dims = format.dims;
	int bytes = affine_code_bytes(format);
	int limit = INT32_MAX / (255 * dims) < QUERY_LIMIT_8 ? INT32_MAX / (255 * dims) : QUERY_LIMIT_8;
	int16_t *integers;
	int8_t *halves;

	*query = (AffineQuery){.format = format, .header.dims = dims};
	query->likely_share = fmin(1, LIKELY_DEVIATIONS / sqrt(dims));
	if (format.norm == 1)
	{
		query->header.error = round_error_up(error);
		query->values = filter_allocate(dims * sizeof(float) + CODES_OVERREAD);
		memcpy(query->values, values, dims * sizeof(float));
		return;
	}

	query->values = integers = filter_allocate(affine_query_bytes(dims));
	quantize_query(values, dims, format.bits == 8 ? limit : QUERY_LIMIT_4, error, integers,
				   &query->header);
	if (format.bits == 8)
		return;

	query->values = halves = filter_allocate(2 * half_stride(format));
	for (int j = 0; j < dims; j++)
		halves[j < bytes ? j : half_stride(format) + j - bytes] = (int8_t) integers[j];
	filter_free(integers);
}

/* "bounds" has room for the rows, rounded up to a multiple of 16. */
void
affine_bounds(const AffineQuery *query, const CodeArea *area, float *bounds)
{
	const CodeKernels *kernels = code_kernels();
	AffineFormat format = query->format;
	const float *columns = (const float *) area->start;
	CodeRows rows = {
		.offset = columns,
		.step = columns + area->capacity,
		.energy = columns + 2 * area->capacity,
		.error = columns + 3 * area->capacity,
		.codes = (const uint8_t *) (columns + AFFINE_COLUMNS * area->capacity),
		.bytes = affine_code_bytes(format),
		.count = area->count,
	};
	int32_t dots[FILTER_MAX_ROWS];

	if (format.norm == 1)
	{
		float shrink = (float) (1 - CODES_SUM_ERROR(format.dims) - SHORT_FORMULA_ERROR);

		kernels->l1(&rows, format.bits, query->values, format.dims, bounds);
		for (int row = 0; row < rows.count; row++)
			bounds[row] = bounds[row] * shrink - (rows.error[row] + query->header.error);
		return;
	}

	if (format.bits == 8)
		kernels->dot8(&rows, query->values, dots);
	else
		kernels->dot4(&rows, query->values, (int8_t *) query->values + half_stride(format), dots);
	kernels->l2_bounds(&rows, &query->header, dots, bounds);
}

/* The squared L2 between the coded query and a code of 8 bits, rounded down. */
static inline double
coded_squares(const AffineQuery *query, const char *code, AffineHeader *header)
{
	const CodeQuery *own = &query->header;
	CodeRows rows = {(const uint8_t *) code + AFFINE_HEADER_BYTES, own->dims, 1};
	int32_t dot;
	double shift;
	double spread;

	code_kernels()->dot8(&rows, query->values, &dot);
	memcpy(header, code, sizeof(*header));

	/* In doubles only the stored energies are off, each by one rounding to float. */
	shift = (double) header->offset - own->offset;
	spread = ((double) header->energy + own->energy) * (1 - 2 * FLOAT_ROUNDING) -
			 2.0 * header->step * own->step * dot;
	return (spread > 0 ? spread : 0) + shift * shift * own->dims;
}

/* Bound one row's L2 by its code of 8 bits, which is readable for CODES_OVERREAD more bytes. */
AffineRange
affine_range(const AffineQuery *query, const char *code)
{
	AffineHeader header;
	double apart = sqrt(coded_squares(query, code, &header));
	double error = (double) header.error + query->header.error + apart * SHORT_FORMULA_ERROR;

	return (AffineRange){(float) (apart - error), (float) (apart + error * query->likely_share)};
}

/* Whether that bound exceeds a radius, which may have been rounded.  This takes no root. */
bool
affine_is_beyond(const AffineQuery *query, const char *code, double radius)
{
	AffineHeader header;
	double squares = coded_squares(query, code, &header);
	double reach = (radius + header.error + query->header.error) * (1 + 2 * SHORT_FORMULA_ERROR);

	return squares > reach * reach;
}

/* Give the vector that an L2 code of 8 bits stands for, and bound its distance from the row. */
double
affine_decode(AffineFormat format, const char *code, float *values)
{
	const uint8_t *codes = (const uint8_t *) code + AFFINE_HEADER_BYTES;
	AffineHeader header;
	int32_t sum = 0;
	double mean;

	memcpy(&header, code, sizeof(header));
	for (int j = 0; j < format.dims; j++)
		sum += codes[j];
	mean = (double) sum / format.dims;
	for (int j = 0; j < format.dims; j++)
		values[j] = (float) (header.offset + header.step * (codes[j] - mean));

	/* Each value is rounded once, and the root is the length of them all. */
	return header.error + LENGTH_UNDERFLOW +
		   2 * FLOAT_ROUNDING *
			   sqrt((double) header.offset * header.offset * format.dims + header.energy);
}

/* The energy doubles as a checksum of the step and the codes. */
bool
affine_verify(AffineFormat format, const char *code)
{
	const uint8_t *codes = (const uint8_t *) code + AFFINE_HEADER_BYTES;
	AffineHeader header;
	int64_t sum = 0;
	int64_t squares = 0;

	memcpy(&header, code, sizeof(header));
	for (int j = 0; j < affine_code_bytes(format); j++)
	{
		int low = format.bits == 8 ? codes[j] : codes[j] & 15;
		int high = format.bits == 8 ? 0 : codes[j] >> 4;

		sum += low + high;
		squares += low * low + high * high;
	}
	return isfinite(header.offset) && header.step >= 0 && isfinite(header.error) &&
		   header.error > 0 && header.energy == energy_of(header.step, sum, squares, format.dims);
}
