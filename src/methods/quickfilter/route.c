/*-------------------------------------------------------------------------
 *
 * route.c
 *	  The regions of keys that one pass of a scan must read, and their order.
 *
 * With n substrings, a row's stage is the least value of n * d + s, where d is the
 * number of bits in which its address in substring s differs from the query's key.
 * No two substrings share a bit, so a row's stage is at most its Hamming distance.
 * A search therefore reads the stages up to its radius, and takes each row from its
 * own stage alone.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/float.h"

#include "methods/quickfilter/route.h"

/* An ordered scan spends up to this share of a sweep on stages, in the hope of near rows. */
#define HOPEFUL_SHARE 0.125

static Mismatch
within_weights(const SignatureProbe *probe, Mismatch bound, WeightRange weights)
{
	return mismatch_with_weights(bound, probe->criterion.weight, weights.lightest,
								 weights.heaviest);
}

/* Pick the substring in which the conditions leave the fewest buckets. */
static void
plan_sweep(Route *route, int conditions)
{
	const SigfileMeta *meta = route->meta;
	double least = 1;

	for (uint32 section = 0; section < meta->sections.substrings; section++)
	{
		for (int i = 0; i < conditions; i++)
		{
			double share =
				probe_section_share(&route->probes[i], meta, section, (int) sigfile_level(meta));

			if (share < least)
			{
				least = share;
				route->sweep_section = section;
			}
		}
	}
	route->sweep_buckets = least * route->buckets;
}

/* Take the condition with the cheapest stages as the pivot.  If none beats a sweep, keep the last. */
static void
plan_stages(Route *route, int conditions)
{
	const SigfileMeta *meta = route->meta;
	double least = route->sweep_buckets;

	for (int i = 0; i < conditions; i++)
	{
		double buckets = staged_buckets(&route->probes[i].criterion, meta->sections.substrings,
										route->buckets, 0);

		if (buckets < least)
		{
			least = buckets;
			route->pivot = &route->probes[i];
		}
	}
	for (uint32 section = 0; section < meta->sections.substrings; section++)
		route->pivot_keys[section] = section_key(meta, section, route->pivot->words);
}

/* Start a pass, which has no leg yet.  The route keeps the metapage's copy and the probes. */
void
route_begin(Route *route, const SigfileMeta *meta, SignatureProbe *probes, int count, bool ordered)
{
	*route = (Route){
		.meta = meta,
		.probes = probes,
		.probe_count = count,
		.order = ordered ? &probes[count - 1] : NULL,
		.file_buckets = meta->buckets,
		.buckets = section_buckets(meta, 0, meta->buckets),
		.unread_classes = (uint32) ((UINT64CONST(1) << meta->sections.classes) - 1),
		.pivot = count > 0 ? &probes[count - 1] : NULL,
		.stage = -1,
	};

	if (meta->sections.substrings > 1 && count > 0)
	{
		plan_sweep(route, count - ordered);
		plan_stages(route, count - ordered);
	}
}

static void
begin_leg(Route *route, uint32 section, int fewest_flips, int most_flips)
{
	const SigfileMeta *meta = route->meta;

	route->section = section;
	route->buckets = section_buckets(meta, section, route->file_buckets);
	route->weights = section_weights(meta, section);
	route->fewest_flips = fewest_flips;
	route->most_flips = most_flips;
	route->pending[0] = (KeyRegion){0, 0, section};
	route->pending_count = 1;
	for (int i = 0; i < route->probe_count; i++)
		route->probes[i].key = section_key(meta, section, route->probes[i].words);
}

/* Find the unread class whose rows can be nearest, and how near.  Without an order, the lightest. */
static uint32
nearest_class(const Route *route, double *distance)
{
	uint32 nearest = pg_rightmost_one_pos32(route->unread_classes);

	*distance = get_float8_infinity();
	for (uint32 left = route->unread_classes; route->order != NULL && left != 0; left &= left - 1)
	{
		uint32 section = pg_rightmost_one_pos32(left);
		Mismatch bound =
			within_weights(route->order, (Mismatch){0, 0}, section_weights(route->meta, section));
		double own = criterion_distance(&route->order->criterion, bound);

		if (own < *distance)
		{
			*distance = own;
			nearest = section;
		}
	}
	return nearest;
}

static bool
next_class(Route *route)
{
	double distance;
	uint32 section;

	if (route->unread_classes == 0)
		return false;
	section = nearest_class(route, &distance);
	route->unread_classes &= ~(1U << section);
	begin_leg(route, section, 0, SIGFILE_MAX_DEPTH);
	return true;
}

