/*-------------------------------------------------------------------------
 *
 * hrgraph.c
 *	  The hrgraph access method: options, builds, inserts and costs.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/reloptions.h"
#include "miscadmin.h"

#include "methods/hrgraph/hrgraph.h"
#include "methods/shared/inspect.h"

#define HRGRAPH_MAGIC 0x48524752
#define HRGRAPH_FORMAT_VERSION 1

#define DEFAULT_GRAPH_BITS 16

/* The costs of a step of the walk and of testing one word of an entry, in operator calls. */
#define OPERATIONS_PER_NODE 1
#define OPERATIONS_PER_WORD 0.25

typedef struct HrgraphOptions
{
	int32 vl_len_;
	int graph_bits;
} HrgraphOptions;

typedef struct GraphBuild
{
	Sigfile *file;
	NodeCode *codes;
} GraphBuild;

static bytea *
parse_options(Datum options, bool validate)
{
	static const relopt_parse_elt field = {"graph_bits", RELOPT_TYPE_INT,
										   offsetof(HrgraphOptions, graph_bits)};
	static relopt_kind kind = RELOPT_KIND_LOCAL;

	if (kind == RELOPT_KIND_LOCAL)
	{
		kind = add_reloption_kind();
		add_int_reloption(kind, "graph_bits", "Most bits of a signature that the graph tells apart",
						  DEFAULT_GRAPH_BITS, 1, MAX_GRAPH_BITS, ShareUpdateExclusiveLock);
	}
	return build_reloptions(options, validate, kind, sizeof(HrgraphOptions), &field, 1);
}

static void
note_key(void *arg, uint32 key)
{
	GraphBuild *graph = arg;

	graph->codes[graph_flip(graph->file, key)] = NODE_REAL;
}

static void
write_index(IndexBuild *build)
{
	const HrgraphOptions *options = (const HrgraphOptions *) build->index->rd_options;
	int bits = options != NULL ? options->graph_bits : DEFAULT_GRAPH_BITS;
	SigfileOptions file_options = {.key_policy = KEY_FIXED, .max_depth = bits};
	GraphBuild graph = {sigfile_create(build->index, node_format, &file_options),
						palloc0(sizeof(NodeCode) << bits)};

	sigfile_load(graph.file, build, note_key, &graph);
	graph_write(graph.file, build, graph.codes);
	build_write_meta(build, &graph.file->meta, sizeof(SigfileMeta));
	pfree(graph.codes);
}

static IndexBuildResult *
build_index(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuild *build = build_begin(heap, index, info);

	write_index(build);
	return build_finish(build);
}

static uint32
node_of_signature(const Sigfile *file, const void *signature)
{
	return graph_flip(file, sigfile_key(&file->meta, signature));
}

static void
insert(Relation index, Datum value, ItemPointer tid)
{
	Sigfile *file = sigfile_open(index, node_format);
	uint64 words[SIGNATURE_MAX_WORDS];

	sigfile_admit(file, DatumGetSignature(value), words);
	sigfile_add(file, graph_lock_real_node(file, node_of_signature(file, words)), tid, words);
}

static const EntryFormat *
bucket_format(Relation index)
{
	return sigfile_open(index, node_format)->format;
}

static void
reorganize(IndexVacuumInfo *info)
{
	Sigfile *file = sigfile_open(info->index, node_format);

	sigfile_reorganize(file);
	graph_vacuum(file);
}

static void
check_node_is_real(void *arg, ItemPointer tid, const void *payload)
{
	const Sigfile *file = arg;
	uint32 node = node_of_signature(file, payload);

	if (!(graph_code(file, node) & NODE_REAL))
		report_corruption(file->index, file->meta.graph + node / NODES_PER_PAGE,
						  "a node has rows but is not real");
}

static void
check(Relation index)
{
	Sigfile *file = sigfile_open(index, node_format);

	graph_check(file);
	sigfile_check(file, check_node_is_real, file);
}

