/*-------------------------------------------------------------------------
 *
 * layout_match.c
 *	  Type 0, 1 and 2 matching of 2-D strings.
 *
 * Each symbol of the pattern is a node, and each symbol of the scene a spot.
 * The spots of an axis are grouped by label and sorted by rank, so what a node
 * may still take is a range.  Ranges shrink until their ends obey every rule.
 * The first spots of all ranges then have the right gaps, and are a match unless
 * they part an object or a cell, or use one spot twice.  Only then does the
 * search branch.  README.md has the reasoning.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "string2d/layout_match.h"

#define NONE (-1)
#define SWEEPS_BEFORE_INTERRUPTS 64

typedef struct Node
{
	int16_t label;
	int16_t partner; /* the node of the same object on the other axis, or NONE */

	/*
	 * The latest earlier node that could swap spots with this one, and so may
	 * be held to an earlier spot; or NONE.  Indexed by whether the label is bound.
	 */
	int16_t twin[2];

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

typedef struct Spot
{
	int16_t rank;
	int16_t partner; /* the object's spot on the other axis, or NONE */
	int16_t object;
} Spot;

typedef struct Range
{
	int16_t first;
	int16_t last;
} Range;

/* An object's spot on x is its number; those on y follow from here. */
#define FIRST_Y_SPOT LAYOUT_MAX_OBJECTS
#define MAX_SPOTS (2 * LAYOUT_MAX_OBJECTS)

struct LayoutWorkspace
{
	Layout scene;
	Spot spots[MAX_SPOTS];
	int16_t cell[MAX_SPOTS];  /* equal for the spots of one cell; set if the pattern has cells */
	int16_t owner[MAX_SPOTS]; /* scratch for find_conflict() */
	int16_t y_spots_end[LAYOUT_MAX_OBJECTS]; /* by label of the scene */

	/* By label of the pattern */
	int16_t scene_label[LAYOUT_MAX_OBJECTS];
	bool bound[LAYOUT_MAX_OBJECTS]; /* both sides identify its objects */

	Range ranges[LAYOUT_MAX_OBJECTS]; /* by node */
};

typedef enum Outcome
{
	IMPOSSIBLE,
	UNCHANGED,
	NARROWED,
} Outcome;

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
		Node *node = &pattern->nodes[i];

		for (int j = i - 1; node->twin[true] == NONE && pattern->nodes[j + 1].gap == 0; j--)
		{
			const Node *other = &pattern->nodes[j];

			if (other->label != node->label || runs[j] != runs[i])
				continue;
			if (node->twin[false] == NONE)
				node->twin[false] = j;

			if (node->partner == NONE && other->partner == NONE)
				node->twin[true] = j;
			else if (i < first_y && node->partner != NONE && other->partner != NONE &&
					 layout->objects[on_x[i].object].rank[LAYOUT_Y] ==
						 layout->objects[on_x[j].object].rank[LAYOUT_Y] &&
					 runs[node->partner] == runs[other->partner] &&
					 (type != LAYOUT_TYPE_0 || other->partner < node->partner))
				node->twin[true] = j;
		}
	}
	layout_free(runs);
}

