/*-------------------------------------------------------------------------
 *
 * distance_neon.c
 *	  The distance kernels for NEON.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/distance.h"

#ifdef SIMD_HAVE_NEON

#include <arm_neon.h>

#define KERNELS distance_kernels_neon
#define TARGET
#define WIDTH 2

typedef float64x2_t Doubles;

#define widen(p) vcvt_f64_f32(vld1_f32(p))
#define widen_first(p, n) ((n) > 1 ? widen(p) : vcvt_f64_f32(vld1_lane_f32(p, vdup_n_f32(0), 0)))
#define magnitude(v) vabsq_f64(v)

#include "base/simd/distance_template.h"

#endif /* SIMD_HAVE_NEON */
