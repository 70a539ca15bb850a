/*-------------------------------------------------------------------------
 *
 * blob.h
 *	  Immutable byte strings of any length, such as a trained model.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_BLOB_H
#define MMIDX_BLOB_H

#include "methods/shared/build.h"

extern BlockNumber blob_write(Relation index, IndexBuild *build, const void *data, Size size);
extern void blob_read(Relation index, BlockNumber first, void *data, Size size);

#endif /* MMIDX_BLOB_H */
