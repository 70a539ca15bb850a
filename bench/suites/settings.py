"""What each setting does to speed and size."""

import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace

import psycopg

from bench import binary_copy
from bench.answers import check_same_nearest, check_same_rows
from bench.database import Parameters, Timing
from bench.report import duration, percent, size, times
from bench.run import Bench, Skip
from bench.suites import _plan_tables as tables
from bench.suites._picture_data import load_files, photo_files
from bench.suites._picture_extraction import mosaic
from bench.suites._plan_tables import Kind
from bench.suites._vector_data import synthetic

TITLE = "Settings"

FASHION = tables.FASHION
MOLECULES = replace(tables.MOLECULES, indexes=tables.methods("quickfilter"))
HASHES = replace(tables.HASHES, count=500_000, indexes=tables.methods("quickfilter"))
COLORS = replace(tables.COLORS, count=500_000, indexes=tables.methods("hash3d"))
PICTURES = replace(tables.PICTURES, indexes=tables.methods("hash3d"))
PHOTOGRAPHS = 30
SCANNED_QUERIES = 3


@dataclass(frozen=True)
class Search:
    name: str
    query: str
    queries: Sequence[Parameters]
    check: Callable[[Timing, Timing], None] = check_same_rows

    def time(self, bench: Bench) -> Timing:
        return bench.db.time_any_plan([(self.query, values) for values in self.queries])


def nearest(bench: Bench, kind: Kind, limit: int = 10) -> Search:
    table = kind.load(bench)
    return Search(f"{limit:,} nearest of {table.title}",
                  f"SELECT id, x {kind.operator} $1 FROM {table.name} ORDER BY 2 LIMIT {limit}",
                  [[centre] for centre in kind.centres(bench)], check_same_nearest)


def within(bench: Bench, kind: Kind, rows: int = 10) -> Search:
    search = nearest(bench, kind, rows)
    return Search(f"A radius of {rows:,} in {kind.load(bench).title}",
                  f"SELECT count(*), sum(id) FROM {kind.name} WHERE x {kind.operator} $1 <= $2",
                  [[*centre, str(bench.db.run(search.query, centre)[1][-1][-1])]
                   for centre in search.queries])


def scanned(bench: Bench, kind: Kind) -> Search:
    table = kind.load(bench)
    return Search(f"Every distance in {table.title}",
                  f"SELECT sum(x {kind.operator} $1) FROM {table.name}",
                  [[centre] for centre in kind.centres(bench)[:SCANNED_QUERIES]])


def compare(bench: Bench, setting: str, values: Sequence[str], searches: Iterable[Search]) -> None:
    """Tabulates times, and their ratios to that with the first value.  Answers must agree."""
    rows = []
    for search in searches:
        timings = []
        for value in values:
            with bench.db.settings({setting: value}):
                timings.append(search.time(bench))
            search.check(timings[-1], timings[0])
        first = timings[0].median
        rows.append([search.name, duration(first),
                     *(f"{duration(timing.median)}, {times(timing.median / first)}"
                       for timing in timings[1:])])
    bench.report.table([f"`{setting}`", *values], rows)


def simd(bench: Bench) -> None:
    """The instruction set.

    Here and below, a ratio is of a time to the first in its row.
    """
    def is_supported(level: str) -> bool:
        try:
            with bench.db.settings({"mmidx.simd": level}):
                return True
        except psycopg.errors.FeatureNotSupported:
            return False

    load_files(bench, "files", photo_files(bench)[:PHOTOGRAPHS])
    decoding = Search("`colorhist` of a JPEG photograph",
                      "SELECT colorhist(file) FROM files WHERE id = $1",
                      [[number] for number in range(PHOTOGRAPHS)])
    compare(bench, "mmidx.simd", list(filter(is_supported, ["avx512", "avx2", "neon", "plain"])),
            [*(nearest(bench, kind) for kind in (FASHION, HASHES, MOLECULES, PICTURES, COLORS)),
             scanned(bench, FASHION), decoding])


