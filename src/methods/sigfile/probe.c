/*-------------------------------------------------------------------------
 *
 * probe.c
 *	  A scan's conditions on a signature file, and what they will cost.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "utils/array.h"
#include "utils/float.h"
#include "utils/lsyscache.h"
#include "utils/selfuncs.h"

#include "methods/sigfile/probe.h"

/* Of a query that the planner cannot see, this share of the bits is taken to be set. */
#define UNKNOWN_QUERY_DENSITY 0.25

/* An array that it cannot see is taken to be this long, as in core. */
#define UNKNOWN_ARRAY_LENGTH 10

static void
init_probe(SignatureProbe *probe, const Sigfile *file, int strategy, Signature query, float8 radius)
{
	uint64 *words = palloc(file->format->payload_size);

	sigfile_pad(file, query, words);
	probe->criterion = (Criterion){
		strategy, bit_kernels()->count(query.bytes, bytes_for_bits(query.width)), radius};
	probe->words = words;
	probe->is_stand_in = false;
	probe->key = sigfile_key(&file->meta, words);
}

/* A probe that admits every row, in some order. */
static void
init_stand_in(SignatureProbe *probe, const Sigfile *file, bool orders)
{
	Signature empty = {palloc0(bytes_for_bits(file->meta.width)), file->meta.width};

	init_probe(probe, file, orders ? SIGNATURE_HAMMING_ORDER : SIGNATURE_CONTAINS, empty, 0);
	probe->is_stand_in = true;
}

/*
 * A probe for each condition and then one for the ordering; NULL if no row can match.
 *
 * A query of another width is an error only once a row is compared with it, and the
 * rows of the file may all be dead.  So the scan returns them all, and leaves the
 * error to the operator: in the recheck of a condition, or where the plan computes
 * the distance of a row that has passed its filter.
 */
SignatureProbe *
probes_from_scan(const Sigfile *file, MethodScan *scan)
{
	int count = scan->condition_count + scan->ordered;
	SignatureProbe *probes = palloc(sizeof(SignatureProbe) * count);

	/* A row that this scan's snapshot can see would have set the width. */
	if (file->meta.width == 0)
		return NULL;

	for (int i = 0; i < count; i++)
	{
		const ScanCondition *condition =
			i < scan->condition_count ? &scan->conditions[i] : &scan->order;
		Signature query = sigfile_signature(file, condition->value);

		if (query.width == file->meta.width)
			init_probe(&probes[i], file, condition->strategy, query, condition->ball.radius);
		else if (condition->strategy == SIGNATURE_EQUALS)
			return NULL;
		else
		{
			init_stand_in(&probes[i], file, condition == &scan->order);
			scan->recheck |= condition != &scan->order;
		}
	}
	return probes;
}

/* The number of ways to choose so many of "count" bits. */
static double
binomial(int count, int chosen)
{
	double ways = 1;

	for (int i = 0; i < chosen; i++)
		ways = ways * (count - i) / (i + 1);
	return Max(0, ways);
}

/*
 * The share of the keys of "depth" bits that are admitted, if "ones" are set in the query's,
 * in a section whose rows have such weights.
 */
double
admitted_share(const Criterion *criterion, int depth, int ones, WeightRange weights)
{
	double keys = 0;

	for (int missing = 0; missing <= ones; missing++)
	{
		double ways = binomial(ones, missing);

		for (int extra = 0; extra <= depth - ones; extra++)
		{
			if (!criterion_admits(
					criterion, mismatch_with_weights((Mismatch){missing, extra}, criterion->weight,
													 weights.lightest, weights.heaviest)))
				break;
			keys += ways;
			ways = ways * (depth - ones - extra) / (extra + 1);
		}
	}
	return ldexp(keys, -depth);
}

/* The share of a section's buckets that a probe admits.  A probe without words is a guess. */
double
probe_section_share(const SignatureProbe *probe, const SigfileMeta *meta, uint32 section, int depth)
{
	int ones = probe->words == NULL
				   ? (int) (depth * UNKNOWN_QUERY_DENSITY)
				   : pg_popcount32(section_key(meta, section, probe->words) & low_bits(depth));

	return admitted_share(&probe->criterion, depth, ones, section_weights(meta, section));
}

/*
 * The buckets that a stage of a search by substrings reads on average, if each substring has
 * so many.  Stage s reads those of substring s % substrings whose address differs from the
 * query's key in s / substrings bits.
 */
double
stage_buckets(int substrings, uint32 buckets, int stage)
{
	int depth = pg_leftmost_one_pos32(buckets);
	double split = ldexp(buckets, -depth) - 1;

	return (1 - split) * binomial(depth, stage / substrings) +
		   split * binomial(depth + 1, stage / substrings);
}

/*
 * The buckets of all stages that the criterion needs, from a given one on.  Counting stops at
 * "buckets", since reading one whole substring finds every row.
 */
double
staged_buckets(const Criterion *criterion, int substrings, uint32 buckets, int first_stage)
{
	double total = 0;

	for (int stage = first_stage; criterion_reaches(criterion, stage); stage++)
	{
		total += stage_buckets(substrings, buckets, stage);
		if (total >= buckets || stage / substrings > (int) level_of(buckets))
			return buckets;
	}
	return total;
}

