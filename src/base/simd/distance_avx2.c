/*-------------------------------------------------------------------------
 *
 * distance_avx2.c
 *	  The distance kernels for AVX2.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/distance.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS distance_kernels_avx2
#define TARGET SIMD_TARGET_AVX2
#define WIDTH 4

typedef __m256d Doubles;

#define widen(p) _mm256_cvtps_pd(_mm_loadu_ps(p))
#define first_lanes(n) _mm_cmpgt_epi32(_mm_set1_epi32(n), _mm_setr_epi32(0, 1, 2, 3))
#define widen_first(p, n) _mm256_cvtps_pd(_mm_maskload_ps(p, first_lanes(n)))
#define magnitude(v) _mm256_andnot_pd(_mm256_set1_pd(-0.0), v)

#include "base/simd/distance_template.h"

#endif /* SIMD_HAVE_X86 */
