/*-------------------------------------------------------------------------
 *
 * dct_hash.c
 *	  The perceptual hashes of a picture.  Plain C.
 *
 * A bit, from the top one down, tells whether each of the lowest DCT-II
 * coefficients of the luma grid, row by row, exceeds their median.  Users store
 * hashes, so the arithmetic is in integers, which every platform computes alike.
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "types/image/dct_hash.h"
#include "types/image/exif.h"

#define SIDE LUMA_SIDE
#define FREQUENCIES DCT_DETAIL_FREQUENCIES

/* 16384 cos(k pi / 64) */
static const int16_t quarter_wave[SIDE + 1] = {
	16384, 16364, 16305, 16207, 16069, 15893, 15679, 15426, 15137, 14811, 14449,
	14053, 13623, 13160, 12665, 12140, 11585, 11003, 10394, 9760,  9102,  8423,
	7723,  7005,  6270,	 5520,	4756,  3981,  3196,	 2404,	1606,  804,	  0,
};

static int
basis(int frequency, int position)
{
	int angle = frequency * (2 * position + 1) % (4 * SIDE);

	if (angle > 2 * SIDE)
		angle = 4 * SIDE - angle;
	return angle > SIDE ? -quarter_wave[2 * SIDE - angle] : quarter_wave[angle];
}

/*
 * Transform each of some rows of SIDE values, and write the results transposed.
 * A wave's second half mirrors its first, with the sign changed if its frequency is odd.
 */
static void
transform_rows(const int64_t *values, int rows, int64_t *results)
{
	int64_t waves[FREQUENCIES][SIDE / 2];

	for (int frequency = 0; frequency < FREQUENCIES; frequency++)
		for (int i = 0; i < SIDE / 2; i++)
			waves[frequency][i] = basis(frequency, i);

	for (int row = 0; row < rows; row++, values += SIDE)
	{
		int64_t folded[2][SIDE / 2];

		for (int i = 0; i < SIDE / 2; i++)
		{
			folded[0][i] = values[i] + values[SIDE - 1 - i];
			folded[1][i] = values[i] - values[SIDE - 1 - i];
		}
		for (int frequency = 0; frequency < FREQUENCIES; frequency++)
		{
			int64_t sum = 0;

			for (int i = 0; i < SIDE / 2; i++)
				sum += folded[frequency % 2][i] * waves[frequency][i];
			results[frequency * rows + row] = sum;
		}
	}
}

void
dct_transform(const LumaGrid *grid, DctSpectrum *spectrum)
{
	int64_t by_row[FREQUENCIES * SIDE];

	transform_rows(grid->cells, SIDE, by_row);
	transform_rows(by_row, FREQUENCIES, spectrum->coefficients);
}

/* The value that sorting would put at an index.  The loop has no branch to mispredict. */
static int64_t
select_value(const int64_t *values, int count, int index)
{
	int64_t kept[FREQUENCIES * FREQUENCIES];
	int64_t higher[FREQUENCIES * FREQUENCIES];

	memcpy(kept, values, sizeof(int64_t) * count);
	for (;;)
	{
		int64_t pivot = kept[count / 2];
		int below = 0;
		int above = 0;

		for (int i = 0; i < count; i++)
		{
			int64_t value = kept[i];

			kept[below] = higher[above] = value;
			below += value < pivot;
			above += value > pivot;
		}
		if (index < below)
			count = below;
		else if (index < count - above)
			return pivot;
		else
		{
			memcpy(kept, higher, sizeof(int64_t) * above);
			index -= count - above;
			count = above;
		}
	}
}

/*
 * Hash the picture as an EXIF orientation would turn it.  Turning only swaps the
 * two frequencies of a coefficient, and changes the sign of the odd ones.
 */
void
dct_hash(const DctSpectrum *spectrum, int frequencies, int orientation, uint8_t *bits)
{
	int count = frequencies * frequencies;
	int odd_column_sign = EXIF_REVERSES_COLUMNS(orientation) ? -1 : 1;
	int odd_row_sign = EXIF_REVERSES_ROWS(orientation) ? -1 : 1;
	int column_step = EXIF_TRANSPOSES(orientation) ? frequencies : 1;
	int row_step = EXIF_TRANSPOSES(orientation) ? 1 : frequencies;
	int64_t turned[FREQUENCIES * FREQUENCIES] = {0};
	int64_t median;

	for (int row = 0; row < frequencies; row++)
	{
		const int64_t *source = &spectrum->coefficients[row * FREQUENCIES];
		int sign = row % 2 ? odd_row_sign : 1;

		for (int column = 0; column < frequencies; column += 2)
		{
			int64_t *target = &turned[row * row_step + column * column_step];

			target[0] = source[column] * sign;
			target[column_step] = source[column + 1] * sign * odd_column_sign;
		}
	}

	median = select_value(turned, count, count / 2 - 1);
	for (int byte = 0; byte < count / 8; byte++)
	{
		unsigned value = 0;

		for (int bit = 0; bit < 8; bit++)
			value = value << 1 | (turned[byte * 8 + bit] > median);
		bits[byte] = (uint8_t) value;
	}
}
