/*-------------------------------------------------------------------------
 *
 * string2d.c
 *	  Input, output and ordering of string2d.
 *
 * The binary form is a version byte, 1, and then the text form.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"
#include "libpq/pqformat.h"
#include "miscadmin.h"
#include "utils/memutils.h"

#include "base/ordering.h"
#include "base/text_input.h"
#include "types/string2d/layout_text.h"
#include "types/string2d/string2d.h"

#define BINARY_VERSION 1

void *
layout_alloc(size_t size)
{
	return palloc(size);
}

void
layout_free(void *pointer)
{
	pfree(pointer);
}

void
layout_check_interrupts(void)
{
	CHECK_FOR_INTERRUPTS();
	check_stack_depth();
}

String2d *
string2d_copy(const String2d *value, MemoryContext context)
{
	return memcpy(MemoryContextAlloc(context, VARSIZE_ANY(value)), value, VARSIZE_ANY(value));
}

/* The result points into the value. */
Layout *
string2d_unpack(const String2d *value)
{
	Layout *layout = palloc(sizeof(Layout));

	layout_unpack(string2d_packed(value), layout);
	return layout;
}

/* Like string2d_unpack(), but the next call overwrites the result. */
const Layout *
string2d_unpack_briefly(const String2d *value)
{
	static Layout *layout;

	if (layout == NULL)
		layout = MemoryContextAlloc(TopMemoryContext, sizeof(Layout));
	layout_unpack(string2d_packed(value), layout);
	return layout;
}

static String2d *
parse(const char *text)
{
	TextInput input = text_input_begin("string2d", text);
	LayoutSyntaxError error;
	size_t size;
	String2d *value = (String2d *) layout_parse(text, VARHDRSZ, &size, &error);

	if (value != NULL)
	{
		SET_VARSIZE(value, VARHDRSZ + size);
		return value;
	}

	input.next = error.at;
	if (error.too_long)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("string2d cannot have more than %d objects: expected %s at "
							   "character %d",
							   LAYOUT_MAX_LENGTH, error.expected, text_input_position(&input))));
	text_input_error_hint(&input, error.expected, error.hint);
}

PG_FUNCTION_INFO_V1(string2d_in);
Datum
string2d_in(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(parse(PG_GETARG_CSTRING(0)));
}

PG_FUNCTION_INFO_V1(string2d_out);
Datum
string2d_out(PG_FUNCTION_ARGS)
{
	PG_RETURN_CSTRING(layout_print(string2d_unpack_briefly(PG_GETARG_STRING2D(0))));
}

PG_FUNCTION_INFO_V1(string2d_recv);
Datum
string2d_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	int length;

	if (message->cursor == message->len || pq_getmsgbyte(message) != BINARY_VERSION)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary string2d value must start with the version byte %d",
							   BINARY_VERSION)));
	PG_RETURN_POINTER(parse(pq_getmsgtext(message, message->len - message->cursor, &length)));
}

PG_FUNCTION_INFO_V1(string2d_send);
Datum
string2d_send(PG_FUNCTION_ARGS)
{
	char *text = layout_print(string2d_unpack_briefly(PG_GETARG_STRING2D(0)));
	StringInfoData message;

	pq_begintypsend(&message);
	pq_sendbyte(&message, BINARY_VERSION);
	pq_sendtext(&message, text, (int) strlen(text));
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}

static int
compare_arguments(FunctionCallInfo fcinfo)
{
	String2d *a = PG_GETARG_STRING2D(0);
	String2d *b = PG_GETARG_STRING2D(1);
	int order = layout_compare_text(VARDATA_ANY(a), VARSIZE_ANY_EXHDR(a), VARDATA_ANY(b),
									VARSIZE_ANY_EXHDR(b));

	PG_FREE_IF_COPY(a, 0);
	PG_FREE_IF_COPY(b, 1);
	return (order > 0) - (order < 0);
}

DEFINE_ORDERING(string2d, compare_arguments);

PG_FUNCTION_INFO_V1(string2d_hash);
Datum
string2d_hash(PG_FUNCTION_ARGS)
{
	String2d *value = PG_GETARG_STRING2D(0);
	Datum hash = hash_any(string2d_packed(value), VARSIZE_ANY_EXHDR(value));

	PG_FREE_IF_COPY(value, 0);
	return hash;
}

PG_FUNCTION_INFO_V1(string2d_hash_extended);
Datum
string2d_hash_extended(PG_FUNCTION_ARGS)
{
	String2d *value = PG_GETARG_STRING2D(0);
	Datum hash =
		hash_any_extended(string2d_packed(value), VARSIZE_ANY_EXHDR(value), PG_GETARG_INT64(1));

	PG_FREE_IF_COPY(value, 0);
	return hash;
}