def picture_limit(bench: Bench) -> None:
    """The picture limit.

    `colorhist` of a 24-megapixel JPEG that is stored in a table.
    """
    def attempt() -> tuple[float, str]:
        started = time.perf_counter()
        try:
            bench.db.run("SELECT colorhist(file) FROM files")
        except psycopg.errors.ProgramLimitExceeded:
            return time.perf_counter() - started, "refused"
        return time.perf_counter() - started, "decoded"

    load_files(bench, "files", [mosaic(photo_files(bench), 400)])
    rows = []
    for limit in 256_000_000, 24_000_000, 23_999_999:
        with bench.db.settings({"mmidx.max_image_pixels": limit}):
            seconds, outcome = sorted(attempt() for _ in range(5))[2]
        rows.append([limit, outcome, duration(seconds)])
    bench.report.table(["`mmidx.max_image_pixels`", "The file is", "Time"], rows)


def radius_rewrite(bench: Bench) -> None:
    """The radius rewrite.

    The radius is written `x <-> q <= r`, and reaches the tenth neighbour.
    """
    compare(bench, "mmidx.radius_rewrite", ["on", "off"],
            [within(bench, kind) for kind in (FASHION, HASHES, PICTURES, COLORS)])


def scan_bitmaps(bench: Bench) -> None:
    """The bitmaps that an hbi scan consults.

    The ten nearest among 20,000 x 256 values, with `filter = bitmap` and its ten bitmaps. The
    index is forced. A cell gives the time, and the share of the rows that was fetched.
    """
    db = bench.db
    counts = [1, 2, 4, 7, 0]
    rows = []
    for distribution in "clustered", "uniform":
        workload = synthetic(bench, distribution)
        kind = Kind(distribution, distribution, "hbivec(256)", "<->", 20_000,
                    lambda _, count: binary_copy.vectors(workload.rows()[:count]),
                    {"hbi": "hbi (x) WITH (filter = bitmap)"})
        search = nearest(bench, kind)
        timings, cells = [], []
        for count in counts:
            with db.settings({"mmidx.hbi_scan_bitmaps": count, "enable_seqscan": "off"}):
                timings.append(db.time_queries(search.query, search.queries,
                                               index=f"{kind.name}_hbi"))
                fetched = db.scan_counts(search.query, search.queries).candidates
            search.check(timings[-1], timings[0])
            cells.append(f"{duration(timings[-1].median)}, "
                         f"{percent(fetched / kind.load(bench).count)}")
        rows.append([distribution.capitalize(), *cells])
    bench.report.table(["`mmidx.hbi_scan_bitmaps`", *(str(count or "0: all") for count in counts)],
                       rows)


def fillfactor(bench: Bench) -> None:
    """The load of a signature file.

    A quickfilter index on 500,000 uniform 64-bit hashes.
    """
    db = bench.db
    table = HASHES.load(bench).name
    index = f"{table}_quickfilter"
    stored = db.execute(f"SELECT x::text FROM {table} WHERE id < 100")
    searches = [Search("Equality", f"SELECT id FROM {table} WHERE x = $1", stored),
                Search("Within 2 bits", f"SELECT id FROM {table} WHERE x <~> $1 <= 2", stored),
                nearest(bench, HASHES)]
    rows = []
    for load in 25, 50, 75, 100:
        with db.settings({"mmidx.default_fillfactor": load}):
            build = db.build_index(index, f"{table} USING quickfilter (x)")
        [(buckets, overflow)] = db.execute("SELECT buckets, overflow FROM mmidx_stats(%s)", index)
        rows.append([load, size(build.size), buckets, overflow,
                     *(duration(db.time_queries(search.query, search.queries, index=index).median)
                       for search in searches)])
    db.execute(f"DROP INDEX {index}")
    bench.report.table(["`mmidx.default_fillfactor`", "Size", "Buckets", "Overflow pages",
                        *(search.name for search in searches)], rows)


