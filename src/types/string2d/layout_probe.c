/*-------------------------------------------------------------------------
 *
 * layout_probe.c
 *	  The keys that an index looks up for a pattern.
 *
 * Every clause is necessary for a match, so any may be left out.  An index reads
 * the whole row list of each key, which makes a few rare keys better than many.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/string2d/layout_hash.h"

#define MAX_CLAUSE_KEYS 8
#define MAX_TRIPLES 4
#define MAX_PAIRS 8
#define MAX_ADJACENT 6
#define MAX_ADJACENT_BESIDE_TRIPLES 2

/* An object of the pattern's short form. */
typedef struct Probed
{
	const LayoutObject *object;
	uint64_t label;
	int place[LAYOUT_AXES];
	bool covered; /* a clause of the current condition involves it */
} Probed;

/* The hashes of the relations that a scene may have for two objects of the pattern. */
typedef struct Variants
{
	int count;
	uint64_t hashes[MAX_CLAUSE_KEYS];
} Variants;

typedef struct ProbeBuilder
{
	LayoutMatchType type;
	int count;
	Probed objects[LAYOUT_MAX_PROBE_OBJECTS];
	LayoutProbe *probe;
	LayoutCondition *condition;
} ProbeBuilder;

/* Takes one object of each label before any repeat, since repeats tell less. */
static void
choose_objects(ProbeBuilder *builder, const Layout *pattern, int limit)
{
	int16_t places[LAYOUT_AXES][LAYOUT_MAX_OBJECTS];

	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		memset(places[axis], 0, sizeof(int16_t) * pattern->nobjects);
		for (int place = 0; place < pattern->length[axis]; place++)
			places[axis][pattern->symbols[axis][place].object] = place;
	}
	if (limit > pattern->nobjects)
		limit = pattern->nobjects;

	builder->count = 0;
	for (int round = 0; builder->count < limit; round++)
	{
		for (int i = 0; i < pattern->nlabels && builder->count < limit; i++)
		{
			const LayoutLabel *label = &pattern->labels[i];
			int number = label->first + round;

			if (round < label->count)
				builder->objects[builder->count++] =
					(Probed){&pattern->objects[number],
							 layout_label_hash(label),
							 {places[LAYOUT_X][number], places[LAYOUT_Y][number]},
							 false};
		}
	}
}

static void
begin_condition(ProbeBuilder *builder, LayoutCondition *condition)
{
	builder->condition = condition;
	condition->nclauses = 0;
	condition->bounds[0] = (uint8_t) builder->probe->nkeys;
	for (int i = 0; i < builder->count; i++)
		builder->objects[i].covered = false;
}

/* Returns false if the condition has that clause already, or no room for it. */
static bool
add_clause(ProbeBuilder *builder, const int32_t *keys, int count)
{
	LayoutCondition *condition = builder->condition;
	LayoutProbe *probe = builder->probe;

	if (probe->nkeys + count - condition->bounds[0] > LAYOUT_MAX_CONDITION_KEYS)
		return false;
	for (int i = 0; i < condition->nclauses; i++)
	{
		if (condition->bounds[i + 1] - condition->bounds[i] == count &&
			memcmp(&probe->keys[condition->bounds[i]], keys, sizeof(int32_t) * count) == 0)
			return false;
	}
	memcpy(&probe->keys[probe->nkeys], keys, sizeof(int32_t) * count);
	probe->nkeys += count;
	condition->bounds[++condition->nclauses] = (uint8_t) probe->nkeys;
	return true;
}

static bool
share_axis(const Probed *a, const Probed *b, int axis)
{
	return a->object->rank[axis] != 0 && b->object->rank[axis] != 0;
}

static bool
share_any_axis(const Probed *a, const Probed *b)
{
	return share_axis(a, b, LAYOUT_X) || share_axis(a, b, LAYOUT_Y);
}

/* Whether a match may have b on that side of a. */
static bool
side_allowed(const ProbeBuilder *builder, const Probed *a, const Probed *b, int axis,
			 LayoutSide side)
{
	LayoutSide written = b->place[axis] > a->place[axis] ? LAYOUT_AFTER : LAYOUT_BEFORE;

	if (!share_axis(a, b, axis))
		return true;
	if (a->object->rank[axis] != b->object->rank[axis])
		return side == written;
	return side == LAYOUT_LEVEL || (builder->type == LAYOUT_TYPE_0 && side == written);
}

/* The objects must share an axis, which leaves it two sides at most. */
static Variants
pair_variants(const ProbeBuilder *builder, const Probed *a, const Probed *b)
{
	Variants variants = {0};

	for (LayoutSide x = 0; x < LAYOUT_SIDES; x++)
	{
		if (!side_allowed(builder, a, b, LAYOUT_X, x))
			continue;
		for (LayoutSide y = 0; y < LAYOUT_SIDES; y++)
		{
			if (side_allowed(builder, a, b, LAYOUT_Y, y))
				variants.hashes[variants.count++] = layout_pair_hash(a->label, b->label, x, y);
		}
	}
	return variants;
}

