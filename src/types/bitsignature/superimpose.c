/*-------------------------------------------------------------------------
 *
 * superimpose.c
 *	  Superimposed coding: each term sets a few bits that its hash picks.
 *
 * Users store the results, so the hash, the choice of bits and the treatment of
 * letters are all fixed here, and owe nothing to a locale or a Unicode version.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "mb/pg_wchar.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/float.h"

#include "types/bitsignature/bitsignature.h"

#define TRIPLET 3

typedef struct Coder
{
	Bitsignature *signature;
	int width;
	int bits_per_term;
	uint32 term;	  /* counts from 1 */
	uint32 *taken_by; /* for each bit, the last term that set it */
} Coder;

/* Every step-th letter from first to last has its lower case "shift" further on. */
static const struct
{
	pg_wchar first;
	pg_wchar last;
	int step;
	int shift;
} capitals[] = {
	{'A', 'Z', 1, 32},		 {0x00C0, 0x00DE, 1, 32}, {0x0100, 0x012E, 2, 1},
	{0x0132, 0x0136, 2, 1},	 {0x0139, 0x0147, 2, 1},  {0x014A, 0x0176, 2, 1},
	{0x0179, 0x017D, 2, 1},	 {0x0386, 0x0386, 1, 38}, {0x0388, 0x038A, 1, 37},
	{0x038C, 0x038C, 1, 64}, {0x038E, 0x038F, 1, 63}, {0x0391, 0x03AB, 1, 32},
	{0x03C2, 0x03C2, 1, 1},	 {0x0400, 0x040F, 1, 80}, {0x0410, 0x042F, 1, 32},
};

static Coder
begin_coding(int width, int bits_per_term)
{
	Coder coder = {bitsignature_new(width), width, bits_per_term};

	if (bits_per_term < 1 || bits_per_term > width)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("bits per term must be between 1 and the width, %d, not %d", width,
							   bits_per_term)));
	coder.taken_by = palloc0(sizeof(uint32) * width);
	return coder;
}

/* SplitMix64 */
static uint64
next_random(uint64 *state)
{
	uint64 z = *state += UINT64CONST(0x9E3779B97F4A7C15);

	z = (z ^ z >> 30) * UINT64CONST(0xBF58476D1CE4E5B9);
	z = (z ^ z >> 27) * UINT64CONST(0x94D049BB133111EB);
	return z ^ z >> 31;
}

/* The term's FNV-1a hash seeds Floyd's choice of distinct bits. */
static void
add_term(Coder *coder, const char *term, Size length)
{
	uint64 state = UINT64CONST(0xCBF29CE484222325);

	CHECK_FOR_INTERRUPTS();
	for (Size i = 0; i < length; i++)
		state = (state ^ (uint8) term[i]) * UINT64CONST(0x100000001B3);

	coder->term++;
	for (int last = coder->width - coder->bits_per_term; last < coder->width; last++)
	{
		int bit = (int) (next_random(&state) % (last + 1));

		if (coder->taken_by[bit] == coder->term)
			bit = last;
		coder->taken_by[bit] = coder->term;
		bit_set(coder->signature->bytes, bit);
	}
}

static const char *
to_utf8(const text *value)
{
	char *string = text_to_cstring(value);

	return pg_server_to_any(string, (int) strlen(string), PG_UTF8);
}

PG_FUNCTION_INFO_V1(bitsignature_superimpose);
Datum
bitsignature_superimpose(PG_FUNCTION_ARGS)
{
	Coder coder = begin_coding(PG_GETARG_INT32(1), PG_GETARG_INT32(2));
	ArrayIterator terms = array_create_iterator(PG_GETARG_ARRAYTYPE_P(0), 0, NULL);
	Datum element;
	bool is_null;

	while (array_iterate(terms, &element, &is_null))
	{
		const char *term;

		if (is_null)
			ereport(ERROR,
					(errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED), errmsg("terms must not be NULL"),
					 errhint("array_remove(terms, NULL) leaves them out.")));
		term = to_utf8(DatumGetTextPP(element));
		add_term(&coder, term, strlen(term));
	}
	PG_RETURN_POINTER(coder.signature);
}