/* The share of the rows whose buckets a search reads. */
static double
probe_share(const SignatureProbe *probe, const SigfileMeta *meta, int depth)
{
	int substrings = meta->sections.substrings;
	uint32 buckets = section_buckets(meta, 0, meta->buckets);
	double share = 0;

	if (substrings > 1)
	{
		share = staged_buckets(&probe->criterion, substrings, buckets, 0) / buckets;
		for (int substring = 0; substring < substrings; substring++)
			share = fmin(share, probe_section_share(probe, meta, substring, depth));
		return share;
	}
	for (int i = 0; i < meta->sections.classes; i++)
		share += probe_section_share(probe, meta, i, depth);
	return share / meta->sections.classes;
}

static bool
is_known(Node *node)
{
	return IsA(node, Const) && !((Const *) node)->constisnull;
}

/* Read the query and radius of an index condition, as far as they are constant. */
static void
read_operand(Node *operand, Datum *query, float8 *radius)
{
	Ball ball;

	if (IsA(operand, RowExpr))
	{
		Node *second = lsecond(((RowExpr *) operand)->args);

		if (is_known(second) && !isnan(DatumGetFloat8(((Const *) second)->constvalue)))
			*radius = DatumGetFloat8(((Const *) second)->constvalue);
		operand = linitial(((RowExpr *) operand)->args);
	}
	if (!is_known(operand))
		return;
	if (!type_is_rowtype(exprType(operand)))
		*query = ((Const *) operand)->constvalue;
	else if (ball_unpack(((Const *) operand)->constvalue, &ball))
	{
		*query = ball.center;
		*radius = ball.radius;
	}
}

/* The share of the file that one search reads.  The operand may be NULL, if it is unknown. */
static double
operand_share(int strategy, Node *operand, const Sigfile *file, int depth)
{
	float8 radius = get_float8_infinity();
	Datum query = (Datum) 0;
	SignatureProbe probe;

	if (operand != NULL)
		read_operand(operand, &query, &radius);
	if (query == (Datum) 0 || sigfile_signature(file, query).width != file->meta.width)
		probe = (SignatureProbe){
			{strategy, (int) ceil(file->meta.width * UNKNOWN_QUERY_DENSITY), radius}};
	else
		init_probe(&probe, file, strategy, sigfile_signature(file, query), radius);
	return probe_share(&probe, &file->meta, depth);
}

/* For "column OP ANY (array)", the executor makes one search for each element. */
static double
array_share(int strategy, Node *array, const Sigfile *file, int depth)
{
	double share = 0;

	if (is_known(array))
	{
		ArrayType *elements = DatumGetArrayTypeP(((Const *) array)->constvalue);
		ArrayIterator iterator = array_create_iterator(elements, 0, NULL);
		Const *element = makeNullConst(ARR_ELEMTYPE(elements), -1, InvalidOid);

		while (share < 1 && array_iterate(iterator, &element->constvalue, &element->constisnull))
			share +=
				element->constisnull ? 0 : operand_share(strategy, (Node *) element, file, depth);
		array_free_iterator(iterator);
	}
	else
		share = operand_share(strategy, NULL, file, depth) *
				(IsA(array, ArrayExpr) ? list_length(((ArrayExpr *) array)->elements)
									   : UNKNOWN_ARRAY_LENGTH);
	return share;
}

static double
condition_share(PlannerInfo *root, Expr *condition, Oid family, const Sigfile *file, int depth)
{
	if (IsA(condition, ScalarArrayOpExpr))
	{
		ScalarArrayOpExpr *any = (ScalarArrayOpExpr *) condition;

		return array_share(get_op_opfamily_strategy(any->opno, family),
						   estimate_expression_value(root, lsecond(any->args)), file, depth);
	}
	return operand_share(get_op_opfamily_strategy(castNode(OpExpr, condition)->opno, family),
						 estimate_expression_value(root, get_rightop(condition)), file, depth);
}

/* The share of the file that is left to read when "depth" key bits have been tested. */
double
probes_estimate_share(PlannerInfo *root, IndexPath *path, const Sigfile *file, int depth)
{
	double share = 1;
	ListCell *cell;

	foreach(cell, get_quals_from_indexclauses(path->indexclauses))
	{
		Expr *condition = lfirst_node(RestrictInfo, cell)->clause;
		double own = condition_share(root, condition, path->indexinfo->opfamily[0], file, depth);

		share = Min(share, own);
	}
	return share;
}

/*
 * The work of visiting a share of one substring's buckets, without testing their entries.
 * As in a bitmap heap scan, the more pages are read, the more are sequential.
 */
IndexWork
sigfile_read_work(const Sigfile *file, double share)
{
	double all_pages = (double) (file->meta.buckets + Max(0, file->meta.overflow_pages));
	double pages =
		all_pages * Max(share / file->meta.sections.substrings, 1.0 / file->meta.buckets);

	return (IndexWork){
		.sequential_pages = pages * sqrt(share),
		.random_pages = pages * (1 - sqrt(share)),
	};
}
