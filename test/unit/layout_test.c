/*
 * The parser, the matcher and the index keys of string2d, against a matcher
 * that tries every assignment.
 *
 * Links: src/types/string2d/layout*.c
 */
#include "check.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "types/string2d/layout_keys.h"
#include "types/string2d/layout_text.h"

#define MAX_SYMBOLS LAYOUT_MAX_LENGTH
#define LABELS 26

/* A 2-D string as written, with one-letter labels.  Tag 0 is none. */
typedef struct Written
{
	int length[2];
	struct
	{
		char sign;
		char label;
		int tag;
	} at[2][MAX_SYMBOLS];
} Written;

static Layout layout;
static LayoutWorkspace *workspace;
static long branches;
static long branch_limit;
static jmp_buf gave_up;

void *
layout_alloc(size_t size)
{
	return malloc(size + 1);
}

void
layout_free(void *pointer)
{
	free(pointer);
}

void
layout_check_interrupts(void)
{
	if (++branches == branch_limit)
		longjmp(gave_up, 1);
}

static const char *
text_of(const Written *value, char *text)
{
	char *out = text + sprintf(text, "(");

	for (int axis = 0; axis < 2; axis++)
	{
		for (int i = 0; i < value->length[axis]; i++)
		{
			if (i > 0)
				out += sprintf(out, " %c ", value->at[axis][i].sign);
			*out++ = value->at[axis][i].label;
			if (value->at[axis][i].tag != 0)
				out += sprintf(out, "#%d", value->at[axis][i].tag);
		}
		out += sprintf(out, axis == 0 ? ", " : ")");
	}
	return text;
}

static uint8_t *
parsed(const char *text)
{
	LayoutSyntaxError error;
	size_t size;
	uint8_t *packed = layout_parse(text, 0, &size, &error);

	if (!CHECK_MSG(packed != NULL, "%s: expected %s", text, error.expected))
		exit(check_done());
	return packed;
}

/* The oracle: the rules of docs/string2d.md, on every two symbols and every assignment. */

static int
rank_at(const Written *value, int axis, int place)
{
	int rank = 1;

	for (int i = 1; i <= place; i++)
		rank += value->at[axis][i].sign == '<';
	return rank;
}

static bool
is_loose(const Written *value, char label)
{
	int untagged[2] = {0, 0};

	for (int axis = 0; axis < 2; axis++)
	{
		for (int i = 0; i < value->length[axis]; i++)
			untagged[axis] += value->at[axis][i].label == label && value->at[axis][i].tag == 0;
	}
	return untagged[0] > 1 || untagged[1] > 1;
}

/* The place of the same object on the other axis, or -1. */
static int
other_place(const Written *value, int axis, int place)
{
	char label = value->at[axis][place].label;

	for (int i = 0; i < value->length[!axis] && !is_loose(value, label); i++)
	{
		if (value->at[!axis][i].label == label &&
			value->at[!axis][i].tag == value->at[axis][place].tag)
			return i;
	}
	return -1;
}

static bool
joined_by_colons(const Written *value, int axis, int a, int b)
{
	for (int i = (a < b ? a : b) + 1; i <= (a < b ? b : a); i++)
	{
		if (value->at[axis][i].sign != ':')
			return false;
	}
	return true;
}

static bool
in_one_cell(const Written *scene, int axis, int a, int b, uint64_t *visited)
{
	*visited |= UINT64_C(1) << a;
	for (int c = 0; c < scene->length[axis] && a != b; c++)
	{
		int other_a = other_place(scene, axis, a);
		int other_c = other_place(scene, axis, c);
		bool same_ranks = other_a >= 0 && other_c >= 0 &&
						  rank_at(scene, axis, a) == rank_at(scene, axis, c) &&
						  rank_at(scene, !axis, other_a) == rank_at(scene, !axis, other_c);

		if (!(*visited >> c & 1) && (same_ranks || joined_by_colons(scene, axis, a, c)) &&
			in_one_cell(scene, axis, c, b, visited))
			return true;
	}
	return a == b;
}

/* Whether the latest choice agrees with those before it. */
static bool
choice_fits(const Written *scene, const Written *pattern, int type, int chosen[2][MAX_SYMBOLS],
			int axis, int b)
{
	char label = pattern->at[axis][b].label;

	if (scene->at[axis][chosen[axis][b]].label != label)
		return false;
	for (int a = 0; a < b; a++)
	{
		int wanted = rank_at(pattern, axis, b) - rank_at(pattern, axis, a);
		int gap = rank_at(scene, axis, chosen[axis][b]) - rank_at(scene, axis, chosen[axis][a]);

		if (chosen[axis][a] == chosen[axis][b] || gap < wanted ||
			(gap > wanted && (type == 2 || (type == 1 && wanted == 0))))
			return false;
		if (type > 0 && joined_by_colons(pattern, axis, a, b) &&
			!in_one_cell(scene, axis, chosen[axis][a], chosen[axis][b], &(uint64_t){0}))
			return false;
	}
	if (axis == 0 || is_loose(scene, label) || is_loose(pattern, label))
		return true;
	for (int a = 0; a < pattern->length[0]; a++)
	{
		if ((other_place(pattern, 1, b) == a) !=
			(other_place(scene, 1, chosen[1][b]) == chosen[0][a]))
			return false;
	}
	return true;
}

