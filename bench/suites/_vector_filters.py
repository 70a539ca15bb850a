"""The hierarchical bitmap paper's comparison of its bitmaps, the VA-file and brute force."""

from bench.answers import check_same_rows
from bench.report import duration, percent, size, times
from bench.run import Bench
from bench.suites._vector_data import synthetic

QUERY_COUNT = 5
BITMAP_COUNTS = [1, 2, 4, 7, 10, 15, 20]
FILTERS = ["filter = va", *(f"filter = bitmap, bitmaps = {count}" for count in BITMAP_COUNTS),
           "filter = tiered", "filter = auto"]


def compare_filters(bench: Bench, distribution: str) -> None:
    db = bench.db
    workload = synthetic(bench, distribution)
    table = workload.load(bench, "hbivec")
    index = f"{table}_hbi"
    query = f"SELECT id FROM {table} WHERE l2_within(v, $1, $2)"

    with db.without_indexes():
        queries = [(vector, str(db.run(workload.nearest(table), [vector])[1][-1][-1]))
                   for (vector,) in workload.queries[:QUERY_COUNT]]
        brute_force = db.time_queries(query, queries, index=None)

    rows: list[list[object]] = [["brute force", duration(brute_force.median), *[""] * 6]]
    timings = []
    for options in FILTERS:
        bench.progress(options)
        build = db.build_index(index, f"{table} USING hbi (v) WITH ({options})")
        with db.settings({"enable_seqscan": "off"}):
            timing = db.time_queries(query, queries, index=index)
            counts = db.scan_counts(query, queries)
        check_same_rows(timing, brute_force)
        timings.append(timing)
        rows.append([f"`{options}`", duration(timing.median),
                     times(timing.speedup_over(brute_force)),
                     times(timing.speedup_over(timings[0])),
                     percent(1 - counts.candidates / workload.count), round(counts.pages_read),
                     size(build.size), duration(build.seconds)])
    bench.report.table(["Method", "Query", "Against brute force", "Against va",
                        "Rows filtered out", "Index pages read", "Size", "Build"], rows)


def uniform(bench: Bench) -> None:
    """The paper's filters: uniform data.

    This section and the next two repeat the hierarchical bitmap paper's radius searches, on
    100,000 x 256 values from 0 to 255. Each of five queries takes its tenth neighbour's distance
    as its radius. The index is forced, `filter = auto` is the default, and brute force is mmidx's
    own sequential scan. The paper does not give its generators or radii, so these are our own. On
    uniform data it reports 7 bitmaps at 2 to 3 times the speed of the VA-file.
    """
    compare_filters(bench, "uniform")


def skewed(bench: Bench) -> None:
    """The paper's filters: skewed data.

    Each dimension has its own peak, with Laplace noise of scale 16. The paper reports 20 bitmaps
    at about the speed of the VA-file.
    """
    compare_filters(bench, "skewed")


def clustered(bench: Bench) -> None:
    """The paper's filters: clustered data.

    There are 100 uniform centres, with normal noise of deviation 8. The paper reports one bitmap
    at about 25 times the speed of the VA-file.
    """
    compare_filters(bench, "clustered")
