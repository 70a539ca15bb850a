/*-------------------------------------------------------------------------
 *
 * mmidx.c
 *	  Module entry and settings.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "fmgr.h"
#include "utils/guc.h"

#include "base/settings.h"
#include "base/simd/simd.h"
#include "pgvector/pgvector.h"
#include "planning/radius.h"
#include "planning/tree_cost.h"

PG_MODULE_MAGIC;

#define SIMD_AUTO (-1)

static const struct config_enum_entry simd_options[] = {
	{"auto", SIMD_AUTO, false}, {"plain", SIMD_PLAIN, false},	{"neon", SIMD_NEON, false},
	{"avx2", SIMD_AVX2, false}, {"avx512", SIMD_AVX512, false}, {NULL, 0, false},
};

static int simd_setting = SIMD_AUTO;

PGDLLEXPORT void _PG_init(void);

static bool
check_simd(int *value, void **extra, GucSource source)
{
	if (*value == SIMD_AUTO || simd_supported(*value))
		return true;
	GUC_check_errcode(ERRCODE_FEATURE_NOT_SUPPORTED);
	GUC_check_errdetail("This processor does not have that instruction set.");
	return false;
}

static void
assign_simd(int value, void *extra)
{
	simd_level = value == SIMD_AUTO ? simd_best() : (SimdLevel) value;
}

void
_PG_init(void)
{
	DefineCustomEnumVariable("mmidx.simd", "Sets the instruction set that mmidx computes with.",
							 "Every choice gives the same results; auto takes the fastest.",
							 &simd_setting, SIMD_AUTO, simd_options, PGC_USERSET, 0, check_simd,
							 assign_simd, NULL);
	DefineCustomBoolVariable(
		"mmidx.radius_rewrite", "Lets a comparison of a distance with a radius use an index.", NULL,
		&radius_rewrite_enabled, true, PGC_USERSET, GUC_EXPLAIN, NULL, NULL, NULL);
	sigfile_define_settings();
	string2d_define_settings();
	hash3d_define_settings();
	hbi_define_settings();
	image_define_settings();
	MarkGUCPrefixReserved("mmidx");

	radius_install_hook();
	pgvector_install_hooks();
	tree_cost_install_hook();
}
