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

	for (int i = 0; i < bytes; i += sizeof(uint64_t))
		total += __builtin_popcountll(load_word(string + i, bytes - i));
	return total;
}

static TARGET Mismatch
mismatch(const uint8_t *string, const uint8_t *query, int bytes)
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

/* A column at a time, so that the loads do not wait for one another. */
static TARGET bool
filter_words(const BitColumns *columns, const WordTest *tests, int test_count, uint8_t *passing)
{
	int groups = columns->groups;
	unsigned any = groups > 0;

	for (int t = 0; t < test_count && any != 0; t++)
	{
		const uint64_t *column = columns->words + (size_t) tests[t].word * columns->stride;
		Words mask = repeat(tests[t].mask);
		Words bits = repeat(tests[t].bits);

		any = 0;
		for (int group = 0; group < groups; group++, column += BITS_GROUP)
		{
			unsigned passed = 0;

			if (passing[group] == 0)
				continue;
			for (int lane = 0; lane < BITS_GROUP; lane += LANES)
				passed |= equal(load(column + lane) & mask, bits) << lane;
			passing[group] &= passed;
			any |= passing[group];
		}
	}
	return any != 0;
}

/* The lanes that stay within the budget, of the strings that start at "word". */
static inline TARGET unsigned
test_lanes(const uint64_t *word, size_t stride, int word_count, const uint64_t *query,
		   MismatchBudget budget, Mismatch *mismatches)
{
	uint64_t counts[2][LANES];
	Words missing = {0};
	Words extra = {0};
	unsigned passed;
	int w = 0;

	do
	{
		int end = w + WORDS_PER_STEP < word_count ? w + WORDS_PER_STEP : word_count;

		for (; w < end; w++, word += stride)
		{
			missing += count_bits(repeat(query[w]) & ~load(word));
			extra += count_bits(load(word) & ~repeat(query[w]));
		}
		passed = at_most(times(missing, budget.per_missing) + times(extra, budget.per_extra),
						 repeat(budget.limit));
		if (passed == 0)
			return 0;
	} while (w < word_count);

	memcpy(counts[0], &missing, sizeof(missing));
	memcpy(counts[1], &extra, sizeof(extra));
	for (int i = 0; i < LANES; i++)
		mismatches[i] = (Mismatch){(int32_t) counts[0][i], (int32_t) counts[1][i]};
	return passed;
}

static TARGET bool
filter_budget(const BitColumns *columns, const uint64_t *query, MismatchBudget budget,
			  uint8_t *passing, Mismatch *mismatches)
{
	const BitColumns own = *columns;
	unsigned any = 0;

	for (int group = 0; group < own.groups; group++)
	{
		unsigned passed = 0;

		for (int lane = 0; lane < BITS_GROUP; lane += LANES)
		{
			int first = group * BITS_GROUP + lane;

			if ((passing[group] >> lane & LANE_MASK) != 0)
				passed |= test_lanes(own.words + first, own.stride, own.word_count, query, budget,
									 mismatches + first)
						  << lane;
		}
		passing[group] &= passed;
		any |= passing[group];
	}
	return any != 0;
}

/*
 * The searches subtract each string's distance from WITHIN + radius.  That bit survives just
 * in the lanes that are within the radius, so one test serves the four vectors of a step.
 */
#define WITHIN (1 << 20)
#define STEP (4 * LANES)

/* A step asks after this many words whether any of its strings can still be near. */
#define WORDS_PER_TEST 2

#define ALWAYS_INLINE inline __attribute__((always_inline))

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

const BitKernels KERNELS = {count,		  mismatch,		  filter_words, filter_budget,
							search_range, search_buckets, STEP};
