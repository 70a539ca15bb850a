/*-------------------------------------------------------------------------
 *
 * text_input.c
 *	  A cursor over the text form of a value, for hand-written parsers.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <float.h>
#include <math.h>

#include "mb/pg_wchar.h"

#include "base/text_input.h"

/* Errors quote at most this much of a number. */
#define MAX_QUOTED_BYTES 40

/* Characters that a reader cannot see, or takes for ASCII. */
static const struct
{
	pg_wchar first;
	pg_wchar last;
	const char *name;
} deceptive_characters[] = {
	{0x0009, 0x0009, "a tab"},
	{0x000A, 0x000D, "a line break"},
	{0x0001, 0x001F, "a control character"},
	{0x0020, 0x0020, "a space"},
	{0x007F, 0x009F, "a control character"},
	{0x00A0, 0x00A0, "a non-breaking space"},
	{0x00AD, 0x00AD, "a soft hyphen"},
	{0x2007, 0x2007, "a non-breaking space"},
	{0x2000, 0x200A, "a typographic space"},
	{0x200B, 0x200D, "a zero-width character"},
	{0x200E, 0x200F, "a text direction mark"},
	{0x2010, 0x2015, "a typographic dash"},
	{0x2018, 0x201F, "a typographic quotation mark"},
	{0x2028, 0x2029, "a line break"},
	{0x202A, 0x202E, "a text direction mark"},
	{0x202F, 0x202F, "a non-breaking space"},
	{0x2060, 0x2060, "a zero-width character"},
	{0x2066, 0x2069, "a text direction mark"},
	{0x2212, 0x2212, "a typographic minus sign"},
	{0x3000, 0x3000, "an ideographic space"},
	{0xFEFF, 0xFEFF, "a byte-order mark"},
};

/* A decimal number without its sign: digits * 10^exponent. */
typedef struct Decimal
{
	uint64 digits; /* at least DECIMAL_TOO_LONG if some did not fit */
	int64 exponent;
} Decimal;

#define DECIMAL_TOO_LONG (UINT64CONST(1) << DBL_MANT_DIG)

/* The position of the first unread character. */
int
text_input_position(const TextInput *input)
{
	return pg_mbstrlen_with_len(input->start, (int) (input->next - input->start)) + 1;
}

/* The Unicode code point that text starts with, or 0 if that is not known. */
static pg_wchar
leading_code_point(const char *text)
{
	const unsigned char *bytes = (const unsigned char *) text;
	int encoding = GetDatabaseEncoding();
	int length = pg_utf_mblen(bytes);

	/* A file's byte-order mark reaches a database of any encoding as these bytes. */
	if (strncmp(text, "\xEF\xBB\xBF", 3) == 0)
		return 0xFEFF;
	if (!IS_HIGHBIT_SET(*bytes) || encoding == PG_LATIN1)
		return *bytes;
	if ((encoding == PG_UTF8 || encoding == PG_SQL_ASCII) && strnlen(text, length) == length &&
		pg_utf8_islegal(bytes, length))
		return utf8_to_unicode(bytes);
	return 0;
}

static const char *
describe_next(const TextInput *input)
{
	pg_wchar code = leading_code_point(input->next);
	int length;

	if (*input->next == '\0')
		return "the end of the input";
	for (size_t i = 0; i < lengthof(deceptive_characters); i++)
	{
		if (code >= deceptive_characters[i].first && code <= deceptive_characters[i].last)
			return psprintf("%s (U+%04X)", deceptive_characters[i].name, code);
	}
	if (code > 0x7F && GetDatabaseEncoding() == PG_SQL_ASCII)
		return psprintf("U+%04X", code);

	length = pg_encoding_mblen_bounded(GetDatabaseEncoding(), input->next);
	if (code > 0x7F)
		return psprintf("\"%.*s\" (U+%04X)", length, input->next, code);
	return psprintf("\"%.*s\"", length, input->next);
}

/* Like text_input_error(), with a hint unless that is NULL. */
void
text_input_error_hint(const TextInput *input, const char *expected, const char *hint)
{
	ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
					errmsg("invalid input syntax for type %s: expected %s at character %d",
						   input->type_name, expected, text_input_position(input)),
					errdetail("Found %s.", describe_next(input)), hint ? errhint("%s", hint) : 0));
}

/* Raise a syntax error at the cursor.  "expected" is a phrase such as "a number". */
void
text_input_error(const TextInput *input, const char *expected)
{
	text_input_error_hint(input, expected, NULL);
}

