/*-------------------------------------------------------------------------
 *
 * last_scan.c
 *	  The work of this connection's last index scan.
 *
 * A count of candidates tells how many rows lie near any point that is asked about,
 * which is enough to locate a hidden row.  So it is shown only to a user who could
 * read all the values anyway.  The scan itself may have run with other privileges,
 * through a view or a function, so the test is made when the counts are asked for.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/rel.h"

#include "methods/shared/last_scan.h"
#include "methods/shared/privilege.h"

static ScanCounters last_counters;
static Oid last_index = InvalidOid;

void
last_scan_record(Relation index, const ScanCounters *counters)
{
	last_counters = *counters;
	last_index = RelationGetRelid(index);
}

PG_FUNCTION_INFO_V1(mmidx_last_scan);
Datum
mmidx_last_scan(PG_FUNCTION_ARGS)
{
	ScanCounters shown = may_see_indexed_values(last_index) ? last_counters : (ScanCounters){0};
	Datum values[] = {Int64GetDatum(shown.pages_read), Int64GetDatum(shown.entries_examined),
					  Int64GetDatum(shown.candidates)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	PG_RETURN_DATUM(HeapTupleGetDatum(heap_form_tuple(desc, values, nulls)));
}
