"""The planner's row estimates against true counts, and the time that they take."""

import json
import statistics
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

from bench.database import BenchError, Database, Parameters
from bench.report import number, percent, times
from bench.run import Bench
from bench.suites import _color_data, _layout_coco, _signature_data, _vector_data
from bench.suites.pictures import load_crops

TITLE = "Row estimates"

CENTRES = 40
PATTERNS = 120
RANKS = [1, 10, 30, 100, 300, 1000, 10_000]
FETCHED = 15_000  # the last rank, and room for its ties
JOIN_RANK = 100
FEWEST_ROWS = 10
TOLERATED_FACTOR = 5
TARGET_PERCENT = 90

Value = bytes | str | int | float


@dataclass(frozen=True)
class Estimate:
    rows: float
    truth: int
    microseconds: float

    @property
    def ratio(self) -> float:
        return max(self.rows, FEWEST_ROWS) / max(self.truth, FEWEST_ROWS)

    @property
    def error(self) -> float:
        return max(self.ratio, 1 / self.ratio)


@dataclass(frozen=True)
class Trial:
    name: str
    estimates: list[Estimate]
    join: Estimate


@dataclass(frozen=True)
class Column:
    table: str
    name: str
    type_name: str


def estimate(db: Database, source: str, parameters: Parameters, truth: int) -> Estimate:
    _, rows = db.run(f"EXPLAIN (FORMAT json, SUMMARY) SELECT FROM {source}", parameters)
    explained = json.loads(str(rows[0][0]))[0]
    return Estimate(explained["Plan"]["Plan Rows"], truth, explained["Planning Time"] * 1000)


def estimate_join(db: Database, column: Column, values: Sequence[Value], condition: str,
                  truth: int) -> Estimate:
    """Joins a table of the values, named q."""
    with db.connection.transaction(force_rollback=True):
        db.execute(f"CREATE TABLE probes (q {column.type_name})")
        for value in values:
            db.run("INSERT INTO probes VALUES ($1)", [value])
        db.execute("ANALYZE probes")
        return estimate(db, f"probes JOIN {column.table} ON {condition}", [], truth)


def radius_trial(bench: Bench, name: str, column: Column, operator: str,
                 centres: Sequence[Value]) -> Trial:
    db = bench.db
    distance = f"{column.name} {operator}"

    def nearest(centre: Value) -> list[float]:
        _, rows = db.run(f"SELECT {distance} $1 FROM {column.table} ORDER BY 1 LIMIT {FETCHED}",
                         [centre])
        if len(rows) == FETCHED and rows[-1] == rows[RANKS[-1] - 1]:
            raise BenchError(f"{name}: too many distances tie to count them")
        return [float(str(cell)) for (cell,) in rows]

    centres = centres[:CENTRES]
    distances = bench.once(name, lambda: [nearest(centre) for centre in centres])
    estimates = [estimate(db, f"{column.table} WHERE {distance} $1 <= $2", [centre, radius],
                          bisect_right(ascending, radius))
                 for rank in RANKS for centre, ascending in zip(centres, distances)
                 for radius in ascending[rank - 1:rank]]

    common = min(statistics.median(ascending[JOIN_RANK - 1] for ascending in distances),
                 *(ascending[-1] for ascending in distances))
    return Trial(name, estimates, estimate_join(
        db, column, centres, f"{distance} q <= {common!r}",
        sum(bisect_right(ascending, common) for ascending in distances)))


def match_trial(bench: Bench, name: str, column: Column, operator: str,
                patterns: Sequence[Value]) -> Trial:
    db = bench.db
    source = f"{column.table} WHERE {column.name} {operator} $1"
    truths = bench.once(name, lambda: [
        int(str(db.run(f"SELECT count(*) FROM {source}", [pattern])[1][0][0]))
        for pattern in patterns])
    return Trial(name,
                 [estimate(db, source, [pattern], truth)
                  for pattern, truth in zip(patterns, truths)],
                 estimate_join(db, column, patterns, f"{column.name} {operator} q", sum(truths)))


