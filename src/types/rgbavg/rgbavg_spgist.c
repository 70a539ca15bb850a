/*-------------------------------------------------------------------------
 *
 * rgbavg_spgist.c
 *	  The SP-GiST class of rgbavg: an octree.
 *
 * An inner tuple's prefix is the smallest cube of the regular subdivision that
 * holds its colours, and its eight nodes are that cube's octants.  A colour
 * outside the cube gets a larger one inserted above.  So the depth depends on
 * neither the order of the rows nor how tightly they cluster, and equal colours
 * end up alone below a cube that is a single point.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/spgist.h"
#include "catalog/pg_type.h"
#include "port/pg_bitutils.h"

#include "base/ball.h"
#include "base/compat.h"
#include "types/rgbavg/color_region.h"
#include "types/rgbavg/rgbavg.h"

#define OCTANTS 8

/* A prefix is a bytea that holds a ColorRegion whose three depths are equal. */
static ColorRegion
prefix_cube(Datum prefix)
{
	ColorRegion cube;

	memcpy(&cube, VARDATA_ANY(DatumGetPointer(prefix)), sizeof(cube));
	return cube;
}

static Datum
make_prefix(const ColorRegion *cube)
{
	bytea *prefix = palloc(VARHDRSZ + sizeof(ColorRegion));

	SET_VARSIZE(prefix, VARHDRSZ + sizeof(ColorRegion));
	memcpy(VARDATA(prefix), cube, sizeof(ColorRegion));
	return PointerGetDatum(prefix);
}

/* The smallest cube around both. */
static ColorRegion
join_cubes(ColorRegion cube, const ColorRegion *other)
{
	int depth = Min(cube.depth[0], other->depth[0]);

	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		if (cube.low[c] != other->low[c])
			depth = Min(depth, KEY_BITS - 1 - pg_leftmost_one_pos32(cube.low[c] ^ other->low[c]));
	}
	for (int c = 0; c < COLOR_CHANNELS; c++)
	{
		cube.depth[c] = depth;
		cube.low[c] &= (uint32) (PG_UINT64_MAX << (KEY_BITS - depth));
	}
	return cube;
}

/* The octant of a cube that holds a smaller one.  A single point has only octant 0. */
static int
octant_of(const ColorRegion *cube, const ColorRegion *inside)
{
	int octant = 0;

	for (int c = 0; c < COLOR_CHANNELS && cube->depth[0] < KEY_BITS; c++)
		octant |= region_side(cube, c, inside->low[c]) << c;
	return octant;
}

static ColorRegion
octant_cube(ColorRegion cube, int octant)
{
	for (int c = 0; c < COLOR_CHANNELS && cube.depth[c] < KEY_BITS; c++)
		cube = region_half(cube, c, octant >> c & 1);
	return cube;
}

