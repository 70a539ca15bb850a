/*-------------------------------------------------------------------------
 *
 * quickfilter.c
 *	  The quickfilter access method: options, builds, inserts and costs.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/reloptions.h"
#include "miscadmin.h"

#include "methods/quickfilter/quickfilter.h"

#define QUICKFILTER_MAGIC 0x51464C54
#define QUICKFILTER_FORMAT_VERSION 1

/* The words that the kernels get through in the time of one operator call. */
#define WORDS_PER_OPERATION 32

/* Comparing two rows, when an ordered scan sorts the nearest so far. */
#define COMPARISON_OPERATIONS 1.5

typedef struct QuickfilterOptions
{
	int32 vl_len_;
	SigfileOptions file;
} QuickfilterOptions;

static relopt_kind
register_options(void)
{
	static relopt_enum_elt_def policies[] = {{"auto", KEY_AUTO}, {"suffix", KEY_SUFFIX}, {NULL}};
	relopt_kind kind = add_reloption_kind();

	add_int_reloption(kind, "fillfactor", "Load, in percent, above which buckets split", 0,
					  HEAP_MIN_FILLFACTOR, 100, ShareUpdateExclusiveLock);
	add_int_reloption(kind, "bucket_capacity", "Entries in a page, if fewer than fit", 0, 1,
					  PG_INT16_MAX, ShareUpdateExclusiveLock);
	add_enum_reloption(kind, "key_bits", "Which bits of a signature address its bucket", policies,
					   KEY_AUTO, "Valid values are \"auto\" and \"suffix\".",
					   ShareUpdateExclusiveLock);
	add_int_reloption(kind, "substrings", "Parts of a signature, under each of which it is filed",
					  1, 1, SIGFILE_MAX_SUBSTRINGS, ShareUpdateExclusiveLock);
	add_int_reloption(kind, "weight_classes",
					  "Ranges of the number of bits set that are kept apart", 0, 1,
					  SIGFILE_MAX_CLASSES, ShareUpdateExclusiveLock);
	return kind;
}

static bytea *
parse_options(Datum options, bool validate)
{
	static const relopt_parse_elt fields[] = {
		{"fillfactor", RELOPT_TYPE_INT, offsetof(QuickfilterOptions, file.fillfactor)},
		{"bucket_capacity", RELOPT_TYPE_INT, offsetof(QuickfilterOptions, file.bucket_capacity)},
		{"key_bits", RELOPT_TYPE_ENUM, offsetof(QuickfilterOptions, file.key_policy)},
		{"substrings", RELOPT_TYPE_INT, offsetof(QuickfilterOptions, file.substrings)},
		{"weight_classes", RELOPT_TYPE_INT, offsetof(QuickfilterOptions, file.weight_classes)},
	};
	static relopt_kind kind = RELOPT_KIND_LOCAL;
	QuickfilterOptions *parsed;

	if (kind == RELOPT_KIND_LOCAL)
		kind = register_options();
	parsed = build_reloptions(options, validate, kind, sizeof(QuickfilterOptions), fields,
							  lengthof(fields));
	if (validate && parsed != NULL && parsed->file.substrings > 1 &&
		parsed->file.weight_classes > 1)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("an index cannot have both substrings and weight classes"),
				 errhint("Make one index for Hamming distance and another for Jaccard distance.")));
	return (bytea *) parsed;
}

static SigfileOptions
options_of(Relation index)
{
	if (index->rd_options == NULL)
		return (SigfileOptions){.key_policy = KEY_AUTO};
	return ((QuickfilterOptions *) index->rd_options)->file;
}

static void
write_index(IndexBuild *build)
{
	SigfileOptions options = options_of(build->index);
	Sigfile *file = sigfile_create(build->index, column_format, &options);

	sigfile_load(file, build, NULL, NULL);
	build_write_meta(build, &file->meta, sizeof(file->meta));
}

static IndexBuildResult *
build_index(Relation heap, Relation index, IndexInfo *info)
{
	IndexBuild *build = build_begin(heap, index, info);

	write_index(build);
	return build_finish(build);
}

static void
insert(Relation index, Datum value, ItemPointer tid)
{
	Sigfile *file = sigfile_open(index, column_format);
	uint64 words[SIGNATURE_MAX_WORDS];

	sigfile_admit(file, sigfile_signature(file, value), words);
	for (int substring = 0; substring < file->meta.sections.substrings; substring++)
		sigfile_add(file, sigfile_lock_signature(file, substring, words, BUFFER_LOCK_EXCLUSIVE),
					tid, words);
}

