/*-------------------------------------------------------------------------
 *
 * simd.c
 *	  Which instruction sets this CPU and operating system offer.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/simd.h"

SimdLevel simd_level = SIMD_PLAIN;

bool
simd_supported(SimdLevel level)
{
	switch (level)
	{
		case SIMD_PLAIN:
			return true;
#ifdef SIMD_HAVE_NEON
		case SIMD_NEON:
			return true;
#endif
#ifdef SIMD_HAVE_X86
			/* The builtin also checks that the kernel saves the wide registers. */
		case SIMD_AVX2:
			return __builtin_cpu_supports("avx2") && __builtin_cpu_supports("bmi") &&
				   __builtin_cpu_supports("bmi2") && __builtin_cpu_supports("popcnt");
		case SIMD_AVX512:
#ifdef SIMD_EMULATE_AVX512
			return true;
#else
			return simd_supported(SIMD_AVX2) && __builtin_cpu_supports("avx512f") &&
				   __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") &&
				   __builtin_cpu_supports("avx512vl");
#endif
#endif
		default:
			return false;
	}
}

SimdLevel
simd_best(void)
{
	SimdLevel level = SIMD_AVX512;

	while (!simd_supported(level))
		level--;
	return level;
}
