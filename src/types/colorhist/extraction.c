/*-------------------------------------------------------------------------
 *
 * extraction.c
 *	  Any set of a picture's features, from one pass over its pixels.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "utils/memutils.h"

#include "types/bitsignature/bitsignature.h"
#include "types/colorhist/colorhist.h"
#include "types/colorhist/extraction.h"
#include "types/image/exif.h"
#include "types/image/pixel_kernels.h"
#include "types/rgbavg/rgbavg.h"

static void
begin_picture(void *state, int width, int height)
{
	Extraction *extraction = state;
	MemoryContext context = extraction->context;

	extraction->info.width = width;
	extraction->info.height = height;
	if (extraction->levels > 0)
	{
		extraction->histogram = MemoryContextAlloc(context, hist_counter_size(width));
		hist_counter_begin(extraction->histogram, width, height);
	}
	if (extraction->wants_luma)
	{
		extraction->luma = MemoryContextAlloc(context, luma_counter_size(width));
		luma_counter_begin(extraction->luma, width, height);
	}
	if (extraction->wants_palette)
	{
		extraction->palette = MemoryContextAlloc(context, palette_counter_size());
		palette_counter_begin(extraction->palette);
	}
	if (extraction->sample_side > 0)
		canvas_begin(&extraction->sample, context, width, height, extraction->sample_side);
}

static void
add_row(void *state, const PixelRow *row)
{
	Extraction *extraction = state;

	if (extraction->histogram != NULL)
		hist_counter_add(extraction->histogram, row);
	if (extraction->luma != NULL)
		luma_counter_add(extraction->luma, row, extraction->channel_sums);
	else if (extraction->wants_average)
		pixel_kernels()->sum_channels(row->pixels, row->count, extraction->channel_sums);
	if (extraction->palette != NULL)
		palette_counter_add(extraction->palette, row->pixels, row->count, 1);
	if (extraction->sample_side > 0)
		canvas_add(&extraction->sample, row);
}

/* Returns the sink to feed with an upright picture.  Call extraction_end() afterwards. */
ImageSink
extraction_begin(Extraction *extraction)
{
	extraction->context =
		AllocSetContextCreate(CurrentMemoryContext, "mmidx features", ALLOCSET_DEFAULT_SIZES);
	extraction->info.orientation = EXIF_UPRIGHT;
	return (ImageSink){begin_picture, add_row, extraction};
}

void
extraction_end(Extraction *extraction)
{
	MemoryContextDelete(extraction->context);
}

/* Begin an extraction and feed it a file.  image_decode() explains "error". */
void
extraction_read(Extraction *extraction, const bytea *file, ImageOptions options, char **error)
{
	ImageSink sink = extraction_begin(extraction);
	Extraction whole = {.sample_side = CANVAS_EVERY_PIXEL};

	if (!extraction->trim)
	{
		extraction->info = image_decode((const uint8 *) VARDATA_ANY(file), VARSIZE_ANY_EXHDR(file),
										&options, &sink, error);
		return;
	}

	/* The grids depend on the borders, which are known only after the last row. */
	extraction_read(&whole, file, options, error);
	extraction->info = whole.info;
	if (error == NULL || *error == NULL)
	{
		canvas_trim(&whole.sample);
		canvas_replay(&whole.sample, &sink);
	}
	extraction_end(&whole);
}

/* Returns an SQL function's argument, which must be from 1 to "most". */
int
extraction_check_range(const char *name, int value, int most)
{
	if (value < 1 || value > most)
		ereport(ERROR, (errcode(ERRCODE_INVALID_PARAMETER_VALUE),
						errmsg("%s must be between 1 and %d, not %d", name, most, value)));
	return value;
}

int
extraction_check_levels(int levels)
{
	return extraction_check_range("levels", levels, HIST_MAX_LEVELS);
}

Datum
extraction_histogram(Extraction *extraction)
{
	HistGrid grid;

	hist_counter_finish(extraction->histogram, extraction->info.orientation, extraction->levels,
						&grid);
	return colorhist_from_grid(&grid);
}

Datum
extraction_average(const Extraction *extraction)
{
	const uint64_t *sums = extraction->channel_sums;
	float8 pixels = (float8) extraction->info.width * extraction->info.height;

	return PointerGetDatum(rgbavg_new(sums[0] / pixels, sums[1] / pixels, sums[2] / pixels));
}

void
extraction_luma(Extraction *extraction, LumaGrid *grid)
{
	luma_counter_finish(extraction->luma, extraction->info.orientation, grid);
}

Datum
extraction_hash(Extraction *extraction)
{
	LumaGrid grid;
	DctSpectrum spectrum;

	extraction_luma(extraction, &grid);
	dct_transform(&grid, &spectrum);
	return spectrum_hash(&spectrum, DCT_HASH_FREQUENCIES, EXIF_UPRIGHT);
}

/* dct_hash(), as a bitsignature. */
Datum
spectrum_hash(const DctSpectrum *spectrum, int frequencies, int orientation)
{
	Bitsignature *hash = bitsignature_new(frequencies * frequencies);

	dct_hash(spectrum, frequencies, orientation, hash->bytes);
	return PointerGetDatum(hash);
}
