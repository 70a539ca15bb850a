/*-------------------------------------------------------------------------
 *
 * layout_keys.c
 *	  The index keys of a scene.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/string2d/layout_hash.h"

#define MAX_POINTS LAYOUT_MAX_LENGTH
#define MAX_TRIPLE_POINTS 16

/*
 * A place that an object of a pattern could take: an object of the scene or,
 * for a loose label, any of its symbols on x with any on y.
 */
typedef struct Point
{
	uint64_t label;
	int16_t object[LAYOUT_AXES];
	int16_t rank[LAYOUT_AXES];
} Point;

/* Open addressing by a key's leading bits, without wrapping, keeps keys nearly sorted. */
#define SLOT_BITS 10
#define SLOTS ((1 << SLOT_BITS) + LAYOUT_MAX_RELATION_KEYS)

typedef struct KeySet
{
	int count;
	bool overflowed;
	int32_t slots[SLOTS];
} KeySet;

static inline void
add_key(KeySet *set, int32_t key)
{
	int32_t *slot = &set->slots[key >> (LAYOUT_KEY_BITS - SLOT_BITS)];

	while (*slot != 0 && *slot != key)
		slot++;
	if (*slot == key)
		return;
	if (set->count == LAYOUT_MAX_RELATION_KEYS)
		set->overflowed = true;
	else
	{
		*slot = key;
		set->count++;
	}
}

/* Returns the number of points, or -1 if there are too many. */
static int
list_points(const Layout *scene, Point *points)
{
	int count = 0;

	for (int i = 0; i < scene->nlabels; i++)
	{
		const LayoutLabel *label = &scene->labels[i];
		uint64_t hash = layout_label_hash(label);
		int end = label->first + label->count;
		int first_y = label->first;
		bool crossed;

		while (first_y < end && scene->objects[first_y].rank[LAYOUT_X] != 0)
			first_y++;
		crossed = label->loose && first_y > label->first && first_y < end;

		for (int x = label->first; x < (crossed ? first_y : end); x++)
		{
			for (int y = crossed ? first_y : x; y < (crossed ? end : x + 1); y++)
			{
				if (count == MAX_POINTS)
					return -1;
				points[count++] =
					(Point){hash,
							{x, y},
							{scene->objects[x].rank[LAYOUT_X], scene->objects[y].rank[LAYOUT_Y]}};
			}
		}
	}
	return count;
}

static inline LayoutSide
side_of(const Point *a, const Point *b, int axis)
{
	if (a->rank[axis] == 0 || b->rank[axis] == 0 || a->object[axis] == b->object[axis])
		return LAYOUT_UNRELATED;
	return LAYOUT_LEVEL + (b->rank[axis] > a->rank[axis]) - (b->rank[axis] < a->rank[axis]);
}

/* Adds the keys of two points.  Returns their hash, and whether both axes relate them. */
static inline uint64_t
add_pair(KeySet *set, LayoutTier tier, const Point *a, const Point *b, bool *related)
{
	LayoutSide sides[] = {side_of(a, b, LAYOUT_X), side_of(a, b, LAYOUT_Y)};
	uint64_t hash = layout_pair_hash(a->label, b->label, sides[LAYOUT_X], sides[LAYOUT_Y]);

	*related = sides[LAYOUT_X] != LAYOUT_UNRELATED && sides[LAYOUT_Y] != LAYOUT_UNRELATED;
	if (sides[LAYOUT_X] != LAYOUT_UNRELATED || sides[LAYOUT_Y] != LAYOUT_UNRELATED)
		add_key(set, layout_pair_key(tier, hash));
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		int gap = b->rank[axis] - a->rank[axis];

		if (sides[axis] != LAYOUT_UNRELATED && (gap == 1 || gap == -1))
			add_key(set, gap == 1 ? layout_adjacent_key(tier, axis, a->label, b->label)
								  : layout_adjacent_key(tier, axis, b->label, a->label));
	}
	return hash;
}

static void
add_pairs(KeySet *set, const Point *points, int count)
{
	bool related;

	for (int a = 0; a < count && !set->overflowed; a++)
	{
		for (int b = a + 1; b < count; b++)
			add_pair(set, LAYOUT_TIER_PAIRS, &points[a], &points[b], &related);
	}
}

static void
add_pairs_and_triples(KeySet *set, const Point *points, int count)
{
	uint64_t pairs[MAX_TRIPLE_POINTS][MAX_TRIPLE_POINTS];
	bool related[MAX_TRIPLE_POINTS][MAX_TRIPLE_POINTS];
	int colours[MAX_TRIPLE_POINTS];

	for (int c = 0; c < count; c++)
	{
		colours[c] = layout_colour(points[c].label);
		for (int b = 0; b < c; b++)
		{
			pairs[b][c] =
				add_pair(set, LAYOUT_TIER_TRIPLES, &points[b], &points[c], &related[b][c]);
			for (int a = 0; a < b; a++)
			{
				if (layout_triple_has_key(colours[a], colours[b], colours[c]) && related[a][b] &&
					related[a][c] && related[b][c])
					add_key(set, layout_triple_key(pairs[a][b], pairs[a][c], pairs[b][c]));
			}
		}
	}
}

/* Adds the keys of the richest tier that the scene fits.  Returns false if it is crowded. */
static bool
add_relations(KeySet *set, const Layout *scene, LayoutScheme scheme)
{
	Point points[MAX_POINTS];
	int count = list_points(scene, points);

	if (count < 0)
		return false;
	if (scheme == LAYOUT_FOR_LISTS && count <= MAX_TRIPLE_POINTS)
		add_pairs_and_triples(set, points, count);
	else
		add_pairs(set, points, count);
	return !set->overflowed;
}

/*
 * Writes at most LAYOUT_MAX_KEYS keys in ascending order, which spares GIN its
 * slower sort, and returns how many.
 */
int
layout_keys(const Layout *scene, LayoutScheme scheme, int32_t *keys)
{
	KeySet set = {0};
	bool crowded = !add_relations(&set, scene, scheme);
	int count = 0;

	for (int slot = 0; !crowded && count < set.count; slot++)
	{
		keys[count] = set.slots[slot];
		count += set.slots[slot] != 0;
	}
	for (int i = 0; i < scene->nlabels; i++)
	{
		uint64_t label = layout_label_hash(&scene->labels[i]);

		for (int repeats = layout_repeats(scene, i); repeats > 0; repeats--)
			keys[count++] = layout_count_key(label, repeats);
		if (crowded)
			keys[count++] = layout_crowded_key(label);
	}

	for (int i = 1; i < count; i++)
	{
		int32_t key = keys[i];
		int j = i;

		for (; j > 0 && keys[j - 1] > key; j--)
			keys[j] = keys[j - 1];
		keys[j] = key;
	}
	return count;
}
