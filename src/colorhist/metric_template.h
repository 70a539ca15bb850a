/*-------------------------------------------------------------------------
 *
 * metric_template.h
 *	  The loops over coordinates, for metric.c to include once for each instruction set.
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
#define UNROLL _Pragma("GCC unroll 8")

typedef double Doubles __attribute__((vector_size(WIDTH * sizeof(double)), aligned(8), may_alias));

static TARGET void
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
static TARGET double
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

static const MetricKernels NAME(kernels) = {NAME(sum_points), NAME(length_of)};

#undef Doubles
#undef UNROLL
#undef NAME
#undef TARGET
#undef WIDTH
