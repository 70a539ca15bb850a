/*-------------------------------------------------------------------------
 *
 * codes_avx512.c
 *	  The code kernels for AVX-512.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/codes.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS code_kernels_avx512
#define TARGET SIMD_TARGET_AVX512
#define WIDTH 16

static inline TARGET __m512i
products8(const uint8_t *codes, const int16_t *query)
{
	return _mm512_madd_epi16(_mm512_cvtepu8_epi16(_mm256_loadu_si256((const __m256i *) codes)),
							 _mm512_loadu_si512(query));
}

static inline TARGET __m512i
products4(const uint8_t *codes, const int8_t *low, const int8_t *high)
{
	__m512i bytes = _mm512_loadu_si512(codes);
	__m512i mask = _mm512_set1_epi8(15);
	__m512i lows = _mm512_maddubs_epi16(_mm512_and_si512(bytes, mask), _mm512_loadu_si512(low));
	__m512i highs = _mm512_maddubs_epi16(_mm512_and_si512(_mm512_srli_epi16(bytes, 4), mask),
										 _mm512_loadu_si512(high));

	return _mm512_madd_epi16(_mm512_add_epi16(lows, highs), _mm512_set1_epi16(1));
}

#define widen_bytes(p) _mm512_cvtepu8_epi32(_mm_loadu_si128((const __m128i *) (p)))
#define sum_ints(v) _mm512_reduce_add_epi32((__m512i) (v))
#define lesser(a, b) _mm512_min_ps((__m512) (a), (__m512) (b))
#define root(v) _mm512_sqrt_ps((__m512) (v))

#include "base/simd/codes_template.h"

#endif /* SIMD_HAVE_X86 */
