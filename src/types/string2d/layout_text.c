/*-------------------------------------------------------------------------
 *
 * layout_text.c
 *	  Parsing and printing 2-D strings.
 *
 *     value  = "(" axis "," axis ")" | axis "," axis
 *     axis   = [ symbol { ("<" | "=" | ":") symbol } ]
 *     symbol = label [ "#" digits ]
 *
 * Bytes beyond ASCII count as letters, which suits every server encoding.  UTF-8's
 * invisible characters do not: a stray one would make a label that matches nothing.
 *
 *-------------------------------------------------------------------------
 */
#include <stdio.h>
#include <string.h>

#include "types/string2d/layout_text.h"

/* An unquoted label may hold these characters, though such a label is printed in quotes. */
#define TOLERATED_PUNCTUATION "-./'"

#define QUOTING_HINT "Write a label that holds punctuation in double quotes."

#define BYTES_BETWEEN_CHECKS 65536

typedef struct Parser
{
	const char *next;
	char *unquoted; /* room for the quoted labels still to come */
	LayoutSyntaxError *error;
} Parser;

static bool
is_digit(char c)
{
	return c >= '0' && c <= '9';
}

static bool
is_letter(char c)
{
	return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || is_digit(c) || c == '_' ||
		   (unsigned char) c >= 0x80;
}

/* A non-breaking or typographic space, a byte-order mark or the like; but no joiner. */
static bool
starts_invisible(const char *text, size_t length)
{
	const unsigned char *bytes = (const unsigned char *) text;
	uint32_t code;

	if (length >= 2 && bytes[0] == 0xC2 && bytes[1] == 0xA0)
		return true;
	if (length < 3 || (bytes[0] & 0xF0) != 0xE0 || (bytes[1] & 0xC0) != 0x80 ||
		(bytes[2] & 0xC0) != 0x80)
		return false;
	code = (bytes[0] & 0x0FU) << 12 | (bytes[1] & 0x3FU) << 6 | (bytes[2] & 0x3FU);
	return (code >= 0x2000 && code <= 0x200B) || code == 0x200E || code == 0x200F ||
		   code == 0x202F || code == 0x2060 || code == 0x3000 || code == 0xFEFF;
}

static bool
at_invisible(const Parser *parser)
{
	return (unsigned char) *parser->next >= 0x80 &&
		   starts_invisible(parser->next, strnlen(parser->next, 3));
}

static bool
at_letter(const Parser *parser)
{
	return is_letter(*parser->next) && !at_invisible(parser);
}

static bool
is_among(char c, const char *characters)
{
	return c != '\0' && strchr(characters, c) != NULL;
}

/* A label may be of any length.  Loops over its bytes pass each one's address here. */
static inline void
check_interrupts_at(const char *byte)
{
	if ((uintptr_t) byte % BYTES_BETWEEN_CHECKS == 0)
		layout_check_interrupts();
}

/* Skips white space and returns the next character. */
static char
peek(Parser *parser)
{
	while (*parser->next == ' ' || (*parser->next >= '\t' && *parser->next <= '\r'))
		parser->next++;
	return *parser->next;
}

static bool
accept_character(Parser *parser, char c)
{
	if (peek(parser) != c)
		return false;
	parser->next++;
	return true;
}

static bool
fail(Parser *parser, const char *expected, const char *hint)
{
	*parser->error = (LayoutSyntaxError){parser->next, expected, hint, false};
	return false;
}

/* Fails, with a hint if the next character suggests one. */
static bool
fail_unexpected(Parser *parser, const char *expected)
{
	char found = peek(parser);

	if (at_invisible(parser))
		return fail(parser, expected, "Remove it, or write the label in double quotes.");
	if (found == '>')
		return fail(parser, expected, "An axis runs one way: write \"b < a\" for \"a > b\".");
	if (found > ' ' && !is_letter(found) && !is_among(found, LAYOUT_SIGN_CHARACTERS ",)"))
		return fail(parser, expected, QUOTING_HINT);
	return fail(parser, expected, NULL);
}

