/*-------------------------------------------------------------------------
 *
 * hist_distance_template.h
 *	  The loops over coordinates, for hist_distance.c to include once for each instruction set.
 *
 * The including file supplies these, which are undefined again at the end:
 *
 *   NAME(name)   the name with a suffix
 *   TARGET       the attribute that enables the instruction set
 *   WIDTH        how many doubles a register holds: 2, 4 or 8
 *
 *-------------------------------------------------------------------------
 */
#define Doubles NAME(Doubles)
#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 8")

typedef double Doubles __attribute__((vector_size(WIDTH * sizeof(double)), aligned(8), may_alias));

INLINE void
NAME(sum_points)(const int32_t *weights, uint64_t bins, double *sum)
{
	for (int start = 0; start < HIST_BINS; start += REGISTERS * WIDTH)
	{
		Doubles parts[REGISTERS] = {0};
		uint64_t mask = bins;

		foreach_bin(bin, mask)
		{
			const Doubles *point = (const Doubles *) &points[bin][start];

			UNROLL
			for (int r = 0; r < REGISTERS; r++)
				parts[r] += (double) weights[bin] * point[r];
		}
		UNROLL
		for (int r = 0; r < REGISTERS; r++)
			((Doubles *) &sum[start])[r] = parts[r];
	}
}

/* Square i goes to lane i % LANES at every width, so that all round alike. */
INLINE double
NAME(length_of)(const double *vector)
{
	double lanes[LANES];

	UNROLL
	for (int lane = 0; lane < LANES; lane += WIDTH)
	{
		Doubles squares = {0};

		UNROLL
		for (int i = lane; i < HIST_BINS; i += LANES)
			squares += *(const Doubles *) &vector[i] * *(const Doubles *) &vector[i];
		*(Doubles *) &lanes[lane] = squares;
	}
	return sqrt(((lanes[0] + lanes[4]) + (lanes[2] + lanes[6])) +
				((lanes[1] + lanes[5]) + (lanes[3] + lanes[7])));
}

/*
 * The sum of the lengths of a difference's cells.  Four children are together
 * at least as long as their parent, but rounding could say otherwise where they
 * are parallel.  Taking the greater at every merge keeps the levels in order.
 */
static TARGET double
NAME(total_length)(const HistGrid *difference)
{
	_Alignas(64) double vectors[HIST_MAX_CELLS][HIST_BINS];
	double lengths[HIST_MAX_CELLS] = {0};
	int cell = 0;

	do
	{
		NAME(sum_points)(difference->weights[cell], difference->masks[cell], vectors[cell]);
		lengths[cell] = NAME(length_of)(vectors[cell]);
	} while (++cell < HIST_CELLS(difference->level));

	for (int side = HIST_SIDE(difference->level); side > 1; side /= 2)
	{
		int parent = 0;

		for (int y = 0; y < side; y += 2)
		{
			for (int top = y * side; top < (y + 1) * side; top += 2, parent++)
			{
				int low = top + side;
				double children =
					(lengths[top] + lengths[top + 1]) + (lengths[low] + lengths[low + 1]);
				double sum[HIST_BINS];
				double own;

				for (int i = 0; i < HIST_BINS; i++)
					sum[i] = vectors[top][i] + vectors[top + 1][i] + vectors[low][i] +
							 vectors[low + 1][i];
				own = NAME(length_of)(sum);
				memcpy(vectors[parent], sum, sizeof(sum));
				lengths[parent] = children > own ? children : own;
			}
		}
	}
	return lengths[0];
}

static const MetricKernels NAME(kernels) = {NAME(sum_points), NAME(total_length)};

#undef Doubles
#undef INLINE
#undef UNROLL
#undef NAME
#undef TARGET
#undef WIDTH
