/*-------------------------------------------------------------------------
 *
 * tiles.h
 *	  Kernels over codes that are stored across rows.
 *
 * A tile holds sixteen rows as a series of columns.  A column is one cache line, with
 * a four-byte word for each row, so a register holds the same values of several rows
 * and no sum crosses lanes.  methods/hbi/cell_code.c says what the numbers mean.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TILES_H
#define MMIDX_TILES_H

#include <stdint.h>

#include "base/simd/simd.h"

#define TILE_ROWS 16
#define TILE_COLUMN_BYTES (TILE_ROWS * (int) sizeof(uint32_t))

/*
 * A short float is a float that is not negative, without its sign and its last 15 bits.
 * A word holds two: the first in its low half.
 */
#define SHORT_FLOAT_SHIFT 15

/* The columns of a head tile.  Its codes have 7 bits, so that two products fit an int16. */
#define HEAD_ENERGY 0		/* a float */
#define HEAD_STEP_REST 1	/* two short floats */
#define HEAD_SLACK_LENGTH 2 /* two short floats */
#define HEAD_CODES 3		/* a byte for each value */
#define HEAD_DIMS 32
#define HEAD_COLUMNS (HEAD_CODES + HEAD_DIMS / 4)
#define HEAD_TOP_CODE 127

/* A query's weight for the head has two digits, and is HEAD_RADIX * high + low. */
#define HEAD_RADIX 128

/* The columns of a later tier.  Byte b of a word of codes holds values b and, above it, b + 4. */
#define TIER_ENERGY_ERROR 0 /* two short floats */
#define TIER_STEP_REST 1	/* two short floats */
#define TIER_CODES 2
#define TIER_WORD_DIMS 8
#define TIER_MAX_DIMS 184
#define TIER_TOP_CODE 15

/* A query as one tier sees it. */
typedef struct TileQuery
{
	int columns;	/* of the tier's tiles */
	int32_t offset; /* the top code times the sum of the weights */
	float step;
	float energy;
	float error;
	float rest;
	int8_t weights[TIER_MAX_DIMS]; /* for the head, the high digits and then the low ones */
} TileQuery;

/* A row is wanted if it may lie within sqrt(base + per_length * its squared length). */
typedef struct TileReach
{
	float base;
	float per_length;
	float slack; /* the query's share of the rounding and coding errors */
	float root;	 /* of the base; head_many() needs it where per_length is 0 */
} TileReach;

/* What one query has learned about the rows of one tile. */
typedef struct TileSums
{
	/* How far the bound on each row's squared distance, in the tiers so far, is below its limit */
	float room[TILE_ROWS];
} TileSums;

/* A bit for each row of a tile that is still wanted. */
typedef uint16_t TileMask;

/* The most queries that the kernels take through a tile at once. */
#define TILE_MAX_QUERIES 64

/* One of many queries, and the rows of one tile that it still wants. */
typedef struct TileTag
{
	int32_t query;
	TileMask rows;
	uint16_t place; /* of its sums */
} TileTag;

/* Where a set of rows lies in the leading dimensions of the head. */
#define BOX_DIMS 16

typedef struct TileBox
{
	float centre[BOX_DIMS];
	float low[BOX_DIMS];
	float high[BOX_DIMS];
} TileBox;

/* Squared distances from a query. */
typedef struct BoxDistances
{
	float to_centre;
	float to_box; /* rounded down */
} BoxDistances;

/* The leading coordinates of TILE_ROWS queries, side by side. */
typedef struct QueryBlock
{
	float values[BOX_DIMS][TILE_ROWS];
} QueryBlock;

/*
 * head() and tier() take "count" consecutive tiles, skip those with an empty mask,
 * and clear the bits of the rows that they rule out.  head() starts the sums.
 * Meanwhile they prefetch tiles from "ahead", which need not be readable: head() as many
 * as it takes, and tier() those that have a bit in "ahead_tiles".
 *
 * head_many() and tier_many() do the same for one tile and many queries, which "numbers" and
 * the tags pick from the arrays.  They leave a tag for each query that still wants a row,
 * and return how many those are.  box_many() takes "count" blocks of queries, and gives the
 * root of to_box.
 */
typedef struct TileKernels
{
	void (*head)(const TileQuery *query, const TileReach *reach, const char *tiles, int count,
				 TileSums *sums, TileMask *masks, const char *ahead);
	void (*tier)(const TileQuery *query, const char *tiles, int count, TileSums *sums,
				 TileMask *masks, const char *ahead, unsigned ahead_tiles);
	int (*head_many)(const TileQuery *queries, const TileReach *reaches, const int32_t *numbers,
					 int count, const char *tile, TileMask rows, TileSums *sums, TileTag *tags);
	int (*tier_many)(const TileQuery *queries, const char *tile, int count, TileSums *sums,
					 TileTag *tags);
	BoxDistances (*box)(const TileBox *box, const float *query);
	void (*box_many)(const TileBox *box, const QueryBlock *queries, int count, float *to_centre,
					 float *to_box);
} TileKernels;

extern const TileKernels tile_kernels_plain;
extern const TileKernels tile_kernels_neon;
extern const TileKernels tile_kernels_avx2;
extern const TileKernels tile_kernels_avx512;

/* The widest levels need their dot product instructions, and otherwise take the next best. */
static inline const TileKernels *
tile_kernels(void)
{
#if defined(SIMD_HAVE_X86)
	if (simd_level == SIMD_AVX512 && !simd_has_dot_products())
		return &tile_kernels_avx2;
#elif defined(SIMD_HAVE_NEON)
	if (!simd_has_dot_products())
		return &tile_kernels_plain;
#endif
	return SIMD_CHOOSE(tile_kernels);
}

#endif /* MMIDX_TILES_H */
