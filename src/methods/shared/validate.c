/*-------------------------------------------------------------------------
 *
 * validate.c
 *	  Checks an operator class against what its access method can run.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/amvalidate.h"
#include "access/htup_details.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_amproc.h"
#include "catalog/pg_opclass.h"
#include "catalog/pg_type.h"
#include "utils/catcache.h"
#include "utils/lsyscache.h"
#include "utils/regproc.h"
#include "utils/syscache.h"

#include "methods/shared/method.h"

static bool
is_ball_of(Oid ball_type, Oid center_type)
{
	Oid relation = get_typ_typrelid(ball_type);

	return OidIsValid(relation) && get_atttype(relation, 1) == center_type &&
		   get_atttype(relation, 2) == FLOAT8OID && !OidIsValid(get_atttype(relation, 3));
}

static bool
operator_is_valid(const IndexMethod *method, Form_pg_amop member)
{
	Oid column = member->amoplefttype;

	for (int i = 0; i < method->strategy_count; i++)
	{
		const StrategySpec *spec = &method->strategies[i];

		if (spec->number != member->amopstrategy)
			continue;
		if (spec->form == STRATEGY_ORDER)
			return member->amoppurpose == AMOP_ORDER &&
				   check_amop_signature(member->amopopr, FLOAT8OID, column, column) &&
				   opfamily_can_sort_type(member->amopsortfamily, FLOAT8OID);
		if (spec->form == STRATEGY_BALL && !is_ball_of(member->amoprighttype, column))
			return false;
		return member->amoppurpose == AMOP_SEARCH &&
			   check_amop_signature(member->amopopr, BOOLOID, column,
									spec->form == STRATEGY_BALL ? member->amoprighttype : column);
	}
	return false;
}

static bool
support_is_valid(const IndexMethod *method, Form_pg_amproc member)
{
	const SupportSpec *spec;

	if (member->amprocnum < 1 || member->amprocnum > method->support_count)
		return false;
	spec = &method->supports[member->amprocnum - 1];
	return check_amproc_signature(
		member->amproc, OidIsValid(spec->result) ? spec->result : get_func_rettype(member->amproc),
		false, spec->arguments, spec->arguments,
		spec->result == INTERNALOID ? INTERNALOID : member->amproclefttype);
}

/* Reports a fault, and returns false for the caller to pass on. */
static bool
complain(const IndexMethod *method, Form_pg_opclass opclass, const char *fault)
{
	ereport(INFO, (errcode(ERRCODE_INVALID_OBJECT_DEFINITION),
				   errmsg("operator class \"%s\" of access method %s %s", NameStr(opclass->opcname),
						  method->name, fault)));
	return false;
}

static bool
validate_operators(const IndexMethod *method, Form_pg_opclass opclass)
{
	CatCList *members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(opclass->opcfamily));
	bool valid = true;
	bool any = false;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		any |= member->amoplefttype == opclass->opcintype;
		if (!operator_is_valid(method, member))
			valid = complain(method, opclass,
							 psprintf("cannot use operator %s for strategy %d",
									  format_operator(member->amopopr), member->amopstrategy));
	}
	ReleaseCatCacheList(members);
	return any ? valid : complain(method, opclass, "has no operators");
}

static bool
validate_supports(const IndexMethod *method, Form_pg_opclass opclass)
{
	CatCList *members = SearchSysCacheList1(AMPROCNUM, ObjectIdGetDatum(opclass->opcfamily));
	bool valid = true;

	for (int i = 0; i < members->n_members; i++)
	{
		Form_pg_amproc member = (Form_pg_amproc) GETSTRUCT(&members->members[i]->tuple);

		if (!support_is_valid(method, member))
			valid = complain(method, opclass,
							 psprintf("cannot use function %s as support function %d",
									  format_procedure(member->amproc), member->amprocnum));
	}
	ReleaseCatCacheList(members);
	return valid;
}

bool
method_validate(Oid opclass_oid)
{
	HeapTuple tuple = SearchSysCache1(CLAOID, ObjectIdGetDatum(opclass_oid));
	Form_pg_opclass opclass;
	const IndexMethod *method;
	bool valid;

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for operator class %u", opclass_oid);
	opclass = (Form_pg_opclass) GETSTRUCT(tuple);
	method = method_of_routine(GetIndexAmRoutineByAmId(opclass->opcmethod, false));

	valid = validate_operators(method, opclass);
	valid &= validate_supports(method, opclass);
	ReleaseSysCache(tuple);
	return valid;
}
