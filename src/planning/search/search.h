/*-------------------------------------------------------------------------
 *
 * search.h
 *	  The search scan, as the rest of the planner sees it.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SEARCH_H
#define MMIDX_SEARCH_H

#include "planning/score.h"

/* A query's order, where it begins with a score of one relation's. */
typedef struct SearchOrder
{
	Score score;
	List *pathkeys;	 /* as many of the query's as the relation can supply */
	List *members;	 /* the relation's EquivalenceMember for each */
	bool feeds_join; /* a join may yet drop the relation's rows */
} SearchOrder;

extern bool search_scan_enabled;

/* order.c */
extern SearchOrder *search_read_order(PlannerInfo *root, RelOptInfo *rel);
extern int search_order_column(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index);
extern bool search_is_bare(PlannerInfo *root, const SearchOrder *order, const IndexOptInfo *index);
extern bool search_is_comparable(PlannerInfo *root, const SearchOrder *order, IndexOptInfo *index,
								 int column);

/* ordered_path.c */
extern List *search_limits(const Query *query);
extern void search_add_ordered_paths(PlannerInfo *root, RelOptInfo *rel, const SearchOrder *order);

/* guard.c */
extern bool relation_hides_rows(PlannerInfo *root, const RelOptInfo *rel);
extern void search_guard_paths(PlannerInfo *root, RelOptInfo *rel);

/* plan.c */
extern void search_register(void);

/* trial.c */
extern void search_add_trials(PlannerInfo *root, RelOptInfo *rel);
extern void search_register_trial(void);

#endif /* MMIDX_SEARCH_H */
