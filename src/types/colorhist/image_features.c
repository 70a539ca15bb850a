/*-------------------------------------------------------------------------
 *
 * image_features.c
 *	  The SQL functions that give several things about a picture at once.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "access/htup_details.h"
#include "funcapi.h"
#include "utils/array.h"
#include "utils/builtins.h"
#include "utils/lsyscache.h"

#include "types/colorhist/colorhist.h"
#include "types/colorhist/extraction.h"
#include "types/image/exif.h"
#include "types/rgbavg/rgbavg.h"

#define MAX_COLUMNS 9

/* image_summary() looks for borders in a sample of the pixels; see canvas_begin(). */
#define SUMMARY_SAMPLE_SIDE 384

/* Its palette is made from about this many pixels of that sample. */
#define SUMMARY_PALETTE_PIXELS 8192

#define SUMMARY_MAX_VIEWS 3

#define THUMBNAIL_MAX_SIDE 1024
#define THUMBNAIL_OVERSAMPLING 4

/* A result row that is filled from the left.  Columns that are left out are NULL. */
typedef struct Row
{
	TupleDesc desc;
	int count;
	Datum values[MAX_COLUMNS];
	bool present[MAX_COLUMNS];
} Row;

static void
begin_row(Row *row, FunctionCallInfo fcinfo)
{
	FmgrInfo *function = fcinfo->flinfo;

	/* Looking up the row type would take as long as decoding an icon. */
	if (function->fn_extra == NULL)
	{
		MemoryContext caller = MemoryContextSwitchTo(function->fn_mcxt);
		TupleDesc desc;

		if (get_call_result_type(fcinfo, NULL, &desc) != TYPEFUNC_COMPOSITE)
			elog(ERROR, "return type must be a row type");
		function->fn_extra = BlessTupleDesc(desc);
		MemoryContextSwitchTo(caller);
	}
	*row = (Row){.desc = function->fn_extra};
}

static void
add_column(Row *row, Datum value)
{
	Assert(row->count < row->desc->natts);
	row->present[row->count] = true;
	row->values[row->count++] = value;
}

static Datum
make_array(Oid array_type, Datum *elements, int count)
{
	Oid type = get_element_type(array_type);
	int16 length;
	bool by_value;
	char alignment;

	get_typlenbyvalalign(type, &length, &by_value, &alignment);
	return PointerGetDatum(construct_array(elements, count, type, length, by_value, alignment));
}

static void
add_array_column(Row *row, Datum *elements, int count)
{
	add_column(row, make_array(TupleDescAttr(row->desc, row->count)->atttypid, elements, count));
}

static Datum
finish_row(Row *row)
{
	bool nulls[MAX_COLUMNS];

	for (int i = 0; i < MAX_COLUMNS; i++)
		nulls[i] = !row->present[i];
	return HeapTupleGetDatum(heap_form_tuple(row->desc, row->values, nulls));
}

static void
upright_size(const ImageInfo *info, int *width, int *height)
{
	*width = EXIF_TRANSPOSES(info->orientation) ? info->height : info->width;
	*height = EXIF_TRANSPOSES(info->orientation) ? info->width : info->height;
}

/* Add the format, and then either the size or, in the last column, the error. */
static void
describe_file(Row *row, const ImageInfo *info, const char *error)
{
	int width;
	int height;

	if (info->format != NULL)
		add_column(row, CStringGetTextDatum(info->format));
	if (error != NULL)
	{
		row->count = row->desc->natts - 1;
		add_column(row, CStringGetTextDatum(error));
		return;
	}
	upright_size(info, &width, &height);
	add_column(row, Int32GetDatum(width));
	add_column(row, Int32GetDatum(height));
}

/* The arguments "srgb" and "background", which start at the given one. */
static ImageOptions
get_options(FunctionCallInfo fcinfo, int first)
{
	const float *color = PG_GETARG_RGBAVG(first + 1)->channel;

	return (ImageOptions){
		.srgb = PG_GETARG_BOOL(first),
		.background = PIXEL(lroundf(color[0]), lroundf(color[1]), lroundf(color[2])),
	};
}

