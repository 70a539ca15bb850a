/*-------------------------------------------------------------------------
 *
 * hbivec_io.c
 *	  The text and binary forms of hbivec, and its type modifier.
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

static float4
read_element(TextInput *input)
{
	text_input_skip_space(input);
	if (*input->next == '.' && strncmp(input->next, "...", 3) == 0)
		text_input_error_hint(input, "a number",
							  "NumPy prints \"...\" in place of most values of a long array. "
							  "Pass array.tolist() instead.");
	return text_input_float4(input);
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
		float4 value = read_element(input);
		bool spaced = text_input_skip_space(input);

		if (count == HBIVEC_MAX_DIMS)
			hbivec_check_size(count + 1, -1);
		values[count++] = value;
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

PG_FUNCTION_INFO_V1(hbivec_in);
Datum
hbivec_in(PG_FUNCTION_ARGS)
{
	TextInput input = text_input_begin("hbivec", PG_GETARG_CSTRING(0));

	/* Every value takes a digit and a separator at least. */
	float4 *values = palloc(sizeof(float4) * (strnlen(input.start, 2 * HBIVEC_MAX_DIMS) / 2));
	Hbivec *vector;
	int dims;

	if (text_input_accept(&input, '['))
		dims = read_elements(&input, ']', values);
	else if (text_input_accept(&input, '{'))
		dims = read_elements(&input, '}', values);
	else
		text_input_error(&input, "\"[\" or \"{\"");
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
	if (pq_getmsgint(message, sizeof(int16)) != 0)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("bytes 3 and 4 of a binary hbivec value must be zero")));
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