static bool
brute_force(const Written *scene, const Written *pattern, int type, int axis, int place)
{
	static int chosen[2][MAX_SYMBOLS];

	if (place == pattern->length[axis])
		return axis == 1 || brute_force(scene, pattern, type, 1, 0);
	for (int i = 0; i < scene->length[axis]; i++)
	{
		chosen[axis][place] = i;
		if (choice_fits(scene, pattern, type, chosen, axis, place) &&
			brute_force(scene, pattern, type, axis, place + 1))
			return true;
	}
	return false;
}

/* Random values */

static void
shuffle_axis(Written *value, int axis)
{
	for (int i = value->length[axis] - 1; i > 0; i--)
	{
		int j = (int) random_below(i + 1);
		__typeof__(value->at[0][0]) symbol = value->at[axis][i];

		value->at[axis][i] = value->at[axis][j];
		value->at[axis][j] = symbol;
	}
}

/* Objects in random order.  If irregular, some lack a tag or an axis. */
static void
random_value(Written *value, int objects, int labels, const char *signs, bool irregular)
{
	uint32_t untagged = irregular && random_below(2) ? random_below(1 << labels) : 0;
	uint32_t partial = irregular && random_below(3) == 0 ? 4 : 0;
	int empty_axis = irregular ? (int) random_below(12) : -1;

	value->length[0] = value->length[1] = 0;
	for (int i = 0; i < objects; i++)
	{
		int label = (int) random_below(labels);
		int tag = (untagged >> label & 1) && random_below(8) != 0 ? 0 : i + 1;

		for (int axis = 0; axis < 2; axis++)
		{
			if (axis == empty_axis || (partial && random_below(partial) == 0))
				continue;
			value->at[axis][value->length[axis]].label = (char) ('a' + label);
			value->at[axis][value->length[axis]++].tag = tag;
		}
	}
	for (int axis = 0; axis < 2; axis++)
	{
		shuffle_axis(value, axis);
		for (int i = 0; i < value->length[axis]; i++)
			value->at[axis][i].sign = signs[random_below(strlen(signs))];
	}
}

/* Some of a scene's objects, in their order and with their ties. */
static void
random_part(Written *part, const Written *scene, int objects)
{
	static bool kept[2][MAX_SYMBOLS];

	memset(kept, 0, sizeof(kept));
	for (int i = 0; i < objects && scene->length[0] > 0; i++)
	{
		int place = (int) random_below(scene->length[0]);
		int other = other_place(scene, 0, place);

		kept[0][place] = true;
		if (other < 0 && scene->length[1] > 0)
			other = (int) random_below(scene->length[1]);
		if (other >= 0)
			kept[1][other] = true;
	}
	for (int axis = 0; axis < 2; axis++)
	{
		char sign = ':';

		part->length[axis] = 0;
		for (int i = 0; i < scene->length[axis]; i++)
		{
			if (sign != '<' && scene->at[axis][i].sign != ':')
				sign = scene->at[axis][i].sign;
			if (!kept[axis][i])
				continue;
			part->at[axis][part->length[axis]] = scene->at[axis][i];
			part->at[axis][part->length[axis]++].sign = sign;
			sign = ':';
		}
	}
}

static bool
matches(const uint8_t *scene, const uint8_t *pattern, int type)
{
	LayoutPattern *prepared;
	bool found;

	layout_unpack(pattern, &layout);
	prepared = layout_prepare(&layout, type);
	found = layout_find(prepared, scene, workspace);

	/* With few steps the matcher may give up, but must not be wrong. */
	for (int64_t allowed = 0; branch_limit == 0 && allowed < 200; allowed = 4 * allowed + 10)
	{
		int64_t left = allowed;
		LayoutVerdict verdict = layout_find_within(prepared, scene, workspace, &left);

		CHECK(verdict == (found ? LAYOUT_FOUND : LAYOUT_ABSENT) ||
			  (verdict == LAYOUT_UNDECIDED && left < 0));
	}
	layout_free(prepared);
	return found;
}

