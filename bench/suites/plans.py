"""The plan that the planner chooses, beside the fastest that it can be forced into."""

from collections.abc import Sequence

from bench.run import Bench
from bench.suites import _layout_coco
from bench.suites import _plan_tables as tables
from bench.suites._plan_judge import Case, Sweep, Table, report
from bench.suites._plan_tables import (COLORS, FASHION, GLOVE, HASHES, MOLECULES, PICTURES, POINTS,
                                       Kind)

TITLE = "Plan choice"

SHARES = [0.01, 0.03, 0.1, 0.3, 1]
OUTER_ROWS = 10
EVERY_KIND = [FASHION, GLOVE, POINTS, HASHES, MOLECULES, COLORS, PICTURES]
FEW_ROWS = {FASHION.name: 500, PICTURES.name: 300}
USUAL_FEW_ROWS = 1000


def row_counts(table: Table) -> list[int]:
    return sorted({1, 10, 100, *(round(share * table.count) for share in SHARES)})


def each_alone(table: Table, *unable: str) -> list[tuple[str, ...]]:
    return [(index,) for index in table.indexes if index not in ("btree", *unable)]


def radius_of(bench: Bench, kind: Kind, table: Table, centre: str, rows: int) -> float:
    query = f"SELECT x {kind.operator} $1 FROM {table.name} ORDER BY 1 OFFSET {rows - 1} LIMIT 1"
    with bench.db.without_indexes():
        return float(str(bench.db.run(query, [centre])[1][0][0]))


def radius_sweep(bench: Bench, kind: Kind, table: Table) -> Sweep:
    query = f"SELECT count(*), sum(id) FROM {table.name} WHERE x {kind.operator} $1 <= $2"
    cases = bench.once(f"{table.title}: radii", lambda: [
        Case(f"{rows:,}", query, [centre, radius_of(bench, kind, table, centre, rows)])
        for rows, centre in zip(row_counts(table), kind.centres(bench))])
    return Sweep(table, "radius", cases, each_alone(table, "hrgraph"))


def nearest_rows(kind: Kind, table: Table, centre: str, limit: int, condition: str = "true") -> str:
    return (f"(SELECT id, x {kind.operator} {centre} AS distance FROM {table.name} "
            f"WHERE {condition} ORDER BY distance LIMIT {limit}) nearest")


def summary_of(rows: str) -> str:
    return f"SELECT count(nearest.id), max(distance) FROM {rows}"


def nearest_sweep(bench: Bench, kind: Kind, table: Table) -> Sweep:
    cases = [Case(f"{rows:,}", summary_of(nearest_rows(kind, table, "$1", rows)), [centre])
             for rows, centre in zip(row_counts(table), kind.centres(bench))]
    return Sweep(table, "nearest", cases, each_alone(table, "hrgraph"))


def distance_sweeps(bench: Bench, *kinds: Kind) -> list[Sweep]:
    return [sweep(bench, kind, kind.load(bench))
            for kind in kinds for sweep in (radius_sweep, nearest_sweep)]


def containment_sweep(bench: Bench, table: Table, patterns: Sequence[str]) -> Sweep:
    """Takes the patterns whose numbers of rows come closest to those wanted."""
    query = f"SELECT count(*), sum(id) FROM {table.name} WHERE x @> $1"

    def pick() -> list[Case]:
        found = {max(1, int(bench.db.run(query, [pattern])[1][0][0] or 0)): pattern
                 for pattern in patterns}
        closest = {min(found, key=lambda rows: max(rows / wanted, wanted / rows))
                   for wanted in row_counts(table)}
        return [Case(f"{rows:,}", query, [found[rows]]) for rows in sorted(closest)]

    return Sweep(table, "containment", bench.once(f"{table.title}: patterns", pick),
                 each_alone(table))


def signature_sweep(bench: Bench, kind: Kind) -> Sweep:
    """A pattern is some of the bits of a centre."""
    patterns = bench.db.execute(f"""
        SELECT bitsignature_from_positions(ARRAY(
            SELECT p FROM unnest(bitsignature_positions(x)) p ORDER BY md5(p::text) LIMIT bits),
            length(x))::text
        FROM {kind.load(bench).name}_centres,
            unnest('{{0,1,2,3,5,7,10,13,17,30,60,200}}'::int[]) bits
        WHERE id < 3""")
    return containment_sweep(bench, kind.load(bench), [pattern for (pattern,) in patterns])


def layout_sweep(bench: Bench) -> Sweep:
    db = bench.db
    table = tables.load_layouts(bench)
    drawn = bench.once("drawn patterns", lambda: [
        _layout_coco.as_string2d(db, boxes)
        for boxes in _layout_coco.draw_patterns(db, [1, 2, 2, 3, 4] * 6)])
    return containment_sweep(bench, table, [*drawn, "(person < person, )", "(person, )", "(, )"])


def filter_sweep(bench: Bench, kind: Kind) -> Sweep:
    table = kind.load(bench)
    cases = [Case(f"{rows:,}", summary_of(nearest_rows(kind, table, "$1", 10, f"id < {rows}")),
                  [centre]) for rows, centre in zip(row_counts(table), kind.centres(bench))]
    return Sweep(table, "ten nearest of some", cases,
                 [(index, "btree") for (index,) in join_teams(table)])


