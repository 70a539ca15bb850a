/*-------------------------------------------------------------------------
 *
 * simd.c
 *	  Which instruction sets this CPU and operating system offer.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/simd.h"

#if defined(SIMD_HAVE_NEON) && defined(__linux__)
#include <sys/auxv.h>
#endif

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

/* Whether the widest level can multiply and add bytes in one instruction: VNNI, or NEON's sdot. */
bool
simd_has_dot_products(void)
{
#if defined(SIMD_EMULATE_AVX512) || defined(__ARM_FEATURE_DOTPROD)
	return true;
#elif defined(SIMD_HAVE_X86)
	return __builtin_cpu_supports("avx512vnni");
#elif defined(SIMD_HAVE_NEON) && defined(HWCAP_ASIMDDP)
	return (getauxval(AT_HWCAP) & HWCAP_ASIMDDP) != 0;
#else
	return false;
#endif
}

SimdLevel
simd_best(void)
{
	SimdLevel level = SIMD_AVX512;

	while (!simd_supported(level))
		level--;
	return level;
}
