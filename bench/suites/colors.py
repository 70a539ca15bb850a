"""Colours near a colour: hash3d, the SR-tree and the octree beside cube with GiST."""

from dataclasses import dataclass
from statistics import median

from bench.answers import check_same_nearest, check_same_rows
from bench.database import Build, Timing
from bench.report import duration, percent, size
from bench.run import Bench
from bench.suites import _color_data as data
from bench.suites import _color_paper as paper

TITLE = "Colour search"

# For each radius: how many queries run, and the speed against cube to aim for.
RADII = {4: (300, 3.0), 13: (100, 1.5), 44: (40, 1.0)}
NEAREST_QUERIES = 1000
INSERTED_ROWS = 20_000
REBUILDS = 5
ENTRY_BYTES = 4  # of a directory entry

CUBE_WITHIN = ("SELECT count(*), sum(id) FROM {} "
               "WHERE c <@ cube_enlarge($1, $2, 3) AND c <-> $1 <= $2")

SKEWED = {"One colour": "'#7ca819'::rgbavg", "The grey line": "rgbavg(v, v, v)"}


@dataclass(frozen=True)
class Method:
    name: str
    build: Build
    nearest: Timing
    within: dict[int, Timing]
    inserts_a_second: float


def trial_insert_rate(bench: Bench, table: str, index: str) -> float:
    """Inserts copies of some rows and takes them back, along with the index."""
    rate = bench.db.trial_insert_rate(table, INSERTED_ROWS)
    bench.db.execute(f"DROP INDEX {index}")
    bench.db.execute(f"VACUUM {table}")
    return rate


def ours(bench: Bench, table: str, method: str, name: str) -> Method:
    """At a large radius the planner may rightly prefer a sequential scan."""
    db = bench.db
    index = f"{table}_{method}"
    bench.progress(name)
    build = db.build_index(index, f"{table} USING {method} (c)")
    nearest = db.time_queries(data.NEAREST.format(table), data.queries(NEAREST_QUERIES),
                              index=index)
    query = data.COUNT_WITHIN.format(table)
    db.check_plan(query, data.queries(1, min(RADII))[0], index)
    within = {radius: db.time_any_plan([(query, values) for values in data.queries(count, radius)])
              for radius, (count, _) in RADII.items()}
    return Method(name, build, nearest, within, trial_insert_rate(bench, table, index))


def cube(bench: Bench, source: str) -> Method:
    def measure() -> Method:
        db = bench.db
        table, index = "cubes", "cubes_gist"
        db.create_table(table, "id int, c cube", f"SELECT id, cube(c::real[]) FROM {source}")
        build = db.build_index(index, f"{table} USING gist (c)")
        nearest = db.time_queries(data.NEAREST.format(table), data.queries(NEAREST_QUERIES),
                                  index=index)

        def time_without(setting: str, radius: int, count: int) -> Timing:
            with db.settings({"enable_seqscan": "off", setting: "off"}):
                return db.time_queries(CUBE_WITHIN.format(table), data.queries(count, radius),
                                       index=index)

        within = {radius: min((time_without(setting, radius, count)
                               for setting in ["enable_indexscan", "enable_bitmapscan"]),
                              key=lambda timing: timing.median)
                  for radius, (count, _) in RADII.items()}
        return Method("cube, GiST", build, nearest, within, trial_insert_rate(bench, table, index))

    bench.need_extension("cube")
    return bench.once("cube", measure)


def check_same(method: Method, other: Method) -> None:
    check_same_nearest(method.nearest, other.nearest)
    for radius in RADII:
        check_same_rows(method.within[radius], other.within[radius])


def tabulate(bench: Bench, methods: list[Method]) -> None:
    def rows_found(method: Method, radius: int) -> str:
        counts = sorted(int(answer[0][0] or 0) for answer in method.within[radius].answers)
        return f"{counts[len(counts) // 2]:,}"

    bench.report.table(
        ["Index", "Ten nearest", *(f"Radius {radius}" for radius in RADII), "Build", "Size",
         "Inserts a second"],
        [[method.name, duration(method.nearest.median),
          *(duration(method.within[radius].median) for radius in RADII),
          duration(method.build.seconds), size(method.build.size), method.inserts_a_second]
         for method in methods])
    found = ", ".join(f"{rows_found(methods[-1], radius)} at radius {radius}" for radius in RADII)
    bench.report.text(f"Rows found by the median query, for the last line: {found}.")


