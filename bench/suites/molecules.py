"""Jaccard searches of molecular fingerprints, beside release 0.1.0 and the RDKit cartridge."""

import statistics
from collections.abc import Callable
from functools import partial

from bench.answers import check_same_rows
from bench.binary_copy import Bytes
from bench.database import Answer, Timing
from bench.report import duration, number, size, times
from bench.run import Bench
from bench.suites import _signature_data as data
from bench.suites._release import RELEASE, released
from bench.suites._signature_data import Collection
from bench.suites.hashes import Indexed, time_batched
from bench.suites.signatures import (CONTAINS, JACCARD_NEAREST, QUERIES, SLOW_QUERIES, Search,
                                     containment_searches, insert_rate, spread, uniform)
from bench.turns import CLOSE_TURNS, take_turns

TITLE = "Molecules"

TARGETS = {None: 3, 0.9: 6, 0.7: 3}  # by Tanimoto threshold, or None for the ten nearest
FEWER_QUERIES = 100
OUTER_ROWS = 2000

# Like the cartridge's operator, the first is not computed again after a bitmap scan.
OPERATOR = "s <<%>> ROW($1, {:.1f})::bitsignature_ball"
FUNCTION = "jaccard_within(s, $1, {:.1f})"

# The cartridge's GiST index can serve a search in each of these ways.
RDKIT_SCANS = {"index scan": "enable_indexscan", "bitmap scan": "enable_bitmapscan"}
SEQUENTIAL = "enable_seqscan"


def fingerprints(bench: Bench) -> Collection:
    rows = data.from_hex_file(bench, "molecule-fingerprints.hex.xz")
    return Collection("molecules", 1024, lambda: rows[:bench.scaled(len(rows))])


def own_search(threshold: float | None, queries: Bytes, condition: str = OPERATOR) -> Search:
    if threshold is None:
        return Search("Ten nearest", JACCARD_NEAREST, queries)
    return Search(f"Tanimoto {threshold}",
                  "SELECT id FROM {} WHERE " + condition.format(1 - threshold), queries)


def time_rdkit(bench: Bench, threshold: float | None, queries: Bytes, scan: str) -> Timing:
    operand = "bfp_from_binary_text($1)"
    query = (f"SELECT id, s <%> {operand} FROM rdkit ORDER BY 2 LIMIT 10" if threshold is None
             else f"SELECT id FROM rdkit WHERE s % {operand}")
    settings = {setting: setting == scan for setting in [SEQUENTIAL, *RDKIT_SCANS.values()]}
    with bench.db.settings({**settings, "rdkit.tanimoto_threshold": threshold or 0}):
        return bench.db.time_queries(query, [(bytes(row),) for row in queries],
                                     index=None if scan == SEQUENTIAL else "rdkit_s")


def time_own_choice(index: Indexed, search: Search) -> Timing:
    """The planner may prefer a sequential scan where a large share of the rows match."""
    return index.bench.db.time_any_plan([(search.query.format(index.table), parameters)
                                         for parameters in data.parameters(search.signatures)])


def share_found(found: Timing, exact: Timing) -> float:
    """The mean share of an exact answer that was found.  A tie with the last row counts."""
    def hits(rows: Answer, wanted: Answer) -> int:
        if len(wanted[0]) == 1:
            return len(set(rows) & set(wanted))
        return sum(float(str(row[1])) <= float(str(wanted[-1][1])) + 1e-12 for row in rows)

    return statistics.fmean(hits(rows, wanted) / len(wanted)
                            for rows, wanted in zip(found.answers, exact.answers))


def similarity(bench: Bench) -> None:
    """Similarity.

    103,059 RDKit pattern fingerprints of 1,024 bits, of molecules from ZINC, ChEMBL, NCI and
    Tox21. 200 of them are the queries, or 100 for Tanimoto 0.7. The contenders take turns, three
    times over. The cartridge has the same bits as a `bfp` under GiST, and each of its scans is
    forced; a target is against the faster. mmidx has the planner's own choice, and its answers
    must equal those of the cartridge's sequential scan. Its radius is written with the operator
    `<<%>>`, the counterpart of the cartridge's `%`.

    The cartridge's index scan misses many of the ten nearest, whatever its settings. Its
    `gbfp_inner_distance` returns a bound's bit pattern in place of its value, so a subtree whose
    bound is above zero comes after every row. Only its sequential scan, timed on 21 queries, is
    exact there. The target is against the index scan all the same.
    """
    bench.need_extension("rdkit")
    collection = fingerprints(bench)
    ours = Indexed(bench, collection)
    bench.db.create_table("rdkit", "id int, s bfp",
                          f"SELECT id, bfp_from_binary_text(s::bytea) FROM {ours.table}")
    rdkit_build = bench.db.build_index("rdkit_s", "rdkit USING gist (s)")

    columns = {}
    with released(bench) as old:
        release = Indexed(old, collection)
        for threshold, target in TARGETS.items():
            queries = spread(collection)[:FEWER_QUERIES if threshold == 0.7 else None]
            search = own_search(threshold, queries)
            peers: dict[str, Callable[[], Timing]] = {
                f"RDKit, {name}": partial(time_rdkit, bench, threshold, queries, scan)
                for name, scan in RDKIT_SCANS.items() if threshold or name == "index scan"}
            contenders = {"quickfilter": (ours, search), RELEASE: (release, search)}
            if threshold:
                contenders["quickfilter, by `jaccard_within`"] = (
                    ours, own_search(threshold, queries, FUNCTION))
            timings = take_turns({**{name: partial(time_own_choice, *contender)
                                     for name, contender in contenders.items()}, **peers})
            own = timings["quickfilter"]
            search.check(own, timings[RELEASE])
            timings["RDKit, sequential scan"] = time_rdkit(bench, threshold,
                                                           queries[:SLOW_QUERIES], SEQUENTIAL)
            search.check(own, timings["RDKit, sequential scan"])
            bench.report.at_least(f"{search.name}, against RDKit",
                                  min(own.speedup_over(timings[name]) for name in peers), target)
            columns[search.name] = {name: duration(timing.median)
                                    for name, timing in timings.items()} | {
                "RDKit's index, recall": f"{share_found(timings['RDKit, index scan'], own):.4f}",
                "Median rows found": f"{statistics.median_low(map(len, own.answers)):,}",
                "Mean pages read": number(ours.pages(search)),
                f"The same in {RELEASE}": number(release.pages(search))}

    builds = {"quickfilter": ours.build, RELEASE: release.build, "RDKit, index scan": rdkit_build}
    bench.report.table(
        ["", *columns, "Build", "Size"],
        [[name, *(column.get(name, "") for column in columns.values()),
          *([duration(builds[name].seconds), size(builds[name].size)] if name in builds
            else ["", ""])] for name in [*columns.values()][-1]])


