/*-------------------------------------------------------------------------
 *
 * hbi_sample.c
 *	  The samples that models are trained on, as metric_map_row() gives their rows.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "miscadmin.h"

#include "methods/hbi/hbi.h"

typedef struct Sampler
{
	Relation index;
	HbiMetric metric;
	FilterSample sample;
	pg_prng_state random;
} Sampler;

/* The most rows that a sample should have.  It takes a third of the memory at most. */
int
hbi_sample_room(SampleLimit limit, int dims, int memory_kb)
{
	Size bytes = Min((Size) limit.megabytes * 1024 * 1024, (Size) memory_kb * 1024 / 3);

	return (int) Max(1, Min(limit.rows, bytes / (dims * sizeof(float))));
}

/* Make room for one more row at a random place, which shuffles the sample, and return it. */
float *
hbi_sample_add(FilterSample *sample, pg_prng_state *random)
{
	Size dims = sample->dims;
	float *place = sample->rows + pg_prng_uint64_range(random, 0, sample->count) * dims;

	memmove(sample->rows + sample->count++ * dims, place, dims * sizeof(float));
	return place;
}

static void
note_dims(void *arg, Datum value, ItemPointer tid)
{
	Sampler *sampler = arg;

	sampler->sample.dims = hbi_vector(sampler->index, value)->dims;
}

static void
sample_row(void *arg, Datum value, ItemPointer tid)
{
	Sampler *sampler = arg;
	const Hbivec *vector = hbi_vector(sampler->index, value);
	MetricPoint point;

	hbi_check_dims(sampler->index, sampler->sample.dims, vector);
	point = metric_map_row(&sampler->metric, vector->x, vector->dims);
	if (point.class == VECTOR_CODED)
		memcpy(hbi_sample_add(&sampler->sample, &sampler->random), point.values,
			   vector->dims * sizeof(float));
}

/* Sample the table, in the current context.  The sample may be empty. */
FilterSample
hbi_sample_table(IndexBuild *build, SampleLimit limit)
{
	Sampler sampler = {build->index, hbi_metric(build->index)};
	FilterSample *sample = &sampler.sample;

	pg_prng_seed(&sampler.random, 1);
	build_sample(build, 1, note_dims, &sampler);
	if (sample->dims > 0)
	{
		int room = hbi_sample_room(limit, sample->dims, maintenance_work_mem);

		sample->rows = palloc((Size) room * sample->dims * sizeof(float));
		sample->population = build_sample(build, room, sample_row, &sampler);
	}
	return *sample;
}

/* A sample of one row.  A row that gets no code stands as a zero vector. */
FilterSample
hbi_sample_of_row(Relation index, const Hbivec *vector)
{
	HbiMetric metric = hbi_metric(index);
	MetricPoint point = metric_map_row(&metric, vector->x, vector->dims);
	FilterSample sample = {palloc0(vector->dims * sizeof(float)), 1, vector->dims, 1};

	if (point.class == VECTOR_CODED)
		memcpy(sample.rows, point.values, vector->dims * sizeof(float));
	return sample;
}
