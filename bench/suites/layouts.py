"""Layout search: the 2-D-S tree beside a self-join of boxes and the sequential scan."""

import json
import statistics
from collections.abc import Sequence

from bench.answers import check_same_rows
from bench.database import Build, Database, Parameters, Timing
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites import _layout_coco as coco_data
from bench.suites._layout_strings import Strings

TITLE = "Layout search"

OPERATORS = ["@>~", "@>", "@>="]
PAPER_ROWS = 15_000
PATTERNS = 100
SCANNED_PATTERNS = 15
PATTERN_OBJECTS = 4
CHANGED_ROWS = 5000
TYPE_COLUMNS = ["Type 0", "Type 1", "Type 2"]


def search(table: str, match_type: int = 1) -> str:
    return f"SELECT id FROM {table} WHERE s {OPERATORS[match_type]} $1"


def build(bench: Bench, table: str, method: str) -> Build:
    return bench.db.build_index(f"{table}_{method}", f"{table} USING {method} (s)")


def time_scan(db: Database, query: str, patterns: Sequence[Parameters]) -> Timing:
    with db.without_indexes():
        return db.time_queries(query, patterns, index=None)


def geometric_speedup(ours: Timing, peer: Timing, numbers: Sequence[int]) -> float:
    return statistics.geometric_mean(peer.seconds[i] / ours.seconds[i] for i in numbers)


def change_costs(db: Database, table: str, method: str) -> list[str]:
    """The time a row to insert copies of some rows, and to delete them and vacuum."""
    count = min(CHANGED_ROWS, db.value(f"SELECT count(*) FROM {table}"))
    insert = db.time_statement(f"INSERT INTO {table} SELECT -1, s FROM {table} LIMIT {count}")
    if method == "gin":
        insert += db.time_statement(f"SELECT gin_clean_pending_list('{table}_gin')")
    delete = db.time_statement(f"DELETE FROM {table} WHERE id = -1")
    delete += db.time_statement(f"VACUUM (INDEX_CLEANUP ON) {table}")
    return [duration(insert / count), duration(delete / count)]


def coco(bench: Bench) -> None:
    """COCO.

    Type 1 matches among all 122,218 scenes of COCO (COCO Consortium, labelled by its annotators),
    for 100 patterns of two to four objects drawn from those scenes. The peer is a self-join of the
    886,277 boxes with two covering btrees, `work_mem = 256MB` and `random_page_cost = 1.1`; for
    each pattern it counts the faster of a plain join and an `EXISTS` on the rarest label. Ratios
    are geometric means over the patterns. An insert includes emptying GIN's pending list, and a
    delete includes `VACUUM`, each over 5,000 rows.
    """
    def measure_peer() -> tuple[list[Build], Timing]:
        return ([db.build_index(*btree) for btree in coco_data.BTREES.items()],
                coco_data.time_self_join(db, drawn))

    db, report = bench.db, bench.report
    coco_data.load(bench)
    drawn = coco_data.draw_patterns(db, [2 + i % 3 for i in range(PATTERNS)])
    patterns = [(coco_data.as_string2d(db, boxes),) for boxes in drawn]
    btrees, joined = bench.once("COCO: self-join", measure_peer)
    peer = Build(sum(tree.seconds for tree in btrees), sum(tree.size for tree in btrees))

    db.execute("DROP INDEX IF EXISTS scenes_gin, scenes_gist")
    timings = {"Self-join": joined, "Sequential scan": time_scan(db, search("scenes"), patterns)}
    builds = {}
    upkeep: list[list[object]] = [
        [f"btree on {columns}", "", duration(tree.seconds), size(tree.size), "", ""]
        for columns, tree in zip(coco_data.BTREES.values(), btrees)]
    for name, method in [("GiST", "gist"), ("GIN", "gin")]:
        builds[name] = build(bench, "scenes", method)
        timings[name] = db.time_any_plan([(search("scenes"), pattern) for pattern in patterns])
        used = sum(bool(db.indexes_used(search("scenes"), pattern)) for pattern in patterns)
        upkeep.append([name, used, duration(builds[name].seconds), size(builds[name].size),
                       *change_costs(db, "scenes", method)])
        db.execute(f"DROP INDEX scenes_{method}")
    for timing in timings.values():
        check_same_rows(timing, joined)

    report.at_least("GIN: speed against the self-join",
                    geometric_speedup(timings["GIN"], joined, range(PATTERNS)), 8)
    report.at_most("GIN: size against the btrees", builds["GIN"].size / peer.size, 1)
    report.at_most("GIN: build time against the btrees", builds["GIN"].seconds / peer.seconds, 10)
    report.table(
        ["Method", "Median query", "Slowest", "Speed against the self-join", "2 objects",
         "3 objects", "4 objects"],
        [[name, duration(timing.median), duration(max(timing.seconds)),
          *(times(geometric_speedup(timing, joined, numbers))
            for numbers in [range(PATTERNS), *(range(i, PATTERNS, 3) for i in range(3))])]
         for name, timing in timings.items()])
    report.table(["Index", "Patterns that used it", "Build", "Size", "Insert", "Delete"], upkeep)


