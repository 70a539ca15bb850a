/*-------------------------------------------------------------------------
 *
 * string2d_match.c
 *	  The matching operators, and layout_matches() with its planner support.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_operator.h"
#include "catalog/pg_type.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "nodes/pathnodes.h"
#include "nodes/supportnodes.h"
#include "optimizer/optimizer.h"
#include "optimizer/plancat.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"
#include "utils/syscache.h"

#include "types/string2d/string2d.h"

/* The latest pattern of a call site, kept in fn_extra. */
typedef struct PatternCache
{
	String2d *value;
	LayoutMatchType type;
	LayoutPattern *prepared;
} PatternCache;

static const char *const operator_names[] = {
	[LAYOUT_TYPE_0] = "@>~", [LAYOUT_TYPE_1] = "@>", [LAYOUT_TYPE_2] = "@>="};

static bool
is_match_type(int32 number)
{
	return number >= LAYOUT_TYPE_0 && number <= LAYOUT_TYPE_2;
}

LayoutMatchType
string2d_match_type(int32 number)
{
	if (!is_match_type(number))
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("match type must be 0, 1 or 2, not %d", number)));
	return (LayoutMatchType) number;
}

/* One workspace serves the whole backend, since a match calls nothing that could start another. */
LayoutWorkspace *
string2d_workspace(void)
{
	static LayoutWorkspace *workspace;

	if (workspace == NULL)
		workspace = MemoryContextAlloc(TopMemoryContext, layout_workspace_size());
	return workspace;
}

static const LayoutPattern *
prepared_pattern(FmgrInfo *flinfo, const String2d *pattern, LayoutMatchType type)
{
	PatternCache *cache = flinfo->fn_extra;
	MemoryContext caller;
	String2d *copy;

	if (cache != NULL)
	{
		if (cache->type == type && string2d_same(cache->value, pattern))
			return cache->prepared;
		flinfo->fn_extra = NULL;
		pfree(cache->prepared);
		pfree(cache->value);
		pfree(cache);
	}

	caller = MemoryContextSwitchTo(flinfo->fn_mcxt);
	copy = string2d_copy(pattern, flinfo->fn_mcxt);
	cache = palloc(sizeof(PatternCache));
	*cache = (PatternCache){copy, type, layout_prepare(string2d_unpack_briefly(copy), type)};
	MemoryContextSwitchTo(caller);
	flinfo->fn_extra = cache;
	return cache->prepared;
}

static bool
arguments_match(FunctionCallInfo fcinfo, int scene_number, LayoutMatchType type)
{
	String2d *scene = PG_GETARG_STRING2D(scene_number);
	String2d *pattern = PG_GETARG_STRING2D(1 - scene_number);
	bool found = layout_find(prepared_pattern(fcinfo->flinfo, pattern, type),
							 string2d_packed(scene), string2d_workspace());

	PG_FREE_IF_COPY(scene, scene_number);
	PG_FREE_IF_COPY(pattern, 1 - scene_number);
	return found;
}

#define MATCH_OPERATOR(name, scene_number, type) \
	PG_FUNCTION_INFO_V1(name); \
	Datum name(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_BOOL(arguments_match(fcinfo, scene_number, type)); \
	} \
	extern int no_such_variable

MATCH_OPERATOR(string2d_contains_0, 0, LAYOUT_TYPE_0);
MATCH_OPERATOR(string2d_contains_1, 0, LAYOUT_TYPE_1);
MATCH_OPERATOR(string2d_contains_2, 0, LAYOUT_TYPE_2);
MATCH_OPERATOR(string2d_contained_0, 1, LAYOUT_TYPE_0);
MATCH_OPERATOR(string2d_contained_1, 1, LAYOUT_TYPE_1);
MATCH_OPERATOR(string2d_contained_2, 1, LAYOUT_TYPE_2);
MATCH_OPERATOR(layout_matches, 0, string2d_match_type(PG_GETARG_INT32(2)));

/*
 * Apply one of the string2d_contains functions to two detoasted values, within
 * so many of the steps of layout_find_within().  The pattern is cached in fn_extra.
 */
