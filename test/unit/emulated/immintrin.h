/*-------------------------------------------------------------------------
 *
 * immintrin.h
 *	  Stands in for the compiler's header when AVX-512 kernels are emulated.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_EMULATED_IMMINTRIN_H
#define MMIDX_EMULATED_IMMINTRIN_H

#define SIMDE_NO_NATIVE
#define SIMDE_ENABLE_NATIVE_ALIASES
#include <simde/x86/avx512.h>

#endif /* MMIDX_EMULATED_IMMINTRIN_H */
