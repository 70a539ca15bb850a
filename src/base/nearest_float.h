/*-------------------------------------------------------------------------
 *
 * nearest_float.h
 *	  Rounds a double to a float in a way that the compiler must keep.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_NEAREST_FLOAT_H
#define MMIDX_NEAREST_FLOAT_H

/*
 * Use this where two or more results are widened to double again.  When GCC 12 vectorizes such
 * casts, as under -O3 -march=native, it drops them and leaves the values unrounded.
 */
static inline float
nearest_float(double value)
{
	volatile float rounded = (float) value;

	return rounded;
}

#endif /* MMIDX_NEAREST_FLOAT_H */
