/*-------------------------------------------------------------------------
 *
 * cell_code.h
 *	  The model of an index of cells, and the codes that it gives rows and queries.
 *
 * Like the filters this is plain C, and takes its memory from filter_allocate().
 * Rows and queries have been through metric.c, and distances are L2.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_CELL_CODE_H
#define MMIDX_CELL_CODE_H

#include "base/simd/tiles.h"
#include "methods/hbi/affine.h"

/* With the head, which is tier 0. */
#define CELL_MAX_TIERS 28

/* A model is written to the index byte for byte as it lies here. */
typedef struct CellModel
{
	int32_t size; /* in bytes, with the values */
	int32_t dims;
	int32_t fitted;	 /* whether there were enough rows to choose its tiers by */
	int32_t rotated; /* whether the tiers code principal components, not the values themselves */
	int32_t tier_count;
	int32_t route_depth;
	int32_t ends[CELL_MAX_TIERS]; /* tier t codes the coordinates from ends[t - 1] up to ends[t] */

	/* The share of rows expected to pass each tier in a search for ten. */
	float passing[CELL_MAX_TIERS];

	/* One training row in twenty had a greater rest after its head, or more energy in it. */
	float usual_rest;
	float usual_energy;

	float typical_length; /* of a row, or 0 if unknown */

	/* The basis if it is rotated, the origin, a scale for each coordinate, and the routes */
	float values[];
} CellModel;

/*
 * A record is all that the index holds of a row: its fine entry, then for each
 * tier the row's word of each column.  This is the start of the fine entry.
 */
typedef struct FineEntry
{
	uint16_t tid[3]; /* for the caller to fill */
	uint16_t unused;
	float squared_length;
	char code[]; /* 8 bits for each value of the row minus the origin; see affine.h */
} FineEntry;

/* Where the parts of a record lie.  Each is aligned to four bytes. */
typedef struct RecordShape
{
	int size;
	int fine_size;
	int tier_count;
	int offsets[CELL_MAX_TIERS];
	int columns[CELL_MAX_TIERS];
} RecordShape;

/* A prepared query, which does not point into the model. */
typedef struct CellQuery
{
	TileQuery tiers[CELL_MAX_TIERS];
	float head[HEAD_DIMS]; /* its leading coordinates, for boxes */
	float slack;
	AffineQuery fine;
} CellQuery;

/* What rules out all the rows of a cell at once. */
typedef struct CellSummary
{
	float slack;		  /* the greatest of the rows' */
	float squared_length; /* likewise */
	TileBox box;
} CellSummary;

static inline int
model_coded_dims(const CellModel *model)
{
	return model->ends[model->tier_count - 1];
}

static inline int
model_tier_start(const CellModel *model, int tier)
{
	return tier == 0 ? 0 : model->ends[tier - 1];
}

static inline const float *
model_origin(const CellModel *model)
{
	return model->values + (model->rotated ? (size_t) model_coded_dims(model) * model->dims : 0);
}

static inline const float *
model_scales(const CellModel *model)
{
	return model_origin(model) + model->dims;
}

static inline const float *
model_routes(const CellModel *model)
{
	return model_scales(model) + model_coded_dims(model);
}

/* Whether a bound on the L2 of rows that are no longer than this rules them out. */
static inline bool
is_out_of_reach(const TileReach *reach, double bound, float squared_length)
{
	return (bound > 0) &
		   (bound * bound > reach->base + (double) reach->per_length * squared_length);
}

/* cell_code.c */
extern RecordShape record_shape(const CellModel *model);
extern void record_encode(const CellModel *model, const float *row, double squared_length,
						  char *record);
extern void record_recode(const CellModel *model, const CellModel *old_model,
						  const char *old_record, char *record);
extern void record_decode(const CellModel *model, const char *record, float *row);
extern void record_head(const CellModel *model, const char *words, float *head);
extern bool record_verify(const CellModel *model, const char *record);
extern bool head_is_unusual(const CellModel *model, const char *words);
extern void tile_store(char *tiles, int columns, int slot, const char *words);
extern void tile_fetch(const char *tiles, int columns, int slot, char *words);
extern void summary_add(CellSummary *summary, const CellModel *model, const char *words, int rank);
extern CellQuery *cell_prepare(const CellModel *model, const float *vector);
extern double summary_bound(const CellSummary *summary, const CellQuery *query, float *nearness);

/* cell_train.c */
extern CellModel *cell_train(FilterSample *sample, size_t max_model_bytes,
							 const CellModel *old_model);

/* A model is fitted only to a sample of at least this many rows. */
#define CELL_MIN_SAMPLE 1000

#endif /* MMIDX_CELL_CODE_H */
