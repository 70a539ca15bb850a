/*-------------------------------------------------------------------------
 *
 * cell_code.c
 *	  The codes that a model gives rows and queries.
 *
 * A vector less the origin is multiplied by a basis that lengthens nothing, and its
 * coordinates are cut into tiers.  A tier stands for each coordinate by
 *
 *     step * scale * (2 * code - top code)
 *
 * where the step belongs to the row and the scale to the coordinate.  It records the
 * squared length of those numbers ("energy"), their distance from the coordinates
 * ("error"), and the length of all that the tiers so far leave out ("rest").  If d is
 * the distance between the coded row and the coded query in a tier, then after any tier
 *
 *     distance >= sqrt(sum of max(0, d - both errors)^2 + (difference of rests)^2) - both slacks
 *
 * The slack gathers all that rounding has done to the coordinates and the rests.  It also
 * takes the error of the head, which is small, so that the head needs no square root.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>
#include <string.h>

#include "base/simd/distance.h"
#include "methods/hbi/cell_code.h"

/*
 * Subtracting the origin rounds each value once.  So does decoding a value, or putting a
 * coordinate of the head into a box.  No vector meets more than four of these roundings.
 */
#define CENTRING_ERROR (4 * FLOAT_ROUNDING)

#define MAX_WEIGHT 127

#define SHORT_FLOAT_FRACTION ((1U << SHORT_FLOAT_SHIFT) - 1)

/* A vector in the model's coordinates. */
typedef struct Coordinates
{
	float *values;
	double rests[CELL_MAX_TIERS];
	double error;	   /* bounds the distance of the values from the true ones */
	double rest_error; /* bounds that of each rest */
} Coordinates;

/* The squared lengths of a tier's coded coordinates, and of what those miss. */
typedef struct TierSquares
{
	double energy;
	double missed;
} TierSquares;

static uint32_t
float_bits(float value)
{
	uint32_t bits;

	memcpy(&bits, &value, sizeof(bits));
	return bits;
}

static float
bits_float(uint32_t bits)
{
	float value;

	memcpy(&value, &bits, sizeof(value));
	return value;
}

/* These round a float to a short one, which they return as a float. */
static float
short_down(float value)
{
	return bits_float(float_bits(value) & ~SHORT_FLOAT_FRACTION);
}

static float
short_up(float value)
{
	return short_down(bits_float(float_bits(value) + SHORT_FLOAT_FRACTION));
}

static float
short_nearest(float value)
{
	return short_down(bits_float(float_bits(value) + SHORT_FLOAT_FRACTION / 2));
}

static uint32_t
short_pair(float first, float second)
{
	return float_bits(first) >> SHORT_FLOAT_SHIFT | float_bits(second) >> SHORT_FLOAT_SHIFT << 16;
}

static uint32_t
get_word(const char *words, int column)
{
	uint32_t word;

	memcpy(&word, words + column * sizeof(word), sizeof(word));
	return word;
}

static void
put_word(char *words, int column, uint32_t word)
{
	memcpy(words + column * sizeof(word), &word, sizeof(word));
}

static float
first_short(const char *words, int column)
{
	return bits_float((get_word(words, column) & 0xFFFF) << SHORT_FLOAT_SHIFT);
}

static float
second_short(const char *words, int column)
{
	return bits_float(get_word(words, column) >> 16 << SHORT_FLOAT_SHIFT);
}

static AffineFormat
fine_format(const CellModel *model)
{
	return (AffineFormat){model->dims, 8, 2};
}

static int
tier_width(const CellModel *model, int tier)
{
	return model->ends[tier] - model_tier_start(model, tier);
}

static int
tier_columns(const CellModel *model, int tier)
{
	return tier == 0 ? HEAD_COLUMNS
					 : TIER_CODES + (tier_width(model, tier) + TIER_WORD_DIMS - 1) / TIER_WORD_DIMS;
}

