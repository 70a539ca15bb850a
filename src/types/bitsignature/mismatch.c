/*-------------------------------------------------------------------------
 *
 * mismatch.c
 *	  Turns an operator into the test that the SIMD kernels run.
 *
 *-------------------------------------------------------------------------
 */
#include "types/bitsignature/mismatch.h"

#include "types/bitsignature/bit_string.h"

/* Jaccard budgets are in fixed point, with this for 1. */
#define BUDGET_UNIT 32768

/*
 * (missing + extra) / (weight + extra) <= r is the same as
 * missing + (1 - r) * extra <= r * weight.  Rounding r up keeps every match.  That holds
 * for pgvector's formula too: it errs by 2^-53 at most, and a ratio of bit counts
 * that exceeds a multiple of 1 / BUDGET_UNIT does so by at least 2^-29.
 */
static MismatchBudget
jaccard_budget(double radius, int weight)
{
	uint32_t share = radius >= 1 ? BUDGET_UNIT : (uint32_t) (radius * BUDGET_UNIT) + 1;

	return (MismatchBudget){BUDGET_UNIT, BUDGET_UNIT - share, share * weight};
}

/* A budget that passes all that the criterion admits, and little else. */
MismatchBudget
criterion_budget(const Criterion *criterion)
{
	double radius = criterion->radius > 0 ? criterion->radius : 0;

	switch (criterion->strategy)
	{
		case SIGNATURE_CONTAINS:
			return (MismatchBudget){1, 0, 0};
		case SIGNATURE_CONTAINED:
			return (MismatchBudget){0, 1, 0};
		case SIGNATURE_OVERLAPS:
			return (MismatchBudget){1, 0, criterion->weight > 0 ? criterion->weight - 1 : 0};
		case SIGNATURE_EQUALS:
			return (MismatchBudget){1, 1, 0};
		default:
			if (strategy_is_jaccard(criterion->strategy))
				return jaccard_budget(radius, criterion->weight);
			return (MismatchBudget){
				1, 1, radius < SIGNATURE_MAX_WIDTH ? (uint32_t) radius : SIGNATURE_MAX_WIDTH};
	}
}
