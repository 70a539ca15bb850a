/*-------------------------------------------------------------------------
 *
 * key_bits.c
 *	  Choosing the bits of a key from the data.
 *
 * Each bit is the one that parts the most pairs of rows that still share a bucket.
 * A bit that is half set but repeats an earlier one parts none.  Substrings take
 * turns to choose, so that each gets some of the best bits.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "base/simd/bits.h"
#include "methods/sigfile/key_bits.h"

#define SAMPLE_MAX_ROWS 8192

/* A growing file judges its next bit by this many pages. */
#define SAMPLE_PAGES 256

/* A bit's score over all rows, scaled by this, breaks ties within the buckets. */
#define TIE_BREAK 1e-9

typedef struct Tally
{
	int bytes;
	uint64 spread[256]; /* byte i of spread[b] is bit i of b */
	uint64 *recent;		/* a one-byte counter for each bit */
	int32 *ones;
	double *scores;
} Tally;

/* The rows that a sample has room for: a quarter of maintenance_work_mem at most. */
int
signature_sample_limit(int width)
{
	return (int) Min(SAMPLE_MAX_ROWS, (int64) maintenance_work_mem * 1024 / 4 /
										  (bytes_for_bits(width) + (int) sizeof(uint8 *)));
}

SignatureSample *
signature_sample_create(int width)
{
	SignatureSample *sample = palloc0(sizeof(SignatureSample));

	sample->width = width;
	sample->rows = palloc(sizeof(uint8 *) * signature_sample_limit(width));
	sample->space = palloc((Size) bytes_for_bits(width) * signature_sample_limit(width));
	sample->with_weight = palloc0(sizeof(uint16) * (width + 1));
	return sample;
}

/* Add a signature, unless the sample is full. */
void
signature_sample_add(SignatureSample *sample, const void *signature)
{
	Size bytes = bytes_for_bits(sample->width);
	int weight = bit_kernels()->count(signature, (int) bytes);

	if (sample->count == signature_sample_limit(sample->width))
		return;
	sample->rows[sample->count] = memcpy(sample->space + sample->count * bytes, signature, bytes);
	sample->count++;

	/* In a damaged page, bits beyond the width may be set. */
	sample->with_weight[Min(weight, sample->width)]++;
}

void
signature_sample_free(SignatureSample *sample)
{
	pfree(sample->rows);
	pfree(sample->space);
	pfree(sample->with_weight);
	pfree(sample);
}

/* Move the rows that lack a bit to the front, and count them. */
static int
partition(const uint8 **rows, int count, int position)
{
	int zeros = 0;

	for (int i = 0; i < count; i++)
	{
		const uint8 *row = rows[i];

		if (bit_is_set(row, position))
			continue;
		rows[i] = rows[zeros];
		rows[zeros++] = row;
	}
	return zeros;
}

typedef void (*GroupVisitor)(void *arg, const uint8 **rows, int count);

/* Visit each group of rows that agree on some key bits. */
static void
visit_groups(const uint8 **rows, int count, const uint16 *key_bits, int depth, GroupVisitor visit,
			 void *arg)
{
	int zeros;

	if (count <= 1 || depth == 0)
	{
		visit(arg, rows, count);
		return;
	}
	zeros = partition(rows, count, key_bits[0]);
	visit_groups(rows, zeros, key_bits + 1, depth - 1, visit, arg);
	visit_groups(rows + zeros, count - zeros, key_bits + 1, depth - 1, visit, arg);
}

/* Put the rows in the order of their classes.  Class c then starts at starts[c]. */
static void
sort_by_class(SignatureSample *sample, const SigfileMeta *meta, int *starts)
{
	Size bytes = bytes_for_bits(sample->width);
	int classes = meta->sections.classes;

	/* Count the rows up to the end of each class, and then fill each class from its end. */
	memset(starts, 0, sizeof(int) * (classes + 1));
	for (int i = 0; i < sample->count; i++)
		starts[sigfile_section_of(meta, 0, sample->space + i * bytes)]++;
	for (int c = 1; c <= classes; c++)
		starts[c] += starts[c - 1];
	for (int i = sample->count; i-- > 0;)
	{
		const uint8 *row = sample->space + i * bytes;

		sample->rows[--starts[sigfile_section_of(meta, 0, row)]] = row;
	}
}

