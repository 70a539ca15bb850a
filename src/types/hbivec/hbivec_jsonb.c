/*-------------------------------------------------------------------------
 *
 * hbivec_jsonb.c
 *	  The cast from a JSON array of numbers to hbivec.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/jsonb.h"

#include "types/hbivec/hbivec.h"

static _Noreturn void
report_not_an_array(JsonbValue *value)
{
	JsonbValue element;
	const char *hint = NULL;

	if (value->type == jbvString)
		hint = "If the string holds a vector's text, cast (value #>> '{}') instead.";
	else if (value->type == jbvBinary &&
			 getKeyJsonValueFromContainer(value->val.binary.data, "0", 1, &element) != NULL)
		hint = HBIVEC_JSON_OBJECT_HINT;
	else if (value->type == jbvBinary)
		hint = "Pick the array out of the object with the operator ->.";

	ereport(ERROR,
			(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("cannot cast jsonb %s to type hbivec", JsonbTypeName(value)),
			 errdetail("Only an array of numbers can be cast."), hint ? errhint("%s", hint) : 0));
}

static _Noreturn void
report_not_a_number(JsonbValue *element, int index)
{
	bool is_null = element->type == jbvNull;

	ereport(ERROR,
			(errcode(is_null ? ERRCODE_NULL_VALUE_NOT_ALLOWED : ERRCODE_INVALID_PARAMETER_VALUE),
			 errmsg("jsonb %s at element %d is not allowed in type hbivec", JsonbTypeName(element),
					index + 1),
			 is_null ? errhint(HBIVEC_JSON_NULL_HINT) : 0));
}

/* JSON's null gives NULL, as a missing key does. */
PG_FUNCTION_INFO_V1(hbivec_from_jsonb);
Datum
hbivec_from_jsonb(PG_FUNCTION_ARGS)
{
	Jsonb *json = PG_GETARG_JSONB_P(0);
	JsonbIterator *iterator;
	JsonbValue value;
	Hbivec *vector;

	if (JB_ROOT_IS_SCALAR(json))
		JsonbExtractScalar(&json->root, &value);
	else
		JsonbToJsonbValue(json, &value);
	if (value.type == jbvNull)
		PG_RETURN_NULL();
	if (value.type != jbvBinary || !JB_ROOT_IS_ARRAY(json))
		report_not_an_array(&value);

	vector = hbivec_new((int) JB_ROOT_COUNT(json));
	iterator = JsonbIteratorInit(&json->root);
	JsonbIteratorNext(&iterator, &value, true); /* the start of the array */
	for (int i = 0; JsonbIteratorNext(&iterator, &value, true) == WJB_ELEM; i++)
	{
		if (value.type != jbvNumeric)
			report_not_a_number(&value, i);
		vector->x[i] =
			hbivec_check_element(hbivec_round_numeric(NumericGetDatum(value.val.numeric)), i);
	}

	/* This comes last, so that "[[1,2,3]]" is refused for its nesting, not its length. */
	hbivec_check_size(vector->dims, PG_GETARG_INT32(1));
	PG_RETURN_POINTER(vector);
}
