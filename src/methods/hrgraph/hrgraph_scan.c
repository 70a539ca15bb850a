/*-------------------------------------------------------------------------
 *
 * hrgraph_scan.c
 *	  Scans of an HR graph.
 *
 * A scan walks the graph for the real nodes that can match, then reads their
 * entries a bucket at a time.  Each node is read once, under the lock of whichever
 * head covers it by then, so splits and merges do not matter.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hrgraph/hrgraph.h"

#define FIRST_NODE_ALLOCATION 64

typedef struct GraphScan
{
	MethodScan *scan;
	Sigfile *file;
	SignatureProbe *probes;

	uint32 *nodes; /* ascending */
	int count;
	int allocated;
	int position; /* the nodes from here to "end" are in the bucket being read */
	int end;
} GraphScan;

typedef struct GraphWalk
{
	GraphScan *state;
	uint32 page; /* the graph page that "codes" is a copy of */
	NodeCode codes[NODES_PER_PAGE];
} GraphWalk;

static NodeCode
walk_code(GraphWalk *walk, uint32 node)
{
	if (walk->page != node / NODES_PER_PAGE)
	{
		CHECK_FOR_INTERRUPTS();
		walk->page = node / NODES_PER_PAGE;
		graph_copy_page(walk->state->file, walk->page, walk->codes);
		walk->state->scan->counters.pages_read++;
	}
	return walk->codes[node % NODES_PER_PAGE];
}

/* The walk visits only nodes that can meet the other operators, but && must be tested. */
static bool
node_may_overlap(const GraphScan *state, uint32 node)
{
	for (int i = 0; i < state->scan->condition_count; i++)
	{
		const SignatureProbe *probe = &state->probes[i];
		KeyRegion region;

		if (probe->criterion.strategy != SIGNATURE_OVERLAPS)
			continue;
		region = (KeyRegion){graph_flip(state->file, node), graph_bits(state->file)};
		if (!criterion_admits(&probe->criterion, probe_region_bound(probe, region)))
			return false;
	}
	return true;
}

static void
add_node(GraphScan *state, uint32 node)
{
	if (state->count == state->allocated)
	{
		state->allocated *= 2;
		state->nodes = repalloc(state->nodes, state->allocated * sizeof(uint32));
	}
	state->nodes[state->count++] = node;
}

/*
 * Visit a node and the descendants that add only bits lower than the last one
 * added.  That reaches each node by one path, and all in ascending order.
 */
static void
walk_from(GraphWalk *walk, uint32 node, uint32 addable)
{
	NodeCode code = walk_code(walk, node);

	if ((code & NODE_REAL) && node_may_overlap(walk->state, node))
		add_node(walk->state, node);
	for (uint32 left = code & addable; left != 0; left &= left - 1)
	{
		uint32 bit = left & -left;

		walk_from(walk, node | bit, addable & (bit - 1));
	}
}

static void
find_nodes(GraphScan *state)
{
	uint32 allowed = low_bits(graph_bits(state->file));
	uint32 required = 0;
	GraphWalk walk;

	for (int i = 0; i < state->scan->condition_count; i++)
	{
		SignatureStrategy strategy = state->probes[i].criterion.strategy;
		uint32 node = graph_flip(state->file, state->probes[i].key);

		if (strategy == SIGNATURE_CONTAINS || strategy == SIGNATURE_EQUALS)
			required |= node;
		if (strategy == SIGNATURE_CONTAINED || strategy == SIGNATURE_EQUALS)
			allowed &= node;
	}
	if ((required & ~allowed) != 0)
		return;

	state->allocated = FIRST_NODE_ALLOCATION;
	state->nodes = palloc(state->allocated * sizeof(uint32));
	walk.state = state;
	walk.page = PG_UINT32_MAX;
	walk_from(&walk, required, allowed & ~required);
}

void
hrgraph_start_scan(MethodScan *scan)
{
	GraphScan *state = palloc0(sizeof(GraphScan));

	scan->state = state;
	state->scan = scan;
	state->file = sigfile_open(scan->index, node_format);
	state->probes = probes_from_scan(state->file, scan);
	if (state->probes != NULL)
		find_nodes(state);
	if (state->count > 1)
		sigfile_cache_directory(state->file);
}

static bool
signature_matches(const GraphScan *state, const uint8 *signature)
{
	int bytes = bytes_for_bits(state->file->meta.width);

	for (int i = 0; i < state->scan->condition_count; i++)
	{
		const SignatureProbe *probe = &state->probes[i];

		if (!criterion_admits(
				&probe->criterion,
				bit_kernels()->mismatch(signature, (const uint8 *) probe->words, bytes)))
			return false;
	}
	return true;
}

static bool
read_page(void *arg, Page page, BlockNumber block)
{
	GraphScan *state = arg;
	const EntryFormat *format = state->file->format;
	bool exact = graph_bits(state->file) == state->file->meta.width;

	state->scan->counters.pages_read++;
	for (int i = state->position; i < state->end; i++)
	{
		for (int slot = node_first_slot(format, page, state->nodes[i]); slot >= 0;
			 slot = node_next_slot(format, page, slot))
		{
			if (!page_slot_is_live(page, slot))
				continue;
			state->scan->counters.entries_examined++;
			if (exact || signature_matches(state, signature_of_slot(format, page, slot)))
				scan_emit(state->scan, &page_tids(page)[slot]);
		}
	}
	return true;
}

bool
hrgraph_next_batch(MethodScan *scan)
{
	GraphScan *state = scan->state;
	Sigfile *file = state->file;
	Buffer head;
	uint32 beyond;

	if (state->position == state->count)
		return false;

	head =
		sigfile_lock_key(file, graph_flip(file, state->nodes[state->position]), BUFFER_LOCK_SHARE);
	beyond = nodes_of_bucket(file, head).end;
	while (state->end < state->count && state->nodes[state->end] < beyond)
		state->end++;
	chain_walk(file->index, file->format, head, read_page, state);
	UnlockReleaseBuffer(head);

	state->position = state->end;
	return true;
}
