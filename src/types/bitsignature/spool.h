/*-------------------------------------------------------------------------
 *
 * spool.h
 *	  A copy of the signatures on the inner side of a join, in chunks.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SPOOL_H
#define MMIDX_SPOOL_H

#include "storage/buffile.h"

#include "base/matcher.h"
#include "base/simd/bits.h"
#include "types/bitsignature/bitsignature.h"

/* Some rows, from the lightest to the heaviest.  Their words are those of signature_words(). */
typedef struct SignatureChunk
{
	int count;
	BitColumns columns;
	uint16 *weights;
	ItemPointerData *tids;
} SignatureChunk;

typedef struct SignatureSpool
{
	int width;		   /* of every row, or 0 if there are none */
	bool is_irregular; /* the widths differ or are out of range, and nothing else is valid */
	int64 rows;
	int capacity; /* of a chunk */

	SignatureChunk chunk; /* the one that was read last */
	BufFile *file;		  /* all chunks; NULL if there is at most one */
} SignatureSpool;

extern int signature_words(Signature signature, uint64_t *words);
extern SignatureSpool *spool_fill(MatchSource *source, bool is_bit);
extern const SignatureChunk *spool_read(SignatureSpool *spool, int64 rows_before);
extern void spool_close(SignatureSpool *spool);

#endif /* MMIDX_SPOOL_H */