RecordShape
record_shape(const CellModel *model)
{
	RecordShape shape = {.tier_count = model->tier_count};

	shape.fine_size = (int) sizeof(FineEntry) + AFFINE_HEADER_BYTES + (model->dims + 3) / 4 * 4;
	shape.size = shape.fine_size;
	for (int tier = 0; tier < model->tier_count; tier++)
	{
		shape.offsets[tier] = shape.size;
		shape.columns[tier] = tier_columns(model, tier);
		shape.size += shape.columns[tier] * (int) sizeof(uint32_t);
	}
	return shape;
}

/* Subtract the origin.  The result has room for the coordinates after it. */
static float *
centre(const CellModel *model, const float *vector)
{
	const float *origin = model_origin(model);
	float *centred = filter_allocate((model->dims + model_coded_dims(model)) * sizeof(float));

	for (int j = 0; j < model->dims; j++)
		centred[j] = vector[j] - origin[j];
	return centred;
}

/* The rests come from sqrt(|x|^2 - |Px|^2), as in projection.c. */
static Coordinates
find_coordinates(const CellModel *model, float *centred)
{
	int dims = model->dims;
	int coded_dims = model_coded_dims(model);
	double whole = vector_length(centred, dims);
	double each_error = model->rotated ? CODES_SUM_ERROR(dims) * whole + PRODUCT_UNDERFLOW : 0;
	Coordinates result = {model->rotated ? centred + dims : centred};
	double kept = 0;
	double magnitudes = 0;

	if (model->rotated)
		code_kernels()->multiply(model->values, coded_dims, dims, centred, result.values);
	result.error = sqrt(coded_dims) * each_error + CENTRING_ERROR * whole;

	/* A tier that ends with the last dimension keeps a rest of zero, which adds nothing. */
	for (int tier = 0; tier < model->tier_count && model->ends[tier] < dims; tier++)
	{
		static const float zeros[TIER_MAX_DIMS];
		const float *values = result.values + model_tier_start(model, tier);
		double squared_error;
		double rest;

		kept += distance_kernels()->dot(values, values, tier_width(model, tier));
		magnitudes += distance_kernels()->l1(values, zeros, tier_width(model, tier));
		squared_error = each_error * (2 * magnitudes + model->ends[tier] * each_error) +
						whole * whole * DOUBLE_SUMS_ERROR;
		result.rests[tier] = rest = sqrt(fmax(0, whole * whole - kept));

		/* |a - b| is at most |a^2 - b^2| / a, and at most the root of |a^2 - b^2|. */
		if (squared_error > 0)
			result.rest_error =
				fmax(result.rest_error, squared_error / fmax(rest, sqrt(squared_error)));
	}
	return result;
}

static TierSquares
measure_codes(const float *values, const float *scales, int count, int top, double step,
			  const uint8_t *codes)
{
	TierSquares squares = {0};

	for (int j = 0; j < count; j++)
	{
		double coded = step * scales[j] * (2 * codes[j] - top);

		squares.energy += coded * coded;
		squares.missed += (values[j] - coded) * (values[j] - coded);
	}
	return squares;
}

/* Choose codes from 0 to "top", and return their step, which is a short float. */
static float
choose_codes(const float *values, const float *scales, int count, int top, uint8_t *codes)
{
	float scaled[TIER_MAX_DIMS];
	float middle = (float) (top + 1) / 2;
	float reach = 0;
	float step;
	float factor;

	for (int j = 0; j < count; j++)
		scaled[j] = values[j] / scales[j];
	for (int j = 0; j < count; j++)
		reach = fabsf(scaled[j]) > reach ? fabsf(scaled[j]) : reach;
	step = reach > CODES_SMALLEST_RANGE ? short_up(reach / (float) (top + 1)) : 0;
	factor = step > 0 ? 0.5F / step : 0;

	for (int j = 0; j < count; j++)
	{
		int code = (int) (scaled[j] * factor + middle);

		codes[j] = (uint8_t) (code < top ? code : top);
	}
	return step;
}

