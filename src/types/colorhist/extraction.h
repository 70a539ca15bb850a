/*-------------------------------------------------------------------------
 *
 * extraction.h
 *	  Any set of a picture's features, from one pass over its pixels.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_EXTRACTION_H
#define MMIDX_EXTRACTION_H

#include "types/colorhist/counter.h"
#include "types/image/canvas.h"
#include "types/image/dct_hash.h"
#include "types/image/palette.h"

typedef struct Extraction
{
	/* The caller says what is wanted, and leaves the rest zero. */
	int levels;		 /* of the histogram; 0 for none */
	bool wants_luma; /* for hashes; this gives the mean colour too */
	bool wants_average;
	bool wants_palette;
	int sample_side; /* see canvas_begin(); 0 for no sample */
	bool trim;		 /* take the features without flat borders */

	ImageInfo info;
	uint64_t channel_sums[3];
	HistCounter *histogram;
	LumaCounter *luma;
	PaletteCounter *palette;
	Canvas sample;
	MemoryContext context; /* holds the counters and the sample */
} Extraction;

extern void extraction_read(Extraction *extraction, const bytea *file, ImageOptions options,
							char **error);
extern ImageSink extraction_begin(Extraction *extraction);
extern void extraction_end(Extraction *extraction);

extern int extraction_check_range(const char *name, int value, int most);
extern int extraction_check_levels(int levels);
extern Datum extraction_histogram(Extraction *extraction);
extern Datum extraction_average(const Extraction *extraction);
extern void extraction_luma(Extraction *extraction, LumaGrid *grid);
extern Datum extraction_hash(Extraction *extraction);
extern Datum spectrum_hash(const DctSpectrum *spectrum, int frequencies, int orientation);

#endif /* MMIDX_EXTRACTION_H */
