/*-------------------------------------------------------------------------
 *
 * directory.h
 *	  The hash directory and the mask track, and a connection's copy of them.
 *
 * Both are kept in one array of nodes.  A node is either a mask, which names
 * the axis on which a region was split and leads to its halves, or a directory
 * entry, which names a bucket or none.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_DIRECTORY_H
#define MMIDX_DIRECTORY_H

#include "methods/hash3d/hash3d.h"

/*
 * The top two bits are the axis plus one, or zero in an entry.  The rest are
 * the even slot of the lower half, which the upper half follows, or the
 * bucket's block.
 */
typedef uint32 DirectoryNode;

#define NODE_VALUE_BITS 30
#define NULL_ENTRY ((DirectoryNode) 0)

#define SLOTS_PER_PAGE ((uint32) (PAGE_BODY_SIZE / sizeof(DirectoryNode)))
#define HASH3D_MAX_DIRECTORY_PAGES \
	((uint32) ((PAGE_BODY_SIZE - sizeof(MetaHeader) - sizeof(Hash3dMeta)) / sizeof(BlockNumber)))
#define DIRECTORY_MAX_SLOTS (HASH3D_MAX_DIRECTORY_PAGES * SLOTS_PER_PAGE)

/* The most slots that splitting one bucket can take: two for each time that it is halved. */
#define SPLIT_SLOTS (2 * REGION_MAX_DEPTH)

static inline bool
node_is_mask(DirectoryNode node)
{
	return node >> NODE_VALUE_BITS != 0;
}

static inline int
node_axis(DirectoryNode mask)
{
	return (int) (mask >> NODE_VALUE_BITS) - 1;
}

static inline uint32
node_halves(DirectoryNode mask)
{
	return mask & ((1U << NODE_VALUE_BITS) - 1);
}

static inline DirectoryNode
make_mask(int axis, uint32 halves)
{
	return (uint32) (axis + 1) << NODE_VALUE_BITS | halves;
}

/* A place in one version of the directory.  A zeroed cursor is at the root. */
typedef struct DirectoryCursor
{
	uint64 version;
	uint32 slot;
	ColorRegion region;
} DirectoryCursor;

/* The locks under which a node changes. */
typedef struct NodeChange
{
	Buffer page;
	Buffer meta;
	uint32 slot;
} NodeChange;

/* A whole directory in local memory. */
typedef struct Directory
{
	DirectoryNode *nodes;
	uint32 used_slots;
	uint32 allocated;
	uint64 version;
} Directory;

/* directory_read.c */
extern Hash3dIndex hash3d_open(Relation relation);
extern int directory_sync(const Hash3dIndex *index);
extern void directory_forget(const Hash3dIndex *index);
extern DirectoryNode directory_read(const Hash3dIndex *index, DirectoryCursor *cursor,
									int64 *pages_read);
extern DirectoryCursor directory_descend(const Hash3dIndex *index, const DirectoryCursor *cursor,
										 DirectoryNode mask, int side);
extern DirectoryNode directory_find(const Hash3dIndex *index, const ColorRegion *inside,
									DirectoryCursor *cursor);
extern BlockNumber directory_block(const Hash3dIndex *index, const DirectoryCursor *cursor);
extern Buffer directory_follow(const Hash3dIndex *index, const DirectoryCursor *cursor,
							   DirectoryNode entry, const ColorRegion *wanted, int lock_mode);
extern Buffer directory_follow_current(const Hash3dIndex *index, DirectoryNode entry,
									   const ColorRegion *region, int lock_mode);
extern Directory directory_copy(const Hash3dIndex *index);

/* directory_write.c */
extern DirectoryNode make_entry(const Hash3dIndex *index, BlockNumber bucket);
extern Directory directory_new(void);
extern uint32 directory_add_mask(Directory *directory, uint32 slot, int axis);
extern void directory_write_new(const Hash3dIndex *index, IndexBuild *build,
								const Directory *directory);
extern bool directory_lock_node(const Hash3dIndex *index, const DirectoryCursor *cursor,
								NodeChange *change);
extern void directory_lock_own_node(const Hash3dIndex *index, const DirectoryCursor *cursor,
									NodeChange *change);
extern Hash3dMeta *directory_set_node(NodeChange *change, GenericXLogState *xlog,
									  DirectoryNode node);
extern void directory_unlock_node(NodeChange *change);
extern DirectoryNode directory_stage_halves(const Hash3dIndex *index, int axis,
											const DirectoryNode *halves);
extern bool directory_make_room(const Hash3dIndex *index);
extern void directory_tidy(const Hash3dIndex *index, BufferAccessStrategy strategy);

#endif /* MMIDX_DIRECTORY_H */
