/*-------------------------------------------------------------------------
 *
 * signature_tree.h
 *	  What GiST classes over fixed-width bit strings share.
 *
 * An inner key is the union of the strings below it.  The functions take bare
 * bytes, so a class may wrap them in any key it likes.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_SIGNATURE_TREE_H
#define MMIDX_SIGNATURE_TREE_H

#include "access/gist.h"

extern void signature_tree_union(uint8 *cover, const uint8 *addition, int bytes);
extern float signature_tree_penalty(const uint8 *cover, const uint8 *addition, int bytes);
extern void signature_tree_split(const uint8 *const *strings, int count, int bytes,
								 GIST_SPLITVEC *split, uint8 *left_cover, uint8 *right_cover);

#endif /* MMIDX_SIGNATURE_TREE_H */