def upkeep(bench: Bench, collection: Collection) -> Timing:
    """The seconds of a build, and of inserting one row."""
    # Otherwise only the release's server, which was restarted, has old WAL files to reuse.
    bench.db.execute("CHECKPOINT")
    return Timing([Indexed(bench, collection).build.seconds,
                   1 / insert_rate(bench, collection, "bitsignature", "quickfilter")], [])


def unchanged(bench: Bench) -> None:
    """Containment, builds and inserts.

    quickfilter without options, beside release 0.1.0. The molecules get weight classes, and their
    queries are 200 of RDKit's benchmark fragments. The 300,000 uniform signatures of 256 bits get
    none, and their queries keep 24 bits of a row. One statement inserts the last 20,000 rows.
    Each turn of building and inserting follows a checkpoint.
    """
    even = uniform("random", bench.scaled(300_000), 256)
    fragments = data.from_hex_file(bench, "molecule-queries.hex.xz")[::2][:QUERIES]
    table = []
    with released(bench) as old:
        for name, collection, search in [
                ("molecules", fingerprints(bench), Search("", CONTAINS, fragments)),
                ("uniform", even, containment_searches(even, None)[0])]:
            servers = {"now": bench, RELEASE: old}
            found = take_turns({version: Indexed(server, collection).timer(search)
                                for version, server in servers.items()}, CLOSE_TURNS)
            check_same_rows(*found.values())
            costs = take_turns({version: partial(upkeep, server, collection)
                                for version, server in servers.items()}, CLOSE_TURNS)
            for work, (now, then) in {
                    "Containment": [timing.median for timing in found.values()],
                    "Build": [timing.seconds[0] for timing in costs.values()],
                    "Insert": [timing.seconds[1] for timing in costs.values()]}.items():
                bench.report.at_least(f"{work}, {name}, against {RELEASE}", then / now, 1)
                table.append([f"{work}, {name}", duration(now), duration(then)])
    bench.report.table([f"Median of {CLOSE_TURNS} turns", "Now", RELEASE], table)


def joins(bench: Bench) -> None:
    """Joins.

    One statement searches all the molecules for 2,000 of them. The batched join is forced to do
    without the index. With `mmidx.enable_batch_join = off`, a nested loop searches it for each.
    """
    table = Indexed(bench, fingerprints(bench)).table
    outer = f"(SELECT * FROM {table} WHERE id % 50 = 0 LIMIT {OUTER_ROWS}) a"

    def time_without_index(query: str) -> Timing:
        with bench.db.without_indexes():
            return time_batched(bench, query)

    def time_one_by_one(query: str) -> Timing:
        with bench.db.settings({"mmidx.enable_batch_join": "off"}):
            bench.db.check_plan(query, (), f"{table}_s")
            seconds, answer = bench.db.run(query)
        return Timing([seconds], [answer])

    rows = []
    for name, query in {
            "Tanimoto 0.9": f"SELECT a.id, count(*) FROM {outer} JOIN {table} b "
                            "ON jaccard_within(a.s, b.s, 0.1) GROUP BY 1",
            "Ten nearest": f"SELECT a.id, n.* FROM {outer}, LATERAL "
                           f"(SELECT s <%> a.s FROM {table} ORDER BY 1 LIMIT 10) n"}.items():
        batched, alone = take_turns({"batched": partial(time_without_index, query),
                                     "alone": partial(time_one_by_one, query)}).values()
        check_same_rows(batched, alone)
        uses_index = bench.db.indexes_used(query, ())
        rows.append([name, duration(batched.median), duration(alone.median),
                     times(batched.speedup_over(alone)),
                     "one by one" if uses_index else "batched"])
    bench.report.table(["Search", "Batched", "One by one", "Speed-up", "The planner's choice"],
                       rows)


PARTS = {"similarity": similarity, "joins": joins, "unchanged": unchanged}
