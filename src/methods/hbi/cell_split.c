/*-------------------------------------------------------------------------
 *
 * cell_split.c
 *	  Brings together rows that lie close together, by splitting them in two again and again.
 *
 * No answer depends on the outcome.  A good one gathers the rows that a search cannot
 * rule out in few cells, and in few tiles of those.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "methods/hbi/cell_split.h"
#include "methods/hbi/filter.h"

/* A plane is fitted to at most this many of the points that it splits. */
#define FITTED_POINTS 128

#define POWER_ITERATIONS 2
#define MEANS_ITERATIONS 3

/* Each side of a split gets at least this share of the points, which bounds the depth. */
#define LEAST_SHARE 0.2

/* A route needs this many training points to branch. */
#define FEWEST_ROUTE_POINTS 8

#define LANES 8

static float
dot(const HeadPoint *a, const HeadPoint *b)
{
	float sums[LANES] = {0};

	for (int first = 0; first < HEAD_DIMS; first += LANES)
	{
		for (int j = 0; j < LANES; j++)
			sums[j] += a->values[first + j] * b->values[first + j];
	}
	return ((sums[0] + sums[4]) + (sums[2] + sums[6])) +
		   ((sums[1] + sums[5]) + (sums[3] + sums[7]));
}

static void
add_scaled(HeadPoint *restrict sum, const HeadPoint *restrict point, float factor)
{
	for (int j = 0; j < HEAD_DIMS; j++)
		sum->values[j] += point->values[j] * factor;
}

/* Scale to a greatest magnitude of 1, which keeps every product finite. */
static void
rescale(HeadPoint *point)
{
	float most = 0;

	for (int j = 0; j < HEAD_DIMS; j++)
		most = fabsf(point->values[j]) > most ? fabsf(point->values[j]) : most;
	most = most > SMALLEST_TRUSTED_FLOAT ? 1 / most : 0;
	for (int j = 0; j < HEAD_DIMS; j++)
		point->values[j] *= most;
}

/* Find the plane between two means, starting from the points' principal axis. */
static RouteNode
fit_plane(const HeadPoint *points, const KeyedItem *items, int count)
{
	int fitted = count < FITTED_POINTS ? count : FITTED_POINTS;
	float share = 1.0F / (float) fitted;
	HeadPoint centred[FITTED_POINTS];
	HeadPoint mean = {{0}};
	RouteNode plane = {.threshold = 0};

	for (int i = 0; i < fitted; i++)
	{
		centred[i] = points[items[(int64_t) i * count / fitted].item];
		add_scaled(&mean, &centred[i], share);
	}
	for (int i = 0; i < fitted; i++)
	{
		add_scaled(&centred[i], &mean, -1);
		add_scaled(&plane.normal, &centred[i],
				   dot(&plane.normal, &centred[i]) < 0 ? -share : share);
	}
	rescale(&plane.normal);

	for (int pass = 0; pass < POWER_ITERATIONS; pass++)
	{
		HeadPoint sum = {{0}};

		for (int i = 0; i < fitted; i++)
			add_scaled(&sum, &centred[i], dot(&plane.normal, &centred[i]) * share);
		plane.normal = sum;
		rescale(&plane.normal);
	}

	/* The points sum to zero, so the sum of one side gives both means. */
	for (int pass = 0; pass < MEANS_ITERATIONS; pass++)
	{
		HeadPoint sum = {{0}};
		int above = 0;

		for (int i = 0; i < fitted; i++)
		{
			bool is_above = dot(&plane.normal, &centred[i]) > plane.threshold;

			add_scaled(&sum, &centred[i], is_above);
			above += is_above;
		}
		if (above == 0 || above == fitted)
			break;
		plane.normal = sum;
		rescale(&plane.normal);
		plane.threshold =
			dot(&plane.normal, &sum) * (0.5F / (float) above - 0.5F / (float) (fitted - above));
	}
	plane.threshold += dot(&plane.normal, &mean);
	return plane;
}

/* Move the "wanted" items with the least keys to the front, and the next least after them. */
void
select_smallest(KeyedItem *items, int count, int wanted)
{
	int from = 0;
	int to = count - 1;

	while (from < to && wanted < count)
	{
		float pivot = items[from + (to - from) / 2].key;
		int left = from;
		int right = to;

		while (left <= right)
		{
			while (items[left].key < pivot)
				left++;
			while (items[right].key > pivot)
				right--;
			if (left <= right)
			{
				KeyedItem swapped = items[left];

				items[left++] = items[right];
				items[right--] = swapped;
			}
		}
		if (wanted <= right)
			to = right;
		else if (wanted >= left)
			from = left;
		else
			break;
	}
}

/* Order the items into two sides, and return the size of the first: a multiple of "unit". */
static int
split(const HeadPoint *points, KeyedItem *items, int count, int unit, RouteNode *plane)
{
	int most_units = (count - 1) / unit;
	double below = 0;
	int units;

	*plane = fit_plane(points, items, count);
	for (int i = 0; i < count; i++)
	{
		items[i].key = dot(&plane->normal, &points[items[i].item]);
		below += items[i].key < plane->threshold;
	}
	below = fmin(fmax(below, count * LEAST_SHARE), count * (1 - LEAST_SHARE));
	units = (int) (below / unit + 0.5);
	units = units < 1 ? 1 : units > most_units ? most_units : units;

	select_smallest(items, count, units * unit);
	plane->threshold = items[units * unit].key;
	return units * unit;
}

/* Order the items so that each run of "capacity", and each tile of that, lies close together. */
void
split_into_cells(const HeadPoint *points, KeyedItem *items, int count, int capacity)
{
	while (count > TILE_ROWS)
	{
		RouteNode plane;
		int first = split(points, items, count, count > capacity ? capacity : TILE_ROWS, &plane);

		filter_poll();
		split_into_cells(points, items, first, capacity);
		items += first;
		count -= first;
	}
}

static void
train_node(const HeadPoint *points, KeyedItem *items, int count, int depth, RouteNode *nodes,
		   int node)
{
	int first;

	if (node >= route_node_count(depth) || count < FEWEST_ROUTE_POINTS)
		return;
	first = split(points, items, count, 1, &nodes[node]);
	train_node(points, items, first, depth, nodes, 2 * node + 1);
	train_node(points, items + first, count - first, depth, nodes, 2 * node + 2);
}

/* The nodes start zeroed.  One that stays so sends every point the same way. */
void
routes_train(const HeadPoint *points, int count, int depth, RouteNode *nodes)
{
	KeyedItem *items = filter_allocate(count * sizeof(KeyedItem));

	for (int i = 0; i < count; i++)
		items[i].item = i;
	train_node(points, items, count, depth, nodes, 0);
	filter_free(items);
}

/* The number of a point's leaf.  Leaves with close numbers tend to lie close together. */
int
routes_follow(const RouteNode *nodes, int depth, const HeadPoint *point)
{
	int node = 0;

	for (int level = 0; level < depth; level++)
		node = 2 * node + 1 + (dot(&nodes[node].normal, point) >= nodes[node].threshold);
	return node - route_node_count(depth);
}
