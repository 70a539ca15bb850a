/*-------------------------------------------------------------------------
 *
 * hbivec_box.c
 *	  The key of the GiST classes: a bounding box of vectors' leading dimensions.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/shortest_dec.h"
#include "lib/stringinfo.h"

#include "types/hbivec/hbivec_box.h"

#define BOX_SIZE(values) (offsetof(HbivecBox, x) + sizeof(float4) * (values))

static HbivecBox *
new_box(int dims, bool is_point)
{
	int axes = Min(dims, BOX_MAX_AXES);
	int upper = is_point ? 0 : axes;
	HbivecBox *box = palloc(BOX_SIZE(upper + axes));

	SET_VARSIZE(box, BOX_SIZE(upper + axes));
	box->dims = (int16) dims;
	box->axes = (uint8) axes;
	box->upper = (uint8) upper;
	return box;
}

/* A leaf key.  It holds no -0, so that equal points have equal bits. */
HbivecBox *
hbivec_box_of_vector(const Hbivec *vector)
{
	HbivecBox *point = new_box(vector->dims, true);

	for (int i = 0; i < point->axes; i++)
		point->x[i] = vector->x[i] == 0 ? 0 : vector->x[i];
	return point;
}

/*
 * Grow box to hold other, and return it.  Pass NULL to start a new box, and
 * afterwards only what this function returned.
 */
HbivecBox *
hbivec_box_extend(HbivecBox *box, const HbivecBox *other)
{
	const float4 *other_lower = box_lower(other);
	const float4 *other_upper = box_upper(other);
	int axes = other->axes;

	if (box == NULL)
	{
		box = new_box(other->dims, false);
		memcpy(box->x, other_lower, sizeof(float4) * axes);
		memcpy(box->x + axes, other_upper, sizeof(float4) * axes);
	}
	else if (box->dims == other->dims)
	{
		for (int i = 0; i < axes; i++)
		{
			box->x[i] = Min(box->x[i], other_lower[i]);
			box->x[axes + i] = Max(box->x[axes + i], other_upper[i]);
		}
	}
	else
	{
		pfree(box);
		box = new_box(BOX_MIXED_DIMS, false);
	}
	return box;
}

PG_FUNCTION_INFO_V1(hbivec_box_in);
Datum
hbivec_box_in(PG_FUNCTION_ARGS)
{
	ereport(ERROR, (errcode(ERRCODE_FEATURE_NOT_SUPPORTED),
					errmsg("cannot accept a value of type hbivec_box")));
	PG_RETURN_VOID();
}

/* For pageinspect: "[1..2,5..8]", or "[1,5]" for a point. */
PG_FUNCTION_INFO_V1(hbivec_box_out);
Datum
hbivec_box_out(PG_FUNCTION_ARGS)
{
	HbivecBox *box = DatumGetHbivecBox(PG_GETARG_DATUM(0));
	StringInfoData text;

	if (box->dims == BOX_MIXED_DIMS)
		PG_RETURN_CSTRING(pstrdup("mixed dimensions"));
	initStringInfo(&text);
	for (int i = 0; i < box->axes; i++)
	{
		appendStringInfo(&text, "%c%s", i == 0 ? '[' : ',',
						 float_to_shortest_decimal(box_lower(box)[i]));
		if (box->upper != 0)
			appendStringInfo(&text, "..%s", float_to_shortest_decimal(box_upper(box)[i]));
	}
	appendStringInfoChar(&text, ']');
	PG_RETURN_CSTRING(text.data);
}
