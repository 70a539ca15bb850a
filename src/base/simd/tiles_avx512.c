/*-------------------------------------------------------------------------
 *
 * tiles_avx512.c
 *	  The tile kernels for AVX-512 with VNNI.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/tiles.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS tile_kernels_avx512
#define TARGET SIMD_TARGET_VNNI
#define WIDTH 16

#define add_products(sums, codes, weights) \
	_mm512_dpbusd_epi32((__m512i) (sums), (__m512i) (codes), _mm512_set1_epi32(weights))
#if !defined(SIMD_EMULATE_AVX512) && !defined(__clang__)
typedef int32_t Sums __attribute__((vector_size(4 * WIDTH)));

/*
 * With the intrinsic, GCC spends an instruction on the broadcast, and two more on copying
 * the sums to and from its type.
 */
static inline TARGET Sums
products_from_memory(Sums sums, __m512i codes, const int8_t *weights)
{
	__asm__("vpdpbusd %2%{1to16%}, %1, %0"
			: "+v"(sums)
			: "v"(codes), "m"(*(const int8_t(*)[4]) weights));
	return sums;
}

#define add_products_at(sums, codes, weights) products_from_memory(sums, (__m512i) (codes), weights)
#endif

#define greater(a, b) _mm512_max_ps((__m512) (a), (__m512) (b))
#define root(v) _mm512_sqrt_ps((__m512) (v))
#define bits_at_most(a, b) _mm512_cmp_ps_mask((__m512) (a), (__m512) (b), _CMP_LE_OQ)

#include "base/simd/tiles_template.h"

#endif /* SIMD_HAVE_X86 */
