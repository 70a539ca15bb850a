/*-------------------------------------------------------------------------
 *
 * table_sample.h
 *	  A sample of a column of pgvector's, drawn from the table while planning.
 *
 *-------------------------------------------------------------------------
 */
#ifndef MMIDX_TABLE_SAMPLE_H
#define MMIDX_TABLE_SAMPLE_H

#include "utils/selfuncs.h"

#include "planning/estimates/sample.h"

extern ColumnSample *table_sample_get(PlannerInfo *root, VariableStatData *variable,
									  double not_null);

#endif /* MMIDX_TABLE_SAMPLE_H */
