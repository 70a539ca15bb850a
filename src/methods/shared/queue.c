/*-------------------------------------------------------------------------
 *
 * queue.c
 *	  The priority queue of an ordered scan: a binary min-heap.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "methods/shared/queue.h"

#define QUEUE_FIRST_SIZE 64

/* Make room for "count" items in all. */
void
queue_reserve(Queue *queue, Size count)
{
	Size bytes = count * sizeof(QueueItem);

	if (count <= queue->allocated)
		return;
	queue->items = queue->items == NULL ? MemoryContextAllocHuge(CurrentMemoryContext, bytes)
										: repalloc_huge(queue->items, bytes);
	queue->allocated = count;
}

void
queue_push(Queue *queue, float8 distance, uint64 ref)
{
	Size hole;

	if (queue->count == queue->allocated)
		queue_reserve(queue, Max(QUEUE_FIRST_SIZE, queue->count + queue->count / 2));

	for (hole = queue->count++; hole > 0; hole = (hole - 1) / 2)
	{
		if (queue->items[(hole - 1) / 2].distance <= distance)
			break;
		queue->items[hole] = queue->items[(hole - 1) / 2];
	}
	queue->items[hole] = (QueueItem){distance, ref};
}

/* Remove the nearest item and add another, in one step. */
void
queue_replace_first(Queue *queue, float8 distance, uint64 ref)
{
	QueueItem *items = queue->items;
	Size hole = 0;

	for (Size child = 1; child < queue->count; child = 2 * hole + 1)
	{
		if (child + 1 < queue->count)
			child += items[child + 1].distance < items[child].distance;
		if (items[child].distance >= distance)
			break;
		items[hole] = items[child];
		hole = child;
	}
	items[hole] = (QueueItem){distance, ref};
}

QueueItem
queue_pop(Queue *queue)
{
	QueueItem first;
	QueueItem last;

	Assert(queue->count > 0);
	first = queue->items[0];
	last = queue->items[--queue->count];
	queue_replace_first(queue, last.distance, last.ref);
	return first;
}
