/*-------------------------------------------------------------------------
 *
 * support.c
 *	  Planner support functions of the distances and predicates.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/pg_proc.h"
#include "fmgr.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "optimizer/optimizer.h"
#include "utils/syscache.h"

#include "planning/estimates/selectivity.h"
#include "planning/operand.h"
#include "planning/radius.h"

static Cost
declared_cost(Oid function)
{
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(function));
	Cost cost;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", function);
	cost = ((Form_pg_proc) GETSTRUCT(tuple))->procost * cpu_operator_cost;
	ReleaseSysCache(tuple);
	return cost;
}

/* A function's COST is that of a call on tiny operands; their size adds to it. */
static Node *
estimate_cost(SupportRequestCost *request)
{
	request->startup = 0;
	request->per_tuple = declared_cost(request->funcid);
	if (is_funcclause(request->node))
		request->per_tuple += cost_of_operands(request->root, ((FuncExpr *) request->node)->args);
	else if (is_opclause(request->node))
		request->per_tuple += cost_of_operands(request->root, ((OpExpr *) request->node)->args);
	return (Node *) request;
}

static Node *
estimate_selectivity(SupportRequestSelectivity *request)
{
	request->selectivity =
		predicate_selectivity(request->root, request->funcid, request->args, request->jointype,
							  request->is_join ? request->sjinfo : NULL);
	return (Node *) request;
}

/*
 * The planner calls this while it simplifies a query, which loads the library
 * in time for the hooks to see even a connection's first query.
 */
PG_FUNCTION_INFO_V1(mmidx_distance_support);
Datum
mmidx_distance_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestCost))
		PG_RETURN_POINTER(estimate_cost((SupportRequestCost *) request));
	if (IsA(request, SupportRequestSelectivity))
		PG_RETURN_POINTER(estimate_selectivity((SupportRequestSelectivity *) request));
	PG_RETURN_POINTER(NULL);
}

PG_FUNCTION_INFO_V1(mmidx_within_support);
Datum
mmidx_within_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestIndexCondition))
		PG_RETURN_POINTER(radius_within_conditions((SupportRequestIndexCondition *) request));
	return mmidx_distance_support(fcinfo);
}
