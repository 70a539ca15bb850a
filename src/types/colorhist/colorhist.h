/*-------------------------------------------------------------------------
 *
 * colorhist.h
 *	  The colour histograms of a picture, as an SQL type.
 *
 * A value is a Histogram behind a varlena header of either length.  Equal
 * histograms have equal bytes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_COLORHIST_H
#define MMIDX_COLORHIST_H

#include "fmgr.h"

#include "base/compat.h"
#include "types/colorhist/histogram.h"
#include "types/rgbavg/color.h"

#define COLORHIST_DEFAULT_LEVELS 3

static inline const Histogram *
DatumGetHistogram(Datum datum)
{
	struct varlena *value = PG_DETOAST_DATUM_PACKED(datum);

	return (const Histogram *) VARDATA_ANY(value);
}

#define PG_GETARG_HISTOGRAM(n) DatumGetHistogram(PG_GETARG_DATUM(n))

/* colorhist.c */
extern Datum colorhist_from_grid(const HistGrid *grid);
extern int colorhist_check_level(const Histogram *histogram, int level);
extern void colorhist_average(Datum value, Rgbavg *color);

/* colorhist_image.c */
extern Datum colorhist_from_file(const bytea *file, int levels);

#endif /* MMIDX_COLORHIST_H */
