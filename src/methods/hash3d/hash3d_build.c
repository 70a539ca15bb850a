/*-------------------------------------------------------------------------
 *
 * hash3d_build.c
 *	  Building a hash3d index from the top down.
 *
 * The rows start as one pile, which is halved by the rule for splits until each
 * part fits a bucket.  A pile that exceeds maintenance_work_mem lies in a
 * temporary file, so the index is the same whatever the memory.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "commands/progress.h"
#include "miscadmin.h"
#include "pgstat.h"
#include "storage/buffile.h"

#include "methods/hash3d/directory.h"

#define FIRST_BUFFER_RECORDS 64

/* The buffer may hold gigabytes, so it is worked through in steps of so many records. */
#define STEP_RECORDS 8192

/* A record is a payload and then a TID, padded to keep points aligned. */
#define RECORD_SIZE(payload_size) \
	TYPEALIGN(sizeof(float4), (payload_size) + sizeof(ItemPointerData))

/* Records in the builder's buffer or in a file, in the order of the table. */
typedef struct Pile
{
	ColorSurvey survey;
	char *records;
	BufFile *file;
} Pile;

typedef struct Builder
{
	Hash3dIndex index;
	IndexBuild *build;
	MemoryContext context;
	Directory directory;
	Size record_size;
	int64 buffer_limit; /* these three count records */
	int64 buffer_size;
	int64 buffered;
	char *buffer;
	char *scratch; /* as large as the buffer */
	Pile all;
	int64 loaded;
} Builder;

/* Returns where the step ends that starts after "done" of "count" records. */
static int64
begin_step(int64 done, int64 count)
{
	CHECK_FOR_INTERRUPTS();
	return Min(done + STEP_RECORDS, count);
}

static void
survey_records(const Builder *builder, ColorSurvey *survey, const char *records, int64 count)
{
	for (int64 i = 0; i < count;)
	{
		int64 end = begin_step(i, count);
		ColorSurvey local = *survey; /* the compiler can keep a local copy in registers */

		for (; i < end; i++)
			survey_add(&local, (const Rgbavg *) (records + i * builder->record_size));
		*survey = local;
	}
}

static void
spill(Builder *builder, Pile *pile, char *records, int64 count)
{
	if (pile->file == NULL)
		pile->file = BufFileCreateTemp(false);
	for (int64 i = 0, end; i < count; i = end)
	{
		end = begin_step(i, count);
		BufFileWrite(pile->file, records + i * builder->record_size,
					 (end - i) * builder->record_size);
	}
	survey_records(builder, &pile->survey, records, count);
}

/* Fill the buffer from a pile's file, of which "done" records have been read. */
static int64
read_back(Builder *builder, Pile *pile, int64 done)
{
	int64 count = Min(pile->survey.count - done, builder->buffer_size);
	bool failed = done == 0 && BufFileSeek(pile->file, 0, 0, SEEK_SET) != 0;

	for (int64 i = 0, end; i < count && !failed; i = end)
	{
		Size size;

		end = begin_step(i, count);
		size = (end - i) * builder->record_size;
		failed = BufFileRead(pile->file, builder->buffer + i * builder->record_size, size) != size;
	}
	if (failed)
		ereport(ERROR, (errcode_for_file_access(),
						errmsg("could not read the temporary file of a hash3d build")));
	if (done + count == pile->survey.count)
	{
		BufFileClose(pile->file);
		pile->file = NULL;
	}
	return count;
}

static void
make_room(Builder *builder)
{
	MemoryContext caller = MemoryContextSwitchTo(builder->context);

	if (builder->buffer_size < builder->buffer_limit)
	{
		builder->buffer_size = Min(2 * builder->buffer_size, builder->buffer_limit);
		builder->buffer =
			repalloc_huge(builder->buffer, builder->buffer_size * builder->record_size);
	}
	else
	{
		spill(builder, &builder->all, builder->buffer, builder->buffered);
		builder->buffered = 0;
	}
	MemoryContextSwitchTo(caller);
}

