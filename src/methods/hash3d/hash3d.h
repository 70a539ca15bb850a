/*-------------------------------------------------------------------------
 *
 * hash3d.h
 *	  The three-dimensional extendible hash: its formats.  See README.md.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_HASH3D_H
#define MMIDX_HASH3D_H

#include "methods/hash3d/hash3d_class.h"
#include "methods/shared/chain.h"
#include "methods/shared/inspect.h"
#include "methods/shared/scan.h"
#include "planning/cost.h"
#include "types/rgbavg/color_region.h"

/* More entries than this never fit a page. */
#define HASH3D_MAX_CAPACITY ((int) (PAGE_BODY_SIZE / (sizeof(ItemPointerData) + sizeof(Rgbavg))))

/* What the build fixes for the life of the index. */
typedef struct Hash3dShape
{
	uint8 initial_depth[COLOR_CHANNELS];
	uint8 unused;
	uint16 capacity; /* entries in a page */
	uint16 sketch_size;
} Hash3dShape;

/* The method's part of the metapage. */
typedef struct Hash3dMeta
{
	Hash3dShape shape;
	uint64 version; /* grows with every change that a reader of the directory can see */
	uint64 splits;	/* since the build */
	uint64 merges;	/* of two buckets */
	uint32 used_slots;
	uint32 open_rewrites; /* if not zero, directory pages may be lost */
	uint32 page_count;
	BlockNumber pages[FLEXIBLE_ARRAY_MEMBER]; /* of the directory */
} Hash3dMeta;

/* The label in a bucket's head. */
typedef struct BucketLabel
{
	ColorRegion region;
	Rgbavg point;
	uint32 uniform; /* if not zero, every entry has that point */
} BucketLabel;

/* A payload: the point, then as much sketch as the class has. */
typedef struct Hash3dEntry
{
	Rgbavg point;
	uint8 sketch[HASH3D_MAX_SKETCH_SIZE];
} Hash3dEntry;

/* An open index: its shape and its operator class. */
typedef struct Hash3dIndex
{
	EntryFormat format;
	Hash3dShape shape;
	Relation relation;
	const PointMapping *mapping; /* NULL for rgbavg */
	const SketchMethods *sketch; /* or NULL */
} Hash3dIndex;

/* A payload area holds an array for each channel, then the sketches. */
static inline const float4 *
area_channel(const EntryFormat *format, const char *area, int channel)
{
	return (const float4 *) area + channel * format->capacity;
}

static inline Rgbavg
area_point(const EntryFormat *format, const char *area, int slot)
{
	return (Rgbavg){{area_channel(format, area, 0)[slot], area_channel(format, area, 1)[slot],
					 area_channel(format, area, 2)[slot]}};
}

static inline const uint8 *
area_sketch(const EntryFormat *format, const char *area, int slot)
{
	return (const uint8 *) area + format->capacity * sizeof(Rgbavg) +
		   slot * (format->payload_size - sizeof(Rgbavg));
}

static inline BucketLabel *
hash3d_label(Buffer head)
{
	return bucket_label(BufferGetPage(head));
}

static inline bool
hash3d_has_overflow(Buffer head)
{
	return page_trailer(BufferGetPage(head))->next != InvalidBlockNumber;
}

/* Whether a locked bucket has overflow pages that a split might remove. */
static inline bool
hash3d_needs_split(Buffer head)
{
	return hash3d_has_overflow(head) && !hash3d_label(head)->uniform &&
		   region_depth(&hash3d_label(head)->region) < REGION_MAX_DEPTH;
}

static inline int
hash3d_initial_depth(const Hash3dShape *shape)
{
	return shape->initial_depth[0] + shape->initial_depth[1] + shape->initial_depth[2];
}

/* The channel that gives an initial address its next bit, or COLOR_CHANNELS if it is complete. */
static inline int
hash3d_initial_axis(const Hash3dShape *shape, const ColorRegion *region)
{
	int axis = 0;

	while (axis < COLOR_CHANNELS && region->depth[axis] >= shape->initial_depth[axis])
		axis++;
	return axis;
}

/* The label for a bucket of the surveyed points.  Only a chain is marked as uniform. */
static inline BucketLabel
hash3d_make_label(const Hash3dIndex *index, const ColorRegion *region, const ColorSurvey *survey)
{
	if (survey->count > index->format.capacity && survey_is_uniform(survey))
		return (BucketLabel){*region, survey->origin, true};
	return (BucketLabel){.region = *region};
}

/* hash3d.c */
extern int hash3d_merge_threshold(Relation relation);
extern Hash3dIndex hash3d_from_options(Relation relation);
extern Hash3dIndex hash3d_from_shape(Relation relation, const Hash3dShape *shape);
extern Rgbavg hash3d_point(const Hash3dIndex *index, Datum value);
extern void hash3d_form_entry(const Hash3dIndex *index, Datum value, Hash3dEntry *entry);

/* hash3d_build.c */
extern IndexBuildResult *hash3d_build(Relation heap, Relation relation, IndexInfo *info);
extern void hash3d_build_empty(IndexBuild *build);

/* hash3d_cost.c */
extern void hash3d_estimate(PlannerInfo *root, IndexPath *path, Relation relation,
							IndexEstimate *estimate);

/* hash3d_insert.c */
extern void hash3d_insert(Relation relation, Datum value, ItemPointer tid);

/* hash3d_inspect.c */
extern void hash3d_check(Relation relation);
extern void hash3d_describe(Relation relation, IndexStats *stats);
extern void hash3d_list_buckets(Relation relation, BucketReporter report, void *arg);

/* hash3d_merge.c */
extern void hash3d_reorganize(IndexVacuumInfo *info);

/* hash3d_scan.c */
extern void hash3d_start_scan(MethodScan *scan);
extern bool hash3d_next_batch(MethodScan *scan);
extern bool hash3d_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance);

/* hash3d_split.c */
extern void hash3d_split(const Hash3dIndex *index, const ColorRegion *inside);
extern void hash3d_make_way(const Hash3dIndex *index, const Rgbavg *point);
extern void hash3d_relabel(const Hash3dIndex *index, Buffer head, const BucketLabel *label);

#endif /* MMIDX_HASH3D_H */