def merge_threshold(bench: Bench) -> None:
    """Merging of hash3d buckets.

    Nine in ten of 500,000 colours are deleted, the table is vacuumed, and the index is searched
    within a radius of 20.
    """
    db = bench.db
    source = COLORS.load(bench).name
    query = "SELECT count(*) FROM thinned WHERE x <-> $1 <= 20"
    centres = [[centre] for centre in COLORS.centres(bench)]
    rows = []
    for threshold in 0, 50, 90, 100:
        db.execute(f"DROP TABLE IF EXISTS thinned; CREATE TABLE thinned AS TABLE {source}")
        db.build_index("thinned_x", "thinned USING hash3d (x)")
        db.execute("DELETE FROM thinned WHERE id % 10 > 0")
        with db.settings({"mmidx.default_merge_threshold": threshold}):
            db.execute("VACUUM (ANALYZE) thinned")
        [stats] = db.execute("SELECT buckets, free_pages, load FROM mmidx_stats('thinned_x')")
        rows.append([threshold, *stats[:2], percent(stats[2]),
                     db.scan_counts(query, centres).pages_read,
                     duration(db.time_queries(query, centres, index="thinned_x").median)])
    bench.report.table(["`mmidx.default_merge_threshold`", "Buckets", "Free pages", "Load",
                        "Pages read", "Query"], rows)


def work_mem(bench: Bench) -> None:
    """work_mem."""
    compare(bench, "work_mem", ["4MB", "64kB", "64MB"],
            [within(bench, COLORS, 5000), nearest(bench, HASHES, 5000), nearest(bench, FASHION)])


def jit(bench: Bench) -> None:
    """JIT.

    Expressions are never compiled (-1), or always (0).
    """
    with bench.db.settings({"jit": "on"}):
        if not bench.db.value("SELECT pg_jit_available()"):
            raise Skip("the server has no JIT")
    table = COLORS.load(bench)
    join = Search(f"The pairs within 1 of 5,000 of {table.title}",
                  f"SELECT count(*) FROM {table.name} a JOIN {table.name} b ON a.x <-> b.x <= 1 "
                  "WHERE a.id < 5000", [[]] * SCANNED_QUERIES)
    with bench.db.settings({"jit": "on"}):
        compare(bench, "jit_above_cost", ["-1", "0"],
                [nearest(bench, COLORS), scanned(bench, FASHION), join])


def storage(bench: Bench) -> None:
    """Storage of wide vectors.

    10,000 Fashion-MNIST pictures of 3,144 bytes, which compress well.
    """
    db = bench.db
    scan, search = scanned(bench, FASHION), nearest(bench, FASHION)
    rows = []
    for alteration in ["", "SET (toast_tuple_target = 8160)", "ALTER x SET STORAGE external"]:
        db.execute("DROP TABLE IF EXISTS stored")
        db.create_table("stored", f"id int, x {FASHION.type}",
                        f"SELECT id, x::real[] FROM {FASHION.name}", alteration)
        db.build_index("stored_x", "stored USING hbi (x)")
        rows.append([f"`{alteration}`" if alteration else "default", size(db.size("stored")), *(
            duration(db.time_queries(each.query.replace(FASHION.name, "stored"), each.queries,
                                     index=index).median)
            for each, index in [(scan, None), (search, "stored_x")])])
    bench.report.table(["`ALTER TABLE`", "Table", "Sequential scan", "Ten nearest with hbi"], rows)


PARTS = {
    "simd": simd,
    "picture_limit": picture_limit,
    "radius_rewrite": radius_rewrite,
    "scan_bitmaps": scan_bitmaps,
    "fillfactor": fillfactor,
    "merge_threshold": merge_threshold,
    "work_mem": work_mem,
    "jit": jit,
    "storage": storage,
}
