/*-------------------------------------------------------------------------
 *
 * layout_small.c
 *	  Matching a small pattern in a small scene, with sets of objects as words.
 *
 * Most searches are of this kind, and spend their time rechecking rows that do
 * match.  Trying the choices in turn is then quicker than narrowing them.
 *
 *-------------------------------------------------------------------------
 */
#include "types/string2d/layout_pattern.h"

typedef uint64_t ObjectSet;

typedef struct SmallScene
{
	int ranks[LAYOUT_AXES];
	ObjectSet up_to[LAYOUT_AXES][SMALL_SCENE_OBJECTS + 1]; /* by rank */
	int8_t rank[LAYOUT_AXES][SMALL_SCENE_OBJECTS];
	ObjectSet candidates[SMALL_PATTERN_OBJECTS];
	int steps;
} SmallScene;

static GapLimits
gap_limits(const Layout *layout, LayoutMatchType type, int axis, int a, int b)
{
	int gap = layout->objects[b].rank[axis] - layout->objects[a].rank[axis];
	const LayoutSymbol *first = layout->symbols[axis];

	if (type == LAYOUT_TYPE_2 || (type == LAYOUT_TYPE_1 && gap == 0))
		return (GapLimits){gap, gap};
	while (first->object != a && first->object != b)
		first++;
	return first->object == a ? (GapLimits){gap, SMALL_SCENE_OBJECTS}
							  : (GapLimits){-SMALL_SCENE_OBJECTS, gap};
}

/* Sets small->count to zero unless the pattern is small.  It must have no cells to match. */
void
layout_small_prepare(SmallPattern *small, const Layout *layout, LayoutMatchType type)
{
	small->count = layout->nobjects <= SMALL_PATTERN_OBJECTS ? layout->nobjects : 0;
	for (int b = 0; b < small->count; b++)
	{
		small->label[b] = layout->objects[b].label;
		for (int axis = 0; axis < LAYOUT_AXES; axis++)
		{
			small->on_axis[b][axis] = layout->objects[b].rank[axis] != 0;
			for (int a = 0; a < b; a++)
			{
				if (small->on_axis[a][axis] && small->on_axis[b][axis])
					small->gaps[b][a][axis] = gap_limits(layout, type, axis, a, b);
			}
		}
	}
}

static inline void
read_axis(LayoutReader *reader, SmallScene *scene, int axis)
{
	ObjectSet passed = 0;
	int rank = 0;

	scene->up_to[axis][0] = 0;
	for (int left = (int) layout_read_number(reader); left > 0; left--)
	{
		LayoutSymbol symbol = layout_read_symbol(reader);

		rank += symbol.sign == LAYOUT_NEXT_RANK;
		passed |= (ObjectSet) 1 << symbol.object;
		scene->up_to[axis][rank] = passed;
		scene->rank[axis][symbol.object] = (int8_t) rank;
	}
	scene->ranks[axis] = rank;
}

static inline ObjectSet
up_to_rank(const SmallScene *scene, int axis, int rank)
{
	rank = rank < scene->ranks[axis] ? rank : scene->ranks[axis];
	return scene->up_to[axis][rank > 0 ? rank : 0];
}

/* Chooses for object b of the pattern and those after it. */
static bool
choose(const SmallPattern *small, SmallScene *scene, int b, int *chosen)
{
	ObjectSet choices;

	if (b >= small->count)
		return true;
	scene->steps += b;
	choices = scene->candidates[b];
	for (int a = 0; a < b; a++)
	{
		choices &= ~((ObjectSet) 1 << chosen[a]);
		for (int axis = 0; axis < LAYOUT_AXES; axis++)
		{
			int rank;

			if (!small->on_axis[a][axis] || !small->on_axis[b][axis])
				continue;
			rank = scene->rank[axis][chosen[a]];
			choices &= up_to_rank(scene, axis, rank + small->gaps[b][a][axis].most) &
					   ~up_to_rank(scene, axis, rank + small->gaps[b][a][axis].least - 1);
		}
	}
	for (; choices != 0; choices &= choices - 1)
	{
		chosen[b] = __builtin_ctzll(choices);
		if (choose(small, scene, b + 1, chosen))
			return true;
	}
	return false;
}

/*
 * The reader stands after the labels of a small scene, of which labels[i] is
 * the pattern's i-th.  On a match, chosen[] has the scene's object for each of
 * the pattern's.  The steps taken are deducted, but there are too few to stop for.
 */
bool
layout_small_find(const SmallPattern *small, LayoutReader reader, const LayoutLabel *labels,
				  int *chosen, int64_t *steps_left)
{
	SmallScene scene;
	bool found;

	scene.steps = 0;
	read_axis(&reader, &scene, LAYOUT_X);
	read_axis(&reader, &scene, LAYOUT_Y);
	for (int i = 0; i < small->count; i++)
	{
		const LayoutLabel *label = &labels[small->label[i]];

		scene.candidates[i] = UINT64_MAX >> (SMALL_SCENE_OBJECTS - label->count) << label->first;
		for (int axis = 0; axis < LAYOUT_AXES; axis++)
		{
			if (small->on_axis[i][axis])
				scene.candidates[i] &= scene.up_to[axis][scene.ranks[axis]];
		}
	}
	found = choose(small, &scene, 0, chosen);
	*steps_left -= scene.steps;
	return found;
}