def join_teams(table: Table) -> list[tuple[str, ...]]:
    return each_alone(table, "hrgraph", "hbi_va", "hbi_bitmap")


def combined_sweeps(bench: Bench) -> list[Sweep]:
    table = tables.load_photos(bench)
    [color, *_] = COLORS.centres(bench)
    colors = COLORS.load(bench)
    query = ("SELECT count(*), sum(id) FROM photos "
             "WHERE signature @> $1 AND color <-> $2 <= $3 AND layout @> $4")
    radii = {share: radius_of(bench, COLORS, colors, color, round(share * colors.count))
             for share in (0.001, 0.01, 0.1, 0.5, 1)}
    return [Sweep(table, f"{bits} bits, `{layout}`",
                  [Case(f"{share:.1%}", query, [("1" * bits).rjust(64, "0"), color, radius, layout])
                   for share, radius in radii.items()], [("quickfilter", "hash3d", "gin")])
            for bits in (1, 4, 8) for layout in ("(person, )", "(car, )", "(person < dog, )")]


def lateral_sweep(bench: Bench, kind: Kind) -> Sweep:
    table = kind.load(bench)
    cases = [Case(f"{rows:,}", summary_of(f"{kind.name}_centres c, LATERAL "
                                          + nearest_rows(kind, table, "c.x", rows)))
             for rows in (1, 100, table.count // 10)]
    return Sweep(table, "LATERAL", cases, join_teams(table))


def pairs_sweep(bench: Bench, kind: Kind, table: Table, outer_rows: int) -> Sweep:
    """The radii are those that hold a number of rows around one centre."""
    query = (f"SELECT count(*), sum(b.id) FROM {table.name} a JOIN {table.name} b "
             f"ON a.x {kind.operator} b.x <= $1 AND a.id < b.id WHERE a.id < {outer_rows}")
    [centre, *_] = kind.centres(bench)
    cases = [Case(f"{rows:,}", query, [radius_of(bench, kind, table, centre, rows)])
             for rows in (1, table.count // 100, table.count // 3)]
    return Sweep(table, "self-join", cases, join_teams(table))


def few(bench: Bench, kind: Kind) -> Table:
    return kind.load_few(bench, FEW_ROWS.get(kind.name, USUAL_FEW_ROWS))


def vectors(bench: Bench) -> None:
    """Vectors.

    Each row sweeps one search from one row to all, with just the indexes named. A query is timed
    as a sequential scan, and as a plain and a bitmap scan of each index, with and without search
    scans and batched joins. The planner's own choice, under default costs, is then set against the
    fastest. A time is the best of up to 20 runs, planning included, with everything in memory.
    Where the two differ by more than half, both are timed anew in three turns, and those times
    count. A plan is stopped at about five times the sequential scan. "Chosen" says up to how many
    rows each plan was taken.
    """
    report(bench, distance_sweeps(bench, FASHION, GLOVE, POINTS))


def signatures(bench: Bench) -> None:
    """Signatures.

    The hashes are uniform, under Hamming distance. The molecules have 1,024 bits, under Jaccard.
    """
    report(bench, [*distance_sweeps(bench, HASHES, MOLECULES),
                   signature_sweep(bench, HASHES), signature_sweep(bench, MOLECULES)])


def pictures(bench: Bench) -> None:
    """Colours, histograms and layouts."""
    report(bench, [*distance_sweeps(bench, COLORS, PICTURES), layout_sweep(bench)])


def filtered(bench: Bench) -> None:
    """A btree filter beside a nearest search.

    The counts are of the rows that pass the filter, which lie all over the table.
    """
    report(bench, [filter_sweep(bench, kind) for kind in EVERY_KIND])


def combined(bench: Bench) -> None:
    """A signature, a colour and a layout at once.

    Each row fixes the signature and the layout, and sweeps the share of rows within the colour's
    radius. The forced plans include a BitmapAnd of every two indexes, and of all three.
    """
    report(bench, combined_sweeps(bench))


def lateral(bench: Bench) -> None:
    """The nearest rows to each of ten others."""
    report(bench, [lateral_sweep(bench, kind) for kind in EVERY_KIND])


def duplicates(bench: Bench) -> None:
    """Near-duplicate self-joins.

    A small table is joined with itself whole, and a large one with ten of its rows. The counts
    are roughly those of a row's partners.
    """
    report(bench, [sweep for kind in EVERY_KIND for sweep in (
        pairs_sweep(bench, kind, few(bench, kind), USUAL_FEW_ROWS),
        pairs_sweep(bench, kind, kind.load(bench), OUTER_ROWS))])


def partitioned(bench: Bench) -> None:
    """Sixteen hash partitions."""
    report(bench, [sweep(bench, kind, kind.load_partitioned(bench))
                   for kind in (GLOVE, HASHES, COLORS, PICTURES)
                   for sweep in (radius_sweep, nearest_sweep)])


def small(bench: Bench) -> None:
    """Small tables."""
    report(bench, [sweep(bench, kind, few(bench, kind))
                   for kind in EVERY_KIND for sweep in (radius_sweep, nearest_sweep)])


PARTS = {
    "vectors": vectors,
    "signatures": signatures,
    "pictures": pictures,
    "filtered": filtered,
    "combined": combined,
    "lateral": lateral,
    "duplicates": duplicates,
    "partitioned": partitioned,
    "small": small,
}
