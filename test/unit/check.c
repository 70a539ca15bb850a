/*-------------------------------------------------------------------------
 *
 * check.c
 *	  Runs test functions and prints their results as TAP.
 *
 * A build for an emulated instruction set defines CHECK_ONLY_LEVEL and runs
 * that level's kernels alone; the native build covers everything else.
 *
 *-------------------------------------------------------------------------
 */
#include "check.h"

#include <math.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/simd/simd.h"

#define FAILURES_SHOWN 10

#ifdef CHECK_ONLY_LEVEL
static const int only_level = CHECK_ONLY_LEVEL;
#else
static const int only_level = -1;
#endif

static int tests_run;
static int tests_failed;
static long failed_checks;
static const char *skip_reason;
static uint64_t random_state;

void
check_fail(const char *file, int line, const char *format, ...)
{
	va_list arguments;

	if (failed_checks++ >= FAILURES_SHOWN)
		return;
	printf("# %s:%d: ", file, line);
	va_start(arguments, format);
	vprintf(format, arguments);
	va_end(arguments);
	putchar('\n');
	fflush(stdout);
}

void
check_skip(const char *reason)
{
	skip_reason = reason;
}

static void
run_at_level(const char *name, const char *suffix, void (*test)(void), SimdLevel level)
{
	const char *seed = getenv("MMIDX_SEED");

	random_state = seed ? strtoull(seed, NULL, 10) : 1;
	failed_checks = 0;
	skip_reason = NULL;
	simd_level = level;
	test();

	tests_failed += failed_checks > 0;
	printf("%s %d - %s%s", failed_checks ? "not ok" : "ok", ++tests_run, name, suffix);
	if (skip_reason && !failed_checks)
		printf(" # SKIP %s", skip_reason);
	putchar('\n');
	fflush(stdout);
}

void
check_run(const char *name, void (*test)(void))
{
	if (only_level < 0)
		run_at_level(name, "", test, simd_best());
}

void
check_run_simd(const char *name, void (*test)(void))
{
	static const char *const suffixes[SIMD_LEVELS] = {[SIMD_PLAIN] = " (plain)",
													  [SIMD_NEON] = " (neon)",
													  [SIMD_AVX2] = " (avx2)",
													  [SIMD_AVX512] = " (avx512)"};

	for (int level = 0; level < SIMD_LEVELS; level++)
		if (only_level < 0 ? simd_supported(level) : level == only_level)
			run_at_level(name, suffixes[level], test, level);
}

int
check_done(void)
{
	printf("1..%d\n", tests_run);
	return tests_failed ? EXIT_FAILURE : EXIT_SUCCESS;
}

/* SplitMix64, so that a seed gives the same values on every platform. */
uint64_t
random_u64(void)
{
	uint64_t bits = random_state += UINT64_C(0x9e3779b97f4a7c15);

	bits = (bits ^ (bits >> 30)) * UINT64_C(0xbf58476d1ce4e5b9);
	bits = (bits ^ (bits >> 27)) * UINT64_C(0x94d049bb133111eb);
	return bits ^ (bits >> 31);
}

uint32_t
random_below(uint32_t limit)
{
	return (uint32_t) (((random_u64() >> 32) * limit) >> 32);
}

double
random_between(double low, double high)
{
	return low + (high - low) * ((double) (random_u64() >> 11) * 0x1p-53);
}

/* Box and Muller's transform. */
double
random_normal(void)
{
	double radius = sqrt(-2 * log(1 - random_between(0, 1)));

	return radius * cos(random_between(0, 2 * M_PI));
}