PG_FUNCTION_INFO_V1(rgbavg_spgist_config);
Datum
rgbavg_spgist_config(PG_FUNCTION_ARGS)
{
	spgConfigOut *config = (spgConfigOut *) PG_GETARG_POINTER(1);

	config->prefixType = BYTEAOID;
	config->labelType = VOIDOID;
	config->canReturnData = true;
	config->longValuesOK = false;
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(rgbavg_spgist_choose);
Datum
rgbavg_spgist_choose(PG_FUNCTION_ARGS)
{
	spgChooseIn *in = (spgChooseIn *) PG_GETARG_POINTER(0);
	spgChooseOut *out = (spgChooseOut *) PG_GETARG_POINTER(1);
	ColorRegion cube = prefix_cube(in->prefixDatum);
	ColorRegion place = region_of_point(DatumGetRgbavg(in->leafDatum));

	if (region_covers(&cube, &place))
	{
		out->resultType = spgMatchNode;
		out->result.matchNode.nodeN = octant_of(&cube, &place);
		out->result.matchNode.levelAdd = 0;
		out->result.matchNode.restDatum = in->leafDatum;
	}
	else
	{
		ColorRegion larger = join_cubes(cube, &place);

		out->resultType = spgSplitTuple;
		out->result.splitTuple.prefixHasPrefix = true;
		out->result.splitTuple.prefixPrefixDatum = make_prefix(&larger);
		out->result.splitTuple.prefixNNodes = OCTANTS;
		out->result.splitTuple.prefixNodeLabels = NULL;
		out->result.splitTuple.childNodeN = octant_of(&larger, &cube);
		out->result.splitTuple.postfixHasPrefix = true;
		out->result.splitTuple.postfixPrefixDatum = make_prefix(&cube);
	}
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(rgbavg_spgist_picksplit);
Datum
rgbavg_spgist_picksplit(PG_FUNCTION_ARGS)
{
	spgPickSplitIn *in = (spgPickSplitIn *) PG_GETARG_POINTER(0);
	spgPickSplitOut *out = (spgPickSplitOut *) PG_GETARG_POINTER(1);
	ColorRegion cube = region_of_point(DatumGetRgbavg(in->datums[0]));

	for (int i = 1; i < in->nTuples; i++)
	{
		ColorRegion place = region_of_point(DatumGetRgbavg(in->datums[i]));

		cube = join_cubes(cube, &place);
	}

	out->hasPrefix = true;
	out->prefixDatum = make_prefix(&cube);
	out->nNodes = OCTANTS;
	out->nodeLabels = NULL;
	out->mapTuplesToNodes = palloc(in->nTuples * sizeof(int));
	out->leafTupleDatums = palloc(in->nTuples * sizeof(Datum));
	for (int i = 0; i < in->nTuples; i++)
	{
		ColorRegion place = region_of_point(DatumGetRgbavg(in->datums[i]));

		out->mapTuplesToNodes[i] = octant_of(&cube, &place);
		out->leafTupleDatums[i] = in->datums[i];
	}
	PG_RETURN_VOID();
}

/*
 * The ball of one of a scan's keys, or NULL if it is incomplete.  ball_from_arg()
 * remembers one ball for each FmgrInfo, so each key is given its own.
 */
static const Ball *
ball_of_key(FunctionCallInfo fcinfo, ScanKey keys, int key_count, int key)
{
	LOCAL_FCINFO(call, 1);
	FmgrInfo *sites = fcinfo->flinfo->fn_extra;

	if (sites == NULL)
		fcinfo->flinfo->fn_extra = sites =
			MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, key_count * sizeof(FmgrInfo));
	sites[key].fn_mcxt = fcinfo->flinfo->fn_mcxt;
	InitFunctionCallInfoData(*call, &sites[key], 1, InvalidOid, NULL, NULL);
	call->args[0] = (NullableDatum){keys[key].sk_argument, false};
	return ball_from_arg(call, 0);
}

/* Whether a colour in the box may meet every condition; exact for a box of one colour. */
static bool
box_is_consistent(FunctionCallInfo fcinfo, const ColorBox *box, ScanKey keys, int key_count)
{
	for (int i = 0; i < key_count; i++)
	{
		Ball point = {.center = keys[i].sk_argument};
		const Ball *ball = keys[i].sk_strategy == COLOR_STRATEGY_EQUAL
							   ? &point
							   : ball_of_key(fcinfo, keys, key_count, i);

		if (ball == NULL ||
			!ball_contains(ball, color_box_nearest(box, DatumGetRgbavg(ball->center))))
			return false;
	}
	return true;
}

static double *
box_distances(const ColorBox *box, ScanKey orders, int order_count)
{
	double *distances = palloc(order_count * sizeof(double));

	for (int i = 0; i < order_count; i++)
		distances[i] = color_box_nearest(box, DatumGetRgbavg(orders[i].sk_argument));
	return distances;
}

PG_FUNCTION_INFO_V1(rgbavg_spgist_inner_consistent);
Datum
rgbavg_spgist_inner_consistent(PG_FUNCTION_ARGS)
{
	spgInnerConsistentIn *in = (spgInnerConsistentIn *) PG_GETARG_POINTER(0);
	spgInnerConsistentOut *out = (spgInnerConsistentOut *) PG_GETARG_POINTER(1);
	ColorRegion cube = prefix_cube(in->prefixDatum);

	out->nNodes = 0;
	out->nodeNumbers = palloc(in->nNodes * sizeof(int));
	if (in->norderbys > 0)
		out->distances = palloc(in->nNodes * sizeof(double *));

	for (int node = 0; node < in->nNodes; node++)
	{
		/* SP-GiST deals colours that it could not part among the nodes at random. */
		ColorRegion region = in->allTheSame ? cube : octant_cube(cube, node);
		ColorBox box = region_box(&region);

		if (!box_is_consistent(fcinfo, &box, in->scankeys, in->nkeys))
			continue;
		if (in->norderbys > 0)
			out->distances[out->nNodes] = box_distances(&box, in->orderbys, in->norderbys);
		out->nodeNumbers[out->nNodes++] = node;
	}
	PG_RETURN_VOID();
}

PG_FUNCTION_INFO_V1(rgbavg_spgist_leaf_consistent);
Datum
rgbavg_spgist_leaf_consistent(PG_FUNCTION_ARGS)
{
	spgLeafConsistentIn *in = (spgLeafConsistentIn *) PG_GETARG_POINTER(0);
	spgLeafConsistentOut *out = (spgLeafConsistentOut *) PG_GETARG_POINTER(1);
	ColorBox box = {*DatumGetRgbavg(in->leafDatum), *DatumGetRgbavg(in->leafDatum)};

	out->leafValue = in->leafDatum;
	out->recheck = out->recheckDistances = false;
	if (!box_is_consistent(fcinfo, &box, in->scankeys, in->nkeys))
		PG_RETURN_BOOL(false);
	if (in->norderbys > 0)
		out->distances = box_distances(&box, in->orderbys, in->norderbys);
	PG_RETURN_BOOL(true);
}
