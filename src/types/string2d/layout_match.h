/*-------------------------------------------------------------------------
 *
 * layout_match.h
 *	  Type 0, 1 and 2 matching of 2-D strings.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_LAYOUT_MATCH_H
#define MMIDX_LAYOUT_MATCH_H

#include "types/string2d/layout.h"

/* Each type implies those before it. */
typedef enum LayoutMatchType
{
	LAYOUT_TYPE_0, /* gaps may grow, also from zero */
	LAYOUT_TYPE_1, /* gaps may grow, but not from zero */
	LAYOUT_TYPE_2, /* gaps stay */
} LayoutMatchType;

typedef enum LayoutVerdict
{
	LAYOUT_ABSENT,
	LAYOUT_FOUND,
	LAYOUT_UNDECIDED,
} LayoutVerdict;

/* A pattern prepared for many scenes.  It is one allocation. */
typedef struct LayoutPattern LayoutPattern;

/* Room for one match at a time, of any pattern.  It needs no initialisation. */
typedef struct LayoutWorkspace LayoutWorkspace;

extern LayoutPattern *layout_prepare(const Layout *layout, LayoutMatchType type);
extern size_t layout_workspace_size(void);
extern bool layout_find(const LayoutPattern *pattern, const uint8_t *scene, LayoutWorkspace *work);
extern LayoutVerdict layout_find_within(const LayoutPattern *pattern, const uint8_t *scene,
										LayoutWorkspace *work, int64_t *steps_left);
extern int layout_found_object(const LayoutPattern *pattern, const LayoutWorkspace *work, int axis,
							   int place);

#endif /* MMIDX_LAYOUT_MATCH_H */
