/*-------------------------------------------------------------------------
 *
 * bits_vpopcnt_avx512.c
 *	  The bit string kernels for AVX-512 with VPOPCNTDQ.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/bits.h"

#ifdef SIMD_HAVE_X86

#include "base/simd/bits_avx512.h"

#define KERNELS bit_kernels_vpopcnt
#define TARGET SIMD_TARGET_VPOPCNT

#define count_bits(v) ((Words) _mm512_popcnt_epi64((__m512i) (v)))

#include "base/simd/bits_template.h"

#endif /* SIMD_HAVE_X86 */