static void
add_triple(ProbeBuilder *builder, Probed *a, Probed *b, Probed *c)
{
	int32_t keys[MAX_CLAUSE_KEYS];
	Variants ab;
	Variants ac;
	Variants bc;
	int count;

	if (!layout_on_both_axes(a->object) || !layout_on_both_axes(b->object) ||
		!layout_on_both_axes(c->object) ||
		!layout_triple_has_key(layout_colour(a->label), layout_colour(b->label),
							   layout_colour(c->label)))
		return;

	ab = pair_variants(builder, a, b);
	ac = pair_variants(builder, a, c);
	bc = pair_variants(builder, b, c);
	count = ab.count * ac.count * bc.count;
	if (count > MAX_CLAUSE_KEYS)
		return;
	for (int i = 0; i < count; i++)
		keys[i] = layout_triple_key(ab.hashes[i % ab.count], ac.hashes[i / ab.count % ac.count],
									bc.hashes[i / ab.count / ac.count]);
	if (add_clause(builder, keys, count))
		a->covered = b->covered = c->covered = true;
}

/* Adds the triples that bring in at least this many objects, while there is room. */
static void
add_triples(ProbeBuilder *builder, int new_objects)
{
	Probed *objects = builder->objects;

	for (Probed *c = objects; c < objects + builder->count; c++)
	{
		for (Probed *b = objects; b < c; b++)
		{
			for (Probed *a = objects; a < b; a++)
			{
				if (builder->condition->nclauses == MAX_TRIPLES)
					return;
				if (!a->covered + !b->covered + !c->covered >= new_objects)
					add_triple(builder, a, b, c);
			}
		}
	}
}

/* Adds up to "room" pairs that bring in at least this many objects, and returns the room left. */
static int
add_pairs(ProbeBuilder *builder, LayoutTier tier, int new_objects, int room)
{
	for (int apart = 1; apart < builder->count; apart++)
	{
		for (int i = 0; i + apart < builder->count && room > 0; i++)
		{
			Probed *a = &builder->objects[i];
			Probed *b = &builder->objects[i + apart];
			int32_t keys[MAX_CLAUSE_KEYS];
			Variants variants;

			if (!a->covered + !b->covered < new_objects || !share_any_axis(a, b))
				continue;
			variants = pair_variants(builder, a, b);
			for (int v = 0; v < variants.count; v++)
				keys[v] = layout_pair_key(tier, variants.hashes[v]);
			if (add_clause(builder, keys, variants.count))
			{
				a->covered = b->covered = true;
				room--;
			}
		}
	}
	return room;
}

static void
add_adjacent(ProbeBuilder *builder, LayoutTier tier, int room)
{
	const Probed *end = builder->objects + builder->count;

	for (const Probed *a = builder->objects; a < end; a++)
	{
		for (const Probed *b = builder->objects; b < end; b++)
		{
			for (int axis = 0; axis < LAYOUT_AXES && room > 0; axis++)
			{
				int32_t key = layout_adjacent_key(tier, axis, a->label, b->label);

				if (share_axis(a, b, axis) && b->object->rank[axis] == a->object->rank[axis] + 1)
					room -= add_clause(builder, &key, 1);
			}
		}
	}
}

static void
add_tier(ProbeBuilder *builder, LayoutTier tier)
{
	int triples;

	begin_condition(builder, &builder->probe->tiers[builder->probe->ntiers++]);
	if (tier == LAYOUT_TIER_CROWDED)
	{
		for (int i = 0; i < builder->count; i++)
			add_clause(builder, &(int32_t){layout_crowded_key(builder->objects[i].label)}, 1);
		return;
	}

	for (int new_objects = 3; tier == LAYOUT_TIER_TRIPLES && new_objects >= 0; new_objects--)
		add_triples(builder, new_objects);
	triples = builder->condition->nclauses;

	/* A pair's row list is long.  Reading it still pays beside one triple, but not beside two. */
	if (triples == 0)
		add_pairs(builder, tier, 0, add_pairs(builder, tier, 1, MAX_PAIRS));
	else if (triples == 1)
		add_pairs(builder, tier, 1, 1);
	if (builder->type == LAYOUT_TYPE_2 && triples <= 1)
		add_adjacent(builder, tier, triples == 0 ? MAX_ADJACENT : MAX_ADJACENT_BESIDE_TRIPLES);
}

static bool
is_related(const ProbeBuilder *builder, const Probed *object)
{
	for (int i = 0; i < builder->count; i++)
	{
		if (&builder->objects[i] != object && share_any_axis(&builder->objects[i], object))
			return true;
	}
	return false;
}

/*
 * Chooses keys from at most max_objects objects of the pattern.  Only an empty pattern gets no keys.
 */
void
layout_probe(const Layout *pattern, LayoutMatchType type, LayoutScheme scheme, int max_objects,
			 LayoutProbe *probe)
{
	ProbeBuilder builder = {.type = type, .probe = probe};
	bool any_related = false;

	probe->nkeys = 0;
	probe->ntiers = 0;
	choose_objects(&builder, pattern, max_objects);

	begin_condition(&builder, &probe->common);
	for (int i = 0; i < builder.count; i++)
	{
		const Probed *object = &builder.objects[i];
		int repeats = layout_repeats(pattern, object->object->label);
		bool related = is_related(&builder, object);

		/* Pair keys already imply a label that stands once or twice, so its long list is not read. */
		if (!related || repeats > 2 || scheme == LAYOUT_FOR_SIGNATURES)
			add_clause(&builder, &(int32_t){layout_count_key(object->label, repeats)}, 1);
		any_related |= related;
	}
	if (!any_related)
		return;
	if (scheme == LAYOUT_FOR_LISTS)
		add_tier(&builder, LAYOUT_TIER_TRIPLES);
	add_tier(&builder, LAYOUT_TIER_PAIRS);
	add_tier(&builder, LAYOUT_TIER_CROWDED);
}