/* The result points to the layout's labels, so the packed pattern must outlive it. */
LayoutPattern *
layout_prepare(const Layout *layout, LayoutMatchType type)
{
	int count = layout->length[LAYOUT_X] + layout->length[LAYOUT_Y];
	LayoutPattern *pattern = layout_alloc(
		sizeof(LayoutPattern) + sizeof(WantedLabel) * layout->nlabels + sizeof(Node) * count);
	int16_t node_of_object[LAYOUT_MAX_OBJECTS];

	pattern->nlabels = layout->nlabels;
	pattern->start[LAYOUT_X] = 0;
	pattern->start[LAYOUT_Y] = layout->length[LAYOUT_X];
	pattern->start[LAYOUT_AXES] = count;
	pattern->has_cells = false;
	pattern->nodes = (Node *) &pattern->labels[layout->nlabels];
	for (int i = 0; i < layout->nlabels; i++)
		pattern->labels[i] = (WantedLabel){layout->labels[i], layout_repeats(layout, i)};

	memset(node_of_object, NONE, sizeof(int16_t) * layout->nobjects);
	for (int i = 0; i < count; i++)
	{
		int axis = i >= pattern->start[LAYOUT_Y];
		LayoutSymbol symbol = layout->symbols[axis][i - pattern->start[axis]];
		Node *node = &pattern->nodes[i];

		node->label = layout->objects[symbol.object].label;
		node->partner = node_of_object[symbol.object];
		node->twin[false] = node->twin[true] = NONE;
		node->gap = symbol.sign == LAYOUT_NEXT_RANK;
		node->exact = type == LAYOUT_TYPE_2 || (type == LAYOUT_TYPE_1 && node->gap == 0);
		node->same_cell = type != LAYOUT_TYPE_0 && symbol.sign == LAYOUT_SAME_CELL;

		pattern->has_cells |= node->same_cell;
		if (node->partner != NONE)
			pattern->nodes[node->partner].partner = i;
		node_of_object[symbol.object] = i;
	}
	find_twins(pattern, layout, type);
	return pattern;
}

size_t
layout_workspace_size(void)
{
	return sizeof(LayoutWorkspace);
}

/* Whether the scene has each label often enough.  Most scenes end here, still packed. */
static bool
find_labels(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work)
{
	LayoutReader reader = layout_read_begin(scene);
	int number = NONE;

	for (int i = 0; i < pattern->nlabels; i++)
	{
		const LayoutLabel *wanted = &pattern->labels[i].label;
		LayoutLabel label;

		do
		{
			if (!layout_read_label(&reader, &label))
				return false;
			number++;
		} while (label.length != wanted->length ||
				 memcmp(label.text, wanted->text, label.length) != 0);

		if (label.count < pattern->labels[i].repeats)
			return false;
		work->scene_label[i] = number;
		work->bound[i] = !label.loose && !wanted->loose;
	}
	return true;
}

static void
list_spots(LayoutWorkspace *work)
{
	const Layout *scene = &work->scene;

	for (int i = 0; i < scene->nobjects; i++)
		work->spots[i] = (Spot){scene->objects[i].rank[LAYOUT_X], NONE, i};
	for (int i = 0; i < scene->nlabels; i++)
		work->y_spots_end[i] = FIRST_Y_SPOT + scene->labels[i].first;

	for (int place = 0; place < scene->length[LAYOUT_Y]; place++)
	{
		int number = scene->symbols[LAYOUT_Y][place].object;
		const LayoutObject *object = &scene->objects[number];
		int spot = work->y_spots_end[object->label]++;

		work->spots[spot] =
			(Spot){object->rank[LAYOUT_Y], object->rank[LAYOUT_X] != 0 ? number : NONE, number};
		work->spots[number].partner = spot;
	}
}

static int
spot_at(const LayoutWorkspace *work, int axis, int place)
{
	int object = work->scene.symbols[axis][place].object;

	return axis == LAYOUT_X ? object : work->spots[object].partner;
}

static int
cell_root(int16_t *cell, int spot)
{
	while (cell[spot] != spot)
		spot = cell[spot] = cell[cell[spot]];
	return spot;
}

static void
join_cells(int16_t *cell, int a, int b)
{
	int root = cell_root(cell, b);

	cell[cell_root(cell, a)] = root;
}

/* Spots share a cell if ":" joins them, or if their objects have both ranks in common. */
static void
find_cells(LayoutWorkspace *work, int axis)
{
	const Layout *scene = &work->scene;
	int16_t latest[LAYOUT_MAX_LENGTH + 1]; /* spot, by rank on the other axis */

	memset(latest, NONE, sizeof(int16_t) * (scene->length[!axis] + 1));
	for (int place = 0; place < scene->length[axis]; place++)
	{
		int spot = spot_at(work, axis, place);
		int other_rank = scene->objects[work->spots[spot].object].rank[!axis];
		int earlier = latest[other_rank];

		work->cell[spot] = spot;
		if (scene->symbols[axis][place].sign == LAYOUT_SAME_CELL)
			join_cells(work->cell, spot, spot_at(work, axis, place - 1));
		if (other_rank != 0 && earlier != NONE &&
			work->spots[earlier].rank == work->spots[spot].rank)
			join_cells(work->cell, spot, earlier);
		latest[other_rank] = spot;
	}
	for (int place = 0; place < scene->length[axis]; place++)
	{
		int spot = spot_at(work, axis, place);

		work->cell[spot] = cell_root(work->cell, spot);
	}
}

