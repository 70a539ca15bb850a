/*-------------------------------------------------------------------------
 *
 * bits_avx512.h
 *	  What the two sets of bit string kernels for AVX-512 share.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BITS_AVX512_H
#define MMIDX_BITS_AVX512_H

#include <immintrin.h>
#include <stdint.h>

#define LANES 8

typedef uint64_t Words __attribute__((vector_size(64)));

#define times(v, factor) ((Words) _mm512_mul_epu32((__m512i) (v), _mm512_set1_epi64(factor)))
#define equal(a, b) ((unsigned) _mm512_cmpeq_epi64_mask((__m512i) (a), (__m512i) (b)))
#define at_most(a, b) ((unsigned) _mm512_cmple_epi64_mask((__m512i) (a), (__m512i) (b)))

#endif /* MMIDX_BITS_AVX512_H */
