/*-------------------------------------------------------------------------
 *
 * recognize.c
 *	  Finds the described types and functions, and our indexes, in the catalog.
 *
 * A function is known by its library and C symbol, and a type by its input
 * function.  That holds wherever the extensions are installed and whatever their
 * objects are called, and only a superuser can declare a C function.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "access/transam.h"
#include "catalog/pg_am.h"
#include "catalog/pg_amop.h"
#include "catalog/pg_language.h"
#include "catalog/pg_proc.h"
#include "catalog/pg_type.h"
#include "commands/defrem.h"
#include "utils/acl.h"
#include "utils/builtins.h"
#include "utils/catcache.h"
#include "utils/inval.h"
#include "utils/lsyscache.h"
#include "utils/syscache.h"

#include "base/compat.h"
#include "planning/recognize.h"

/* A plan asks about the same few objects dozens of times.  This many of each kind are kept. */
#define CACHE_SLOTS 64

/* Says which object a slot of a cache describes, and how old that knowledge is. */
typedef struct CacheTag
{
	Oid oid;
	uint64 generation;
} CacheTag;

typedef struct KnownFunction
{
	CacheTag tag;
	const char *library; /* one of the two that are described, or NULL */
	char symbol[NAMEDATALEN];
	FunctionMeaning meaning;
} KnownFunction;

typedef struct KnownType
{
	CacheTag tag;
	const TypeDescription *description; /* or NULL */
	bool is_domain;
	int32 base_typmod; /* of a domain */
} KnownType;

typedef struct KnownOperator
{
	CacheTag tag;
	const Distance *distance; /* that its function is made from, or NULL */
	const Distance *ball;	  /* whose radius operator it would be, by its name, or NULL */
} KnownOperator;

typedef struct KnownMethod
{
	CacheTag tag;
	Oid handler;
} KnownMethod;

/* This counts the changes to the catalogs that the caches are made from.  An empty slot has 0. */
static uint64 catalog_generation = 1;

static void
count_change(Datum arg, int cache_id, uint32 hash)
{
	catalog_generation++;
}

void
recognize_init(void)
{
	CacheRegisterSyscacheCallback(PROCOID, count_change, 0);
	CacheRegisterSyscacheCallback(TYPEOID, count_change, 0);
	CacheRegisterSyscacheCallback(OPEROID, count_change, 0);
	CacheRegisterSyscacheCallback(AMOID, count_change, 0);
}

/* Take the tag before reading the catalog, so that a change in the meantime outdates the result. */
static CacheTag
current_tag(Oid oid)
{
	return (CacheTag){oid, catalog_generation};
}

static bool
is_current(CacheTag tag, Oid oid)
{
	return tag.oid == oid && tag.generation == catalog_generation;
}

static bool
is_symbol(const KnownFunction *function, const char *library, const char *symbol)
{
	return function->library != NULL && symbol != NULL && strcmp(function->library, library) == 0 &&
		   strcmp(function->symbol, symbol) == 0;
}

static FunctionMeaning
meaning_in_type(const KnownFunction *function, const TypeDescription *type)
{
	for (int i = 0; i < type->distance_count; i++)
	{
		const Distance *distance = &type->distances[i];
		const char *const symbols[] = {
			[ROLE_DISTANCE] = distance->function,		[ROLE_WITHIN] = distance->within,
			[ROLE_WITHIN_BALL] = distance->within_ball, [ROLE_NEGATION] = distance->negation,
			[ROLE_SIMILARITY] = distance->similarity,
		};

		for (int role = ROLE_DISTANCE; role < lengthof(symbols); role++)
		{
			if (is_symbol(function, type->library, symbols[role]))
				return (FunctionMeaning){role, type, distance};
		}
	}
	for (int i = 0; i < type->containment_count; i++)
	{
		const Containment *test = &type->containments[i];

		if (is_symbol(function, type->library, test->contains_symbol))
			return (FunctionMeaning){ROLE_CONTAINS, type, NULL, test};
		if (is_symbol(function, type->library, test->contained_symbol))
			return (FunctionMeaning){ROLE_CONTAINED, type, NULL, test};
	}
	return (FunctionMeaning){ROLE_NONE};
}

static char *
function_text(HeapTuple tuple, AttrNumber attribute)
{
	bool is_null;
	Datum value = SysCacheGetAttr(PROCOID, tuple, attribute, &is_null);

	return is_null ? "" : TextDatumGetCString(value);
}

