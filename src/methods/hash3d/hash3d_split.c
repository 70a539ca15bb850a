/*-------------------------------------------------------------------------
 *
 * hash3d_split.c
 *	  Splitting buckets that have overflowed.
 *
 * All of this runs under the structure lock.  A split takes effect in one WAL
 * record, and no buffer lock is kept from one bucket to the next.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hash3d/directory.h"

/* An exclusively locked bucket and its entry in the directory. */
typedef struct Splitting
{
	const Hash3dIndex *index;
	DirectoryCursor cursor;
	Buffer head;
} Splitting;

/* The two halves that a bucket's entries are dealt into. */
typedef struct ColorDivision
{
	ColorRegion region;
	int axis;
	ChainWriter writers[2];
	ColorSurvey surveys[2];
} ColorDivision;

/* Change what the label says of an exclusively locked bucket's points. */
void
hash3d_relabel(const Hash3dIndex *index, Buffer head, const BucketLabel *label)
{
	GenericXLogState *xlog = GenericXLogStart(index->relation);

	memcpy(bucket_label(GenericXLogRegisterBuffer(xlog, head, 0)), label, sizeof(BucketLabel));
	GenericXLogFinish(xlog);
}

/* Lock the bucket over a region.  Fails if it has none, or the directory has no room. */
static bool
begin_splitting(Splitting *splitting, const Hash3dIndex *index, const ColorRegion *inside)
{
	DirectoryNode entry;

	CHECK_FOR_INTERRUPTS();
	if (!directory_make_room(index))
		return false;
	splitting->index = index;
	entry = directory_find(index, inside, &splitting->cursor);
	if (entry == NULL_ENTRY)
		return false;
	splitting->head =
		directory_follow_current(index, entry, &splitting->cursor.region, BUFFER_LOCK_EXCLUSIVE);
	return true;
}

/*
 * Split a bucket whose points all lie on one side.  It keeps its pages under a
 * smaller region, and the other half is a null entry.
 */
static void
narrow(Splitting *splitting, int axis, int side)
{
	const Hash3dIndex *index = splitting->index;
	DirectoryNode halves[2] = {NULL_ENTRY, NULL_ENTRY};
	DirectoryNode mask;
	DirectoryCursor half;
	GenericXLogState *xlog;
	NodeChange change;
	BucketLabel *label;

	halves[side] = make_entry(index, BufferGetBlockNumber(splitting->head));
	mask = directory_stage_halves(index, axis, halves);
	half = directory_descend(index, &splitting->cursor, mask, side);

	directory_lock_own_node(index, &splitting->cursor, &change);
	xlog = GenericXLogStart(index->relation);
	label = bucket_label(GenericXLogRegisterBuffer(xlog, splitting->head, 0));
	Assert(region_equal(&label->region, &splitting->cursor.region));
	label->region = half.region;
	directory_set_node(&change, xlog, mask)->splits++;
	GenericXLogFinish(xlog);
	directory_unlock_node(&change);
	splitting->cursor = half;
}

static void
deal_entry(void *arg, ItemPointer tid, const void *payload)
{
	ColorDivision *division = arg;
	const Rgbavg *point = payload;
	int side =
		region_side(&division->region, division->axis, channel_key(point->channel[division->axis]));

	chain_writer_add(&division->writers[side], tid, payload);
	survey_add(&division->surveys[side], point);
}

/*
 * Move the upper half of the entries to a new bucket, and release the head.
 * Returns the list with the regions of any halves that are still too full.
 */
