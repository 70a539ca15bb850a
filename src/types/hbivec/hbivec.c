/*-------------------------------------------------------------------------
 *
 * hbivec.c
 *	  Construction, casts, comparison and hashing of hbivec.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "access/detoast.h"
#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/array.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"

#include "base/ordering.h"
#include "types/hbivec/hbivec.h"

/* A vector of zeros. */
Hbivec *
hbivec_new(int dims)
{
	Hbivec *vector;

	hbivec_check_size(dims, -1);
	vector = palloc0(HBIVEC_SIZE(dims));
	SET_VARSIZE(vector, HBIVEC_SIZE(dims));
	vector->dims = (int16) dims;
	return vector;
}

/* Raise an error unless two operands have as many dimensions. */
void
hbivec_check_dims(int a, int b)
{
	if (a != b)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg("different hbivec dimensions %d and %d", a, b)));
}

/* Raise an error unless hbivec(typmod) can have this many dimensions. */
void
hbivec_check_size(int dims, int32 typmod)
{
	if (dims < 1)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION), errmsg("hbivec must have at least 1 dimension")));
	if (dims > HBIVEC_MAX_DIMS)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("hbivec cannot have more than %d dimensions", HBIVEC_MAX_DIMS)));
	if (typmod >= 0 && dims != typmod)
		ereport(ERROR, (errcode(ERRCODE_DATA_EXCEPTION),
						errmsg_plural("expected %d dimension, not %d",
									  "expected %d dimensions, not %d", typmod, typmod, dims)));
}

/* The nearest float4, which must be finite, to the value meant for x[index]. */
float4
hbivec_check_element(float8 value, int index)
{
	float4 rounded = (float4) value;

	if (!isfinite(value))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("%s at element %d is not allowed in type hbivec",
							   isnan(value) ? "NaN" : "infinity", index + 1)));
	if (isinf(rounded))
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("element %d is out of range for type hbivec", index + 1)));
	return rounded;
}

PG_FUNCTION_INFO_V1(hbivec_dims);
Datum
hbivec_dims(PG_FUNCTION_ARGS)
{
	/* The value's size gives the dimensions, so it need not be fetched or decompressed. */
	Size size = toast_raw_datum_size(PG_GETARG_DATUM(0));

	PG_RETURN_INT32((size - HBIVEC_SIZE(0)) / sizeof(float4));
}

/* The cast to hbivec(n). */
PG_FUNCTION_INFO_V1(hbivec_enforce_typmod);
Datum
hbivec_enforce_typmod(PG_FUNCTION_ARGS)
{
	hbivec_check_size(DatumGetInt32(hbivec_dims(fcinfo)), PG_GETARG_INT32(1));
	PG_RETURN_DATUM(PG_GETARG_DATUM(0));
}

/* A numeric, rounded once, as its text would be; an overflow is left for the caller. */
float8
hbivec_round_numeric(Datum element)
{
	char *text = DatumGetCString(DirectFunctionCall1(numeric_out, element));
	float8 value = strtof(text, NULL);

	if (isinf(value) && !numeric_is_inf(DatumGetNumeric(element)))
		value = DBL_MAX;
	pfree(text);
	return value;
}

static float8
element_value(Datum element, Oid type)
{
	switch (type)
	{
		case FLOAT4OID:
			return DatumGetFloat4(element);
		case FLOAT8OID:
			return DatumGetFloat8(element);
		case INT4OID:
			return DatumGetInt32(element);
		case NUMERICOID:
			return hbivec_round_numeric(element);
		default:
			elog(ERROR, "unexpected array element type %u", type);
	}
}

PG_FUNCTION_INFO_V1(hbivec_from_array);
Datum
hbivec_from_array(PG_FUNCTION_ARGS)
{
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
	int dims = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));
	ArrayIterator iterator;
	Hbivec *vector;
	Datum element;
	bool is_null;

	if (ARR_NDIM(array) > 1)
		ereport(ERROR, (errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
						errmsg("array must be one-dimensional to be cast to hbivec")));
	hbivec_check_size(dims, PG_GETARG_INT32(1));

	vector = hbivec_new(dims);
	iterator = array_create_iterator(array, 0, NULL);
	for (int i = 0; array_iterate(iterator, &element, &is_null); i++)
	{
		if (is_null)
			ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
							errmsg("NULL at element %d is not allowed in type hbivec", i + 1)));
		vector->x[i] = hbivec_check_element(element_value(element, ARR_ELEMTYPE(array)), i);
	}
	array_free_iterator(iterator);
	PG_RETURN_POINTER(vector);
}

PG_FUNCTION_INFO_V1(hbivec_to_array);
Datum
hbivec_to_array(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	Datum *elements = palloc(sizeof(Datum) * vector->dims);

	for (int i = 0; i < vector->dims; i++)
		elements[i] = Float4GetDatum(vector->x[i]);
	PG_RETURN_ARRAYTYPE_P(
		construct_array(elements, vector->dims, FLOAT4OID, sizeof(float4), true, TYPALIGN_INT));
}

/* Element by element, as arrays compare; a prefix sorts first. */
static int
compare_arguments(FunctionCallInfo fcinfo)
{
	Hbivec *a = PG_GETARG_HBIVEC(0);
	Hbivec *b = PG_GETARG_HBIVEC(1);
	int shared = Min(a->dims, b->dims);
	int result = (a->dims > b->dims) - (a->dims < b->dims);

	for (int i = 0; i < shared; i++)
	{
		if (a->x[i] != b->x[i])
		{
			result = a->x[i] < b->x[i] ? -1 : 1;
			break;
		}
	}
	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return result;
}

DEFINE_ORDERING(hbivec, compare_arguments);

static uint64
hash_vector(Datum datum, uint64 seed)
{
	Hbivec *copy = (Hbivec *) PG_DETOAST_DATUM_COPY(datum);
	uint64 hash;

	/* -0 equals 0, so both must hash alike. */
	for (int i = 0; i < copy->dims; i++)
	{
		if (copy->x[i] == 0)
			copy->x[i] = 0;
	}
	hash = hash_bytes_extended((unsigned char *) copy->x, (int) sizeof(float4) * copy->dims, seed);
	pfree(copy);
	return hash;
}

PG_FUNCTION_INFO_V1(hbivec_hash);
Datum
hbivec_hash(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT32((uint32) hash_vector(PG_GETARG_DATUM(0), 0));
}

PG_FUNCTION_INFO_V1(hbivec_hash_extended);
Datum
hbivec_hash_extended(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT64(hash_vector(PG_GETARG_DATUM(0), PG_GETARG_INT64(1)));
}
