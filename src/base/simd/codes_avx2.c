/*-------------------------------------------------------------------------
 *
 * codes_avx2.c
 *	  The code kernels for AVX2.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/codes.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS code_kernels_avx2
#define TARGET SIMD_TARGET_AVX2
#define WIDTH 8

#define load256(p) _mm256_loadu_si256((const __m256i *) (p))

static inline TARGET __m256i
products8(const uint8_t *codes, const int16_t *query)
{
	return _mm256_madd_epi16(_mm256_cvtepu8_epi16(_mm_loadu_si128((const __m128i *) codes)),
							 load256(query));
}

static inline TARGET __m256i
products4(const uint8_t *codes, const int8_t *low, const int8_t *high)
{
	__m256i bytes = load256(codes);
	__m256i mask = _mm256_set1_epi8(15);
	__m256i lows = _mm256_maddubs_epi16(_mm256_and_si256(bytes, mask), load256(low));
	__m256i highs =
		_mm256_maddubs_epi16(_mm256_and_si256(_mm256_srli_epi16(bytes, 4), mask), load256(high));

	return _mm256_madd_epi16(_mm256_add_epi16(lows, highs), _mm256_set1_epi16(1));
}

static inline TARGET int32_t
sum_lanes(__m256i v)
{
	__m128i sum = _mm_add_epi32(_mm256_castsi256_si128(v), _mm256_extracti128_si256(v, 1));

	sum = _mm_add_epi32(sum, _mm_unpackhi_epi64(sum, sum));
	return _mm_cvtsi128_si32(_mm_add_epi32(sum, _mm_srli_epi64(sum, 32)));
}

#define widen_bytes(p) _mm256_cvtepu8_epi32(_mm_loadl_epi64((const __m128i *) (p)))
#define sum_ints(v) sum_lanes((__m256i) (v))
#define lesser(a, b) _mm256_min_ps((__m256) (a), (__m256) (b))
#define root(v) _mm256_sqrt_ps((__m256) (v))

#include "base/simd/codes_template.h"

#endif /* SIMD_HAVE_X86 */