static List *
divide(Splitting *splitting, int axis, List *overfull)
{
	const Hash3dIndex *index = splitting->index;
	Relation relation = index->relation;
	Buffer heads[2] = {splitting->head, page_allocate(relation)};
	ColorDivision *division = palloc0(sizeof(ColorDivision));
	DirectoryNode halves[2];
	DirectoryNode mask;
	BlockNumber former[2];
	BucketLabel labels[2];
	GenericXLogState *xlog;
	NodeChange change;

	division->region = splitting->cursor.region;
	division->axis = axis;
	for (int side = 0; side < 2; side++)
	{
		chain_writer_begin(&division->writers[side], relation, &index->format, heads[side]);
		halves[side] = make_entry(index, BufferGetBlockNumber(heads[side]));
	}
	chain_walk_entries(relation, &index->format, splitting->head, deal_entry, division);
	mask = directory_stage_halves(index, axis, halves);

	for (int side = 0; side < 2; side++)
	{
		ColorRegion region = region_half(division->region, axis, side);

		labels[side] = hash3d_make_label(index, &region, &division->surveys[side]);
		if (division->surveys[side].count > index->format.capacity && !labels[side].uniform)
			overfull = lappend(overfull,
							   memcpy(palloc(sizeof(ColorRegion)), &region, sizeof(ColorRegion)));
	}

	directory_lock_own_node(index, &splitting->cursor, &change);
	xlog = GenericXLogStart(relation);
	for (int side = 0; side < 2; side++)
		former[side] = chain_writer_install(&division->writers[side], xlog, heads[side],
											&labels[side], sizeof(BucketLabel));
	directory_set_node(&change, xlog, mask)->splits++;
	GenericXLogFinish(xlog);
	directory_unlock_node(&change);

	UnlockReleaseBuffer(heads[1]);
	UnlockReleaseBuffer(heads[0]);
	chain_free(relation, former[0]);
	pfree(division);
	return overfull;
}

static void
survey_entry(void *survey, ItemPointer tid, const void *payload)
{
	survey_add(survey, payload);
}

/* Split one bucket, if it needs that, and release its head.  Returns as divide() does. */
static List *
split_bucket(Splitting *splitting, List *overfull)
{
	const Hash3dIndex *index = splitting->index;
	const ColorRegion *region = &splitting->cursor.region;
	ColorSurvey survey = {0};

	if (hash3d_needs_split(splitting->head))
	{
		chain_walk_entries(index->relation, &index->format, splitting->head, survey_entry, &survey);

		/* It may have overflowed only because VACUUM has yet to close its gaps. */
		if (survey.count <= index->format.capacity * 3 / 4)
		{
			chain_compact(index->relation, &index->format, splitting->head);
			return overfull;
		}
		if (survey_is_uniform(&survey))
			hash3d_relabel(index, splitting->head, &(BucketLabel){*region, survey.origin, true});
	}

	while (hash3d_needs_split(splitting->head))
	{
		int axis = survey_split_axis(&survey, region);
		int side = survey_side(&survey, region, axis);

		if (side == BOTH_SIDES)
			return divide(splitting, axis, overfull);
		narrow(splitting, axis, side);
	}
	UnlockReleaseBuffer(splitting->head);
	return overfull;
}

/* Split the bucket over a region until each part fits a page or holds equal points. */
void
hash3d_split(const Hash3dIndex *index, const ColorRegion *inside)
{
	ColorRegion region = *inside;
	List *overfull = NIL;

	for (;;)
	{
		Splitting splitting;

		if (begin_splitting(&splitting, index, &region))
			overfull = split_bucket(&splitting, overfull);
		if (overfull == NIL)
			break;
		region = *(ColorRegion *) llast(overfull);
		pfree(llast(overfull));
		overfull = list_delete_last(overfull);
	}

	/* The cache is refilled now, not by the next search. */
	directory_sync(index);
}

/* If a chain of equal points covers this other point, narrow it until it does not. */
void
hash3d_make_way(const Hash3dIndex *index, const Rgbavg *point)
{
	ColorRegion place = region_of_point(point);
	Splitting splitting;
	const ColorRegion *region = &splitting.cursor.region;
	BucketLabel label;
	ColorSurvey both = {0};

	if (!begin_splitting(&splitting, index, &place))
		return;
	label = *hash3d_label(splitting.head);
	survey_add(&both, &label.point);
	survey_add(&both, point);

	while (label.uniform && !survey_is_uniform(&both) && region_covers(region, &place) &&
		   region_depth(region) < REGION_MAX_DEPTH)
	{
		int axis = survey_split_axis(&both, region);

		narrow(&splitting, axis, region_side(region, axis, channel_key(label.point.channel[axis])));
	}
	UnlockReleaseBuffer(splitting.head);
}