PG_FUNCTION_INFO_V1(image_verify);
Datum
image_verify(PG_FUNCTION_ARGS)
{
	Extraction extraction = {0};
	Row row;

	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), IMAGE_DEFAULT_OPTIONS, NULL);
	extraction_end(&extraction);
	begin_row(&row, fcinfo);
	describe_file(&row, &extraction.info, NULL);
	return finish_row(&row);
}

PG_FUNCTION_INFO_V1(image_features);
Datum
image_features(PG_FUNCTION_ARGS)
{
	Extraction extraction = {
		.levels = extraction_check_levels(PG_GETARG_INT32(1)),
		.wants_luma = true,
		.trim = PG_GETARG_BOOL(4),
	};
	char *error;
	Row row;

	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), get_options(fcinfo, 2), &error);
	begin_row(&row, fcinfo);
	describe_file(&row, &extraction.info, error);
	if (error == NULL)
	{
		add_column(&row, extraction_average(&extraction));
		add_column(&row, extraction_histogram(&extraction));
		add_column(&row, extraction_hash(&extraction));
	}
	extraction_end(&extraction);
	return finish_row(&row);
}

/* Write a hash for each orientation, and likewise the longer ones unless "details" is NULL. */
static void
hash_turns(const LumaGrid *grid, Datum *hashes, Datum *details)
{
	DctSpectrum spectrum;

	dct_transform(grid, &spectrum);
	for (int i = 0; i < EXIF_ORIENTATIONS; i++)
	{
		hashes[i] = spectrum_hash(&spectrum, DCT_HASH_FREQUENCIES, EXIF_UPRIGHT + i);
		if (details != NULL)
			details[i] = spectrum_hash(&spectrum, DCT_DETAIL_FREQUENCIES, EXIF_UPRIGHT + i);
	}
}

PG_FUNCTION_INFO_V1(image_hashes);
Datum
image_hashes(PG_FUNCTION_ARGS)
{
	Extraction extraction = {.wants_luma = true, .trim = PG_GETARG_BOOL(3)};
	Datum hashes[EXIF_ORIENTATIONS];
	ImageOptions options = get_options(fcinfo, 1);
	LumaGrid grid;

	/* The first hash must equal image_hash(). */
	options.strict_png_exif = IMAGE_DEFAULT_OPTIONS.strict_png_exif;
	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), options, NULL);
	extraction_luma(&extraction, &grid);
	extraction_end(&extraction);
	hash_turns(&grid, hashes, NULL);
	return make_array(get_func_rettype(fcinfo->flinfo->fn_oid), hashes, lengthof(hashes));
}

/* Write a palette as rgbavg and float8 values, and return its length. */
static int
finish_palette(PaletteCounter *counter, int limit, Datum *colors, Datum *shares)
{
	PaletteColor palette[PALETTE_MAX_COLORS];
	int count = palette_counter_finish(counter, limit, palette);

	for (int i = 0; i < count; i++)
	{
		const double *channel = palette[i].channel;

		colors[i] = PointerGetDatum(rgbavg_new(channel[0], channel[1], channel[2]));
		shares[i] = Float8GetDatum(palette[i].share);
	}
	return count;
}

PG_FUNCTION_INFO_V1(image_palette);
Datum
image_palette(PG_FUNCTION_ARGS)
{
	ReturnSetInfo *result = (ReturnSetInfo *) fcinfo->resultinfo;
	int limit = extraction_check_range("colors", PG_GETARG_INT32(1), PALETTE_MAX_COLORS);
	Extraction extraction = {.wants_palette = true, .trim = PG_GETARG_BOOL(4)};
	Datum colors[PALETTE_MAX_COLORS];
	Datum shares[PALETTE_MAX_COLORS];
	int count;

	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), get_options(fcinfo, 2), NULL);
	count = finish_palette(extraction.palette, limit, colors, shares);
	extraction_end(&extraction);

	InitMaterializedSRF(fcinfo, 0);
	for (int i = 0; i < count; i++)
		tuplestore_putvalues(result->setResult, result->setDesc, (Datum[]){colors[i], shares[i]},
							 (bool[]){false, false});
	return (Datum) 0;
}

