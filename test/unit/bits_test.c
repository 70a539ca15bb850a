/*-------------------------------------------------------------------------
 *
 * bits_test.c
 *	  The bit string kernels and the operators' budgets, against bit-by-bit loops.
 *
 * Links: src/base/simd/bits_*.c src/types/bitsignature/mismatch.c
 *
 *-------------------------------------------------------------------------
 */
#include <string.h>

#include "check.h"

#include "types/bitsignature/bit_string.h"
#include "types/bitsignature/mismatch.h"

#define MAX_WORDS 9
#define STRINGS 27
#define GROUPS ((STRINGS + BITS_GROUP - 1) / BITS_GROUP)

/* Strings at various distances from a query, by rows and by columns. */
typedef struct Case
{
	int word_count;
	uint64_t query[MAX_WORDS];
	uint64_t rows[STRINGS][MAX_WORDS];
	uint64_t cells[MAX_WORDS * STRINGS + BITS_GROUP];
	uint8_t before[GROUPS];
	uint8_t passing[GROUPS];
} Case;

static Mismatch
slow_mismatch(const void *string, const void *query, int bytes)
{
	Mismatch result = {0, 0};

	for (int bit = 0; bit < 8 * bytes; bit++)
	{
		result.missing += bit_is_set(query, bit) && !bit_is_set(string, bit);
		result.extra += !bit_is_set(query, bit) && bit_is_set(string, bit);
	}
	return result;
}

static uint64_t
sparse_word(int halvings)
{
	uint64_t word = UINT64_MAX;

	while (halvings-- > 0)
		word &= random_u64();
	return word;
}

static BitColumns
make_case(Case *c)
{
	memset(c, 0, sizeof(*c));
	c->word_count = 1 + (int) random_below(MAX_WORDS);
	for (int w = 0; w < c->word_count; w++)
		c->query[w] = sparse_word(1 + c->word_count % 3);
	for (int i = 0; i < STRINGS; i++)
	{
		int halvings = (int) random_below(10);

		for (int w = 0; w < c->word_count; w++)
			c->cells[w * STRINGS + i] = c->rows[i][w] = c->query[w] ^ sparse_word(halvings);
		c->before[i / BITS_GROUP] |= (random_below(4) > 0) << (i % BITS_GROUP);
	}
	memcpy(c->passing, c->before, GROUPS);
	return (BitColumns){c->cells, STRINGS, c->word_count, GROUPS};
}

static bool
marked(const uint8_t *marks, int i)
{
	return marks[i / BITS_GROUP] >> (i % BITS_GROUP) & 1;
}

static void
test_pairs_of_any_length_and_alignment(void)
{
	static const uint8_t zeros[300];
	uint8_t bytes[2 * sizeof(zeros) + 1];

	for (int length = 0; length <= (int) sizeof(zeros); length++)
	{
		const uint8_t *query = bytes + length + 1;
		Mismatch found;
		Mismatch expected;

		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = (uint8_t) sparse_word(length % 3);
		found = bit_kernels()->mismatch(bytes, query, length);
		expected = slow_mismatch(bytes, query, length);
		CHECK(found.missing == expected.missing && found.extra == expected.extra);
		CHECK(bit_kernels()->count(query, length) == slow_mismatch(query, zeros, length).extra);
	}
}

static void
test_word_filter(void)
{
	for (int trial = 0; trial < 300; trial++)
	{
		Case c;
		BitColumns columns = make_case(&c);
		WordTest tests[MAX_WORDS];
		bool expected_any = false;
		bool any;

		for (int w = 0; w < c.word_count; w++)
			tests[w] = (WordTest){c.query[w], c.query[w], w};
		any = bit_kernels()->filter_words(&columns, tests, c.word_count, c.passing);
		for (int i = 0; i < STRINGS; i++)
		{
			bool contains = slow_mismatch(c.rows[i], c.query, 8 * c.word_count).missing == 0;

			CHECK(marked(c.passing, i) == (marked(c.before, i) && contains));
			expected_any |= marked(c.passing, i);
		}
		CHECK(any == expected_any);
	}
}

/* The radius is that of one of the strings, which must still pass. */
static void
test_budget_keeps_every_match(void)
{
	static const uint64_t zeros[MAX_WORDS];

	for (int trial = 0; trial < 600; trial++)
	{
		Case c;
		BitColumns columns = make_case(&c);
		int bytes = 8 * c.word_count;
		Criterion criterion = {SIGNATURE_CONTAINS + trial % SIGNATURE_JACCARD_BALL,
							   slow_mismatch(c.query, zeros, bytes).extra};
		Mismatch counts[GROUPS * BITS_GROUP];

		criterion.radius = criterion_distance(&criterion, slow_mismatch(c.rows[0], c.query, bytes));
		bit_kernels()->filter_budget(&columns, c.query, criterion_budget(&criterion), c.passing,
									 counts);
		for (int i = 0; i < STRINGS; i++)
		{
			Mismatch truth = slow_mismatch(c.rows[i], c.query, bytes);
			Criterion looser = {criterion.strategy, criterion.weight, criterion.radius + 1e-4};

			if (marked(c.passing, i))
				CHECK(marked(c.before, i) && criterion_admits(&looser, truth) &&
					  counts[i].missing == truth.missing && counts[i].extra == truth.extra);
			else
				CHECK(!marked(c.before, i) || !criterion_admits(&criterion, truth));
		}
	}
}

static void
test_weights_never_raise_a_bound_too_far(void)
{
	for (int trial = 0; trial < 10000; trial++)
	{
		int weight = (int) random_below(20);
		Mismatch truth = {(int) random_below(weight + 1), (int) random_below(20)};
		Mismatch known = {(int) random_below(truth.missing + 1),
						  (int) random_below(truth.extra + 1)};
		int own = weight - truth.missing + truth.extra;
		Mismatch bound = mismatch_with_weights(known, weight, own - (int) random_below(3),
											   own + (int) random_below(3));

		CHECK(bound.missing <= truth.missing && bound.extra <= truth.extra);
		CHECK(mismatch_jaccard(bound, weight) <= mismatch_jaccard(truth, weight));
	}
	CHECK(mismatch_with_weights((Mismatch){0, 1}, 10, 3, 6).missing == 5);
}

int
main(void)
{
	RUN_SIMD(test_pairs_of_any_length_and_alignment);
	RUN_SIMD(test_word_filter);
	RUN_SIMD(test_budget_keeps_every_match);
	RUN(test_weights_never_raise_a_bound_too_far);
	return check_done();
}
