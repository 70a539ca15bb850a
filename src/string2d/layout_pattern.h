/*-------------------------------------------------------------------------
 *
 * layout_pattern.h
 *	  A prepared pattern, as layout_pattern.c hands it to layout_match.c.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_PATTERN_H
#define MMIDX_LAYOUT_PATTERN_H

#include "string2d/layout_match.h"

#define NONE (-1)

/* A symbol of the pattern. */
typedef struct Node
{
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
} Node;

typedef struct WantedLabel
{
	LayoutLabel label;
	int repeats;
} WantedLabel;

struct LayoutPattern
{
	int nlabels;
	int start[LAYOUT_AXES + 1]; /* the nodes of an axis are start[axis] to start[axis + 1] - 1 */
	bool has_cells;
	Node *nodes;
	WantedLabel labels[];
};

#endif /* MMIDX_LAYOUT_PATTERN_H */
