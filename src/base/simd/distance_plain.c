/*-------------------------------------------------------------------------
 *
 * distance_plain.c
 *	  The distance kernels in plain C.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "base/simd/distance.h"

#define KERNELS distance_kernels_plain
#define TARGET
#define WIDTH 1

typedef double Doubles;

#define widen(p) ((double) *(p))
#define widen_first(p, n) widen(p)
#define magnitude(v) fabs(v)

#include "base/simd/distance_template.h"