static int
copies(Relation index)
{
	return sigfile_open(index, column_format)->meta.sections.substrings;
}

static int
copy_in_bucket(Page head)
{
	return (int) ((const KeyRegion *) bucket_label(head))->section;
}

static const EntryFormat *
bucket_format(Relation index)
{
	return sigfile_open(index, column_format)->format;
}

static void
reorganize(IndexVacuumInfo *info)
{
	sigfile_reorganize(sigfile_open(info->index, column_format));
}

static void
check(Relation index)
{
	sigfile_check(sigfile_open(index, column_format), NULL, NULL);
}

static void
describe(Relation index, struct IndexStats *stats)
{
	SigfileOptions options = options_of(index);

	sigfile_describe(sigfile_open(index, column_format), &options, stats);
}

/* A bucket's key is its section, if there are several, and a binary digit for each address bit. */
static void
list_buckets(Relation index, BucketReporter report, void *arg)
{
	Sigfile *file = sigfile_open(index, column_format);

	for (uint32 number = 0; number < file->meta.buckets; number++)
	{
		char key[sizeof("99:") + SIGFILE_MAX_DEPTH] = {0};
		int length = 0;
		Buffer head;
		KeyRegion region;
		int64 entries;

		CHECK_FOR_INTERRUPTS();
		head = sigfile_lock_key(file, number, BUFFER_LOCK_SHARE);
		region = region_of_head(head);
		entries = chain_measure(index, file->format, head).entries;
		UnlockReleaseBuffer(head);

		if (sigfile_sections(&file->meta) > 1)
			length = snprintf(key, sizeof(key), "%u:", region.section);
		for (uint32 i = region.depth; i-- > 0;)
			key[length++] = (region.address >> i & 1) ? '1' : '0';
		report(arg, bucket_number(&file->meta, region.section, region.address), key, entries);
	}
}

/* The work of as many passes as it takes to return so many of the rows in order. */
static IndexWork
ordered_work(IndexWork pass, double wanted, double rows)
{
	int quota;
	double passes = quickfilter_passes(wanted, &quota);
	double kept = Max(1, Min(rows, Max(wanted, quota)));

	pass.sequential_pages *= passes;
	pass.random_pages *= passes;
	pass.operations =
		pass.operations * passes + top_heap_levels(kept, rows) * COMPARISON_OPERATIONS;
	return pass;
}

/* An ordered scan is priced as if its radius never shrank, as in uniform data. */
static void
estimate_work(PlannerInfo *root, IndexPath *path, Relation index, IndexEstimate *estimate)
{
	Sigfile *file = sigfile_open(index, column_format);
	double share = probes_estimate_share(root, path, file, (int) sigfile_level(&file->meta));
	double rows = estimate->selectivity * path->indexinfo->rel->tuples;
	IndexWork pass;

	share = Max(share, estimate->selectivity);
	pass = sigfile_read_work(file, share);
	pass.operations = share * (double) file->meta.entries / file->meta.sections.substrings *
					  words_for_bits(file->meta.width) / WORDS_PER_OPERATION;

	estimate->all = pass;
	estimate->in_heap_order = true;
	if (path->indexorderbys != NIL)
	{
		estimate->first = ordered_work(pass, estimate->wanted, rows);
		estimate->all = ordered_work(pass, rows, rows);
	}
}

DEFINE_COST_ESTIMATE(estimate_cost, estimate_work);

static const IndexMethod quickfilter_method = {
	.name = "quickfilter",
	.magic = QUICKFILTER_MAGIC,
	.format_version = QUICKFILTER_FORMAT_VERSION,
	.newest_format_version = SIGFILE_SECTIONS_VERSION,
	.strategies = signature_strategies,
	.strategy_count = SIGNATURE_STRATEGIES,
	.options = parse_options,
	.estimate_cost = estimate_cost,
	.build = build_index,
	.build_empty = write_index,
	.insert = insert,
	.start_scan = quickfilter_start_scan,
	.next_batch = quickfilter_next_batch,
	.next_nearest = quickfilter_next_nearest,
	.bucket_format = bucket_format,
	.copies = copies,
	.copy_in_bucket = copy_in_bucket,
	.reorganize = reorganize,
	.check = check,
	.describe = describe,
	.list_buckets = list_buckets,
};

PG_FUNCTION_INFO_V1(quickfilter_handler);
Datum
quickfilter_handler(PG_FUNCTION_ARGS)
{
	PG_RETURN_POINTER(method_make_routine(&quickfilter_method));
}