/* Whether to go on by stages, rather than sweep one substring. */
static bool
stage_pays(Route *route)
{
	int substrings = route->meta->sections.substrings;
	uint32 buckets = section_buckets(route->meta, 0, route->file_buckets);

	route->spent_buckets += stage_buckets(substrings, buckets, route->stage);
	return staged_buckets(&route->pivot->criterion, substrings, buckets, route->stage) <
			   route->sweep_buckets ||
		   (route->pivot == route->order &&
			route->spent_buckets <= HOPEFUL_SHARE * route->sweep_buckets);
}

static bool
next_stage(Route *route)
{
	int substrings = route->meta->sections.substrings;
	int stage = route->stage + 1;

	if (route->sweeps || !criterion_reaches(&route->pivot->criterion, stage))
		return false;
	route->stage = stage;
	route->sweeps = !stage_pays(route);
	if (route->sweeps)
		begin_leg(route, route->sweep_section,
				  (stage - (int) route->sweep_section + substrings - 1) / substrings,
				  SIGFILE_MAX_DEPTH);
	else
		begin_leg(route, stage % substrings, stage / substrings, stage / substrings);
	return true;
}

/* A scan without probes reads the first substring as if it were the only one. */
static bool
goes_by_stages(const Route *route)
{
	return route->meta->sections.substrings > 1 && route->probe_count > 0;
}

/* Begin the next leg, once the last is done; false at the end of the pass. */
bool
route_next_leg(Route *route)
{
	Assert(route->pending_count == 0);
	return goes_by_stages(route) ? next_stage(route) : next_class(route);
}

/* Whether a region of the current leg can have a row that meets every probe. */
bool
route_admits(const Route *route, KeyRegion region)
{
	for (const SignatureProbe *probe = route->probes; probe < route->probes + route->probe_count;
		 probe++)
	{
		if (!criterion_admits(
				&probe->criterion,
				within_weights(probe, probe_region_bound(probe, region), route->weights)))
			return false;
	}
	return true;
}

static int
flips_from(uint32 key, KeyRegion region)
{
	return pg_popcount32((key ^ region.address) & low_bits(region.depth));
}

/*
 * Find the leg's next region; false if it has no more.  This halves the space of keys and
 * drops each half that cannot match.  An ordered scan starts on the query's side, to
 * tighten its radius early.  Other scans read in a build's order.
 */
bool
route_next_region(Route *route, KeyRegion *found)
{
	while (route->pending_count > 0)
	{
		KeyRegion region = route->pending[--route->pending_count];
		int flips = goes_by_stages(route) ? flips_from(route->pivot->key, region) : 0;
		uint32 first;

		CHECK_FOR_INTERRUPTS();
		if (flips > route->most_flips)
			continue;

		/* With no flip to spare, the rest of the address is the key's. */
		if (flips == route->most_flips && goes_by_stages(route))
			region = region_of_key(region.section,
								   region.address | (route->pivot->key & ~low_bits(region.depth)),
								   route->buckets);
		if (!route_admits(route, region))
			continue;
		if (!region_is_split(region, route->buckets))
		{
			if (flips < route->fewest_flips)
				continue;
			*found = region;
			return true;
		}
		first = route->order != NULL ? route->order->key >> region.depth & 1 : 0;
		Assert(route->pending_count + 2 <= lengthof(route->pending));
		route->pending[route->pending_count++] = key_region_half(region, first ^ 1);
		route->pending[route->pending_count++] = key_region_half(region, first);
	}
	return false;
}

/* Whether no earlier stage had a row that the current leg has. */
bool
route_meets_first(const Route *route, const uint64 *words)
{
	const SigfileMeta *meta = route->meta;
	int substrings = meta->sections.substrings;

	for (int section = 0; section < Min(substrings, route->stage); section++)
	{
		KeyRegion region;

		if (section == (int) route->section)
			continue;
		region = region_of_key(section, section_key(meta, section, words),
							   section_buckets(meta, section, route->file_buckets));
		if (flips_from(route->pivot_keys[section], region) * substrings + section < route->stage)
			return false;
	}
	return true;
}

/* Between the legs of an ordered scan: no row of a later leg is nearer than this. */
double
route_frontier(const Route *route)
{
	double distance = get_float8_infinity();

	if (!goes_by_stages(route))
	{
		if (route->unread_classes != 0)
			nearest_class(route, &distance);
	}
	else if (!route->sweeps)
		distance =
			route->pivot == route->order
				? criterion_distance(&route->order->criterion, (Mismatch){0, route->stage + 1})
				: 0;
	return distance;
}
