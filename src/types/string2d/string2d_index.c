/*-------------------------------------------------------------------------
 *
 * string2d_index.c
 *	  What the GIN and GiST classes of string2d share.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/guc.h"

#include "base/settings.h"
#include "types/string2d/string2d.h"

#define STRATEGY_TYPE_0 1
#define STRATEGY_TYPE_1 2
#define STRATEGY_TYPE_2 3
#define STRATEGY_EQUAL 4

#define DEFAULT_PROBE_OBJECTS 8

static int probe_objects = DEFAULT_PROBE_OBJECTS;

void
string2d_define_settings(void)
{
	DefineCustomIntVariable(
		"mmidx.layout_probe_objects", "Sets how many objects of a layout pattern probe an index.",
		"Each row found is checked against the whole pattern, so every value gives the same results.",
		&probe_objects, DEFAULT_PROBE_OBJECTS, 1, LAYOUT_MAX_PROBE_OBJECTS, PGC_USERSET,
		GUC_EXPLAIN, NULL, NULL, NULL);
}

static LayoutMatchType
strategy_match_type(int strategy)
{
	switch (strategy)
	{
		case STRATEGY_TYPE_0:
			return LAYOUT_TYPE_0;
		case STRATEGY_TYPE_1:
			return LAYOUT_TYPE_1;
		case STRATEGY_TYPE_2:
		case STRATEGY_EQUAL: /* every value matches itself */
			return LAYOUT_TYPE_2;
		default:
			elog(ERROR, "unrecognized strategy number: %d", strategy);
	}
	pg_unreachable();
}

/* The keys to look up for "column OPERATOR pattern". */
void
string2d_probe(const String2d *pattern, int strategy, LayoutScheme scheme, LayoutProbe *probe)
{
	layout_probe(string2d_unpack_briefly(pattern), strategy_match_type(strategy), scheme,
				 probe_objects, probe);
}
