/*-------------------------------------------------------------------------
 *
 * bitsignature.c
 *	  Construction, casts, comparison and hashing of bitsignature.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "port/pg_bswap.h"
#include "utils/array.h"
#include "utils/fmgrprotos.h"
#include "utils/numeric.h"
#include "utils/varbit.h"

#include "base/ordering.h"
#include "types/bitsignature/bitsignature.h"

/* A signature of zeros. */
Bitsignature *
bitsignature_new(int width)
{
	Bitsignature *signature;
	Size size;

	bitsignature_check_size(width, -1);
	size = offsetof(Bitsignature, bytes) + bytes_for_bits(width);
	signature = palloc0(size);
	SET_VARSIZE(signature, size);
	signature->header = (uint16) width;
	return signature;
}

/* The bits beyond the width must be zero. */
Bitsignature *
bitsignature_from_bytes(const uint8 *bytes, int width)
{
	Bitsignature *signature = bitsignature_new(width);

	memcpy(signature->bytes, bytes, bytes_for_bits(width));
	return signature;
}

/* 64 bits, the most significant on the left. */
Bitsignature *
bitsignature_from_uint64(uint64 bits)
{
	uint64 big_endian = pg_hton64(bits);

	return bitsignature_from_bytes((const uint8 *) &big_endian, 64);
}

/*
 * For ereport(): where one of two widths is that of a 64-bit hash, hint at the
 * usual cause of the other.  Such a hash mostly has 17 to 20 digits in decimal,
 * and 13 to 15 in hexadecimal if its leading zeros were dropped.
 */
static int
width_hint(int a, int b)
{
	int other = a == 64 ? b : b == 64 ? a : 0;
	int digits = other % 4 == 0 ? other / 4 : 0;

	if (digits >= 17 && digits <= 20)
		return errhint(BITSIGNATURE_DECIMAL_HINT);
	if (digits >= 13 && digits <= 15)
		return errhint("A 64-bit hash has 16 hexadecimal digits, including any leading zeros.");
	return 0;
}

/* Raise an error unless bitsignature(typmod) can have this many bits. */
void
bitsignature_check_size(int64 width, int32 typmod)
{
	if (width < 1)
		ereport(ERROR,
				(errcode(ERRCODE_DATA_EXCEPTION),
				 errmsg("bitsignature must have at least 1 bit, not %lld", (long long) width)));
	if (width > SIGNATURE_MAX_WIDTH)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("bitsignature can have at most %d bits, not %lld",
							   SIGNATURE_MAX_WIDTH, (long long) width)));
	if (typmod >= 0 && width != typmod)
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg_plural("expected %d bit, not %d", "expected %d bits, not %d", typmod,
									  typmod, (int) width),
						width_hint((int) width, typmod)));
}

/* Raise an error unless two operands are as wide. */
void
bitsignature_check_widths(int a, int b)
{
	if (a != b)
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg("different bitsignature widths %d and %d", a, b), width_hint(a, b)));
}

/* The cast to bitsignature(n). */
PG_FUNCTION_INFO_V1(bitsignature_enforce_typmod);
Datum
bitsignature_enforce_typmod(PG_FUNCTION_ARGS)
{
	struct varlena *value = PG_GETARG_VARLENA_PP(0);
	int32 typmod = PG_GETARG_INT32(1);
	Signature signature = signature_of(value);
	bool bare = (bitsignature_header(value) & BITSIGNATURE_BARE) != 0;

	if (bare && typmod == 4 * signature.width)
	{
		Bitsignature *from_hex = bitsignature_new(typmod);

		for (int digit = 0; digit < signature.width; digit++)
		{
			if (bit_is_set(signature.bytes, digit))
				bit_set(from_hex->bytes, 4 * digit + 3);
		}
		PG_RETURN_POINTER(from_hex);
	}
	bitsignature_check_size(signature.width, typmod);
	if (bare)
		PG_RETURN_POINTER(bitsignature_from_bytes(signature.bytes, signature.width));
	PG_RETURN_POINTER(value);
}

PG_FUNCTION_INFO_V1(bitsignature_from_bit);
Datum
bitsignature_from_bit(PG_FUNCTION_ARGS)
{
	VarBit *bits = PG_GETARG_VARBIT_P(0);

	PG_RETURN_POINTER(bitsignature_from_bytes(VARBITS(bits), VARBITLEN(bits)));
}

PG_FUNCTION_INFO_V1(bitsignature_to_bit);
Datum
bitsignature_to_bit(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	VarBit *bits = palloc(VARBITTOTALLEN(signature.width));

	SET_VARSIZE(bits, VARBITTOTALLEN(signature.width));
	VARBITLEN(bits) = signature.width;
	memcpy(VARBITS(bits), signature.bytes, bytes_for_bits(signature.width));
	PG_RETURN_VARBIT_P(bits);
}

/* A declared width may leave out zero bits at the end of the last byte. */
PG_FUNCTION_INFO_V1(bitsignature_from_bytea);
Datum
bitsignature_from_bytea(PG_FUNCTION_ARGS)
{
	bytea *value = PG_GETARG_BYTEA_PP(0);
	int32 typmod = PG_GETARG_INT32(1);
	const uint8 *bytes = (const uint8 *) VARDATA_ANY(value);
	int64 length = (int64) VARSIZE_ANY_EXHDR(value);
	int64 width = length * BITS_PER_BYTE;

	if (typmod > 0 && bytes_for_bits(typmod) == length &&
		(bytes[length - 1] & padding_mask(typmod)) == 0)
		width = typmod;
	bitsignature_check_size(width, typmod);
	PG_RETURN_POINTER(bitsignature_from_bytes(bytes, (int) width));
}

