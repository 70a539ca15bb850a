/*-------------------------------------------------------------------------
 *
 * partition_test.c
 *	  The searches of signature joins, against comparing all pairs word by word.
 *
 * Links: src/base/simd/bits_*.c src/types/bitsignature/partition.c
 *
 *-------------------------------------------------------------------------
 */
#include <stdlib.h>
#include <string.h>

#include "check.h"

#include "types/bitsignature/bit_string.h"
#include "types/bitsignature/partition.h"

#define MAX_WORDS 5
#define QUERIES 150
#define ROWS 70

/* Queries and rows around a few parents, and how often each pair has been reported. */
typedef struct Case
{
	int word_count;
	uint64_t queries[QUERIES * MAX_WORDS];
	uint64_t cells[ROWS * MAX_WORDS + BITS_OVERREAD];
	BitColumns rows;
	int reports[QUERIES][ROWS];
	int query; /* of a search of a range */
	int radius;
} Case;

static void
make_signature(uint64_t *words, int stride, const uint64_t *parent, int width, int most_flips)
{
	for (int w = 0; w < words_for_bits(width); w++)
		words[w * stride] = parent[w] & ~(width < 64 * (w + 1) ? UINT64_MAX >> width % 64 : 0);
	for (int flips = (int) random_below(most_flips + 1); flips > 0; flips--)
	{
		int bit = (int) random_below(width);

		words[bit / 64 * stride] ^= UINT64_C(1) << (63 - bit % 64);
	}
}

static void
make_case(Case *c, int width, int radius)
{
	uint64_t parents[3 * MAX_WORDS];

	memset(c, 0, sizeof(*c));
	c->word_count = words_for_bits(width);
	c->radius = radius;
	for (int w = 0; w < 3 * MAX_WORDS; w++)
		parents[w] = random_u64();
	for (int i = 0; i < QUERIES; i++)
		make_signature(c->queries + i * c->word_count, 1, parents + i % 3 * MAX_WORDS, width,
					   radius + 1);
	for (int i = 0; i < ROWS; i++)
		make_signature(c->cells + i, ROWS, parents + i % 3 * MAX_WORDS, width, radius + 1);
	c->rows = (BitColumns){c->cells, ROWS, c->word_count};
}

static int
slow_distance(const Case *c, int query, int row)
{
	int distance = 0;

	for (int w = 0; w < c->word_count; w++)
		distance +=
			__builtin_popcountll(c->queries[query * c->word_count + w] ^ c->cells[w * ROWS + row]);
	return distance;
}

static bool
note_pair(void *arg, int query, int row, int distance)
{
	Case *c = arg;

	CHECK(distance == slow_distance(c, query, row));
	c->reports[query][row]++;
	return true;
}

/* The plan is made for a larger batch, so that it has few parts with flips, or many without. */
static void
test_parts_find_each_pair_once(void)
{
	static const int widths[] = {9, 37, 64, 100, 256, 300};
	static Case c;
	int plans_by_flips[3] = {0};

	for (int trial = 0; trial < 72; trial++)
	{
		int width = widths[trial % 6];
		PartitionProblem problem = {width, (int) random_below(width / 8 + 1),  1 << 13,
									1e6,   (size_t) 1 << (18 + trial / 6 % 6), 1};
		PartitionPlan plan = partition_plan(&problem);
		int32_t numbers[QUERIES / 2];
		Partition partition;
		void *memory;

		if (plan.part_count == 0)
			continue;
		CHECK(partition_size(&plan, problem.queries) <= problem.memory);
		plans_by_flips[plan.parts[0].flips]++;
		make_case(&c, width, problem.radius);
		for (int i = 0; i < QUERIES / 2; i++)
			numbers[i] = 2 * i + 1;
		memory = calloc(1, partition_size(&plan, QUERIES / 2));
		partition_build(&partition, &plan, c.queries, numbers, QUERIES / 2, 1, memory);
		for (int part = 0; part < plan.part_count; part++)
			partition_search(&partition, part, &c.rows, ROWS, note_pair, &c);
		free(memory);

		for (int query = 0; query < QUERIES; query++)
		{
			for (int row = 0; row < ROWS; row++)
				CHECK(c.reports[query][row] ==
					  (query % 2 == 1 && slow_distance(&c, query, row) <= c.radius));
		}
	}
	CHECK(plans_by_flips[0] > 0 && plans_by_flips[1] > 0 && plans_by_flips[2] > 0);
}

static void
test_few_queries_or_a_large_radius_get_no_parts(void)
{
	CHECK(partition_plan(&(PartitionProblem){64, 6, 10000, 1e6, 1 << 21, 32}).part_count == 7);
	CHECK(partition_plan(&(PartitionProblem){64, 6, 30, 1e6, 1 << 21, 32}).part_count == 0);
	CHECK(partition_plan(&(PartitionProblem){64, 25, 10000, 1e6, 1 << 21, 32}).part_count == 0);
}

/* Halve the radius at the tenth row, as a nearest search might. */
static int
note_row(void *arg, int row, int distance)
{
	Case *c = arg;

	note_pair(c, c->query, row, distance);
	return row >= 10 ? c->radius / 2 : c->radius;
}

static void
test_a_range_heeds_its_ends_and_a_falling_radius(void)
{
	static Case c;

	for (int width = 20; width <= 64 * MAX_WORDS; width += 43)
	{
		make_case(&c, width, width / 6);
		for (c.query = 0; c.query < QUERIES; c.query++)
		{
			int first = (int) random_below(ROWS / 4);
			int end = first + (int) random_below(ROWS - first + 1);
			int radius = c.query == 0 ? -1 : c.radius;

			bit_kernels()->search_range(&c.rows, first, end, c.queries + c.query * c.word_count,
										radius, note_row, &c);
			for (int row = 0; row < ROWS; row++)
			{
				bool is_near =
					row >= first && row < end && slow_distance(&c, c.query, row) <= radius;

				CHECK(c.reports[c.query][row] == is_near);
				if (is_near && row >= 10)
					radius = c.radius / 2;
			}
		}
	}
}

int
main(void)
{
	RUN_SIMD(test_parts_find_each_pair_once);
	RUN_SIMD(test_a_range_heeds_its_ends_and_a_falling_radius);
	RUN(test_few_queries_or_a_large_radius_get_no_parts);
	return check_done();
}