static void
describe(Relation index, IndexStats *stats)
{
	Sigfile *file = sigfile_open(index, node_format);
	NodeCode *codes;
	int present = 0;
	int real = 0;

	sigfile_describe(file, NULL, stats);

	/* In a small table, the number of nodes tells how many bits the signatures have set. */
	if (!stats->may_see_values)
		return;
	codes = graph_copy(file);
	for (uint32 node = 0; node < graph_size(file); node++)
	{
		present += (codes[node] & NODE_PRESENT) != 0;
		real += (codes[node] & NODE_REAL) != 0;
	}
	stats->description =
		psprintf("%s; %d real and %d virtual nodes", stats->description, real, present - real);
	pfree(codes);
}

/* Report a node with its bits in the signature's order, and an x for each edge. */
static void
report_node(const Sigfile *file, const uint32 *bit_of_digit, uint32 node, NodeCode code,
			int64 entries, BucketReporter report, void *arg)
{
	char key[MAX_GRAPH_BITS + 1] = {0};
	int64 address = 0;

	for (int digit = 0; digit < graph_bits(file); digit++)
	{
		bool set = (node & bit_of_digit[digit]) != 0;

		address = address * 2 + set;
		key[digit] = set ? '1' : '0';
		if (code & bit_of_digit[digit])
			key[digit] = 'x';
	}
	report(arg, address, key, entries);
}

static void
list_nodes(Relation index, BucketReporter report, void *arg)
{
	Sigfile *file = sigfile_open(index, node_format);
	int64 *counts = palloc0(graph_size(file) * sizeof(int64));
	uint32 bit_of_digit[MAX_GRAPH_BITS] = {0};
	NodeCode *codes;

	for (uint32 address = 0; address < file->meta.buckets; address++)
	{
		Buffer head;

		CHECK_FOR_INTERRUPTS();
		head = sigfile_lock_key(file, address, BUFFER_LOCK_SHARE);
		graph_count_rows(file, head, counts);
		UnlockReleaseBuffer(head);
	}

	for (int i = 0; i < graph_bits(file); i++)
	{
		int digit = 0;

		for (int other = 0; other < graph_bits(file); other++)
			digit += file->meta.key_bits[other] < file->meta.key_bits[i];
		bit_of_digit[digit] = graph_flip(file, 1U << i);
	}

	codes = graph_copy(file);
	for (uint32 node = 0; node < graph_size(file); node++)
	{
		CHECK_FOR_INTERRUPTS();
		if (codes[node] & NODE_PRESENT)
			report_node(file, bit_of_digit, node, codes[node], counts[node], report, arg);
	}
}

/* The walk comes before the first row.  A row adds about a node for each graph bit. */
static void
estimate_work(PlannerInfo *root, IndexPath *path, Relation index, IndexEstimate *estimate)
{
	Sigfile *file = sigfile_open(index, node_format);
	double entries = (double) file->meta.entries;
	double of_nodes = probes_estimate_share(root, path, file, graph_bits(file));
	double of_buckets = probes_estimate_share(root, path, file, (int) level_of(file->meta.buckets));

	estimate->first.operations =
		of_nodes * Min(graph_size(file), entries * graph_bits(file)) * OPERATIONS_PER_NODE;
	estimate->all = sigfile_read_work(file, Max(of_buckets, estimate->selectivity));
	estimate->all.operations = estimate->first.operations +
							   Max(of_nodes, estimate->selectivity) * entries *
								   (1 + words_for_bits(file->meta.width) * OPERATIONS_PER_WORD);
}

DEFINE_COST_ESTIMATE(estimate_cost, estimate_work);

static const IndexMethod hrgraph_method = {
	.name = "hrgraph",
	.magic = HRGRAPH_MAGIC,
	.format_version = HRGRAPH_FORMAT_VERSION,
	.strategies = signature_strategies,
	.strategy_count = SIGNATURE_TEST_STRATEGIES,
	.options = parse_options,
	.estimate_cost = estimate_cost,
	.build = build_index,
	.build_empty = write_index,
	.insert = insert,
	.start_scan = hrgraph_start_scan,
	.next_batch = hrgraph_next_batch,
	.bucket_format = bucket_format,
	.reorganize = reorganize,
	.check = check,
	.describe = describe,
	.list_buckets = list_nodes,
};

PG_FUNCTION_INFO_V1(hrgraph_handler);
Datum
hrgraph_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(method_make_routine(&hrgraph_method));
}
