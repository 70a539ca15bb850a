/*-------------------------------------------------------------------------
 *
 * ordering.h
 *	  The SQL-callable functions behind a type's btree and hash classes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_ORDERING_H
#define MMIDX_ORDERING_H

#include "fmgr.h"

/* NOLINTBEGIN(bugprone-macro-parentheses): "op" is an operator */
#define ORDERING_TEST(name, compare, op) \
	PG_FUNCTION_INFO_V1(name); \
	Datum name(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_BOOL(compare(fcinfo) op 0); \
	} \
	extern int no_such_variable
/* NOLINTEND(bugprone-macro-parentheses) */

/*
 * Define <type>_cmp, _eq, _ne, _lt, _le, _gt and _ge from "int compare(fcinfo)",
 * which must free what it detoasts.
 */
#define DEFINE_ORDERING(type, compare) \
	PG_FUNCTION_INFO_V1(type##_cmp); \
	Datum type##_cmp(PG_FUNCTION_ARGS) \
	{ \
		PG_RETURN_INT32(compare(fcinfo)); \
	} \
	ORDERING_TEST(type##_eq, compare, ==); \
	ORDERING_TEST(type##_ne, compare, !=); \
	ORDERING_TEST(type##_lt, compare, <); \
	ORDERING_TEST(type##_le, compare, <=); \
	ORDERING_TEST(type##_gt, compare, >); \
	ORDERING_TEST(type##_ge, compare, >=)

#endif /* MMIDX_ORDERING_H */