/* Reads the rest of a label whose opening quote has been consumed. */
static bool
read_quoted_label(Parser *parser, LayoutToken *token)
{
	token->text = parser->unquoted;
	for (;;)
	{
		check_interrupts_at(parser->unquoted);
		if (*parser->next == '\0')
			return fail(parser, "a closing double quote", NULL);
		if (*parser->next == '"' && *++parser->next != '"')
			break;
		*parser->unquoted++ = *parser->next++;
	}
	token->length = (uint32_t) (parser->unquoted - token->text);
	return true;
}

static bool
read_label(Parser *parser, LayoutToken *token)
{
	if (accept_character(parser, '"'))
		return read_quoted_label(parser, token);
	if (!at_letter(parser))
		return fail_unexpected(parser, "a label");

	token->text = parser->next;
	while (at_letter(parser) || is_among(*parser->next, " " TOLERATED_PUNCTUATION))
		check_interrupts_at(parser->next++);
	while (parser->next[-1] == ' ')
		parser->next--;
	token->length = (uint32_t) (parser->next - token->text);
	return true;
}

static bool
read_tag(Parser *parser, LayoutToken *token)
{
	const char *digit;
	int64_t tag = 0;

	token->tag = LAYOUT_NO_TAG;
	if (!accept_character(parser, '#'))
		return true;
	if (!is_digit(peek(parser)))
		return fail(parser, "a tag number", QUOTING_HINT);
	for (digit = parser->next; is_digit(*digit); digit++)
	{
		tag = tag * 10 + (*digit - '0');
		if (tag > LAYOUT_MAX_TAG)
			return fail(parser, "a tag of at most nine digits", NULL);
	}
	token->tag = (int32_t) tag;
	parser->next = digit;
	return true;
}

static bool
read_axis(Parser *parser, LayoutToken *tokens, int *length)
{
	const char *signs = LAYOUT_SIGN_CHARACTERS;
	LayoutSign sign = LAYOUT_NEXT_RANK;

	if (peek(parser) == '\0' || is_among(*parser->next, ",)"))
		return true;
	for (;;)
	{
		LayoutToken token = {.sign = sign};

		peek(parser);
		token.source = parser->next;
		if (!read_label(parser, &token) || !read_tag(parser, &token))
			return false;
		if (*length == LAYOUT_MAX_LENGTH)
		{
			*parser->error = (LayoutSyntaxError){token.source, "the end of the axis", NULL, true};
			return false;
		}
		tokens[(*length)++] = token;

		if (!is_among(peek(parser), signs))
			return true;
		sign = (LayoutSign) (strchr(signs, *parser->next++) - signs);
	}
}

static bool
read_value(Parser *parser, LayoutDraft *draft)
{
	bool parenthesised = accept_character(parser, '(');

	if (!read_axis(parser, draft->tokens[LAYOUT_X], &draft->length[LAYOUT_X]))
		return false;
	if (!accept_character(parser, ','))
	{
		const char *expected = "\"<\", \"=\", \":\" or \",\"";

		if (draft->length[LAYOUT_X] == 0)
			return fail_unexpected(parser, "a label or \",\"");
		if (*parser->next == ')' || *parser->next == '\0')
			return fail(parser, expected,
						"A value has an x axis and a y axis. "
						"To leave y open, end on a comma, as in \"(a < b, )\".");
		return fail_unexpected(parser, expected);
	}

	if (!read_axis(parser, draft->tokens[LAYOUT_Y], &draft->length[LAYOUT_Y]))
		return false;
	if (parenthesised && !accept_character(parser, ')'))
		return fail_unexpected(parser, draft->length[LAYOUT_Y] == 0
										   ? "a label or \")\""
										   : "\"<\", \"=\", \":\" or \")\"");
	if (peek(parser) == '\0')
		return true;
	if (parenthesised || draft->length[LAYOUT_Y] == 0)
		return fail(parser, "the end of the input", NULL);
	return fail_unexpected(parser, "\"<\", \"=\", \":\" or the end of the input");
}

