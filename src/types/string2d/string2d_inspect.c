/*-------------------------------------------------------------------------
 *
 * string2d_inspect.c
 *	  Functions that show the parts of a string2d and of a match.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "funcapi.h"
#include "miscadmin.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/tuplestore.h"

#include "types/string2d/layout_text.h"
#include "types/string2d/string2d.h"

#define MAX_COLUMNS 5

typedef struct Row
{
	int count;
	Datum values[MAX_COLUMNS];
	bool nulls[MAX_COLUMNS];
} Row;

/* One occurrence of the key "first sign second". */
typedef struct KeyPair
{
	int16 first;
	int16 second;
	int16 sign;
	int16 ranks[2];
} KeyPair;

static Datum
label_datum(const LayoutLabel *label)
{
	return PointerGetDatum(cstring_to_text_with_len(label->text, (int) label->length));
}

static void
add_column(Row *row, Datum value, bool isnull)
{
	row->values[row->count] = value;
	row->nulls[row->count++] = isnull;
}

static void
add_tag(Row *row, const LayoutObject *object)
{
	add_column(row, Int32GetDatum(object->tag), object->tag == LAYOUT_NO_TAG);
}

static Row
object_row(const Layout *layout, int number)
{
	const LayoutObject *object = &layout->objects[number];
	Row row = {0};

	add_column(&row, label_datum(&layout->labels[object->label]), false);
	add_tag(&row, object);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
		add_column(&row, Int32GetDatum(object->rank[axis]), object->rank[axis] == 0);
	return row;
}

static void
return_row(FunctionCallInfo fcinfo, Row *row)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;

	tuplestore_putvalues(result->setResult, result->setDesc, row->values, row->nulls);
}

PG_FUNCTION_INFO_V1(string2d_labels);
Datum
string2d_labels(PG_FUNCTION_ARGS)
{
	LayoutReader reader = layout_read_begin(string2d_packed(PG_GETARG_STRING2D(0)));
	Datum *labels = palloc(sizeof(Datum) * reader.labels_left);
	LayoutLabel label;
	int count = 0;

	while (layout_read_label(&reader, &label))
		labels[count++] = label_datum(&label);
	PG_RETURN_ARRAYTYPE_P(construct_array(labels, count, TEXTOID, -1, false, TYPALIGN_INT));
}

PG_FUNCTION_INFO_V1(string2d_objects);
Datum
string2d_objects(PG_FUNCTION_ARGS)
{
	const Layout *layout = string2d_unpack(PG_GETARG_STRING2D(0));

	InitMaterializedSRF(fcinfo, 0);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		for (int place = 0; place < layout->length[axis]; place++)
		{
			int number = layout->symbols[axis][place].object;
			Row row;

			if (axis == LAYOUT_Y && layout_on_both_axes(&layout->objects[number]))
				continue;
			row = object_row(layout, number);
			return_row(fcinfo, &row);
		}
	}
	return (Datum) 0;
}

PG_FUNCTION_INFO_V1(layout_match);
Datum
layout_match(PG_FUNCTION_ARGS)
{
	String2d *value = PG_GETARG_STRING2D(0);
	const Layout *pattern = string2d_unpack(PG_GETARG_STRING2D(1));
	LayoutPattern *prepared = layout_prepare(pattern, string2d_match_type(PG_GETARG_INT32(2)));
	LayoutWorkspace *workspace = string2d_workspace();
	int *reported = palloc(sizeof(int) * pattern->nobjects);
	const Layout *scene;

	InitMaterializedSRF(fcinfo, 0);
	if (!layout_find(prepared, string2d_packed(value), workspace))
		return (Datum) 0;

	scene = string2d_unpack(value);
	memset(reported, -1, sizeof(int) * pattern->nobjects);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		for (int place = 0; place < pattern->length[axis]; place++)
		{
			int wanted = pattern->symbols[axis][place].object;
			int found = layout_found_object(prepared, workspace, axis, place);
			Row row;

			if (reported[wanted] == found)
				continue;
			reported[wanted] = found;
			row = object_row(scene, found);
			add_tag(&row, &pattern->objects[wanted]);
			return_row(fcinfo, &row);
		}
	}
	return (Datum) 0;
}

static int
compare_keys(const KeyPair *a, const KeyPair *b)
{
	if (a->first != b->first)
		return a->first - b->first;
	return a->second != b->second ? a->second - b->second : a->sign - b->sign;
}