PG_FUNCTION_INFO_V1(bitsignature_to_bytea);
Datum
bitsignature_to_bytea(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	int length = bytes_for_bits(signature.width);
	bytea *result = palloc(VARHDRSZ + length);

	SET_VARSIZE(result, VARHDRSZ + length);
	memcpy(VARDATA(result), signature.bytes, length);
	PG_RETURN_BYTEA_P(result);
}

PG_FUNCTION_INFO_V1(bitsignature_from_int8);
Datum
bitsignature_from_int8(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(bitsignature_from_uint64((uint64) PG_GETARG_INT64(0)));
}

PG_FUNCTION_INFO_V1(bitsignature_from_int4);
Datum
bitsignature_from_int4(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(bitsignature_from_uint64((uint64) (int64) PG_GETARG_INT32(0)));
}

PG_FUNCTION_INFO_V1(bitsignature_to_int8);
Datum
bitsignature_to_int8(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	uint64 big_endian;

	if (signature.width != 64)
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg("a bitsignature must have 64 bits to be cast to bigint, not %d",
							   signature.width)));
	memcpy(&big_endian, signature.bytes, sizeof(big_endian));
	PG_RETURN_INT64((int64) pg_ntoh64(big_endian));
}

PG_FUNCTION_INFO_V1(bitsignature_from_numeric);
Datum
bitsignature_from_numeric(PG_FUNCTION_ARGS)
{
	char *digits = numeric_normalize(PG_GETARG_NUMERIC(0));
	unsigned long long value;

	errno = 0;
	value = strtoull(digits, NULL, 10);
	if (errno != 0 || digits[strspn(digits, "0123456789")] != '\0')
		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("cannot cast numeric %.40s to bitsignature", digits),
						errdetail("It must be a whole number from 0 to 18446744073709551615.")));
	PG_RETURN_POINTER(bitsignature_from_uint64(value));
}

static void
check_position(int position, int width)
{
	if (position < 0 || position >= width)
		ereport(ERROR, (errcode(ERRCODE_ARRAY_SUBSCRIPT_ERROR),
						errmsg("bit position %d is out of range for width %d", position, width),
						errdetail("Positions run from 0 to %d.", width - 1)));
}

PG_FUNCTION_INFO_V1(bitsignature_from_positions);
Datum
bitsignature_from_positions(PG_FUNCTION_ARGS)
{
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(0);
	int width = PG_GETARG_INT32(1);
	Bitsignature *signature = bitsignature_new(width);
	const int32 *positions = (const int32 *) ARR_DATA_PTR(array);
	int count = ArrayGetNItems(ARR_NDIM(array), ARR_DIMS(array));

	if (array_contains_nulls(array))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("bit positions must not be NULL")));
	for (int i = 0; i < count; i++)
	{
		check_position(positions[i], width);
		bit_set(signature->bytes, positions[i]);
	}
	PG_RETURN_POINTER(signature);
}

PG_FUNCTION_INFO_V1(bitsignature_positions);
Datum
bitsignature_positions(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	Datum *positions = palloc(sizeof(Datum) * (signature.width + 1));
	int count = 0;

	for (int position = 0; position < signature.width; position++)
	{
		positions[count] = Int32GetDatum(position);
		count += bit_is_set(signature.bytes, position);
	}
	PG_RETURN_ARRAYTYPE_P(
		construct_array(positions, count, INT4OID, sizeof(int32), true, TYPALIGN_INT));
}

PG_FUNCTION_INFO_V1(bitsignature_get_bit);
Datum
bitsignature_get_bit(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);

	check_position(PG_GETARG_INT32(1), signature.width);
	PG_RETURN_INT32(bit_is_set(signature.bytes, PG_GETARG_INT32(1)));
}

/* From the left, as type bit compares; a prefix sorts first. */
static int
compare_arguments(FunctionCallInfo fcinfo)
{
	struct varlena *left = PG_GETARG_VARLENA_PP(0);
	struct varlena *right = PG_GETARG_VARLENA_PP(1);
	Signature a = signature_of(left);
	Signature b = signature_of(right);
	int result = memcmp(a.bytes, b.bytes, bytes_for_bits(Min(a.width, b.width)));

	if (result == 0)
		result = a.width - b.width;
	PG_FREE_IF_COPY(left, 0);
	PG_FREE_IF_COPY(right, 1);
	return (result > 0) - (result < 0);
}

DEFINE_ORDERING(bitsignature, compare_arguments);

static uint64
hash_argument(FunctionCallInfo fcinfo, uint64 seed)
{
	struct varlena *value = PG_GETARG_VARLENA_PP(0);
	Signature signature = signature_of(value);
	uint64 hash = hash_bytes_extended(signature.bytes, bytes_for_bits(signature.width), seed);

	PG_FREE_IF_COPY(value, 0);
	return hash;
}

PG_FUNCTION_INFO_V1(bitsignature_hash);
Datum
bitsignature_hash(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT32((uint32) hash_argument(fcinfo, 0));
}

PG_FUNCTION_INFO_V1(bitsignature_hash_extended);
Datum
bitsignature_hash_extended(PG_FUNCTION_ARGS)
{
	PG_RETURN_UINT64(hash_argument(fcinfo, PG_GETARG_INT64(1)));
}
