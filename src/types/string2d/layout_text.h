/*-------------------------------------------------------------------------
 *
 * layout_text.h
 *	  The text form of a 2-D string.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_TEXT_H
#define MMIDX_LAYOUT_TEXT_H

#include "types/string2d/layout.h"

typedef struct LayoutSyntaxError
{
	const char *at;
	const char *expected; /* a phrase such as "a label" */
	const char *hint;	  /* or NULL */
	bool too_long;		  /* the syntax is right, but an axis is past the limit */
} LayoutSyntaxError;

/* The most bytes that layout_print_label() writes. */
#define LAYOUT_PRINTED_LABEL_BOUND(label) (2 * (size_t) (label)->length + 2)

extern uint8_t *layout_parse(const char *text, size_t headroom, size_t *size,
							 LayoutSyntaxError *error);
extern char *layout_print_label(char *out, const LayoutLabel *label);
extern char *layout_print(const Layout *layout);

#endif /* MMIDX_LAYOUT_TEXT_H */
