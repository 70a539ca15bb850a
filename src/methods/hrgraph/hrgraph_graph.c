/*-------------------------------------------------------------------------
 *
 * hrgraph_graph.c
 *	  The array of adjacency codes: reading, growing, pruning and checking it.
 *
 * After every WAL record, each present node has all its predecessors, and they
 * have edges to it.  An edge may lead to an absent node.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/vacuum.h"
#include "miscadmin.h"
#include "storage/lmgr.h"

#include "methods/hrgraph/hrgraph.h"
#include "methods/shared/lock_asserts.h"

#define PAGE_CODES_SIZE (NODES_PER_PAGE * sizeof(NodeCode))

/* Changes codes in ascending or descending order, with a WAL record for each page. */
typedef struct GraphWriter
{
	const Sigfile *file;
	Buffer buffer;
	uint32 page;
	GenericXLogState *xlog; /* NULL until a code of the page changes */
	NodeCode *codes;
} GraphWriter;

typedef struct RowCount
{
	const Sigfile *file;
	NodeRange nodes;
	int64 *counts;
} RowCount;

static uint32
pages_for_nodes(uint32 nodes)
{
	return (nodes + NODES_PER_PAGE - 1) / NODES_PER_PAGE;
}

static Buffer
read_graph_page(const Sigfile *file, uint32 page, int lock_mode)
{
	return page_read(file->index, file->meta.graph + page, lock_mode, PAGE_PRIVATE);
}

static NodeCode *
codes_in(Page page)
{
	return (NodeCode *) PageGetContents(page);
}

void
graph_copy_page(const Sigfile *file, uint32 page, NodeCode *codes)
{
	Buffer buffer = read_graph_page(file, page, BUFFER_LOCK_SHARE);

	memcpy(codes, codes_in(BufferGetPage(buffer)), PAGE_CODES_SIZE);
	UnlockReleaseBuffer(buffer);
}

/*
 * Copy all the codes.  Inserts add nodes in ascending order and this reads them in
 * descending order, so it never sees a node without its ancestors.
 */
NodeCode *
graph_copy(const Sigfile *file)
{
	uint32 pages = pages_for_nodes(graph_size(file));
	NodeCode *codes = palloc(pages * PAGE_CODES_SIZE);

	for (uint32 page = pages; page-- > 0;)
	{
		CHECK_FOR_INTERRUPTS();
		graph_copy_page(file, page, codes + (Size) page * NODES_PER_PAGE);
	}
	return codes;
}

NodeCode
graph_code(const Sigfile *file, uint32 node)
{
	Buffer buffer = read_graph_page(file, node / NODES_PER_PAGE, BUFFER_LOCK_SHARE);
	NodeCode code = codes_in(BufferGetPage(buffer))[node % NODES_PER_PAGE];

	UnlockReleaseBuffer(buffer);
	return code;
}

/* Turn codes that are NODE_REAL or zero into the whole graph. */
static void
derive_ancestors(NodeCode *codes, uint32 size)
{
	for (uint32 node = size; node-- > 0;)
	{
		if (codes[node] == 0)
			continue;
		codes[node] |= NODE_PRESENT;
		for (uint32 left = node; left != 0; left &= left - 1)
			codes[node ^ (left & -left)] |= left & -left;
	}
}

/* Write a new index's graph, given a code of NODE_REAL or zero for every key it could have. */
void
graph_write(Sigfile *file, IndexBuild *build, NodeCode *codes)
{
	uint32 size = 1U << file->meta.max_depth;
	PGAlignedBlock page;

	derive_ancestors(codes, size);
	file->meta.graph = build->blocks;
	for (uint32 first = 0; first < size; first += NODES_PER_PAGE)
	{
		page_init(page.data, PAGE_PRIVATE);
		memcpy(codes_in(page.data), codes + first,
			   Min(NODES_PER_PAGE, size - first) * sizeof(NodeCode));
		build_append(build, page.data);
	}
}

static void
writer_flush(GraphWriter *writer)
{
	if (writer->xlog != NULL)
		GenericXLogFinish(writer->xlog);
	if (writer->buffer != InvalidBuffer)
		UnlockReleaseBuffer(writer->buffer);
	writer->xlog = NULL;
	writer->buffer = InvalidBuffer;
}

/* Keep some bits of a node's code, and set others. */
static inline void
writer_change(GraphWriter *writer, uint32 node, NodeCode kept, NodeCode added)
{
	uint32 slot = node % NODES_PER_PAGE;
	NodeCode code;

	if (writer->buffer == InvalidBuffer || writer->page != node / NODES_PER_PAGE)
	{
		writer_flush(writer);
		CHECK_FOR_INTERRUPTS();
		writer->page = node / NODES_PER_PAGE;
		writer->buffer = read_graph_page(writer->file, writer->page, BUFFER_LOCK_EXCLUSIVE);
		writer->codes = codes_in(BufferGetPage(writer->buffer));
	}

	code = (writer->codes[slot] & kept) | added;
	if (code == writer->codes[slot])
		return;
	if (writer->xlog == NULL)
	{
		writer->xlog = GenericXLogStart(writer->file->index);
		writer->codes = codes_in(GenericXLogRegisterBuffer(writer->xlog, writer->buffer, 0));
	}

	/* An edge adds a bit that its node lacks. */
	Assert((added & node) == 0);
	writer->codes[slot] = code;
}

