/*-------------------------------------------------------------------------
 *
 * colorhist_io.c
 *	  The text and binary forms of colorhist.
 *
 * Both list the finest cells, row by row from the top left.  As text, a cell is
 * "{bin:weight,...}", and the list is in square brackets.  The binary form is a
 * byte for the number of levels, then for each cell a 64-bit mask of its bins,
 * bin 0 lowest, and a 32-bit weight for each of those.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "libpq/pqformat.h"
#include "utils/builtins.h"

#include "base/text_input.h"
#include "types/colorhist/colorhist.h"

/* A cell's largest weight is scaled to this many bits: all 64 stay within 2^43. */
#define COUNT_BITS 36

static int
read_bin(TextInput *input, uint64 seen)
{
	const char *digit;
	int bin = 0;

	text_input_skip_space(input);
	for (digit = input->next; *digit >= '0' && *digit <= '9' && bin < HIST_BINS; digit++)
		bin = 10 * bin + (*digit - '0');
	if (digit == input->next || bin >= HIST_BINS)
		text_input_error(input, "a bin from 0 to 63");
	if (seen >> bin & 1)
		text_input_error(input, "a bin that the cell does not have yet");
	input->next = digit;
	return bin;
}

/* Weights count in proportion, so they may be shares or numbers of pixels. */
static void
read_cell(TextInput *input, uint64_t *counts)
{
	float4 weights[HIST_BINS] = {0};
	float4 largest = 0;
	uint64 seen = 0;
	int exponent;

	text_input_expect(input, '{');
	do
	{
		int bin = read_bin(input, seen);

		text_input_expect(input, ':');
		text_input_skip_space(input);
		if (*input->next == '-')
			text_input_error(input, "a weight that is not negative");
		weights[bin] = text_input_float4(input);
		largest = Max(largest, weights[bin]);
		seen |= UINT64CONST(1) << bin;
	} while (text_input_accept(input, ','));
	if (largest == 0)
		text_input_error(input, "a bin with a weight above zero");
	if (!text_input_accept(input, '}'))
		text_input_error(input, "\",\" or \"}\"");

	(void) frexp(largest, &exponent);
	for (int bin = 0; bin < HIST_BINS; bin++)
		counts[bin] = (uint64_t) ldexp(weights[bin], COUNT_BITS - exponent);
}

PG_FUNCTION_INFO_V1(colorhist_in);
Datum
colorhist_in(PG_FUNCTION_ARGS)
{
	TextInput input = text_input_begin("colorhist", PG_GETARG_CSTRING(0));
	uint64_t counts[HIST_MAX_CELLS][HIST_BINS];
	HistGrid grid;
	int cells = 0;
	int level = 1;

	/* The parser takes colorhist('\x...') for a cast, though the function is meant. */
	if (strncmp(input.start, "\\x", 2) == 0)
		return colorhist_from_file(
			DatumGetByteaPP(DirectFunctionCall1(byteain, PG_GETARG_DATUM(0))),
			COLORHIST_DEFAULT_LEVELS);

	if (!text_input_accept(&input, '['))
		text_input_error_hint(&input, "\"[\"",
							  "To read a picture, pass the bytes of its file as bytea, such as "
							  "colorhist(pg_read_binary_file('photo.jpg')).");
	do
		read_cell(&input, counts[cells++]);
	while (cells < HIST_MAX_CELLS && text_input_accept(&input, ','));
	if (!text_input_accept(&input, ']'))
		text_input_error(&input,
						 cells < HIST_MAX_CELLS ? "\",\" or \"]\"" : "\"]\" after 64 cells");
	text_input_expect_end(&input);

	while (HIST_CELLS(level) < cells)
		level++;
	if (HIST_CELLS(level) != cells)
		ereport(ERROR, (errcode(ERRCODE_INVALID_TEXT_REPRESENTATION),
						errmsg("colorhist must have 1, 4, 16 or 64 cells, not %d", cells)));

	hist_grid_clear(&grid, level);
	for (int cell = 0; cell < cells; cell++)
		hist_grid_add_counts(&grid, cell, counts[cell], HIST_CELL_MASS(level));
	return colorhist_from_grid(&grid);
}

PG_FUNCTION_INFO_V1(colorhist_out);
Datum
colorhist_out(PG_FUNCTION_ARGS)
{
	const Histogram *histogram = PG_GETARG_HISTOGRAM(0);
	StringInfoData text;
	HistGrid grid;

	hist_grid_load(&grid, histogram, histogram->levels);
	initStringInfo(&text);
	for (int cell = 0; cell < HIST_CELLS(grid.level); cell++)
	{
		char before = '{';

		appendStringInfoChar(&text, cell == 0 ? '[' : ',');
		foreach_bin(bin, grid.masks[cell])
		{
			appendStringInfo(&text, "%c%d:%d", before, bin, grid.weights[cell][bin]);
			before = ',';
		}
		appendStringInfoChar(&text, '}');
	}
	appendStringInfoChar(&text, ']');
	PG_RETURN_CSTRING(text.data);
}

static void
need_bytes(StringInfo message, int count)
{
	if (message->len - message->cursor < count)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary colorhist value is truncated")));
}

static void
receive_cell(StringInfo message, HistGrid *grid, int cell)
{
	uint64 total = 0;
	bool any_zero = false;
	uint64 mask;

	need_bytes(message, sizeof(mask));
	mask = grid->masks[cell] = pq_getmsgint64(message);
	foreach_bin(bin, mask)
	{
		uint32 weight;

		need_bytes(message, sizeof(weight));
		weight = pq_getmsgint(message, sizeof(weight));
		grid->weights[cell][bin] = (int32) weight;
		total += weight;
		any_zero |= weight == 0;
	}
	if (any_zero || total != HIST_CELL_MASS(grid->level))
		ereport(
			ERROR,
			(errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
			 errmsg(
				 "weights in cell %d of a binary colorhist value must be positive and add up to %d",
				 cell, HIST_CELL_MASS(grid->level))));
}

PG_FUNCTION_INFO_V1(colorhist_recv);
Datum
colorhist_recv(PG_FUNCTION_ARGS)
{
	StringInfo message = (StringInfo) PG_GETARG_POINTER(0);
	HistGrid grid;
	int levels;

	need_bytes(message, 1);
	levels = pq_getmsgbyte(message);
	if (levels < 1 || levels > HIST_MAX_LEVELS)
		ereport(ERROR, (errcode(ERRCODE_INVALID_BINARY_REPRESENTATION),
						errmsg("binary colorhist value must have 1 to %d levels, not %d",
							   HIST_MAX_LEVELS, levels)));
	hist_grid_clear(&grid, levels);
	for (int cell = 0; cell < HIST_CELLS(levels); cell++)
		receive_cell(message, &grid, cell);
	return colorhist_from_grid(&grid);
}

PG_FUNCTION_INFO_V1(colorhist_send);
Datum
colorhist_send(PG_FUNCTION_ARGS)
{
	const Histogram *histogram = PG_GETARG_HISTOGRAM(0);
	StringInfoData message;
	HistGrid grid;

	hist_grid_load(&grid, histogram, histogram->levels);
	pq_begintypsend(&message);
	pq_sendbyte(&message, histogram->levels);
	for (int cell = 0; cell < HIST_CELLS(grid.level); cell++)
	{
		pq_sendint64(&message, grid.masks[cell]);
		foreach_bin(bin, grid.masks[cell]) pq_sendint32(&message, grid.weights[cell][bin]);
	}
	PG_RETURN_BYTEA_P(pq_endtypsend(&message));
}
