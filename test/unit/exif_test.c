/*
 * The EXIF parser and the orientations.
 *
 * Links: src/types/image/exif.c
 */
#include <stdlib.h>
#include <string.h>

#include "check.h"

#include "types/image/exif.h"

/* Two entries: the width, then orientation 6. */
static const char big_endian[] = "Exif\0\0MM\0*\0\0\0\x08\0\2"
								 "\1\0\0\3\0\0\0\1\0\5\0\0"
								 "\1\x12\0\3\0\0\0\1\0\6\0\0";

/* Orientation 8 as a LONG, with no prefix. */
static const char little_endian[] = "II*\0\x08\0\0\0\1\0"
									"\x12\1\4\0\1\0\0\0\x08\0\0\0";

/* From a block of exactly that size, so that a sanitizer sees any read beyond it. */
static int
orientation_of(const char *data, size_t size)
{
	uint8_t *copy = malloc(size + (size == 0));
	int orientation;

	memcpy(copy, data, size);
	orientation = exif_orientation(copy, size);
	free(copy);
	return orientation;
}

static void
test_byte_orders(void)
{
	CHECK(orientation_of(big_endian, sizeof(big_endian) - 1) == 6);
	CHECK(orientation_of(little_endian, sizeof(little_endian) - 1) == 8);
}

static void
test_truncated_block_is_upright(void)
{
	for (size_t size = 0; size < sizeof(big_endian) - 1; size++)
		CHECK_MSG(orientation_of(big_endian, size) == EXIF_UPRIGHT, "%zu bytes", size);
}

static void
test_damaged_block_gives_an_orientation(void)
{
	for (int trial = 0; trial < 100000; trial++)
	{
		char damaged[sizeof(big_endian) - 1];
		int orientation;

		memcpy(damaged, big_endian, sizeof(damaged));
		for (int i = 0; i < 2; i++)
			damaged[random_below(sizeof(damaged))] = (char) random_below(256);
		orientation = orientation_of(damaged, sizeof(damaged));
		CHECK(orientation >= 1 && orientation <= 8);
	}
}

/* The standard says on which sides the stored row 0 and column 0 are shown. */
static void
test_stored_cells(void)
{
	static const int shown[8][4] = {{0, 1, 2, 3}, {1, 0, 3, 2}, {3, 2, 1, 0}, {2, 3, 0, 1},
									{0, 2, 1, 3}, {2, 0, 3, 1}, {3, 1, 2, 0}, {1, 3, 0, 2}};

	for (int orientation = 1; orientation <= 8; orientation++)
		for (int cell = 0; cell < 4; cell++)
			CHECK(exif_stored_cell(orientation, 2, 2, cell % 2, cell / 2) ==
				  shown[orientation - 1][cell]);
}

int
main(void)
{
	RUN(test_byte_orders);
	RUN(test_truncated_block_is_upright);
	RUN(test_damaged_block_gives_an_orientation);
	RUN(test_stored_cells);
	return check_done();
}
