/*-------------------------------------------------------------------------
 *
 * recognize.h
 *	  Finds the described types and functions, and our indexes, in the catalog.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_RECOGNIZE_H
#define MMIDX_RECOGNIZE_H

#include "nodes/pathnodes.h"

#include "planning/descriptions.h"

/* Which field of a description names a function. */
typedef enum FunctionRole
{
	ROLE_NONE,
	ROLE_DISTANCE,
	ROLE_WITHIN,
	ROLE_WITHIN_BALL,
	ROLE_NEGATION,
	ROLE_SIMILARITY,
	ROLE_CONTAINS,
	ROLE_CONTAINED
} FunctionRole;

typedef struct FunctionMeaning
{
	FunctionRole role;
	const TypeDescription *type;
	const Distance *distance; /* one of these two is NULL */
	const Containment *containment;
} FunctionMeaning;

extern void recognize_init(void);

extern FunctionMeaning recognize_function(Oid function);
extern const TypeDescription *recognize_type(Oid type);
extern const TypeDescription *recognize_type_and_typmod(Oid type, int32 *typmod);
extern const Distance *recognize_ball_operator(Oid oid);
extern const Distance *type_distance(const TypeDescription *type, const char *ball_operator);

extern bool function_is_own(Oid function, const char *symbol);
extern bool function_is_public(Oid function);
extern Oid find_own_function(const char *name, const Oid *types, int count);

extern bool method_is_own(Oid method, const char *handler);
extern const TypeDescription *index_column_type(const IndexOptInfo *index, int column);
extern bool index_is_described(const IndexOptInfo *index);
extern Oid index_order_operator(const IndexOptInfo *index, int column, const Distance *distance);
extern Oid index_ball_operator(const IndexOptInfo *index, int column, const Distance *distance);

#endif /* MMIDX_RECOGNIZE_H */