/* Skip white space, then consume the ASCII character c or raise an error. */
void
text_input_expect(TextInput *input, char c)
{
	if (!text_input_accept(input, c))
		text_input_error(input, psprintf("\"%c\"", c));
}

/* Raise an error unless only white space is left. */
void
text_input_expect_end(TextInput *input)
{
	text_input_skip_space(input);
	if (*input->next != '\0')
		text_input_error(input, "the end of the input");
}

/* Append the digits at *p to *number, and return how many there were. */
static inline int
scan_digits(const char **p, uint64 *number)
{
	int count = 0;

	for (; **p >= '0' && **p <= '9'; (*p)++, count++)
	{
		if (*number < DECIMAL_TOO_LONG)
			*number = *number * 10 + (**p - '0');
	}
	return count;
}

/* The end of the unsigned decimal number at p, or NULL if there is none. */
static const char *
scan_decimal(const char *p, Decimal *decimal)
{
	int whole_digits;

	*decimal = (Decimal){0, 0};
	whole_digits = scan_digits(&p, &decimal->digits);
	if (*p == '.')
	{
		p++;
		decimal->exponent = -scan_digits(&p, &decimal->digits);
	}
	if (whole_digits == 0 && decimal->exponent == 0)
		return NULL;

	if (*p == 'e' || *p == 'E')
	{
		const char *end = p + (p[1] == '-' || p[1] == '+' ? 2 : 1);
		uint64 exponent = 0;

		if (scan_digits(&end, &exponent) == 0)
			return p;
		decimal->exponent += p[1] == '-' ? -(int64) exponent : (int64) exponent;
		return end;
	}
	return p;
}

/*
 * Round a short decimal as strtof() would, at a fraction of the cost: a query
 * vector holds hundreds.  Both operands are exact in a double, so their product
 * or quotient is correctly rounded.  Rounding that again, to float4, can err
 * only if it fell exactly halfway between two float4 values.
 */
static bool
round_short_decimal(const Decimal *decimal, float4 *result)
{
	static const double powers[] = {1e0,  1e1,	1e2,  1e3,	1e4,  1e5,	1e6,  1e7,
									1e8,  1e9,	1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
									1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
	const uint64 halfway = UINT64CONST(1) << (DBL_MANT_DIG - FLT_MANT_DIG - 1);
	int64 shift = decimal->exponent < 0 ? -decimal->exponent : decimal->exponent;
	double value = (double) (int64) decimal->digits;
	uint64 bits;

	if (FLT_EVAL_METHOD != 0 || decimal->digits >= DECIMAL_TOO_LONG ||
		shift >= (int64) lengthof(powers))
		return false;
	value = decimal->exponent < 0 ? value / powers[shift] : value * powers[shift];
	memcpy(&bits, &value, sizeof(bits));
	*result = (float4) value;
	return (bits & (2 * halfway - 1)) != halfway;
}

static _Noreturn void
report_not_a_number(const TextInput *input, const char *after_sign)
{
	bool is_nan = pg_strncasecmp(after_sign, "nan", 3) == 0;

	if (is_nan || pg_strncasecmp(after_sign, "inf", 3) == 0)
		ereport(ERROR,
				(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				 errmsg("%s at character %d is not allowed in type %s", is_nan ? "NaN" : "infinity",
						text_input_position(input), input->type_name)));
	text_input_error(input, "a number");
}

/*
 * Skip white space, then read a decimal number as the nearest float4, which
 * may be zero.  NaN, infinity and overflow are errors.
 */
float4
text_input_float4(TextInput *input)
{
	const char *digits;
	const char *end;
	Decimal decimal;
	float4 value;

	text_input_skip_space(input);
	digits = input->next + (*input->next == '-' || *input->next == '+');
	end = scan_decimal(digits, &decimal);
	if (end == NULL)
		report_not_a_number(input, digits);

	if (!round_short_decimal(&decimal, &value))
		value = decimal.digits == 0 ? 0 : strtof(digits, NULL);
	if (isinf(value))
	{
		int length = (int) (end - input->next);

		ereport(ERROR, (errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
						errmsg("\"%.*s%s\" at character %d is out of range for type %s",
							   Min(length, MAX_QUOTED_BYTES), input->next,
							   length > MAX_QUOTED_BYTES ? "..." : "", text_input_position(input),
							   input->type_name)));
	}
	if (*input->next == '-')
		value = -value;
	input->next = end;
	return value;
}
