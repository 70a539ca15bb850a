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

#include "base/compat.h"

#define HBIVEC_MAX_DIMS 16000

/* The text form and the cast from jsonb meet the same mistakes. */
#define HBIVEC_JSON_OBJECT_HINT \
	"JSON.stringify() writes a Float32Array as an object. Pass Array.from(vector) instead."
#define HBIVEC_JSON_NULL_HINT "JSON.stringify() writes null for NaN and infinity."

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

/* hbivec.c */
extern Hbivec *hbivec_new(int dims);
extern void hbivec_check_dims(int a, int b);
extern void hbivec_check_size(int dims, int32 typmod);
extern float4 hbivec_check_element(float8 value, int index);
extern float8 hbivec_round_numeric(Datum element);

/* hbivec_distance.c: the values of the operators <->, <+>, <=> and <#> */
extern float8 hbivec_l2(const Hbivec *a, const Hbivec *b);
extern float8 hbivec_l1(const Hbivec *a, const Hbivec *b);
extern float8 hbivec_cosine(const Hbivec *a, const Hbivec *b);
extern float8 hbivec_negative_dot(const Hbivec *a, const Hbivec *b);

#endif /* MMIDX_HBIVEC_H */
