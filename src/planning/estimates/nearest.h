/*-------------------------------------------------------------------------
 *
 * nearest.h
 *	  The share of distances within a radius, from a sample of them.
 *
 * Distances are added in random order.  A count of those within the radius is
 * good enough once there are NEAREST_KEPT of them; when there are hardly any, the
 * nearest distances are extrapolated.  Both need only the first distances and
 * those that were among the nearest when they came, so one Nearest is small and
 * answers for every radius.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_NEAREST_H
#define MMIDX_NEAREST_H

#include <math.h>
#include <stdbool.h>

#define NEAREST_KEPT 32

/* So many distances are counted at least, which resolves shares close to 1. */
#define NEAREST_LEAST_COUNTED 128

/* About NEAREST_KEPT more are needed each time the sample grows by a factor of e. */
#define NEAREST_MAX_RECORDS 640

typedef struct Nearest
{
	int added;
	int record_count;
	double smallest[NEAREST_KEPT]; /* ascending, padded with infinity */
	double record_distance[NEAREST_MAX_RECORDS];
	int record_position[NEAREST_MAX_RECORDS];
} Nearest;

extern void nearest_init(Nearest *nearest);
extern void nearest_add(Nearest *nearest, double distance);
extern void nearest_add_many(Nearest *nearest, const double *distances, int count);
extern void nearest_stretch(Nearest *nearest, double factor);
extern double nearest_share(const Nearest *nearest, double radius, double max_dimension);

/* The next distance matters only if it is below this. */
static inline double
nearest_limit(const Nearest *nearest)
{
	return nearest->added < NEAREST_LEAST_COUNTED ? INFINITY : nearest->smallest[NEAREST_KEPT - 1];
}

/* Would further distances leave the share for this radius as it is? */
static inline bool
nearest_is_settled(const Nearest *nearest, double radius)
{
	return nearest->added >= NEAREST_LEAST_COUNTED && nearest->smallest[NEAREST_KEPT - 1] <= radius;
}

#endif /* MMIDX_NEAREST_H */
