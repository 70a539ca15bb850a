"""Pictures: extracting features, searching histograms, and the quality of the matches."""

import statistics
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np

from bench import binary_copy
from bench.answers import check_same_nearest, check_same_rows
from bench.database import Parameters, Timing
from bench.report import duration, number, percent, size, times
from bench.run import Bench
from bench.suites import _picture_extraction, _picture_helper, _picture_quality, _picture_recipes
from bench.suites._picture_data import crop_histograms, opened, photo_files

TITLE = "Picture search"

ROWS = 200_000
UNSEEN_EVERY = 10
QUERIES = 100
QUERIES_TENFOLD = 30
SCANNED_QUERIES = 20
SCANNED_QUERIES_TENFOLD = 3
INSERTED_ROWS = 2000
METHODS = ["hbi", "hash3d"]


@dataclass(frozen=True)
class Search:
    name: str
    target: float
    query: str
    queries: list[Parameters]
    check: Callable[[Timing, Timing], None] = check_same_nearest


def load_crops(bench: Bench, table: str, count: int) -> dict[str, list[bytes]]:
    """Fills the table from nine photographs in ten, and returns two sets of queries."""
    files = photo_files(bench)
    unseen = files[::UNSEEN_EVERY]
    seen = [file for file in files if file not in unseen]

    def cut(sources: list[bytes], total: int, seed: int) -> list[bytes]:
        random = np.random.default_rng(seed)
        each = -(-total // len(sources))
        values = [value for file in sources
                  for value in crop_histograms(opened(file), each, random)]
        return [values[place] for place in random.permutation(len(values))[:total]]

    bench.db.create_table(table, "id int, h colorhist",
                          lambda: {"id": binary_copy.row_numbers(count), "h": cut(seen, count, 1)})
    return bench.once("crop queries", lambda: {"known photographs": cut(seen[::2], QUERIES, 2),
                                               "other photographs": cut(unseen, QUERIES, 3)})


def nearest(table: str, level: int) -> str:
    return f"SELECT id, h <-> hist_level($1, {level}) AS d FROM {table} ORDER BY d LIMIT 10"


def with_radii(bench: Bench, table: str, values: list[bytes]) -> list[Parameters]:
    """Each value with the distance of its tenth neighbour."""
    return [(value, str(bench.db.run(nearest(table, 3), [value])[1][-1][-1])) for value in values]


def nearest_search(table: str, level: int, name: str, values: list[bytes]) -> Search:
    return Search(f"Ten nearest at level {level}, {name}", 30 if level == 1 else 5,
                  nearest(table, level), [(value,) for value in values])


def searches(bench: Bench, table: str, name: str, values: list[bytes]) -> list[Search]:
    return [nearest_search(table, 1, name, values), nearest_search(table, 3, name, values),
            Search(f"Radius of ten rows, {name}", 5,
                   f"SELECT id FROM {table} WHERE hist_within(h, $1, $2)",
                   with_radii(bench, table, values), check_same_rows)]


def scan(bench: Bench, search: Search, count: int) -> Timing:
    with bench.db.without_indexes():
        return bench.db.time_queries(search.query, search.queries[:count], index=None)


def compare_methods(bench: Bench, table: str, plan: Callable[[], list[Search]], *,
                    scanned: int = SCANNED_QUERIES, operator_class: str = "",
                    targets: bool = False) -> None:
    """The plan is made once an index exists, as it may search for radii."""
    db = bench.db
    index = f"{table}_index"
    planned = cache(plan)
    speeds, builds = [], []
    for method in METHODS:
        build = db.build_index(index, f"{table} USING {method} (h {operator_class})")
        for search in planned():
            theirs = bench.once(f"{table}: {search.name}", partial(scan, bench, search, scanned))
            ours = db.time_queries(search.query, search.queries, index=index)
            search.check(ours, theirs)
            counts = db.scan_counts(search.query, search.queries[:scanned])
            speeds.append([search.name, method, duration(theirs.median), duration(ours.median),
                           times(ours.speedup_over(theirs)), round(counts.pages_read),
                           round(counts.candidates)])
            if targets:
                bench.report.at_least(f"{method}: {search.name}", ours.speedup_over(theirs),
                                      search.target)
        with db.connection.transaction(force_rollback=True):
            rate = db.insert_rate(table, f"SELECT * FROM {table} LIMIT {INSERTED_ROWS}")
        builds.append([method, duration(build.seconds), size(build.size), rate])
        db.execute(f"DROP INDEX {index}")
        db.execute(f"VACUUM {table}")

    bench.report.table(["Search", "Index", "Scan", "Indexed", "Speed", "Index pages",
                        "Rows fetched"], speeds)
    bench.report.table(["Index", "Build", "Size", "Inserts a second"], builds)
    mean, largest = db.execute(
        f"SELECT avg(pg_column_size(h)), max(pg_column_size(h)) FROM {table}")[0]
    bench.report.text(f"The table takes {size(db.size(table))}. A value has {mean:,.0f} bytes on "
                      f"average, and {largest:,} at most.")


def crops(bench: Bench) -> None:
    """Searching 200,000 histograms.

    The rows are random crops, 25% to 100% of each side, of 225 photographs from CID22 (Cloudinary,
    CC BY-SA 4.0). The queries are 100 new crops of those known photographs, and 100 of 25 others,
    whose neighbours are far. The scans run the first 20, and the ratios are over those.
    """
    query_sets = load_crops(bench, "crops", bench.scaled(ROWS, 1000))
    compare_methods(bench, "crops", lambda: [search for name, values in query_sets.items()
                                             for search in searches(bench, "crops", name, values)],
                    targets=True)


def one_level(bench: Bench) -> None:
    """A column of one level.

    The same crops, stored at level 1 alone, which makes the scan faster. The indexes have the class
    `colorhist_level1_ops`.
    """
    query_sets = load_crops(bench, "crops", bench.scaled(ROWS, 1000))
    table = "crops_level1"
    bench.db.create_table(table, "id int, h colorhist", "SELECT id, hist_level(h, 1) FROM crops")
    compare_methods(bench, table, lambda: [nearest_search(table, 1, name, values)
                                           for name, values in query_sets.items()],
                    operator_class="colorhist_level1_ops")


def growth(bench: Bench) -> None:
    """Ten times the rows.

    2,000,000 crops of three levels, and 30 queries, of which the scans run 3.
    """
    table, name = "crops_tenfold", "known photographs"
    values = load_crops(bench, table, bench.scaled(10 * ROWS, 1000))[name][:QUERIES_TENFOLD]
    compare_methods(bench, table, lambda: searches(bench, table, name, values),
                    scanned=SCANNED_QUERIES_TENFOLD)


def cascade(bench: Bench) -> None:
    """The paper's cascade.

    Histogram comparisons a row for a radius at level 3, in a scan of the 200,000 crops: a level
    costs 1, 4 or 16 for each row that reaches it. The figures are means over 5 crops of other
    photographs. `hist_within` takes the last way.
    """
    count = bench.scaled(ROWS, 1000)
    values = load_crops(bench, "crops", count)["other photographs"][:5]
    radii = [0.04, 0.08, 0.12, 0.2, 0.3]
    passing = ", ".join(f"avg((d{step} <= {radius})::int)" for radius in radii for step in range(4))
    answers = [bench.db.run(
        f"SELECT {passing} FROM (SELECT (rgbavg(h) <-> rgbavg($1::colorhist)) / 248.95, "
        "hist_distance(h, $1, 1), hist_distance(h, $1, 2), hist_distance(h, $1, 3) "
        "FROM crops OFFSET 0) distances(d0, d1, d2, d3)", [value])[1][0] for value in values]
    shares = [statistics.fmean(float(str(share)) for share in column) for column in zip(*answers)]

    rows = []
    for place, radius in enumerate(radii):
        average, first, second, third = shares[4 * place:4 * place + 4]
        rows.append([f"{radius:g}", " / ".join(map(percent, [average, first, second, third])), 16,
                     *map(number, [1 + 16 * first, 1 + 4 * first + 16 * second,
                                   average + 4 * first + 16 * second])])
    bench.report.table(["Radius", "Rows that pass the average colour / level 1 / 2 / 3",
                        "Level 3 alone", "Levels 1 and 3", "All three",
                        "Average colour, then all three"], rows)


PARTS = {
    "extraction": _picture_extraction.extraction,
    "helper": _picture_helper.helper,
    "crops": crops,
    "one_level": one_level,
    "growth": growth,
    "cascade": cascade,
    "copies": _picture_quality.copies,
    "recipe": _picture_recipes.recipe,
    "palette": _picture_recipes.palette,
    "subimages": _picture_quality.subimages,
}