static int
compare_keys(const void *a, const void *b)
{
	return (*(const int32_t *) a > *(const int32_t *) b) -
		   (*(const int32_t *) a < *(const int32_t *) b);
}

static bool
index_admits(const uint8_t *scene, const uint8_t *pattern, int type, LayoutScheme scheme,
			 int objects)
{
	static int32_t keys[LAYOUT_MAX_KEYS];
	LayoutProbe probe;
	char present[LAYOUT_MAX_PROBE_KEYS];
	int count;

	layout_unpack(scene, &layout);
	count = layout_keys(&layout, scheme, keys);
	layout_unpack(pattern, &layout);
	layout_probe(&layout, type, scheme, objects, &probe);
	for (int i = 0; i < probe.nkeys; i++)
		present[i] = bsearch(&probe.keys[i], keys, count, sizeof(int32_t), compare_keys) != NULL;
	return layout_probe_admits(&probe, present);
}

/* Adds objects that no pattern asks for, after the others, so that the scene is not small. */
static void
pad(Written *value, int objects)
{
	for (int axis = 0; axis < 2; axis++)
	{
		for (int i = 0; i < objects; i++)
		{
			value->at[axis][value->length[axis]].sign = '<';
			value->at[axis][value->length[axis]].label = 'A';
			value->at[axis][value->length[axis]++].tag = i + 1;
		}
	}
}

static Written scene, padded, pattern;
static char scene_text[32 * MAX_SYMBOLS], pattern_text[32 * MAX_SYMBOLS];

static void
test_matcher_and_keys_agree_with_brute_force(void)
{
	static const char *const signs[] = {"<", "<<<=", "<=:", "<==", "<::", "<<=:", "=", "=:"};
	const int rounds = 25000;
	int hits[3] = {0, 0, 0};
	int misses = 0;
	int misses_admitted = 0;

	for (int round = 0; round < rounds; round++)
	{
		int labels = 1 + (int) random_below(3);
		uint8_t *packed_scene;
		uint8_t *packed_padded;
		uint8_t *packed_pattern;

		random_value(&scene, (int) random_below(9), labels, signs[random_below(8)], round % 2);
		if (random_below(3) == 0)
			random_part(&pattern, &scene, 1 + (int) random_below(5));
		else
			random_value(&pattern, (int) random_below(5), labels, signs[random_below(8)],
						 random_below(2));
		padded = scene;
		pad(&padded, 58 + (int) random_below(14));
		packed_padded = parsed(text_of(&padded, scene_text));
		packed_scene = parsed(text_of(&scene, scene_text));
		packed_pattern = parsed(text_of(&pattern, pattern_text));

		for (int type = 0; type <= 2; type++)
		{
			bool expected = brute_force(&scene, &pattern, type, 0, 0);
			bool admitted = index_admits(packed_scene, packed_pattern, type, random_below(2),
										 1 + (int) random_below(8));

			if (!CHECK_MSG(matches(packed_scene, packed_pattern, type) == expected &&
							   matches(packed_padded, packed_pattern, type) == expected &&
							   (admitted || !expected),
						   "type %d of %s in %s: expected %d, admitted %d", type, pattern_text,
						   scene_text, expected, admitted))
				return;
			hits[type] += expected;
			misses += !expected;
			misses_admitted += !expected && admitted;
		}
		free(packed_scene);
		free(packed_padded);
		free(packed_pattern);
	}
	CHECK(hits[0] > hits[1] && hits[1] > hits[2] && hits[2] > rounds / 5 && misses > rounds);
	CHECK(misses_admitted < misses / 2);
}

/* Sizes from every tier, up to the limit. */
static void
test_large_scenes_are_found_by_their_parts(void)
{
	static const int sizes[] = {12, 16, 17, 40, 90, 300, LAYOUT_MAX_LENGTH};

	for (int round = 0; round < 280; round++)
	{
		uint8_t *packed_scene;
		uint8_t *packed_part;

		random_value(&scene, sizes[round % 7], round % 3 == 0 ? 2 : LABELS, "<<<=", round % 4 == 0);
		random_part(&pattern, &scene, 1 + (int) random_below(8));
		packed_scene = parsed(text_of(&scene, scene_text));
		packed_part = parsed(text_of(&pattern, pattern_text));

		for (int type = 0; type <= 2; type++)
		{
			CHECK(matches(packed_scene, packed_scene, type));
			CHECK(index_admits(packed_scene, packed_scene, type, round % 2, 16));
			if (matches(packed_scene, packed_part, type))
				CHECK(index_admits(packed_scene, packed_part, type, round % 2, 8));
			else
				CHECK_MSG(type == 2 || round % 4 == 0, "%s in %s", pattern_text, scene_text);
		}
		free(packed_scene);
		free(packed_part);
	}
}

