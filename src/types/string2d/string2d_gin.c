/*-------------------------------------------------------------------------
 *
 * string2d_gin.c
 *	  The 2-D-S tree: a GIN class from relations between labels to rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/gin.h"

#include "types/string2d/string2d.h"

static Datum *
key_datums(const int32 *keys, int count)
{
	Datum *datums = palloc(sizeof(Datum) * count);

	for (int i = 0; i < count; i++)
		datums[i] = Int32GetDatum(keys[i]);
	return datums;
}

PG_FUNCTION_INFO_V1(string2d_gin_extract_value);
Datum
string2d_gin_extract_value(PG_FUNCTION_ARGS)
{
	const Layout *scene = string2d_unpack_briefly(PG_GETARG_STRING2D(0));
	int32 *count = (int32 *) PG_GETARG_POINTER(1);
	int32 keys[LAYOUT_MAX_KEYS];

	*count = layout_keys(scene, LAYOUT_FOR_LISTS, keys);
	PG_RETURN_POINTER(key_datums(keys, *count));
}

/* The probe travels to the consistent function as the extra data of the first key. */
PG_FUNCTION_INFO_V1(string2d_gin_extract_query);
Datum
string2d_gin_extract_query(PG_FUNCTION_ARGS)
{
	int32 *count = (int32 *) PG_GETARG_POINTER(1);
	Pointer **extra_data = (Pointer **) PG_GETARG_POINTER(4);
	int32 *search_mode = (int32 *) PG_GETARG_POINTER(6);
	LayoutProbe *probe = palloc(sizeof(LayoutProbe));

	string2d_probe(PG_GETARG_STRING2D(0), PG_GETARG_UINT16(2), LAYOUT_FOR_LISTS, probe);
	*count = probe->nkeys;
	if (probe->nkeys == 0)
		*search_mode = GIN_SEARCH_MODE_ALL;
	else
	{
		*extra_data = palloc0(sizeof(Pointer) * probe->nkeys);
		(*extra_data)[0] = (Pointer) probe;
	}
	PG_RETURN_POINTER(key_datums(probe->keys, probe->nkeys));
}

/* Keys are hashes and carry no ranks, so no row is certain. */
PG_FUNCTION_INFO_V1(string2d_gin_triconsistent);
Datum
string2d_gin_triconsistent(PG_FUNCTION_ARGS)
{
	const GinTernaryValue *present = (const GinTernaryValue *) PG_GETARG_POINTER(0);
	int32 count = PG_GETARG_INT32(3);
	Pointer *extra_data = (Pointer *) PG_GETARG_POINTER(4);

	StaticAssertStmt(GIN_FALSE == 0, "layout_probe_admits() takes zero for absent");
	if (count > 0 && !layout_probe_admits((const LayoutProbe *) extra_data[0], present))
		PG_RETURN_GIN_TERNARY_VALUE(GIN_FALSE);
	PG_RETURN_GIN_TERNARY_VALUE(GIN_MAYBE);
}
