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

const BitKernels KERNELS = {count, mismatch, filter_words, filter_budget};
