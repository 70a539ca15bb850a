/*-------------------------------------------------------------------------
 *
 * distance_template.h
 *	  The distance kernels, written once so that every level adds in one order.
 *
 * The including file supplies:
 *
 *   KERNELS               the name of the table to define
 *   TARGET                the attribute that enables the instruction set
 *   Doubles, WIDTH        a register of doubles, and how many it holds
 *   widen(p)              WIDTH floats, as doubles
 *   widen_first(p, n)     the same from n >= 1 readable floats, padded with zeros
 *   magnitude(v)          the absolute values
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#define REGISTERS (DISTANCE_LANES / WIDTH)

/* Constant indexes, and a constant kind of term, keep the sums in registers. */
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 16")

typedef enum Term
{
	TERM_SQUARED_DIFFERENCE,
	TERM_ABSOLUTE_DIFFERENCE,
	TERM_PRODUCT,
	TERM_PRODUCT_AND_SQUARES
} Term;

typedef struct Sums
{
	Doubles main[REGISTERS];
	Doubles a_squared[REGISTERS];
	Doubles b_squared[REGISTERS];
} Sums;

INLINE void
add_terms(Term term, Sums *sums, int r, Doubles a, Doubles b)
{
	if (term == TERM_SQUARED_DIFFERENCE)
		sums->main[r] += (a - b) * (a - b);
	else if (term == TERM_ABSOLUTE_DIFFERENCE)
		sums->main[r] += magnitude(a - b);
	else
		sums->main[r] += a * b;

	if (term == TERM_PRODUCT_AND_SQUARES)
	{
		sums->a_squared[r] += a * a;
		sums->b_squared[r] += b * b;
	}
}

INLINE void
accumulate(Term term, Sums *sums, const float *a, const float *b, int n)
{
	UNROLL
	for (int r = 0; r < REGISTERS; r++)
		sums->main[r] = sums->a_squared[r] = sums->b_squared[r] = (Doubles){0};

	for (; n >= DISTANCE_LANES; n -= DISTANCE_LANES, a += DISTANCE_LANES, b += DISTANCE_LANES)
	{
		UNROLL
		for (int r = 0; r < REGISTERS; r++)
			add_terms(term, sums, r, widen(&a[r * WIDTH]), widen(&b[r * WIDTH]));
	}

	UNROLL
	for (int r = 0; r < REGISTERS; r++)
	{
		int left = n - r * WIDTH;

		if (left > 0)
			add_terms(term, sums, r, widen_first(&a[r * WIDTH], left),
					  widen_first(&b[r * WIDTH], left));
	}
}

INLINE double
fold(const Doubles *registers)
{
	double lanes[DISTANCE_LANES];

	UNROLL
	for (int r = 0; r < REGISTERS; r++)
	{
		Doubles value = registers[r];

		memcpy(&lanes[r * WIDTH], &value, sizeof(value));
	}
	UNROLL
	for (int i = 0; i < 8; i++)
		lanes[i] += lanes[i + 8];
	UNROLL
	for (int i = 0; i < 4; i++)
		lanes[i] += lanes[i + 4];
	return (lanes[0] + lanes[2]) + (lanes[1] + lanes[3]);
}

INLINE double
sum_of(Term term, const float *a, const float *b, int n)
{
	Sums sums;

	accumulate(term, &sums, a, b, n);
	return fold(sums.main);
}

static TARGET double
l2_squared(const float *a, const float *b, int n)
{
	return sum_of(TERM_SQUARED_DIFFERENCE, a, b, n);
}

static TARGET double
l1(const float *a, const float *b, int n)
{
	return sum_of(TERM_ABSOLUTE_DIFFERENCE, a, b, n);
}

static TARGET double
dot(const float *a, const float *b, int n)
{
	return sum_of(TERM_PRODUCT, a, b, n);
}

static TARGET DotAndNorms
dot_and_norms(const float *a, const float *b, int n)
{
	Sums sums;

	accumulate(TERM_PRODUCT_AND_SQUARES, &sums, a, b, n);
	return (DotAndNorms){fold(sums.main), fold(sums.a_squared), fold(sums.b_squared)};
}

const DistanceKernels KERNELS = {l2_squared, l1, dot, dot_and_norms};
