/*-------------------------------------------------------------------------
 *
 * spool.c
 *	  A copy of the signatures on the inner side of a join, in chunks.
 *
 * A pass spends only nanoseconds on a row, far less than it takes to read one from a
 * table.  So the table is read once, and the passes read this copy from a temporary file.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "port/pg_bswap.h"

#include "types/bitsignature/spool.h"

/* A chunk should fit the processor's second cache beside the queries. */
#define MAX_CHUNK_BYTES (256 * 1024)

#define CACHE_LINE 64
#define WORDS_IN_LINE (CACHE_LINE / (int) sizeof(uint64))

/* The rows of the next chunk, as they came. */
typedef struct Arrivals
{
	int count;
	uint64_t *words; /* by rows */
	uint16 *weights;
	ItemPointerData *tids;
	uint16 *places; /* a counter for each weight */
} Arrivals;

StaticAssertDecl(MAX_CHUNK_BYTES / sizeof(uint64) <= PG_UINT16_MAX, "a place must fit its counter");

/* Make words of a signature, each with its first bit highest, and return its weight. */
int
signature_words(Signature signature, uint64_t *words)
{
	int count = words_for_bits(signature.width);

	words[count - 1] = 0;
	memcpy(words, signature.bytes, bytes_for_bits(signature.width));
	for (int w = 0; w < count; w++)
		words[w] = pg_ntoh64(words[w]);
	return bit_kernels()->count((const uint8 *) words, count * (int) sizeof(uint64));
}

static Size
row_bytes(int width)
{
	return words_for_bits(width) * sizeof(uint64) + sizeof(uint16) + sizeof(ItemPointerData);
}

/*
 * A chunk is one piece of memory: its weights, its TIDs, and its columns.  The arrivals take
 * as much again.
 */
static void
allocate_chunk(SignatureSpool *spool, const MatchSource *source)
{
	Size bytes = Min(source->memory / 2, MAX_CHUNK_BYTES);
	int lines = (int) (bytes / row_bytes(spool->width) / WORDS_IN_LINE);
	SignatureChunk *chunk = &spool->chunk;
	char *memory;

	/* With an odd number of lines in each, the columns do not compete for places in the cache. */
	spool->capacity = ((Max(1, lines) - 1) | 1) * WORDS_IN_LINE;
	memory =
		MemoryContextAllocZero(source->context, spool->capacity * row_bytes(spool->width) +
													BITS_OVERREAD * sizeof(uint64) + CACHE_LINE);
	chunk->weights = (uint16 *) TYPEALIGN(CACHE_LINE, memory);
	chunk->tids = (ItemPointerData *) (chunk->weights + spool->capacity);
	chunk->columns = (BitColumns){(const uint64_t *) (chunk->tids + spool->capacity),
								  spool->capacity, words_for_bits(spool->width)};
}

static Arrivals
allocate_arrivals(const SignatureSpool *spool)
{
	return (Arrivals){
		.words = palloc((Size) spool->capacity * words_for_bits(spool->width) * sizeof(uint64)),
		.weights = palloc(spool->capacity * sizeof(uint16)),
		.tids = palloc(spool->capacity * sizeof(ItemPointerData)),
		.places = palloc((spool->width + 1) * sizeof(uint16)),
	};
}

/* Move the arrivals into the chunk, by a counting sort. */
static void
make_chunk(SignatureSpool *spool, Arrivals *arrivals)
{
	SignatureChunk *chunk = &spool->chunk;
	uint64_t *columns = unconstify(uint64_t *, chunk->columns.words);
	int word_count = chunk->columns.word_count;

	memset(arrivals->places, 0, (spool->width + 1) * sizeof(uint16));
	for (int i = 0; i < arrivals->count; i++)
		arrivals->places[arrivals->weights[i]]++;
	for (int weight = 1; weight <= spool->width; weight++)
		arrivals->places[weight] += arrivals->places[weight - 1];
	for (int i = arrivals->count; i-- > 0;)
	{
		int place = --arrivals->places[arrivals->weights[i]];

		chunk->weights[place] = arrivals->weights[i];
		chunk->tids[place] = arrivals->tids[i];
		for (int w = 0; w < word_count; w++)
			columns[(Size) w * spool->capacity + place] =
				arrivals->words[(Size) i * word_count + w];
	}
	chunk->count = arrivals->count;
	arrivals->count = 0;
}

static void
write_chunk(SignatureSpool *spool, MemoryContext context)
{
	MemoryContext caller = MemoryContextSwitchTo(context);

	if (spool->file == NULL)
		spool->file = BufFileCreateTemp(false);
	BufFileWrite(spool->file, spool->chunk.weights, spool->capacity * row_bytes(spool->width));
	MemoryContextSwitchTo(caller);
}

/* Read all rows of a source, and become its state.  The values are of type bit, or bitsignature. */
SignatureSpool *
spool_fill(MatchSource *source, bool is_bit)
{
	SignatureSpool *spool = MemoryContextAllocZero(source->context, sizeof(SignatureSpool));
	Arrivals arrivals = {0};
	ItemPointerData tid;
	Datum value;

	source->state = spool;
	while (source->next_row(source, &value, &tid))
	{
		Signature signature = signature_of_either(value, is_bit);
		int weight;

		spool->is_irregular = signature.width < 1 || signature.width > SIGNATURE_MAX_WIDTH ||
							  (arrivals.words != NULL && signature.width != spool->width);
		if (spool->is_irregular)
			return spool;
		if (arrivals.words == NULL)
		{
			spool->width = signature.width;
			allocate_chunk(spool, source);
			arrivals = allocate_arrivals(spool);
		}
		if (arrivals.count == spool->capacity)
		{
			make_chunk(spool, &arrivals);
			write_chunk(spool, source->context);
		}

		/* In a damaged value, bits beyond the width may be set. */
		weight = signature_words(signature, arrivals.words + (Size) arrivals.count *
																 words_for_bits(spool->width));
		arrivals.weights[arrivals.count] = (uint16) Min(weight, spool->width);
		arrivals.tids[arrivals.count++] = tid;
		spool->rows++;
	}

	if (arrivals.words != NULL)
		make_chunk(spool, &arrivals);
	if (spool->file != NULL)
		write_chunk(spool, source->context);
	return spool;
}

/* Read the first chunk, or the one after the last that was read.  It lasts until the next call. */
const SignatureChunk *
spool_read(SignatureSpool *spool, int64 rows_before)
{
	Size size = spool->capacity * row_bytes(spool->width);

	Assert(rows_before < spool->rows && rows_before % spool->capacity == 0);
	if (spool->file != NULL &&
		((rows_before == 0 && BufFileSeek(spool->file, 0, 0, SEEK_SET) != 0) ||
		 BufFileRead(spool->file, spool->chunk.weights, size) != size))
		ereport(ERROR, (errcode(ERRCODE_IO_ERROR),
						errmsg("could not read the temporary file of a join of signatures")));
	spool->chunk.count = (int) Min(spool->rows - rows_before, spool->capacity);
	return &spool->chunk;
}

void
spool_close(SignatureSpool *spool)
{
	if (spool->file != NULL)
		BufFileClose(spool->file);
}
