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

	/* Private */
	const Filter *filter;
	MetricQuery metric;
	void *prepared;
	const SketchMethods *sketch;
	void *prepared_sketch;
} HbiProbe;

extern void probe_init(HbiProbe *probe, const HbiCodec *codec, Datum value, const Hbivec *vector,
					   double typical_length);
extern void probe_coarse_bounds(const HbiProbe *probe, const HbiPageFormat *format, Page page,
								float *bounds);
extern float8 probe_fine_bound(const HbiProbe *probe, const HbiPageFormat *format,
							   const char *entry, float4 squared_length);

#endif /* MMIDX_HBI_PROBE_H */
