"""The SQL that applications write: scores, tie-breakers, row security and filters."""

from collections.abc import Callable
from dataclasses import dataclass

from bench.answers import check_same_nearest, check_same_rows
from bench.database import Parameters
from bench.report import duration, percent, times
from bench.run import Bench
from bench.suites import _query_tables as tables
from bench.suites._query_tables import SHARES, Table, Variant, ratio, take_turns

TITLE = "Scores and filters"

GENERIC = {"plan_cache_mode": "force_generic_plan"}
SCAN = {"enable_indexscan": "off", "enable_bitmapscan": "off"}
PLAIN_SORT = {"mmidx.enable_search_scan": "off"}
PLAIN_WALK = {"mmidx.enable_search_scan": "off", "enable_sort": "off"}
READER = "bench_reader"


@dataclass(frozen=True)
class Search:
    table: Callable[[Bench], Table]
    index: str
    operator: str
    score: str  # of {v} and {q}; it falls as the distance grows


def _of_pgvector(table: Callable[[Bench, str], Table], type_name: str) -> Callable[[Bench], Table]:
    def load(bench: Bench) -> Table:
        bench.need_extension("vector")
        bench.need_extension("mmidx_vector")
        return table(bench, type_name)
    return load


_clip_vector = _of_pgvector(tables.clip, "vector")
_narrow_vector = _of_pgvector(tables.narrow, "vector")
_narrow_halfvec = _of_pgvector(tables.narrow, "halfvec")
_molecule_bits = _of_pgvector(tables.molecules, "bit")

OWN_SEARCHES = [
    Search(tables.clip, "hbi (v hbivec_cosine_ops)", "<=>", "1 - ({v} <=> {q})"),
    Search(tables.clip, "hbi (v hbivec_cosine_ops)", "<=>", "cosine_similarity({v}, {q})"),
    Search(tables.clip, "hbi (v hbivec_ip_ops)", "<#>", "inner_product({v}, {q})"),
    Search(tables.clip, "hbi (v hbivec_l2_ops)", "<->", "1 / (1 + l2_distance({v}, {q}))"),
    Search(tables.narrow, "hbi (v hbivec_l1_ops)", "<+>", "({v} <+> {q}) * -1"),
    Search(tables.narrow, "hbi (v hbivec_cosine_ops)", "<=>", "(2 - ({v} <=> {q})) / 2"),
    Search(tables.points, "gist (v hbivec_l2_ops)", "<->", "1 / (1 + ({v} <-> {q}))"),
    Search(tables.molecules, "quickfilter (v)", "<%>", "jaccard_similarity({v}, {q})"),
    Search(tables.molecules, "quickfilter (v)", "<~>", "1024 - bit_count({v} # {q})"),
    Search(tables.colors, "hash3d (v)", "<->", "1 - ({v} <-> {q}) / 442"),
    Search(tables.colors, "gist (v)", "<->", "1 - ({v} <-> {q}) / 442"),
    Search(tables.colors, "spgist (v)", "<->", "1 - ({v} <-> {q}) / 442"),
    Search(tables.histograms, "hash3d (v)", "<->", "1 - ({v} <-> {q})"),
    Search(tables.histograms, "hbi (v)", "<->", "1 - ({v} <-> {q})"),
]
PGVECTOR_SEARCHES = [
    Search(_clip_vector, "hbi (v vector_cosine_ops)", "<=>", "1 - ({v} <=> {q})"),
    Search(_clip_vector, "hbi (v vector_ip_ops)", "<#>", "({v} <#> {q}) * -1"),
    Search(_narrow_vector, "hbi (v vector_l2_ops)", "<->", "1 / (1 + l2_distance({v}, {q}))"),
    Search(_narrow_vector, "hbi (v vector_l1_ops)", "<+>", "-l1_distance({v}, {q})"),
    Search(_narrow_halfvec, "hbi (v halfvec_cosine_ops)", "<=>", "1 - cosine_distance({v}, {q})"),
    Search(_narrow_halfvec, "hbi (v halfvec_l2_ops)", "<->", "1 / (1 + ({v} <-> {q}))"),
    Search(_molecule_bits, "quickfilter (v bit_hamming_ops)", "<~>", "1 - ({v} <~> {q}) / 1024"),
    Search(_molecule_bits, "quickfilter (v bit_jaccard_ops)", "<%>", "1 - ({v} <%> {q})"),
]


def _keep_only_index(bench: Bench, table: Table, definition: str) -> None:
    for (name,) in bench.db.execute("SELECT indexrelid::regclass::text FROM pg_index "
                                    "WHERE indrelid = %s::regclass", table.name):
        bench.db.execute(f"DROP INDEX {name}")
    bench.db.execute(f"CREATE INDEX {table.name}_v ON {table.name} USING {definition}")


