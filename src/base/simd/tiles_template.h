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
 *   greater(a, b), root(v)   the maximum and the square root, lane by lane
 *   bits_at_most(a, b)       a bit for each lane in which a <= b
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#define INLINE static inline __attribute__((always_inline)) TARGET
#define UNROLL _Pragma("GCC unroll 16")

typedef float Floats __attribute__((vector_size(4 * WIDTH)));
typedef int32_t Ints __attribute__((vector_size(4 * WIDTH)));
typedef uint32_t Words __attribute__((vector_size(4 * WIDTH)));

/*
 * The cross term is at most the sum of the energies, so the eight roundings of
 * their difference come to 8 * 2^-24 = 4.8e-7 of that sum.
 */
#define SPREAD_ERROR 2e-6F

/*
 * A tier's root and its two subtractions round three times, each by 2^-24 of the root
 * at most.  The root is shrunk by more than that before the errors are taken from it.
 */
#define ROOT_ERROR 1e-6F

/*
 * A sum of squares gathers two roundings in each of at most 32 tiers, and it and its limit
 * fewer than 20 more: 84 * 2^-24 = 5e-6.  The same covers the 20 roundings of a box's sum.
 */
#define SQUARES_ERROR 1e-5F

#define LOW_NIBBLES 0x0F0F0F0F

#define positive(v) ((Floats) greater(v, (Floats){0}))

INLINE Words
load(const void *address)
{
	Words v;

	memcpy(&v, address, sizeof(v));
	return v;
}

INLINE void
store(float *address, Floats v)
{
	memcpy(address, &v, sizeof(v));
}

INLINE Words
column(const char *lanes, int number)
{
	return load(lanes + number * TILE_COLUMN_BYTES);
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

/* Bound the squared distance between the coded query and the coded rows, within one tier. */
INLINE Floats
coded_squares(const TileQuery *query, Ints dots, Floats steps, Floats energies)
{
	Floats products = __builtin_convertvector(dots + dots - query->offset, Floats);

	return positive((energies + query->energy) * (1 - SPREAD_ERROR) -
					steps * (2 * query->step) * products);
}

/* As many rows of a head tile as a register holds. */
typedef struct HeadLanes
{
	Words codes[HEAD_DIMS / 4];
	Floats energy;
	Floats step;
	Floats rest;
	Floats slack;
	Floats length;
} HeadLanes;

INLINE void
load_head(const char *tile, int row, HeadLanes *rows)
{
	const char *lanes = tile + row * sizeof(uint32_t);

	UNROLL
	for (int i = 0; i < HEAD_DIMS / 4; i++)
		rows->codes[i] = column(lanes, HEAD_CODES + i);
	rows->energy = (Floats) column(lanes, HEAD_ENERGY);
	rows->step = first_short(column(lanes, HEAD_STEP_REST));
	rows->rest = second_short(column(lanes, HEAD_STEP_REST));
	rows->slack = first_short(column(lanes, HEAD_SLACK_LENGTH));
	rows->length = second_short(column(lanes, HEAD_SLACK_LENGTH));
}

/* Start the sums of those rows, the first of which is "row".  Returns the bits of the wanted ones. */
INLINE unsigned
bound_head(const TileQuery *query, const TileReach *reach, const HeadLanes *rows, int row,
		   TileSums *sums)
{
	Floats gap = rows->rest - query->rest;
	Floats limit = positive(rows->length * reach->per_length + reach->base);
	Ints high = {0};
	Ints low = {0};
	Floats squares;

	UNROLL
	for (int j = 0; j < HEAD_DIMS; j += 4)
	{
		Words codes = rows->codes[j / 4];

		high = (Ints) add_products(high, codes, four_weights(query->weights + j));
		low = (Ints) add_products(low, codes, four_weights(query->weights + HEAD_DIMS + j));
	}
	squares = coded_squares(query, high * HEAD_RADIX + low, rows->step, rows->energy);
	limit = (Floats) root(limit) + rows->slack + reach->slack;
	limit = limit * limit * (1 + SQUARES_ERROR);

	store(sums->sums + row, squares);
	store(sums->limits + row, limit);
	return (unsigned) bits_at_most(squares + gap * gap, limit) << row;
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
		{
			HeadLanes rows;

			load_head(tiles + start, row, &rows);
			wanted |= bound_head(query, reach, &rows, row, &sums[tile]);
		}
		masks[tile] &= wanted;
	}
}

static TARGET int
head_many(const TileQuery *restrict queries, const TileReach *restrict reaches,
		  const int32_t *restrict numbers, int count, const char *tile, TileMask rows,
		  TileSums *restrict sums, TileTag *restrict tags)
{
	HeadLanes parts[TILE_ROWS / WIDTH];
	int kept = 0;

	UNROLL
	for (int row = 0; row < TILE_ROWS; row += WIDTH)
		load_head(tile, row, &parts[row / WIDTH]);
	for (int i = 0; i < count; i++)
	{
		int query = numbers[i];
		unsigned wanted = 0;

		UNROLL
		for (int row = 0; row < TILE_ROWS; row += WIDTH)
			wanted |=
				bound_head(&queries[query], &reaches[query], &parts[row / WIDTH], row, &sums[kept]);
		tags[kept] = (TileTag){query, wanted & rows};
		kept += (wanted & rows) != 0;
	}
	return kept;
}

