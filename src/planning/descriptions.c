/*-------------------------------------------------------------------------
 *
 * descriptions.c
 *	  All that the planner and the estimators know of each type.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "catalog/pg_type.h"
#include "common/hashfn.h"
#include "utils/varbit.h"

#include "planning/descriptions.h"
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

/* These give a function's symbol and then its address. */
#define OWN(function) #function, function
#define FOREIGN(function) #function, NULL
#define WITH_RADIUS(prefix) OWN(prefix##_distance), #prefix "_within", #prefix "_within_ball"

#define DISTANCES(array) .distances = (array), .distance_count = lengthof(array)
#define CONTAINMENTS(array) .containments = (array), .containment_count = lengthof(array)

DECLARE(hbivec_l2_distance);
DECLARE(hbivec_l1_distance);
DECLARE(hbivec_cosine_distance);
DECLARE(hbivec_negative_inner_product);
DECLARE(bitsignature_hamming_distance);
DECLARE(bitsignature_jaccard_distance);
DECLARE(bitsignature_contains);
DECLARE(bitsignature_overlaps);
DECLARE(rgbavg_distance);
DECLARE(colorhist_distance);
DECLARE(string2d_contains_0);
DECLARE(string2d_contains_1);
DECLARE(string2d_contains_2);

typedef struct HistogramSketch
{
	bool has_overall;
	bool has_cells;
	OverallSketch overall;
	CellsSketch cells;
} HistogramSketch;

/* pgvector's vector and halfvec begin like hbivec. */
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

