/*-------------------------------------------------------------------------
 *
 * tiles_template.h
 *	  The kernels of tiles.h, written once for every level.
 *
 * The including file supplies:
 *
 *   KERNELS                  the name of the table to define
 *   TARGET                   the attribute that enables the instruction set
 *   WIDTH                    the floats in a register: 4, 8 or 16
 *   add_products(s, c, w)    s plus, in each lane, the four bytes of c (at most 127)
 *                            times the four signed bytes of the int32 w
 *   add_products_at(s, c, p) optionally, the same for the four bytes at p
 *   greater(a, b), root(v)   the maximum and the square root, lane by lane
 *   bits_at_most(a, b)       a bit for each lane in which a <= b
 *
 *-------------------------------------------------------------------------
 */
#include "base/simd/float_lanes.h"

typedef uint32_t Words __attribute__((vector_size(4 * WIDTH)));

/*
 * A tier's root and its two subtractions round three times, each by 2^-24 of the root
 * at most.  The root is shrunk by more than that before the errors are taken from it.
 */
#define ROOT_ERROR 1e-6F

/*
 * A row's room gathers two roundings in each of at most 32 tiers, and fewer than 20 more, each
 * relative to its limit: 84 * 2^-24 = 5e-6.  The same covers the 20 roundings of a box's sum.
 */
#define SQUARES_ERROR 1e-5F

#define LOW_NIBBLES 0x0F0F0F0F

#define positive(v) ((Floats) greater(v, (Floats){0}))

INLINE void
store(float *address, Floats v)
{
	memcpy(address, &v, sizeof(v));
}

INLINE Words
column(const char *lanes, int number)
{
	return (Words) load(lanes + number * TILE_COLUMN_BYTES);
}

INLINE Floats
first_short(Words pair)
{
	return (Floats) ((pair & 0xFFFF) << SHORT_FLOAT_SHIFT);
}

INLINE Floats
second_short(Words pair)
{
	return (Floats) (pair >> 16 << SHORT_FLOAT_SHIFT);
}

INLINE int32_t
four_weights(const int8_t *weights)
{
	int32_t word;

	memcpy(&word, weights, sizeof(word));
	return word;
}

#ifndef add_products_at
#define add_products_at(sums, codes, weights) add_products(sums, codes, four_weights(weights))
#endif

/* Bound the squared distance between the coded query and the coded rows, within one tier. */
INLINE Floats
coded_squares(const TileQuery *query, Ints dots, Floats steps, Floats energies)
{
	Floats products = __builtin_convertvector(dots + dots - query->offset, Floats);

	return positive((energies + query->energy) * (1 - SPREAD_ERROR) -
					(steps + steps) * query->step * products);
}

/*
 * Start the sums of as many rows of a head tile as a register holds, from "row" on.  Returns
 * the bits of the wanted ones.
 */
INLINE unsigned
bound_head(const TileQuery *query, const TileReach *reach, bool has_root, const char *tile, int row,
		   TileSums *sums)
{
	const char *lanes = tile + row * sizeof(uint32_t);
	Words step_rest = column(lanes, HEAD_STEP_REST);
	Words slack_length = column(lanes, HEAD_SLACK_LENGTH);
	Floats gap = second_short(step_rest) - query->rest;
	Floats limit = first_short(slack_length) + reach->slack;
	Ints high = {0};
	Ints low = {0};

	UNROLL
	for (int j = 0; j < HEAD_DIMS; j += 4)
	{
		Words codes = column(lanes, HEAD_CODES + j / 4);

		high = (Ints) add_products_at(high, codes, query->weights + j);
		low = (Ints) add_products_at(low, codes, query->weights + HEAD_DIMS + j);
	}
	if (has_root)
		limit += reach->root;
	else
		limit +=
			(Floats) root(positive(second_short(slack_length) * reach->per_length + reach->base));
	limit = limit * limit * (1 + SQUARES_ERROR) -
			coded_squares(query, high * HEAD_RADIX + low, first_short(step_rest),
						  (Floats) column(lanes, HEAD_ENERGY));
	store(sums->room + row, limit);
	return (unsigned) bits_at_most(gap * gap, limit) << row;
}

static TARGET void
head(const TileQuery *restrict query, const TileReach *restrict reach, const char *tiles, int count,
	 TileSums *restrict sums, TileMask *restrict masks, const char *ahead)
{
	for (int tile = 0; tile < count; tile++)
	{
		int start = tile * HEAD_COLUMNS * TILE_COLUMN_BYTES;
		unsigned wanted = 0;

		UNROLL
		for (int i = 0; i < HEAD_COLUMNS; i++)
			__builtin_prefetch(ahead + start + i * TILE_COLUMN_BYTES);
		if (masks[tile] == 0)
			continue;

		for (int row = 0; row < TILE_ROWS; row += WIDTH)
			wanted |= bound_head(query, reach, false, tiles + start, row, &sums[tile]);
		masks[tile] &= wanted;
	}
}

