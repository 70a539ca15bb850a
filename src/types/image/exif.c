/*-------------------------------------------------------------------------
 *
 * exif.c
 *	  The orientation that a picture's EXIF block gives it.  Plain C.
 *
 * An EXIF block is a TIFF file: a byte order, then the offset of a directory
 * of 12-byte entries, each a tag, a type, a count and a value.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/image/exif.h"

#define PREFIX "Exif\0"
#define TIFF_HEADER_SIZE 8
#define ENTRY_SIZE 12
#define TAG_ORIENTATION 0x0112
#define TYPE_SHORT 3
#define TYPE_LONG 4

static uint32_t
read_number(const uint8_t *data, int size, bool big_endian)
{
	uint32_t value = 0;

	for (int i = 0; i < size; i++)
		value = value << 8 | data[big_endian ? i : size - 1 - i];
	return value;
}

/* JPEG starts its EXIF segment with PREFIX, and some writers of PNG and WebP do so too. */
bool
exif_has_prefix(const uint8_t *data, size_t size)
{
	return size >= sizeof(PREFIX) && memcmp(data, PREFIX, sizeof(PREFIX)) == 0;
}

/* Viewers show a picture upright if its block is damaged or silent, and so does this. */
int
exif_orientation(const uint8_t *data, size_t size)
{
	bool big_endian;
	size_t offset;
	uint32_t entries;

	if (exif_has_prefix(data, size))
	{
		data += sizeof(PREFIX);
		size -= sizeof(PREFIX);
	}
	if (size < TIFF_HEADER_SIZE)
		return EXIF_UPRIGHT;
	big_endian = memcmp(data, "MM\0*", 4) == 0;
	if (!big_endian && memcmp(data, "II*\0", 4) != 0)
		return EXIF_UPRIGHT;

	offset = read_number(data + 4, 4, big_endian);
	if (offset > size - 2)
		return EXIF_UPRIGHT;
	entries = read_number(data + offset, 2, big_endian);

	for (offset += 2; entries > 0 && size - offset >= ENTRY_SIZE; entries--, offset += ENTRY_SIZE)
	{
		const uint8_t *entry = data + offset;
		uint32_t type = read_number(entry + 2, 2, big_endian);
		uint32_t value = read_number(entry + 8, type == TYPE_LONG ? 4 : 2, big_endian);

		if (read_number(entry, 2, big_endian) == TAG_ORIENTATION &&
			(type == TYPE_SHORT || type == TYPE_LONG) && value >= 1 && value <= 8)
			return (int) value;
	}
	return EXIF_UPRIGHT;
}

/*
 * For a grid of columns and rows laid over the stored picture: the row-major
 * number of the cell that is shown at (x, y).
 */
int
exif_stored_cell(int orientation, int columns, int rows, int x, int y)
{
	int column = EXIF_TRANSPOSES(orientation) ? y : x;
	int row = EXIF_TRANSPOSES(orientation) ? x : y;

	if (EXIF_REVERSES_COLUMNS(orientation))
		column = columns - 1 - column;
	if (EXIF_REVERSES_ROWS(orientation))
		row = rows - 1 - row;
	return row * columns + column;
}
