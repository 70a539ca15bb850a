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

#define MAX_WORDS 17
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
	bool folded;

	memset(c, 0, sizeof(*c));
	c->word_count = 1 + (int) random_below(MAX_WORDS);
	folded = c->word_count >= BITS_FOLDS && random_below(2) == 0;
	for (int w = 0; w < c->word_count; w++)
		c->query[w] = sparse_word(1 + c->word_count % 3);
	for (int i = 0; i < STRINGS; i++)
	{
		int halvings = (int) random_below(10);

		for (int w = 0; w < c->word_count; w++)
			c->cells[w * STRINGS + i] = c->rows[i][w] = c->query[w] ^ sparse_word(halvings);
		for (int fold = 0; folded && fold < BITS_FOLDS; fold++)
			c->cells[fold * STRINGS + i] = bits_fold(c->rows[i], c->word_count, fold);
		c->before[i / BITS_GROUP] |= (random_below(4) > 0) << (i % BITS_GROUP);
	}
	memcpy(c->passing, c->before, GROUPS);
	return (BitColumns){c->cells, STRINGS, c->word_count, GROUPS, folded};
}

static bool
marked(const uint8_t *marks, int i)
{
	return marks[i / BITS_GROUP] >> (i % BITS_GROUP) & 1;
}

static void
check_pairs(const BitKernels *kernels)
{
	static const uint8_t zeros[300];
	uint8_t bytes[2 * sizeof(zeros) + 1];

	for (int length = 0; length <= (int) sizeof(zeros); length++)
	{
		const uint8_t *query = bytes + length + 1;
		Mismatch found;
		Mismatch expected;
		Mismatch both[2];

		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = (uint8_t) sparse_word(length % 3);
		found = kernels->mismatch(bytes, query, length);
		expected = slow_mismatch(bytes, query, length);
		CHECK(found.missing == expected.missing && found.extra == expected.extra);
		kernels->mismatch_many((const uint8_t *[]){query, bytes}, 2, query, length, both);
		CHECK(both[0].missing + both[0].extra == 0 && both[1].missing == expected.missing &&
			  both[1].extra == expected.extra);
		CHECK(kernels->count(query, length) == slow_mismatch(query, zeros, length).extra);
	}
}

static void
check_word_filter(const BitKernels *kernels)
{
	for (int trial = 0; trial < 200; trial++)
	{
		Case c;
		BitColumns columns = make_case(&c);
		WordTest tests[MAX_WORDS];
		bool expected_any = false;
		bool any;

		for (int w = 0; w < c.word_count; w++)
			tests[w] = (WordTest){c.query[w], c.query[w], w};
		any = kernels->filter_words(&columns, tests, c.word_count, c.passing);
		for (int i = 0; i < STRINGS; i++)
		{
			bool contains = slow_mismatch(c.rows[i], c.query, 8 * c.word_count).missing == 0;

			CHECK(marked(c.passing, i) == (marked(c.before, i) && contains));
			expected_any |= marked(c.passing, i);
		}
		CHECK(any == expected_any);
	}
}

static void
check_near_filter(const BitKernels *kernels)
{
	for (int trial = 0; trial < 200; trial++)
	{
		Case c;
		BitColumns columns = make_case(&c);
		int compared = c.word_count < BITS_FOLDS ? c.word_count : BITS_FOLDS;
		int radius = (int) random_below(32);
		uint64_t leading[BITS_FOLDS];
		bool expected_any = false;
		bool any;

		for (int w = 0; w < compared; w++)
			leading[w] = columns.folded ? bits_fold(c.query, c.word_count, w) : c.query[w];
		any = kernels->filter_near(&columns, leading, radius, c.passing);
		for (int i = 0; i < STRINGS; i++)
		{
			int distance = 0;

			for (int w = 0; w < compared; w++)
				distance += __builtin_popcountll(c.cells[w * STRINGS + i] ^ leading[w]);
			CHECK(distance <=
				  mismatch_hamming(slow_mismatch(c.rows[i], c.query, 8 * c.word_count)));
			CHECK(marked(c.passing, i) == (marked(c.before, i) && distance <= radius));
			expected_any |= marked(c.passing, i);
		}
		CHECK(any == expected_any);
	}
}

/* The radius is that of one of the strings, which must still pass. */
static void
check_budget(const BitKernels *kernels)
{
	static const uint64_t zeros[MAX_WORDS];

	for (int trial = 0; trial < 360; trial++)
	{
		Case c;
		BitColumns columns = make_case(&c);
		int bytes = 8 * c.word_count;
		Criterion criterion = {SIGNATURE_CONTAINS + trial % SIGNATURE_JACCARD_BALL,
							   slow_mismatch(c.query, zeros, bytes).extra};
		Mismatch counts[GROUPS * BITS_GROUP];

		criterion.radius = criterion_distance(&criterion, slow_mismatch(c.rows[0], c.query, bytes));
		kernels->filter_budget(&columns, c.query, criterion_budget(&criterion), c.passing, counts);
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

/* At the level of AVX-512, a processor with VPOPCNTDQ can run the kernels without it too. */
static void
with_each_kernels(void (*check)(const BitKernels *))
{
	check(bit_kernels());
	if (bit_kernels() != SIMD_CHOOSE(bit_kernels))
		check(SIMD_CHOOSE(bit_kernels));
}

static void
test_pairs_of_any_length_and_alignment(void)
{
	with_each_kernels(check_pairs);
}

static void
test_word_filter(void)
{
	with_each_kernels(check_word_filter);
}

static void
test_near_filter(void)
{
	with_each_kernels(check_near_filter);
}

/* Under a Hamming or Jaccard radius, the reach is tight but for rounding. */
static void
test_reach_of_a_budget(void)
{
	for (int trial = 0; trial < 20000; trial++)
	{
		Criterion criterion = {SIGNATURE_HAMMING_BALL + trial % 6, 1 + (int) random_below(500)};
		Mismatch truth = {(int) random_below(criterion.weight + 1), (int) random_below(500)};
		int reach;

		criterion.radius = criterion_distance(&criterion, truth);
		reach = budget_reach(criterion_budget(&criterion), truth.extra - truth.missing);
		CHECK(reach == truth.missing + truth.extra);
	}
}

static void
test_budget_keeps_every_match(void)
{
	with_each_kernels(check_budget);
}

static void
test_an_operator_reaches_all_that_it_admits(void)
{
	for (int trial = 0; trial < 20000; trial++)
	{
		Criterion criterion = {SIGNATURE_CONTAINS + trial % SIGNATURE_BIT_JACCARD_ORDER,
							   (int) random_below(20)};
		Mismatch truth = {(int) random_below(criterion.weight + 1), (int) random_below(20)};
		int bits = (int) random_below(truth.missing + truth.extra + 1);

		criterion.radius = criterion_distance(&criterion, truth);
		CHECK(!criterion_admits(&criterion, truth) || criterion_reaches(&criterion, bits));
		CHECK(criterion_distance(&criterion, (Mismatch){0, bits}) <= criterion.radius);
	}
	CHECK(!criterion_reaches(&(Criterion){SIGNATURE_HAMMING_BALL, 32, 6.5}, 7));
	CHECK(!criterion_reaches(&(Criterion){SIGNATURE_JACCARD_BALL, 90, 0.1}, 11));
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
	RUN_SIMD(test_near_filter);
	RUN(test_reach_of_a_budget);
	RUN_SIMD(test_budget_keeps_every_match);
	RUN(test_an_operator_reaches_all_that_it_admits);
	RUN(test_weights_never_raise_a_bound_too_far);
	return check_done();
}
