/*-------------------------------------------------------------------------
 *
 * immintrin.h
 *	  Stands in for the compiler's header when AVX-512 kernels are emulated.
 *
 * SIMDe supplies most intrinsics.  Those that its version 0.7 lacks follow.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_EMULATED_IMMINTRIN_H
#define MMIDX_EMULATED_IMMINTRIN_H

/* Later versions of SIMDe define some of these too; this keeps that quiet. */
#pragma GCC system_header

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

typedef uint8_t __mmask8;
typedef uint16_t __mmask16;
typedef uint32_t __mmask32;
typedef unsigned long long __mmask64;

/* Version 0.7 gives this alias the arguments of the masked form. */
#undef _mm512_madd_epi16
#define _mm512_madd_epi16(a, b) simde_mm512_madd_epi16(a, b)

#define VECTOR_OF(type, lanes) type __attribute__((vector_size(sizeof(type) * (lanes))))
#define LANES_OF(type, vector) ((VECTOR_OF(type, sizeof(vector) / sizeof(type)))(vector))

/* Like the instructions, these touch no memory outside the mask. */
#define LOAD_MASKED(result, type, mask, address) \
	({ \
		VECTOR_OF(type, sizeof(result) / sizeof(type)) loaded_ = {0}; \
		for (size_t i_ = 0; i_ < sizeof(result) / sizeof(type); i_++) \
			if ((uint64_t) (mask) >> i_ & 1) \
				simde_memcpy(&loaded_[i_], (const type *) (address) + i_, sizeof(type)); \
		(result) loaded_; \
	})
#define STORE_MASKED(type, address, mask, vector) \
	({ \
		__auto_type stored_ = LANES_OF(type, vector); \
		for (size_t i_ = 0; i_ < sizeof(stored_) / sizeof(type); i_++) \
			if ((uint64_t) (mask) >> i_ & 1) \
				simde_memcpy((type *) (address) + i_, &stored_[i_], sizeof(type)); \
	})

#define CONVERT(result, to, from, lanes, vector) \
	((result) __builtin_convertvector((VECTOR_OF(from, lanes))(vector), VECTOR_OF(to, lanes)))

#define COMPARE(type, a, operator, b) \
	({ \
		__auto_type holds_ = LANES_OF(type, a) operator LANES_OF(type, b); \
		uint64_t bits_ = 0; \
		for (size_t i_ = 0; i_ < sizeof(holds_) / sizeof(type); i_++) \
			bits_ |= (uint64_t) (holds_[i_] != 0) << i_; \
		bits_; \
	})

/* Halves are combined, in the order that the compilers' own versions use. */
#define REDUCE(type, operator, vector) \
	({ \
		__auto_type sums_ = LANES_OF(type, vector); \
		for (size_t half_ = sizeof(sums_) / sizeof(type) / 2; half_ > 0; half_ /= 2) \
			for (size_t i_ = 0; i_ < half_; i_++) \
				sums_[i_] = sums_[i_] operator sums_[i_ + half_]; \
		sums_[0]; \
	})

#define _mm512_maskz_loadu_ps(k, p) LOAD_MASKED(__m512, float, k, p)
#define _mm512_maskz_loadu_pd(k, p) LOAD_MASKED(__m512d, double, k, p)
#define _mm512_maskz_loadu_epi8(k, p) LOAD_MASKED(__m512i, int8_t, k, p)
#define _mm512_maskz_loadu_epi16(k, p) LOAD_MASKED(__m512i, int16_t, k, p)
#define _mm512_maskz_loadu_epi32(k, p) LOAD_MASKED(__m512i, int32_t, k, p)
#define _mm512_maskz_loadu_epi64(k, p) LOAD_MASKED(__m512i, int64_t, k, p)
#define _mm256_maskz_loadu_ps(k, p) LOAD_MASKED(__m256, float, k, p)
#define _mm256_maskz_loadu_epi8(k, p) LOAD_MASKED(__m256i, int8_t, k, p)
#define _mm_maskz_loadu_epi8(k, p) LOAD_MASKED(__m128i, int8_t, k, p)
#define _mm512_mask_storeu_ps(p, k, a) STORE_MASKED(float, p, k, a)
#define _mm512_mask_storeu_epi8(p, k, a) STORE_MASKED(int8_t, p, k, a)
#define _mm512_mask_storeu_epi16(p, k, a) STORE_MASKED(int16_t, p, k, a)
#define _mm512_mask_storeu_epi32(p, k, a) STORE_MASKED(int32_t, p, k, a)
#define _mm512_mask_storeu_epi64(p, k, a) STORE_MASKED(int64_t, p, k, a)

