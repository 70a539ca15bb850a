/*-------------------------------------------------------------------------
 *
 * hbi_scan.c
 *	  Radius and nearest-first scans of an hbi index.
 *
 * This file reads the conditions and takes the lists in turn.  The coded rows are
 * searched by cell_scan.c or flat_scan.c, and the storage layer measures what they find.
 *
 *-------------------------------------------------------------------------
 */
#include "postgres.h"

#include <math.h>

#include "miscadmin.h"
#include "utils/datum.h"
#include "utils/float.h"

#include "methods/hbi/cell_parallel.h"
#include "methods/hbi/cell_scan.h"
#include "methods/hbi/flat_scan.h"

/* The lists are scanned in the order of their rows' bounds. */
static const int scanned_lists[] = {HBI_EXTREME_LIST, HBI_CODED_LIST, HBI_UNDEFINED_LIST};

typedef struct HbiScan
{
	ListRoot roots[META_LISTS];
	int stage;		   /* in scanned_lists */
	BlockNumber block; /* the next page to read in a list of bare TIDs */
	HbiProbes probes;

	/* The bound of every row when codes cannot rank the query, such as a zero vector. */
	float8 blind_bound;

	/* One of these searches the coded rows. */
	CellScan *cells;
	FlatScan *flat;
} HbiScan;

/* A condition about the centre that the scan is ordered by shares that probe. */
static void
make_probes(MethodScan *scan, HbiScan *state, const ProbeTarget *target)
{
	HbiProbes *probes = &state->probes;
	bool admits_nan = true;
	bool admits_numbers = true;

	probes->items = palloc((scan->condition_count + 1) * sizeof(HbiProbe));
	for (int i = scan->ordered ? -1 : 0; i < scan->condition_count; i++)
	{
		const ScanCondition *condition = i < 0 ? &scan->order : &scan->conditions[i];
		HbiProbe *probe = &probes->items[probes->count];

		if (probes->ranked && datumIsEqual(condition->value, scan->order.value, false, -1))
			probe = &probes->items[0];
		else
		{
			const Hbivec *vector = hbi_vector(scan->index, condition->value);

			probe_init(probe, target, condition->value, vector);
			probes->count += !probe->blind;
		}

		if (i < 0)
		{
			probes->ranked = !probe->blind;
			state->blind_bound = probe->blind_bound;
		}
		else
			probe->radius = Min(probe->radius, condition->ball.radius);

		if (i >= 0 && !condition->ball.matches_nan)
		{
			admits_nan &= probe->blind && !isnan(probe->blind_bound);
			admits_numbers &= !isnan(probe->blind_bound);
		}
	}

	if (!admits_nan)
		state->roots[HBI_UNDEFINED_LIST].first = InvalidBlockNumber;
	if (!admits_numbers)
		state->stage = lengthof(scanned_lists);
}

/* Returns false if the index has no model, and so no rows but NULLs. */
static bool
begin_cells(MethodScan *scan, HbiScan *state)
{
	CellMeta meta;
	const CellCodec *codec = cell_cached_codec(scan->index, &meta);
	ProbeTarget target;

	if (codec == NULL)
		return false;
	target = (ProbeTarget){codec->metric, codec->codings[0].model->dims,
						   codec->codings[0].model->typical_length};
	make_probes(scan, state, &target);
	if (!scan->is_helper)
		state->cells = cell_scan_begin(scan, &state->probes);
	else if (state->probes.count > 0)
		shared_pass_help((SharedPass *) scan->parallel->state, scan, &state->probes);
	return true;
}

static bool
begin_flat(MethodScan *scan, HbiScan *state)
{
	ProbeTarget target;

	state->flat = flat_scan_begin(scan, state->roots[HBI_CODED_LIST], &target);
	if (state->flat == NULL)
		return false;
	make_probes(scan, state, &target);
	flat_scan_prepare(state->flat, &state->probes);
	return true;
}

void
hbi_start_scan(MethodScan *scan)
{
	HbiScan *state = palloc0(sizeof(HbiScan));
	Buffer meta = meta_read(scan->index, BUFFER_LOCK_SHARE);

	/* A page that joins a list from here on holds no row that the snapshot sees. */
	memcpy(state->roots, meta_header(BufferGetPage(meta))->lists, sizeof(state->roots));
	UnlockReleaseBuffer(meta);
	state->block = state->roots[scanned_lists[0]].first;

	scan->state = state;
	scan->recheck = true;
	scan->recheck_order = true;
	scan->undefined_list = HBI_UNDEFINED_LIST;
	scan->counters.pages_read++;

	if (!(hbi_has_cells(scan->index) ? begin_cells : begin_flat)(scan, state))
		state->stage = lengthof(scanned_lists);
}

static bool
is_finished(const HbiScan *state)
{
	return state->stage == lengthof(scanned_lists);
}

static void
enter_next_list(HbiScan *state)
{
	state->stage++;
	if (!is_finished(state))
		state->block = state->roots[scanned_lists[state->stage]].first;
}

bool
hbi_next_batch(MethodScan *scan)
{
	HbiScan *state = scan->state;
	bool more;

	if (is_finished(state))
		return false;
	if (scanned_lists[state->stage] != HBI_CODED_LIST)
		more = scan_emit_list_page(scan, &state->block);
	else
		more = state->cells != NULL ? cell_scan_next_batch(state->cells)
									: flat_scan_next_batch(state->flat);
	if (!more)
		enter_next_list(state);
	return true;
}

bool
hbi_next_nearest(MethodScan *scan, ItemPointer tid, float8 *distance)
{
	HbiScan *state = scan->state;

	while (!is_finished(state))
	{
		int list = scanned_lists[state->stage];

		if (scan_take_emitted(scan, tid))
		{
			*distance = list == HBI_UNDEFINED_LIST ? get_float8_nan() : state->blind_bound;
			return true;
		}

		CHECK_FOR_INTERRUPTS();
		if (list != HBI_CODED_LIST || !state->probes.ranked)
			hbi_next_batch(scan);
		else if (state->cells != NULL ? cell_scan_next_nearest(state->cells, tid, distance)
									  : flat_scan_next_nearest(state->flat, tid, distance))
			return true;
		else
			enter_next_list(state);
	}
	return false;
}
