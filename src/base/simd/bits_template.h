/*-------------------------------------------------------------------------
 *
 * bits_template.h
 *	  The kernels of bits.h, for one instruction set.
 *
 * The including file defines KERNELS, TARGET, a type Words of LANES 64-bit words
 * that has C's operators, and these:
 *
 *   count_bits(v)      the bits set in each word
 *   times(v, factor)   each word times a factor, both below 2^32
 *   equal(a, b)        a bit for each lane
 *   at_most(a, b)      the same, for words below 2^63
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

/* filter_budget() asks after this many words whether a group can still pass. */
#define WORDS_PER_STEP 4

#define LANE_MASK ((1U << LANES) - 1)

#define ALWAYS_INLINE inline __attribute__((always_inline))

static inline TARGET Words
load(const void *address)
{
	Words words;

	memcpy(&words, address, sizeof(words));
	return words;
}

static inline TARGET Words
repeat(uint64_t word)
{
	return (Words){0} + word;
}

static inline TARGET int
sum_lanes(Words words)
{
	uint64_t lanes[LANES];
	uint64_t sum = 0;

	memcpy(lanes, &words, sizeof(lanes));
	for (int i = 0; i < LANES; i++)
		sum += lanes[i];
	return (int) sum;
}

/* The next word of a string that has "left" bytes to go, padded with zeros. */
static inline TARGET uint64_t
load_word(const uint8_t *bytes, int left)
{
	uint64_t word = 0;

	if (left >= (int) sizeof(word))
		memcpy(&word, bytes, sizeof(word));
	else
	{
		for (int i = 0; i < left; i++)
			word = word << 8 | bytes[i];
	}
	return word;
}

static TARGET int
count(const uint8_t *string, int bytes)
{
	int total = 0;
	int i = 0;

	if (bytes >= 2 * (int) sizeof(Words))
	{
		Words totals = {0};

		for (; i + (int) sizeof(Words) <= bytes; i += sizeof(Words))
			totals += count_bits(load(string + i));
		total = sum_lanes(totals);
	}
	for (; i < bytes; i += sizeof(uint64_t))
		total += __builtin_popcountll(load_word(string + i, bytes - i));
	return total;
}

static ALWAYS_INLINE TARGET Mismatch
mismatch_of(const uint8_t *string, const uint8_t *query, int bytes)
{
	Mismatch result = {0, 0};
	int i = 0;

	if (bytes >= 2 * (int) sizeof(Words))
	{
		Words missing = {0};
		Words extra = {0};

		for (; i + (int) sizeof(Words) <= bytes; i += sizeof(Words))
		{
			missing += count_bits(load(query + i) & ~load(string + i));
			extra += count_bits(load(string + i) & ~load(query + i));
		}
		result = (Mismatch){sum_lanes(missing), sum_lanes(extra)};
	}
	for (; i < bytes; i += sizeof(uint64_t))
	{
		uint64_t own = load_word(string + i, bytes - i);
		uint64_t wanted = load_word(query + i, bytes - i);

		result.missing += __builtin_popcountll(wanted & ~own);
		result.extra += __builtin_popcountll(own & ~wanted);
	}
	return result;
}

static TARGET Mismatch
mismatch(const uint8_t *string, const uint8_t *query, int bytes)
{
	return mismatch_of(string, query, bytes);
}

static TARGET void
mismatch_many(const uint8_t *const *strings, int count, const uint8_t *query, int bytes,
			  Mismatch *restrict mismatches)
{
	for (int i = 0; i < count; i++)
		mismatches[i] = bytes == sizeof(uint64_t) ? mismatch_of(strings[i], query, sizeof(uint64_t))
												  : mismatch_of(strings[i], query, bytes);
}

/* Apply one test, to a word that is a fold or not. */
static ALWAYS_INLINE TARGET bool
filter_word(const BitColumns columns, WordTest test, bool is_fold, uint8_t *restrict passing)
{
	const uint64_t *column = columns.words + (size_t) test.word * columns.stride;
	unsigned any = 0;

	for (int group = 0; group < columns.groups; group++, column += BITS_GROUP)
	{
		unsigned passed = 0;

		if (passing[group] == 0)
			continue;
		for (int lane = 0; lane < BITS_GROUP; lane += LANES)
		{
			Words word = load(column + lane);

			for (int w = BITS_FOLDS; is_fold && test.word + w < columns.word_count; w += BITS_FOLDS)
				word ^= load(column + (size_t) w * columns.stride + lane);
			passed |= equal(word & repeat(test.mask), repeat(test.bits)) << lane;
		}
		passing[group] &= passed;
		any |= passing[group];
	}
	return any != 0;
}

/* A column at a time, so that the loads do not wait for one another. */
static TARGET bool
filter_words(const BitColumns *columns, const WordTest *tests, int test_count, uint8_t *passing)
{
	const BitColumns own = *columns;
	bool any = own.groups > 0;

	for (int t = 0; t < test_count && any; t++)
		any = own.folded && tests[t].word < BITS_FOLDS ? filter_word(own, tests[t], true, passing)
													   : filter_word(own, tests[t], false, passing);
	return any;
}

