/*-------------------------------------------------------------------------
 *
 * simd.h
 *	  The instruction set that kernels run with, chosen at run time.
 *
 * Each family of kernels has a table of functions per level and indexes those
 * tables with simd_level.  Nothing in this folder needs PostgreSQL.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SIMD_H
#define MMIDX_SIMD_H

#include <stdbool.h>

typedef enum SimdLevel
{
	SIMD_PLAIN,
	SIMD_NEON,
	SIMD_AVX2,
	SIMD_AVX512 /* F, BW, DQ and VL */
} SimdLevel;

#define SIMD_LEVELS (SIMD_AVX512 + 1)

#if defined(__x86_64__) && defined(__GNUC__)
#define SIMD_HAVE_X86 1
#elif defined(__aarch64__) && defined(__ARM_NEON)
#define SIMD_HAVE_NEON 1
#endif

/*
 * Kernels carry their instruction set as an attribute, since compiler flags
 * would not reach the bitcode that PGXS builds.
 */
#define SIMD_TARGET_AVX2 __attribute__((target("avx2,bmi,bmi2,popcnt")))
#ifdef SIMD_EMULATE_AVX512
/* Unit tests supply the intrinsics in plain C, for processors that lack them. */
#define SIMD_TARGET_AVX512
#define SIMD_TARGET_VNNI
#define SIMD_TARGET_VPOPCNT
#else
#define SIMD_TARGET_AVX512 \
	__attribute__((target("avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")))
#define SIMD_TARGET_VNNI \
	__attribute__((target("avx512vnni,avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")))
#define SIMD_TARGET_VPOPCNT \
	__attribute__(( \
		target("avx512vpopcntdq,avx512f,avx512bw,avx512dq,avx512vl,avx2,bmi,bmi2,popcnt")))
#endif

extern SimdLevel simd_level;

/* The address of family_plain, family_neon, family_avx2 or family_avx512. */
#if defined(SIMD_HAVE_X86)
#define SIMD_CHOOSE(family) \
	(simd_level == SIMD_AVX512 ? &family##_avx512 \
	 : simd_level == SIMD_AVX2 ? &family##_avx2 \
							   : &family##_plain)
#elif defined(SIMD_HAVE_NEON)
#define SIMD_CHOOSE(family) (simd_level == SIMD_NEON ? &family##_neon : &family##_plain)
#else
#define SIMD_CHOOSE(family) (&family##_plain)
#endif

extern bool simd_supported(SimdLevel level);
extern SimdLevel simd_best(void);
extern bool simd_has_dot_products(void);

#ifdef SIMD_HAVE_X86
/* Whether the level in use counts the bits of each word in one instruction. */
static inline bool
simd_uses_vpopcnt(void)
{
#ifdef SIMD_EMULATE_AVX512
	return simd_level == SIMD_AVX512;
#else
	return simd_level == SIMD_AVX512 && __builtin_cpu_supports("avx512vpopcntdq");
#endif
}
#endif

#endif /* MMIDX_SIMD_H */