static void
collect_row(void *arg, Datum value, ItemPointer tid)
{
	Builder *builder = arg;
	int payload_size = builder->index.format.payload_size;
	Hash3dEntry entry;
	char *record;

	if (builder->buffered == builder->buffer_size)
		make_room(builder);
	hash3d_form_entry(&builder->index, value, &entry);
	record = builder->buffer + builder->buffered++ * builder->record_size;
	memset(record + builder->record_size - sizeof(float4), 0, sizeof(float4));
	memcpy(record, &entry, payload_size);
	memcpy(record + payload_size, tid, sizeof(ItemPointerData));
}

static pg_attribute_always_inline int64
partition_sized(char *records, int64 count, Size size, char *scratch, ColorRegion region, int axis)
{
	char *lower = records;
	char *upper = scratch;

	/* Each record is copied to both sides, as a branch would be mispredicted half the time. */
	for (int64 i = 0; i < count;)
		for (int64 end = begin_step(i, count); i < end; i++)
		{
			const Rgbavg *record = (const Rgbavg *) (records + i * size);
			int side = region_side(&region, axis, channel_key(record->channel[axis]));

			memcpy(upper, record, size);
			memcpy(lower, upper, size);
			lower += size * (1 - side);
			upper += size * side;
		}
	memcpy(lower, scratch, upper - scratch);
	return (int64) ((lower - records) / size);
}

/* Bring the records of the lower half to the front, keeping their order, and count them. */
static int64
partition(Builder *builder, char *records, int64 count, const ColorRegion *region, int axis)
{
	const Size plain = RECORD_SIZE(sizeof(Rgbavg));

	/* A constant size lets the compiler inline the copies. */
	if (builder->record_size == plain)
		return partition_sized(records, count, plain, builder->scratch, *region, axis);
	return partition_sized(records, count, builder->record_size, builder->scratch, *region, axis);
}

static void
halve_pile(Builder *builder, Pile *pile, const ColorRegion *region, int axis, Pile *halves)
{
	int64 total = pile->survey.count;
	int side = survey_side(&pile->survey, region, axis);

	if (side != BOTH_SIDES)
		halves[side] = *pile;
	else if (pile->file == NULL)
	{
		int64 lower = partition(builder, pile->records, total, region, axis);

		halves[0].records = pile->records;
		halves[1].records = pile->records + lower * builder->record_size;
		survey_records(builder, &halves[0].survey, halves[0].records, lower);
		survey_records(builder, &halves[1].survey, halves[1].records, total - lower);
	}
	else
	{
		for (int64 done = 0, count; done < total; done += count)
		{
			int64 lower;

			count = read_back(builder, pile, done);
			lower = partition(builder, builder->buffer, count, region, axis);
			spill(builder, &halves[0], builder->buffer, lower);
			spill(builder, &halves[1], builder->buffer + lower * builder->record_size,
				  count - lower);
		}
	}
}

static BlockNumber
write_bucket(Builder *builder, Pile *pile, const ColorRegion *region)
{
	const EntryFormat *format = &builder->index.format;
	BucketLabel label = hash3d_make_label(&builder->index, region, &pile->survey);
	bool in_file = pile->file != NULL;
	ChainWriter writer;

	chain_writer_begin_build(&writer, builder->build, format);
	while (writer.entries < pile->survey.count)
	{
		int64 count = in_file ? read_back(builder, pile, writer.entries) : pile->survey.count;
		const char *record = in_file ? builder->buffer : pile->records;

		for (int64 i = 0; i < count; i++, record += builder->record_size)
		{
			ItemPointerData tid;

			memcpy(&tid, record + format->payload_size, sizeof(tid));
			chain_writer_add(&writer, &tid, record);
		}
		builder->loaded += count;
		pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, builder->loaded);
	}
	return chain_writer_finish_build(&writer, &label, sizeof(label));
}

