/*-------------------------------------------------------------------------
 *
 * string2d_agg.c
 *	  The aggregate that turns detections into a string2d.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "utils/builtins.h"

#include "types/string2d/string2d.h"

typedef struct Detection
{
	char *label;
	uint32 label_length;
	float8 position[LAYOUT_AXES]; /* y points up */

	/* Set by the final function */
	int rank[LAYOUT_AXES];
	int32 tag;
} Detection;

typedef struct Detections
{
	float8 tolerance;
	int count;
	int capacity;
	Detection *items;
} Detections;

static float8
tolerance_argument(FunctionCallInfo fcinfo, const Detections *earlier)
{
	float8 tolerance;

	if (PG_NARGS() < 5)
		return 0;
	if (PG_ARGISNULL(4))
		ereport(ERROR, (errcode(ERRCODE_NULL_VALUE_NOT_ALLOWED),
						errmsg("tolerance of string2d_agg must not be null")));
	tolerance = PG_GETARG_FLOAT8(4);
	if (isnan(tolerance) || tolerance < 0)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("tolerance of string2d_agg must be zero or more, not %g", tolerance)));
	if (earlier != NULL && tolerance != earlier->tolerance)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("tolerance of string2d_agg must be the same for all rows of a group"),
				 errdetail("Found %g and %g.", earlier->tolerance, tolerance)));
	return tolerance;
}

static float8
coordinate_argument(FunctionCallInfo fcinfo, int number, const char *name)
{
	float8 value = PG_GETARG_FLOAT8(number);

	if (!isfinite(value))
		ereport(ERROR,
				(errcode(ERRCODE_NUMERIC_VALUE_OUT_OF_RANGE),
				 errmsg("%s coordinate of string2d_agg must be finite, not %g", name, value)));
	return value;
}

/* Takes the state, a label, x, y and perhaps a tolerance. */
PG_FUNCTION_INFO_V1(string2d_agg_transfn);
Datum
string2d_agg_transfn(PG_FUNCTION_ARGS)
{
	Detections *state = PG_ARGISNULL(0) ? NULL : (Detections *) PG_GETARG_POINTER(0);
	MemoryContext context;
	Detection detection = {0};
	float8 tolerance;
	text *label;

	if (!AggCheckCallContext(fcinfo, &context))
		elog(ERROR, "string2d_agg_transfn called in non-aggregate context");
	if (PG_ARGISNULL(1) || PG_ARGISNULL(2) || PG_ARGISNULL(3))
	{
		fcinfo->isnull = state == NULL;
		PG_RETURN_POINTER(state);
	}

	tolerance = tolerance_argument(fcinfo, state);
	if (state == NULL)
	{
		state = MemoryContextAlloc(context, sizeof(Detections));
		*state = (Detections){.tolerance = tolerance, .capacity = 4};
		state->items = MemoryContextAlloc(context, sizeof(Detection) * state->capacity);
	}
	if (state->count == LAYOUT_MAX_LENGTH)
		ereport(ERROR, (errcode(ERRCODE_PROGRAM_LIMIT_EXCEEDED),
						errmsg("string2d cannot have more than %d objects", LAYOUT_MAX_LENGTH),
						errhint("Group by picture, and leave out the least certain detections.")));
	if (state->count == state->capacity)
	{
		state->capacity *= 2;
		state->items = repalloc(state->items, sizeof(Detection) * state->capacity);
	}

	label = PG_GETARG_TEXT_PP(1);
	detection.position[LAYOUT_X] = coordinate_argument(fcinfo, 2, "x");
	detection.position[LAYOUT_Y] = -coordinate_argument(fcinfo, 3, "y");
	detection.label_length = VARSIZE_ANY_EXHDR(label);
	detection.label = MemoryContextAlloc(context, detection.label_length);
	memcpy(detection.label, VARDATA_ANY(label), detection.label_length);
	state->items[state->count++] = detection;
	PG_RETURN_POINTER(state);
}