def _hide_some_rows(bench: Bench, table: Table) -> None:
    if not bench.db.execute("SELECT 1 FROM pg_roles WHERE rolname = %s", READER):
        bench.db.execute(f"CREATE ROLE {READER}")
    bench.db.execute(f"""
        GRANT SELECT ON {table.name} TO {READER};
        ALTER TABLE {table.name} ENABLE ROW LEVEL SECURITY;
        DROP POLICY IF EXISTS most ON {table.name};
        CREATE POLICY most ON {table.name} USING (share >= {SHARES // 10})""")


def _measure_shapes(bench: Bench, search: Search) -> tuple[list[str], list[float]]:
    """The cells that name the search, and the time of each shape over that of its bare form."""
    table = search.table(bench)
    _keep_only_index(bench, table, search.index)
    _hide_some_rows(bench, table)
    center = f"$1::{table.type}"
    distance = f"v {search.operator} {center}"
    score = search.score.format(v="v", q=center)
    select = f"SELECT id FROM {table.name}"

    # Each threshold is that of the fifth nearest row, so a LIMIT of ten is not reached.
    plain: list[Parameters] = [(value,) for value in table.centers]
    fifth = [bench.db.run(f"SELECT {distance}, {score} FROM {table.name} ORDER BY 1 "
                          "OFFSET 4 LIMIT 1", values)[1][0] for values in plain]
    radii: list[Parameters] = [(value, str(row[0])) for value, row in zip(table.centers, fifth)]
    scores: list[Parameters] = [(value, str(row[1])) for value, row in zip(table.centers, fifth)]

    nearest = Variant(f"{select} ORDER BY {distance} LIMIT 10", plain)
    radius = Variant(f"{select} WHERE {distance} <= $2", radii)
    both = Variant(f"{radius.query} ORDER BY {distance} LIMIT 10", radii)
    pairs = [
        (Variant(f"{select} WHERE {score} >= $2", scores), radius),
        (Variant(f"{select} WHERE {score} >= $2", scores, GENERIC),
         Variant(radius.query, radii, GENERIC)),
        (Variant(f"{select} WHERE {score} >= $2 ORDER BY {distance} LIMIT 10", scores), both),
        (Variant(f"{select} ORDER BY {score} DESC LIMIT 10", plain), nearest),
        (Variant(f"{select} ORDER BY {score} DESC NULLS LAST LIMIT 10", plain), nearest),
        (Variant(f"{select} ORDER BY {distance}, id LIMIT 10", plain), nearest),
        (Variant(radius.query, radii, {"role": READER}), radius),
    ]
    ratios = []
    for shape, bare in pairs:
        for variant in shape, bare:
            with bench.db.settings(variant.settings):
                bench.db.check_plan(variant.query, variant.parameters[0], f"{table.name}_v")
        bench.db.time_any_plan([(bare.query, bare.parameters[0])])
        timing, bare_timing = take_turns(bench, [shape, bare], prewarm=False)
        if "ORDER" not in shape.query and "role" not in shape.settings:
            check_same_rows(timing, bare_timing)
        ratios.append(ratio(timing, bare_timing))
    (bare_nearest,) = take_turns(bench, [nearest])
    return [f"{table.title}, {search.index.split()[0]}", f"`{search.score.format(v='v', q='q')}`",
            duration(bare_nearest.median)], ratios


def _report_shapes(bench: Bench, searches: list[Search]) -> None:
    titles = ["Threshold", "Threshold, generic plan", "Threshold and order", "Order by score",
              "The same, NULLS LAST", "Tie-breaker", "Row security"]
    rows = [_measure_shapes(bench, search) for search in searches]
    slowest: dict[str, float] = {}
    for search, (_, ratios) in zip(searches, rows):
        for title, value in zip(titles, ratios):
            # DESC puts NULLs first, and GiST reads its whole tree to find them.
            name = ("`DESC` on GiST, where the column may hold NULL"
                    if search.index.startswith("gist") and title == "Order by score"
                    else "The slowest shape, over the bare operator")
            slowest[name] = max(slowest.get(name, 0), value)
    for name, value in slowest.items():
        bench.report.at_most(name, value, 1.3)
    bench.report.table(["Rows", "Score", "Bare ten nearest", *titles],
                       [[*cells, *map(times, ratios)] for cells, ratios in rows])


def shapes(bench: Bench) -> None:
    """Scores, tie-breakers and row security.

    Each figure is a query's time over that of the same search written with the bare operator.
    A threshold keeps five rows.  The policy hides a tenth of the table.  Throughout this page,
    where a query takes under 0.7 ms, both sides get their best time of four.
    """
    _report_shapes(bench, OWN_SEARCHES)


def pgvector_shapes(bench: Bench) -> None:
    """The same on pgvector's columns."""
    _report_shapes(bench, PGVECTOR_SEARCHES)


