/*-------------------------------------------------------------------------
 *
 * measure.h
 *	  Puts rows that an index can only bound into their exact order.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_MEASURE_H
#define MMIDX_MEASURE_H

#include "access/genam.h"

typedef struct Measurer Measurer;

extern Measurer *measurer_begin(IndexScanDesc desc);
extern void measurer_add(Measurer *measurer, ItemPointer tid, int key, float8 bound);
extern bool measurer_precedes(const Measurer *measurer, int key, float8 bound);
extern bool measurer_take(Measurer *measurer);
extern void measurer_reset(Measurer *measurer);
extern void measurer_end(Measurer *measurer);

#endif /* MMIDX_MEASURE_H */
