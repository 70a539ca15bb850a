/*-------------------------------------------------------------------------
 *
 * hbivec_arithmetic.c
 *	  Arithmetic, slices and aggregates of hbivec.
 *
 * Everything is computed in float8 and rounded once, so that only a result
 * that does not fit is an error.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "utils/array.h"
#include "utils/float.h"

#include "types/hbivec/hbivec.h"

/* The aggregates' state is a float8[]: the number of vectors, then a sum for each dimension. */
typedef struct Totals
{
	ArrayType *array;
	int dims;
	float8 *count;
	float8 *sums;
} Totals;

static inline Datum
elementwise(FunctionCallInfo fcinfo, float8 (*operation)(float8, float8))
{
	Hbivec *a = PG_GETARG_HBIVEC(0);
	Hbivec *b = PG_GETARG_HBIVEC(1);
	Hbivec *result = hbivec_new(a->dims);

	hbivec_check_dims(a->dims, b->dims);
	for (int i = 0; i < a->dims; i++)
		result->x[i] = hbivec_check_element(operation(a->x[i], b->x[i]), i);
	PG_RETURN_POINTER(result);
}

PG_FUNCTION_INFO_V1(hbivec_add);
Datum
hbivec_add(PG_FUNCTION_ARGS)
{
	return elementwise(fcinfo, float8_pl);
}

PG_FUNCTION_INFO_V1(hbivec_subtract);
Datum
hbivec_subtract(PG_FUNCTION_ARGS)
{
	return elementwise(fcinfo, float8_mi);
}

PG_FUNCTION_INFO_V1(hbivec_multiply);
Datum
hbivec_multiply(PG_FUNCTION_ARGS)
{
	return elementwise(fcinfo, float8_mul);
}

static Datum
scale(const Hbivec *vector, float8 factor)
{
	Hbivec *result = hbivec_new(vector->dims);

	for (int i = 0; i < vector->dims; i++)
		result->x[i] = hbivec_check_element(vector->x[i] * factor, i);
	PG_RETURN_POINTER(result);
}

PG_FUNCTION_INFO_V1(hbivec_times_float8);
Datum
hbivec_times_float8(PG_FUNCTION_ARGS)
{
	return scale(PG_GETARG_HBIVEC(0), PG_GETARG_FLOAT8(1));
}

PG_FUNCTION_INFO_V1(float8_times_hbivec);
Datum
float8_times_hbivec(PG_FUNCTION_ARGS)
{
	return scale(PG_GETARG_HBIVEC(1), PG_GETARG_FLOAT8(0));
}

PG_FUNCTION_INFO_V1(hbivec_concat);
Datum
hbivec_concat(PG_FUNCTION_ARGS)
{
	Hbivec *a = PG_GETARG_HBIVEC(0);
	Hbivec *b = PG_GETARG_HBIVEC(1);
	Hbivec *result = hbivec_new(a->dims + b->dims);

	memcpy(result->x, a->x, sizeof(float4) * a->dims);
	memcpy(result->x + a->dims, b->x, sizeof(float4) * b->dims);
	PG_RETURN_POINTER(result);
}

/* Like substr(), this counts from 1 and ignores the part of the range that lies outside. */
PG_FUNCTION_INFO_V1(hbivec_subvector);
Datum
hbivec_subvector(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	int64 start = (int64) PG_GETARG_INT32(1) - 1;
	int64 end = Min(start + PG_GETARG_INT32(2), vector->dims);
	Hbivec *result;

	start = Max(start, 0);
	result = hbivec_new((int) Max(end - start, 0));
	memcpy(result->x, vector->x + start, sizeof(float4) * result->dims);
	PG_RETURN_POINTER(result);
}

static Totals
open_totals(ArrayType *array)
{
	if (ARR_NDIM(array) != 1 || ARR_HASNULL(array) || ARR_DIMS(array)[0] < 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("array is not the state of an hbivec aggregate")));
	return (Totals){array, ARR_DIMS(array)[0] - 1, (float8 *) ARR_DATA_PTR(array),
					(float8 *) ARR_DATA_PTR(array) + 1};
}

/* The state in the first argument, ready to have vectors of this length added in place. */
static Totals
totals_to_update(FunctionCallInfo fcinfo, int dims)
{
	Totals totals = open_totals(AggCheckCallContext(fcinfo, NULL) ? PG_GETARG_ARRAYTYPE_P(0)
																  : PG_GETARG_ARRAYTYPE_P_COPY(0));

	if (totals.dims == 0)
	{
		Datum *zeros = palloc(sizeof(Datum) * (dims + 1));

		for (int i = 0; i <= dims; i++)
			zeros[i] = Float8GetDatum(0);
		return open_totals(construct_array(zeros, dims + 1, FLOAT8OID, sizeof(float8),
										   FLOAT8PASSBYVAL, TYPALIGN_DOUBLE));
	}
	hbivec_check_dims(totals.dims, dims);
	return totals;
}

PG_FUNCTION_INFO_V1(hbivec_accumulate);
Datum
hbivec_accumulate(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(1);
	Totals totals = totals_to_update(fcinfo, vector->dims);

	*totals.count += 1;
	for (int i = 0; i < totals.dims; i++)
		totals.sums[i] += vector->x[i];
	PG_RETURN_ARRAYTYPE_P(totals.array);
}

PG_FUNCTION_INFO_V1(hbivec_combine);
Datum
hbivec_combine(PG_FUNCTION_ARGS)
{
	Totals added = open_totals(PG_GETARG_ARRAYTYPE_P(1));
	Totals totals;

	if (added.dims == 0)
		PG_RETURN_DATUM(PG_GETARG_DATUM(0));
	totals = totals_to_update(fcinfo, added.dims);
	*totals.count += *added.count;
	for (int i = 0; i < totals.dims; i++)
		totals.sums[i] += added.sums[i];
	PG_RETURN_ARRAYTYPE_P(totals.array);
}

static Datum
finish(FunctionCallInfo fcinfo, bool average)
{
	Totals totals = open_totals(PG_GETARG_ARRAYTYPE_P(0));
	Hbivec *result;

	if (totals.dims == 0)
		PG_RETURN_NULL();
	result = hbivec_new(totals.dims);
	for (int i = 0; i < totals.dims; i++)
		result->x[i] = hbivec_check_element(totals.sums[i] / (average ? *totals.count : 1), i);
	PG_RETURN_POINTER(result);
}

PG_FUNCTION_INFO_V1(hbivec_sum_final);
Datum
hbivec_sum_final(PG_FUNCTION_ARGS)
{
	return finish(fcinfo, false);
}

PG_FUNCTION_INFO_V1(hbivec_avg_final);
Datum
hbivec_avg_final(PG_FUNCTION_ARGS)
{
	return finish(fcinfo, true);
}