/* Beyond ASCII, every character is a letter except Latin-1, general and CJK punctuation. */
static bool
is_word_character(pg_wchar c)
{
	if (c < 0xC0)
		return (c >= '0' && c <= '9') || (c >= 'A' && c <= 'Z') || (c >= 'a' && c <= 'z');
	return c != 0xD7 && c != 0xF7 && !(c >= 0x2000 && c <= 0x206F) && !(c >= 0x3000 && c <= 0x3003);
}

static pg_wchar
fold_case(pg_wchar c)
{
	for (size_t i = 0; i < lengthof(capitals) && c >= capitals[i].first; i++)
	{
		if (c <= capitals[i].last && (c - capitals[i].first) % capitals[i].step == 0)
			return c + capitals[i].shift;
	}
	return c;
}

static void
add_triplet(Coder *coder, const pg_wchar *letters)
{
	unsigned char term[TRIPLET * MAX_MULTIBYTE_CHAR_LEN];
	Size length = 0;

	for (int i = 0; i < TRIPLET; i++)
		length += pg_utf_mblen(unicode_to_utf8(letters[i], term + length));
	add_term(coder, (const char *) term, length);
}

/*
 * The terms are the runs of three letters within words.  Neither the ends of a
 * word nor shorter words are coded, so any part of a text has a subset of its bits.
 */
PG_FUNCTION_INFO_V1(bitsignature_superimpose_text);
Datum
bitsignature_superimpose_text(PG_FUNCTION_ARGS)
{
	Coder coder = begin_coding(PG_GETARG_INT32(1), PG_GETARG_INT32(2));
	const unsigned char *next = (const unsigned char *) to_utf8(PG_GETARG_TEXT_PP(0));
	pg_wchar letters[TRIPLET] = {0};
	int in_word = 0;

	for (; *next != '\0'; next += pg_utf_mblen(next))
	{
		pg_wchar c = utf8_to_unicode(next);

		letters[0] = letters[1];
		letters[1] = letters[2];
		letters[2] = fold_case(c);
		in_word = is_word_character(c) ? in_word + 1 : 0;
		if (in_word >= TRIPLET)
			add_triplet(&coder, letters);
	}
	PG_RETURN_POINTER(coder.signature);
}

/* With half of a signature's bits set, each bit of a term halves the false drops. */
static int
bits_for_rate(float8 false_drop_rate)
{
	if (!(false_drop_rate > 0 && false_drop_rate < 1))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("false drop rate must be above 0 and below 1, not %s",
							   float8out_internal(false_drop_rate))));
	return -ilogb(false_drop_rate);
}

PG_FUNCTION_INFO_V1(signature_bits_per_term);
Datum
signature_bits_per_term(PG_FUNCTION_ARGS)
{
	PG_RETURN_INT32(bits_for_rate(PG_GETARG_FLOAT8(0)));
}

/* The width at which a row's terms set half the bits. */
PG_FUNCTION_INFO_V1(signature_width);
Datum
signature_width(PG_FUNCTION_ARGS)
{
	float8 terms = PG_GETARG_FLOAT8(0);
	float8 width = ceil(terms * bits_for_rate(PG_GETARG_FLOAT8(1)) / M_LN2);

	if (!(terms >= 1))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("terms per row must be at least 1, not %s", float8out_internal(terms))));
	if (width > SIGNATURE_MAX_WIDTH)
		ereport(ERROR,
				(errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
				 errmsg("that takes %s bits, but bitsignature can have at most %d",
						float8out_internal(width), SIGNATURE_MAX_WIDTH),
				 errhint("Accept more false drops, or divide the terms among several rows.")));
	PG_RETURN_INT32((int32) width);
}
