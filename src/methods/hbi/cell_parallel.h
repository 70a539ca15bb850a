/*-------------------------------------------------------------------------
 *
 * cell_parallel.h
 *	  A pass over the cells that the processes of a parallel query share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_PARALLEL_H
#define MMIDX_CELL_PARALLEL_H

#include "methods/hbi/cell_search.h"

typedef struct SharedPass SharedPass;

typedef enum PassProgress
{
	PASS_GOES_ON,
	PASS_IS_COMPLETE,
	PASS_IS_SPOILT /* pages were retired; the owner must search on its own from the start */
} PassProgress;

extern Size shared_pass_size(void);
extern void shared_pass_init(void *memory);
extern bool shared_pass_join(SharedPass *pass, const CellSearch *search, bool as_owner);
extern PassProgress shared_pass_continue(SharedPass *pass, CellSearch *search);
extern void shared_pass_help(SharedPass *pass, MethodScan *scan, const HbiProbes *probes);

#endif /* MMIDX_CELL_PARALLEL_H */
