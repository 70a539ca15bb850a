/*-------------------------------------------------------------------------
 *
 * custom_scan.c
 *	  What mmidx's plan nodes have in common.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/tableam.h"
#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "nodes/makefuncs.h"
#include "utils/rel.h"

#include "planning/custom_scan.h"

/*
 * A plan must be made of nodes, so a struct travels in custom_private as a bytea constant.
 * The struct starts with a varlena header, and holds no pointers.
 */
Const *
custom_scan_pack(void *varlena)
{
	return makeConst(BYTEAOID, -1, InvalidOid, -1, PointerGetDatum(varlena), false, false);
}

/* The struct that was packed at this position of a custom_private.  It is not copied. */
void *
custom_scan_unpack(const List *private, int position)
{
	return DatumGetPointer(list_nth_node(Const, private, position)->constvalue);
}

/* A zeroed state of this size, which starts with a CustomScanState. */
Node *
custom_scan_make_state(Size size, const CustomExecMethods *methods)
{
	CustomScanState *state = (CustomScanState *) newNode(size, T_CustomScanState);

	state->methods = methods;
	return (Node *) state;
}

/*
 * Give a scan a slot of its table's own kind, which row locks and system columns need.  Core has
 * prepared the node for virtual tuples, and PostgreSQL 15 has no way to ask for others.  So the
 * projection is made again, and the caller must prepare and test the plan's quals itself.
 */
void
custom_scan_use_table_rows(ScanState *scan)
{
	ExecInitScanTupleSlot(scan->ps.state, scan, RelationGetDescr(scan->ss_currentRelation),
						  table_slot_callbacks(scan->ss_currentRelation));
	scan->ps.subPlan = NIL;
	scan->ps.qual = NULL;
	ExecAssignScanProjectionInfo(scan);
}

/*
 * Core leaves this to the node.  A child whose parameters have changed rescans when it next
 * runs.
 */
void
custom_scan_rescan_children(CustomScanState *node)
{
	ListCell *cell;

	foreach(cell, node->custom_ps)
	{
		PlanState *child = lfirst(cell);

		if (node->ss.ps.chgParam != NULL)
			UpdateChangedParamSet(child, node->ss.ps.chgParam);
		if (child->chgParam == NULL)
			ExecReScan(child);
	}
}
