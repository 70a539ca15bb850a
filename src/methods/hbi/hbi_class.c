/*-------------------------------------------------------------------------
 *
 * hbi_class.c
 *	  What an index's operator class says about its values and its distance.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/genam.h"
#include "utils/lsyscache.h"

#include "methods/hbi/hbi.h"

/* Look up a support function; NULL if the operator class has none. */
static FmgrInfo *
support(Relation index, uint16 number)
{
	return OidIsValid(index_getprocid(index, 1, number)) ? index_getprocinfo(index, 1, number)
														 : NULL;
}

static Datum
call_without_arguments(FmgrInfo *function, Datum otherwise)
{
	return function != NULL ? FunctionCall0Coll(function, InvalidOid) : otherwise;
}

/* NULL if the operator class has no sketch. */
const SketchMethods *
hbi_sketch(Relation index)
{
	FmgrInfo *function = support(index, HBI_SKETCH_PROC);

	return function == NULL ? NULL
							: (const SketchMethods *) DatumGetPointer(
								  FunctionCall1(function, PointerGetDatum(NULL)));
}

HbiMetric
hbi_metric(Relation index)
{
	Oid type = index->rd_opcintype[0];
	HbiMetric metric = {0};
	int found = 0;

	for (int kind = METRIC_L2; kind <= METRIC_INNER_PRODUCT; kind++)
	{
		Oid family = index->rd_opfamily[0];

		if (OidIsValid(get_opfamily_member(family, type, type, HBI_ORDER_STRATEGY(kind))))
		{
			metric.kind = kind;
			found++;
		}
	}
	if (found != 1)
		ereport(ERROR, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
						errmsg("the operator class of index \"%s\" must order by one distance",
							   RelationGetRelationName(index))));

	metric.slack =
		DatumGetFloat8(call_without_arguments(support(index, HBI_SLACK_PROC), Float8GetDatum(0)));
	metric.float4_sums =
		DatumGetBool(call_without_arguments(support(index, HBI_FLOAT4_PROC), BoolGetDatum(false)));
	return metric;
}

/*
 * Cells rotate their vectors, which preserves only L2.  Their scans also take a vector's
 * distance for the operator's, which a class with a slack or a sketch does not promise.
 */
bool
hbi_class_suits_cells(Relation index)
{
	return metric_norm(hbi_metric(index).kind) == 2 && support(index, HBI_SLACK_PROC) == NULL &&
		   support(index, HBI_SKETCH_PROC) == NULL;
}

/* The vector of a detoasted value.  This may free a codec that the relcache owns. */
const Hbivec *
hbi_vector(Relation index, Datum value)
{
	FmgrInfo *function = support(index, HBI_VECTOR_PROC);

	return DatumGetHbivec(function != NULL ? FunctionCall1(function, value) : value);
}
