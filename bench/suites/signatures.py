"""Containment and distances of signatures, beside bit scans, GIN and pgvector."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from bench.answers import check_same_nearest, check_same_rows
from bench.binary_copy import Bytes
from bench.database import Build, Timing
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites import _signature_data as data
from bench.suites import _signature_papers as papers
from bench.suites._signature_data import Collection, Form
from bench.turns import take_turns

TITLE = "Signature search"

QUERIES = 200
SLOW_QUERIES = 21
INSERTED_ROWS = 20_000
EQUAL_SHARE = 0.9

CONTAINS = "SELECT id FROM {} WHERE s @> $1"
BIT_CONTAINS = "SELECT id FROM {} WHERE s & $1 = $1"
HAMMING_RADIUS = "SELECT id FROM {} WHERE s <~> $1 <= 6"
HAMMING_NEAREST = "SELECT id, s <~> $1 FROM {} ORDER BY 2 LIMIT 10"
JACCARD_NEAREST = "SELECT id, s <%> $1 FROM {} ORDER BY 2 LIMIT 10"


@dataclass(frozen=True)
class Search:
    name: str
    query: str
    signatures: Bytes
    target: float | None = None

    def time(self, bench: Bench, table: str, index: str | None, count: int | None = None,
             form: Form = "bitsignature") -> Timing:
        query = BIT_CONTAINS if form == "bit" and self.query == CONTAINS else self.query
        return bench.db.time_queries(query.format(table),
                                     data.parameters(self.signatures[:count], form), index=index)

    def check(self, ours: Timing, theirs: Timing) -> None:
        if "ORDER BY" in self.query:
            check_same_nearest(ours, theirs, tolerance=1e-12)
        else:
            check_same_rows(ours, theirs)


@dataclass(frozen=True)
class Contender:
    """An index or a scan, with its times for the searches that it can run."""

    name: str
    timings: dict[str, Timing]
    build: Build | None = None


def own_index(bench: Bench, collection: Collection, method: str,
              searches: Sequence[Search]) -> Contender:
    """Only quickfilter must be the planner's own choice."""
    table = collection.load(bench)
    index = f"{table}_{method}"
    main = method == "quickfilter"
    build = bench.db.build_index(index, f"{table} USING {method} (s)")
    with bench.db.settings({} if main else {"enable_seqscan": "off"}):
        timings = {search.name: search.time(bench, table, index, None if main else SLOW_QUERIES)
                   for search in searches if method != "hrgraph" or search.query == CONTAINS}
    bench.db.execute(f"DROP INDEX {index}")
    return Contender(method if main else f"{method}, forced", timings, build)


def bit_scan(bench: Bench, collection: Collection, searches: Sequence[Search],
             count: int = SLOW_QUERIES) -> Contender:
    def measure() -> Contender:
        table = collection.load(bench, "bit")
        return Contender("`bit` scan", {search.name: search.time(bench, table, None, count, "bit")
                                        for search in searches})

    if any(search.query != CONTAINS for search in searches):
        bench.need_extension("vector")
    return bench.once(f"{collection.name}: bit scan", measure)


def gin(bench: Bench, collection: Collection, searches: Sequence[Search]) -> Contender:
    def measure() -> Contender:
        table = collection.load(bench, "array")
        index = f"{table}_gin"
        build = bench.db.build_index(index, f"{table} USING gin (s)")
        with bench.db.settings({"enable_seqscan": "off"}):
            return Contender("GIN on `int[]`, forced",
                             {search.name: search.time(bench, table, index, SLOW_QUERIES, "array")
                              for search in searches if search.query == CONTAINS}, build)

    return bench.once(f"{collection.name}: GIN", measure)


def compare(bench: Bench, searches: Sequence[Search], ours: Contender, others: Sequence[Contender],
            peers: Sequence[Contender]) -> None:
    """Checks every answer, and holds ours to its targets against the fastest peer."""
    for search in searches:
        own = ours.timings[search.name]
        for other in [*others, *peers]:
            if search.name in other.timings:
                search.check(own, other.timings[search.name])
        if search.target:
            bench.report.at_least(
                search.name, min(own.speedup_over(peer.timings[search.name]) for peer in peers
                                 if search.name in peer.timings), search.target)

    def cell(contender: Contender, name: str) -> str:
        timing = contender.timings.get(name)
        if timing is None or contender is ours:
            return duration(timing.median) if timing else ""
        return f"{duration(timing.median)} ({times(ours.timings[name].speedup_over(timing))})"

    bench.report.table(
        ["Method", *(search.name for search in searches), "Build", "Size"],
        [[contender.name, *(cell(contender, search.name) for search in searches),
          *([duration(contender.build.seconds), size(contender.build.size)] if contender.build
            else ["", ""])] for contender in [ours, *others, *peers]])


def race_gin(bench: Bench, collection: Collection, searches: Sequence[Search],
             other_methods: Sequence[str]) -> None:
    ours, *others = (own_index(bench, collection, method, searches)
                     for method in ["quickfilter", *other_methods])
    inverted = gin(bench, collection, searches)
    compare(bench, searches, ours, others, [bit_scan(bench, collection, searches), inverted])
    assert ours.build and inverted.build
    report = bench.report
    report.at_least("Build speed against GIN", inverted.build.seconds / ours.build.seconds, 10)
    report.at_most("Size against GIN", ours.build.size / inverted.build.size, 0.5)


def uniform(name: str, count: int, width: int) -> Collection:
    return Collection(name, width, cache(lambda: data.uniform(count, width)))


