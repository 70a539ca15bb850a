/*-------------------------------------------------------------------------
 *
 * hrgraph.h
 *	  The hierarchical relation graph: the subsets of the signatures, and their rows.
 *
 * A node is a key of the signature file with its bits reversed.  So a node's
 * predecessors have smaller numbers, and a bucket's nodes have consecutive ones.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HRGRAPH_H
#define MMIDX_HRGRAPH_H

#include "methods/sigfile/probe.h"

#define MAX_GRAPH_BITS 20

/*
 * A node's adjacency code: the bits that each lead to a successor, and these
 * flags.  The code of an absent node is zero.
 */
typedef uint32 NodeCode;

#define NODE_PRESENT 0x80000000U
#define NODE_REAL 0x40000000U

#define NODES_PER_PAGE ((uint32) (PAGE_BODY_SIZE / sizeof(NodeCode)))

static inline int
graph_bits(const Sigfile *file)
{
	return file->meta.key_count;
}

static inline uint32
graph_size(const Sigfile *file)
{
	return 1U << graph_bits(file);
}

/* This turns a key into a node, and a node into a key. */
static inline uint32
graph_flip(const Sigfile *file, uint32 key_or_node)
{
	return key_reversed(key_or_node, graph_bits(file));
}

/* The nodes from "first" up to but not including "end". */
typedef struct NodeRange
{
	uint32 first;
	uint32 end;
} NodeRange;

static inline NodeRange
nodes_of_bucket(const Sigfile *file, Buffer head)
{
	KeyRegion region = region_of_head(head);
	uint32 first = graph_flip(file, region.address);

	return (NodeRange){first, first + (graph_size(file) >> region.depth)};
}

/* hrgraph_graph.c */
extern void graph_copy_page(const Sigfile *file, uint32 page, NodeCode *codes);
extern NodeCode *graph_copy(const Sigfile *file);
extern NodeCode graph_code(const Sigfile *file, uint32 node);
extern void graph_write(Sigfile *file, IndexBuild *build, NodeCode *codes);
extern Buffer graph_lock_real_node(Sigfile *file, uint32 node);
extern void graph_count_rows(Sigfile *file, Buffer head, int64 *counts);
extern void graph_vacuum(Sigfile *file);
extern void graph_check(const Sigfile *file);

/* hrgraph_page.c */
extern const EntryFormat *node_format(const SigfileMeta *meta);
extern int node_first_slot(const EntryFormat *format, Page page, uint32 node);
extern int node_next_slot(const EntryFormat *format, Page page, int slot);
extern uint32 node_of_slot(const EntryFormat *format, Page page, int slot);
extern const uint8 *signature_of_slot(const EntryFormat *format, Page page, int slot);

/* hrgraph_scan.c */
extern void hrgraph_start_scan(MethodScan *scan);
extern bool hrgraph_next_batch(MethodScan *scan);

#endif /* MMIDX_HRGRAPH_H */
