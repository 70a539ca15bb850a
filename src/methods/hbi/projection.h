/*-------------------------------------------------------------------------
 *
 * projection.h
 *	  A few coordinates whose L2 distance is at most that of the vectors.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_PROJECTION_H
#define MMIDX_PROJECTION_H

extern float *projection_train(float *rows, int count, int dims, int components);
extern double projection_apply(const float *basis, int components, int dims, const float *vector,
							   float *coordinates);

#endif /* MMIDX_PROJECTION_H */