static void
pack_nibbles(const uint8_t *codes, int count, char *bytes)
{
	for (int first = 0; first < count; first += TIER_WORD_DIMS)
	{
		for (int j = first; j < first + 4; j++)
			*bytes++ = (char) (codes[j] | codes[j + 4] << 4);
	}
}

/* Fill in the tiers of a record.  The vector is already as far as "error" from its row. */
static void
encode_tiers(const CellModel *model, float *centred, double error, char *record)
{
	RecordShape shape = record_shape(model);
	Coordinates coordinates = find_coordinates(model, centred);
	float squared_length = ((FineEntry *) record)->squared_length;
	double head_error = 0;
	double rest_rounding = 0;

	for (int tier = 0; tier < model->tier_count; tier++)
	{
		const float *values = coordinates.values + model_tier_start(model, tier);
		const float *scales = model_scales(model) + model_tier_start(model, tier);
		char *words = record + shape.offsets[tier];
		int width = tier_width(model, tier);
		int top = tier == 0 ? HEAD_TOP_CODE : TIER_TOP_CODE;
		uint8_t codes[TIER_MAX_DIMS] = {0};
		float step = choose_codes(values, scales, width, top, codes);
		TierSquares squares = measure_codes(values, scales, width, top, step, codes);
		float rest = short_nearest((float) coordinates.rests[tier]);

		rest_rounding = fmax(rest_rounding, fabs(rest - coordinates.rests[tier]));
		if (tier == 0)
		{
			head_error = sqrt(squares.missed);
			put_word(words, HEAD_ENERGY, float_bits((float) squares.energy));
			put_word(words, HEAD_STEP_REST, short_pair(step, rest));
			memcpy(words + HEAD_CODES * sizeof(uint32_t), codes, HEAD_DIMS);
			continue;
		}
		put_word(words, TIER_ENERGY_ERROR,
				 short_pair(short_down((float) squares.energy),
							short_up(round_error_up(sqrt(squares.missed)))));
		put_word(words, TIER_STEP_REST, short_pair(step, rest));
		pack_nibbles(codes, width, words + TIER_CODES * sizeof(uint32_t));
	}

	/* The head and the rest lie in different dimensions, so their errors add as squares. */
	rest_rounding += coordinates.rest_error;
	error += coordinates.error + sqrt(head_error * head_error + rest_rounding * rest_rounding);
	put_word(record + shape.offsets[0], HEAD_SLACK_LENGTH,
			 short_pair(short_up(round_error_up(error)), short_up(squared_length)));
}

/* The record is zeroed, and has the size that record_shape() gives. */
void
record_encode(const CellModel *model, const float *row, double squared_length, char *record)
{
	FineEntry *fine = (FineEntry *) record;
	float *centred = centre(model, row);

	fine->squared_length = (float) squared_length;
	affine_encode(fine_format(model), centred, CENTRING_ERROR * vector_length(centred, model->dims),
				  fine->code);
	encode_tiers(model, centred, 0, record);
	filter_free(centred);
}

/*
 * Make a record from the fine entry of an older model's, without the row.  While the
 * origin stays the fine entry is copied, so that errors do not grow with each new model.
 */
void
record_recode(const CellModel *model, const CellModel *old_model, const char *old_record,
			  char *record)
{
	const float *origin = model_origin(model);
	const float *old_origin = model_origin(old_model);
	int dims = model->dims;
	float *centred = filter_allocate((dims + model_coded_dims(model)) * sizeof(float));
	double error =
		affine_decode(fine_format(model), ((const FineEntry *) old_record)->code, centred);

	memcpy(record, old_record, record_shape(model).fine_size);
	if (distance_kernels()->l1(origin, old_origin, dims) > 0)
	{
		double before = vector_length(centred, dims);

		for (int j = 0; j < dims; j++)
			centred[j] = (float) (((double) old_origin[j] - origin[j]) + centred[j]);
		error += CENTRING_ERROR * (before + vector_length(centred, dims));
		affine_encode(fine_format(model), centred, error, ((FineEntry *) record)->code);
	}
	encode_tiers(model, centred, error, record);
	filter_free(centred);
}

