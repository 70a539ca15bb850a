/*-------------------------------------------------------------------------
 *
 * driver.c
 *	  Runs libFuzzer inside a single-user backend.
 *
 * A target is two SQL functions.  parse(data) may refuse its input, with an
 * error that blames the input.  verify(data, v) must be true of its result.
 * test/python/fuzz_targets.py defines them.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <signal.h>

#include "access/xact.h"
#include "fmgr.h"
#include "lib/stringinfo.h"
#include "mb/pg_wchar.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/resowner.h"

#include "base/compat.h"
#include "types/colorhist/colorhist.h"
#include "types/image/exif.h"
#include "types/image/helper_process.h"

extern int LLVMFuzzerRunDriver(int *argc, char ***argv, int (*target)(const uint8 *, size_t));

static FmgrInfo parse;
static FmgrInfo verify;
static MemoryContext input_context;
static long accepted;

/* What the helper is made to say, while from_replies() runs. */
static Decoder replies;

/* libFuzzer saves the input that led to an abort. */
static _Noreturn void
fail(const char *problem, const char *detail)
{
	fprintf(stderr, "%s: %s\n", problem, detail);
	abort();
}

static void
check_encoding(const char *message)
{
	if (message != NULL && !pg_verifymbstr(message, (int) strlen(message), true))
		fail("an error is not valid in the encoding", message);
}

static void
check_refusal(const ErrorData *error)
{
	if (ERRCODE_TO_CATEGORY(error->sqlerrcode) != ERRCODE_DATA_EXCEPTION &&
		error->sqlerrcode != ERRCODE_PROGRAM_LIMIT_EXCEEDED &&
		error->sqlerrcode != ERRCODE_FEATURE_NOT_SUPPORTED &&
		error->sqlerrcode != ERRCODE_EXTERNAL_ROUTINE_EXCEPTION &&
		strcmp(error->funcname, "helper_out_of_memory") != 0)
		fail("an error does not blame the input", error->message);
	check_encoding(error->message);
	check_encoding(error->detail);
}

static void
parse_and_verify(const uint8 *bytes, size_t size, volatile bool *parsed)
{
	bytea *data = palloc(VARHDRSZ + size);
	Datum value;

	SET_VARSIZE(data, VARHDRSZ + size);
	memcpy(VARDATA(data), bytes, size);
	value = FunctionCall1(&parse, PointerGetDatum(data));
	*parsed = true;
	accepted++;
	if (!DatumGetBool(FunctionCall2(&verify, PointerGetDatum(data), value)))
		fail("a value was accepted", "it does not verify");
}

static int
try_input(const uint8 *bytes, size_t size)
{
	ResourceOwner owner = CurrentResourceOwner;
	volatile bool parsed = false;

	BeginInternalSubTransaction(NULL);
	MemoryContextSwitchTo(input_context);
	PG_TRY();
	{
		parse_and_verify(bytes, size, &parsed);
	}
	PG_CATCH();
	{
		ErrorData *error;

		MemoryContextSwitchTo(input_context);
		error = CopyErrorData();
		FlushErrorState();
		if (parsed)
			fail("a value was accepted, and then raised an error", error->message);
		check_refusal(error);
	}
	PG_END_TRY();
	replies.data = NULL;
	RollbackAndReleaseCurrentSubTransaction();
	CurrentResourceOwner = owner;
	MemoryContextReset(input_context);
	return 0;
}

static void
report_accepted(void)
{
	fprintf(stderr, "stat::accepted_units: %ld\n", accepted);
}

/* fuzz(parse regproc, verify regproc, VARIADIC arguments text[]) ends the process. */
PG_FUNCTION_INFO_V1(fuzz);
Datum
fuzz(PG_FUNCTION_ARGS)
{
	ArrayType *array = PG_GETARG_ARRAYTYPE_P(2);
	ArrayIterator arguments = array_create_iterator(array, 0, NULL);
	char **argv = palloc0(sizeof(char *) * (ARR_DIMS(array)[0] + 2));
	int argc = 0;
	Datum argument;
	bool is_null;

	argv[argc++] = "fuzz";
	while (array_iterate(arguments, &argument, &is_null))
		argv[argc++] = TextDatumGetCString(argument);
	fmgr_info(PG_GETARG_OID(0), &parse);
	fmgr_info(PG_GETARG_OID(1), &verify);
	input_context = AllocSetContextCreate(TopMemoryContext, "fuzz input", ALLOCSET_DEFAULT_SIZES);

	/* libFuzzer takes over only the signals that have no handler. */
	(void) signal(SIGALRM, SIG_DFL);
	(void) signal(SIGINT, SIG_DFL);
	(void) signal(SIGTERM, SIG_DFL);
	(void) atexit(report_accepted);
	PG_RETURN_INT32(LLVMFuzzerRunDriver(&argc, &argv, try_input));
}