/* Gives each node all the spots of its label.  Returns false if one has none. */
static bool
open_ranges(const LayoutPattern *pattern, LayoutWorkspace *work)
{
	for (int i = 0; i < pattern->start[LAYOUT_AXES]; i++)
	{
		int number = work->scene_label[pattern->nodes[i].label];
		const LayoutLabel *label = &work->scene.labels[number];
		Range range = {FIRST_Y_SPOT + label->first, work->y_spots_end[number] - 1};

		if (i < pattern->start[LAYOUT_Y])
		{
			range = (Range){label->first, label->first + label->count - 1};
			while (range.last >= range.first && work->spots[range.last].rank == 0)
				range.last--;
		}
		if (range.first > range.last)
			return false;
		work->ranges[i] = range;
	}
	return true;
}

/* What a spot must satisfy to stay at an end of a node's range. */
typedef struct Window
{
	int min_rank;
	int max_rank;
	int cell; /* or NONE */
	Range partners;
} Window;

static inline bool
in_window(const LayoutWorkspace *work, int number, const Window *window)
{
	const Spot *spot = &work->spots[number];

	return spot->rank >= window->min_rank && spot->rank <= window->max_rank &&
		   spot->partner >= window->partners.first && spot->partner <= window->partners.last &&
		   (window->cell == NONE || work->cell[number] == window->cell);
}

/* Passes the limits of each node of an axis on to its neighbour, forwards or backwards. */
static inline Outcome
sweep(const LayoutPattern *pattern, LayoutWorkspace *work, int axis, bool forwards)
{
	int count = pattern->start[axis + 1] - pattern->start[axis];
	int step = forwards ? 1 : -1;
	int i = forwards ? pattern->start[axis] : pattern->start[axis + 1] - 1;
	Outcome outcome = UNCHANGED;
	int known_cell = NONE;

	for (int done = 0; done < count; done++, i += step)
	{
		const Node *node = &pattern->nodes[i];
		bool bound = work->bound[node->label];
		int twin = node->twin[bound];
		Range range = work->ranges[i];
		Window window = {0, INT16_MAX, NONE, {NONE, MAX_SPOTS}};

		if (done > 0)
		{
			const Node *link = forwards ? node : node + 1;
			Range neighbour = work->ranges[i - step];

			if (forwards || link->exact)
				window.min_rank = work->spots[neighbour.first].rank + step * link->gap;
			if (!forwards || link->exact)
				window.max_rank = work->spots[neighbour.last].rank + step * link->gap;
			if (link->same_cell)
				window.cell = known_cell;
		}
		if (bound && node->partner != NONE)
			window.partners = work->ranges[node->partner];
		if (twin != NONE && range.first <= work->ranges[twin].first)
			range.first = work->ranges[twin].first + 1;

		while (range.first <= range.last && !in_window(work, range.first, &window))
			range.first++;
		if (range.first > range.last)
			return IMPOSSIBLE;
		while (!in_window(work, range.last, &window))
			range.last--;

		if (range.first != work->ranges[i].first || range.last != work->ranges[i].last)
			outcome = NARROWED;
		work->ranges[i] = range;
		if (twin != NONE && work->ranges[twin].last >= range.last)
		{
			work->ranges[twin].last = range.last - 1;
			outcome = NARROWED;
		}
		known_cell =
			pattern->has_cells && range.first == range.last ? work->cell[range.first] : window.cell;
	}
	return outcome;
}