/* The views are the whole picture, its centre, and what lies within its borders if it has any. */
static void
add_view_columns(Row *row, Extraction *extraction)
{
	LumaGrid views[SUMMARY_MAX_VIEWS];
	Datum hashes[SUMMARY_MAX_VIEWS * EXIF_ORIENTATIONS];
	Datum details[SUMMARY_MAX_VIEWS * EXIF_ORIENTATIONS];
	Canvas within = extraction->sample;
	int count = 2;

	extraction_luma(extraction, &views[0]);
	luma_grid_center(&views[0], &views[1]);
	if (canvas_trim(&within))
	{
		Extraction trimmed = {.wants_luma = true};
		ImageSink sink = extraction_begin(&trimmed);

		canvas_replay(&within, &sink);
		trimmed.info.orientation = extraction->info.orientation;
		extraction_luma(&trimmed, &views[count++]);
		extraction_end(&trimmed);
	}
	for (int i = 0; i < count; i++)
		hash_turns(&views[i], hashes + i * EXIF_ORIENTATIONS, details + i * EXIF_ORIENTATIONS);
	add_array_column(row, hashes, count * EXIF_ORIENTATIONS);
	add_array_column(row, details, count * EXIF_ORIENTATIONS);
}

static void
add_palette_columns(Row *row, const Extraction *extraction, int limit)
{
	const Canvas *sample = &extraction->sample;
	PaletteCounter *counter = MemoryContextAlloc(extraction->context, palette_counter_size());
	int step = Min(Max(1, sample->width * sample->height / SUMMARY_PALETTE_PIXELS), sample->width);
	Datum colors[PALETTE_MAX_COLORS];
	Datum shares[PALETTE_MAX_COLORS];
	int count;

	/* The rows start at different places, so that every column has its part. */
	palette_counter_begin(counter);
	for (int y = 0; y < sample->height; y++)
		palette_counter_add(counter, sample->pixels + y * sample->stride + y % step,
							sample->width - y % step, step);
	count = finish_palette(counter, limit, colors, shares);
	add_array_column(row, colors, count);
	add_array_column(row, shares, count);
}

PG_FUNCTION_INFO_V1(image_summary);
Datum
image_summary(PG_FUNCTION_ARGS)
{
	int colors = extraction_check_range("colors", PG_GETARG_INT32(1), PALETTE_MAX_COLORS);
	Extraction extraction = {
		.levels = COLORHIST_DEFAULT_LEVELS,
		.wants_luma = true,
		.sample_side = SUMMARY_SAMPLE_SIDE,
	};
	char *error;
	Row row;

	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), get_options(fcinfo, 2), &error);
	begin_row(&row, fcinfo);
	describe_file(&row, &extraction.info, error);
	if (error == NULL)
	{
		add_column(&row, extraction_histogram(&extraction));
		add_view_columns(&row, &extraction);
		add_palette_columns(&row, &extraction, colors);
	}
	extraction_end(&extraction);
	return finish_row(&row);
}

PG_FUNCTION_INFO_V1(image_thumbnail);
Datum
image_thumbnail(PG_FUNCTION_ARGS)
{
	int side = extraction_check_range("side", PG_GETARG_INT32(1), THUMBNAIL_MAX_SIDE);
	Extraction extraction = {.sample_side =
								 Max(THUMBNAIL_OVERSAMPLING * side, SUMMARY_SAMPLE_SIDE)};
	int width;
	int height;
	int longer;
	bytea *rgb;
	Row row;

	extraction_read(&extraction, PG_GETARG_BYTEA_PP(0), get_options(fcinfo, 2), NULL);
	upright_size(&extraction.info, &width, &height);
	longer = Max(width, height);
	if (longer > side)
	{
		width = Max(1, (width * side + longer / 2) / longer);
		height = Max(1, (height * side + longer / 2) / longer);
	}
	rgb = palloc(VARHDRSZ + COLOR_CHANNELS * width * height);
	SET_VARSIZE(rgb, VARHDRSZ + COLOR_CHANNELS * width * height);
	canvas_shrink(&extraction.sample, extraction.info.orientation, width, height,
				  (uint8 *) VARDATA(rgb));
	extraction_end(&extraction);

	begin_row(&row, fcinfo);
	add_column(&row, Int32GetDatum(width));
	add_column(&row, Int32GetDatum(height));
	add_column(&row, PointerGetDatum(rgb));
	return finish_row(&row);
}
