/*-------------------------------------------------------------------------
 *
 * distance_avx512.c
 *	  The distance kernels for AVX-512.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/distance.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS distance_kernels_avx512
#define TARGET SIMD_TARGET_AVX512
#define WIDTH 8

typedef __m512d Doubles;

#define widen(p) _mm512_cvtps_pd(_mm256_loadu_ps(p))
#define widen_first(p, n) _mm512_cvtps_pd(_mm256_maskz_loadu_ps((__mmask8) ((1U << (n)) - 1), p))
#define magnitude(v) _mm512_abs_pd(v)

#include "base/simd/distance_template.h"

#endif /* SIMD_HAVE_X86 */