/* This many queries go through a later tier together, and share the unpacking of its codes. */
#define TOGETHER 4

/* Most later tiers have 80 values. */
#define USUAL_COLUMNS (TIER_CODES + 80 / TIER_WORD_DIMS)

/* The products of each query with as many rows of a later tier as a register holds. */
INLINE void
multiply_tier(const TileQuery *const *queries, int count, int columns, const char *lanes,
			  Ints *dots)
{
	Ints first[TOGETHER] = {{0}};
	Ints second[TOGETHER] = {{0}};

	_Pragma("GCC unroll 10") for (int i = TIER_CODES, j = 0; i < columns; i++, j += TIER_WORD_DIMS)
	{
		Words codes = column(lanes, i);

		UNROLL
		for (int q = 0; q < count; q++)
		{
			first[q] =
				(Ints) add_products_at(first[q], codes & LOW_NIBBLES, queries[q]->weights + j);
			second[q] = (Ints) add_products_at(second[q], codes >> 4 & LOW_NIBBLES,
											   queries[q]->weights + j + 4);
		}
	}
	UNROLL
	for (int q = 0; q < count; q++)
		dots[q] = first[q] + second[q];
}

/* Add a tier to the sums of those rows, and return the bits of the wanted ones. */
INLINE unsigned
bound_tier(const TileQuery *query, const char *lanes, Ints dots, int row, TileSums *sums)
{
	Words energy_error = column(lanes, TIER_ENERGY_ERROR);
	Words step_rest = column(lanes, TIER_STEP_REST);
	Floats squares = coded_squares(query, dots, first_short(step_rest), first_short(energy_error));
	Floats apart = positive((Floats) root(squares) * (1 - ROOT_ERROR) - second_short(energy_error) -
							query->error);
	Floats gap = second_short(step_rest) - query->rest;
	Floats room = load(sums->room + row) - apart * apart;

	store(sums->room + row, room);
	return (unsigned) bits_at_most(gap * gap, room) << row;
}

/* Prefetch the first tile that has a bit, and return the other bits. */
INLINE unsigned
prefetch_tile(const char *tiles, int columns, unsigned bits)
{
	const char *tile = tiles + __builtin_ctz(bits) * columns * TILE_COLUMN_BYTES;

	for (int i = 0; i < columns; i++)
		__builtin_prefetch(tile + i * TILE_COLUMN_BYTES);
	return bits & (bits - 1);
}

static TARGET void
tier(const TileQuery *restrict query, const char *tiles, int count, TileSums *restrict sums,
	 TileMask *restrict masks, const char *ahead, unsigned ahead_tiles)
{
	int columns = query->columns;

	for (int tile = 0; tile < count; tile++, tiles += columns * TILE_COLUMN_BYTES)
	{
		unsigned wanted = 0;

		if (masks[tile] == 0)
			continue;
		if (ahead_tiles != 0)
			ahead_tiles = prefetch_tile(ahead, columns, ahead_tiles);

		for (int row = 0; row < TILE_ROWS; row += WIDTH)
		{
			const char *lanes = tiles + row * sizeof(uint32_t);
			const TileQuery *only = query;
			Ints dots;

			if ((masks[tile] >> row & ((1 << WIDTH) - 1)) == 0)
				continue;
			multiply_tier(&only, 1, columns, lanes, &dots);
			wanted |= bound_tier(query, lanes, dots, row, &sums[tile]);
		}
		masks[tile] &= wanted;
	}
	while (ahead_tiles != 0)
		ahead_tiles = prefetch_tile(ahead, columns, ahead_tiles);
}

/* A bit for each of TILE_MAX_QUERIES masks that has a row. */
INLINE uint64_t
masks_with_rows(const int32_t *masks)
{
	uint64_t empty = 0;

	UNROLL
	for (int i = 0; i < TILE_MAX_QUERIES; i += WIDTH)
		empty |= (uint64_t) bits_at_most(__builtin_convertvector((Ints) load(masks + i), Floats),
										 (Floats){0})
				 << i;
	return ~empty;
}

INLINE void
bound_heads(const TileQuery *restrict queries, const TileReach *restrict reaches, bool has_root,
			const int32_t *restrict numbers, int count, const char *restrict tile, TileMask rows,
			TileSums *restrict sums, int32_t *restrict wanted)
{
	for (int i = 0; i < count; i++)
	{
		unsigned bits = 0;

		for (int row = 0; row < TILE_ROWS; row += WIDTH)
			bits |= bound_head(&queries[numbers[i]], &reaches[numbers[i]], has_root, tile, row,
							   &sums[i]);
		wanted[i] = (int32_t) (bits & rows);
	}
}

