/*-------------------------------------------------------------------------
 *
 * operand.c
 *	  What it costs a function to read its operands.
 *
 * Core charges a scan for the table's own pages alone, so a table of TOASTed
 * values looks tiny.  The functions that fetch and decompress those values
 * make up for that in their own cost.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/detoast.h"
#include "access/heaptoast.h"
#include "access/htup_details.h"
#include "catalog/pg_attribute.h"
#include "catalog/pg_type.h"
#include "nodes/nodeFuncs.h"
#include "optimizer/optimizer.h"
#include "parser/parsetree.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "base/compat.h"
#include "planning/estimates/sample.h"
#include "planning/operand.h"
#include "planning/recognize.h"

/* An operation is cpu_operator_cost, which stands for about ten nanoseconds. */
#define BYTES_COMPARED_PER_OPERATION 128
#define BYTES_DECOMPRESSED_PER_OPERATION 10
#define OPERATIONS_PER_TOAST_FETCH 120

/* A column's values, on average. */
typedef struct Storage
{
	double width;	   /* in bytes, once detoasted */
	double external;   /* the share that is out of line */
	double compressed; /* the share that is compressed */
} Storage;

/* The width in bytes that a type and its modifier fix, or 0. */
static double
declared_width(Oid type, int32 typmod)
{
	const TypeDescription *described = recognize_type_and_typmod(type, &typmod);

	if (described == NULL)
		return 0;
	return described->dimension_bytes *
		   (described->dimensions != NULL ? Max(0, typmod) : described->fixed_dimensions);
}

/* The width in bytes that an expression shows by itself, or 0. */
static double
evident_width(Node *operand)
{
	Const *constant = (Const *) operand;

	if (IsA(operand, Const) && !constant->constisnull && constant->constlen == -1)
		return (double) toast_raw_datum_size(constant->constvalue);
	return declared_width(exprType(operand), exprTypmod(operand));
}

/* Before ANALYZE: what the column's storage strategy does to a value so wide. */
static void
predict_storage(Oid table, AttrNumber column, Storage *storage)
{
	HeapTuple tuple = SearchSysCacheAttNum(table, column);
	char strategy;

	if (!HeapTupleIsValid(tuple))
		return;
	strategy = ((Form_pg_attribute) GETSTRUCT(tuple))->attstorage;
	ReleaseSysCache(tuple);
	if (strategy != TYPSTORAGE_PLAIN)
		storage->external = storage->width > (strategy == TYPSTORAGE_MAIN ? TOAST_TUPLE_TARGET_MAIN
																		  : TOAST_TUPLE_TARGET);
}

/* After ANALYZE: what it has measured.  Returns false if the statistics are not ours. */
static bool
read_storage(HeapTuple statistics, Storage *storage)
{
	float4 numbers[SAMPLE_NUMBERS];

	if (!sample_read_numbers(statistics, numbers))
		return false;
	*storage = (Storage){numbers[SAMPLE_MEAN_WIDTH], numbers[SAMPLE_EXTERNAL_SHARE],
						 numbers[SAMPLE_COMPRESSED_SHARE]};
	return true;
}

/* How an operand is stored, given the width that is expected of it. */
static Storage
storage_of(PlannerInfo *root, Node *operand, double width)
{
	Storage storage = {.width = width};
	Var *column =
		(Var *) (IsA(operand, RelabelType) ? (Node *) ((RelabelType *) operand)->arg : operand);
	RangeTblEntry *table;
	HeapTuple statistics;
	bool known = false;

	/* Costs are also asked for before examine_variable() would work. */
	if (root == NULL || root->parse == NULL || !IsA(column, Var) || column->varlevelsup > 0 ||
		column->varno < 1 || column->varno > list_length(root->parse->rtable))
		return storage;
	table = rt_fetch(column->varno, root->parse->rtable);
	if (table->rtekind != RTE_RELATION)
		return storage;

	statistics = SearchSysCache3(STATRELATTINH, ObjectIdGetDatum(table->relid),
								 Int16GetDatum(column->varattno), BoolGetDatum(table->inh));
	if (HeapTupleIsValid(statistics))
	{
		known = read_storage(statistics, &storage);
		ReleaseSysCache(statistics);
	}
	if (!known)
		predict_storage(table->relid, column->varattno, &storage);
	return storage;
}

/* The usual width of an operand's values in bytes, or 0 if nothing tells. */
double
width_of_operand(PlannerInfo *root, Node *operand)
{
	double width = evident_width(operand);

	return width > 0 ? width : storage_of(root, operand, 0).width;
}

static Cost
detoasting_cost(const Storage *storage)
{
	return storage->external * (OPERATIONS_PER_TOAST_FETCH * cpu_operator_cost +
								storage->width / BLCKSZ * seq_page_cost) +
		   storage->compressed * storage->width / BYTES_DECOMPRESSED_PER_OPERATION *
			   cpu_operator_cost;
}

/* The cost of one call's pass over its first two arguments.  root may be NULL. */
Cost
cost_of_operands(PlannerInfo *root, List *args)
{
	int count = Min(2, list_length(args));
	double expected = 0;
	double widest = 0;
	Cost cost = 0;

	/* Operands that are compared tend to be as wide as each other. */
	for (int i = 0; i < count; i++)
		expected = Max(expected, evident_width(list_nth(args, i)));

	for (int i = 0; i < count; i++)
	{
		Node *operand = list_nth(args, i);
		Storage storage;

		if (recognize_type(exprType(operand)) == NULL)
			continue;
		storage = storage_of(root, operand, expected);
		widest = Max(widest, storage.width);
		cost += detoasting_cost(&storage);
	}
	return cost + widest / BYTES_COMPARED_PER_OPERATION * cpu_operator_cost;
}
