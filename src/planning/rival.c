/*-------------------------------------------------------------------------
 *
 * rival.c
 *	  The conditions of a query that other indexes could serve.
 *
 * A path is priced before the other indexes have theirs, so this is a guess: a
 * condition counts if one of its operands is a column of such an index.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "nodes/nodeFuncs.h"
#include "optimizer/paths.h"

#include "planning/comparison.h"
#include "planning/rival.h"

static List *
operands_of(Node *clause)
{
	ScoreComparison parts;

	if (comparison_split_any(clause, &parts))
		return parts.score.args;
	if (is_opclause(clause))
		return ((OpExpr *) clause)->args;
	if (is_funcclause(clause))
		return ((FuncExpr *) clause)->args;
	if (IsA(clause, ScalarArrayOpExpr))
		return ((ScalarArrayOpExpr *) clause)->args;
	return NIL;
}

static bool
has_column_among(IndexOptInfo *index, List *operands)
{
	ListCell *cell;

	foreach(cell, operands)
	{
		for (int column = 0; column < index->nkeycolumns; column++)
		{
			if (match_index_to_operand(lfirst(cell), column, index))
				return true;
		}
	}
	return false;
}

static bool
suits_only_others(IndexOptInfo *own, RestrictInfo *clause)
{
	List *operands = operands_of((Node *) clause->clause);
	ListCell *cell;

	if (has_column_among(own, operands))
		return false;
	foreach(cell, own->rel->indexlist)
	{
		IndexOptInfo *index = lfirst(cell);

		if ((index->indpred == NIL || index->predOK) && has_column_among(index, operands))
			return true;
	}
	return false;
}

/* The relation's own clauses that suit another index, and not this path's. */
List *
rival_clauses(const IndexPath *path)
{
	IndexOptInfo *own = path->indexinfo;
	List *rivals = NIL;
	ListCell *cell;

	/* Repeated scans are not charged for reading the table anew. */
	if (path->path.param_info != NULL || list_length(own->rel->indexlist) < 2)
		return NIL;

	foreach(cell, own->indrestrictinfo)
	{
		if (suits_only_others(own, lfirst(cell)))
			rivals = lappend(rivals, lfirst(cell));
	}
	return rivals;
}
