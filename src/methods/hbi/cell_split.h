/*-------------------------------------------------------------------------
 *
 * cell_split.h
 *	  Brings together rows that lie close together, by splitting them in two again and again.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_SPLIT_H
#define MMIDX_CELL_SPLIT_H

#include "base/simd/tiles.h"

typedef struct HeadPoint
{
	float values[HEAD_DIMS];
} HeadPoint;

/* An item of some array, with a number to order it by. */
typedef struct KeyedItem
{
	float key;
	int32_t item;
} KeyedItem;

/* Routes are a complete binary tree of these planes, level by level. */
typedef struct RouteNode
{
	HeadPoint normal;
	float threshold;
} RouteNode;

static inline int
route_node_count(int depth)
{
	return (1 << depth) - 1;
}

extern void select_smallest(KeyedItem *items, int count, int wanted);
extern void split_into_cells(const HeadPoint *points, KeyedItem *items, int count, int capacity);
extern void routes_train(const HeadPoint *points, int count, int depth, RouteNode *nodes);
extern int routes_follow(const RouteNode *nodes, int depth, const HeadPoint *point);

#endif /* MMIDX_CELL_SPLIT_H */
