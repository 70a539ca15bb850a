/*-------------------------------------------------------------------------
 *
 * layout_hash.h
 *	  How labels and their relations become keys.
 *
 * Indexes store these numbers, so they must never change.  A collision only
 * adds candidates.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_HASH_H
#define MMIDX_LAYOUT_HASH_H

#include "types/string2d/layout_keys.h"

#define LAYOUT_KEY_BITS 31

/* Triples share this many keys, which bounds the entry tree whatever the vocabulary. */
#define LAYOUT_TRIPLE_KEYS (1 << 16)

/* Where a second object lies from a first, on one axis. */
typedef enum LayoutSide
{
	LAYOUT_BEFORE,
	LAYOUT_LEVEL,
	LAYOUT_AFTER,
	LAYOUT_UNRELATED, /* one of them is not on the axis */
	LAYOUT_SIDES
} LayoutSide;

typedef enum LayoutKeyKind
{
	LAYOUT_KEY_COUNT,
	LAYOUT_KEY_CROWDED,
	LAYOUT_KEY_PAIR,
	LAYOUT_KEY_ADJACENT,
	LAYOUT_KEY_TRIPLE,
} LayoutKeyKind;

static inline uint64_t
layout_mix(uint64_t value)
{
	value = (value ^ value >> 32) * UINT64_C(0x9E3779B97F4A7C15);
	value = (value ^ value >> 29) * UINT64_C(0xBF58476D1CE4E5B9);
	return value ^ value >> 32;
}

static inline uint64_t
layout_label_hash(const LayoutLabel *label)
{
	uint64_t hash = UINT64_C(0xCBF29CE484222325); /* FNV-1a */

	for (uint32_t i = 0; i < label->length; i++)
		hash = (hash ^ (uint8_t) label->text[i]) * UINT64_C(0x100000001B3);
	return layout_mix(hash);
}

static inline int32_t
layout_key(LayoutKeyKind kind, uint32_t detail, uint64_t hash)
{
	uint64_t mixed = layout_mix(hash + ((uint64_t) kind << 56) + ((uint64_t) detail << 32));

	return ((int32_t) (mixed >> (64 - LAYOUT_KEY_BITS)) & ~LAYOUT_KEY_CLASS) |
		   (kind == LAYOUT_KEY_COUNT ? LAYOUT_LABEL_KEY : LAYOUT_RELATION_KEY);
}

/* The label stands at least this often on an axis. */
static inline int32_t
layout_count_key(uint64_t label, int count)
{
	return layout_key(LAYOUT_KEY_COUNT, count, label);
}

/* The label is in a scene whose relations have no keys. */
static inline int32_t
layout_crowded_key(uint64_t label)
{
	return layout_key(LAYOUT_KEY_CROWDED, 0, label);
}

static inline LayoutSide
layout_opposite(LayoutSide side)
{
	return side == LAYOUT_UNRELATED ? side : LAYOUT_AFTER - side;
}

/* Two labels and their relation on both axes.  Naming b first gives the same hash. */
static inline uint64_t
layout_pair_hash(uint64_t a, uint64_t b, LayoutSide x, LayoutSide y)
{
	return layout_mix(a + 3 * b + (x * LAYOUT_SIDES + y)) +
		   layout_mix(b + 3 * a + (layout_opposite(x) * LAYOUT_SIDES + layout_opposite(y)));
}

static inline int32_t
layout_pair_key(LayoutTier tier, uint64_t pair)
{
	return layout_key(LAYOUT_KEY_PAIR, tier, pair);
}

/* Label b is in the rank just after one with label a. */
static inline int32_t
layout_adjacent_key(LayoutTier tier, int axis, uint64_t a, uint64_t b)
{
	return layout_key(LAYOUT_KEY_ADJACENT, tier * LAYOUT_AXES + axis, a + 3 * b);
}

/* From the hashes of three objects' pairs, in any order. */
static inline int32_t
layout_triple_key(uint64_t ab, uint64_t ac, uint64_t bc)
{
	return layout_key(LAYOUT_KEY_TRIPLE, 0, (ab + ac + bc) % LAYOUT_TRIPLE_KEYS);
}

static inline int
layout_colour(uint64_t label)
{
	return (int) (label % 3);
}

/*
 * Whether three labels of these colours get a key: all alike, or two of one
 * colour and one of the next.  That is 4/9 of all triples, and yet any four
 * labels include one (Turan's construction).
 */
static inline bool
layout_triple_has_key(int a, int b, int c)
{
	return (a == b && b == c) || (a + b + c) % 3 == 1;
}

#endif /* MMIDX_LAYOUT_HASH_H */
