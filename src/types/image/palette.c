/*-------------------------------------------------------------------------
 *
 * palette.c
 *	  The main colours of a picture, and their shares.  Plain C.
 *
 * Pixels are summed in 4,096 bins, each of which then stands for the mean of its
 * pixels.  The bins start as one cluster.  The cluster with the largest squared
 * error is cut at its mean, across its widest channel, until there are enough, and
 * a few rounds of k-means then move the borders.  A colour is the exact mean of its
 * cluster's pixels.  Nothing is random, and the order of the pixels does not matter.
 *
 *-------------------------------------------------------------------------
 */
#include <float.h>
#include <stdbool.h>
#include <stdlib.h>
#include <string.h>

#include "types/image/palette.h"

#define CHANNELS 3
#define BINS 4096
#define ROUNDS 3

/* A flat colour on the border of two bins would otherwise come out as two. */
#define LEAST_DISTANCE 8

typedef struct Tally
{
	uint64_t sums[CHANNELS];
	uint64_t pixels;
} Tally;

typedef struct Cluster
{
	int first; /* in "order" */
	int count;
	Tally tally;
	int widest;	  /* channel */
	double error; /* zero if the cluster is not to be cut */
} Cluster;

struct PaletteCounter
{
	/* Finishing moves the bins that have pixels to the front, and calls them points. */
	Tally bins[BINS];
	int points;
	float means[CHANNELS][BINS];
	int order[BINS];
	float nearest_distance[BINS];
	int nearest[BINS];

	int cluster_count;
	Cluster clusters[PALETTE_MAX_COLORS];
};

size_t
palette_counter_size(void)
{
	return sizeof(PaletteCounter);
}

void
palette_counter_begin(PaletteCounter *counter)
{
	memset(counter->bins, 0, sizeof(counter->bins));
}

/* Count the pixels at 0, step, 2 step and so on, below "count". */
void
palette_counter_add(PaletteCounter *counter, const Pixel *pixels, int count, int step)
{
	for (int i = 0; i < count; i += step)
	{
		uint32_t red = PIXEL_CHANNEL(pixels[i], 0);
		uint32_t green = PIXEL_CHANNEL(pixels[i], 1);
		uint32_t blue = PIXEL_CHANNEL(pixels[i], 2);
		Tally *bin = &counter->bins[red >> 4 << 8 | green >> 4 << 4 | blue >> 4];

		bin->sums[0] += red;
		bin->sums[1] += green;
		bin->sums[2] += blue;
		bin->pixels++;
	}
}

static void
add_tally(Tally *total, const Tally *part)
{
	for (int c = 0; c < CHANNELS; c++)
		total->sums[c] += part->sums[c];
	total->pixels += part->pixels;
}

static double
mean(const Tally *tally, int channel)
{
	return (double) (int64_t) tally->sums[channel] / (double) (int64_t) tally->pixels;
}

static void
gather_points(PaletteCounter *counter)
{
	int points = 0;

	for (int bin = 0; bin < BINS; bin++)
	{
		if (counter->bins[bin].pixels == 0)
			continue;
		for (int c = 0; c < CHANNELS; c++)
			counter->means[c][points] = (float) mean(&counter->bins[bin], c);
		counter->order[points] = points;
		counter->bins[points++] = counter->bins[bin];
	}
	counter->points = points;
}

static Cluster
make_cluster(const PaletteCounter *counter, int first, int count)
{
	Cluster cluster = {first, count};
	double errors[CHANNELS] = {0};

	for (int i = first; i < first + count; i++)
	{
		int point = counter->order[i];

		add_tally(&cluster.tally, &counter->bins[point]);
		for (int c = 0; c < CHANNELS; c++)
			errors[c] += (double) (int64_t) counter->bins[point].sums[c] * counter->means[c][point];
	}
	for (int c = 0; c < CHANNELS && count > 1; c++)
	{
		errors[c] -= (double) cluster.tally.sums[c] * mean(&cluster.tally, c);
		cluster.error += errors[c];
		if (errors[c] > errors[cluster.widest])
			cluster.widest = c;
	}
	return cluster;
}

static bool
are_distinct(const Tally *a, const Tally *b)
{
	double squares = 0;

	if (a->pixels == 0 || b->pixels == 0)
		return false;
	for (int c = 0; c < CHANNELS; c++)
		squares += (mean(a, c) - mean(b, c)) * (mean(a, c) - mean(b, c));
	return squares >= LEAST_DISTANCE * LEAST_DISTANCE;
}

