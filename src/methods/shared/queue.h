/*-------------------------------------------------------------------------
 *
 * queue.h
 *	  The priority queue of an ordered scan: nearest first.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_QUEUE_H
#define MMIDX_QUEUE_H

/* "ref" is the method's name for a row, a page or a region.  No distance is NaN. */
typedef struct QueueItem
{
	float8 distance;
	uint64 ref;
} QueueItem;

/*
 * A zeroed Queue is empty.  It grows in the memory context of its first item.
 * (lib/binaryheap.h cannot grow, and compares through a function pointer.)
 */
typedef struct Queue
{
	QueueItem *items; /* items[0] is the nearest */
	Size count;
	Size allocated;
} Queue;

extern void queue_reserve(Queue *queue, Size count);
extern void queue_push(Queue *queue, float8 distance, uint64 ref);
extern QueueItem queue_pop(Queue *queue);
extern void queue_replace_first(Queue *queue, float8 distance, uint64 ref);

#endif /* MMIDX_QUEUE_H */
