/*-------------------------------------------------------------------------
 *
 * privilege.c
 *	  Who may learn what follows from the values in an index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "catalog/partition.h"
#include "catalog/pg_index.h"
#include "miscadmin.h"
#include "utils/acl.h"
#include "utils/lsyscache.h"
#include "utils/rls.h"
#include "utils/syscache.h"

#include "methods/shared/privilege.h"

/* The column is InvalidAttrNumber if the whole table must be readable. */
static bool
may_read(Oid table, AttrNumber column)
{
	if (check_enable_rls(table, InvalidOid, true) == RLS_ENABLED)
		return false;
	return pg_class_aclcheck(table, GetUserId(), ACL_SELECT) == ACLCHECK_OK ||
		   (column != InvalidAttrNumber &&
			pg_attribute_aclcheck(table, column, GetUserId(), ACL_SELECT) == ACLCHECK_OK);
}

/*
 * Whether the user could read every indexed value from the table, or from one that it is a
 * partition of.  As in core's error details, an expression or a predicate takes SELECT on the
 * whole table.  The answer is no for an index that is gone.
 */
bool
may_see_indexed_values(Oid index)
{
	HeapTuple tuple = SearchSysCache1(INDEXRELID, ObjectIdGetDatum(index));
	AttrNumber column = InvalidAttrNumber;
	Oid table;
	ListCell *cell;

	if (!HeapTupleIsValid(tuple))
		return false;
	table = ((Form_pg_index) GETSTRUCT(tuple))->indrelid;
	if (heap_attisnull(tuple, Anum_pg_index_indpred, NULL))
		column = ((Form_pg_index) GETSTRUCT(tuple))->indkey.values[0];
	ReleaseSysCache(tuple);

	if (may_read(table, column))
		return true;
	foreach(cell, get_rel_relispartition(table) ? get_partition_ancestors(table) : NIL)
	{
		if (may_read(lfirst_oid(cell), InvalidAttrNumber))
			return true;
	}
	return false;
}
