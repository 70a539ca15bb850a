/*-------------------------------------------------------------------------
 *
 * analyze.c
 *	  ANALYZE for every type: the standard statistics, and a sample of values.
 *
 * The standard statistics leave out wide values, and favour common ones.  The
 * sample does neither, and is bounded in bytes instead.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "access/detoast.h"
#include "catalog/pg_type.h"
#include "commands/vacuum.h"
#include "common/hashfn.h"
#include "common/pg_prng.h"
#include "lib/stringinfo.h"

#include "base/compat.h"
#include "planning/estimates/sample.h"

/* The sample's limits for each unit of the statistics target: 4,096 values and 1 MB by default. */
#define VALUES_PER_TARGET 40.96
#define BYTES_PER_TARGET 10486

/* Small tables get small samples, as there may be thousands of partitions. */
#define ROWS_PER_VALUE 8
#define SMALL_SAMPLE 256

typedef struct StandardAnalysis
{
	AnalyzeAttrComputeStatsFunc compute_stats;
	void *extra_data;
} StandardAnalysis;

/* Returns how many values are not NULL, having put them in *values and described their storage. */
static int
collect_values(VacAttrStats *stats, AnalyzeAttrFetchFunc fetch, int rows, Datum *values,
			   float4 *numbers)
{
	double width = 0;
	int external = 0;
	int compressed = 0;
	int count = 0;

	for (int row = 0; row < rows; row++)
	{
		bool is_null;
		Datum value = fetch(stats, row, &is_null);
		Size size;

		if (is_null)
			continue;
		values[count++] = value;
		if (stats->attrtype->typlen > 0)
		{
			width += stats->attrtype->typlen;
			continue;
		}
		size = toast_raw_datum_size(value);
		width += (double) size;
		external += VARATT_IS_EXTERNAL_ONDISK(DatumGetPointer(value));
		compressed += toast_datum_size(value) + VARHDRSZ < size;
	}
	numbers[SAMPLE_MEAN_WIDTH] = (float4) (width / Max(count, 1));
	numbers[SAMPLE_EXTERNAL_SHARE] = (float4) external / (float4) Max(count, 1);
	numbers[SAMPLE_COMPRESSED_SHARE] = (float4) compressed / (float4) Max(count, 1);
	return count;
}

static void
append_value(StringInfo buffer, Datum value, int16 typlen)
{
	char *plain = typlen > 0 ? DatumGetPointer(value) : (char *) PG_DETOAST_DATUM(value);

	appendBinaryStringInfo(buffer, plain, typlen > 0 ? typlen : (int) VARSIZE(plain));
	while (buffer->len % MAXIMUM_ALIGNOF != 0)
		appendStringInfoChar(buffer, '\0');
	if (plain != DatumGetPointer(value))
		pfree(plain);
}

/* The values come in the table's order, and are shuffled so that every prefix is a fair sample. */
static StoredSample *
draw_sample(VacAttrStats *stats, Datum *values, int count, double population)
{
	int target = compat_statistics_target(stats);
	double wanted = Min(VALUES_PER_TARGET * target, Max(SMALL_SAMPLE, population / ROWS_PER_VALUE));
	StoredSample header = {.population = (float4) population,
						   .target = (int16) target,
						   .typlen = stats->attrtype->typlen};
	StringInfoData buffer;
	pg_prng_state random;

	StaticAssertStmt(offsetof(StoredSample, values) % MAXIMUM_ALIGNOF == 0, "values are aligned");
	initStringInfo(&buffer);
	appendBinaryStringInfo(&buffer, (char *) &header, offsetof(StoredSample, values));

	/* A fixed seed gives a small table the same plans after each ANALYZE. */
	pg_prng_seed(&random, 1);
	while (header.count < Min(count, rint(wanted)) && buffer.len < BYTES_PER_TARGET * target)
	{
		int drawn = (int) pg_prng_uint64_range(&random, header.count, count - 1);

		compat_analyze_delay_point();
		append_value(&buffer, values[drawn], header.typlen);
		values[drawn] = values[header.count++];
	}
	((StoredSample *) buffer.data)->count = header.count;
	SET_VARSIZE(buffer.data, buffer.len);
	return memcpy(MemoryContextAlloc(stats->anl_context, buffer.len), buffer.data, buffer.len);
}

static void
compute_stats(VacAttrStats *stats, AnalyzeAttrFetchFunc fetch, int rows, double total_rows)
{
	StandardAnalysis *standard = stats->extra_data;
	Datum *values = palloc(sizeof(Datum) * rows);
	float4 *numbers = MemoryContextAlloc(stats->anl_context, sizeof(float4) * SAMPLE_NUMBERS);
	int count = collect_values(stats, fetch, rows, values, numbers);
	StoredSample *sample;
	uint64 stamp;
	int slot = 0;

	stats->extra_data = standard->extra_data;
	standard->compute_stats(stats, fetch, rows, total_rows);
	stats->extra_data = standard;

	while (slot < STATISTIC_NUM_SLOTS && stats->stakind[slot] != 0)
		slot++;
	if (count == 0 || slot == STATISTIC_NUM_SLOTS)
		return;

	sample = draw_sample(stats, values, count, Max(total_rows, rows) * count / rows);
	stamp = hash_bytes_extended((unsigned char *) sample, (int) VARSIZE(sample), 0);
	numbers[SAMPLE_STAMP_HIGH] = (float4) (stamp >> (64 - SAMPLE_STAMP_BITS));
	numbers[SAMPLE_STAMP_LOW] = (float4) (stamp % (1 << SAMPLE_STAMP_BITS));

	stats->stakind[slot] = STATISTIC_KIND_MMIDX_SAMPLE;
	stats->stanumbers[slot] = numbers;
	stats->numnumbers[slot] = SAMPLE_NUMBERS;
	stats->stavalues[slot] = MemoryContextAlloc(stats->anl_context, sizeof(Datum));
	stats->stavalues[slot][0] = PointerGetDatum(sample);
	stats->numvalues[slot] = 1;
	stats->statypid[slot] = BYTEAOID;
	stats->statyplen[slot] = -1;
	stats->statypbyval[slot] = false;
	stats->statypalign[slot] = TYPALIGN_INT;
}

PG_FUNCTION_INFO_V1(mmidx_typanalyze);
Datum
mmidx_typanalyze(PG_FUNCTION_ARGS)
{
	VacAttrStats *stats = (VacAttrStats *) PG_GETARG_POINTER(0);
	StandardAnalysis *standard;

	Assert(!stats->attrtype->typbyval);
	if (!std_typanalyze(stats))
		PG_RETURN_BOOL(false);
	standard = palloc(sizeof(StandardAnalysis));
	standard->compute_stats = stats->compute_stats;
	standard->extra_data = stats->extra_data;
	stats->compute_stats = compute_stats;
	stats->extra_data = standard;
	PG_RETURN_BOOL(true);
}
