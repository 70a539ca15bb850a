"""The ten nearest vectors: hbi beside pgvector's exact scan and HNSW."""

from dataclasses import dataclass
from functools import cache, partial
from statistics import median

from bench.answers import FLOAT4_TOLERANCE, check_same_nearest, recall
from bench.database import Build, Timing
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites import _vector_data as data
from bench.suites import _vector_filters as filters
from bench.suites._vector_data import DEFAULT_EF_SEARCH, Workload
from bench.turns import take_turns

TITLE = "Vector search"

SCANNED_QUERIES = 40
SCANNED_QUERIES_TENFOLD = 3
INSERTED_ROWS = 500


@dataclass(frozen=True)
class Method:
    name: str
    timing: Timing
    build: Build | None = None
    inserts_a_second: float | None = None


def build_hbi(bench: Bench, workload: Workload, table: str) -> Build:
    return bench.db.build_index(f"{table}_hbi",
                                f"{table} USING hbi (v hbivec_{workload.metric}_ops)")


def time_hbi(bench: Bench, workload: Workload, table: str) -> Timing:
    return bench.db.time_queries(workload.nearest(table), workload.queries, index=f"{table}_hbi")


def hbi(bench: Bench, workload: Workload) -> Method:
    table = workload.load(bench, "hbivec")
    build = build_hbi(bench, workload, table)
    timing = time_hbi(bench, workload, table)
    counts = bench.db.scan_counts(workload.nearest(table), workload.queries)
    bench.report.text(f"On {workload.count:,} rows, an hbi scan reads {counts.pages_read:,.0f} "
                      f"index pages and fetches {counts.candidates:,.1f} rows on average.")
    rate = bench.db.trial_insert_rate(table, INSERTED_ROWS)
    bench.db.execute(f"VACUUM {table}")
    return Method("hbi", timing, build, rate)


def exact_scan(bench: Bench, workload: Workload, ours: Method, storage: str = "default") -> Method:
    def measure() -> Timing:
        table = workload.load(bench, "vector", storage)
        with bench.db.without_indexes():
            return bench.db.time_queries(workload.nearest(table),
                                         workload.queries[:SCANNED_QUERIES], index=None)

    bench.need_extension("vector")
    name = f"pgvector scan, {storage} storage"
    timing = bench.once(f"{workload.name}: {name}", measure)
    check_same_nearest(ours.timing, timing, FLOAT4_TOLERANCE)
    return Method(name, timing)


def hnsw(bench: Bench, workload: Workload, exact: Method, tune: bool = False) -> list[Method]:
    """HNSW at its defaults and, if tuned, at the least ef_search that is accurate enough."""
    def measure() -> list[Method]:
        db = bench.db
        table = workload.load(bench, "vector")
        index = f"{table}_hnsw"
        build = db.build_index(index, f"{table} USING hnsw (v vector_{workload.metric}_ops)")

        @cache
        def search(ef_search: int) -> Timing:
            with db.settings({"hnsw.ef_search": ef_search, "enable_seqscan": "off"}):
                return db.time_queries(workload.nearest(table), workload.queries, index=index)

        methods = []
        if tune:
            least = data.least_ef_search(lambda ef_search: recall(search(ef_search), exact.timing))
            methods.append(Method(f"HNSW, ef_search = {least}", search(least)))
        default = Method("HNSW, defaults", search(DEFAULT_EF_SEARCH), build,
                         db.trial_insert_rate(table, INSERTED_ROWS))
        db.execute(f"DROP INDEX {index}")
        return [default, *methods]

    return bench.once(f"{workload.name}: HNSW", measure)


def tabulate(bench: Bench, methods: list[Method]) -> None:
    """The first method is ours."""
    ours = methods[0].timing
    bench.report.table(
        ["Method", "Query", "Time against the first row", "Recall", "Build", "Size",
         "Inserts a second"],
        [[method.name, duration(method.timing.median), times(ours.speedup_over(method.timing)),
          f"{recall(method.timing, ours):.3f}",
          duration(method.build.seconds) if method.build else "",
          size(method.build.size) if method.build else "",
          method.inserts_a_second or ""] for method in methods])


def fashion(bench: Bench) -> None:
    """Fashion-MNIST.

    The ten nearest by L2 among 60,000 pictures of 784 pixels, for 200 pictures of the test set.
    The exact scans run the first 40, and their ratios are over those.
    """
    workload = data.fashion(bench)
    ours = hbi(bench, workload)
    scan = exact_scan(bench, workload, ours)
    plain_scan = exact_scan(bench, workload, ours, "plain")
    [graph] = hnsw(bench, workload, ours)
    assert ours.build and graph.build

    report = bench.report
    report.at_least("Speed against the exact scan", ours.timing.speedup_over(scan.timing), 60)
    report.at_most("Latency against HNSW", graph.timing.speedup_over(ours.timing), 1.5)
    report.at_least("Build speed against HNSW", graph.build.seconds / ours.build.seconds, 8)
    report.at_most("Size against HNSW", ours.build.size / graph.build.size, 1 / 3)
    tabulate(bench, [ours, scan, plain_scan, graph])