def report(bench: Bench, trials: list[Trial]) -> None:
    def good(estimates: list[Estimate]) -> float:
        return statistics.fmean(each.error <= TOLERATED_FACTOR for each in estimates)

    def row(trial: Trial) -> list[object]:
        small = [each for each in trial.estimates if FEWEST_ROWS <= each.truth < 1000]
        return [trial.name, len(trial.estimates),
                times(statistics.median(each.error for each in trial.estimates)),
                percent(good(small)) if small else "", times(trial.join.ratio),
                f"{number(statistics.median(each.microseconds for each in trial.estimates))} µs"]

    for trial in trials:
        bench.report.at_least(f"{trial.name}: within {TOLERATED_FACTOR}x",
                              100 * good(trial.estimates), TARGET_PERCENT, "%")
    bench.report.table(
        ["Predicate", "Queries", "Median error", f"Within {TOLERATED_FACTOR}x, of 10 to 999 rows",
         "Join: estimate over truth", "Whole planning time"], map(row, trials))


def firsts(queries: Sequence[Parameters]) -> list[Value]:
    return [parameters[0] for parameters in queries]


def vectors(bench: Bench) -> None:
    """Vectors.

    Here and below, a count under ten is taken as ten. Each centre is tried with radii that hold
    1, 10, 30, 100, 300, 1,000 and 10,000 rows. The join is with a table of all the centres or
    patterns. The tables have default statistics and no index.
    """
    fashion, glove = _vector_data.fashion(bench), _vector_data.glove(bench)
    report(bench, [
        radius_trial(bench, name, Column(workload.load(bench, "hbivec"), "v", "hbivec"), operator,
                     firsts(workload.queries))
        for name, workload, operator in [("Fashion-MNIST, L2", fashion, "<->"),
                                         ("GloVe, cosine", glove, "<=>"),
                                         ("GloVe, L1", glove, "<+>")]])


def molecules(bench: Bench) -> None:
    """Molecule fingerprints.

    Containment and overlap take the substructure queries; the others take molecules of the table.
    """
    rows = _signature_data.from_hex_file(bench, "molecule-fingerprints.hex.xz")
    rows = rows[:bench.scaled(len(rows), 1000)]
    column = Column(_signature_data.Collection("molecules", 1024, lambda: rows).load(bench), "s",
                    "bitsignature")
    fragments = firsts(_signature_data.parameters(
        _signature_data.from_hex_file(bench, "molecule-queries.hex.xz")))
    own = firsts(_signature_data.parameters(rows[::len(rows) // CENTRES]))
    report(bench, [match_trial(bench, "Contains a fragment", column, "@>", fragments),
                   match_trial(bench, "Overlaps a fragment", column, "&&", fragments[:CENTRES]),
                   match_trial(bench, "Contained in a molecule", column, "<@", own),
                   radius_trial(bench, "Jaccard", column, "<%>", own),
                   radius_trial(bench, "Hamming", column, "<~>", own)])


def colors(bench: Bench) -> None:
    """Colours and histograms.

    A million synthetic colours, and the histograms of 200,000 crops of photographs.
    """
    table = _color_data.load(bench, "colors", bench.scaled(_color_data.MILLION, 1000))
    crops = load_crops(bench, "crops", bench.scaled(200_000, 1000))
    report(bench, [
        radius_trial(bench, "Colours", Column(table, "c", "rgbavg"), "<->",
                     firsts(_color_data.queries(CENTRES))),
        *(radius_trial(bench, f"Crops of {source}", Column("crops", "h", "colorhist"), "<->",
                       centres) for source, centres in crops.items())])


def layouts(bench: Bench) -> None:
    """COCO scenes.

    Patterns are two to four objects of a real scene.
    """
    _layout_coco.load(bench)
    patterns = [_layout_coco.as_string2d(bench.db, boxes)
                for boxes in _layout_coco.draw_patterns(bench.db, [2, 3, 4] * (PATTERNS // 3))]
    report(bench, [
        match_trial(bench, f"Type {match_type}", Column("scenes", "s", "string2d"), operator,
                    patterns) for match_type, operator in enumerate(["@>~", "@>", "@>="])])


PARTS = {"vectors": vectors, "molecules": molecules, "colors": colors, "layouts": layouts}
