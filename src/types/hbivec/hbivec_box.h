/*-------------------------------------------------------------------------
 *
 * hbivec_box.h
 *	  The key of the GiST classes: a bounding box of vectors' leading dimensions.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBIVEC_BOX_H
#define MMIDX_HBIVEC_BOX_H

#include "types/hbivec/hbivec.h"

/* An inner page holds 15 boxes this long.  Part of the on-disk format. */
#define BOX_MAX_AXES 64

/* The "dims" of a box around vectors of different lengths, which has no axes. */
#define BOX_MIXED_DIMS 0

typedef struct HbivecBox
{
	int32 vl_len_;
	int16 dims;	 /* the length of every vector inside */
	uint8 axes;	 /* how many leading dimensions are bounded */
	uint8 upper; /* where in x the upper corner starts: 0 for a point, else "axes" */
	float4 x[FLEXIBLE_ARRAY_MEMBER];
} HbivecBox;

/* The SQL type has plain storage, but ALTER COLUMN SET STORAGE overrides that in an index. */
#define DatumGetHbivecBox(datum) ((HbivecBox *) PG_DETOAST_DATUM(datum))

static inline const float4 *
box_lower(const HbivecBox *box)
{
	return box->x;
}

static inline const float4 *
box_upper(const HbivecBox *box)
{
	return box->x + box->upper;
}

/* hbivec_box.c */
extern HbivecBox *hbivec_box_of_vector(const Hbivec *vector);
extern HbivecBox *hbivec_box_extend(HbivecBox *box, const HbivecBox *other);

#endif /* MMIDX_HBIVEC_BOX_H */
