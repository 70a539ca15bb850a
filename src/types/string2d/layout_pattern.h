/*-------------------------------------------------------------------------
 *
 * layout_pattern.h
 *	  A prepared pattern, as the files of the matcher share it.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_PATTERN_H
#define MMIDX_LAYOUT_PATTERN_H

#include "types/string2d/layout_match.h"

#define NONE (-1)

/* A symbol of the pattern. */
typedef struct PatternNode
{
	int16_t object;
	int16_t label;
	int16_t partner; /* the node of the same object on the other axis, or NONE */

	/*
	 * The latest earlier node that could swap spots with this one, and so may
	 * be held to an earlier spot; or NONE.  Indexed by whether the label is bound.
	 */
	int16_t twin[2];

	/* Like a twin of a bound label, but only where both land in one cell; or NONE. */
	int16_t cellmate;

	int8_t gap;		/* ranks after the node before: 0 or 1 */
	bool exact;		/* the gap must not grow */
	bool same_cell; /* as the node before */
} PatternNode;

typedef struct WantedLabel
{
	LayoutLabel label;
	int repeats;
} WantedLabel;

#define SMALL_PATTERN_OBJECTS 4
#define SMALL_SCENE_OBJECTS 64

typedef struct GapLimits
{
	int8_t least;
	int8_t most;
} GapLimits;

/* A pattern of few objects, as rules for every two of them. */
typedef struct SmallPattern
{
	int count; /* 0 if the pattern is not small */
	int16_t label[SMALL_PATTERN_OBJECTS];
	bool on_axis[SMALL_PATTERN_OBJECTS][LAYOUT_AXES];

	/* [b][a] limits the rank of b less that of a, for a < b. */
	GapLimits gaps[SMALL_PATTERN_OBJECTS][SMALL_PATTERN_OBJECTS][LAYOUT_AXES];
} SmallPattern;

struct LayoutPattern
{
	int nlabels;
	int start[LAYOUT_AXES + 1]; /* the nodes of an axis are start[axis] to start[axis + 1] - 1 */
	bool has_cells;
	SmallPattern small;
	PatternNode *nodes;
	WantedLabel labels[];
};

extern void layout_small_prepare(SmallPattern *small, const Layout *layout, LayoutMatchType type);
extern bool layout_small_find(const SmallPattern *small, LayoutReader reader,
							  const LayoutLabel *labels, int *chosen, int64_t *steps_left);

#endif /* MMIDX_LAYOUT_PATTERN_H */
