/*-------------------------------------------------------------------------
 *
 * layout_pattern.c
 *	  Preparing a pattern for the matcher.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/string2d/layout_pattern.h"

/* For each node, the first of its run of ":", or NONE if it is in no run. */
static void
find_runs(const LayoutPattern *pattern, int16_t *runs)
{
	for (int i = 0; i < pattern->start[LAYOUT_AXES]; i++)
	{
		runs[i] = NONE;
		if (!pattern->nodes[i].same_cell)
			continue;
		if (runs[i - 1] == NONE)
			runs[i - 1] = i - 1;
		runs[i] = runs[i - 1];
	}
}

/*
 * Among like nodes of one rank, only one order of their spots need be tried.
 * That keeps twenty objects from trying every way into nineteen spots.
 */
static void
find_twins(LayoutPattern *pattern, const Layout *layout, LayoutMatchType type)
{
	int count = pattern->start[LAYOUT_AXES];
	int first_y = pattern->start[LAYOUT_Y];
	int16_t *runs = layout_alloc(sizeof(int16_t) * count);
	const LayoutSymbol *on_x = layout->symbols[LAYOUT_X];

	find_runs(pattern, runs);
	for (int i = 0; i < count; i++)
	{
		PatternNode *node = &pattern->nodes[i];

		for (int j = i - 1; node->twin[true] == NONE && pattern->nodes[j + 1].gap == 0; j--)
		{
			const PatternNode *other = &pattern->nodes[j];

			if (other->label != node->label || runs[j] != runs[i])
				continue;
			if (node->twin[false] == NONE)
				node->twin[false] = j;

			if (node->partner == NONE && other->partner == NONE)
				node->twin[true] = j;
			else if (i < first_y && node->partner != NONE && other->partner != NONE &&
					 layout->objects[on_x[i].object].rank[LAYOUT_Y] ==
						 layout->objects[on_x[j].object].rank[LAYOUT_Y] &&
					 runs[node->partner] == runs[other->partner])
			{
				if (type != LAYOUT_TYPE_0 || other->partner < node->partner)
					node->twin[true] = j;
				else if (node->cellmate == NONE)
					node->cellmate = j;
			}
		}
	}
	layout_free(runs);
}

/* The result points to the layout's labels, so the packed pattern must outlive it. */
LayoutPattern *
layout_prepare(const Layout *layout, LayoutMatchType type)
{
	int count = layout->length[LAYOUT_X] + layout->length[LAYOUT_Y];
	LayoutPattern *pattern =
		layout_alloc(sizeof(LayoutPattern) + sizeof(WantedLabel) * layout->nlabels +
					 sizeof(PatternNode) * count);
	int16_t node_of_object[LAYOUT_MAX_OBJECTS];

	pattern->nlabels = layout->nlabels;
	pattern->start[LAYOUT_X] = 0;
	pattern->start[LAYOUT_Y] = layout->length[LAYOUT_X];
	pattern->start[LAYOUT_AXES] = count;
	pattern->has_cells = false;
	pattern->nodes = (PatternNode *) &pattern->labels[layout->nlabels];
	for (int i = 0; i < layout->nlabels; i++)
		pattern->labels[i] = (WantedLabel){layout->labels[i], layout_repeats(layout, i)};

	memset(node_of_object, NONE, sizeof(int16_t) * layout->nobjects);
	for (int i = 0; i < count; i++)
	{
		int axis = i >= pattern->start[LAYOUT_Y];
		LayoutSymbol symbol = layout->symbols[axis][i - pattern->start[axis]];
		PatternNode *node = &pattern->nodes[i];

		node->object = symbol.object;
		node->label = layout->objects[symbol.object].label;
		node->partner = node_of_object[symbol.object];
		node->twin[false] = node->twin[true] = node->cellmate = NONE;
		node->gap = symbol.sign == LAYOUT_NEXT_RANK;
		node->exact = type == LAYOUT_TYPE_2 || (type == LAYOUT_TYPE_1 && node->gap == 0);
		node->same_cell = type != LAYOUT_TYPE_0 && symbol.sign == LAYOUT_SAME_CELL;

		pattern->has_cells |= node->same_cell;
		if (node->partner != NONE)
			pattern->nodes[node->partner].partner = i;
		node_of_object[symbol.object] = i;
	}
	find_twins(pattern, layout, type);
	pattern->small.count = 0;
	if (!pattern->has_cells)
		layout_small_prepare(&pattern->small, layout, type);
	return pattern;
}
