/*-------------------------------------------------------------------------
 *
 * layout.c
 *	  Packing and unpacking the stored form of a 2-D string.
 *
 * Numbers take seven bits a byte, low bits first, so a value needs no alignment:
 *
 *     number of labels
 *     for each label: length, bytes, 2 * number of objects + loose
 *     for each axis: number of symbols, then for each 4 * object + sign
 *     for each object: tag + 1
 *
 * Two values have the same bytes exactly if they print alike.
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "types/string2d/layout.h"

#define MAX_NUMBER_BYTES 5
#define NO_PLACE (-1)

typedef struct Mention
{
	const LayoutToken *token;
	int16_t axis;
	int16_t place;
	int16_t rank;
} Mention;

typedef struct DraftObject
{
	int32_t tag;
	int16_t place[LAYOUT_AXES];
	int16_t rank[LAYOUT_AXES]; /* INT16_MAX if absent, to sort last */
} DraftObject;

/* The order of labels: by bytes, whatever the collation. */
int
layout_compare_text(const char *a, size_t a_length, const char *b, size_t b_length)
{
	int order = memcmp(a, b, a_length < b_length ? a_length : b_length);

	return order != 0 ? order : (a_length > b_length) - (a_length < b_length);
}

static int
compare_labels(const Mention *a, const Mention *b)
{
	return layout_compare_text(a->token->text, a->token->length, b->token->text, b->token->length);
}

static int
compare_mentions(const void *left, const void *right)
{
	const Mention *a = left;
	const Mention *b = right;
	int order = compare_labels(a, b);

	if (order != 0)
		return order;
	if (a->token->tag != b->token->tag)
		return a->token->tag - b->token->tag;
	return a->axis != b->axis ? a->axis - b->axis : a->place - b->place;
}

static int
compare_objects(const void *left, const void *right)
{
	const DraftObject *a = left;
	const DraftObject *b = right;

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		if (a->rank[axis] != b->rank[axis])
			return a->rank[axis] - b->rank[axis];
	}
	if (a->place[LAYOUT_X] != b->place[LAYOUT_X])
		return a->place[LAYOUT_X] - b->place[LAYOUT_X];
	return a->place[LAYOUT_Y] - b->place[LAYOUT_Y];
}

static uint8_t *
write_number(uint8_t *out, uint32_t number)
{
	for (; number >= 0x80; number >>= 7)
		*out++ = (uint8_t) (number | 0x80);
	*out++ = (uint8_t) number;
	return out;
}

/* Fills in the symbols of both axes, sorted by label, tag and axis. */
static void
sort_mentions(const LayoutDraft *draft, Mention *mentions)
{
	int count = 0;

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		int rank = 0;

		for (int place = 0; place < draft->length[axis]; place++)
		{
			const LayoutToken *token = &draft->tokens[axis][place];

			rank += token->sign == LAYOUT_NEXT_RANK;
			mentions[count++] = (Mention){token, axis, place, rank};
		}
	}
	qsort(mentions, count, sizeof(Mention), compare_mentions);
}

/* Whether one label's mentions include untagged repeats.  A repeated tag is noted. */
static bool
find_repeats(const Mention *mentions, int count, const LayoutToken **repeated)
{
	bool loose = false;

	for (int i = 1; i < count; i++)
	{
		const LayoutToken *token = mentions[i].token;

		if (token->tag != mentions[i - 1].token->tag || mentions[i].axis != mentions[i - 1].axis)
			continue;
		if (token->tag == LAYOUT_NO_TAG)
			loose = true;
		else if (*repeated == NULL)
			*repeated = token;
	}
	return loose;
}

/* Joins one label's mentions into objects, and returns how many. */
static int
identify_objects(const Mention *mentions, int count, bool loose, DraftObject *objects)
{
	int nobjects = 0;

	for (int i = 0; i < count; i++)
	{
		int32_t tag = mentions[i].token->tag;

		if (i == 0 || loose || tag != objects[nobjects - 1].tag)
			objects[nobjects++] = (DraftObject){tag, {NO_PLACE, NO_PLACE}, {INT16_MAX, INT16_MAX}};
		objects[nobjects - 1].place[mentions[i].axis] = mentions[i].place;
		objects[nobjects - 1].rank[mentions[i].axis] = mentions[i].rank;
	}
	qsort(objects, nobjects, sizeof(DraftObject), compare_objects);
	return nobjects;
}

