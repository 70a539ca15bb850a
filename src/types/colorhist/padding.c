/*-------------------------------------------------------------------------
 *
 * padding.c
 *	  The distance from a window to a crop that fills only part of it.  Plain C.
 *
 * The crop is completed with whatever pixels bring it closest.  If "wanted" is
 * the window less the crop, the padding p minimises (p - wanted)'A(p - wanted),
 * with p >= 0 and the total of wanted.  A is positive definite, so there is one
 * such p.  Block principal pivoting finds it: guess which bins it uses, solve for
 * those, and change the guess wherever the conditions for a minimum fail.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "types/colorhist/hist_distance.h"
#include "types/colorhist/padding.h"

/* Shares are at most 1, so a violation smaller than this is only the solver's rounding. */
#define TOLERANCE 1e-12

/* Exchanges of many bins can cycle.  After this many without gain, take one bin at a time. */
#define PATIENCE 3

/* About ten exchanges are usual.  Stopping at the limit still gives a padding, if not the best. */
#define MAX_EXCHANGES 1000

typedef struct Problem
{
	const HistSimilarity *similarity;
	double wanted[HIST_BINS];
	double pull[HIST_BINS]; /* A wanted */
	double total;
} Problem;

static void
multiply(const HistSimilarity *similarity, const double *vector, double *restrict product)
{
	memset(product, 0, sizeof(double) * HIST_BINS);
	for (int bin = 0; bin < HIST_BINS; bin++)
		if (vector[bin] != 0)
			for (int i = 0; i < HIST_BINS; i++)
				product[i] += vector[bin] * (*similarity)[bin][i];
}

static double
dot(const double *a, const double *b, int count)
{
	double sum = 0;

	for (int i = 0; i < count; i++)
		sum += a[i] * b[i];
	return sum;
}

/*
 * The best padding that has only the bins in "used", were negative shares
 * allowed.  Returns the multiplier of the constraint on its total.
 */
static double
solve_on(const Problem *problem, uint64_t used, double *padding)
{
	/* Elimination on the upper triangle of A, beside the right sides: pull, and ones */
	double rows[HIST_BINS][HIST_BINS + 2];
	double solution[HIST_BINS];
	int bins[HIST_BINS];
	int n = 0;
	double free_total = 0;
	double unit_total = 0;
	double multiplier;

	foreach_bin(bin, used) bins[n++] = bin;
	for (int i = 0; i < n; i++)
	{
		for (int j = i; j < n; j++)
			rows[i][j] = (*problem->similarity)[bins[i]][bins[j]];
		rows[i][n] = problem->pull[bins[i]];
		rows[i][n + 1] = 1;
	}

	for (int k = 0; k < n; k++)
	{
		double inverse = 1 / rows[k][k];

		for (int i = k + 1; i < n; i++)
		{
			double factor = rows[k][i] * inverse;

			for (int j = i; j < n + 2; j++)
				rows[i][j] -= factor * rows[k][j];
		}
		free_total += rows[k][n + 1] * rows[k][n] * inverse;
		unit_total += rows[k][n + 1] * rows[k][n + 1] * inverse;
	}
	multiplier = (problem->total - free_total) / unit_total;

	memset(padding, 0, sizeof(double) * HIST_BINS);
	for (int i = n - 1; i >= 0; i--)
	{
		solution[i] = (rows[i][n] + multiplier * rows[i][n + 1] -
					   dot(&rows[i][i + 1], &solution[i + 1], n - 1 - i)) /
					  rows[i][i];
		padding[bins[i]] = solution[i];
	}
	return multiplier;
}

static void
find_padding(const Problem *problem, uint64_t used, double *padding)
{
	int fewest = HIST_BINS + 1;
	int patience = PATIENCE;

	for (int exchange = 0; exchange < MAX_EXCHANGES; exchange++)
	{
		double multiplier = solve_on(problem, used, padding);
		double push[HIST_BINS];
		uint64_t wrong = 0;

		/* A used bin must not be negative, and adding to another must not help. */
		multiply(problem->similarity, padding, push);
		for (int bin = 0; bin < HIST_BINS; bin++)
		{
			double margin =
				used >> bin & 1 ? padding[bin] : push[bin] - problem->pull[bin] - multiplier;

			wrong |= (uint64_t) (margin < -TOLERANCE) << bin;
		}
		if (wrong == 0)
			return;

		if (__builtin_popcountll(wrong) < fewest)
		{
			fewest = __builtin_popcountll(wrong);
			patience = PATIENCE;
		}
		else if (patience-- <= 0)
			wrong &= -wrong;
		used ^= wrong;
	}
}

/* "coverage", above 0 and up to 1, is the share of the window that the crop fills. */
double
padded_distance(const double *window, const double *crop, double coverage)
{
	Problem problem = {.similarity = hist_similarity(), .total = 1 - coverage};
	double gap[HIST_BINS];
	uint64_t room = 0;
	bool fits = true;

	for (int bin = 0; bin < HIST_BINS; bin++)
	{
		gap[bin] = problem.wanted[bin] = window[bin] - coverage * crop[bin];
		room |= (uint64_t) (gap[bin] > 0) << bin;
		fits &= gap[bin] >= 0;
	}
	if (fits)
		return 0;

	if (problem.total > TOLERANCE && room != 0)
	{
		double padding[HIST_BINS];
		double total = 0;

		multiply(problem.similarity, problem.wanted, problem.pull);
		find_padding(&problem, room, padding);
		for (int bin = 0; bin < HIST_BINS; bin++)
			total += fmax(0, padding[bin]);
		for (int bin = 0; bin < HIST_BINS; bin++)
			gap[bin] -= fmax(0, padding[bin]) * (problem.total / total);
	}
	multiply(problem.similarity, gap, problem.pull);
	return sqrt(fmax(0, dot(gap, problem.pull, HIST_BINS)));
}