static int
compare_labels(const Detection *a, const Detection *b)
{
	return layout_compare_text(a->label, a->label_length, b->label, b->label_length);
}

static int
compare_positions(const void *left, const void *right, void *axis)
{
	float8 a = ((const Detection *) left)->position[*(int *) axis];
	float8 b = ((const Detection *) right)->position[*(int *) axis];

	return (a > b) - (a < b);
}

/* The order in which an axis is written.  It keeps each cell together. */
static int
compare_written(const void *left, const void *right, void *axis_pointer)
{
	const Detection *a = left;
	const Detection *b = right;
	int axis = *(int *) axis_pointer;
	int order;

	if (a->rank[axis] != b->rank[axis])
		return a->rank[axis] - b->rank[axis];
	if (a->rank[!axis] != b->rank[!axis])
		return a->rank[!axis] - b->rank[!axis];
	order = compare_labels(a, b);
	return order != 0 ? order : a->tag - b->tag;
}

static int
compare_for_tagging(const void *left, const void *right)
{
	int order = compare_labels(left, right);
	int axis = LAYOUT_X;

	return order != 0 ? order : compare_written(left, right, &axis);
}

static void
assign_ranks(Detection *items, int count, int axis, float8 tolerance)
{
	float8 rank_start = 0;
	int rank = 0;

	qsort_arg(items, count, sizeof(Detection), compare_positions, &axis);
	for (int i = 0; i < count; i++)
	{
		if (i == 0 || items[i].position[axis] - rank_start > tolerance)
		{
			rank_start = items[i].position[axis];
			rank++;
		}
		items[i].rank[axis] = rank;
	}
}

/* Numbers the repeats of each label from the left. */
static void
assign_tags(Detection *items, int count)
{
	qsort(items, count, sizeof(Detection), compare_for_tagging);
	for (int i = 0; i < count; i++)
	{
		if (i > 0 && compare_labels(&items[i - 1], &items[i]) == 0)
			items[i].tag = items[i - 1].tag + 1;
		else if (i + 1 < count && compare_labels(&items[i], &items[i + 1]) == 0)
			items[i].tag = 1;
		else
			items[i].tag = LAYOUT_NO_TAG;
	}
}

static LayoutToken *
write_axis(Detection *items, int count, int axis)
{
	LayoutToken *tokens = palloc(sizeof(LayoutToken) * count);

	qsort_arg(items, count, sizeof(Detection), compare_written, &axis);
	for (int i = 0; i < count; i++)
	{
		LayoutSign sign = LAYOUT_NEXT_RANK;

		if (i > 0 && items[i].rank[axis] == items[i - 1].rank[axis])
			sign = items[i].rank[!axis] == items[i - 1].rank[!axis] ? LAYOUT_SAME_CELL
																	: LAYOUT_SAME_RANK;
		tokens[i] = (LayoutToken){items[i].label, items[i].label_length, items[i].tag, sign, NULL};
	}
	return tokens;
}

/* Works on a copy, as a window function goes on adding to the state. */
PG_FUNCTION_INFO_V1(string2d_agg_finalfn);
Datum
string2d_agg_finalfn(PG_FUNCTION_ARGS)
{
	const Detections *state = (const Detections *) PG_GETARG_POINTER(0);
	Detection *items = palloc(sizeof(Detection) * state->count);
	const LayoutToken *repeated;
	LayoutDraft draft;
	String2d *value;
	size_t size;

	memcpy(items, state->items, sizeof(Detection) * state->count);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
		assign_ranks(items, state->count, axis, state->tolerance);
	assign_tags(items, state->count);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		draft.length[axis] = state->count;
		draft.tokens[axis] = write_axis(items, state->count, axis);
	}

	value = palloc(VARHDRSZ + layout_pack_bound(&draft));
	size = layout_pack(&draft, (uint8 *) VARDATA(value), &repeated);
	Assert(repeated == NULL);
	SET_VARSIZE(value, VARHDRSZ + size);
	PG_RETURN_POINTER(value);
}