static void
test_printing_gives_the_text_back(void)
{
	for (int round = 0; round < 2000; round++)
	{
		uint8_t *packed;
		char *printed;

		random_value(&scene, (int) random_below(round % 100 == 0 ? MAX_SYMBOLS : 40), 4,
					 "<=:", true);
		packed = parsed(text_of(&scene, scene_text));
		layout_unpack(packed, &layout);
		printed = layout_print(&layout);
		CHECK_MSG(strcmp(printed, scene_text) == 0, "%s became %s", scene_text, printed);
		free(packed);
		free(printed);
	}
}

static void
test_any_text_is_refused_or_survives(void)
{
	static const char alphabet[] = "aab  <<=:,,()\"\"#12-\n\\\xC3";
	int accepted = 0;

	for (int round = 0; round < 200000; round++)
	{
		char text[16] = {0};
		LayoutSyntaxError error;
		size_t size;
		size_t size_again;
		uint8_t *packed;
		uint8_t *again;
		char *printed;

		for (int i = (int) random_below(sizeof(text)) - 1; i >= 0; i--)
			text[i] = alphabet[random_below(sizeof(alphabet) - 1)];
		packed = layout_parse(text, 0, &size, &error);
		if (packed == NULL)
		{
			CHECK(error.at >= text && error.at <= text + strlen(text));
			continue;
		}
		layout_unpack(packed, &layout);
		printed = layout_print(&layout);
		again = layout_parse(printed, 0, &size_again, &error);
		CHECK_MSG(again != NULL && size_again == size && memcmp(packed, again, size) == 0,
				  "%s became %s", text, printed);
		accepted++;
		free(packed);
		free(printed);
		free(again);
	}
	CHECK(accepted > 1000);
}

/* 1 or 0 for the answer, or -1 if the search took more branches than allowed. */
static int
match_within(long limit, int type)
{
	uint8_t *packed_scene = parsed(text_of(&scene, scene_text));
	uint8_t *packed_pattern = parsed(text_of(&pattern, pattern_text));
	volatile int answer = -1;

	branches = 0;
	branch_limit = limit;
	if (setjmp(gave_up) == 0)
		answer = matches(packed_scene, packed_pattern, type);
	branch_limit = 0;
	free(packed_scene);
	free(packed_pattern);
	return answer;
}

/* Groups of like objects, joined by a sign within a group and by "<" between groups. */
static void
groups(Written *value, int count, int size, char sign, bool tagged, int axes)
{
	for (int axis = 0; axis < 2; axis++)
	{
		value->length[axis] = axis < axes ? count * size : 0;
		for (int i = 0; i < value->length[axis]; i++)
		{
			value->at[axis][i].sign = i % size == 0 ? '<' : sign;
			value->at[axis][i].label = 'p';
			value->at[axis][i].tag = tagged ? i + 1 : 0;
		}
	}
}

static void
test_twenty_do_not_try_every_way_into_nineteen(void)
{
	for (int variant = 0; variant < 16; variant++)
	{
		char sign = variant & 1 ? ':' : '=';

		groups(&scene, 5, 19, sign, variant & 2, 2);
		groups(&pattern, 1, 20, sign, variant & 4, variant & 8 ? 2 : 1);
		CHECK(match_within(1000, 0) == 1);
		CHECK(match_within(1000, 1) == 0);
		CHECK(match_within(1000, 2) == 0);
	}

	/* Under type 0, ties that y writes in another order than x keep a rising scene out. */
	groups(&scene, 5, 19, ':', true, 2);
	groups(&pattern, 1, 20, '=', true, 2);
	for (int i = 0; i < 20; i++)
		pattern.at[1][i].tag = 20 - i;
	CHECK(match_within(1000, 0) == 0);
}

static void
test_twenty_in_any_order_take_few_branches(void)
{
	static const int sizes[] = {25, 60, 90, 200, LAYOUT_MAX_LENGTH};

	for (int round = 0; round < 50; round++)
	{
		random_value(&scene, sizes[round % 5], 1, "<", false);
		random_value(&pattern, 20, 1, "<", false);
		CHECK_MSG(match_within(50000, 1) >= 0, "among %d", scene.length[0]);
	}
}

int
main(void)
{
	workspace = malloc(layout_workspace_size());
	RUN(test_matcher_and_keys_agree_with_brute_force);
	RUN(test_large_scenes_are_found_by_their_parts);
	RUN(test_printing_gives_the_text_back);
	RUN(test_any_text_is_refused_or_survives);
	RUN(test_twenty_do_not_try_every_way_into_nineteen);
	RUN(test_twenty_in_any_order_take_few_branches);
	return check_done();
}