/*
 * head_many() and tier_many() drop the tags of finished queries in a separate loop.  A store whose
 * address depends on one query's result would hold up the next query's loads.
 */
static TARGET int
head_many(const TileQuery *queries, const TileReach *reaches, const int32_t *numbers, int count,
		  const char *tile, TileMask rows, TileSums *sums, TileTag *tags)
{
	/* Most queries go no farther, and their sums need not take room in the cache. */
	TileSums started[TILE_MAX_QUERIES] __attribute__((aligned(TILE_COLUMN_BYTES)));
	int32_t wanted[TILE_MAX_QUERIES] = {0};
	int kept = 0;

	if (reaches[numbers[0]].per_length == 0)
		bound_heads(queries, reaches, true, numbers, count, tile, rows, started, wanted);
	else
		bound_heads(queries, reaches, false, numbers, count, tile, rows, started, wanted);

	for (uint64_t left = masks_with_rows(wanted); left != 0; left &= left - 1)
	{
		int i = __builtin_ctzll(left);

		sums[i] = started[i];
		tags[kept++] = (TileTag){numbers[i], (TileMask) wanted[i], (uint16_t) i};
	}
	return kept;
}

static TARGET int
tier_many(const TileQuery *restrict queries, const char *restrict tile, int count,
		  TileSums *restrict sums, TileTag *restrict tags)
{
	const TileQuery *tagged[TILE_MAX_QUERIES + TOGETHER];
	Ints dots[TILE_MAX_QUERIES];
	int columns = queries[tags[0].query].columns;
	int32_t wanted[TILE_MAX_QUERIES] = {0};
	int kept = 0;

	for (int i = 0; i < count; i++)
		tagged[i] = &queries[tags[i].query];
	UNROLL
	for (int i = 0; i < TOGETHER; i++)
		tagged[count + i] = &queries[tags[0].query];

	for (int row = 0; row < TILE_ROWS; row += WIDTH)
	{
		const char *lanes = tile + row * sizeof(uint32_t);

		/* Where the compiler knows the columns, it unpacks the codes once for all queries. */
		for (int first = 0; columns == USUAL_COLUMNS && first < count; first += TOGETHER)
			multiply_tier(tagged + first, TOGETHER, USUAL_COLUMNS, lanes, dots + first);
		for (int first = 0; columns != USUAL_COLUMNS && first < count; first += TOGETHER)
			multiply_tier(tagged + first, TOGETHER, columns, lanes, dots + first);
		for (int i = 0; i < count; i++)
			wanted[i] =
				(row == 0 ? 0 : wanted[i]) |
				(int32_t) (bound_tier(tagged[i], lanes, dots[i], row, &sums[tags[i].place]) &
						   tags[i].rows);
	}

	for (uint64_t left = masks_with_rows(wanted); left != 0; left &= left - 1)
	{
		int i = __builtin_ctzll(left);

		tags[kept] = tags[i];
		tags[kept++].rows = (TileMask) wanted[i];
	}
	return kept;
}

static TARGET BoxDistances
box(const TileBox *rows, const float *query)
{
	Floats to_centre = {0};
	Floats to_box = {0};

	UNROLL
	for (int j = 0; j < BOX_DIMS; j += WIDTH)
	{
		Floats values = load(query + j);
		Floats offset = values - load(rows->centre + j);
		Floats gap =
			positive((Floats) greater(load(rows->low + j) - values, values - load(rows->high + j)));

		to_centre += offset * offset;
		to_box += gap * gap;
	}
	return (BoxDistances){fold(to_centre, false), fold(to_box, false) * (1 - SQUARES_ERROR)};
}

static TARGET void
box_many(const TileBox *restrict rows, const QueryBlock *restrict queries, int count,
		 float *restrict to_centres, float *restrict to_boxes)
{
	for (int first = 0; first < count * TILE_ROWS; first += WIDTH)
	{
		Floats to_centre = {0};
		Floats to_box = {0};

		UNROLL
		for (int j = 0; j < BOX_DIMS; j++)
		{
			Floats values = load(queries[first / TILE_ROWS].values[j] + first % TILE_ROWS);
			Floats offset = values - rows->centre[j];
			Floats gap = positive((Floats) greater(rows->low[j] - values, values - rows->high[j]));

			to_centre += offset * offset;
			to_box += gap * gap;
		}
		store(to_centres + first, to_centre);
		store(to_boxes + first, (Floats) root(to_box * (1 - SQUARES_ERROR)));
	}
}

const TileKernels KERNELS = {head, tier, head_many, tier_many, box, box_many};
