/*-------------------------------------------------------------------------
 *
 * colorhist_image.c
 *	  The SQL functions that give one feature of a picture.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "optimizer/optimizer.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "types/colorhist/colorhist.h"
#include "types/colorhist/extraction.h"

#define SMALL_FILE_SIZE (4 * 1024 * 1024)

typedef Datum (*Extractor)(const bytea *file, int levels);

/* The last file that a call site was given, and what came of it. */
typedef struct FileCache
{
	MemoryContext context;
	bytea *file; /* NULL if there is none */
	int levels;
	Datum feature;
} FileCache;

/*
 * Whether to cache the result for this file.  A call on a constant is made only
 * once, and a large file from a column is unlikely to repay being copied.
 */
static bool
is_worth_keeping(const bytea *file, const FmgrInfo *function)
{
	Node *argument;

	if (function == NULL || function->fn_expr == NULL || !IsA(function->fn_expr, FuncExpr))
		return false;
	argument = linitial(((FuncExpr *) function->fn_expr)->args);
	return !IsA(argument, Const) &&
		   (VARSIZE_ANY(file) <= SMALL_FILE_SIZE || !contain_var_clause(argument));
}

/*
 * In "ORDER BY h <-> colorhist(...)" the planner decodes the file once, if it
 * knows it.  With a subquery, a join or a generic plan the call is made for every
 * row instead, so remember its result.  feature_length is the result's typlen.
 */
static Datum
extract_once(FunctionCallInfo fcinfo, Extractor extract, int levels, int feature_length)
{
	bytea *file = PG_GETARG_BYTEA_PP(0);
	FileCache *cache;

	if (!is_worth_keeping(file, fcinfo->flinfo))
		return extract(file, levels);

	cache = fcinfo->flinfo->fn_extra;
	if (cache == NULL)
	{
		cache = MemoryContextAllocZero(fcinfo->flinfo->fn_mcxt, sizeof(FileCache));
		cache->context =
			AllocSetContextCreate(fcinfo->flinfo->fn_mcxt, "mmidx picture", ALLOCSET_SMALL_SIZES);
		fcinfo->flinfo->fn_extra = cache;
	}
	if (cache->file == NULL || cache->levels != levels ||
		!datumIsEqual(PointerGetDatum(cache->file), PointerGetDatum(file), false, -1))
	{
		Datum feature = extract(file, levels);
		MemoryContext caller = MemoryContextSwitchTo(cache->context);

		cache->file = NULL;
		MemoryContextReset(cache->context);
		cache->levels = levels;
		cache->feature = datumCopy(feature, false, feature_length);
		cache->file = (bytea *) DatumGetPointer(datumCopy(PointerGetDatum(file), false, -1));
		MemoryContextSwitchTo(caller);
	}
	return datumCopy(cache->feature, false, feature_length);
}

Datum
colorhist_from_file(const bytea *file, int levels)
{
	Extraction extraction = {.levels = levels};
	Datum histogram;

	extraction_read(&extraction, file, IMAGE_DEFAULT_OPTIONS, NULL);
	histogram = extraction_histogram(&extraction);
	extraction_end(&extraction);
	return histogram;
}

PG_FUNCTION_INFO_V1(colorhist_from_image);
Datum
colorhist_from_image(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, colorhist_from_file, extraction_check_levels(PG_GETARG_INT32(1)),
						-1);
}

PG_FUNCTION_INFO_V1(colorhist_from_pixels);
Datum
colorhist_from_pixels(PG_FUNCTION_ARGS)
{
	bytea *rgb = PG_GETARG_BYTEA_PP(0);
	Extraction extraction = {.levels = extraction_check_levels(PG_GETARG_INT32(3))};
	ImageSink sink = extraction_begin(&extraction);
	Datum histogram;

	image_feed_rgb((const uint8 *) VARDATA_ANY(rgb), VARSIZE_ANY_EXHDR(rgb), PG_GETARG_INT32(1),
				   PG_GETARG_INT32(2), &sink);
	histogram = extraction_histogram(&extraction);
	extraction_end(&extraction);
	return histogram;
}

static Datum
average_of_file(const bytea *file, int levels)
{
	Extraction extraction = {.wants_average = true};
	Datum average;

	extraction_read(&extraction, file, IMAGE_DEFAULT_OPTIONS, NULL);
	average = extraction_average(&extraction);
	extraction_end(&extraction);
	return average;
}

PG_FUNCTION_INFO_V1(image_average);
Datum
image_average(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, average_of_file, 0, sizeof(Rgbavg));
}

static Datum
hash_of_file(const bytea *file, int levels)
{
	Extraction extraction = {.wants_luma = true};
	Datum hash;

	extraction_read(&extraction, file, IMAGE_DEFAULT_OPTIONS, NULL);
	hash = extraction_hash(&extraction);
	extraction_end(&extraction);
	return hash;
}

PG_FUNCTION_INFO_V1(image_hash);
Datum
image_hash(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, hash_of_file, 0, -1);
}
