/*-------------------------------------------------------------------------
 *
 * bits_avx512.c
 *	  The bit string kernels for AVX-512.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/bits.h"

#ifdef SIMD_HAVE_X86

#include "base/simd/bits_avx512.h"

#define KERNELS bit_kernels_avx512
#define TARGET SIMD_TARGET_AVX512

/* By table, since this level does not promise VPOPCNTDQ. */
static inline TARGET Words
count_bits(Words v)
{
	const __m512i table = _mm512_set4_epi32(0x04030302, 0x03020201, 0x03020201, 0x02010100);
	__m512i low = _mm512_shuffle_epi8(table, (__m512i) (v & 0x0F0F0F0F0F0F0F0F));
	__m512i high = _mm512_shuffle_epi8(table, (__m512i) (v >> 4 & 0x0F0F0F0F0F0F0F0F));

	return (Words) _mm512_sad_epu8(_mm512_add_epi8(low, high), _mm512_setzero_si512());
}

#include "base/simd/bits_template.h"

#endif /* SIMD_HAVE_X86 */