static KnownFunction
read_function(Oid oid)
{
	KnownFunction function = {current_tag(oid)};
	HeapTuple tuple = SearchSysCache1(PROCOID, ObjectIdGetDatum(oid));

	if (!HeapTupleIsValid(tuple))
		elog(ERROR, "cache lookup failed for function %u", oid);
	if (((Form_pg_proc) GETSTRUCT(tuple))->prolang == ClanguageId)
	{
		char *path = function_text(tuple, Anum_pg_proc_probin);
		const char *file = last_dir_separator(path) != NULL ? last_dir_separator(path) + 1 : path;

		if (strcmp(file, OWN_LIBRARY) == 0)
			function.library = OWN_LIBRARY;
		else if (strcmp(file, PGVECTOR_LIBRARY) == 0)
			function.library = PGVECTOR_LIBRARY;
		strlcpy(function.symbol, function_text(tuple, Anum_pg_proc_prosrc), NAMEDATALEN);
	}
	ReleaseSysCache(tuple);

	for (int i = 0; type_descriptions[i] != NULL && function.meaning.role == ROLE_NONE; i++)
		function.meaning = meaning_in_type(&function, type_descriptions[i]);
	return function;
}

/* What is known of a function.  The result lasts until the next call. */
static const KnownFunction *
know_function(Oid oid)
{
	static const KnownFunction builtin;
	static KnownFunction cache[CACHE_SLOTS];
	KnownFunction *slot = &cache[oid % CACHE_SLOTS];

	if (oid < FirstNormalObjectId)
		return &builtin;
	if (!is_current(slot->tag, oid))
		*slot = read_function(oid);
	return slot;
}

FunctionMeaning
recognize_function(Oid function)
{
	return know_function(function)->meaning;
}

/* Whether this library has the function, under that symbol unless it is NULL. */
bool
function_is_own(Oid function, const char *symbol)
{
	const KnownFunction *known = know_function(function);

	return is_symbol(known, OWN_LIBRARY, symbol != NULL ? symbol : known->symbol);
}

/*
 * A plan may call a function that the query does not name only if this holds.  It is the same
 * for every role, and a plan that calls a function is remade when its privileges change.
 */
bool
function_is_public(Oid function)
{
	return compat_function_aclcheck(function, ACL_ID_PUBLIC, ACL_EXECUTE) == ACLCHECK_OK;
}

static KnownType
read_type(Oid oid)
{
	KnownType type = {current_tag(oid), .base_typmod = -1};
	Oid base = getBaseTypeAndTypmod(oid, &type.base_typmod);
	const KnownFunction *input;
	Oid function;
	Oid parameter;

	type.is_domain = base != oid;
	getTypeInputInfo(base, &function, &parameter);
	input = know_function(function);
	for (int i = 0; type_descriptions[i] != NULL; i++)
	{
		const TypeDescription *described = type_descriptions[i];

		if (base == described->builtin_type ||
			is_symbol(input, described->library, described->input))
			type.description = described;
	}
	return type;
}

/* As recognize_type(), and for a domain it replaces *typmod with that of the base type. */
const TypeDescription *
recognize_type_and_typmod(Oid type, int32 *typmod)
{
	static KnownType cache[CACHE_SLOTS];
	KnownType *slot = &cache[type % CACHE_SLOTS];

	if (!is_current(slot->tag, type))
		*slot = read_type(type);
	if (slot->is_domain)
		*typmod = slot->base_typmod;
	return slot->description;
}

/* The description of a type or of a domain's base type, or NULL. */
const TypeDescription *
recognize_type(Oid type)
{
	int32 typmod;

	return recognize_type_and_typmod(type, &typmod);
}

/* The type's distance that has this radius operator, or NULL.  The type may be NULL. */
const Distance *
type_distance(const TypeDescription *type, const char *ball_operator)
{
	for (int i = 0; type != NULL && i < type->distance_count; i++)
	{
		if (strcmp(type->distances[i].ball_operator, ball_operator) == 0)
			return &type->distances[i];
	}
	return NULL;
}

