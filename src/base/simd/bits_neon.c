/*-------------------------------------------------------------------------
 *
 * bits_neon.c
 *	  The bit string kernels for NEON.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/bits.h"

#ifdef SIMD_HAVE_NEON

#include <arm_neon.h>

#define KERNELS bit_kernels_neon
#define TARGET
#define LANES 2

typedef uint64x2_t Words;

static inline unsigned
lane_bits(Words truth)
{
	return (unsigned) vaddvq_u64(truth & (Words){1, 2});
}

#define count_bits(v) vpaddlq_u32(vpaddlq_u16(vpaddlq_u8(vcntq_u8(vreinterpretq_u8_u64(v)))))
#define times(v, factor) vmull_n_u32(vmovn_u64(v), factor)
#define equal(a, b) lane_bits(vceqq_u64(a, b))
#define at_most(a, b) lane_bits(vcleq_u64(a, b))

#include "base/simd/bits_template.h"

#endif /* SIMD_HAVE_NEON */