/* Narrows the ranges until nothing changes.  Returns false if one runs empty. */
static bool
narrow(const LayoutPattern *pattern, LayoutWorkspace *work)
{
	/* Repeating a sweep at once would move no first spot, so one that narrows counts as quiet. */
	for (int turn = 0, quiet = 0; quiet < 2 * LAYOUT_AXES; turn++)
	{
		int axis = turn % LAYOUT_AXES;
		Outcome outcome = turn / LAYOUT_AXES % 2 == 0 ? sweep(pattern, work, axis, true)
													  : sweep(pattern, work, axis, false);

		if (outcome == IMPOSSIBLE)
			return false;
		quiet = outcome == NARROWED ? 1 : quiet + 1;
		if (turn >= SWEEPS_BEFORE_INTERRUPTS)
			layout_check_interrupts();
	}
	return true;
}

/* The node to branch on, among those whose first spots break a rule. */
typedef struct Conflict
{
	bool found;
	bool hopeless; /* two nodes clash, and neither has another spot */
	int node;
	int choices;
} Conflict;

static void
note_conflict(Conflict *conflict, const LayoutWorkspace *work, int a, int b)
{
	const int nodes[] = {a, b};
	bool movable = false;

	conflict->found = true;
	for (int i = 0; i < 2; i++)
	{
		int choices = work->ranges[nodes[i]].last - work->ranges[nodes[i]].first + 1;

		movable |= choices > 1;
		if (choices > 1 && choices < conflict->choices)
		{
			conflict->node = nodes[i];
			conflict->choices = choices;
		}
	}
	conflict->hopeless |= !movable;
}

/* What a node claims with its first spot: that spot or, if bound, the whole object. */
static inline int
claim_of(const LayoutPattern *pattern, const LayoutWorkspace *work, int node)
{
	int spot = work->ranges[node].first;

	return work->bound[pattern->nodes[node].label] ? work->spots[spot].object : spot;
}

static Conflict
find_conflict(const LayoutPattern *pattern, LayoutWorkspace *work)
{
	int count = pattern->start[LAYOUT_AXES];
	Conflict conflict = {false, false, NONE, INT16_MAX};

	for (int i = 0; i < count; i++)
		work->owner[claim_of(pattern, work, i)] = NONE;
	for (int i = 0; i < count; i++)
	{
		const Node *node = &pattern->nodes[i];
		int claim = claim_of(pattern, work, i);

		if (node->same_cell &&
			work->cell[work->ranges[i].first] != work->cell[work->ranges[i - 1].first])
			note_conflict(&conflict, work, i - 1, i);

		if (work->bound[node->label] && node->partner != NONE && node->partner < i)
		{
			if (claim != claim_of(pattern, work, node->partner))
				note_conflict(&conflict, work, node->partner, i);
		}
		else if (work->owner[claim] != NONE)
			note_conflict(&conflict, work, work->owner[claim], i);
		else
			work->owner[claim] = i;
	}
	return conflict;
}

/* Each level of recursion settles a node, so there are at most LAYOUT_MAX_OBJECTS. */
static bool
search(const LayoutPattern *pattern, LayoutWorkspace *work)
{
	size_t size = sizeof(Range) * pattern->start[LAYOUT_AXES];
	Range *saved = NULL;
	bool found = false;

	while (!found && narrow(pattern, work))
	{
		Conflict conflict = find_conflict(pattern, work);

		found = !conflict.found;
		if (found || conflict.hopeless)
			break;

		layout_check_interrupts();
		if (saved == NULL)
			saved = layout_alloc(size);
		memcpy(saved, work->ranges, size);
		work->ranges[conflict.node].last = work->ranges[conflict.node].first;
		found = search(pattern, work);
		if (!found)
		{
			memcpy(work->ranges, saved, size);
			work->ranges[conflict.node].first++;
		}
	}
	if (saved != NULL)
		layout_free(saved);
	return found;
}

/* Whether the packed scene matches the pattern. */
bool
layout_find(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work)
{
	if (!find_labels(pattern, scene, work))
		return false;
	layout_unpack(scene, &work->scene);
	list_spots(work);
	for (int axis = 0; pattern->has_cells && axis < LAYOUT_AXES; axis++)
		find_cells(work, axis);
	return open_ranges(pattern, work) && search(pattern, work);
}

/* After a match: the scene's object for a symbol of the pattern. */
int
layout_found_object(const LayoutPattern *pattern, const LayoutWorkspace *work, int axis, int place)
{
	return work->spots[work->ranges[pattern->start[axis] + place].first].object;
}