/* Give a vector close to the record's row, to train on. */
void
record_decode(const CellModel *model, const char *record, float *row)
{
	const float *origin = model_origin(model);

	affine_decode(fine_format(model), ((const FineEntry *) record)->code, row);
	for (int j = 0; j < model->dims; j++)
		row[j] += origin[j];
}

/* Give the HEAD_DIMS coordinates that the words of a head stand for, padded with zeros. */
void
record_head(const CellModel *model, const char *words, float *head)
{
	const uint8_t *codes = (const uint8_t *) words + HEAD_CODES * sizeof(uint32_t);
	const float *scales = model_scales(model);
	float step = first_short(words, HEAD_STEP_REST);
	int width = model->ends[0];

	/* The step has 9 bits and the integer 7, so only the last product rounds. */
	for (int j = 0; j < width; j++)
		head[j] = step * (float) (2 * codes[j] - HEAD_TOP_CODE) * scales[j];
	for (int j = width; j < HEAD_DIMS; j++)
		head[j] = 0;
}

/* Whether a row lies farther out than nearly all those that the model was trained on. */
bool
head_is_unusual(const CellModel *model, const char *words)
{
	return second_short(words, HEAD_STEP_REST) > short_up(model->usual_rest) ||
		   bits_float(get_word(words, HEAD_ENERGY)) > model->usual_energy;
}

/* Test whether a record is consistent.  Each energy doubles as a checksum of its tier's codes. */
bool
record_verify(const CellModel *model, const char *record)
{
	const FineEntry *fine = (const FineEntry *) record;
	RecordShape shape = record_shape(model);
	const char *head = record + shape.offsets[0];
	bool sound = affine_verify(fine_format(model), fine->code) && fine->squared_length >= 0 &&
				 second_short(head, HEAD_SLACK_LENGTH) == short_up(fine->squared_length) &&
				 first_short(head, HEAD_SLACK_LENGTH) > 0;

	for (int tier = 0; sound && tier < model->tier_count; tier++)
	{
		const float *scales = model_scales(model) + model_tier_start(model, tier);
		const char *words = record + shape.offsets[tier];
		const uint8_t *bytes =
			(const uint8_t *) words + (tier == 0 ? HEAD_CODES : TIER_CODES) * sizeof(uint32_t);
		int step_rest = tier == 0 ? HEAD_STEP_REST : TIER_STEP_REST;
		int width = tier_width(model, tier);
		uint8_t codes[TIER_MAX_DIMS];
		TierSquares squares;

		for (int j = 0; j < width; j++)
			codes[j] = tier == 0 ? bytes[j] : bytes[j / 8 * 4 + j % 4] >> (j & 4) & TIER_TOP_CODE;
		squares = measure_codes(scales, scales, width, tier == 0 ? HEAD_TOP_CODE : TIER_TOP_CODE,
								first_short(words, step_rest), codes);
		sound = isfinite(second_short(words, step_rest)) &&
				(tier == 0
					 ? get_word(words, HEAD_ENERGY) == float_bits((float) squares.energy)
					 : first_short(words, TIER_ENERGY_ERROR) == short_down((float) squares.energy));
	}
	return sound;
}

/* Spread a row's words over the columns of its tile, in an array of tiles. */
void
tile_store(char *tiles, int columns, int slot, const char *words)
{
	char *tile = tiles + slot / TILE_ROWS * columns * TILE_COLUMN_BYTES;

	for (int column = 0; column < columns; column++)
		put_word(tile, column * TILE_ROWS + slot % TILE_ROWS, get_word(words, column));
}

void
tile_fetch(const char *tiles, int columns, int slot, char *words)
{
	const char *tile = tiles + slot / TILE_ROWS * columns * TILE_COLUMN_BYTES;

	for (int column = 0; column < columns; column++)
		put_word(words, column, get_word(tile, column * TILE_ROWS + slot % TILE_ROWS));
}

