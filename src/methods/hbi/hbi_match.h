/*-------------------------------------------------------------------------
 *
 * hbi_match.h
 *	  hbi's matcher, which searches for a whole batch of a join in one pass.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBI_MATCH_H
#define MMIDX_HBI_MATCH_H

#include "base/matcher.h"
#include "methods/hbi/hbi_probe.h"

/* hbi_match.c */
extern const Matcher hbi_matcher;
extern bool match_probe_init(MatchBatch *batch, int query, Relation index,
							 const ProbeTarget *target, HbiProbe *probe);

/* These match the coded rows, and return false if the index has no model. */
extern bool cell_match(MatchBatch *batch, Relation index);
extern bool flat_match(MatchBatch *batch, Relation index);

#endif /* MMIDX_HBI_MATCH_H */