/* No branch depends on the data, so the loads run ahead. */
static ALWAYS_INLINE TARGET bool
filter_near_of(const BitColumns own, int word_count, const uint64_t *query, int radius,
			   uint8_t *restrict passing)
{
	unsigned any = 0;

	for (int group = 0; group < own.groups; group++)
	{
		unsigned passed = 0;

		for (int lane = 0; lane < BITS_GROUP; lane += LANES)
		{
			const uint64_t *word = own.words + (size_t) group * BITS_GROUP + lane;
			Words distance = {0};

#pragma GCC unroll 4
			for (int w = 0; w < word_count; w++, word += own.stride)
				distance += count_bits(load(word) ^ repeat(query[w]));
			passed |= at_most(distance, repeat(radius)) << lane;
		}
		passing[group] &= passed;
		any |= passing[group];
	}
	return any != 0;
}

/* A constant number of words unrolls the loop over them. */
static TARGET bool
filter_near(const BitColumns *columns, const uint64_t *query, int radius, uint8_t *passing)
{
	if (columns->word_count == 1)
		return filter_near_of(*columns, 1, query, radius, passing);
	if (columns->word_count >= BITS_FOLDS)
		return filter_near_of(*columns, BITS_FOLDS, query, radius, passing);
	return filter_near_of(*columns, columns->word_count, query, radius, passing);
}

/* The counts of a Mismatch for each lane. */
typedef struct LaneCounts
{
	Words missing;
	Words extra;
} LaneCounts;

static inline TARGET void
count_word(LaneCounts *counts, Words word, uint64_t query)
{
	counts->missing += count_bits(repeat(query) & ~word);
	counts->extra += count_bits(word & ~repeat(query));
}

/* Count the words of one fold, and last the one that they restore from it. */
static inline TARGET void
count_fold(LaneCounts *counts, const BitColumns *columns, const uint64_t *words, int fold,
		   const uint64_t *query)
{
	Words restored = load(words + (size_t) fold * columns->stride);

#pragma GCC unroll 4
	for (int w = fold + BITS_FOLDS; w < columns->word_count; w += BITS_FOLDS)
	{
		Words word = load(words + (size_t) w * columns->stride);

		count_word(counts, word, query[w]);
		restored ^= word;
	}
	count_word(counts, restored, query[fold]);
}

/* The lanes that stay within the budget, of the strings that start at number "first". */
static ALWAYS_INLINE TARGET unsigned
test_lanes(const BitColumns *columns, int first, const uint64_t *query, MismatchBudget budget,
		   Mismatch *mismatches)
{
	const uint64_t *words = columns->words + first;
	int steps =
		columns->folded ? BITS_FOLDS : (columns->word_count + WORDS_PER_STEP - 1) / WORDS_PER_STEP;
	LaneCounts counts = {repeat(0), repeat(0)};
	uint64_t lanes[2][LANES];
	unsigned passed = 0;

	for (int step = 0; step < steps; step++)
	{
		if (columns->folded)
			count_fold(&counts, columns, words, step, query);
		else
		{
			for (int w = step * WORDS_PER_STEP;
				 w < (step + 1) * WORDS_PER_STEP && w < columns->word_count; w++)
				count_word(&counts, load(words + (size_t) w * columns->stride), query[w]);
		}
		passed = at_most(times(counts.missing, budget.per_missing) +
							 times(counts.extra, budget.per_extra),
						 repeat(budget.limit));
		if (passed == 0)
			return 0;
	}

	memcpy(lanes[0], &counts.missing, sizeof(Words));
	memcpy(lanes[1], &counts.extra, sizeof(Words));
	for (int i = 0; i < LANES; i++)
		mismatches[first + i] = (Mismatch){(int32_t) lanes[0][i], (int32_t) lanes[1][i]};
	return passed;
}

static ALWAYS_INLINE TARGET bool
filter_budget_of(const BitColumns own, const uint64_t *query, MismatchBudget budget,
				 uint8_t *restrict passing, Mismatch *restrict mismatches)
{
	unsigned any = 0;

	for (int group = 0; group < own.groups; group++)
	{
		unsigned passed = 0;

		for (int lane = 0; lane < BITS_GROUP; lane += LANES)
		{
			if ((passing[group] >> lane & LANE_MASK) != 0)
				passed |= test_lanes(&own, group * BITS_GROUP + lane, query, budget, mismatches)
						  << lane;
		}
		passing[group] &= passed;
		any |= passing[group];
	}
	return any != 0;
}

/* Constants take the tests out of the loops, and unroll them for fingerprints of 1,024 bits. */
static TARGET bool
filter_budget(const BitColumns *columns, const uint64_t *query, MismatchBudget budget,
			  uint8_t *passing, Mismatch *mismatches)
{
	const BitColumns c = *columns;

	if (!c.folded)
		return filter_budget_of((BitColumns){c.words, c.stride, c.word_count, c.groups, false},
								query, budget, passing, mismatches);
	if (c.word_count == 16)
		return filter_budget_of((BitColumns){c.words, c.stride, 16, c.groups, true}, query, budget,
								passing, mismatches);
	return filter_budget_of((BitColumns){c.words, c.stride, c.word_count, c.groups, true}, query,
							budget, passing, mismatches);
}