static void
cut_cluster(PaletteCounter *counter, Cluster *cluster)
{
	const float *values = counter->means[cluster->widest];
	double middle = mean(&cluster->tally, cluster->widest);
	int *order = counter->order + cluster->first;
	int below = 0;
	Cluster lower;
	Cluster upper;

	for (int i = 0; i < cluster->count; i++)
	{
		int point = order[i];

		order[i] = order[below];
		order[below] = point;
		below += values[point] < middle;
	}
	lower = make_cluster(counter, cluster->first, below);
	upper = make_cluster(counter, cluster->first + below, cluster->count - below);
	if (!are_distinct(&lower.tally, &upper.tally))
	{
		cluster->error = 0;
		return;
	}
	*cluster = lower;
	counter->clusters[counter->cluster_count++] = upper;
}

static void
cut_clusters(PaletteCounter *counter, int limit)
{
	counter->clusters[0] = make_cluster(counter, 0, counter->points);
	counter->cluster_count = 1;
	while (counter->cluster_count < limit)
	{
		Cluster *worst = &counter->clusters[0];

		for (int i = 1; i < counter->cluster_count; i++)
			if (counter->clusters[i].error > worst->error)
				worst = &counter->clusters[i];
		if (worst->error <= 0)
			break;
		cut_cluster(counter, worst);
	}
}

/* Give a cluster the points that are nearer to it than to any before it. */
static void
claim_points(PaletteCounter *counter, int cluster)
{
	const Tally *tally = &counter->clusters[cluster].tally;
	float center[CHANNELS] = {(float) mean(tally, 0), (float) mean(tally, 1),
							  (float) mean(tally, 2)};
	int points = counter->points;

	for (int i = 0; i < points; i++)
	{
		float red = counter->means[0][i] - center[0];
		float green = counter->means[1][i] - center[1];
		float blue = counter->means[2][i] - center[2];
		float distance = red * red + green * green + blue * blue;
		float least = counter->nearest_distance[i];
		int nearer = -(distance < least);

		counter->nearest[i] = (cluster & nearer) | (counter->nearest[i] & ~nearer);
		counter->nearest_distance[i] = distance < least ? distance : least;
	}
}

/* One round of k-means.  Only the clusters' tallies hold afterwards, and some may be empty. */
static void
refine_clusters(PaletteCounter *counter)
{
	for (int i = 0; i < counter->points; i++)
	{
		counter->nearest[i] = 0;
		counter->nearest_distance[i] = FLT_MAX;
	}
	for (int i = 0; i < counter->cluster_count; i++)
	{
		if (counter->clusters[i].tally.pixels > 0)
			claim_points(counter, i);
		counter->clusters[i].tally = (Tally){0};
	}
	for (int i = 0; i < counter->points; i++)
		add_tally(&counter->clusters[counter->nearest[i]].tally, &counter->bins[i]);
}

static int
compare_colors(const void *left, const void *right)
{
	const PaletteColor *a = left;
	const PaletteColor *b = right;

	if (a->share != b->share)
		return a->share > b->share ? -1 : 1;
	for (int c = 0; c < CHANNELS; c++)
		if (a->channel[c] != b->channel[c])
			return a->channel[c] < b->channel[c] ? -1 : 1;
	return 0;
}

/* Writes up to "limit" colours, the largest share first, and returns how many. */
int
palette_counter_finish(PaletteCounter *counter, int limit, PaletteColor *colors)
{
	uint64_t pixels = 0;
	int count = 0;

	gather_points(counter);
	cut_clusters(counter, limit);
	for (int round = 0; round < ROUNDS; round++)
		refine_clusters(counter);

	for (int i = 0; i < counter->cluster_count; i++)
		pixels += counter->clusters[i].tally.pixels;
	for (int i = 0; i < counter->cluster_count; i++)
	{
		const Tally *tally = &counter->clusters[i].tally;

		if (tally->pixels > 0)
			colors[count++] = (PaletteColor){{mean(tally, 0), mean(tally, 1), mean(tally, 2)},
											 (double) tally->pixels / (double) pixels};
	}
	qsort(colors, count, sizeof(PaletteColor), compare_colors);
	return count;
}
