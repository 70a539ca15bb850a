/*-------------------------------------------------------------------------
 *
 * compat.h
 *	  The differences between PostgreSQL 15 to 18.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_H
#define MMIDX_COMPAT_H

#if PG_VERSION_NUM < 150000
#error "mmidx needs PostgreSQL 15 or later"
#endif

#if PG_VERSION_NUM >= 160000
#include "varatt.h"
#define compat_relation_file(relation) ((relation)->rd_locator)
#define compat_owns_relation(relation, role) object_ownercheck(RelationRelationId, relation, role)
#define compat_function_aclcheck(function, role, mode) \
	object_aclcheck(ProcedureRelationId, function, role, mode)
#define compat_tuplesort_getdatum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, false, value, isnull, NULL)
#define compat_translate_to_child(root, node, child) \
	adjust_appendrel_attrs_multilevel(root, node, child, (child)->top_parent)
#else
#define compat_translate_to_child(root, node, child) \
	adjust_appendrel_attrs_multilevel(root, node, (child)->relids, (child)->top_parent_relids)
#define compat_relation_file(relation) ((relation)->rd_node)
#define compat_owns_relation(relation, role) pg_class_ownercheck(relation, role)
#define compat_function_aclcheck(function, role, mode) pg_proc_aclcheck(function, role, mode)
#define compat_tuplesort_getdatum(sort, value, isnull) \
	tuplesort_getdatum(sort, true, value, isnull, NULL)
#endif

#if PG_VERSION_NUM >= 170000
#define compat_restrict_search_path() RestrictSearchPath()
#define compat_lock_held_by_me(tag, mode) LockHeldByMe(tag, mode, false)
#define compat_check_snapshot_age(scan) ((void) 0)
#define compat_statistics_target(stats) ((stats)->attstattarget)
#define compat_column_is_not_null(rel, table, column) bms_is_member(column, (rel)->notnullattnums)
#else
#define compat_statistics_target(stats) ((stats)->attr->attstattarget)
#define compat_restrict_search_path() ((void) 0)
#define compat_lock_held_by_me(tag, mode) LockHeldByMe(tag, mode)

/* Only the catalog tells that a column is NOT NULL.  The lookup returns any small attribute. */
#define compat_column_is_not_null(rel, table, column) \
	DatumGetBool(GetSysCacheOid2(ATTNUM, Anum_pg_attribute_attnotnull, ObjectIdGetDatum(table), \
								 Int16GetDatum(column)))

/* Under old_snapshot_threshold, VACUUM may have removed entries that the snapshot sees. */
#define compat_check_snapshot_age(scan) \
	(OldSnapshotThresholdActive() && !XLogRecPtrIsInvalid((scan)->xs_snapshot->lsn) \
		 ? TestForOldSnapshot_impl((scan)->xs_snapshot, (scan)->indexRelation) \
		 : (void) 0)
#endif

#if PG_VERSION_NUM >= 180000
#define COMPAT_NORETURN pg_noreturn
#define compat_vacuum_delay_point() vacuum_delay_point(false)
#define compat_analyze_delay_point() vacuum_delay_point(true)
#define compat_disable_path(path) ((path)->disabled_nodes += 2)
#define compat_count_search(scan) \
	((scan)->instrument ? (void) (scan)->instrument->nsearches++ : (void) 0)
#define compat_pathkey_descends(key) ((key)->pk_cmptype == COMPARE_GT)
#define compat_copy_disabled_nodes(to, from) ((to)->disabled_nodes = (from)->disabled_nodes)
#define compat_index_beginscan(table, index, snapshot, keys, orders) \
	index_beginscan(table, index, snapshot, NULL, keys, orders)
#else
#define COMPAT_NORETURN pg_attribute_noreturn()
#define compat_vacuum_delay_point() vacuum_delay_point()
#define compat_analyze_delay_point() vacuum_delay_point()
#define compat_disable_path(path) ((void) (path))
#define compat_count_search(scan) ((void) (scan))
#define compat_pathkey_descends(key) ((key)->pk_strategy == BTGreaterStrategyNumber)
#define compat_copy_disabled_nodes(to, from) ((void) (to))
#define compat_index_beginscan(table, index, snapshot, keys, orders) \
	index_beginscan(table, index, snapshot, keys, orders)
#endif

#endif /* MMIDX_COMPAT_H */