/*
 * The searches subtract each string's distance from WITHIN + radius.  That bit survives just
 * in the lanes that are within the radius, so one test serves the four vectors of a step.
 */
#define WITHIN (1 << 20)
#define STEP (4 * LANES)

/* A step asks after this many words whether any of its strings can still be near. */
#define WORDS_PER_TEST 2

/*
 * Compare the STEP strings that start at "word" with a query, whose words are query_stride
 * apart.  Returns a bit for each that is near, and then has set their margins.
 */
static ALWAYS_INLINE TARGET uint32_t
compare_step(const uint64_t *word, size_t stride, int word_count, const uint64_t *query,
			 size_t query_stride, int radius, uint64_t *margins)
{
	Words within = repeat(WITHIN);
	Words a = repeat(WITHIN + radius);
	Words b = a;
	Words c = a;
	Words d = a;

	for (int w = 1; w <= word_count; w++, word += stride, query += query_stride)
	{
		Words wanted = repeat(*query);

		a -= count_bits(load(word) ^ wanted);
		b -= count_bits(load(word + LANES) ^ wanted);
		c -= count_bits(load(word + 2 * LANES) ^ wanted);
		d -= count_bits(load(word + 3 * LANES) ^ wanted);
		if ((w % WORDS_PER_TEST == 0 || w == word_count) &&
			__builtin_expect(equal((a | b | c | d) & within, within) == 0, 1))
			return 0;
	}
	memcpy(margins, (Words[]){a, b, c, d}, STEP * sizeof(uint64_t));
	return equal(a & within, within) | equal(b & within, within) << LANES |
		   equal(c & within, within) << 2 * LANES | equal(d & within, within) << 3 * LANES;
}

static ALWAYS_INLINE TARGET void
search_range_of(const BitColumns *columns, int word_count, int first, int end,
				const uint64_t *query, int radius, NearVisitor visit, void *arg)
{
	const uint64_t *words = columns->words;
	size_t stride = columns->stride;

	for (int step = first; step < end; step += STEP)
	{
		uint64_t margins[STEP];
		int compared_with = WITHIN + radius;

		for (uint32_t near =
				 compare_step(words + step, stride, word_count, query, 1, radius, margins);
			 near != 0; near &= near - 1)
		{
			int lane = __builtin_ctz(near);
			int distance = compared_with - (int) margins[lane];

			if (step + lane < end && distance <= radius)
				radius = visit(arg, step + lane, distance);
		}
	}
}

/* A constant number of words unrolls the loop over them. */
static TARGET void
search_range(const BitColumns *columns, int first, int end, const uint64_t *query, int radius,
			 NearVisitor visit, void *arg)
{
	if (columns->word_count == 1)
		search_range_of(columns, 1, first, end, query, radius, visit, arg);
	else if (columns->word_count == 4)
		search_range_of(columns, 4, first, end, query, radius, visit, arg);
	else
		search_range_of(columns, columns->word_count, first, end, query, radius, visit, arg);
}

/* Most buckets take one step, so even an empty one is compared: that keeps the branch predictable. */
static ALWAYS_INLINE TARGET void
search_buckets_of(const BitBuckets *buckets, int word_count, const BucketSearch *search)
{
	const BitBuckets table = *buckets;
	const BitColumns rows = *search->rows;
	const BucketSearch own = *search;

	for (int row = 0; row < own.row_count; row++)
	{
		const uint32_t *bounds =
			&table.starts[bit_field_of(table.key, rows.words + row, rows.stride) ^ own.flips];

		/* A load across two cache lines costs more than a few entries too many. */
		uint32_t step = bounds[0] / LANES * LANES;

		do
		{
			uint64_t margins[STEP];

			for (uint32_t near =
					 compare_step(table.entries.words + step, table.entries.stride, word_count,
								  rows.words + row, rows.stride, own.radius, margins);
				 near != 0; near &= near - 1)
			{
				uint32_t entry = step + __builtin_ctz(near);

				if (entry >= bounds[0] && entry < bounds[1])
					own.visit(own.arg, row, (int) entry);
			}
			step += STEP;
		} while (step < bounds[1]);
	}
}

static TARGET void
search_buckets(const BitBuckets *buckets, const BucketSearch *search)
{
	if (buckets->entries.word_count == 1)
		search_buckets_of(buckets, 1, search);
	else if (buckets->entries.word_count == 2)
		search_buckets_of(buckets, 2, search);
	else
		search_buckets_of(buckets, buckets->entries.word_count, search);
}

const BitKernels KERNELS = {
	.count = count,
	.mismatch = mismatch,
	.mismatch_many = mismatch_many,
	.filter_words = filter_words,
	.filter_near = filter_near,
	.filter_budget = filter_budget,
	.search_range = search_range,
	.search_buckets = search_buckets,
	.strings_in_step = STEP,
};