def glove(bench: Bench) -> None:
    """GloVe.

    The ten nearest by cosine among 100,000 word vectors of 100 dimensions. HNSW is tuned to the
    least `ef_search`, in steps of 20, that gives a recall of 0.99 on these queries.
    """
    workload = data.glove(bench)
    ours = hbi(bench, workload)
    scan = exact_scan(bench, workload, ours)
    graph, tuned = hnsw(bench, workload, ours, tune=True)

    bench.report.at_least("Speed against the exact scan", ours.timing.speedup_over(scan.timing), 10)
    bench.report.at_least(f"Speed against HNSW at recall {recall(tuned.timing, ours.timing):.3f}",
                          ours.timing.speedup_over(tuned.timing), 1)
    tabulate(bench, [ours, scan, graph, tuned])


def uniform(bench: Bench) -> None:
    """Uniform vectors.

    The ten nearest by L2 among 100,000 x 256 uniform values, which have no structure to exploit.
    """
    workload = data.synthetic(bench, "uniform")
    ours = hbi(bench, workload)
    scan = exact_scan(bench, workload, ours)
    bench.report.at_least("Speed against the exact scan", ours.timing.speedup_over(scan.timing), 5)
    tabulate(bench, [ours, scan])


def inserted(bench: Bench) -> None:
    """Fashion-MNIST, inserted after CREATE INDEX.

    The index is created on the empty table, which is then filled and analyzed, but neither
    vacuumed nor reindexed. Its build time is that of the whole INSERT.
    """
    db = bench.db
    workload = data.fashion(bench)
    source = workload.load(bench, "hbivec")
    table = "fashion_inserted"
    db.execute(f"DROP TABLE IF EXISTS {table}; CREATE TABLE {table} (LIKE {source})")
    build_hbi(bench, workload, table)
    rate = db.insert_rate(table, f"SELECT * FROM {source}")
    db.execute(f"ANALYZE {table}")

    ours = Method("hbi", time_hbi(bench, workload, table),
                  Build(workload.count / rate, db.size(f"{table}_hbi")), rate)
    scan = exact_scan(bench, workload, ours)
    bench.report.at_least("Speed against the exact scan", ours.timing.speedup_over(scan.timing), 15)
    tabulate(bench, [ours, scan])


def compare_sizes(bench: Bench, *workloads: Workload) -> None:
    db = bench.db
    tables = {workload.load(bench, "hbivec"): workload for workload in workloads}
    scans, builds = {}, {}
    for table, workload in tables.items():
        # The scan comes first, so that neither build is the first to read its table.
        with db.without_indexes():
            scans[table] = db.time_queries(workload.nearest(table),
                                           workload.queries[:SCANNED_QUERIES_TENFOLD], index=None)
        builds[table] = build_hbi(bench, workload, table)
    timings = take_turns({table: partial(time_hbi, bench, workload, table)
                          for table, workload in tables.items()})

    measured = []
    rows = []
    for table, workload in tables.items():
        query = workload.nearest(table)
        scan, build, timing = scans[table], builds[table], timings[table]
        check_same_nearest(timing, scan)
        memory = max(db.scan_memory(query, parameters) for parameters in workload.queries[:20])
        measured.append((timing.median, build.seconds, memory / workload.count))
        rows.append([workload.count, duration(timing.median), times(timing.speedup_over(scan)),
                     duration(build.seconds), size(build.size), size(memory)])

    query_times, build_times, bytes_a_row = zip(*measured)
    bench.report.at_most("Growth of query time", query_times[1] / query_times[0], 12)
    bench.report.at_most("Growth of build time", build_times[1] / build_times[0], 12)
    bench.report.at_most("Scan memory a row, at the worse size", max(bytes_a_row), 32, " bytes")
    bench.report.table(["Rows", "Query", "Speed against mmidx's own scan", "Build", "Size",
                        "Scan memory"], rows)


def fashion_growth(bench: Bench) -> None:
    """Ten times the rows: Fashion-MNIST.

    The larger table holds each picture at ten positions, up to two pixels apart. Scan memory is
    the most that any of 20 open cursors holds after ten rows. The queries of the two sizes take
    turns, three times over.
    """
    compare_sizes(bench, data.fashion(bench), data.fashion_tenfold(bench))


def uniform_growth(bench: Bench) -> None:
    """Ten times the rows: uniform vectors."""
    compare_sizes(bench, data.synthetic(bench, "uniform"),
                  data.synthetic(bench, "uniform", tenfold=True))


def parallel_build(bench: Bench) -> None:
    """Parallel build.

    The leader alone, and with one worker. Each time is the median of three builds.
    """
    rows: list[list[object]] = []
    for workload in data.fashion(bench), data.fashion_tenfold(bench):
        table = workload.load(bench, "hbivec")
        seconds = []
        for workers in 0, 1:
            with bench.db.settings({"max_parallel_maintenance_workers": workers}):
                seconds.append(median(build_hbi(bench, workload, table).seconds for _ in range(3)))
        rows.append([workload.count, *map(duration, seconds), times(seconds[0] / seconds[1])])
    bench.report.at_least("Speed with a worker, on the larger table", seconds[0] / seconds[1], 1.5)
    bench.report.table(["Fashion-MNIST rows", "Leader alone", "With a worker", "Speed"], rows)


PARTS = {
    "fashion": fashion,
    "glove": glove,
    "uniform": uniform,
    "inserted": inserted,
    "fashion_growth": fashion_growth,
    "uniform_growth": uniform_growth,
    "parallel_build": parallel_build,
    "filters_uniform": filters.uniform,
    "filters_skewed": filters.skewed,
    "filters_clustered": filters.clustered,
}
