/*-------------------------------------------------------------------------
 *
 * comparison.h
 *	  Comparisons of a score with a threshold, and the radius that they imply.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COMPARISON_H
#define MMIDX_COMPARISON_H

#include "planning/score.h"

/* "1 - (a <=> b) > t" and the like, with the score on the left however it was written. */
typedef struct ScoreComparison
{
	Score score;
	Comparison comparison;
	Node *threshold;
} ScoreComparison;

extern bool comparison_split(Node *clause, int side, ScoreComparison *parts);
extern bool comparison_split_any(Node *clause, ScoreComparison *parts);
extern bool comparison_split_within(Node *clause, ScoreComparison *parts);
extern bool comparison_limits_distance(const ScoreComparison *parts);
extern bool comparison_passes_nan(const ScoreComparison *parts);
extern Node *comparison_radius(const ScoreComparison *parts);

#endif /* MMIDX_COMPARISON_H */
