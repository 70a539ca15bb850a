/*-------------------------------------------------------------------------
 *
 * rival.h
 *	  The conditions of a query that other indexes could serve.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_RIVAL_H
#define MMIDX_RIVAL_H

#include "nodes/pathnodes.h"

extern List *rival_clauses(const IndexPath *path);

#endif /* MMIDX_RIVAL_H */
