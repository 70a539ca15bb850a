/*-------------------------------------------------------------------------
 *
 * bitsignature.h
 *	  A string of 1 to 16,384 bits.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BITSIGNATURE_H
#define MMIDX_BITSIGNATURE_H

#include "fmgr.h"

#include "base/compat.h"
#include "types/bitsignature/bit_string.h"

typedef struct Bitsignature
{
	int32 vl_len_;
	uint16 header;						/* the width, and perhaps BITSIGNATURE_BARE */
	uint8 bytes[FLEXIBLE_ARRAY_MEMBER]; /* see bit_string.h */
} Bitsignature;

/*
 * Marks a value that was read from bare 0s and 1s with no width declared.  The
 * parser applies the width of a literal only afterwards, and the digits may then
 * turn out to be hexadecimal.  Nothing but that cast looks at the mark.
 */
#define BITSIGNATURE_BARE 0x8000

#define BITSIGNATURE_DECIMAL_HINT \
	"Digits in a string are read as hexadecimal. Cast a decimal hash to numeric, or to bigint " \
	"if it can be negative, and then to bitsignature."

/* A value's bits, read in place. */
typedef struct Signature
{
	const uint8 *bytes;
	int width;
} Signature;

/* Of a detoasted value, whose varlena header may be short. */
static inline uint16
bitsignature_header(const struct varlena *value)
{
	uint16 header;

	memcpy(&header, VARDATA_ANY(value), sizeof(header));
	return header;
}

static inline Signature
signature_of(const struct varlena *value)
{
	return (Signature){(const uint8 *) VARDATA_ANY(value) + sizeof(uint16),
					   bitsignature_header(value) & ~BITSIGNATURE_BARE};
}

#define DatumGetSignature(datum) signature_of(PG_DETOAST_DATUM_PACKED(datum))
#define PG_GETARG_SIGNATURE(n) DatumGetSignature(PG_GETARG_DATUM(n))

/* Of a detoasted bit or bitsignature, whose varlena header may be short. */
static inline Signature
signature_of_either(Datum value, bool is_bit)
{
	const struct varlena *bits = (const struct varlena *) DatumGetPointer(value);
	int32 width;

	if (!is_bit)
		return signature_of(bits);
	memcpy(&width, VARDATA_ANY(bits), sizeof(width));
	return (Signature){(const uint8 *) VARDATA_ANY(bits) + sizeof(width), width};
}

/* bitsignature_ops.c; these take up to SIGNATURES_AT_ONCE values */
#define SIGNATURES_AT_ONCE 64
extern int bitsignature_hamming_many(Datum center, const Datum *values, int count,
									 double *distances);
extern int bitsignature_jaccard_many(Datum center, const Datum *values, int count,
									 double *distances);

/* bitsignature_match.c */
extern void bitsignature_register_matcher(void);

/* bitsignature.c */
extern Bitsignature *bitsignature_new(int width);
extern Bitsignature *bitsignature_from_bytes(const uint8 *bytes, int width);
extern Bitsignature *bitsignature_from_uint64(uint64 bits);
extern void bitsignature_check_size(int64 width, int32 typmod);
extern void bitsignature_check_widths(int a, int b);

#endif /* MMIDX_BITSIGNATURE_H */
