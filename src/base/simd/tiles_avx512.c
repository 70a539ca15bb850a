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
#define greater(a, b) _mm512_max_ps((__m512) (a), (__m512) (b))
#define root(v) _mm512_sqrt_ps((__m512) (v))
#define bits_at_most(a, b) _mm512_cmp_ps_mask((__m512) (a), (__m512) (b), _CMP_LE_OQ)

#include "base/simd/tiles_template.h"

#endif /* SIMD_HAVE_X86 */
