/*-------------------------------------------------------------------------
 *
 * tiles_avx2.c
 *	  The tile kernels for AVX2.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/tiles.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS tile_kernels_avx2
#define TARGET SIMD_TARGET_AVX2
#define WIDTH 8

static inline TARGET __m256i
products(__m256i codes, int32_t weights)
{
	return _mm256_madd_epi16(_mm256_maddubs_epi16(codes, _mm256_set1_epi32(weights)),
							 _mm256_set1_epi16(1));
}

#define add_products(sums, codes, weights) \
	_mm256_add_epi32((__m256i) (sums), products((__m256i) (codes), weights))
#define greater(a, b) _mm256_max_ps((__m256) (a), (__m256) (b))
#define root(v) _mm256_sqrt_ps((__m256) (v))
#define bits_at_most(a, b) _mm256_movemask_ps(_mm256_cmp_ps((__m256) (a), (__m256) (b), _CMP_LE_OQ))

#include "base/simd/tiles_template.h"

#endif /* SIMD_HAVE_X86 */