/* Visit the groups of rows that share a class, and "depth" key bits of a substring. */
static void
visit_buckets(SignatureSample *sample, const SigfileMeta *meta, const int *starts, int substring,
			  int depth, GroupVisitor visit, void *arg)
{
	for (int c = 0; c < meta->sections.classes; c++)
		visit_groups(sample->rows + starts[c], starts[c + 1] - starts[c],
					 section_key_bits(meta, substring), depth, visit, arg);
}

static void
add_square(void *sum, const uint8 **rows, int count)
{
	*(double *) sum += (double) count * count;
}

/* How many of the sample's rows share a section and "depth" key bits with a typical entry. */
double
signature_sample_crowding(SignatureSample *sample, const SigfileMeta *meta, int depth)
{
	int starts[SIGFILE_MAX_CLASSES + 1];
	double sum = 0;

	sort_by_class(sample, meta, starts);
	for (int substring = 0; substring < meta->sections.substrings; substring++)
		visit_buckets(sample, meta, starts, substring, depth, add_square, &sum);
	return sum / meta->sections.substrings / Max(1, sample->count);
}

static Tally *
tally_create(int width)
{
	Tally *tally = palloc(sizeof(Tally));

	tally->bytes = bytes_for_bits(width);
	for (int value = 0; value < lengthof(tally->spread); value++)
	{
		uint8 byte = (uint8) value;

		for (int i = 0; i < BITS_PER_BYTE; i++)
			((uint8 *) &tally->spread[value])[i] = bit_is_set(&byte, i);
	}
	tally->recent = palloc0(sizeof(uint64) * tally->bytes);
	tally->ones = palloc0(sizeof(int32) * BITS_PER_BYTE * tally->bytes);
	tally->scores = palloc0(sizeof(double) * BITS_PER_BYTE * tally->bytes);
	return tally;
}

static void
tally_free(Tally *tally)
{
	pfree(tally->recent);
	pfree(tally->ones);
	pfree(tally->scores);
	pfree(tally);
}

/* Count how many of up to 255 rows have each bit, eight bits at a time, into tally->recent. */
static const uint8 *
count_ones(Tally *tally, const uint8 **rows, int count)
{
	const uint64 *spread = tally->spread;
	uint64 *restrict recent = tally->recent;
	int bytes = tally->bytes;
	int row = 0;

	memset(recent, 0, sizeof(uint64) * bytes);
	for (; row + 4 <= count; row += 4)
	{
		const uint8 *four[4] = {rows[row], rows[row + 1], rows[row + 2], rows[row + 3]};

		for (int i = 0; i < bytes; i++)
			recent[i] +=
				spread[four[0][i]] + spread[four[1][i]] + spread[four[2][i]] + spread[four[3][i]];
	}
	for (; row < count; row++)
	{
		for (int i = 0; i < bytes; i++)
			recent[i] += spread[rows[row][i]];
	}
	return (const uint8 *) recent;
}

/* Credit each bit with the pairs of a group that it separates. */
static void
tally_group(void *arg, const uint8 **rows, int count)
{
	Tally *tally = arg;
	int bits = BITS_PER_BYTE * tally->bytes;
	int32 *restrict ones = tally->ones;
	double *restrict scores = tally->scores;

	if (count < 2)
		return;

	/* Most groups are small, and looking their products up is quicker than computing them. */
	if (count <= PG_UINT8_MAX)
	{
		const uint8 *recent = count_ones(tally, rows, count);
		double pairs[PG_UINT8_MAX + 1];

		for (int i = 0; i <= count; i++)
			pairs[i] = i * (count - i);
		for (int bit = 0; bit < bits; bit++)
			scores[bit] += pairs[recent[bit]];
		return;
	}

	memset(ones, 0, sizeof(int32) * bits);
	for (int first = 0; first < count; first += PG_UINT8_MAX)
	{
		const uint8 *recent = count_ones(tally, rows + first, Min(count - first, PG_UINT8_MAX));

		for (int bit = 0; bit < bits; bit++)
			ones[bit] += recent[bit];
	}
	for (int bit = 0; bit < bits; bit++)
		scores[bit] += ones[bit] * (count - ones[bit]);
}

/* Take the free bit of the highest score, and the rightmost among equals. */
static int
tally_take_best(const Tally *tally, int width, uint8 *taken)
{
	int best = -1;

	for (int bit = 0; bit < width; bit++)
	{
		if (!bit_is_set(taken, bit) && (best < 0 || tally->scores[bit] >= tally->scores[best]))
			best = bit;
	}
	Assert(best >= 0);
	bit_set(taken, best);
	return best;
}

