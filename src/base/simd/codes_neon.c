/*-------------------------------------------------------------------------
 *
 * codes_neon.c
 *	  The code kernels for NEON.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/codes.h"

#ifdef SIMD_HAVE_NEON

#include <arm_neon.h>

#define KERNELS code_kernels_neon
#define TARGET
#define WIDTH 4

static inline int32x4_t
products8(const uint8_t *codes, const int16_t *query)
{
	int16x8_t wide = vreinterpretq_s16_u16(vmovl_u8(vld1_u8(codes)));
	int16x8_t values = vld1q_s16(query);

	return vmlal_high_s16(vmull_s16(vget_low_s16(wide), vget_low_s16(values)), wide, values);
}

static inline int32x4_t
products4(const uint8_t *codes, const int8_t *low, const int8_t *high)
{
	uint8x16_t bytes = vld1q_u8(codes);
	int8x16_t lows = vreinterpretq_s8_u8(vandq_u8(bytes, vdupq_n_u8(15)));
	int8x16_t highs = vreinterpretq_s8_u8(vshrq_n_u8(bytes, 4));
	int8x16_t low_values = vld1q_s8(low);
	int8x16_t high_values = vld1q_s8(high);
	int16x8_t sum = vmull_s8(vget_low_s8(lows), vget_low_s8(low_values));

	sum = vmlal_high_s8(sum, lows, low_values);
	sum = vmlal_s8(sum, vget_low_s8(highs), vget_low_s8(high_values));
	return vpaddlq_s16(vmlal_high_s8(sum, highs, high_values));
}

#define widen_bytes(p) vmovl_u16(vget_low_u16(vmovl_u8(vld1_u8(p))))
#define sum_ints(v) vaddvq_s32((int32x4_t) (v))
#define lesser(a, b) vminq_f32((float32x4_t) (a), (float32x4_t) (b))
#define root(v) vsqrtq_f32((float32x4_t) (v))

#include "base/simd/codes_template.h"

#endif /* SIMD_HAVE_NEON */