/* Make a summary cover the row with this head.  It covers "rank" rows already, and starts zeroed. */
void
summary_add(CellSummary *summary, const CellModel *model, const char *words, int rank)
{
	TileBox *box = &summary->box;
	float share = 1.0F / (float) (rank + 1);
	float head[HEAD_DIMS];

	record_head(model, words, head);
	if (rank == 0)
	{
		memcpy(box->low, head, sizeof(box->low));
		memcpy(box->high, head, sizeof(box->high));
	}
	for (int j = 0; j < BOX_DIMS; j++)
	{
		box->centre[j] += (head[j] - box->centre[j]) * share;
		box->low[j] = head[j] < box->low[j] ? head[j] : box->low[j];
		box->high[j] = head[j] > box->high[j] ? head[j] : box->high[j];
	}
	summary->slack = fmaxf(summary->slack, first_short(words, HEAD_SLACK_LENGTH));
	summary->squared_length =
		fmaxf(summary->squared_length, second_short(words, HEAD_SLACK_LENGTH));
}

/* Bound the distance of every row of a cell.  "nearness" is smaller for a cell that promises more. */
double
summary_bound(const CellSummary *summary, const CellQuery *query, float *nearness)
{
	BoxDistances distances = tile_kernels()->box(&summary->box, query->head);

	*nearness = distances.to_centre;
	return (double) sqrtf(distances.to_box) - summary->slack - query->slack;
}

/*
 * Code a query's coordinates as step * weight / scale, so that the scales drop out of its
 * product with a row.  Returns the length of what that misses.
 */
static double
choose_weights(const float *values, const float *scales, int count, bool is_head, TileQuery *query)
{
	int limit = is_head ? MAX_WEIGHT * HEAD_RADIX : MAX_WEIGHT;
	TierSquares squares = {0};
	double reach = 0;
	double factor;

	for (int j = 0; j < count; j++)
	{
		double weighted = fabs((double) values[j] * scales[j]);

		reach = weighted > reach ? weighted : reach;
	}
	query->step = reach > CODES_SMALLEST_RANGE ? (float) (reach / limit) : 0;
	factor = query->step > 0 ? 1.0 / query->step : 0;

	for (int j = 0; j < count; j++)
	{
		double scaled = (double) values[j] * scales[j] * factor;
		int weight = (int) (scaled + copysign(0.5, scaled));
		double coded = (double) query->step * weight / scales[j];

		query->weights[j] = (int8_t) (is_head ? weight / HEAD_RADIX : weight);
		if (is_head)
			query->weights[HEAD_DIMS + j] = (int8_t) (weight % HEAD_RADIX);
		query->offset += weight * (is_head ? HEAD_TOP_CODE : TIER_TOP_CODE);
		squares.energy += coded * coded;
		squares.missed += (values[j] - coded) * (values[j] - coded);
	}
	query->energy = (float) squares.energy;
	return sqrt(squares.missed);
}

CellQuery *
cell_prepare(const CellModel *model, const float *vector)
{
	CellQuery *query = filter_allocate(sizeof(CellQuery));
	float *centred = centre(model, vector);
	Coordinates coordinates = find_coordinates(model, centred);

	for (int tier = 0; tier < model->tier_count; tier++)
	{
		int start = model_tier_start(model, tier);
		TileQuery *part = &query->tiers[tier];

		part->columns = tier_columns(model, tier);
		part->rest = (float) coordinates.rests[tier];
		part->error =
			round_error_up(choose_weights(coordinates.values + start, model_scales(model) + start,
										  tier_width(model, tier), tier == 0, part));
	}
	memcpy(query->head, coordinates.values, model->ends[0] * sizeof(float));

	/* The first rest is the greatest, and so the one that rounds most. */
	query->slack = round_error_up(coordinates.error + coordinates.rest_error +
								  coordinates.rests[0] * FLOAT_ROUNDING + query->tiers[0].error);
	affine_prepare(fine_format(model), centred,
				   CENTRING_ERROR * vector_length(centred, model->dims), &query->fine);
	filter_free(centred);
	return query;
}