def million(bench: Bench) -> None:
    """A million colours.

    Rows and queries have a brightness of N(115, 35), plus N(0, 16) for each channel. A radius
    query counts its rows and sums their ids. cube gets a bounding box written by hand, and the
    faster of a plain and a bitmap scan.
    """
    count = bench.scaled(data.MILLION)
    table = data.load(bench, f"colors_{count}", count)
    peer = cube(bench, table)
    methods = [ours(bench, table, method, name) for method, name in
               [("hash3d", "hash3d"), ("gist", "SR-tree (GiST)"), ("spgist", "Octree (SP-GiST)")]]
    for method in methods:
        check_same(method, peer)

    hash3d, report = methods[0], bench.report
    report.at_least("Ten nearest, speed against cube", hash3d.nearest.speedup_over(peer.nearest), 6)
    for radius, (_, target) in RADII.items():
        report.at_least(f"Radius {radius}, speed against cube",
                        hash3d.within[radius].speedup_over(peer.within[radius]), target)
    report.at_least("Build speed against cube", peer.build.seconds / hash3d.build.seconds, 10)
    report.at_most("Size against cube", 100 * hash3d.build.size / peer.build.size, 40, "%")
    tabulate(bench, [*methods, peer])


def tenfold(bench: Bench) -> None:
    """Ten times the rows.

    cube is left out, as its build would take minutes. A sequential scan checks some answers.
    """
    methods = []
    for count in [bench.scaled(data.MILLION), bench.scaled(10 * data.MILLION)]:
        table = data.load(bench, f"colors_{count}", count)
        methods.append(ours(bench, table, "hash3d", f"hash3d, {count:,} rows"))
    with bench.db.without_indexes():
        check_same_nearest(methods[-1].nearest, bench.db.time_queries(
            data.NEAREST.format(table), data.queries(NEAREST_QUERIES)[:3], index=None))
    bench.db.execute(f"DROP TABLE {table}")
    tabulate(bench, methods)


def load_by_turns(bench: Bench, color: str, quarter: int) -> dict[str, tuple[float, float]]:
    """For each table, the seconds in all for its inserts, and for its builds in the median turn.

    "small" is filled and rebuilt from scratch for each quarter of "large", so both see as many
    rows, write as much WAL and share the machine's slow spells. The first build of "large" also
    touches shared buffers for the first time, where those of "small" reuse each other's.
    """
    db = bench.db
    inserting = {"small": 0.0, "large": 0.0}
    building: dict[str, list[float]] = {table: [] for table in inserting}
    for table in inserting:
        db.execute(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (c rgbavg); "
                   f"CREATE INDEX {table}_c ON {table} USING hash3d (c); SELECT setseed(0.5)")
    for _ in range(4):
        db.execute("TRUNCATE small")
        for table in inserting:
            inserting[table] += db.time_statement(
                f"INSERT INTO {table} SELECT {color} FROM "
                f"(SELECT random() * 255 FROM generate_series(1, {quarter})) levels(v)")
    for _ in range(REBUILDS):
        for table, builds in ("small", 4), ("large", 1):
            building[table].append(sum(
                db.build_index("rebuilt", f"{table} USING hash3d (c)").seconds
                for _ in range(builds)))
    return {table: (inserting[table], median(building[table])) for table in inserting}


def skewed(bench: Bench) -> None:
    """One colour, and the grey line.

    A million rows are inserted into an empty index, and then built into another. Growth compares
    the time with that for four tables of a quarter the rows: 1x is linear and 4x quadratic. A
    build's time is the median of five. The last column is the size that the directory would have
    with an entry for every address.
    """
    db = bench.db
    rows = []
    for name, color in SKEWED.items():
        seconds = load_by_turns(bench, color, bench.scaled(data.MILLION // 4))
        [(pages, depth)] = db.execute("SELECT pages, depth FROM mmidx_stats('large_c')")
        share = data.layout_figure(bench, "large_c", "directory pages") / pages
        for what, small, large in zip(["inserts", "build"], seconds["small"], seconds["large"]):
            bench.report.at_most(f"{name}: growth of {what}", large / small, 1.25)
        bench.report.at_most(f"{name}: directory's share of the index", 100 * share, 5, "%")
        rows.append([name, *map(duration, seconds["large"]), size(db.size("large_c")),
                     percent(share), depth, size(ENTRY_BYTES * 2**depth)])
    db.execute("DROP TABLE small, large")
    bench.report.table(["Colours", "Inserts", "Build", "Size", "Directory", "Address bits",
                        "As a full array"], rows)


PARTS = {
    "million": million,
    "tenfold": tenfold,
    "skewed": skewed,
    "radii": paper.radii,
    "occupancy": paper.occupancy,
    "churn": paper.churn,
}