static int
bit_string_bits(Datum value)
{
	return VARBITLEN((VarBit *) DatumGetPointer(value));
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

static const TypeDescription hbivec_type, bitsignature_type, rgbavg_type, colorhist_type,
	vector_type, halfvec_type, bit_type;

static const Distance hbivec_distances[] = {
	{&hbivec_type, "<<->>", WITH_RADIUS(hbivec_l2), .greatest = INFINITY},
	{&hbivec_type, "<<+>>", WITH_RADIUS(hbivec_l1), .greatest = INFINITY},
	{&hbivec_type, "<<=>>", WITH_RADIUS(hbivec_cosine), .similarity = "hbivec_cosine_similarity",
	 .greatest = 2, .may_be_nan = true},
	{&hbivec_type, "<<#>>", OWN(hbivec_negative_inner_product),
	 .within = "hbivec_negative_inner_product_within",
	 .within_ball = "hbivec_negative_inner_product_within_ball", .negation = "hbivec_inner_product",
	 .least = -INFINITY, .greatest = INFINITY},
};

static const TypeDescription hbivec_type = {
	.library = OWN_LIBRARY,
	.input = "hbivec_in",
	.dimensions = vector_dimensions,
	.dimension_bytes = sizeof(float4),
	.tree = TREE_OF_POINTS,
	DISTANCES(hbivec_distances),
};

StaticAssertDecl(MEASURED_AT_ONCE <= SIGNATURES_AT_ONCE, "measure_many() must take a whole run");

static const Distance bitsignature_distances[] = {
	{&bitsignature_type, "<<~>>", WITH_RADIUS(bitsignature_hamming),
	 .greatest = SIGNATURE_MAX_WIDTH, .measure_many = bitsignature_hamming_many},
	{&bitsignature_type, "<<%>>", WITH_RADIUS(bitsignature_jaccard),
	 .similarity = "bitsignature_jaccard_similarity", .greatest = 1,
	 .measure_many = bitsignature_jaccard_many},
};

static const Containment bitsignature_containments[] = {
	{OWN(bitsignature_contains), "bitsignature_contained", &bits},
	{OWN(bitsignature_overlaps), "bitsignature_overlaps", &bits, .any = true},
};

static const TypeDescription bitsignature_type = {
	.library = OWN_LIBRARY,
	.input = "bitsignature_in",
	.dimensions = signature_bits,
	.dimension_bytes = 1.0 / BITS_PER_BYTE,
	.tree = TREE_OF_SIGNATURES,
	DISTANCES(bitsignature_distances),
	CONTAINMENTS(bitsignature_containments),
};

static const Distance rgbavg_distances[] = {
	{&rgbavg_type, "<<->>", WITH_RADIUS(rgbavg), .greatest = INFINITY},
};

static const TypeDescription rgbavg_type = {
	.library = OWN_LIBRARY,
	.input = "rgbavg_in",
	.fixed_dimensions = COLOR_CHANNELS,
	.dimension_bytes = sizeof(float4),
	.tree = TREE_OF_POINTS,
	DISTANCES(rgbavg_distances),
};

static const Distance colorhist_distances[] = {
	{&colorhist_type, "<<->>", WITH_RADIUS(colorhist), .greatest = INFINITY,
	 .shortcut = &histogram_shortcut},
};

static const TypeDescription colorhist_type = {
	.library = OWN_LIBRARY,
	.input = "colorhist_in",
	.fixed_dimensions = HIST_MAX_CELLS * HIST_BINS,
	DISTANCES(colorhist_distances),
};

static const Containment string2d_containments[] = {
	{OWN(string2d_contains_0), "string2d_contained_0", &labels, .lossy = true},
	{OWN(string2d_contains_1), "string2d_contained_1", &labels, .lossy = true},
	{OWN(string2d_contains_2), "string2d_contained_2", &labels, .lossy = true},
};

static const TypeDescription string2d_type = {
	.library = OWN_LIBRARY,
	.input = "string2d_in",
	.tree = TREE_OF_LAYOUTS,
	CONTAINMENTS(string2d_containments),
};

/* pgvector sums in float4, so an inner product can be infinity less infinity. */
static const Distance vector_distances[] = {
	{&vector_type, "<<->>", FOREIGN(l2_distance), .greatest = INFINITY},
	{&vector_type, "<<+>>", FOREIGN(l1_distance), .greatest = INFINITY},
	{&vector_type, "<<=>>", FOREIGN(cosine_distance), .greatest = 2, .may_be_nan = true},
	{&vector_type, "<<#>>", FOREIGN(vector_negative_inner_product), .negation = "inner_product",
	 .least = -INFINITY, .greatest = INFINITY, .may_be_nan = true},
};

static const TypeDescription vector_type = {
	.library = PGVECTOR_LIBRARY,
	.input = "vector_in",
	.dimensions = vector_dimensions,
	.dimension_bytes = sizeof(float4),
	DISTANCES(vector_distances),
};

static const Distance halfvec_distances[] = {
	{&halfvec_type, "<<->>", FOREIGN(halfvec_l2_distance), .greatest = INFINITY},
	{&halfvec_type, "<<+>>", FOREIGN(halfvec_l1_distance), .greatest = INFINITY},
	{&halfvec_type, "<<=>>", FOREIGN(halfvec_cosine_distance), .greatest = 2, .may_be_nan = true},
	{&halfvec_type, "<<#>>", FOREIGN(halfvec_negative_inner_product),
	 .negation = "halfvec_inner_product", .least = -INFINITY, .greatest = INFINITY},
};

static const TypeDescription halfvec_type = {
	.library = PGVECTOR_LIBRARY,
	.input = "halfvec_in",
	.dimensions = vector_dimensions,
	.dimension_bytes = sizeof(uint16),
	DISTANCES(halfvec_distances),
};

static const Distance bit_distances[] = {
	{&bit_type, "<<~>>", FOREIGN(hamming_distance), .greatest = INFINITY},
	{&bit_type, "<<%>>", FOREIGN(jaccard_distance), .greatest = 1},
};

static const TypeDescription bit_type = {
	.library = PGVECTOR_LIBRARY,
	.builtin_type = BITOID,
	.dimensions = bit_string_bits,
	.dimension_bytes = 1.0 / BITS_PER_BYTE,
	DISTANCES(bit_distances),
};

const TypeDescription *const type_descriptions[] = {
	&hbivec_type,  &bitsignature_type, &rgbavg_type, &colorhist_type, &string2d_type, &vector_type,
	&halfvec_type, &bit_type,		   NULL,
};

/* For a distance of pgvector's, that extension must be installed. */
PGFunction
distance_address(const Distance *distance)
{
	if (distance->address != NULL)
		return distance->address;
	return (PGFunction) load_external_function("$libdir/" PGVECTOR_LIBRARY, distance->function,
											   true, NULL);
}

/* A number that stands for a distance in a plan, which may be run by another process. */
int
distance_number(const Distance *distance)
{
	int number = 0;

	while (distance_of_number(number) != distance)
		number++;
	return number;
}

const Distance *
distance_of_number(int number)
{
	const TypeDescription *const *type = type_descriptions;

	for (; number >= (*type)->distance_count; type++)
		number -= (*type)->distance_count;
	return &(*type)->distances[number];
}
