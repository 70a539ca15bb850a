/*-------------------------------------------------------------------------
 *
 * predicates.c
 *	  What the estimators know of each type's predicates.
 *
 * Functions are recognised by their address, which holds whatever they are
 * called in SQL and wherever the extension is installed.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "common/hashfn.h"

#include "planning/estimates/predicates.h"
#include "types/bitsignature/bitsignature.h"
#include "types/colorhist/colorhist.h"
#include "types/colorhist/colorhist_sketch.h"
#include "types/colorhist/hist_sketch.h"
#include "types/hbivec/hbivec.h"
#include "types/rgbavg/rgbavg.h"
#include "types/string2d/string2d.h"

/* A layout's features are hashes of "has this label so many times". */
#define LAYOUT_FEATURES 1024
#define LAYOUT_REPEATS_TOLD 8

#define DECLARE(function) extern PGDLLEXPORT Datum function(PG_FUNCTION_ARGS)
#define DECLARE_METRIC(prefix) \
	DECLARE(prefix##_distance); \
	DECLARE(prefix##_within); \
	DECLARE(prefix##_within_ball)
#define METRIC(prefix) prefix##_distance, prefix##_within, prefix##_within_ball

DECLARE_METRIC(hbivec_l2);
DECLARE_METRIC(hbivec_l1);
DECLARE_METRIC(hbivec_cosine);
DECLARE(hbivec_inner_product);
DECLARE(hbivec_negative_inner_product);
DECLARE_METRIC(bitsignature_hamming);
DECLARE_METRIC(bitsignature_jaccard);
DECLARE(bitsignature_contains);
DECLARE(bitsignature_contained);
DECLARE(bitsignature_overlaps);
DECLARE_METRIC(rgbavg);
DECLARE_METRIC(colorhist);
DECLARE(string2d_contains_0);
DECLARE(string2d_contains_1);
DECLARE(string2d_contains_2);
DECLARE(string2d_contained_0);
DECLARE(string2d_contained_1);
DECLARE(string2d_contained_2);

typedef struct HistogramSketch
{
	bool has_overall;
	bool has_cells;
	OverallSketch overall;
	CellsSketch cells;
} HistogramSketch;

static int
vector_dimensions(Datum value)
{
	return ((Hbivec *) DatumGetPointer(value))->dims;
}

static int
signature_bits(Datum value)
{
	return signature_of((struct varlena *) DatumGetPointer(value)).width;
}

static void
extract_bits(Datum value, uint8 *features)
{
	Signature signature = DatumGetSignature(value);

	memcpy(features, signature.bytes, bytes_for_bits(signature.width));
}

static int
layout_feature_count(Datum value)
{
	return LAYOUT_FEATURES;
}

static void
extract_labels(Datum value, uint8 *features)
{
	const Layout *layout = string2d_unpack_briefly(DatumGetString2d(value));

	memset(features, 0, bytes_for_bits(LAYOUT_FEATURES));
	for (int i = 0; i < layout->nlabels; i++)
	{
		const LayoutLabel *label = &layout->labels[i];
		uint32 hash = hash_bytes((const unsigned char *) label->text, (int) label->length);
		int repeats = layout_repeats(layout, i);

		for (int repeat = 0; repeat < Min(repeats, LAYOUT_REPEATS_TOLD); repeat++)
			bit_set(features, murmurhash32(hash + repeat) % LAYOUT_FEATURES);
	}
}

static double
histogram_bound(const void *query, Datum value, void *space, double limit)
{
	HistogramSketch *sketch = space;
	double overall;
	double cells;

	if (!sketch->has_overall)
		overall_sketch_make(DatumGetHistogram(value), &sketch->overall);
	sketch->has_overall = true;
	overall = overall_sketch_bound(query, &sketch->overall);
	if (overall > limit)
		return overall;

	if (!sketch->has_cells)
		cells_sketch_make(DatumGetHistogram(value), &sketch->cells);
	sketch->has_cells = true;
	cells = cells_sketch_bound(query, &sketch->cells);
	return Max(overall, cells);
}

static const Shortcut histogram_shortcut = {sizeof(HistogramSketch), &colorhist_full_sketch,
											histogram_bound};
static const FeatureKind bits = {signature_bits, extract_bits};
static const FeatureKind labels = {layout_feature_count, extract_labels};

static const Distance metrics[] = {
	{METRIC(hbivec_l2), vector_dimensions, HBIVEC_MAX_DIMS},
	{METRIC(hbivec_l1), vector_dimensions, HBIVEC_MAX_DIMS},
	{METRIC(hbivec_cosine), vector_dimensions, HBIVEC_MAX_DIMS},
	{hbivec_inner_product, NULL, NULL, vector_dimensions, 0},
	{hbivec_negative_inner_product, NULL, NULL, vector_dimensions, 0},
	{METRIC(bitsignature_hamming), signature_bits, SIGNATURE_MAX_WIDTH},
	{METRIC(bitsignature_jaccard), signature_bits, SIGNATURE_MAX_WIDTH},
	{METRIC(rgbavg), NULL, COLOR_CHANNELS},
	{METRIC(colorhist), NULL, HIST_MAX_CELLS *HIST_BINS, &histogram_shortcut},
};

static const Containment containments[] = {
	{bitsignature_contains, bitsignature_contained, &bits},
	{bitsignature_overlaps, bitsignature_overlaps, &bits, .any = true},
	{string2d_contains_0, string2d_contained_0, &labels, .lossy = true},
	{string2d_contains_1, string2d_contained_1, &labels, .lossy = true},
	{string2d_contains_2, string2d_contained_2, &labels, .lossy = true},
};

const Distance *
find_metric(PGFunction function)
{
	for (const Distance *metric = metrics; metric < metrics + lengthof(metrics); metric++)
	{
		if (function == metric->distance || function == metric->within ||
			function == metric->within_ball)
			return metric;
	}
	return NULL;
}

const Containment *
find_containment(PGFunction function)
{
	for (const Containment *test = containments; test < containments + lengthof(containments);
		 test++)
	{
		if (function == test->contains || function == test->contained)
			return test;
	}
	return NULL;
}

PGFunction
function_address(Oid function)
{
	FmgrInfo info;

	fmgr_info(function, &info);
	return info.fn_addr;
}
