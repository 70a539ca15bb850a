/*-------------------------------------------------------------------------
 *
 * colorhist_image.c
 *	  The SQL functions that take a picture.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "optimizer/optimizer.h"
#include "utils/builtins.h"
#include "utils/datum.h"
#include "utils/memutils.h"

#include "types/bitsignature/bitsignature.h"
#include "types/colorhist/colorhist.h"
#include "types/colorhist/counter.h"
#include "types/image/dct_hash.h"
#include "types/image/exif.h"
#include "types/image/image.h"
#include "types/image/pixel_kernels.h"
#include "types/rgbavg/rgbavg.h"

#define SMALL_FILE_SIZE (4 * 1024 * 1024)

/* Where a sink keeps the state that it can size only once it knows the width. */
typedef struct Holder
{
	MemoryContext context;
	void *state;
} Holder;

typedef Datum (*Extractor)(const bytea *file, int levels);

/* The last file that a call site was given, and what came of it. */
typedef struct FileCache
{
	MemoryContext context;
	bytea *file; /* NULL if there is none */
	int levels;
	Datum feature;
} FileCache;

static ImageInfo
decode(const bytea *file, const ImageSink *sink)
{
	return image_decode((const uint8 *) VARDATA_ANY(file), VARSIZE_ANY_EXHDR(file), sink);
}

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

static int
check_levels(int levels)
{
	if (levels < 1 || levels > HIST_MAX_LEVELS)
		ereport(ERROR,
				(errcode(ERRCODE_INVALID_PARAMETER_VALUE),
				 errmsg("levels must be between 1 and %d, not %d", HIST_MAX_LEVELS, levels)));
	return levels;
}

static void
begin_histogram(void *state, int width, int height)
{
	Holder *holder = state;

	holder->state = MemoryContextAlloc(holder->context, hist_counter_size(width));
	hist_counter_begin(holder->state, width, height);
}

static void
add_to_histogram(void *state, const PixelRow *row)
{
	hist_counter_add(((Holder *) state)->state, row);
}

static Datum
finish_histogram(Holder *holder, int orientation, int levels)
{
	HistGrid grid;

	hist_counter_finish(holder->state, orientation, levels, &grid);
	pfree(holder->state);
	return colorhist_from_grid(&grid);
}

Datum
colorhist_from_file(const bytea *file, int levels)
{
	Holder holder = {CurrentMemoryContext};
	ImageInfo info = decode(file, &(ImageSink){begin_histogram, add_to_histogram, &holder});

	return finish_histogram(&holder, info.orientation, levels);
}

PG_FUNCTION_INFO_V1(colorhist_from_image);
Datum
colorhist_from_image(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, colorhist_from_file, check_levels(PG_GETARG_INT32(1)), -1);
}

PG_FUNCTION_INFO_V1(colorhist_from_pixels);
Datum
colorhist_from_pixels(PG_FUNCTION_ARGS)
{
	bytea *rgb = PG_GETARG_BYTEA_PP(0);
	int levels = check_levels(PG_GETARG_INT32(3));
	Holder holder = {CurrentMemoryContext};

	image_feed_rgb((const uint8 *) VARDATA_ANY(rgb), VARSIZE_ANY_EXHDR(rgb), PG_GETARG_INT32(1),
				   PG_GETARG_INT32(2), &(ImageSink){begin_histogram, add_to_histogram, &holder});
	return finish_histogram(&holder, EXIF_UPRIGHT, levels);
}

static void
ignore_size(void *state, int width, int height)
{
}

static void
add_to_sums(void *state, const PixelRow *row)
{
	pixel_kernels()->sum_channels(row->pixels, row->count, state);
}

static Datum
average_of_file(const bytea *file, int levels)
{
	uint64_t sums[COLOR_CHANNELS] = {0};
	ImageInfo info = decode(file, &(ImageSink){ignore_size, add_to_sums, sums});
	float8 pixels = (float8) info.width * info.height;

	return PointerGetDatum(rgbavg_new(sums[0] / pixels, sums[1] / pixels, sums[2] / pixels));
}

PG_FUNCTION_INFO_V1(image_average);
Datum
image_average(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, average_of_file, 0, sizeof(Rgbavg));
}

static void
begin_hash(void *state, int width, int height)
{
	Holder *holder = state;

	holder->state = MemoryContextAlloc(holder->context, dct_hasher_size(width));
	dct_hasher_begin(holder->state, width, height);
}

static void
add_to_hash(void *state, const PixelRow *row)
{
	dct_hasher_add(((Holder *) state)->state, row);
}

static Datum
hash_of_file(const bytea *file, int levels)
{
	Holder holder = {CurrentMemoryContext};
	ImageInfo info = decode(file, &(ImageSink){begin_hash, add_to_hash, &holder});
	uint64 hash = dct_hasher_finish(holder.state, info.orientation);

	pfree(holder.state);
	return PointerGetDatum(bitsignature_from_uint64(hash));
}

PG_FUNCTION_INFO_V1(image_hash);
Datum
image_hash(PG_FUNCTION_ARGS)
{
	return extract_once(fcinfo, hash_of_file, 0, -1);
}

static void
ignore_row(void *state, const PixelRow *row)
{
}

PG_FUNCTION_INFO_V1(image_verify);
Datum
image_verify(PG_FUNCTION_ARGS)
{
	ImageInfo info = decode(PG_GETARG_BYTEA_PP(0), &(ImageSink){ignore_size, ignore_row});
	bool transposed = EXIF_TRANSPOSES(info.orientation);
	Datum values[] = {CStringGetTextDatum(info.format),
					  Int32GetDatum(transposed ? info.height : info.width),
					  Int32GetDatum(transposed ? info.width : info.height)};
	bool nulls[lengthof(values)] = {0};
	TupleDesc desc;

	if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
		elog(ERROR, "return type must be a row type");
	return HeapTupleGetDatum(heap_form_tuple(BlessTupleDesc(desc), values, nulls));
}