def crowds(bench: Bench) -> None:
    """Crowds.

    Sequential scans of all COCO scenes for patterns that repeat one label, which make the matcher
    search. A drawn pattern is that many persons of a real scene, on both axes.
    """
    db = bench.db
    coco_data.load(bench)
    db.execute("DROP INDEX IF EXISTS scenes_gin, scenes_gist")

    def line(count: int, sign: str, axes: int) -> list[tuple[str]]:
        axis = f" {sign} ".join(f"person#{tag}" for tag in range(count))
        return [(f"{axis}, {axis if axes == 2 else ''}",)] * 5

    drawn = [(coco_data.as_string2d(db, boxes),)
             for boxes in coco_data.draw_patterns(db, [10] * 15, "person")]
    tens = {"Ten persons, drawn": drawn, "Ten in a row, x only": line(10, "<", 1),
            "Ten on a diagonal": line(10, "<", 2), "Ten in one rank, x only": line(10, "=", 1)}
    cases = {"`(person < dog, )`": [("person < dog,",)] * 15, **tens,
             "Twenty on a diagonal": line(20, "<", 2)}
    medians = {name: [time_scan(db, search("scenes", match_type), patterns).median
                      for match_type in range(3)] for name, patterns in cases.items()}
    pair = next(iter(medians.values()))
    bench.report.at_most("Ten persons against two objects, at worst",
                         max(ten / two for name in tens for ten, two in zip(medians[name], pair)),
                         10)
    bench.report.table(["Pattern", *TYPE_COLUMNS],
                       [[name, *map(duration, row)] for name, row in medians.items()])


def indexed(bench: Bench, strings: Strings) -> Build:
    strings.load(bench)
    return bench.once(f"{strings.table}: GIN", lambda: build(bench, strings.table, "gin"))


def race(bench: Bench, strings: Strings, objects: int) -> list[tuple[Timing, Timing]]:
    """The index and the scan, for each type."""
    patterns = strings.patterns(PATTERNS, objects)
    pairs = []
    for match_type in range(3):
        query = search(strings.table, match_type)
        ours = bench.db.time_queries(query, patterns, index=f"{strings.table}_gin")
        scan = time_scan(bench.db, query, patterns[:SCANNED_PATTERNS])
        check_same_rows(ours, scan)
        pairs.append((ours, scan))
    return pairs


def race_cells(pairs: list[tuple[Timing, Timing]]) -> list[str]:
    return [duration(pairs[1][1].median),
            *(f"{duration(ours.median)}, {times(ours.speedup_over(scan))}" for ours, scan in pairs)]


