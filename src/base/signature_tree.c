/*-------------------------------------------------------------------------
 *
 * signature_tree.c
 *	  Union, penalty and page split for GiST classes over bit strings.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "base/signature_tree.h"
#include "base/simd/bits.h"

/* Each half of a split gets at least this share of the strings. */
#define MIN_SHARE 0.3

/* A string, and how much better it fits the right half than the left. */
typedef struct Leaning
{
	int string;
	int rightward;
} Leaning;

/* The first left_count of "order" go left. */
typedef struct Division
{
	Leaning *order;
	int left_count;
} Division;

typedef struct Strings
{
	const uint8 *const *items;
	int count;
	int bytes;
} Strings;

void
signature_tree_union(uint8 *cover, const uint8 *addition, int bytes)
{
	for (int i = 0; i < bytes; i++)
		cover[i] |= addition[i];
}

/* The bits that the cover would gain; among equals, the sparser cover wins. */
float
signature_tree_penalty(const uint8 *cover, const uint8 *addition, int bytes)
{
	Mismatch mismatch = bit_kernels()->mismatch(cover, addition, bytes);

	return (float) mismatch.missing + (float) mismatch.extra / (float) (bytes * BITS_PER_BYTE + 1);
}

static int
distance(const Strings *strings, int a, int b)
{
	Mismatch mismatch =
		bit_kernels()->mismatch(strings->items[a], strings->items[b], strings->bytes);

	return mismatch.missing + mismatch.extra;
}

static int
farthest_from(const Strings *strings, int origin)
{
	int farthest = origin;
	int longest = 0;

	for (int i = 0; i < strings->count; i++)
	{
		int length = distance(strings, origin, i);

		if (length > longest)
		{
			longest = length;
			farthest = i;
		}
	}
	return farthest;
}

static int
compare_leanings(const void *a, const void *b)
{
	const Leaning *x = a;
	const Leaning *y = b;

	return x->rightward != y->rightward ? x->rightward - y->rightward : x->string - y->string;
}

/* Send each string the way it leans, as far as balance allows. */
static Division
divide(Leaning *order, int count)
{
	int least = Max(1, (int) (count * MIN_SHARE));
	int left = 0;

	qsort(order, count, sizeof(Leaning), compare_leanings);
	while (left < count - least && (left < least || order[left].rightward < 0 ||
									(order[left].rightward == 0 && left < count / 2)))
		left++;
	return (Division){order, left};
}

/* Divide the strings around two that lie far apart, which suits clusters. */
static Division
divide_by_seeds(const Strings *strings)
{
	Leaning *order = palloc(sizeof(Leaning) * strings->count);
	int left = farthest_from(strings, 0);
	int right = farthest_from(strings, left);

	for (int i = 0; i < strings->count; i++)
		order[i] = (Leaning){i, distance(strings, i, left) - distance(strings, i, right)};
	return divide(order, strings->count);
}

static int
bit_at(const uint8 *string, int bit)
{
	return string[bit / BITS_PER_BYTE] >> (bit % BITS_PER_BYTE) & 1;
}

/* Divide on the most evenly set bit.  One cover then lacks that bit, even in random data. */
static Division
divide_by_bit(const Strings *strings)
{
	Leaning *order = palloc(sizeof(Leaning) * strings->count);
	int least_excess = PG_INT32_MAX;
	int best = 0;

	for (int bit = 0; bit < strings->bytes * BITS_PER_BYTE && least_excess > 1; bit++)
	{
		int excess = -strings->count;

		for (int i = 0; i < strings->count; i++)
			excess += 2 * bit_at(strings->items[i], bit);
		if (abs(excess) < least_excess)
		{
			least_excess = abs(excess);
			best = bit;
		}
	}
	for (int i = 0; i < strings->count; i++)
		order[i] = (Leaning){i, 2 * bit_at(strings->items[i], best) - 1};
	return divide(order, strings->count);
}

/* Compute both covers, and return their bits summed over the strings. */
static int64
cover_halves(const Strings *strings, Division division, uint8 *left, uint8 *right)
{
	memset(left, 0, strings->bytes);
	memset(right, 0, strings->bytes);
	for (int i = 0; i < strings->count; i++)
		signature_tree_union(i < division.left_count ? left : right,
							 strings->items[division.order[i].string], strings->bytes);
	return (int64) division.left_count * bit_kernels()->count(left, strings->bytes) +
		   (int64) (strings->count - division.left_count) *
			   bit_kernels()->count(right, strings->bytes);
}

/*
 * Split two or more strings, of which strings[0] is the entry at
 * FirstOffsetNumber.  This fills in the two lists of offsets and the two covers;
 * the caller makes spl_ldatum and spl_rdatum from those.
 */
void
signature_tree_split(const uint8 *const *strings, int count, int bytes, GIST_SPLITVEC *split,
					 uint8 *left_cover, uint8 *right_cover)
{
	Strings all = {strings, count, bytes};
	Division by_seeds = divide_by_seeds(&all);
	Division by_bit = divide_by_bit(&all);
	int64 seeds_cost = cover_halves(&all, by_seeds, left_cover, right_cover);
	int64 bit_cost = cover_halves(&all, by_bit, left_cover, right_cover);
	Division best = seeds_cost < bit_cost ? by_seeds : by_bit;

	cover_halves(&all, best, left_cover, right_cover);

	/* GiST may append one offset to either list. */
	split->spl_left = palloc(sizeof(OffsetNumber) * (count + 1));
	split->spl_right = palloc(sizeof(OffsetNumber) * (count + 1));
	split->spl_nleft = split->spl_nright = 0;
	for (int i = 0; i < count; i++)
	{
		OffsetNumber offset = FirstOffsetNumber + best.order[i].string;

		if (i < best.left_count)
			split->spl_left[split->spl_nleft++] = offset;
		else
			split->spl_right[split->spl_nright++] = offset;
	}
}