static int
compare_pairs(const void *left, const void *right)
{
	const KeyPair *a = left;
	const KeyPair *b = right;
	int order = compare_keys(a, b);

	if (order != 0)
		return order;
	return a->ranks[0] != b->ranks[0] ? a->ranks[0] - b->ranks[0] : a->ranks[1] - b->ranks[1];
}

/* Every two symbols of an axis, sorted.  Returns how many there are. */
static int
list_pairs(const Layout *layout, int axis, KeyPair *pairs)
{
	const LayoutSymbol *symbols = layout->symbols[axis];
	int count = 0;

	for (int i = 0; i < layout->length[axis]; i++)
	{
		const LayoutObject *a = &layout->objects[symbols[i].object];
		int sign = LAYOUT_SAME_CELL;

		for (int j = i + 1; j < layout->length[axis]; j++)
		{
			const LayoutObject *b = &layout->objects[symbols[j].object];
			bool swap;

			/* The weakest sign between two symbols is their relation. */
			sign = Min(sign, symbols[j].sign);
			swap = sign != LAYOUT_NEXT_RANK && b->label < a->label;
			pairs[count++] = (KeyPair){swap ? b->label : a->label,
									   swap ? a->label : b->label,
									   sign,
									   {a->rank[axis], b->rank[axis]}};
		}
	}
	qsort(pairs, count, sizeof(KeyPair), compare_pairs);
	return count;
}

static text *
key_text(const Layout *layout, const KeyPair *pair)
{
	const LayoutLabel *first = &layout->labels[pair->first];
	const LayoutLabel *second = &layout->labels[pair->second];
	text *key = palloc(VARHDRSZ + LAYOUT_PRINTED_LABEL_BOUND(first) + sizeof(" < ") +
					   LAYOUT_PRINTED_LABEL_BOUND(second));
	char *end = layout_print_label(VARDATA(key), first);

	end += sprintf(end, " %c ", LAYOUT_SIGN_CHARACTERS[pair->sign]);
	end = layout_print_label(end, second);
	SET_VARSIZE(key, end - (char *) key);
	return key;
}

/* The distinct rank pairs among the occurrences of one key, as an n by 2 array. */
static ArrayType *
rank_pairs(const KeyPair *pairs, int count)
{
	Datum *ranks = palloc(sizeof(Datum) * 2 * count);
	int dimensions[] = {0, 2};
	int lower_bounds[] = {1, 1};
	ArrayType *array;

	for (int i = 0; i < count; i++)
	{
		if (i > 0 && compare_pairs(&pairs[i - 1], &pairs[i]) == 0)
			continue;
		ranks[2 * dimensions[0]] = Int32GetDatum(pairs[i].ranks[0]);
		ranks[2 * dimensions[0] + 1] = Int32GetDatum(pairs[i].ranks[1]);
		dimensions[0]++;
	}
	array = construct_md_array(ranks, NULL, 2, dimensions, lower_bounds, INT4OID, sizeof(int32),
							   true, TYPALIGN_INT);
	pfree(ranks);
	return array;
}

PG_FUNCTION_INFO_V1(string2d_keys);
Datum
string2d_keys(PG_FUNCTION_ARGS)
{
	const Layout *layout = string2d_unpack(PG_GETARG_STRING2D(0));
	int longest = Max(layout->length[LAYOUT_X], layout->length[LAYOUT_Y]);
	KeyPair *pairs = palloc(sizeof(KeyPair) * longest * longest / 2);

	InitMaterializedSRF(fcinfo, 0);
	for (int axis = 0; axis < LAYOUT_AXES; axis++)
	{
		Datum axis_name = CStringGetTextDatum(axis == LAYOUT_X ? "x" : "y");
		int count = list_pairs(layout, axis, pairs);

		for (int start = 0, end = 0; start < count; start = end)
		{
			text *key = key_text(layout, &pairs[start]);
			ArrayType *ranks;
			Row row = {0};

			CHECK_FOR_INTERRUPTS();
			while (end < count && compare_keys(&pairs[start], &pairs[end]) == 0)
				end++;
			ranks = rank_pairs(&pairs[start], end - start);
			add_column(&row, axis_name, false);
			add_column(&row, PointerGetDatum(key), false);
			add_column(&row, PointerGetDatum(ranks), false);
			return_row(fcinfo, &row);
			pfree(key);
			pfree(ranks);
		}
	}
	return (Datum) 0;
}
