/*-------------------------------------------------------------------------
 *
 * hbi_probe.h
 *	  One query vector of an hbi scan, and its bounds on the distances of rows.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HBI_PROBE_H
#define MMIDX_HBI_PROBE_H

#include "methods/hbi/hbi.h"

typedef struct HbiProbe
{
	/*
	 * A blind probe has no use for codes, and gives every row the same bound:
	 * the distance itself for a zero vector, otherwise minus infinity.
	 */
	bool blind;
	float8 blind_bound;

	float8 radius; /* infinite if no condition limits the distance */

	Datum value;
	MetricQuery metric;

	/* Set by probe_prepare(), for a flat index */
	const Filter *filter;
	void *prepared;
	const SketchMethods *sketch;
	void *prepared_sketch;
} HbiProbe;

/* The probes of a scan that are not blind. */
typedef struct HbiProbes
{
	HbiProbe *items;
	int count;
	bool ranked; /* whether the scan is ordered by the first */
} HbiProbes;

/* What a probe needs to know of the rows of an index. */
typedef struct ProbeTarget
{
	HbiMetric metric;
	int dims;
	double typical_length; /* or 0 if unknown */
} ProbeTarget;

extern void probe_init(HbiProbe *probe, const ProbeTarget *target, Datum value,
					   const Hbivec *vector);
extern void probe_prepare(HbiProbe *probe, const HbiCodec *codec);
extern void probe_coarse_bounds(const HbiProbe *probe, const HbiPageFormat *format, Page page,
								float *bounds);
extern float8 probe_fine_bound(const HbiProbe *probe, const HbiPageFormat *format,
							   const char *entry, float4 squared_length);

#endif /* MMIDX_HBI_PROBE_H */