/* The most queries that go through a tier together, which share the unpacking of its codes. */
#define TIER_QUERIES 4

/* The products of each query with as many rows of a later tier as a register holds. */
INLINE void
multiply_tier(const TileQuery *const *queries, int count, const char *lanes, Ints *dots)
{
	Ints first[TIER_QUERIES] = {{0}};
	Ints second[TIER_QUERIES] = {{0}};
	int columns = queries[0]->columns;

	for (int i = TIER_CODES, j = 0; i < columns; i++, j += TIER_WORD_DIMS)
	{
		Words codes = column(lanes, i);

		UNROLL
		for (int q = 0; q < count; q++)
		{
			first[q] = (Ints) add_products(first[q], codes & LOW_NIBBLES,
										   four_weights(queries[q]->weights + j));
			second[q] = (Ints) add_products(second[q], codes >> 4 & LOW_NIBBLES,
											four_weights(queries[q]->weights + j + 4));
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

	squares = (Floats) load(sums->sums + row) + apart * apart;
	store(sums->sums + row, squares);
	return (unsigned) bits_at_most(squares + gap * gap, (Floats) load(sums->limits + row)) << row;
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
			multiply_tier(&only, 1, lanes, &dots);
			wanted |= bound_tier(query, lanes, dots, row, &sums[tile]);
		}
		masks[tile] &= wanted;
	}
	while (ahead_tiles != 0)
		ahead_tiles = prefetch_tile(ahead, columns, ahead_tiles);
}

/* Take the first "count" of some tags through a tier. */
INLINE void
bound_tags(const TileQuery *all_queries, const char *tile, int count, TileSums *sums, TileTag *tags)
{
	const TileQuery *queries[TIER_QUERIES];
	unsigned wanted[TIER_QUERIES] = {0};

	UNROLL
	for (int q = 0; q < count; q++)
		queries[q] = &all_queries[tags[q].query];
	for (int row = 0; row < TILE_ROWS; row += WIDTH)
	{
		const char *lanes = tile + row * sizeof(uint32_t);
		Ints dots[TIER_QUERIES];

		multiply_tier(queries, count, lanes, dots);
		UNROLL
		for (int q = 0; q < count; q++)
			wanted[q] |= bound_tier(queries[q], lanes, dots[q], row, &sums[q]);
	}
	UNROLL
	for (int q = 0; q < count; q++)
		tags[q].rows &= wanted[q];
}

static TARGET int
tier_many(const TileQuery *restrict queries, const char *restrict tile, int count,
		  TileSums *restrict sums, TileTag *restrict tags)
{
	int done = 0;
	int kept = 0;

	for (; done + TIER_QUERIES <= count; done += TIER_QUERIES)
		bound_tags(queries, tile, TIER_QUERIES, sums + done, tags + done);
	for (; done < count; done++)
		bound_tags(queries, tile, 1, sums + done, tags + done);

	for (int i = 0; i < count; i++)
	{
		TileTag tag = tags[i];

		UNROLL
		for (int row = 0; row < TILE_ROWS; row += WIDTH)
		{
			store(sums[kept].sums + row, (Floats) load(sums[i].sums + row));
			store(sums[kept].limits + row, (Floats) load(sums[i].limits + row));
		}
		tags[kept] = tag;
		kept += tag.rows != 0;
	}
	return kept;
}

/* The sum of the lanes, folded in halves. */
INLINE float
fold(Floats v)
{
	float lanes[WIDTH];

	memcpy(lanes, &v, sizeof(v));
	UNROLL
	for (int half = WIDTH / 2; half > 0; half /= 2)
	{
		UNROLL
		for (int i = 0; i < half; i++)
			lanes[i] += lanes[i + half];
	}
	return lanes[0];
}

static TARGET BoxDistances
box(const TileBox *rows, const float *query)
{
	Floats to_centre = {0};
	Floats to_box = {0};

	UNROLL
	for (int j = 0; j < BOX_DIMS; j += WIDTH)
	{
		Floats values = (Floats) load(query + j);
		Floats offset = values - (Floats) load(rows->centre + j);
		Floats gap = positive((Floats) greater((Floats) load(rows->low + j) - values,
											   values - (Floats) load(rows->high + j)));

		to_centre += offset * offset;
		to_box += gap * gap;
	}
	return (BoxDistances){fold(to_centre), fold(to_box) * (1 - SQUARES_ERROR)};
}

const TileKernels KERNELS = {head, tier, head_many, tier_many, box};
