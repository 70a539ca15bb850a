/*-------------------------------------------------------------------------
 *
 * bits_avx2.c
 *	  The bit string kernels for AVX2.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/bits.h"

#ifdef SIMD_HAVE_X86

#include <immintrin.h>

#define KERNELS bit_kernels_avx2
#define TARGET SIMD_TARGET_AVX2
#define LANES 4

typedef uint64_t Words __attribute__((vector_size(32)));

/* Looks up each half byte, and adds the bytes of a word. */
static inline TARGET Words
count_bits(Words v)
{
	const __m256i table =
		_mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
	__m256i low = _mm256_shuffle_epi8(table, (__m256i) (v & 0x0F0F0F0F0F0F0F0F));
	__m256i high = _mm256_shuffle_epi8(table, (__m256i) (v >> 4 & 0x0F0F0F0F0F0F0F0F));

	return (Words) _mm256_sad_epu8(_mm256_add_epi8(low, high), _mm256_setzero_si256());
}

#define signs(v) ((unsigned) _mm256_movemask_pd(_mm256_castsi256_pd(v)))
#define times(v, factor) ((Words) _mm256_mul_epu32((__m256i) (v), _mm256_set1_epi64x(factor)))
#define equal(a, b) signs(_mm256_cmpeq_epi64((__m256i) (a), (__m256i) (b)))
#define at_most(a, b) (signs(_mm256_cmpgt_epi64((__m256i) (a), (__m256i) (b))) ^ 0xF)

#include "base/simd/bits_template.h"

#endif /* SIMD_HAVE_X86 */
