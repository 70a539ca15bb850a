/*-------------------------------------------------------------------------
 *
 * bits_plain.c
 *	  The bit string kernels in plain C.
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/bits.h"

#define KERNELS bit_kernels_plain
#define TARGET
#define LANES 1

typedef uint64_t Words;

#define count_bits(v) ((Words) __builtin_popcountll(v))
#define times(v, factor) ((v) * (factor))
#define equal(a, b) ((unsigned) ((a) == (b)))
#define at_most(a, b) ((unsigned) ((a) <= (b)))

#include "base/simd/bits_template.h"