#define _mm512_cvtps_pd(a) CONVERT(__m512d, double, float, 8, a)
#define _mm512_cvtpd_ps(a) CONVERT(__m256, float, double, 8, a)
#define _mm512_cvtepu8_epi16(a) CONVERT(__m512i, int16_t, uint8_t, 32, a)
#define _mm512_cvtepu8_epi32(a) CONVERT(__m512i, int32_t, uint8_t, 16, a)
#define _mm512_cvtepi8_epi32(a) CONVERT(__m512i, int32_t, int8_t, 16, a)
#define _mm512_cvtepi16_epi32(a) CONVERT(__m512i, int32_t, int16_t, 16, a)
#define _mm512_cvtepu16_epi32(a) CONVERT(__m512i, int32_t, uint16_t, 16, a)
#define _mm512_cvtepu32_epi64(a) CONVERT(__m512i, int64_t, uint32_t, 8, a)
#define _mm512_cvtepi32_ps(a) CONVERT(__m512, float, int32_t, 16, a)
#define _mm512_cvtepi32_pd(a) CONVERT(__m512d, double, int32_t, 8, a)
#define _mm512_cvtepi32_epi16(a) CONVERT(__m256i, int16_t, int32_t, 16, a)
#define _mm512_cvtepi64_epi16(a) CONVERT(__m128i, int16_t, int64_t, 8, a)

#define _mm512_cmpeq_epi16_mask(a, b) COMPARE(int16_t, a, ==, b)
#define _mm512_cmpneq_epi8_mask(a, b) COMPARE(int8_t, a, !=, b)
#define _mm512_cmpneq_epi16_mask(a, b) COMPARE(int16_t, a, !=, b)
#define _mm512_cmpneq_epi32_mask(a, b) COMPARE(int32_t, a, !=, b)
#define _mm512_cmpneq_epi64_mask(a, b) COMPARE(int64_t, a, !=, b)
#define _mm512_cmplt_epi16_mask(a, b) COMPARE(int16_t, a, <, b)
#define _mm512_cmplt_epi32_mask(a, b) COMPARE(int32_t, a, <, b)
#define _mm512_cmplt_epi64_mask(a, b) COMPARE(int64_t, a, <, b)
#define _mm512_cmplt_epu16_mask(a, b) COMPARE(uint16_t, a, <, b)
#define _mm512_cmplt_epu32_mask(a, b) COMPARE(uint32_t, a, <, b)
#define _mm512_cmplt_epu64_mask(a, b) COMPARE(uint64_t, a, <, b)
#define _mm512_cmpgt_epi16_mask(a, b) COMPARE(int16_t, a, >, b)
#define _mm512_cmpgt_epu16_mask(a, b) COMPARE(uint16_t, a, >, b)
#define _mm512_cmpgt_epu32_mask(a, b) COMPARE(uint32_t, a, >, b)
#define _mm512_cmpgt_epu64_mask(a, b) COMPARE(uint64_t, a, >, b)

#define _mm512_reduce_add_ps(a) REDUCE(float, +, a)
#define _mm512_reduce_add_pd(a) REDUCE(double, +, a)
#define _mm512_reduce_add_epi32(a) REDUCE(int32_t, +, a)
#define _mm512_reduce_add_epi64(a) REDUCE(int64_t, +, a)
#define _mm512_reduce_or_epi64(a) REDUCE(int64_t, |, a)

#define _mm512_extractf32x8_ps(a, half) ((__m256) _mm512_extractf64x4_pd((__m512d) (a), half))
#define _mm512_extracti32x8_epi32(a, half) _mm512_extracti64x4_epi64(a, half)
#define _mm_popcnt_u64(a) __builtin_popcountll(a)

#endif /* MMIDX_EMULATED_IMMINTRIN_H */
