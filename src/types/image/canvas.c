/*-------------------------------------------------------------------------
 *
 * canvas.c
 *	  A picture, or an even sample of its pixels, held in memory.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "types/image/canvas.h"
#include "types/image/exif.h"
#include "types/image/grid.h"

#define CHANNELS 3

/*
 * A line belongs to a border if its pixels differ this little from the border's
 * colour, in the channel that differs most.  That allows for JPEG's ringing.
 */
#define BORDER_MAX_GAP 24
#define BORDER_MEAN_GAP 6

/* Bars may have been put around a picture that has a margin of its own. */
#define NESTED_BORDERS 3

/* A side of the canvas gets from "side" to twice as many pixels, or all that the picture has. */
void
canvas_begin(Canvas *canvas, MemoryContext context, int width, int height, int side)
{
	canvas->block_width = Max(1, width / side);
	canvas->block_height = Max(1, height / side);
	canvas->width = width / canvas->block_width;
	canvas->height = height / canvas->block_height;
	canvas->stride = canvas->width;
	canvas->pixels =
		MemoryContextAllocHuge(context, sizeof(Pixel) * canvas->stride * canvas->height);
}

void
canvas_add(Canvas *canvas, const PixelRow *row)
{
	int block = canvas->block_width;
	int y = row->y / canvas->block_height;
	Pixel *target;

	if (y >= canvas->height || row->y % canvas->block_height != canvas->block_height / 2)
		return;
	target = canvas->pixels + y * canvas->stride;

	if (row->step == 1 && block == 1)
		memcpy(target, row->pixels, sizeof(Pixel) * canvas->width);
	else if (row->step == 1)
		for (int x = 0; x < canvas->width; x++)
			target[x] = row->pixels[x * block + block / 2];
	else
		for (int i = 0, x = row->x; i < row->count; i++, x += row->step)
			if (x % block == block / 2 && x / block < canvas->width)
				target[x / block] = row->pixels[i];
}

static bool
line_has_color(const Pixel *line, int length, ptrdiff_t along, const int *color)
{
	int total = 0;

	for (int i = 0; i < length; i++)
	{
		int gap = 0;

		for (int c = 0; c < CHANNELS; c++)
			gap = Max(gap, abs((int) PIXEL_CHANNEL(line[i * along], c) - color[c]));
		if (gap > BORDER_MAX_GAP)
			return false;
		total += gap;
	}
	return total <= BORDER_MEAN_GAP * length;
}

/* How many lines, from an edge inward, have the mean colour of the edge. */
static int
measure_border(const Pixel *edge, int length, ptrdiff_t along, int lines, ptrdiff_t inward)
{
	int color[CHANNELS] = {0};
	int count = 0;

	for (int i = 0; i < length; i++)
		for (int c = 0; c < CHANNELS; c++)
			color[c] += (int) PIXEL_CHANNEL(edge[i * along], c);
	for (int c = 0; c < CHANNELS; c++)
		color[c] = (color[c] + length / 2) / length;

	while (count < lines && line_has_color(edge + count * inward, length, along, color))
	{
		CHECK_FOR_INTERRUPTS();
		count++;
	}
	return count;
}

/* All four borders are measured before any is cut, so that a turned copy loses the same pixels. */
static bool
trim_once(Canvas *canvas)
{
	const Pixel *pixels = canvas->pixels;
	int width = canvas->width;
	int height = canvas->height;
	ptrdiff_t stride = (ptrdiff_t) canvas->stride;
	int top = measure_border(pixels, width, 1, height, stride);
	int bottom = measure_border(pixels + (height - 1) * stride, width, 1, height - top, -stride);
	int left;
	int right;

	if (top + bottom == height)
		return false;
	left = measure_border(pixels, height, stride, width, 1);
	right = measure_border(pixels + width - 1, height, stride, width - left, -1);
	if (left + right == width || top + bottom + left + right == 0)
		return false;

	canvas->pixels += top * stride + left;
	canvas->width -= left + right;
	canvas->height -= top + bottom;
	return true;
}

/* Cut off flat borders, unless nothing would be left.  Returns whether there were any. */
bool
canvas_trim(Canvas *canvas)
{
	int borders = 0;

	while (borders < NESTED_BORDERS && trim_once(canvas))
		borders++;
	return borders > 0;
}

/* Feed a sink as if the canvas were a picture. */
void
canvas_replay(const Canvas *canvas, const ImageSink *sink)
{
	sink->begin(sink->state, canvas->width, canvas->height);
	for (int y = 0; y < canvas->height; y++)
	{
		PixelRow row = {canvas->pixels + y * canvas->stride, canvas->width, .step = 1, .y = y};

		CHECK_FOR_INTERRUPTS();
		sink->row(sink->state, &row);
	}
}

/* The mean colour of one cell of a grid over the canvas.  grid.h has the units. */
static void
average_cell(const Canvas *canvas, int columns, int rows, int cell, uint8 *rgb)
{
	int column = cell % columns;
	int row = cell / columns;
	int left = grid_first(column, columns, canvas->width);
	int right = grid_last(column, columns, canvas->width);
	int bottom = grid_last(row, rows, canvas->height);
	uint64 area = (uint64) canvas->width * canvas->height;
	uint64 sums[CHANNELS] = {0};

	for (int y = grid_first(row, rows, canvas->height); y <= bottom; y++)
	{
		for (int x = left; x <= right; x++)
		{
			uint64 weight = (uint64) grid_overlap(x, column, canvas->width, columns) *
							grid_overlap(y, row, canvas->height, rows);

			for (int c = 0; c < CHANNELS; c++)
				sums[c] += weight * PIXEL_CHANNEL(canvas->pixels[y * canvas->stride + x], c);
		}
	}
	for (int c = 0; c < CHANNELS; c++)
		rgb[c] = (uint8) ((sums[c] + area / 2) / area);
}

/* Write an upright picture of the given size, with three bytes a pixel. */
void
canvas_shrink(const Canvas *canvas, int orientation, int width, int height, uint8 *rgb)
{
	int columns = EXIF_TRANSPOSES(orientation) ? height : width;
	int rows = EXIF_TRANSPOSES(orientation) ? width : height;

	for (int y = 0; y < height; y++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int x = 0; x < width; x++, rgb += CHANNELS)
			average_cell(canvas, columns, rows, exif_stored_cell(orientation, columns, rows, x, y),
						 rgb);
	}
}