/* Make every subset of a node present, in ascending order, with its edges towards the node. */
static void
add_with_ancestors(GraphWriter *writer, uint32 node)
{
	uint32 subset = 0;

	do
	{
		writer_change(writer, subset, PG_UINT32_MAX, NODE_PRESENT | (node & ~subset));
		subset = (subset - node) & node;
	} while (subset != 0);
	writer_flush(writer);
}

/*
 * Lock the head of a node's bucket exclusively, with the node made real.  It
 * stays real while the head is locked.  The caller holds no lock.
 */
Buffer
graph_lock_real_node(Sigfile *file, uint32 node)
{
	Buffer head = sigfile_lock_key(file, graph_flip(file, node), BUFFER_LOCK_EXCLUSIVE);
	GraphWriter writer = {file};

	if (graph_code(file, node) & NODE_REAL)
		return head;
	UnlockReleaseBuffer(head);

	/* The graph lock keeps VACUUM from pruning the nodes while they are still virtual. */
	Assert(holds_no_buffer_lock());
	LockPage(file->index, file->meta.graph, ShareLock);
	if (!(graph_code(file, node) & NODE_PRESENT))
		add_with_ancestors(&writer, node);
	head = sigfile_lock_key(file, graph_flip(file, node), BUFFER_LOCK_EXCLUSIVE);
	Assert(graph_code(file, node) & NODE_PRESENT);
	writer_change(&writer, node, PG_UINT32_MAX, NODE_REAL);
	writer_flush(&writer);
	UnlockPage(file->index, file->meta.graph, ShareLock);
	return head;
}

static bool
count_page(void *arg, Page page, BlockNumber block)
{
	RowCount *count = arg;

	for (int slot = 0; slot < page_trailer(page)->used; slot++)
	{
		uint32 node = node_of_slot(count->file->format, page, slot);

		if (node < count->nodes.first || node >= count->nodes.end)
			report_corruption(count->file->index, block, "entry %d is of another bucket's node",
							  slot);
		count->counts[node] += page_slot_is_live(page, slot);
	}
	return true;
}

/* Set counts[node] for each node of a locked bucket. */
void
graph_count_rows(Sigfile *file, Buffer head, int64 *counts)
{
	RowCount count = {file, nodes_of_bucket(file, head), counts};

	memset(counts + count.nodes.first, 0, (count.nodes.end - count.nodes.first) * sizeof(int64));
	chain_walk(file->index, file->format, head, count_page, &count);
}

/* Make the nodes without rows virtual.  Their bucket's lock keeps new rows out meanwhile. */
static void
demote_empty_nodes(Sigfile *file)
{
	int64 *counts = palloc(graph_size(file) * sizeof(int64));
	GraphWriter writer = {file};

	for (uint32 address = 0; address < file->meta.buckets; address++)
	{
		Buffer head;
		NodeRange nodes;

		compat_vacuum_delay_point();
		head = sigfile_lock_key(file, address, BUFFER_LOCK_SHARE);
		nodes = nodes_of_bucket(file, head);
		graph_count_rows(file, head, counts);
		for (uint32 node = nodes.first; node < nodes.end; node++)
		{
			if (counts[node] == 0)
				writer_change(&writer, node, ~NODE_REAL, 0);
		}
		writer_flush(&writer);
		UnlockReleaseBuffer(head);
	}
	pfree(counts);
}

/* Remove the virtual nodes that lead to no real one, descendants first. */
static void
prune(const Sigfile *file)
{
	GraphWriter writer = {file};
	NodeCode *needed;

	Assert(holds_structure_lock(file->index) && holds_no_buffer_lock());
	LockPage(file->index, file->meta.graph, ExclusiveLock);
	needed = graph_copy(file);
	for (uint32 node = 0; node < graph_size(file); node++)
		needed[node] &= NODE_REAL;
	derive_ancestors(needed, graph_size(file));

	for (uint32 node = graph_size(file); node-- > 0;)
		writer_change(&writer, node, needed[node], 0);
	writer_flush(&writer);
	UnlockPage(file->index, file->meta.graph, ExclusiveLock);
	pfree(needed);
}

/* The structure lock is held. */
void
graph_vacuum(Sigfile *file)
{
	demote_empty_nodes(file);
	prune(file);
}

static bool
has_edge(NodeCode code, uint32 bit)
{
	return (code & NODE_PRESENT) != 0 && (code & bit) != 0;
}

/* A node's number is part of a stored value, so the messages leave it out. */
static void
check_node(const Sigfile *file, const NodeCode *codes, uint32 node)
{
	NodeCode possible = NODE_PRESENT | NODE_REAL | (low_bits(graph_bits(file)) & ~node);

	if (!(codes[node] & NODE_PRESENT) || (codes[node] & ~possible) != 0)
		report_corruption(file->index, file->meta.graph + node / NODES_PER_PAGE,
						  "a node's code is impossible");

	for (uint32 left = node; left != 0; left &= left - 1)
	{
		uint32 bit = left & -left;

		/* On a standby, a replayed VACUUM may have removed both since the copy. */
		if (!has_edge(codes[node ^ bit], bit) && !has_edge(graph_code(file, node ^ bit), bit) &&
			graph_code(file, node) != 0)
			report_corruption(file->index, file->meta.graph + (node ^ bit) / NODES_PER_PAGE,
							  "a node lacks the edge to a successor");
	}
}

void
graph_check(const Sigfile *file)
{
	NodeCode *codes = graph_copy(file);

	for (uint32 node = 0; node < graph_size(file); node++)
	{
		if (codes[node] != 0)
			check_node(file, codes, node);
	}
	pfree(codes);
}