/* The bytes and a terminator, in a chunk that ends where they do. */
static StringInfoData
terminated_copy(const bytea *data)
{
	int size = (int) VARSIZE_ANY_EXHDR(data);
	StringInfoData copy = {.data = palloc0(size + 1), .len = size, .maxlen = size + 1};

	memcpy(copy.data, VARDATA_ANY(data), size);
	return copy;
}

/* from_text(data bytea, example anyelement, typmod int) reads a value as COPY does. */
PG_FUNCTION_INFO_V1(from_text);
Datum
from_text(PG_FUNCTION_ARGS)
{
	StringInfoData input = terminated_copy(PG_GETARG_BYTEA_PP(0));
	Oid function;
	Oid parameter;

	pg_verifymbstr(input.data, input.len, false);
	getTypeInputInfo(get_fn_expr_argtype(fcinfo->flinfo, 1), &function, &parameter);
	return OidInputFunctionCall(function, input.data, parameter, PG_GETARG_INT32(2));
}

/* Likewise, for binary COPY. */
PG_FUNCTION_INFO_V1(from_binary);
Datum
from_binary(PG_FUNCTION_ARGS)
{
	StringInfoData input = terminated_copy(PG_GETARG_BYTEA_PP(0));
	Oid function;
	Oid parameter;
	Datum value;

	getTypeBinaryInputInfo(get_fn_expr_argtype(fcinfo->flinfo, 1), &function, &parameter);
	value = OidReceiveFunctionCall(function, &input, parameter, PG_GETARG_INT32(2));
	if (input.cursor != input.len)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("incorrect binary data format")));
	return value;
}

/* In a picture, the bytes around the EXIF block would hide an overrun. */
PG_FUNCTION_INFO_V1(from_exif);
Datum
from_exif(PG_FUNCTION_ARGS)
{
	bytea *data = PG_GETARG_BYTEA_PP(0);

	PG_RETURN_INT32(exif_orientation((const uint8 *) VARDATA_ANY(data), VARSIZE_ANY_EXHDR(data)));
}

/* NOLINTBEGIN(bugprone-reserved-identifier): the linker dictates these names */
extern __typeof__(helper_request) __real_helper_request, __wrap_helper_request;
extern __typeof__(helper_receive) __real_helper_receive, __wrap_helper_receive;

void
__wrap_helper_request(Decoder *decoder, Request request, const void *data, Size size)
{
	if (replies.data == NULL)
		__real_helper_request(decoder, request, data, size);
}

void
__wrap_helper_receive(Decoder *decoder, void *data, Size size)
{
	if (replies.data == NULL)
		__real_helper_receive(decoder, data, size);
	else
		memcpy(data, decoder_need(&replies, size), size);
}
/* NOLINTEND(bugprone-reserved-identifier) */

/* Decode a TIFF through a helper that answers with these bytes. */
PG_FUNCTION_INFO_V1(from_replies);
Datum
from_replies(PG_FUNCTION_ARGS)
{
	bytea *data = PG_GETARG_BYTEA_PP(0);

	replies = (Decoder){(const uint8 *) VARDATA_ANY(data), VARSIZE_ANY_EXHDR(data),
						.info.format = "TIFF"};
	return colorhist_from_file(cstring_to_text_with_len("II*", 4), 2);
}

/* Reads one byte too many, to prove that this is noticed. */
PG_FUNCTION_INFO_V1(overrun);
Datum
overrun(PG_FUNCTION_ARGS)
{
	bytea *data = PG_GETARG_BYTEA_PP(0);

	PG_RETURN_CHAR(VARDATA_ANY(data)[VARSIZE_ANY_EXHDR(data)]);
}
