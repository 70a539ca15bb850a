/*-------------------------------------------------------------------------
 *
 * subimage.c
 *	  Finding where in a picture a crop was cut.  Plain C.
 *
 * Along each axis a crop touches the fewest cells that can hold it, or, if it
 * straddles a border, one more.  The larger windows are mostly padding, and so
 * come close to a crop in many pictures that it is not from.  They are therefore
 * admitted only where the crop's own cells could lie on the picture's, which
 * those of a true crop always can.
 *
 * Lengths and areas are in cells of the picture.
 *
 *-------------------------------------------------------------------------
 */
#include <math.h>

#include "types/colorhist/padding.h"
#include "types/colorhist/subimage.h"

#define CROP_LEVEL 3
#define CROP_MAX_SIDE 4

/* The share of a crop's pixels that resizing or compression may have left without a place. */
#define MAX_MISFIT 0.002

/* What the choice of a window charges for each share of padding, and of misfit. */
#define PADDING_PRICE 0.05
#define MISFIT_PRICE 3

/* A position this close to a cell's border is taken to be on it.  Scores this close tie. */
#define EPSILON 1e-9

/* For each corner of a cell, the weights above and left of it. */
typedef struct SummedGrid
{
	int side;
	int32_t sums[HIST_MAX_SIDE + 1][HIST_MAX_SIDE + 1][HIST_BINS];
} SummedGrid;

/* The cells from "first" to before "end". */
typedef struct CellRange
{
	int first;
	int end;
} CellRange;

/* A way for a crop to lie along one axis. */
typedef struct Span
{
	CellRange cells;
	double length;
	bool straddles;

	/*
	 * The positions to try.  As the crop slides, the cells that touch change only
	 * when two borders cross, so one position between each two crossings is enough.
	 */
	double starts[CROP_MAX_SIDE + 2];
	int start_count;
} Span;

#define MAX_SPANS (HIST_MAX_SIDE * HIST_MAX_SIDE)

static void
sum_grid(const Histogram *histogram, int level, SummedGrid *summed)
{
	int side = summed->side = HIST_SIDE(level);
	HistGrid grid;

	hist_grid_load(&grid, histogram, level);
	memset(summed->sums, 0, sizeof(summed->sums[0]) * (side + 1));
	for (int y = 0; y < side; y++)
		for (int x = 0; x < side; x++)
			for (int bin = 0; bin < HIST_BINS; bin++)
				summed->sums[y + 1][x + 1][bin] =
					grid.weights[y * side + x][bin] + summed->sums[y][x + 1][bin] +
					summed->sums[y + 1][x][bin] - summed->sums[y][x][bin];
}

/* The area of each bin in a rectangle of cells, if the whole grid has the given area. */
static void
measure(const SummedGrid *grid, CellRange x, CellRange y, double area, double *restrict areas)
{
	for (int bin = 0; bin < HIST_BINS; bin++)
		areas[bin] = (grid->sums[y.end][x.end][bin] - grid->sums[y.first][x.end][bin] -
					  grid->sums[y.end][x.first][bin] + grid->sums[y.first][x.first][bin]) *
					 (area / HIST_MASS);
}

/* The area of a part that finds no room of its colour in a whole. */
static double
excess(const double *part, const double *whole)
{
	double sum = 0;

	for (int bin = 0; bin < HIST_BINS; bin++)
		sum += part[bin] > whole[bin] ? part[bin] - whole[bin] : 0;
	return sum;
}

static CellRange
touched(double from, double to, int side)
{
	int first = (int) (from + EPSILON);
	int last = (int) (to - EPSILON);

	first = first < side ? first : side - 1;
	last = last < first ? first : last;
	return (CellRange){first, last < side ? last + 1 : side};
}

/*
 * With the crop's top left corner at (left, top): the area by which its cells
 * exceed those of the picture that they touch, and the picture's cells that lie
 * inside it exceed the crop's that they touch.  Any result above the limit will do.
 */
static double
misfit_at(const SummedGrid *picture, const SummedGrid *crop, double left, double top, double width,
		  double height, double limit)
{
	double across = width / crop->side;
	double down = height / crop->side;
	double part[HIST_BINS];
	double whole[HIST_BINS];
	double sum = 0;

	for (int y = (int) ceil(top - EPSILON); y + 1 <= top + height + EPSILON; y++)
	{
		for (int x = (int) ceil(left - EPSILON); x + 1 <= left + width + EPSILON && sum <= limit;
			 x++)
		{
			measure(picture, (CellRange){x, x + 1}, (CellRange){y, y + 1},
					picture->side * picture->side, part);
			measure(crop, touched((x - left) / across, (x + 1 - left) / across, crop->side),
					touched((y - top) / down, (y + 1 - top) / down, crop->side), width * height,
					whole);
			sum += excess(part, whole);
		}
	}
	for (int y = 0; y < crop->side; y++)
	{
		for (int x = 0; x < crop->side && sum <= limit; x++)
		{
			measure(crop, (CellRange){x, x + 1}, (CellRange){y, y + 1}, width * height, part);
			measure(picture, touched(left + x * across, left + (x + 1) * across, picture->side),
					touched(top + y * down, top + (y + 1) * down, picture->side),
					picture->side * picture->side, whole);
			sum += excess(part, whole);
		}
	}
	return sum;
}

