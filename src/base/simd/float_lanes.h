/*-------------------------------------------------------------------------
 *
 * float_lanes.h
 *	  A register of WIDTH floats, for codes_template.h and tiles_template.h.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_FLOAT_LANES_H
#define MMIDX_FLOAT_LANES_H

#include <stdbool.h>
#include <stdint.h>
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 16")

typedef float Floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));

/*
 * Both families find a squared distance as the sum of two energies less a cross term.  That term
 * is at most the sum, so the eight roundings of the difference come to 8 * 2^-24 = 4.8e-7 of it.
 */
#define SPREAD_ERROR 2e-6F

INLINE Floats
load(const void *address)
{
	Floats v;

	memcpy(&v, address, sizeof(v));
	return v;
}

/* The lanes' sum, or their minimum, folded in halves. */
INLINE float
fold(Floats v, bool least)
{
	float lanes[WIDTH];

	memcpy(lanes, &v, sizeof(v));
	UNROLL
	for (int half = WIDTH / 2; half > 0; half /= 2)
	{
		UNROLL
		for (int i = 0; i < half; i++)
		{
			float a = lanes[i];
			float b = lanes[i + half];

			lanes[i] = least ? (a < b ? a : b) : a + b;
		}
	}
	return lanes[0];
}

#endif /* MMIDX_FLOAT_LANES_H */
