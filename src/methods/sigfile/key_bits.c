/*-------------------------------------------------------------------------
 *
 * key_bits.c
 *	  Choosing the bits of a key from the data.
 *
 * Each bit is the one that parts the most pairs of rows that still share a bucket.
 * A bit that is half set but repeats an earlier one parts none.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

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
	return sample;
}

/* Add a signature, unless the sample is full. */
void
signature_sample_add(SignatureSample *sample, const void *signature)
{
	Size bytes = bytes_for_bits(sample->width);

	if (sample->count == signature_sample_limit(sample->width))
		return;
	sample->rows[sample->count] = memcpy(sample->space + sample->count * bytes, signature, bytes);
	sample->count++;
}

void
signature_sample_free(SignatureSample *sample)
{
	pfree(sample->rows);
	pfree(sample->space);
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

static void
add_square(void *sum, const uint8 **rows, int count)
{
	*(double *) sum += (double) count * count;
}

/* How many of the sample's rows share the key of a typical one. */
double
signature_sample_crowding(SignatureSample *sample, const uint16 *key_bits, int count)
{
	double sum = 0;

	visit_groups(sample->rows, sample->count, key_bits, count, add_square, &sum);
	return sum / Max(1, sample->count);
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

/* Credit each bit with the pairs of a group that it separates. */
static void
tally_group(void *arg, const uint8 **rows, int count)
{
	Tally *tally = arg;
	int bytes = tally->bytes;
	uint64 *recent = tally->recent;
	int32 *ones = tally->ones;
	double *scores = tally->scores;

	if (count < 2)
		return;
	memset(ones, 0, sizeof(int32) * BITS_PER_BYTE * bytes);

	/* Count eight bits at a time, in one-byte counters that hold up to 255. */
	for (int first = 0; first < count; first += PG_UINT8_MAX)
	{
		memset(recent, 0, sizeof(uint64) * bytes);
		for (int row = first; row < Min(count, first + PG_UINT8_MAX); row++)
		{
			const uint8 *signature = rows[row];

			for (int i = 0; i < bytes; i++)
				recent[i] += tally->spread[signature[i]];
		}
		for (int bit = 0; bit < BITS_PER_BYTE * bytes; bit++)
			ones[bit] += ((const uint8 *) recent)[bit];
	}
	for (int bit = 0; bit < BITS_PER_BYTE * bytes; bit++)
		scores[bit] += ones[bit] * (count - ones[bit]);
}

/* The unused bit of the highest score, and the rightmost among equals. */
static int
tally_best(Tally *tally, int width, const uint16 *used, int used_count)
{
	int best = 0;

	for (int i = 0; i < used_count; i++)
		tally->scores[used[i]] = -1;
	for (int bit = 1; bit < width; bit++)
	{
		if (tally->scores[bit] >= tally->scores[best])
			best = bit;
	}
	return best;
}

/* Choose "count" bits, at most the width, for a file of rows like the sample's. */
void
key_bits_choose(SignatureSample *sample, uint16 *key_bits, int count)
{
	Tally *overall = tally_create(sample->width);
	Tally *tally = tally_create(sample->width);

	tally_group(overall, sample->rows, sample->count);
	for (int depth = 0; depth < count; depth++)
	{
		CHECK_FOR_INTERRUPTS();
		for (int bit = 0; bit < sample->width; bit++)
			tally->scores[bit] = overall->scores[bit] * TIE_BREAK;
		visit_groups(sample->rows, sample->count, key_bits, depth, tally_group, tally);
		key_bits[depth] = (uint16) tally_best(tally, sample->width, key_bits, depth);
	}
	tally_free(overall);
	tally_free(tally);
}

/* Copy the signatures of a block, if it is part of a bucket, and count them. */
static int
copy_page(const Sigfile *file, BlockNumber block, char *space, const uint8 **rows)
{
	const EntryFormat *format = file->format;
	Buffer buffer = page_read(file->index, block, BUFFER_LOCK_SHARE, PAGE_ANY);
	Page page = BufferGetPage(buffer);
	int count = 0;

	if (page_is(page, PAGE_BUCKET) || page_is(page, PAGE_OVERFLOW))
		count = Min(page_trailer(page)->used, format->capacity);
	for (int slot = 0; slot < count; slot++, space += format->payload_size)
	{
		format->fetch(format, bucket_area(format, page), slot, space);
		rows[slot] = (const uint8 *) space;
	}
	UnlockReleaseBuffer(buffer);
	return count;
}

/*
 * The position of the bit for a new level.  A page's rows share a bucket, and
 * sampling by page weighs the buckets by size.  No buffer lock is held.
 */
int
key_bits_choose_next(Sigfile *file)
{
	const SigfileMeta *meta = &file->meta;
	uint64 blocks = RelationGetNumberOfBlocks(file->index);
	uint64 visits = Min(blocks, SAMPLE_PAGES);
	Tally *tally = tally_create(meta->width);
	char *space = palloc((Size) file->format->capacity * file->format->payload_size);
	const uint8 **rows = palloc(sizeof(uint8 *) * file->format->capacity);
	int best;

	for (uint64 visit = 0; visit < visits; visit++)
	{
		CHECK_FOR_INTERRUPTS();
		tally_group(tally, rows,
					copy_page(file, (BlockNumber) (visit * blocks / visits), space, rows));
	}
	best = tally_best(tally, meta->width, meta->key_bits, meta->key_count);
	tally_free(tally);
	pfree(space);
	pfree(rows);
	return best;
}
