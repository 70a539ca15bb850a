/*-------------------------------------------------------------------------
 *
 * grid.h
 *	  Laying a grid over pixels that do not divide evenly among its cells.
 *
 * A pixel that a border crosses counts in each cell by its share of area.  All
 * cells thus have the same weight, a mirrored picture gives the mirrored grid,
 * and a picture may have fewer pixels than the grid has cells.
 *
 * Along an axis of "pixels" pixels and "cells" cells, lengths are whole numbers:
 * a pixel is "cells" long, and a cell is "pixels" long.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_GRID_H
#define MMIDX_GRID_H

/* The first cell that a pixel touches.  grid_first(cell, cells, pixels) is a cell's first pixel. */
static inline int
grid_first(int pixel, int pixels, int cells)
{
	return pixel * cells / pixels;
}

static inline int
grid_last(int pixel, int pixels, int cells)
{
	return ((pixel + 1) * cells - 1) / pixels;
}

/* The length that a pixel shares with a cell that it touches. */
static inline int
grid_overlap(int pixel, int cell, int pixels, int cells)
{
	int start = pixel * cells > cell * pixels ? pixel * cells : cell * pixels;
	int end = (pixel + 1) * cells < (cell + 1) * pixels ? (pixel + 1) * cells : (cell + 1) * pixels;

	return end - start;
}

#endif /* MMIDX_GRID_H */
