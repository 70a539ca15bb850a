/*-------------------------------------------------------------------------
 *
 * rgbavg_io.c
 *	  The text and binary forms of rgbavg.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/shortest_dec.h"
#include "libpq/pqformat.h"

#include "base/text_input.h"
#include "types/rgbavg/rgbavg.h"

#define FORMS_HINT \
	"Write a colour as \"(124,168,25)\", \"#7ca819\", \"#fa0\" or \"rgb(124 168 25)\"."
#define HEX_DIGITS "0123456789abcdefABCDEF"

/* The digits of "#rrggbb" or "#rgb". */
static void
read_hex(TextInput *input, float8 *channel)
{
	int length = (int) strspn(input->next, HEX_DIGITS);
	int step = length / COLOR_CHANNELS;

	if (length != COLOR_CHANNELS && length != 2 * COLOR_CHANNELS)
	{
		input->next += Min(length, 2 * COLOR_CHANNELS);
		text_input_error_hint(
			input, length > 2 * COLOR_CHANNELS ? "the end of the input" : "a hexadecimal digit",
			"A colour has three or six hexadecimal digits, and no alpha channel.");
	}
	for (int c = 0; c < COLOR_CHANNELS; c++, input->next += step)
	{
		char pair[] = {input->next[0], input->next[step - 1], '\0'};

		channel[c] = (float8) strtol(pair, NULL, 16);
	}
}

/*
 * Three numbers, parted by commas or by spaces.  A mixture is refused, as
 * "1,5 2" more likely holds a decimal comma.
 */
static void
read_channels(TextInput *input, bool percentages, float8 *channel)
{
	bool commas = false;

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		bool spaced = text_input_skip_space(input);

		if (c == 1)
			commas = *input->next == ',' || !spaced;
		if (commas && !text_input_accept(input, ','))
			text_input_error_hint(input, "\",\"", FORMS_HINT);
		if (c > 0 && !commas && !spaced)
			text_input_error_hint(input, "a space", FORMS_HINT);

		channel[c] = text_input_float4(input);
		if (percentages && *input->next == '%')
		{
			channel[c] = channel[c] * COLOR_MAX / 100;
			input->next++;
		}
	}
}

/* Whether the text looks like a number, so that the number parser's errors would make sense. */
static bool
starts_number(const char *text)
{
	return strspn(text, "0123456789+-.") > 0 || pg_strncasecmp(text, "nan", 3) == 0 ||
		   pg_strncasecmp(text, "inf", 3) == 0;
}

PG_FUNCTION_INFO_V1(rgbavg_in);
Datum
rgbavg_in(PG_FUNCTION_ARGS)
{
	TextInput input = text_input_begin("rgbavg", PG_GETARG_CSTRING(0));
	float8 channel[COLOR_CHANNELS];
	bool css;

	text_input_skip_space(&input);
	css = pg_strncasecmp(input.next, "rgb(", strlen("rgb(")) == 0;
	if (css)
		input.next += strlen("rgb");

	if (text_input_accept(&input, '#'))
		read_hex(&input, channel);
	else if (text_input_accept(&input, '('))
	{
		read_channels(&input, css, channel);
		text_input_expect(&input, ')');
	}
	else if (starts_number(input.next))
		read_channels(&input, false, channel);
	else
		text_input_error_hint(&input, "a colour", FORMS_HINT);
	text_input_expect_end(&input);
	PG_RETURN_POINTER(rgbavg_new(channel[0], channel[1], channel[2]));
}

/* The shortest digits that read back exactly, whatever extra_float_digits says. */
char *
rgbavg_to_cstring(const Rgbavg *color)
{
	char digits[COLOR_CHANNELS][FLOAT_SHORTEST_DECIMAL_LEN];

	for (int c = 0; c < COLOR_CHANNELS; c++)
		float_to_shortest_decimal_buf(color->channel[c], digits[c]);
	return psprintf("(%s,%s,%s)", digits[0], digits[1], digits[2]);
}

PG_FUNCTION_INFO_V1(rgbavg_out);
Datum
rgbavg_out(PG_FUNCTION_ARGS)
{
	PG_RETURN_CSTRING(rgbavg_to_cstring(PG_GETARG_RGBAVG(0)));
}

PG_FUNCTION_INFO_V1(rgbavg_recv);
Datum
rgbavg_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	float4 channel[COLOR_CHANNELS];

	if (message->len - message->cursor != (int) sizeof(channel))
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary rgbavg value must have %d bytes, not %d",
							   (int) sizeof(channel), message->len - message->cursor)));
	for (int c = 0; c < COLOR_CHANNELS; c++)
		channel[c] = pq_getmsgfloat4(message);
	PG_RETURN_POINTER(rgbavg_new(channel[0], channel[1], channel[2]));
}

PG_FUNCTION_INFO_V1(rgbavg_send);
Datum
rgbavg_send(PG_FUNCTION_ARGS)
{
	StringInfoData message;

	pq_begintypsend(&message);
	for (int c = 0; c < COLOR_CHANNELS; c++)
		pq_sendfloat4(&message, PG_GETARG_RGBAVG(0)->channel[c]);
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}
