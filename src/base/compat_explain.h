/*-------------------------------------------------------------------------
 *
 * compat_explain.h
 *	  EXPLAIN's declarations, which PostgreSQL 18 has spread over several headers.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPAT_EXPLAIN_H
#define MMIDX_COMPAT_EXPLAIN_H

#include "commands/explain.h"
#if PG_VERSION_NUM >= 180000
#include "commands/explain_format.h"
#include "commands/explain_state.h"
#endif

#endif /* MMIDX_COMPAT_EXPLAIN_H */
