/*-------------------------------------------------------------------------
 *
 * exif.h
 *	  The orientation that a picture's EXIF block gives it.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_EXIF_H
#define MMIDX_EXIF_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* Orientations run from 1 to 8.  From 5 on, stored rows are shown as columns. */
#define EXIF_UPRIGHT 1
#define EXIF_ORIENTATIONS 8
#define EXIF_TRANSPOSES(orientation) ((orientation) >= 5)

/* Whether the stored columns, or the stored rows, are shown last to first. */
#define EXIF_REVERSES_COLUMNS(o) ((o) == 2 || (o) == 3 || (o) == 7 || (o) == 8)
#define EXIF_REVERSES_ROWS(o) ((o) == 3 || (o) == 4 || (o) == 6 || (o) == 7)

extern bool exif_has_prefix(const uint8_t *data, size_t size);
extern int exif_orientation(const uint8_t *data, size_t size);
extern int exif_stored_cell(int orientation, int columns, int rows, int x, int y);

#endif /* MMIDX_EXIF_H */
