/*-------------------------------------------------------------------------
 *
 * bitsignature_io.c
 *	  The text and binary forms of bitsignature, and its type modifier.
 *
 * The binary form is that of type bit: the width in 32 bits, then the bytes.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "libpq/pqformat.h"
#include "utils/array.h"
#include "utils/builtins.h"

#include "base/text_input.h"
#include "types/bitsignature/bitsignature.h"

#define HEX_DIGITS "0123456789abcdefABCDEF"

/* The digits of a text form. */
typedef struct Digits
{
	const char *first;
	int64 count;
	bool prefixed;
	bool bare; /* no prefix, and nothing but 0s and 1s */
} Digits;

static bool
accept_hex_prefix(TextInput *input)
{
	const char *x = input->next + (*input->next == '0' || *input->next == '\\');

	if (*x != 'x' && *x != 'X')
		return false;
	input->next = x + 1;
	return true;
}

static Digits
read_digits(const char *text)
{
	TextInput input = text_input_begin("bitsignature", text);
	Digits digits;

	text_input_skip_space(&input);
	digits.prefixed = accept_hex_prefix(&input);
	digits.first = input.next;
	digits.count = (int64) strspn(input.next, HEX_DIGITS);
	digits.bare = !digits.prefixed && (int64) strspn(input.next, "01") == digits.count;

	input.next += digits.count;
	text_input_skip_space(&input);
	if (digits.count == 0 || *input.next != '\0')
	{
		input.next = digits.first + digits.count;
		text_input_error_hint(
			&input, digits.prefixed ? "a hexadecimal digit" : "a binary or hexadecimal digit",
			digits.count == 0 && *input.next == '-' ? BITSIGNATURE_DECIMAL_HINT : NULL);
	}
	return digits;
}

static int
hex_value(char digit)
{
	return digit <= '9' ? digit - '0' : pg_ascii_tolower(digit) - 'a' + 10;
}

static Bitsignature *
decode_hex(Digits digits, int32 typmod)
{
	Bitsignature *signature;

	bitsignature_check_size(4 * digits.count, typmod);
	signature = bitsignature_new(4 * (int) digits.count);
	for (int i = 0; i < digits.count; i++)
		signature->bytes[i / 2] |= hex_value(digits.first[i]) << (i % 2 == 0 ? 4 : 0);
	return signature;
}

/* Whether digits are too many for a 64-bit hash in hexadecimal, but could be one in decimal. */
static bool
looks_decimal(Digits digits)
{
	return !digits.prefixed && !digits.bare && digits.count > 16 && digits.count <= 20 &&
		   (int64) strspn(digits.first, "0123456789") == digits.count;
}

PG_FUNCTION_INFO_V1(bitsignature_in);
Datum
bitsignature_in(PG_FUNCTION_ARGS)
{
	Digits digits = read_digits(PG_GETARG_CSTRING(0));
	int32 typmod = PG_GETARG_INT32(2);
	Bitsignature *signature;

	/* Decimal hashes read as hexadecimal can be equally wide, so no later check would object. */
	if (typmod < 0 && looks_decimal(digits))
		ereport(NOTICE, (errmsg("\"%.*s\" is read as a hexadecimal signature of %d bits",
								(int) digits.count, digits.first, 4 * (int) digits.count),
						 errhint(BITSIGNATURE_DECIMAL_HINT)));

	if (!digits.bare || typmod == 4 * digits.count)
		PG_RETURN_POINTER(decode_hex(digits, typmod));

	bitsignature_check_size(digits.count, typmod);
	signature = bitsignature_new((int) digits.count);
	for (int i = 0; i < digits.count; i++)
		signature->bytes[i / 8] |= (digits.first[i] - '0') << (7 - i % 8);
	if (typmod < 0)
		signature->header |= BITSIGNATURE_BARE;
	PG_RETURN_POINTER(signature);
}

static bool
has_bits_beyond(const uint8 *bytes, int width)
{
	return (bytes[bytes_for_bits(width) - 1] & padding_mask(width)) != 0;
}

/* A width, if given, may leave out the zero bits that fill the last byte. */
PG_FUNCTION_INFO_V1(bitsignature_from_hex);
Datum
bitsignature_from_hex(PG_FUNCTION_ARGS)
{
	Bitsignature *signature = decode_hex(read_digits(text_to_cstring(PG_GETARG_TEXT_PP(0))), -1);
	int width = PG_NARGS() > 1 ? PG_GETARG_INT32(1) : signature->header;

	bitsignature_check_size(width, -1);
	if (width < signature->header && bytes_for_bits(width) == bytes_for_bits(signature->header))
	{
		if (has_bits_beyond(signature->bytes, width))
			ereport(ERROR,
					(errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
					 errmsg_plural("expected %d bit, not %d", "expected %d bits, not %d", width,
								   width, signature->header),
					 errhint("The bits beyond the width must be zero. For a fingerprint from an "
							 "FPS file, use bitsignature_from_fps().")));
		signature->header = (uint16) width;
	}
	bitsignature_check_size(signature->header, width);
	PG_RETURN_POINTER(signature);
}

