/*-------------------------------------------------------------------------
 *
 * text_input.h
 *	  A cursor over the text form of a value, for hand-written parsers.
 *
 * Errors give the position in characters, counted from 1, and never quote the
 * whole input, which can be long.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TEXT_INPUT_H
#define MMIDX_TEXT_INPUT_H

typedef struct TextInput
{
	const char *type_name;
	const char *start;
	const char *next; /* the first unread byte; parsers may move it */
} TextInput;

static inline TextInput
text_input_begin(const char *type_name, const char *text)
{
	return (TextInput){type_name, text, text};
}

/* Skip ASCII white space, whatever the locale.  Returns whether there was any. */
static inline bool
text_input_skip_space(TextInput *input)
{
	const char *before = input->next;

	while (*input->next == ' ' || (*input->next >= '\t' && *input->next <= '\r'))
		input->next++;
	return input->next != before;
}

/* Skip white space, then consume the ASCII character c if it comes next. */
static inline bool
text_input_accept(TextInput *input, char c)
{
	text_input_skip_space(input);
	if (*input->next != c)
		return false;
	input->next++;
	return true;
}

extern void text_input_expect(TextInput *input, char c);
extern void text_input_expect_end(TextInput *input);
extern float4 text_input_float4(TextInput *input);
extern int text_input_position(const TextInput *input);
extern _Noreturn void text_input_error(const TextInput *input, const char *expected);
extern _Noreturn void text_input_error_hint(const TextInput *input, const char *expected,
											const char *hint);

#endif /* MMIDX_TEXT_INPUT_H */