LayoutVerdict
string2d_try_match(FmgrInfo *function, Datum scene, Datum pattern, int64 *steps_left)
{
	static const PGFunction functions[] = {string2d_contains_0, string2d_contains_1,
										   string2d_contains_2};
	int type = LAYOUT_TYPE_0;
	const LayoutPattern *prepared;
	int64_t steps = *steps_left;
	LayoutVerdict verdict;

	while (type <= LAYOUT_TYPE_2 && functions[type] != function->fn_addr)
		type++;
	prepared = prepared_pattern(function, DatumGetString2d(pattern), string2d_match_type(type));
	verdict = layout_find_within(prepared, string2d_packed(DatumGetString2d(scene)),
								 string2d_workspace(), &steps);

	/* Comparing the pattern with the cached one, or preparing it, takes about a step a byte. */
	*steps_left = steps - (int64) VARSIZE_ANY_EXHDR(DatumGetPointer(pattern));
	return verdict;
}

/* The operator for a type of match, from the schema of layout_matches(). */
static Oid
match_operator(Oid function, LayoutMatchType type)
{
	Oid *argument_types;
	int count;

	get_func_signature(function, &argument_types, &count);
	return GetSysCacheOid4(OPERNAMENSP, Anum_pg_operator_oid, CStringGetDatum(operator_names[type]),
						   ObjectIdGetDatum(argument_types[0]), ObjectIdGetDatum(argument_types[1]),
						   ObjectIdGetDatum(get_func_namespace(function)));
}

static Expr *
operator_clause(const FuncExpr *call, Oid opno)
{
	Expr *clause = make_opclause(opno, BOOLOID, false, linitial(call->args), lsecond(call->args),
								 InvalidOid, InvalidOid);

	set_opfuncid((OpExpr *) clause);
	return clause;
}

/* A call with a constant type becomes the operator, with its indexes and estimates. */
static Expr *
simplify_call(const FuncExpr *call)
{
	Const *type = lthird(call->args);
	Oid opno;

	if (!IsA(type, Const) || type->constisnull || !is_match_type(DatumGetInt32(type->constvalue)))
		return NULL;
	opno = match_operator(call->funcid, DatumGetInt32(type->constvalue));
	return OidIsValid(opno) ? operator_clause(call, opno) : NULL;
}

/* Whatever the type turns out to be, its matches are among those of type 0. */
static List *
index_conditions(SupportRequestIndexCondition *request)
{
	FuncExpr *call = (FuncExpr *) request->node;
	Oid opno = match_operator(request->funcid, LAYOUT_TYPE_0);

	/* A type that is still a constant is a wrong one, whose error the index might hide. */
	if (!IsA(call, FuncExpr) || request->indexarg != 0 || IsA(lthird(call->args), Const) ||
		!op_in_opfamily(opno, request->opfamily) ||
		!is_pseudo_constant_for_index(request->root, lsecond(call->args), request->index))
		return NIL;
	request->lossy = true;
	return list_make1(operator_clause(call, opno));
}

static Node *
estimate_selectivity(SupportRequestSelectivity *request)
{
	Oid opno = match_operator(request->funcid, LAYOUT_TYPE_1);
	List *operands = list_make2(linitial(request->args), lsecond(request->args));

	if (!OidIsValid(opno))
		return NULL;
	if (request->is_join)
		request->selectivity = join_selectivity(request->root, opno, operands, InvalidOid,
												request->jointype, request->sjinfo);
	else
		request->selectivity =
			restriction_selectivity(request->root, opno, operands, InvalidOid, request->varRelid);
	return (Node *) request;
}

PG_FUNCTION_INFO_V1(layout_matches_support);
Datum
layout_matches_support(PG_FUNCTION_ARGS)
{
	Node *request = (Node *) PG_GETARG_POINTER(0);

	if (IsA(request, SupportRequestSimplify))
		PG_RETURN_POINTER(simplify_call(((SupportRequestSimplify *) request)->fcall));
	if (IsA(request, SupportRequestIndexCondition))
		PG_RETURN_POINTER(index_conditions((SupportRequestIndexCondition *) request));
	if (IsA(request, SupportRequestSelectivity))
		PG_RETURN_POINTER(estimate_selectivity((SupportRequestSelectivity *) request));
	PG_RETURN_POINTER(NULL);
}
