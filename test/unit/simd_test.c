/*-------------------------------------------------------------------------
 *
 * simd_test.c
 *	  The choice of an instruction set.
 *
 * Links: src/base/simd/simd.c
 *
 *-------------------------------------------------------------------------
 */
#include "check.h"

#include "base/simd/simd.h"

static void
test_plain_runs_everywhere(void)
{
	CHECK(simd_supported(SIMD_PLAIN));
	CHECK(!(simd_supported(SIMD_NEON) && simd_supported(SIMD_AVX2)));
}

static void
test_best_is_the_widest_supported(void)
{
	CHECK(simd_supported(simd_level));
	CHECK(simd_supported(simd_best()));
	CHECK_MSG(simd_best() >= simd_level, "level %d was passed over", simd_level);
}

int
main(void)
{
	RUN(test_plain_runs_everywhere);
	RUN_SIMD(test_best_is_the_widest_supported);
	return check_done();
}
