/*-------------------------------------------------------------------------
 *
 * matcher.c
 *	  The list of matchers.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "base/matcher.h"

#define MAX_MATCHERS 8

static const Matcher *matchers[MAX_MATCHERS];
static int matcher_count;

void
matcher_register(const Matcher *matcher)
{
	if (matcher_count == MAX_MATCHERS)
		elog(ERROR, "too many matchers");
	matchers[matcher_count++] = matcher;
}

const Matcher *
matcher_at(int number)
{
	return number < matcher_count ? matchers[number] : NULL;
}