def _cosine_tables(bench: Bench) -> list[Table]:
    found = [tables.narrow(bench), tables.clip(bench)]
    if bench.db.create_extension("vector"):
        found.append(_clip_vector(bench))
    for table in found:
        _keep_only_index(bench, table, f"hbi (v {table.type.partition('(')[0]}_cosine_ops)")
    return found


def _nearest(table: Table, clauses: str, order: str = "d") -> str:
    return (f"SELECT t.id, v <=> $1 AS d FROM {table.name} t {clauses} "
            f"ORDER BY {order} LIMIT 10")


def _with(table: Table, value: int, count: int) -> list[Parameters]:
    return [(center, value) for center in table.centers[:count]]


def worst_cases(bench: Bench) -> None:
    """Filters that no index serves.

    The ten nearest under a filter, in a generic plan, which cannot see how many rows the filter
    keeps.  Each figure is the time over that of the sequential scan.  "Plain walk" is an index scan
    with the filter, as `mmidx.enable_search_scan = off` gives.
    """
    filters = [(f"keeps {percent(share / SHARES)}", "WHERE share < $2", share)
               for share in (1, 10, 30, 100, 300, 1000, 5000)]
    filters = [("keeps nothing", "WHERE share < $2", 0), *filters,
               ("keeps the farthest tenth", "WHERE topic >= $2", 9),
               ("keeps the farther half", "WHERE topic >= $2", 5),
               ("a join keeps the farthest tenth", "JOIN topics USING (topic) WHERE code >= $2", 9),
               ("a join keeps nothing", "JOIN topics USING (topic) WHERE code >= $2", 10)]
    bench.db.create_table("topics", "topic int PRIMARY KEY, code int",
                          "SELECT i, i FROM generate_series(0, 10) i")
    rows = []
    for table in _cosine_tables(bench):
        for name, clauses, value in filters:
            query, values = _nearest(table, clauses), _with(table, value, 30)
            search, scan, walk = take_turns(bench, [
                Variant(query, values, GENERIC), Variant(query, values, GENERIC | SCAN),
                Variant(query, values[:2], PLAIN_WALK)])
            check_same_nearest(search, scan)
            rows.append((table.title, name, scan.median, ratio(search, scan), ratio(walk, scan)))
    bench.report.at_most("The slowest search, over the scan", max(row[3] for row in rows), 1.5)
    bench.report.table(["Rows", "Filter", "Scan", "Search", "Plain walk"],
                       [[title, name, duration(scan), times(search), times(walk)]
                        for title, name, scan, search, walk in rows])


def btree_filters(bench: Bench) -> None:
    """Filters with a btree.

    The ten nearest under a filter.  "Btree and sort" and "plain walk" are the plans that
    `mmidx.enable_search_scan = off` gives.  The yardstick is the better of the former and the
    search without any filter.
    """
    filters = [(percent(share / SHARES), "share < $2", share)
               for share in (1, 10, 30, 100, 200, 300, 500, 700, 1000, 2000, 5000, SHARES)]
    rows = []
    slowest = 0.0
    for table in _cosine_tables(bench):
        for column in "share", "topic":
            bench.db.execute(f"CREATE INDEX ON {table.name} ({column})")
        bench.db.execute("CHECKPOINT")
        best_gain = 0.0
        for name, clause, value in [*filters, ("the farthest tenth", "topic >= $2", 9)]:
            query, values = _nearest(table, f"WHERE {clause}"), _with(table, value, 20)
            search, generic, unfiltered, sort, walk = take_turns(bench, [
                Variant(query, values), Variant(query, values, GENERIC),
                Variant(_nearest(table, ""), [pair[:1] for pair in values]),
                Variant(_nearest(table, f"WHERE {clause}", "(v <=> $1) + 0"), values[:10],
                        PLAIN_SORT),
                Variant(query, values[:5], PLAIN_WALK)])
            for timing in search, generic:
                check_same_nearest(timing, sort)
            yardstick = min(sort, unfiltered, key=lambda timing: timing.median)
            ratios = [ratio(search, yardstick), ratio(generic, yardstick)]
            if clause.startswith("share"):
                slowest = max(slowest, *ratios)
                best_gain = max(best_gain, min(ratio(sort, search), ratio(walk, search)))
            durations = [duration(timing.median) for timing in (search, unfiltered, sort, walk)]
            rows.append([table.title, name, *durations, *map(times, ratios)])
        bench.report.at_least(f"{table.title}: the most gained over both plain plans", best_gain, 3)
    bench.report.at_most("The slowest search with a random filter, over the yardstick", slowest, 2)
    bench.report.table(["Rows", "Filter keeps", "Search", "No filter", "Btree and sort",
                        "Plain walk", "Over the yardstick", "In a generic plan"], rows)


PARTS = {"shapes": shapes, "pgvector_shapes": pgvector_shapes, "worst_cases": worst_cases,
         "btree_filters": btree_filters}
