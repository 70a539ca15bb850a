/*-------------------------------------------------------------------------
 *
 * tiered.h
 *	  The model of filter = tiered.
 *
 * Its values are the centre, if there is one, then the basis of the projection.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TIERED_H
#define MMIDX_TIERED_H

#include "methods/hbi/filter.h"

/* FilterModel.flags; these numbers are stored. */
#define TIERED_CENTRED 1
#define TIERED_PROJECTED 2 /* the coarse code is of coded_dims - 1 components and the rest */
#define TIERED_FINE 4

extern FilterModel *tiered_train(const FilterOptions *options, FilterSample *sample);

#endif /* MMIDX_TIERED_H */
