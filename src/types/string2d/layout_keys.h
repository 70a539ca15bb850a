/*-------------------------------------------------------------------------
 *
 * layout_keys.h
 *	  The index keys of a scene, and those that a pattern asks for.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_KEYS_H
#define MMIDX_LAYOUT_KEYS_H

#include "types/string2d/layout_match.h"

/* A scene with more relations than this keeps only the keys of its labels. */
#define LAYOUT_MAX_RELATION_KEYS 1024
#define LAYOUT_MAX_KEYS (2 * LAYOUT_MAX_OBJECTS + LAYOUT_MAX_RELATION_KEYS)

/* A key is a positive hash, but for two low bits that tell what it stands for. */
#define LAYOUT_KEY_CLASS 3
#define LAYOUT_LABEL_KEY 1
#define LAYOUT_RELATION_KEY 2

#define LAYOUT_MAX_PROBE_OBJECTS 16
#define LAYOUT_MAX_CONDITION_KEYS 48

/* Which relations of a scene have keys.  No key belongs to two tiers. */
typedef enum LayoutTier
{
	LAYOUT_TIER_TRIPLES, /* pairs, and some triples */
	LAYOUT_TIER_PAIRS,
	LAYOUT_TIER_CROWDED, /* none */
	LAYOUT_TIERS
} LayoutTier;

#define LAYOUT_MAX_PROBE_KEYS ((1 + LAYOUT_TIERS) * LAYOUT_MAX_CONDITION_KEYS)

/* What a kind of index holds and looks up. */
typedef enum LayoutScheme
{
	LAYOUT_FOR_LISTS,	   /* each key has a list of rows, and rare keys are best */
	LAYOUT_FOR_SIGNATURES, /* each key sets a bit, and triples would set them all */
} LayoutScheme;

/* Clauses that must all hold.  A clause is a run of keys, of which a scene must have one. */
typedef struct LayoutCondition
{
	int nclauses;
	uint8_t bounds[LAYOUT_MAX_CONDITION_KEYS + 1]; /* where each clause starts, then the end */
} LayoutCondition;

/* A scene that matches meets the common condition, and that of its tier. */
typedef struct LayoutProbe
{
	int nkeys;
	int32_t keys[LAYOUT_MAX_PROBE_KEYS];
	LayoutCondition common;
	int ntiers; /* 0 if the pattern relates no two objects */
	LayoutCondition tiers[LAYOUT_TIERS];
} LayoutProbe;

extern int layout_keys(const Layout *scene, LayoutScheme scheme, int32_t *keys);
extern void layout_probe(const Layout *pattern, LayoutMatchType type, LayoutScheme scheme,
						 int max_objects, LayoutProbe *probe);

static inline bool
layout_condition_holds(const LayoutCondition *condition, const char *present)
{
	for (int clause = 0; clause < condition->nclauses; clause++)
	{
		int key = condition->bounds[clause];

		while (!present[key])
		{
			if (++key == condition->bounds[clause + 1])
				return false;
		}
	}
	return true;
}

/* Whether a scene may match.  present[i] is zero if the scene surely lacks probe->keys[i]. */
static inline bool
layout_probe_admits(const LayoutProbe *probe, const char *present)
{
	if (!layout_condition_holds(&probe->common, present))
		return false;
	for (int tier = 0; tier < probe->ntiers; tier++)
	{
		if (layout_condition_holds(&probe->tiers[tier], present))
			return true;
	}
	return probe->ntiers == 0;
}

#endif /* MMIDX_LAYOUT_KEYS_H */
