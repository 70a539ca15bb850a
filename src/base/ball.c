/*-------------------------------------------------------------------------
 *
 * ball.c
 *	  Reading the centre and radius of a radius operator's right operand.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/htup_details.h"
#include "utils/datum.h"
#include "utils/float.h"
#include "utils/typcache.h"

#include "base/ball.h"
#include "base/compat.h"

/* The last ball that a call site saw. */
typedef struct BallCache
{
	struct varlena *composite;
	bool is_null;
	Ball ball;
} BallCache;

/*
 * Fill *ball, with a copy of the centre in the current memory context.
 * Returns false if the centre or the radius is NULL: nothing matches then.
 */
bool
ball_unpack(Datum composite, Ball *ball)
{
	HeapTupleHeader header = DatumGetHeapTupleHeader(composite);
	TupleDesc desc =
		lookup_rowtype_tupdesc(HeapTupleHeaderGetTypeId(header), HeapTupleHeaderGetTypMod(header));
	HeapTupleData tuple = {.t_len = HeapTupleHeaderGetDatumLength(header), .t_data = header};
	Form_pg_attribute center_attr;
	Datum values[3];
	bool nulls[3];
	bool complete;

	if (desc->natts != 2 && desc->natts != 3)
		elog(ERROR, "a ball cannot have %d attributes", desc->natts);
	center_attr = TupleDescAttr(desc, 0);

	heap_deform_tuple(&tuple, desc, values, nulls);
	complete = !nulls[0] && !nulls[1];
	if (complete)
	{
		float8 radius = DatumGetFloat8(values[1]);

		ball->center = center_attr->attlen == -1
						   ? PointerGetDatum(PG_DETOAST_DATUM_COPY(values[0]))
						   : datumCopy(values[0], center_attr->attbyval, center_attr->attlen);
		ball->matches_nan = isnan(radius) || desc->natts == 3;
		ball->radius = isnan(radius) ? get_float8_infinity() : radius;
	}
	ReleaseTupleDesc(desc);
	return complete;
}

/*
 * The ball in argument argno, or NULL if its centre or radius is NULL.
 *
 * Operators and GiST support functions see the same ball row after row, so it
 * is unpacked only when it changes.  This takes over fn_extra.
 */
const Ball *
ball_from_arg(FunctionCallInfo fcinfo, int argno)
{
	struct varlena *composite = PG_DETOAST_DATUM(PG_GETARG_DATUM(argno));
	BallCache *cache = fcinfo->flinfo->fn_extra;

	if (cache == NULL || VARSIZE(cache->composite) != VARSIZE(composite) ||
		memcmp(cache->composite, composite, VARSIZE(composite)) != 0)
	{
		MemoryContext caller = MemoryContextSwitchTo(fcinfo->flinfo->fn_mcxt);
		BallCache *fresh = palloc(sizeof(BallCache));

		fresh->composite = PG_DETOAST_DATUM_COPY(PointerGetDatum(composite));
		fresh->is_null = !ball_unpack(PointerGetDatum(composite), &fresh->ball);
		MemoryContextSwitchTo(caller);

		if (cache != NULL)
		{
			/* Every type that has a ball is passed by reference. */
			if (!cache->is_null)
				pfree(DatumGetPointer(cache->ball.center));
			pfree(cache->composite);
			pfree(cache);
		}
		fcinfo->flinfo->fn_extra = cache = fresh;
	}
	return cache->is_null ? NULL : &cache->ball;
}

/* The radius argument of a *_within function, which must be a number. */
float8
ball_check_radius(float8 radius)
{
	if (isnan(radius))
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE), errmsg("radius must not be NaN")));
	return radius;
}

/* No plan calls this any more, but it is part of the released SQL. */
PG_FUNCTION_INFO_V1(mmidx_radius);
Datum
mmidx_radius(PG_FUNCTION_ARGS)
{
	PG_RETURN_FLOAT8(ball_check_radius(PG_GETARG_FLOAT8(0)));
}