PG_FUNCTION_INFO_V1(bitsignature_out);
Datum
bitsignature_out(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	char *digits = palloc(signature.width + 1);

	for (int i = 0; i < signature.width; i++)
		digits[i] = bit_is_set(signature.bytes, i) ? '1' : '0';
	digits[signature.width] = '\0';
	PG_RETURN_CSTRING(digits);
}

PG_FUNCTION_INFO_V1(bitsignature_to_hex);
Datum
bitsignature_to_hex(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	int bytes = bytes_for_bits(signature.width);
	char *digits = palloc((Size) 2 * bytes);

	hex_encode((const char *) signature.bytes, bytes, digits);
	PG_RETURN_TEXT_P(cstring_to_text_with_len(digits, (signature.width + 3) / 4));
}

/* FPS files number the bits of each byte from its low end, and a signature from its high end. */
static void
reverse_each_byte(uint8 *bytes, int count)
{
	for (int i = 0; i < count; i++)
	{
		unsigned byte = bytes[i];

		byte = (byte & 0x55) << 1 | (byte >> 1 & 0x55);
		byte = (byte & 0x33) << 2 | (byte >> 2 & 0x33);
		bytes[i] = (uint8) (byte << 4 | byte >> 4);
	}
}

PG_FUNCTION_INFO_V1(bitsignature_from_fps);
Datum
bitsignature_from_fps(PG_FUNCTION_ARGS)
{
	Digits digits = read_digits(text_to_cstring(PG_GETARG_TEXT_PP(0)));
	Bitsignature *signature = decode_hex(digits, -1);
	int width = PG_NARGS() > 1 ? PG_GETARG_INT32(1) : signature->header;

	bitsignature_check_size(width, -1);
	if (digits.count != 2 * (int64) bytes_for_bits(width))
		ereport(ERROR,
				(errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
				 errmsg("FPS fingerprint of width %d must have %d hexadecimal digits, not %d",
						width, 2 * bytes_for_bits(width), (int) digits.count)));

	reverse_each_byte(signature->bytes, bytes_for_bits(width));
	if (has_bits_beyond(signature->bytes, width))
		ereport(ERROR, (errcode(ERRCODE_STRING_DATA_LENGTH_MISMATCH),
						errmsg("FPS fingerprint has bits set beyond its width of %d", width),
						errhint("Take the width from the file's \"#num_bits\" line.")));
	signature->header = (uint16) width;
	PG_RETURN_POINTER(signature);
}

PG_FUNCTION_INFO_V1(bitsignature_to_fps);
Datum
bitsignature_to_fps(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	int count = bytes_for_bits(signature.width);
	uint8 *bytes = memcpy(palloc(count), signature.bytes, count);
	char *digits = palloc((Size) 2 * count);

	reverse_each_byte(bytes, count);
	hex_encode((const char *) bytes, count, digits);
	PG_RETURN_TEXT_P(cstring_to_text_with_len(digits, 2 * count));
}

PG_FUNCTION_INFO_V1(bitsignature_recv);
Datum
bitsignature_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int length = message->len - message->cursor - (int) sizeof(int32);
	const uint8 *bytes;
	int width;

	if (length < 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary bitsignature value is shorter than its header")));
	width = (int) pq_getmsgint(message, sizeof(int32));
	bitsignature_check_size(width, PG_GETARG_INT32(2));
	if (length != bytes_for_bits(width))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
				 errmsg("binary bitsignature(%d) value needs %d bytes after its header, not %d",
						width, bytes_for_bits(width), length)));

	bytes = (const uint8 *) pq_getmsgbytes(message, length);
	if (has_bits_beyond(bytes, width))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
				 errmsg("binary bitsignature(%d) value has bits set beyond its width", width)));
	PG_RETURN_POINTER(bitsignature_from_bytes(bytes, width));
}

PG_FUNCTION_INFO_V1(bitsignature_send);
Datum
bitsignature_send(PG_FUNCTION_ARGS)
{
	Signature signature = PG_GETARG_SIGNATURE(0);
	StringInfoData message;

	pq_begintypsend(&message);
	pq_sendint32(&message, signature.width);
	pq_sendbytes(&message, (const char *) signature.bytes, bytes_for_bits(signature.width));
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}

PG_FUNCTION_INFO_V1(bitsignature_typmod_in);
Datum
bitsignature_typmod_in(PG_FUNCTION_ARGS)
{
	int count;
	int32 *modifiers = ArrayGetIntegerTypmods(PG_GETARG_ARRAYTYPE_P(0), &count);

	if (count != 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("type bitsignature takes one modifier, its width in bits")));
	if (modifiers[0] < 1 || modifiers[0] > SIGNATURE_MAX_WIDTH)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("width for type bitsignature must be between 1 and %d, not %d",
							   SIGNATURE_MAX_WIDTH, modifiers[0])));
	PG_RETURN_INT32(modifiers[0]);
}
