/*-------------------------------------------------------------------------
 *
 * hbivec_io.c
 *	  The text and binary forms of hbivec, and its type modifier.
 *
 * The text form also takes what drivers make of an array: node-postgres writes
 * {"1","2"}, postgres.js 1,2 and a list of NumPy 2's scalars [np.float32(1), ...].
 *
 * The binary form is that of pgvector's vector: the number of dimensions and a
 * zero, 16 bits each, then the values.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/shortest_dec.h"
#include "libpq/pqformat.h"
#include "utils/array.h"

#include "base/text_input.h"
#include "types/hbivec/hbivec.h"

#define NUMPY_HINT "Pass array.tolist() instead."
#define RAW_BYTES_HINT \
	"node-postgres sends a Float32Array as its raw bytes. Pass Array.from(vector) instead."

/* Text that a client is likely to have put where a number should be. */
static const struct
{
	const char *prefix;
	const char *hint;
} likely_mistakes[] = {
	{"...", "NumPy prints \"...\" in place of most values of a long array. " NUMPY_HINT},
	{"array(", "This is how NumPy prints an array, with its values rounded. " NUMPY_HINT},
	{"tensor(", "This is how a tensor is printed, with its values rounded. " NUMPY_HINT},
	{"[", "A vector has one axis. If this is a batch of vectors, pass one of them."},
	{"{", "A vector has one axis. If this is a batch of vectors, pass one of them."},
	{"\\x", RAW_BYTES_HINT},
	{"null", HBIVEC_JSON_NULL_HINT},
};

static bool
accept_text(TextInput *input, const char *text)
{
	if (strncmp(input->next, text, strlen(text)) != 0)
		return false;
	input->next += strlen(text);
	return true;
}

/* Raise an error with a hint, if what comes next is a known mistake. */
static void
refuse_likely_mistake(const TextInput *input, const char *expected)
{
	for (size_t i = 0; i < lengthof(likely_mistakes); i++)
	{
		TextInput ahead = *input;

		if (accept_text(&ahead, likely_mistakes[i].prefix))
			text_input_error_hint(input, expected, likely_mistakes[i].hint);
	}
}

/* Consume the start of a NumPy scalar of a numeric type, such as "np.float32(". */
static bool
accept_numpy_scalar(TextInput *input)
{
	TextInput ahead = *input;

	if (!accept_text(&ahead, "np.float") && !accept_text(&ahead, "np.int") &&
		!accept_text(&ahead, "np.uint"))
		return false;
	ahead.next += strspn(ahead.next, "0123456789");
	if (!accept_text(&ahead, "("))
		return false;
	*input = ahead;
	return true;
}

static inline bool
starts_plain_number(const TextInput *input)
{
	return (*input->next >= '0' && *input->next <= '9') || *input->next == '-';
}

static float4
read_element(TextInput *input)
{
	float4 value;

	text_input_skip_space(input);
	if (starts_plain_number(input))
		return text_input_float4(input);

	if (text_input_accept(input, '"'))
	{
		value = text_input_float4(input);
		text_input_expect(input, '"');
		if (*input->next == ':')
			text_input_error_hint(input, "\",\"", HBIVEC_JSON_OBJECT_HINT);
		return value;
	}
	if (accept_numpy_scalar(input))
	{
		value = text_input_float4(input);
		text_input_expect(input, ')');
		return value;
	}
	refuse_likely_mistake(input, "a number");
	return text_input_float4(input);
}

static void
append_element(TextInput *input, float4 *values, int *count)
{
	float4 value = read_element(input);

	if (*count == HBIVEC_MAX_DIMS)
		hbivec_check_size(*count + 1, -1);
	values[(*count)++] = value;
}

/*
 * Read the values up to and including the closing bracket, and return how many
 * there were.  Either commas or spaces part them.  A mixture is refused, as
 * "[1,5 2,5]" more likely holds decimal commas than four values.
 */
static int
read_elements(TextInput *input, char closer, float4 *values)
{
	bool commas = false;
	int count = 0;

	if (text_input_accept(input, closer))
		return 0;
	for (;;)
	{
		bool spaced;

		append_element(input, values, &count);
		spaced = text_input_skip_space(input);
		if (text_input_accept(input, closer))
			return count;

		if (count == 1)
			commas = *input->next == ',' || !spaced || *input->next == '\0';
		if (commas && !text_input_accept(input, ','))
			text_input_error(input, psprintf("\",\" or \"%c\"", closer));
		if (!commas && (!spaced || *input->next == '\0'))
			text_input_error(input, psprintf("a space or \"%c\"", closer));
	}
}