def spread(collection: Collection) -> Bytes:
    return np.random.default_rng(2).choice(collection.rows(), QUERIES)


def containment_searches(collection: Collection, target: float | None) -> list[Search]:
    return [Search(f"Containment of {bits} bits", CONTAINS,
                   data.some_bits_of(spread(collection), bits), target) for bits in (24, 64)]


def containment(bench: Bench) -> None:
    """Containment.

    A million signatures of 256 bits, half of them set, and 200 queries that each keep some bits
    of a row. In every table, all but quickfilter run the first 21 queries, and the ratio in
    brackets is their time over its time for those. A target is against the fastest peer.
    """
    collection = uniform("random", bench.scaled(1_000_000), 256)
    race_gin(bench, collection, containment_searches(collection, 30), ["hrgraph"])


def molecules(bench: Bench) -> None:
    """Molecules.

    103,059 RDKit pattern fingerprints of 1,024 bits, of molecules from ZINC, ChEMBL, NCI and
    Tox21. Containment is for 200 of RDKit's benchmark fragments, and the ten nearest are for 200
    of the molecules. The scan uses pgvector's Jaccard distance.
    """
    rows = data.from_hex_file(bench, "molecule-fingerprints.hex.xz")
    collection = Collection("molecules", 1024, lambda: rows[:bench.scaled(len(rows))])
    fragments = np.random.default_rng(3).permutation(
        data.from_hex_file(bench, "molecule-queries.hex.xz"))[:QUERIES]
    race_gin(bench, collection,
             [Search("Containment", CONTAINS, fragments, 15),
              Search("Ten nearest by Jaccard", JACCARD_NEAREST, spread(collection), 10)],
             ["hrgraph", "gist"])


def hamming_searches(collection: Collection, targets: bool) -> list[Search]:
    queries = data.near(spread(collection), 3)
    return [Search("Hamming radius 6", HAMMING_RADIUS, queries, 30 if targets else None),
            Search("Ten nearest by Hamming", HAMMING_NEAREST, queries, 20 if targets else None)]


def hashes(bench: Bench) -> None:
    """Hashes.

    A million uniform hashes of 64 bits, and 200 queries that are each three bits from a row. The
    scan uses pgvector's Hamming distance.
    """
    collection = uniform("hashes", bench.scaled(1_000_000), 64)
    searches = hamming_searches(collection, targets=True)
    compare(bench, searches, own_index(bench, collection, "quickfilter", searches),
            [own_index(bench, collection, "gist", searches)],
            [bit_scan(bench, collection, searches)])


def tenfold(bench: Bench) -> None:
    """Ten times the rows.

    The same searches among ten million signatures of 256 bits, and as many of 64. The scans run
    five queries.
    """
    count = bench.scaled(10_000_000)
    wide, narrow = (uniform(f"tenfold_{bits}", count, bits) for bits in (256, 64))
    for collection, searches in [(wide, containment_searches(wide, None)),
                                 (narrow, hamming_searches(narrow, targets=False))]:
        compare(bench, searches, own_index(bench, collection, "quickfilter", searches), [],
                [bit_scan(bench, collection, searches, count=5)])


def insert_rate(bench: Bench, collection: Collection, form: Form, method: str) -> float:
    """Rows a second for the last of a collection's rows, into an index of the others."""
    source = collection.load(bench, form)
    old = len(collection.rows()) - bench.scaled(INSERTED_ROWS)
    with bench.db.connection.transaction(force_rollback=True):
        bench.db.execute(f"CREATE TABLE growing (LIKE {source} INCLUDING STORAGE);"
                         f"INSERT INTO growing SELECT * FROM {source} WHERE id < {old};"
                         f"CREATE INDEX ON growing USING {method} (s)")
        return bench.db.insert_rate("growing", f"SELECT * FROM {source} WHERE id >= {old}")


def inserts(bench: Bench) -> None:
    """Inserts.

    Rows a second for one INSERT of 20,000 rows into an index of 80,000. GIN has its default
    pending list. The indexes take turns, three times over.
    """
    def mostly_equal(width: int) -> Callable[[], Bytes]:
        rows = data.uniform(count, width)
        rows[np.random.default_rng(4).random(count) < EQUAL_SHARE] = rows[0]
        return lambda: rows

    def time_row(collection: Collection, form: Form, method: str) -> Timing:
        return Timing([1 / insert_rate(bench, collection, form, method)], [])

    forms: dict[str, Form] = {"quickfilter": "bitsignature", "hrgraph": "bitsignature",
                              "gin": "array"}
    count = bench.scaled(5 * INSERTED_ROWS, at_least=5)
    table = []
    for width in 64, 256:
        for kind, collection in [
                ("uniform", uniform(f"uniform_{width}", count, width)),
                ("90% equal", Collection(f"equal_{width}", width, mostly_equal(width)))]:
            timings = take_turns({method: partial(time_row, collection, form, method)
                                  for method, form in forms.items()})
            ours, graph, inverted = (1 / timing.median for timing in timings.values())
            bench.report.at_least(f"Inserts against GIN, {width} bits, {kind}", ours / inverted, 1)
            table.append([f"{width} bits, {kind}", ours, graph, inverted])
    bench.report.table(["Rows", "quickfilter", "hrgraph", "GIN on `int[]`"], table)


PARTS = {"containment": containment, "molecules": molecules, "hashes": hashes, "inserts": inserts,
         "tenfold": tenfold, "savings": papers.savings, "graph": papers.graph}
