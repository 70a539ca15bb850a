/*-------------------------------------------------------------------------
 *
 * string2d.h
 *	  The layout of labelled objects, as a 2-D string.
 *
 * To read a value, unpack it into a Layout (see layout.h):
 *
 *     layout_unpack(string2d_packed(PG_GETARG_STRING2D(0)), layout);
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_STRING2D_H
#define MMIDX_STRING2D_H

#include "fmgr.h"

#include "base/compat.h"
#include "types/string2d/layout_keys.h"

/* A varlena of either header size, holding the bytes that layout.c describes. */
typedef struct varlena String2d;

#define DatumGetString2d(datum) ((String2d *) PG_DETOAST_DATUM_PACKED(datum))
#define PG_GETARG_STRING2D(n) DatumGetString2d(PG_GETARG_DATUM(n))

static inline const uint8 *
string2d_packed(const String2d *value)
{
	return (const uint8 *) VARDATA_ANY(value);
}

static inline bool
string2d_same(const String2d *a, const String2d *b)
{
	return VARSIZE_ANY_EXHDR(a) == VARSIZE_ANY_EXHDR(b) &&
		   memcmp(string2d_packed(a), string2d_packed(b), VARSIZE_ANY_EXHDR(a)) == 0;
}

/* string2d.c */
extern String2d *string2d_copy(const String2d *value, MemoryContext context);
extern Layout *string2d_unpack(const String2d *value);
extern const Layout *string2d_unpack_briefly(const String2d *value);

/* string2d_match.c */
extern LayoutMatchType string2d_match_type(int32 number);
extern LayoutWorkspace *string2d_workspace(void);
extern LayoutVerdict string2d_try_match(FmgrInfo *function, Datum scene, Datum pattern,
										int64 *steps_left);

/* string2d_index.c */
extern void string2d_probe(const String2d *pattern, int strategy, LayoutScheme scheme,
						   LayoutProbe *probe);

#endif /* MMIDX_STRING2D_H */
