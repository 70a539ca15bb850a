/*-------------------------------------------------------------------------
 *
 * luma_grid.h
 *	  A picture's luma averaged over a 32 x 32 grid.  Plain C.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LUMA_GRID_H
#define MMIDX_LUMA_GRID_H

#include <stddef.h>

#include "types/image/pixel.h"

#define LUMA_SIDE 32

/* The cells are upright, row by row, and hold 256 times the mean luma. */
typedef struct LumaGrid
{
	int64_t cells[LUMA_SIDE * LUMA_SIDE];
} LumaGrid;

typedef struct LumaCounter LumaCounter;

/* The caller provides luma_counter_size() bytes. */
extern size_t luma_counter_size(int width);
extern void luma_counter_begin(LumaCounter *counter, int width, int height);
extern void luma_counter_add(LumaCounter *counter, const PixelRow *row, uint64_t *channel_sums);
extern void luma_counter_finish(LumaCounter *counter, int orientation, LumaGrid *grid);

extern void luma_grid_center(const LumaGrid *grid, LumaGrid *center);

#endif /* MMIDX_LUMA_GRID_H */