static uint8_t *
write_axis(uint8_t *out, const LayoutDraft *draft, int axis, const DraftObject *objects,
		   int nobjects)
{
	uint32_t symbols[LAYOUT_MAX_LENGTH];

	memset(symbols, 0, sizeof(uint32_t) * draft->length[axis]);
	for (int i = 0; i < nobjects; i++)
	{
		int place = objects[i].place[axis];

		if (place != NO_PLACE)
			symbols[place] = i << LAYOUT_SIGN_BITS | draft->tokens[axis][place].sign;
	}
	out = write_number(out, draft->length[axis]);
	for (int place = 0; place < draft->length[axis]; place++)
		out = write_number(out, symbols[place]);
	return out;
}

/* An upper bound on the bytes that layout_pack() writes. */
size_t
layout_pack_bound(const LayoutDraft *draft)
{
	size_t bound = (1 + LAYOUT_AXES) * MAX_NUMBER_BYTES;

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		for (int place = 0; place < draft->length[axis]; place++)
			bound += (size_t) draft->tokens[axis][place].length + 4 * MAX_NUMBER_BYTES;
	}
	return bound;
}

/*
 * Writes the stored form and returns its size.  *repeated is NULL on success,
 * or else a token whose label and tag stood earlier on the same axis.
 */
size_t
layout_pack(const LayoutDraft *draft, uint8_t *packed, const LayoutToken **repeated)
{
	int count = draft->length[LAYOUT_X] + draft->length[LAYOUT_Y];
	Mention *mentions = layout_alloc(sizeof(Mention) * count);
	DraftObject *objects = layout_alloc(sizeof(DraftObject) * count);
	int nlabels = 0;
	int nobjects = 0;
	uint8_t *out;

	sort_mentions(draft, mentions);
	for (int i = 0; i < count; i++)
		nlabels += i == 0 || compare_labels(&mentions[i - 1], &mentions[i]) != 0;
	out = write_number(packed, nlabels);

	*repeated = NULL;
	for (int start = 0, end = 0; start < count; start = end)
	{
		const LayoutToken *token = mentions[start].token;
		bool loose;
		int added;

		while (end < count && compare_labels(&mentions[start], &mentions[end]) == 0)
			end++;
		loose = find_repeats(&mentions[start], end - start, repeated);
		added = identify_objects(&mentions[start], end - start, loose, &objects[nobjects]);
		nobjects += added;

		out = write_number(out, token->length);
		memcpy(out, token->text, token->length);
		out = write_number(out + token->length, added << 1 | loose);
	}

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
		out = write_axis(out, draft, axis, objects, nobjects);
	for (int i = 0; i < nobjects; i++)
		out = write_number(out, objects[i].tag + 1);

	layout_free(mentions);
	layout_free(objects);
	return out - packed;
}

/* The labels of the result point into the packed value. */
void
layout_unpack(const uint8_t *packed, Layout *layout)
{
	LayoutReader reader = layout_read_begin(packed);

	layout->nlabels = reader.labels_left;
	for (int i = 0; layout_read_label(&reader, &layout->labels[i]); i++)
	{
		for (int object = layout->labels[i].first; object < reader.objects_passed; object++)
			layout->objects[object] = (LayoutObject){.label = i};
	}
	layout->nobjects = reader.objects_passed;

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		int length = (int) layout_read_number(&reader);
		int rank = 0;

		layout->length[axis] = length;
		for (int place = 0; place < length; place++)
		{
			LayoutSymbol symbol = layout_read_symbol(&reader);

			rank += symbol.sign == LAYOUT_NEXT_RANK;
			layout->symbols[axis][place] = symbol;
			layout->objects[symbol.object].rank[axis] = rank;
		}
	}

	for (int i = 0; i < layout->nobjects; i++)
		layout->objects[i].tag = (int32_t) layout_read_number(&reader) - 1;
}

/* The most times that a label stands on one axis.  A scene needs as many as its pattern. */
int
layout_repeats(const Layout *layout, int label)
{
	const LayoutObject *objects = &layout->objects[layout->labels[label].first];
	int on_x = 0;
	int on_y = 0;

	for (int i = 0; i < layout->labels[label].count; i++)
	{
		on_x += objects[i].rank[LAYOUT_X] != 0;
		on_y += objects[i].rank[LAYOUT_Y] != 0;
	}
	return on_x > on_y ? on_x : on_y;
}
