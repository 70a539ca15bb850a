/*-------------------------------------------------------------------------
 *
 * layout.h
 *	  The objects of a 2-D string, and their stored form.
 *
 * The layout*.c files are plain C.  The program that links them supplies the
 * three functions at the end of this header.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_H
#define MMIDX_LAYOUT_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#define LAYOUT_MAX_LENGTH 1000 /* symbols on one axis */
#define LAYOUT_MAX_OBJECTS (2 * LAYOUT_MAX_LENGTH)
#define LAYOUT_MAX_TAG 999999999
#define LAYOUT_NO_TAG (-1)

#define LAYOUT_X 0
#define LAYOUT_Y 1
#define LAYOUT_AXES 2

/* The sign before a symbol.  The first of an axis has LAYOUT_NEXT_RANK. */
typedef enum LayoutSign
{
	LAYOUT_NEXT_RANK, /* < */
	LAYOUT_SAME_RANK, /* = */
	LAYOUT_SAME_CELL, /* : */
} LayoutSign;

#define LAYOUT_SIGN_CHARACTERS "<=:"
#define LAYOUT_SIGN_BITS 2

typedef struct LayoutLabel
{
	const char *text; /* not terminated */
	uint32_t length;
	int16_t first; /* its objects are first to first + count - 1 */
	int16_t count;

	/* It has untagged repeats, so each of its symbols counts as an object of one axis. */
	bool loose;
} LayoutLabel;

typedef struct LayoutObject
{
	int32_t tag;
	int16_t label;
	int16_t rank[LAYOUT_AXES]; /* from 1; 0 if it is not on that axis */
} LayoutObject;

typedef struct LayoutSymbol
{
	int16_t object;
	int16_t sign;
} LayoutSymbol;

/*
 * An unpacked value.  Labels are distinct and in byte order.  The objects of a
 * label are in order of x rank, then y rank, with those that lack x last.
 * The struct is large, so reuse one for many values.
 */
typedef struct Layout
{
	int nlabels;
	int nobjects;
	int length[LAYOUT_AXES];
	LayoutLabel labels[LAYOUT_MAX_OBJECTS];
	LayoutObject objects[LAYOUT_MAX_OBJECTS];
	LayoutSymbol symbols[LAYOUT_AXES][LAYOUT_MAX_LENGTH]; /* as written */
} Layout;

/* A symbol before its object is known. */
typedef struct LayoutToken
{
	const char *text;
	uint32_t length;
	int32_t tag;
	LayoutSign sign;
	const char *source; /* where the parser found it */
} LayoutToken;

typedef struct LayoutDraft
{
	int length[LAYOUT_AXES];
	LayoutToken *tokens[LAYOUT_AXES];
} LayoutDraft;

/* Reads a packed value in order, as far as it is needed. */
typedef struct LayoutReader
{
	const uint8_t *next;
	int labels_left;
	int objects_passed;
} LayoutReader;

static inline uint32_t
layout_read_number(LayoutReader *reader)
{
	uint32_t number = 0;
	int shift = 0;

	for (; *reader->next >= 0x80; shift += 7)
		number |= (uint32_t) (*reader->next++ & 0x7F) << shift;
	return number | (uint32_t) *reader->next++ << shift;
}

static inline LayoutReader
layout_read_begin(const uint8_t *packed)
{
	LayoutReader reader = {packed, 0, 0};

	reader.labels_left = (int) layout_read_number(&reader);
	return reader;
}

/* Returns false after the last label. */
static inline bool
layout_read_label(LayoutReader *reader, LayoutLabel *label)
{
	uint32_t count_and_loose;

	if (reader->labels_left == 0)
		return false;
	reader->labels_left--;
	label->length = layout_read_number(reader);
	label->text = (const char *) reader->next;
	reader->next += label->length;
	count_and_loose = layout_read_number(reader);
	label->first = (int16_t) reader->objects_passed;
	label->count = (int16_t) (count_and_loose >> 1);
	label->loose = count_and_loose & 1;
	reader->objects_passed += label->count;
	return true;
}

static inline LayoutSymbol
layout_read_symbol(LayoutReader *reader)
{
	uint32_t number = layout_read_number(reader);

	return (LayoutSymbol){number >> LAYOUT_SIGN_BITS, number & ((1 << LAYOUT_SIGN_BITS) - 1)};
}

static inline bool
layout_on_both_axes(const LayoutObject *object)
{
	return object->rank[LAYOUT_X] != 0 && object->rank[LAYOUT_Y] != 0;
}

extern int layout_compare_text(const char *a, size_t a_length, const char *b, size_t b_length);
extern size_t layout_pack_bound(const LayoutDraft *draft);
extern size_t layout_pack(const LayoutDraft *draft, uint8_t *packed, const LayoutToken **repeated);
extern void layout_unpack(const uint8_t *packed, Layout *layout);
extern int layout_repeats(const Layout *layout, int label);

/* From the linking program.  Each may leave by longjmp; allocation never gives NULL. */
extern void *layout_alloc(size_t size);
extern void layout_free(void *pointer);
extern void layout_check_interrupts(void);

#endif /* MMIDX_LAYOUT_H */