/* The least misfit in a window as a share of the crop, or MAX_MISFIT if that is less. */
static double
least_misfit(const SummedGrid *picture, const SummedGrid *crop, const Span *x, const Span *y)
{
	double area = x->length * y->length;
	double least = MAX_MISFIT;

	for (int i = 0; i < y->start_count; i++)
		for (int j = 0; j < x->start_count && least > 0; j++)
			least = fmin(least, misfit_at(picture, crop, x->starts[j], y->starts[i], x->length,
										  y->length, least * area) /
									area);
	return least;
}

static void
list_starts(Span *span, int crop_side)
{
	double start = fmax(span->cells.first, span->cells.end - 1 - span->length);
	double last = fmin(span->cells.first + 1, span->cells.end - span->length);

	do
	{
		double next = last;

		for (int border = 0; border <= crop_side; border++)
		{
			double offset = span->length * border / crop_side;

			next = fmin(next, floor(start + offset + EPSILON) + 1 - offset);
		}
		span->starts[span->start_count++] = (start + next) / 2;
		start = next;
	} while (start < last - EPSILON && span->start_count < CROP_MAX_SIDE + 2);
}

/*
 * An unknown length is tried as each whole number of cells, longest first.  A
 * straddler of one cell would fit nearly anywhere, and is left out.
 */
static int
list_spans(int side, int crop_side, double share, Span *spans)
{
	int count = 0;

	for (int fewest = side; fewest >= 1; fewest--)
	{
		double length = share == CROP_SIZE_UNKNOWN ? fewest : fmax(share * side, EPSILON);
		int most = share == CROP_SIZE_UNKNOWN && fewest == 1 ? 1 : fewest + 1;

		if (ceil(length) != fewest)
			continue;
		for (int cells = fewest; cells <= most; cells++)
		{
			for (int first = 0; first + cells <= side; first++)
			{
				spans[count] = (Span){{first, first + cells}, length, cells > fewest};
				list_starts(&spans[count++], crop_side);
			}
		}
	}
	return count;
}

/*
 * The distance is the least of any admitted window.  Padding lets a window match
 * at least as well as any inside it, though, so the least distance says little
 * about where the crop is.  The window is chosen with a price on padding.
 */
SubimageMatch
subimage_search(const Histogram *picture, const Histogram *crop, double width_share,
				double height_share)
{
	SummedGrid picture_sums;
	SummedGrid crop_sums;
	double crop_shares[HIST_BINS];
	Span across[MAX_SPANS];
	Span down[MAX_SPANS];
	int across_count;
	int down_count;
	SubimageMatch best = {.distance = INFINITY};
	double best_score = INFINITY;

	sum_grid(picture, picture->levels, &picture_sums);
	sum_grid(crop, crop->levels < CROP_LEVEL ? crop->levels : CROP_LEVEL, &crop_sums);
	hist_shares(crop, crop_shares);
	across_count = list_spans(picture_sums.side, crop_sums.side, width_share, across);
	down_count = list_spans(picture_sums.side, crop_sums.side, height_share, down);

	for (const Span *y = down; y < down + down_count; y++)
	{
		for (const Span *x = across; x < across + across_count; x++)
		{
			double cells = (x->cells.end - x->cells.first) * (y->cells.end - y->cells.first);
			double coverage = x->length * y->length / cells;
			double misfit = MAX_MISFIT;
			double window[HIST_BINS];
			double room[HIST_BINS];
			double distance;
			double score;

			/* The window as a whole is a cheap first test. */
			measure(&picture_sums, x->cells, y->cells,
					HIST_CELLS(picture->levels) / cells / coverage, room);
			if (excess(crop_shares, room) < MAX_MISFIT)
				misfit = least_misfit(&picture_sums, &crop_sums, x, y);
			if (misfit >= MAX_MISFIT && (x->straddles || y->straddles))
				continue;

			measure(&picture_sums, x->cells, y->cells, HIST_CELLS(picture->levels) / cells, window);
			distance = padded_distance(window, crop_shares, coverage);
			best.distance = fmin(best.distance, distance);

			score = distance / coverage + PADDING_PRICE * (1 - coverage) + MISFIT_PRICE * misfit;
			if (score < best_score - EPSILON)
			{
				best_score = score;
				best.window = (HistWindow){x->cells.first, y->cells.first, x->cells.end - 1,
										   y->cells.end - 1};
			}
		}
	}
	return best;
}
