/*-------------------------------------------------------------------------
 *
 * mmidx.c
 *	  Module entry, settings, and the list of hooks.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include "fmgr.h"
#include "optimizer/geqo.h"
#include "optimizer/paths.h"
#include "optimizer/plancat.h"
#include "optimizer/planner.h"
#include "utils/guc.h"

#include "base/settings.h"
#include "base/simd/simd.h"
#include "methods/hbi/hbi_parallel_path.h"
#include "pgvector/pgvector.h"
#include "planning/hooks.h"
#include "planning/join/join.h"
#include "types/bitsignature/bitsignature.h"

PG_MODULE_MAGIC;

#define SIMD_AUTO (-1)

static const struct config_enum_entry simd_options[] = {
	{"auto", SIMD_AUTO, false}, {"plain", SIMD_PLAIN, false},	{"neon", SIMD_NEON, false},
	{"avx2", SIMD_AVX2, false}, {"avx512", SIMD_AVX512, false}, {NULL, 0, false},
};

static int simd_setting = SIMD_AUTO;

static get_relation_info_hook_type next_relation_info_hook;
static set_rel_pathlist_hook_type next_pathlist_hook;
static set_join_pathlist_hook_type next_join_pathlist_hook;
static join_search_hook_type next_join_search_hook;
static create_upper_paths_hook_type next_upper_paths_hook;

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

static void
on_relation_info(PlannerInfo *root, Oid relation, bool inherited, RelOptInfo *rel)
{
	if (!inherited)
		planning_adopt_indexes(rel);
	if (next_relation_info_hook != NULL)
		next_relation_info_hook(root, relation, inherited, rel);
}

static void
on_pathlist(PlannerInfo *root, RelOptInfo *rel, Index rti, RangeTblEntry *rte)
{
	pgvector_charge_comparisons(root, rel, rte);
	planning_add_paths(root, rel, rte);
	hbi_add_parallel_paths(root, rel);
	if (next_pathlist_hook != NULL)
		next_pathlist_hook(root, rel, rti, rte);
	pgvector_charge_scan_order(root, rel, rte);
}

static void
on_join_pathlist(PlannerInfo *root, RelOptInfo *join, RelOptInfo *outer, RelOptInfo *inner,
				 JoinType type, JoinPathExtraData *extra)
{
	join_add_paths(root, join, outer, inner, type, extra);
	if (next_join_pathlist_hook != NULL)
		next_join_pathlist_hook(root, join, outer, inner, type, extra);
}

static RelOptInfo *
on_join_search(PlannerInfo *root, int levels, List *rels)
{
	RelOptInfo *join;

	if (next_join_search_hook != NULL)
		join = next_join_search_hook(root, levels, rels);
	else if (enable_geqo && levels >= geqo_threshold)
		join = geqo(root, levels, rels);
	else
		join = standard_join_search(root, levels, rels);
	pgvector_charge_join_order(root, join);
	return join;
}

static void
on_upper_paths(PlannerInfo *root, UpperRelationKind stage, RelOptInfo *input, RelOptInfo *output,
			   void *extra)
{
	if (next_upper_paths_hook != NULL)
		next_upper_paths_hook(root, stage, input, output, extra);
	planning_add_upper_paths(root, stage, output);
}

/* planning/README.md says why each hook exists. */
static void
install_hooks(void)
{
	next_relation_info_hook = get_relation_info_hook;
	get_relation_info_hook = on_relation_info;
	next_pathlist_hook = set_rel_pathlist_hook;
	set_rel_pathlist_hook = on_pathlist;
	next_join_pathlist_hook = set_join_pathlist_hook;
	set_join_pathlist_hook = on_join_pathlist;
	next_join_search_hook = join_search_hook;
	join_search_hook = on_join_search;
	next_upper_paths_hook = create_upper_paths_hook;
	create_upper_paths_hook = on_upper_paths;
}

void
_PG_init(void)
{
	DefineCustomEnumVariable("mmidx.simd", "Sets the instruction set that mmidx computes with.",
							 "Every choice gives the same results; auto takes the fastest.",
							 &simd_setting, SIMD_AUTO, simd_options, PGC_USERSET, 0, check_simd,
							 assign_simd, NULL);
	planning_init();
	bitsignature_register_matcher();
	sigfile_define_settings();
	string2d_define_settings();
	hash3d_define_settings();
	hbi_define_settings();
	image_define_settings();
	MarkGUCPrefixReserved("mmidx");
	install_hooks();
}