static KnownOperator
read_operator(Oid oid)
{
	KnownOperator known = {current_tag(oid)};
	Oid left;
	Oid right;

	op_input_types(oid, &left, &right);
	known.distance = recognize_function(get_opcode(oid)).distance;
	if (OidIsValid(left) && type_is_rowtype(right))
		known.ball = type_distance(recognize_type(left), get_opname(oid));
	return known;
}

/* What is known of an operator.  The result lasts until the next call. */
static const KnownOperator *
know_operator(Oid oid)
{
	static KnownOperator cache[CACHE_SLOTS];
	KnownOperator *slot = &cache[oid % CACHE_SLOTS];

	if (!is_current(slot->tag, oid))
		*slot = read_operator(oid);
	return slot;
}

/*
 * The distance whose radius operator this is, or NULL.  It is known by its name, which anyone can
 * reuse, so the caller must have found it in one of our classes.
 */
const Distance *
recognize_ball_operator(Oid oid)
{
	return know_operator(oid)->ball;
}

/* InvalidOid if there is no such access method. */
static Oid
handler_of(Oid method)
{
	static KnownMethod cache[CACHE_SLOTS];
	KnownMethod *slot = &cache[method % CACHE_SLOTS];

	if (!is_current(slot->tag, method))
	{
		KnownMethod known = {current_tag(method)};

		known.handler = GetSysCacheOid1(AMOID, Anum_pg_am_amhandler, ObjectIdGetDatum(method));
		*slot = known;
	}
	return slot->handler;
}

/*
 * A function of this extension whose symbol is its name, or InvalidOid before ALTER EXTENSION
 * UPDATE has added it.  A lookup by qualified name would need USAGE on the schema.
 */
Oid
find_own_function(const char *name, const Oid *types, int count)
{
	Oid handler = handler_of(get_index_am_oid("hbi", true));
	Oid function = GetSysCacheOid3(PROCNAMEARGSNSP, Anum_pg_proc_oid, CStringGetDatum(name),
								   PointerGetDatum(buildoidvector(types, count)),
								   ObjectIdGetDatum(get_func_namespace(handler)));

	return function_is_own(function, name) ? function : InvalidOid;
}

/* Whether an access method is ours, with this symbol as its handler unless that is NULL. */
bool
method_is_own(Oid method, const char *handler)
{
	return method >= FirstNormalObjectId && function_is_own(handler_of(method), handler);
}

/* The description of a column of one of our methods or tree classes, or else NULL. */
const TypeDescription *
index_column_type(const IndexOptInfo *index, int column)
{
	const TypeDescription *type;

	if (index->hypothetical)
		return NULL;
	if (method_is_own(index->relam, NULL))
		return recognize_type(index->opcintype[column]);
	if (index->relam != GIST_AM_OID && index->relam != SPGIST_AM_OID && index->relam != GIN_AM_OID)
		return NULL;
	type = recognize_type(index->opcintype[column]);
	return type != NULL && type->tree != TREE_NONE ? type : NULL;
}

bool
index_is_described(const IndexOptInfo *index)
{
	for (int column = 0; column < index->nkeycolumns; column++)
	{
		if (index_column_type(index, column) != NULL)
			return true;
	}
	return false;
}

static Oid
find_operator(const IndexOptInfo *index, int column, const Distance *distance, char purpose)
{
	CatCList *members;
	Oid found = InvalidOid;

	if (index_column_type(index, column) != distance->type)
		return InvalidOid;
	members = SearchSysCacheList1(AMOPSTRATEGY, ObjectIdGetDatum(index->opfamily[column]));
	for (int i = 0; i < members->n_members && !OidIsValid(found); i++)
	{
		Form_pg_amop member = (Form_pg_amop) GETSTRUCT(&members->members[i]->tuple);

		if (member->amoppurpose == purpose && member->amoplefttype == index->opcintype[column] &&
			distance == (purpose == AMOP_ORDER ? know_operator(member->amopopr)->distance
											   : know_operator(member->amopopr)->ball))
			found = member->amopopr;
	}
	ReleaseSysCacheList(members);
	return found;
}

/* The operator with which the column orders by the distance, or InvalidOid. */
Oid
index_order_operator(const IndexOptInfo *index, int column, const Distance *distance)
{
	return find_operator(index, column, distance, AMOP_ORDER);
}

Oid
index_ball_operator(const IndexOptInfo *index, int column, const Distance *distance)
{
	return find_operator(index, column, distance, AMOP_SEARCH);
}
