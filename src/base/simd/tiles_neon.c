/*-------------------------------------------------------------------------
 *
 * tiles_neon.c
 *	  The tile kernels for NEON with the dot product extension.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/tiles.h"

#ifdef SIMD_HAVE_NEON

#include <arm_neon.h>

#define KERNELS tile_kernels_neon
#define TARGET
#define WIDTH 4

/* Older compilers offer the intrinsic only if the whole file is built for the extension. */
static inline int32x4_t
signed_dot(int32x4_t sums, int32x4_t codes, int32x4_t weights)
{
	__asm__(".arch armv8.2-a+dotprod\n\tsdot %0.4s, %1.16b, %2.16b"
			: "+w"(sums)
			: "w"(codes), "w"(weights));
	return sums;
}

static inline uint32_t
lane_bits(uint32x4_t holds)
{
	return vaddvq_u32(vandq_u32(holds, (uint32x4_t){1, 2, 4, 8}));
}

#define add_products(sums, codes, weights) \
	signed_dot((int32x4_t) (sums), (int32x4_t) (codes), vdupq_n_s32(weights))
#define greater(a, b) vmaxnmq_f32((float32x4_t) (a), (float32x4_t) (b))
#define root(v) vsqrtq_f32((float32x4_t) (v))
#define bits_at_most(a, b) lane_bits(vcleq_f32((float32x4_t) (a), (float32x4_t) (b)))

#include "base/simd/tiles_template.h"

#endif /* SIMD_HAVE_NEON */
