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

#include "types/string2d/layout_pattern.h"

#define SWEEPS_BEFORE_INTERRUPTS 64

typedef struct Spot
{
	int16_t rank;
	int16_t partner; /* the object's spot on the other axis, or NONE */
	int16_t object;
} Spot;

typedef struct SpotRange
{
	int16_t first;
	int16_t last;
} SpotRange;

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
	LayoutLabel labels[LAYOUT_MAX_OBJECTS]; /* the scene's */
	int16_t scene_label[LAYOUT_MAX_OBJECTS];
	bool bound[LAYOUT_MAX_OBJECTS]; /* both sides identify its objects */

	SpotRange ranges[LAYOUT_MAX_OBJECTS]; /* by node */

	int64_t steps_left; /* see layout_find_within() */

	bool was_small;
	int chosen[SMALL_PATTERN_OBJECTS]; /* the match, by object of the pattern, if it was small */
};

typedef enum Outcome
{
	IMPOSSIBLE,
	UNCHANGED,
	NARROWED,
} Outcome;

size_t
layout_workspace_size(void)
{
	return sizeof(LayoutWorkspace);
}

/* Whether the scene has each label often enough.  Most scenes end here, still packed. */
static bool
find_labels(const LayoutPattern *pattern, LayoutReader *reader, LayoutWorkspace *work)
{
	int number = NONE;

	for (int i = 0; i < pattern->nlabels; i++)
	{
		const LayoutLabel *wanted = &pattern->labels[i].label;
		LayoutLabel label;

		do
		{
			if (!layout_read_label(reader, &label))
				return false;
			number++;
		} while (label.length != wanted->length ||
				 memcmp(label.text, wanted->text, label.length) != 0);

		if (label.count < pattern->labels[i].repeats)
			return false;
		work->scene_label[i] = number;
		work->labels[i] = label;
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
		const LayoutLabel *label = &work->labels[pattern->nodes[i].label];
		SpotRange range = {FIRST_Y_SPOT + label->first, work->y_spots_end[number] - 1};

		if (i < pattern->start[LAYOUT_Y])
		{
			range = (SpotRange){label->first, label->first + label->count - 1};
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
	SpotRange partners;
} Window;

static inline bool
in_window(const LayoutWorkspace *work, int number, const Window *window)
{
	const Spot *spot = &work->spots[number];

	return spot->rank >= window->min_rank && spot->rank <= window->max_rank &&
		   spot->partner >= window->partners.first && spot->partner <= window->partners.last &&
		   (window->cell == NONE || work->cell[number] == window->cell);
}

/* Whether a cellmate with this range is sure to take this spot, or a later one of its cell. */
static bool
is_left_to(const LayoutWorkspace *work, int spot, SpotRange cellmate)
{
	const LayoutObject *objects = work->scene.objects;

	return spot <= cellmate.first &&
		   memcmp(objects[spot].rank, objects[cellmate.last].rank, sizeof(objects->rank)) == 0;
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
		const PatternNode *node = &pattern->nodes[i];
		bool bound = work->bound[node->label];
		int twin = node->twin[bound];
		SpotRange range = work->ranges[i];
		Window window = {0, INT16_MAX, NONE, {NONE, MAX_SPOTS}};

		if (done > 0)
		{
			const PatternNode *link = forwards ? node : node + 1;
			SpotRange neighbour = work->ranges[i - step];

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

		while (range.first <= range.last &&
			   (!in_window(work, range.first, &window) ||
				(bound && node->cellmate != NONE &&
				 is_left_to(work, range.first, work->ranges[node->cellmate]))))
			range.first++;
		work->steps_left -= 1 + range.first - work->ranges[i].first;
		if (range.first > range.last)
			return IMPOSSIBLE;
		while (!in_window(work, range.last, &window))
			range.last--;
		work->steps_left -= work->ranges[i].last - range.last;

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

/* Narrows the ranges until nothing changes.  Returns false if one runs empty, or the steps do. */
static bool
narrow(const LayoutPattern *pattern, LayoutWorkspace *work)
{
	/*
	 * The ranges are settled after four sweeps in a row, one each way on each axis,
	 * that change nothing.  A sweep that narrows counts as the first of the four,
	 * since repeating it at once would move no first spot.
	 */
	for (int turn = 0, quiet = 0; quiet < 2 * LAYOUT_AXES; turn++)
	{
		int axis = turn % LAYOUT_AXES;
		Outcome outcome = turn / LAYOUT_AXES % 2 == 0 ? sweep(pattern, work, axis, true)
													  : sweep(pattern, work, axis, false);

		if (outcome == IMPOSSIBLE || work->steps_left < 0)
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
		const PatternNode *node = &pattern->nodes[i];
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
	size_t size = sizeof(SpotRange) * pattern->start[LAYOUT_AXES];
	SpotRange *saved = NULL;
	bool found = false;

	while (!found && work->steps_left >= 0 && narrow(pattern, work))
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

/* Whether layout_small_find() can decide.  If so, the reader has passed the labels. */
static bool
is_small(const LayoutPattern *pattern, LayoutReader *reader, const LayoutWorkspace *work)
{
	bool two_axes =
		pattern->start[LAYOUT_Y] > 0 && pattern->start[LAYOUT_Y] < pattern->start[LAYOUT_AXES];
	LayoutLabel label;

	if (pattern->small.count == 0)
		return false;
	for (int i = 0; two_axes && i < pattern->nlabels; i++)
	{
		if (!work->bound[i])
			return false;
	}
	while (layout_read_label(reader, &label))
		continue;
	return reader->objects_passed <= SMALL_SCENE_OBJECTS;
}

static bool
find(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work)
{
	LayoutReader reader = layout_read_begin(scene);

	if (!find_labels(pattern, &reader, work))
		return false;
	work->was_small = is_small(pattern, &reader, work);
	if (work->was_small)
	{
		work->steps_left -= reader.objects_passed;
		return layout_small_find(&pattern->small, reader, work->labels, work->chosen,
								 &work->steps_left);
	}

	layout_unpack(scene, &work->scene);
	work->steps_left -= work->scene.length[LAYOUT_X] + work->scene.length[LAYOUT_Y];
	list_spots(work);
	for (int axis = 0; pattern->has_cells && axis < LAYOUT_AXES; axis++)
		find_cells(work, axis);
	return open_ranges(pattern, work) && search(pattern, work);
}

/* Whether the packed scene matches the pattern. */
bool
layout_find(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work)
{
	work->steps_left = INT64_MAX;
	return find(pattern, scene, work);
}

/*
 * The same for a caller that cannot wait for a hard case.  A step is one look at
 * a symbol.  Those taken are deducted, and the search gives up at the end of the
 * sweep in which they run out.
 */
LayoutVerdict
layout_find_within(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work,
				   int64_t *steps_left)
{
	bool found;

	work->steps_left = *steps_left;
	found = find(pattern, scene, work);
	*steps_left = work->steps_left;
	if (found)
		return LAYOUT_FOUND;
	return work->steps_left < 0 ? LAYOUT_UNDECIDED : LAYOUT_ABSENT;
}

/* After a match: the scene's object for a symbol of the pattern. */
int
layout_found_object(const LayoutPattern *pattern, const LayoutWorkspace *work, int axis, int place)
{
	int node = pattern->start[axis] + place;

	return work->was_small ? work->chosen[pattern->nodes[node].object]
						   : work->spots[work->ranges[node].first].object;
}