/*
 * Returns an allocation with "headroom" unset bytes, then the *size bytes of
 * the packed value.  On bad input it returns NULL and fills in *error.
 */
uint8_t *
layout_parse(const char *text, size_t headroom, size_t *size, LayoutSyntaxError *error)
{
	size_t length = strlen(text);

	/* Every symbol but the last takes a letter and a sign at least. */
	size_t capacity = length / 2 < LAYOUT_MAX_LENGTH ? length / 2 + 1 : LAYOUT_MAX_LENGTH;
	LayoutToken *tokens = layout_alloc(sizeof(LayoutToken) * LAYOUT_AXES * capacity);
	char *unquoted = layout_alloc(length + 1);
	LayoutDraft draft = {{0, 0}, {tokens, tokens + capacity}};
	Parser parser = {text, unquoted, error};
	uint8_t *result = NULL;

	if (read_value(&parser, &draft))
	{
		const LayoutToken *repeated;

		result = layout_alloc(headroom + layout_pack_bound(&draft));
		*size = layout_pack(&draft, result + headroom, &repeated);
		if (repeated != NULL)
		{
			parser.next = repeated->source;
			fail(&parser, "an object that is not yet on this axis",
				 "Give each repeat of a label a tag of its own.");
			layout_free(result);
			result = NULL;
		}
	}
	layout_free(tokens);
	layout_free(unquoted);
	return result;
}

static bool
needs_quotes(const LayoutLabel *label)
{
	if (label->length == 0 || label->text[0] == ' ' || label->text[label->length - 1] == ' ')
		return true;
	for (uint32_t i = 0; i < label->length; i++)
	{
		check_interrupts_at(&label->text[i]);
		if ((!is_letter(label->text[i]) && label->text[i] != ' ') ||
			starts_invisible(label->text + i, label->length - i))
			return true;
	}
	return false;
}

/* Writes a label, unterminated, and returns its end. */
char *
layout_print_label(char *out, const LayoutLabel *label)
{
	bool quoted = needs_quotes(label);

	if (quoted)
		*out++ = '"';
	for (uint32_t i = 0; i < label->length; i++)
	{
		check_interrupts_at(&label->text[i]);
		if (label->text[i] == '"')
			*out++ = '"';
		*out++ = label->text[i];
	}
	if (quoted)
		*out++ = '"';
	return out;
}

static char *
print_axis(char *out, const Layout *layout, int axis)
{
	for (int place = 0; place < layout->length[axis]; place++)
	{
		LayoutSymbol symbol = layout->symbols[axis][place];
		const LayoutObject *object = &layout->objects[symbol.object];

		if (place > 0)
		{
			*out++ = ' ';
			*out++ = LAYOUT_SIGN_CHARACTERS[symbol.sign];
			*out++ = ' ';
		}
		out = layout_print_label(out, &layout->labels[object->label]);
		if (object->tag != LAYOUT_NO_TAG)
			out += sprintf(out, "#%d", (int) object->tag);
	}
	return out;
}

/* Returns the text form in a new allocation. */
char *
layout_print(const Layout *layout)
{
	size_t bound = sizeof("(, )");
	char *text;
	char *out;

	for (int i = 0; i < layout->nobjects; i++)
		bound +=
			LAYOUT_AXES * (LAYOUT_PRINTED_LABEL_BOUND(&layout->labels[layout->objects[i].label]) +
						   sizeof(" < #999999999"));
	out = text = layout_alloc(bound);
	*out++ = '(';
	out = print_axis(out, layout, LAYOUT_X);
	*out++ = ',';
	*out++ = ' ';
	out = print_axis(out, layout, LAYOUT_Y);
	*out++ = ')';
	*out = '\0';
	return text;
}
