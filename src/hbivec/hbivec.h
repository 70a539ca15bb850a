/*-------------------------------------------------------------------------
 *
 * hbivec.h
 *	  A vector of finite float4 values.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBIVEC_H
#define MMIDX_HBIVEC_H

#include "fmgr.h"

#define HBIVEC_MAX_DIMS 16000

typedef struct Hbivec
{
	int32 vl_len_;
	int16 dims;
	int16 unused; /* zero */
	float4 x[FLEXIBLE_ARRAY_MEMBER];
} Hbivec;

#define HBIVEC_SIZE(dims) (offsetof(Hbivec, x) + sizeof(float4) * (dims))
#define DatumGetHbivec(datum) ((Hbivec *) PG_DETOAST_DATUM(datum))
#define PG_GETARG_HBIVEC(n) DatumGetHbivec(PG_GETARG_DATUM(n))

#endif /* MMIDX_HBIVEC_H */