/* Load a pile, which is used up, into the buckets below a node. */
static void
load_pile(Builder *builder, Pile *pile, uint32 slot, ColorRegion region)
{
	Directory *directory = &builder->directory;
	DirectoryNode node;
	Pile halves[2] = {0};

	CHECK_FOR_INTERRUPTS();
	if (pile->survey.count == 0)
		return;
	if (pile->file != NULL && pile->survey.count <= builder->buffer_size)
	{
		read_back(builder, pile, 0);
		pile->records = builder->buffer;
	}

	if (!node_is_mask(directory->nodes[slot]))
	{
		if (pile->survey.count <= builder->index.format.capacity ||
			survey_is_uniform(&pile->survey) || region_depth(&region) == REGION_MAX_DEPTH ||
			directory->used_slots == DIRECTORY_MAX_SLOTS)
		{
			directory->nodes[slot] =
				make_entry(&builder->index, write_bucket(builder, pile, &region));
			return;
		}
		directory_add_mask(directory, slot, survey_split_axis(&pile->survey, &region));
	}

	node = directory->nodes[slot];
	halve_pile(builder, pile, &region, node_axis(node), halves);
	for (int side = 0; side < 2; side++)
		load_pile(builder, &halves[side], node_halves(node) + side,
				  region_half(region, node_axis(node), side));
}

/* Lay out the initial hash addresses as masks that are never merged away. */
static void
add_initial_masks(Directory *directory, const Hash3dShape *shape, uint32 slot, ColorRegion region)
{
	int axis = hash3d_initial_axis(shape, &region);

	if (axis < COLOR_CHANNELS)
	{
		uint32 halves = directory_add_mask(directory, slot, axis);

		for (int side = 0; side < 2; side++)
			add_initial_masks(directory, shape, halves + side, region_half(region, axis, side));
	}
}

static Directory
initial_directory(const Hash3dShape *shape)
{
	Directory directory = directory_new();

	add_initial_masks(&directory, shape, 0, (ColorRegion){0});
	return directory;
}

static void
collect_rows(Builder *builder)
{
	builder->record_size = RECORD_SIZE(builder->index.format.payload_size);

	/* The buffer and the scratch space take 3/8 of the memory each; files need the rest. */
	builder->buffer_limit = (int64) ((Size) maintenance_work_mem * 384 / builder->record_size);
	builder->buffer_size = Min(FIRST_BUFFER_RECORDS, builder->buffer_limit);
	builder->buffer = palloc(builder->buffer_size * builder->record_size);
	build_scan(builder->build, collect_row, builder);

	if (builder->all.file != NULL)
		spill(builder, &builder->all, builder->buffer, builder->buffered);
	else
	{
		builder->all.records = builder->buffer;
		survey_records(builder, &builder->all.survey, builder->buffer, builder->buffered);
	}
}

IndexBuildResult *
hash3d_build(Relation heap, Relation relation, IndexInfo *info)
{
	Builder builder = {.index = hash3d_from_options(relation),
					   .build = build_begin(heap, relation, info),
					   .context = CurrentMemoryContext};

	collect_rows(&builder);

	build_set_phase(builder.build, BUILD_PHASE_LOAD);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_DONE, 0);
	pgstat_progress_update_param(PROGRESS_CREATEIDX_TUPLES_TOTAL, builder.all.survey.count);
	builder.scratch =
		MemoryContextAllocHuge(builder.context, builder.buffer_size * builder.record_size);
	builder.directory = initial_directory(&builder.index.shape);
	load_pile(&builder, &builder.all, 0, (ColorRegion){0});
	directory_write_new(&builder.index, builder.build, &builder.directory);

	pfree(builder.buffer);
	pfree(builder.scratch);
	pfree(builder.directory.nodes);
	return build_finish(builder.build);
}

void
hash3d_build_empty(IndexBuild *build)
{
	Hash3dIndex index = hash3d_from_options(build->index);
	Directory directory = initial_directory(&index.shape);

	directory_write_new(&index, build, &directory);
	pfree(directory.nodes);
}
