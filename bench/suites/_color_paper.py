"""The experiments of the paper on the three-dimensional extendible hash."""

import json
import statistics

from bench.database import BenchError, Database, Parameters
from bench.report import number, percent
from bench.run import Bench
from bench.suites import _color_data as data

ROW_COUNTS = [5_000, 10_000, 50_000, 100_000, 500_000, data.MILLION]
RADII = [4, 9, 13, 18, 22, 27, 31, 35, 40, 44]
QUERIES = 40
GROWTH_STEP = 20_000
SETTLED_ROWS = 100_000
CHURN_ROWS = 500_000
CHURN_ROUNDS = 25
THRESHOLDS = [50, 70, 90, 100]


def index_work(db: Database, table: str, index: str,
               queries: list[Parameters]) -> tuple[float, float, list[int]]:
    """Mean pages and milliseconds of the Bitmap Index Scan alone, and each query's rows."""
    query = ("EXPLAIN (ANALYZE, BUFFERS, FORMAT json) "
             f"SELECT FROM {table} WHERE color_within(c, $1, $2) LIMIT 1")
    nodes = []
    for parameters in queries:
        node = json.loads(str(db.run(query, parameters)[1][0][0]))[0]["Plan"]
        while "Plans" in node:
            node = node["Plans"][0]
        if node.get("Index Name") != index:
            raise BenchError(f"expected a bitmap scan of {index}, not {node['Node Type']}")
        nodes.append(node)
    return (statistics.fmean(n["Shared Hit Blocks"] + n["Shared Read Blocks"] for n in nodes),
            statistics.fmean(n["Actual Total Time"] for n in nodes),
            [n["Actual Rows"] for n in nodes])


def radii(bench: Bench) -> None:
    """The paper: the hash against the SR-tree.

    Means over 40 queries of the work inside the index alone: a forced bitmap scan, up to the
    finished bitmap. Each cell has hash3d's figure, then the SR-tree's.
    """
    db = bench.db
    counts = [bench.scaled(count, 500) for count in ROW_COUNTS]
    work = {}
    with db.settings({"enable_seqscan": "off", "enable_indexscan": "off"}):
        for count in counts:
            table = data.load(bench, f"colors_{count}", count)
            for method in ["hash3d", "gist"]:
                index = f"{table}_{method}"
                db.build_index(index, f"{table} USING {method} (c)")
                index_work(db, table, index, data.queries(QUERIES, RADII[-1]))
                for radius in RADII:
                    work[count, radius, method] = index_work(db, table, index,
                                                             data.queries(QUERIES, radius))
                db.execute(f"DROP INDEX {index}")
            if any(work[count, r, "hash3d"][2] != work[count, r, "gist"][2] for r in RADII):
                raise BenchError(f"the indexes on {table} found different numbers of rows")

    def cell(count: int, radius: int, pages: bool) -> str:
        pair = [work[count, radius, method] for method in ["hash3d", "gist"]]
        return " / ".join(number(found[0] if pages else found[1]) for found in pair)

    for title, pages in [("Pages read", True), ("Milliseconds", False)]:
        bench.report.table([f"{title} at radius", *(f"{count:,} rows" for count in counts)],
                           [[r, *(cell(count, r, pages) for count in counts)] for r in RADII])


def occupancy(bench: Bench) -> None:
    """The paper: occupancy while growing.

    A million rows are inserted into an empty index, which is measured every 20,000. The paper
    reports about 66% beyond 100,000 rows.
    """
    db = bench.db
    count = bench.scaled(data.MILLION)
    step = bench.scaled(GROWTH_STEP)
    source = data.load(bench, f"colors_{count}", count)
    db.execute(f"DROP TABLE IF EXISTS growing; CREATE TABLE growing (LIKE {source})")
    db.build_index("growing_c", "growing USING hash3d (c)")

    rows = []
    loads = []
    for end in range(step, count + 1, step):
        db.execute(f"INSERT INTO growing SELECT * FROM {source} "
                   f"WHERE id >= {end - step} AND id < {end}")
        [(load, buckets, depth)] = db.execute(
            "SELECT load, buckets, depth FROM mmidx_stats('growing_c')")
        if end >= bench.scaled(SETTLED_ROWS):
            loads.append(load)
        if end == step or end % (5 * step) == 0:
            rows.append([end, percent(load), buckets, depth,
                         data.layout_figure(bench, "growing_c", "directory pages")])
    db.execute("DROP TABLE growing")
    bench.report.text(f"From 100,000 rows on, occupancy averages {percent(statistics.fmean(loads))}"
                      f" and stays between {percent(min(loads))} and {percent(max(loads))}.")
    bench.report.table(["Rows", "Occupancy", "Buckets", "Address bits", "Directory pages"], rows)


def churn(bench: Bench) -> None:
    """The paper: occupancy under churn.

    Indexes on 500,000 rows see 250,000 random deletions and as many insertions, in 25 rounds that
    each end with VACUUM, which is when buckets merge.
    """
    db = bench.db
    count = bench.scaled(CHURN_ROWS)
    per_round = count // 2 // CHURN_ROUNDS
    source = data.load(bench, f"colors_{2 * count}", 2 * count)
    db.execute("DROP TABLE IF EXISTS churned")
    db.create_table("churned", "id int, c rgbavg", f"SELECT * FROM {source} WHERE id < {count}")
    for threshold in THRESHOLDS:
        db.build_index(f"churned_{threshold}",
                       f"churned USING hash3d (c) WITH (merge_threshold = {threshold})")
    before = db.value("SELECT load FROM mmidx_stats(%s)", f"churned_{THRESHOLDS[0]}")

    db.execute("SELECT setseed(0.5)")
    for first in range(count, count + CHURN_ROUNDS * per_round, per_round):
        db.execute(f"DELETE FROM churned WHERE random() < {per_round / count}")
        db.execute(f"INSERT INTO churned SELECT * FROM {source} "
                   f"WHERE id >= {first} AND id < {first + per_round}")
        db.execute("VACUUM (INDEX_CLEANUP on) churned")

    fresh = db.build_index("churned_fresh", "churned USING hash3d (c)")
    indexes = {threshold: f"churned_{threshold}" for threshold in THRESHOLDS}
    bench.report.at_most("Size against a fresh build, at the worst threshold",
                         max(map(db.size, indexes.values())) / fresh.size, 2)
    bench.report.table(
        ["merge_threshold", "Occupancy before", "After", "Splits", "Merges"],
        [[threshold, percent(before), percent(db.value("SELECT load FROM mmidx_stats(%s)", index)),
          data.layout_figure(bench, index, "splits"), data.layout_figure(bench, index, "merges")]
         for threshold, index in indexes.items()])
    db.execute("DROP TABLE churned")