/* Give each substring "count" key bits, for a file of rows like the sample's. */
void
key_bits_choose(SignatureSample *sample, SigfileMeta *meta, int count)
{
	Tally *overall = tally_create(sample->width);
	Tally *tally = tally_create(sample->width);
	uint8 taken[SIGNATURE_MAX_WIDTH / BITS_PER_BYTE] = {0};
	int starts[SIGFILE_MAX_CLASSES + 1];

	sort_by_class(sample, meta, starts);
	tally_group(overall, sample->rows, sample->count);
	for (int depth = 0; depth < count; depth++)
	{
		for (int substring = 0; substring < meta->sections.substrings; substring++)
		{
			CHECK_FOR_INTERRUPTS();
			for (int bit = 0; bit < sample->width; bit++)
				tally->scores[bit] = overall->scores[bit] * TIE_BREAK;
			visit_buckets(sample, meta, starts, substring, depth, tally_group, tally);
			sigfile_set_key_bit(meta, substring, depth,
								tally_take_best(tally, sample->width, taken));
		}
	}
	tally_free(overall);
	tally_free(tally);
}

/*
 * Copy the signatures of a block, if it is part of a bucket, and count them.  The block
 * of the bucket's head goes to *head.
 */
static int
copy_page(const Sigfile *file, BlockNumber block, char *space, const uint8 **rows,
		  BlockNumber *head)
{
	const EntryFormat *format = file->format;
	Buffer buffer = page_read(file->index, block, BUFFER_LOCK_SHARE, PAGE_ANY);
	Page page = BufferGetPage(buffer);
	int count = 0;

	if (page_is(page, PAGE_BUCKET) || page_is(page, PAGE_OVERFLOW))
		count = Min(page_trailer(page)->used, format->capacity);
	*head = page_is(page, PAGE_OVERFLOW) ? page_trailer(page)->link : block;
	for (int slot = 0; slot < count; slot++, space += format->payload_size)
	{
		format->fetch(format, bucket_area(format, page), slot, space);
		rows[slot] = (const uint8 *) space;
	}
	UnlockReleaseBuffer(buffer);
	return count;
}

/*
 * The substring of a bucket.  An overflow page that a crash has orphaned may name any
 * block as its head.  Its rows then count for the first substring, which does no harm.
 */
static uint32
substring_of_head(const Sigfile *file, BlockNumber block)
{
	uint32 substrings = file->meta.sections.substrings;
	uint32 section = 0;
	Buffer head;

	if (substrings == 1 || block >= RelationGetNumberOfBlocks(file->index))
		return 0;
	head = page_read(file->index, block, BUFFER_LOCK_SHARE, PAGE_ANY);
	if (page_is(BufferGetPage(head), PAGE_BUCKET))
		section = region_of_head(head).section;
	UnlockReleaseBuffer(head);
	return section < substrings ? section : 0;
}

/*
 * Find the position of each substring's bit for a new level.  A page's rows share a
 * bucket, and sampling by page weighs the buckets by size.  No buffer lock is held.
 */
void
key_bits_choose_next(Sigfile *file, int *positions)
{
	const SigfileMeta *meta = &file->meta;
	int substrings = meta->sections.substrings;
	uint64 blocks = RelationGetNumberOfBlocks(file->index);
	uint64 visits = Min(blocks, (uint64) SAMPLE_PAGES * substrings);
	char *space = palloc((Size) file->format->capacity * file->format->payload_size);
	const uint8 **rows = palloc(sizeof(uint8 *) * file->format->capacity);
	uint8 taken[SIGNATURE_MAX_WIDTH / BITS_PER_BYTE] = {0};
	Tally *tallies[SIGFILE_MAX_SUBSTRINGS];

	for (int substring = 0; substring < substrings; substring++)
	{
		tallies[substring] = tally_create(meta->width);
		for (int i = 0; i < meta->key_count; i++)
			bit_set(taken, section_key_bits(meta, substring)[i]);
	}
	for (uint64 visit = 0; visit < visits; visit++)
	{
		BlockNumber head;
		int count;

		CHECK_FOR_INTERRUPTS();
		count = copy_page(file, (BlockNumber) (visit * blocks / visits), space, rows, &head);
		if (count > 1)
			tally_group(tallies[substring_of_head(file, head)], rows, count);
	}
	for (int substring = 0; substring < substrings; substring++)
	{
		positions[substring] = tally_take_best(tallies[substring], meta->width, taken);
		tally_free(tallies[substring]);
	}
	pfree(space);
	pfree(rows);
}