/*
 * Read values without brackets.  There must be at least two, parted by commas, as
 * a lone number is more likely to come from the wrong column than to be a vector.
 */
static int
read_bare_elements(TextInput *input, float4 *values)
{
	int count = 0;

	refuse_likely_mistake(input, "\"[\" or \"{\"");
	if (!starts_plain_number(input) || strchr(input->next, ',') == NULL)
		text_input_error(input, "\"[\" or \"{\"");
	do
		append_element(input, values, &count);
	while (text_input_accept(input, ','));
	return count;
}

PG_FUNCTION_INFO_V1(hbivec_in);
Datum
hbivec_in(PG_FUNCTION_ARGS)
{
	TextInput input = text_input_begin("hbivec", PG_GETARG_CSTRING(0));

	/* Every value takes a digit, and all but the last a separator too. */
	float4 *values = palloc(sizeof(float4) * (strnlen(input.start, 2 * HBIVEC_MAX_DIMS) / 2 + 1));
	Hbivec *vector;
	int dims;

	if (text_input_accept(&input, '['))
		dims = read_elements(&input, ']', values);
	else if (text_input_accept(&input, '{'))
		dims = read_elements(&input, '}', values);
	else
		dims = read_bare_elements(&input, values);
	text_input_expect_end(&input);
	hbivec_check_size(dims, PG_GETARG_INT32(2));

	vector = hbivec_new(dims);
	memcpy(vector->x, values, sizeof(float4) * dims);
	pfree(values);
	PG_RETURN_POINTER(vector);
}

/* The shortest digits that read back exactly, whatever extra_float_digits says. */
PG_FUNCTION_INFO_V1(hbivec_out);
Datum
hbivec_out(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	char *text = palloc((Size) vector->dims * FLOAT_SHORTEST_DECIMAL_LEN + sizeof("]"));
	char *end = text;

	for (int i = 0; i < vector->dims; i++)
	{
		*end++ = i == 0 ? '[' : ',';
		end += float_to_shortest_decimal_bufn(vector->x[i], end);
	}
	memcpy(end, "]", sizeof("]"));
	PG_FREE_IF_COPY(vector, 0);
	PG_RETURN_CSTRING(text);
}

static int
unread_bytes(StringInfo message)
{
	return message->len - message->cursor;
}

PG_FUNCTION_INFO_V1(hbivec_recv);
Datum
hbivec_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	Hbivec *vector;
	int dims;

	if (unread_bytes(message) < 2 * (int) sizeof(int16))
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary hbivec value is shorter than its header")));
	dims = (int) pq_getmsgint(message, sizeof(int16));

	/* Raw floats fail here, or in the next test if the first of them is zero. */
	if (pq_getmsgint(message, sizeof(int16)) != 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("bytes 3 and 4 of a binary hbivec value must be zero"),
						errhint(RAW_BYTES_HINT)));
	if (dims == 0 && unread_bytes(message) > 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary hbivec value must start with its number of dimensions"),
						errhint(RAW_BYTES_HINT)));
	hbivec_check_size(dims, PG_GETARG_INT32(2));
	if (unread_bytes(message) != dims * (int) sizeof(float4))
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary hbivec(%d) value needs %d bytes after its header, not %d",
							   dims, dims * (int) sizeof(float4), unread_bytes(message))));

	vector = hbivec_new(dims);
	for (int i = 0; i < dims; i++)
		vector->x[i] = hbivec_check_element(pq_getmsgfloat4(message), i);
	PG_RETURN_POINTER(vector);
}

PG_FUNCTION_INFO_V1(hbivec_send);
Datum
hbivec_send(PG_FUNCTION_ARGS)
{
	Hbivec *vector = PG_GETARG_HBIVEC(0);
	StringInfoData message;

	pq_begintypsend(&message);
	pq_sendint16(&message, vector->dims);
	pq_sendint16(&message, 0);
	for (int i = 0; i < vector->dims; i++)
		pq_sendfloat4(&message, vector->x[i]);
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}

PG_FUNCTION_INFO_V1(hbivec_typmod_in);
Datum
hbivec_typmod_in(PG_FUNCTION_ARGS)
{
	int count;
	int32 *modifiers = ArrayGetIntegerTypmods(PG_GETARG_ARRAYTYPE_P(0), &count);

	if (count != 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("type hbivec takes one modifier, its number of dimensions")));
	if (modifiers[0] < 1 || modifiers[0] > HBIVEC_MAX_DIMS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("dimensions for type hbivec must be between 1 and %d, not %d",
							   HBIVEC_MAX_DIMS, modifiers[0])));
	PG_RETURN_INT32(modifiers[0]);
}