def tabulate_workloads(bench: Bench, workloads: list[Strings]) -> list[list[tuple[Timing, Timing]]]:
    rows, races = [], []
    for strings in workloads:
        index = indexed(bench, strings)
        races.append(race(bench, strings, PATTERN_OBJECTS))
        rows.append([strings.vocabulary, strings.length, *race_cells(races[-1]),
                     size(bench.db.size(strings.table)), size(index.size), duration(index.seconds),
                     *change_costs(bench.db, strings.table, "gin")])
    bench.report.table(["Symbols", "Objects", "Scan, type 1", *TYPE_COLUMNS, "Table", "Index",
                        "Build", "Insert", "Delete"], rows)
    return races


def false_hits(db: Database, query: str, patterns: Sequence[Parameters]) -> float:
    """The mean number of rows that the index offers and the recheck refuses."""
    plans = [json.loads(str(db.run(f"EXPLAIN (ANALYZE, TIMING off, FORMAT json) {query}",
                                   pattern)[1][0][0]))[0]["Plan"] for pattern in patterns]
    return statistics.fmean(plan["Rows Removed by Index Recheck"] for plan in plans)


def tabulate_short_forms(bench: Bench, strings: Strings) -> None:
    db = bench.db
    patterns = strings.patterns(20, strings.length)
    whole = [time_scan(db, search(strings.table, match_type), patterns[:3])
             for match_type in range(3)]
    rows = []
    for objects in [2, 3, 4, 6, 8, 10]:
        row: list[object] = [objects]
        with db.settings({"mmidx.layout_probe_objects": objects}):
            for match_type in range(3):
                query = search(strings.table, match_type)
                timing = db.time_queries(query, patterns, index=f"{strings.table}_gin")
                check_same_rows(timing, whole[match_type])
                row.append(f"{false_hits(db, query, patterns):,.1f} in {duration(timing.median)}")
        rows.append(row)
    bench.report.text("Short forms: false hits and time for 20 patterns of all ten objects, when "
                      "only some of them probe the index.")
    bench.report.table(["`mmidx.layout_probe_objects`", *TYPE_COLUMNS], rows)


def paper(bench: Bench) -> None:
    """The paper's workload, 15,000 strings.

    Symbols follow a normal distribution whose standard deviation is a sixth of the vocabulary, and
    objects lie on a 10 x 10 grid. Each of 100 patterns is four objects of a stored string. A cell
    gives the time with GIN, and its speed against the sequential scan on the first 15 patterns.
    """
    tabulate_workloads(bench, [
        *(Strings(PAPER_ROWS, vocabulary) for vocabulary in [20, 40, 60, 200, 500]),
        *(Strings(PAPER_ROWS, length=length) for length in [7, 15])])
    tabulate_short_forms(bench, Strings(PAPER_ROWS))


def million(bench: Bench) -> None:
    """The paper's workload, 1,000,000 strings.

    Strings and patterns are drawn as for 15,000.
    """
    strings = Strings(bench.scaled(1_000_000, at_least=PAPER_ROWS))
    [pairs] = tabulate_workloads(bench, [strings])
    for match_type, ((ours, scan), target) in enumerate(zip(pairs, [30, 100, 100])):
        bench.report.at_least(f"Type {match_type}: speed against the sequential scan",
                              ours.speedup_over(scan), target)

    rows = []
    for objects in [2, 3, 6]:
        pairs = race(bench, strings, objects)
        rows.append([objects, round(statistics.median(map(len, pairs[1][0].answers))),
                     *race_cells(pairs)])
    bench.report.text("Patterns of other sizes. Short ones match many rows, and fetching those "
                      "takes the time.")
    bench.report.table(["Objects in the pattern", "Rows, type 1", "Scan, type 1", *TYPE_COLUMNS],
                       rows)
    tabulate_short_forms(bench, strings)


def varied(bench: Bench) -> None:
    """Fewer symbols or objects, 1,000,000 strings.

    A small vocabulary is the harder case, as each key is in more rows.
    """
    count = bench.scaled(1_000_000, at_least=PAPER_ROWS)
    tabulate_workloads(bench, [Strings(count, 20), Strings(count, length=7)])


PARTS = {part.__name__: part for part in [coco, crowds, paper, million, varied]}
