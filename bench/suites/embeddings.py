"""Exact search on embeddings: hbi beside HNSW, and beside its own earlier default."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import psycopg

from bench.answers import check_same_nearest, check_same_rows, recall
from bench.database import BenchError, Build, Database, Timing
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites import _embedding_data as data
from bench.suites import _vector_data as vectors
from bench.suites._second_server import SecondServer
from bench.suites._vector_data import DEFAULT_EF_SEARCH, Workload

TITLE = "Embeddings"

RADIUS = 0.02
INSERTED_ROWS = 1000
SCANNED_QUERIES = 3
PASSES = 3


def nearest(workload: Workload, table: str, count: int = 10) -> str:
    return workload.nearest(table).replace("LIMIT 10", f"LIMIT {count}")


def within(workload: Workload, table: str) -> str:
    return f"SELECT id FROM {table} WHERE v {workload.operator} $1 <= {RADIUS}"


def p99(timing: Timing) -> float:
    return statistics.quantiles(timing.seconds, n=100, method="inclusive")[-1]


def time_queries(db: Database, query: str, workload: Workload, index: str) -> Timing:
    """The pass with the middle median, of a few over all the queries."""
    first = db.time_queries(query, workload.queries, index=index)
    passes = [first]
    for _ in range(PASSES - 1):
        passes.append(Timing([db.run(query, parameters)[0] for parameters in workload.queries],
                             first.answers))
    return sorted(passes, key=lambda timing: timing.median)[PASSES // 2]


def build(bench: Bench, workload: Workload, table: str, option: str = "auto") -> Build:
    return bench.db.build_index(
        f"{table}_{option}",
        f"{table} USING hbi (v hbivec_{workload.metric}_ops) WITH (filter = {option})")


@contextmanager
def hbi_index(bench: Bench, workload: Workload, option: str = "auto") -> Iterator[str]:
    """Gives a table whose only usable index is of that filter, and is named after it."""
    db = bench.db
    table = workload.load(bench, "hbivec", "plain")
    if not db.exists(f"{table}_{option}"):
        build(bench, workload, table, option)
    # An index that is not valid is kept up to date, but no plan uses it.
    validate = ("UPDATE pg_index SET indisvalid = indexrelid = coalesce(%s::regclass, indexrelid) "
                "WHERE indrelid = %s::regclass")
    db.execute(validate, f"{table}_{option}", table)
    try:
        yield table
    finally:
        db.execute(validate, None, table)


def time_hbi(bench: Bench, workload: Workload, option: str = "auto", count: int = 10) -> Timing:
    with hbi_index(bench, workload, option) as table:
        return time_queries(bench.db, nearest(workload, table, count), workload,
                            f"{table}_{option}")


def time_radius(bench: Bench, workload: Workload, option: str) -> Timing:
    with hbi_index(bench, workload, option) as table:
        return time_queries(bench.db, within(workload, table), workload, f"{table}_{option}")


def time_checked(bench: Bench, workload: Workload) -> tuple[Timing, Timing]:
    """The ten nearest with the default filter and with tiered, both checked against the scan."""
    db = bench.db
    ours, tiered = time_hbi(bench, workload), time_hbi(bench, workload, "tiered")
    query = nearest(workload, workload.load(bench, "hbivec", "plain"))
    with db.without_indexes():
        db.check_plan(query, workload.queries[0], None)
        runs = [db.run(query, parameters) for parameters in workload.queries[:SCANNED_QUERIES]]
    check_same_nearest(ours, Timing([seconds for seconds, _ in runs], [rows for _, rows in runs]))
    check_same_nearest(ours, tiered)
    return ours, tiered


def describe(bench: Bench, workload: Workload) -> None:
    with hbi_index(bench, workload) as table:
        layout = bench.db.value(f"SELECT layout FROM mmidx_stats('{table}_auto')")
        counts = bench.db.scan_counts(nearest(workload, table), workload.queries)
    bench.report.text(f"On {workload.count:,} rows the build chose \"{layout}\". A search for ten "
                      f"reads {counts.pages_read:,.0f} index pages and fetches "
                      f"{counts.candidates:,.1f} rows on average.")


def hnsw_table(bench: Bench, workload: Workload) -> tuple[str, Build]:
    """The index is built once in a server, with memory for the whole graph."""
    table = workload.load(bench, "vector", "plain")

    def measure() -> Build:
        with bench.db.settings({"maintenance_work_mem": "4GB"}):
            return bench.db.build_index(f"{table}_hnsw",
                                        f"{table} USING hnsw (v vector_{workload.metric}_ops)")

    return table, bench.once(f"{workload.name}: HNSW build", measure)


def time_hnsw(bench: Bench, workload: Workload, ef_search: int, count: int = 10) -> Timing:
    table, _ = hnsw_table(bench, workload)
    with bench.db.settings({"hnsw.ef_search": ef_search, "enable_seqscan": "off"}):
        return time_queries(bench.db, nearest(workload, table, count), workload, f"{table}_hnsw")


def tuned_ef_search(bench: Bench, workload: Workload, exact: Timing, count: int = 10) -> int:
    table, _ = hnsw_table(bench, workload)

    @cache
    def recall_at(ef_search: int) -> float:
        with bench.db.settings({"hnsw.ef_search": ef_search, "enable_seqscan": "off"}):
            answers = [bench.db.run(nearest(workload, table, count), parameters)[1]
                       for parameters in workload.queries]
        return recall(Timing([], answers), exact)

    return bench.once(f"{workload.name}: ef_search for {count}",
                      lambda: vectors.least_ef_search(recall_at))


def tabulate(bench: Bench, title: str, timings: dict[str, Timing]) -> None:
    """The first timing is ours."""
    ours = next(iter(timings.values()))
    bench.report.table(
        [title, "Median", "p99", "Time against the first row", "Recall"],
        [[name, duration(timing.median), duration(p99(timing)), times(ours.speedup_over(timing)),
          f"{recall(timing, ours):.3f}" if all(ours.answers) else "1.000"]
         for name, timing in timings.items()])


def compare_nearest(bench: Bench, workload: Workload) -> tuple[Timing, Timing, Timing]:
    """Returns hbi's timing, and HNSW's at its defaults and tuned."""
    bench.need_extension("vector")
    hnsw_table(bench, workload)
    ours, tiered = time_checked(bench, workload)
    ef_search = tuned_ef_search(bench, workload, ours)
    default = time_hnsw(bench, workload, DEFAULT_EF_SEARCH)
    tuned = time_hnsw(bench, workload, ef_search) if ef_search > DEFAULT_EF_SEARCH else default
    describe(bench, workload)
    tabulate(bench, "Ten nearest", {"hbi": ours, "hbi, `filter = tiered`": tiered,
                                    "HNSW, defaults": default,
                                    f"HNSW, ef_search = {ef_search}": tuned})
    return ours, default, tuned


def compare_hundred(bench: Bench, workload: Workload) -> None:
    ours = time_hbi(bench, workload, count=100)
    ef_search = tuned_ef_search(bench, workload, ours, 100)
    tabulate(bench, "A hundred nearest",
             {"hbi": ours, f"HNSW, ef_search = {ef_search}":
              time_hnsw(bench, workload, ef_search, 100)})


def clip(bench: Bench) -> None:
    """CLIP.

    The nearest by cosine among 86,800 CLIP vectors of 512 dimensions. Throughout this page, both
    sides store their vectors plain, there are 200 queries, and a timing is the middle one of three
    passes. `filter = tiered` is the default of mmidx 0.1.0. HNSW is also tuned to the least
    `ef_search`, in steps of 20, that gives a recall of 0.99 on these queries.
    """
    workload = data.clip(bench)
    ours, default, _ = compare_nearest(bench, workload)
    bench.report.at_most("Latency against HNSW at its defaults", default.speedup_over(ours), 0.8)
    compare_hundred(bench, workload)


def fashion(bench: Bench) -> None:
    """Fashion-MNIST.

    The nearest by L2 among 60,000 pictures of 784 pixels.
    """
    ours, default, _ = compare_nearest(bench, vectors.fashion(bench))
    bench.report.at_most("Latency against HNSW at its defaults", default.speedup_over(ours), 0.6)


def million(bench: Bench) -> None:
    """A million.

    Each row is a + (b - mean) / 2 for random CLIP rows a and b, normalised. The queries are CLIP's.
    """
    workload = data.million(bench)
    ours, _, tuned = compare_nearest(bench, workload)
    bench.report.at_most("Latency against HNSW at recall 0.99", tuned.speedup_over(ours), 1.3)
    compare_hundred(bench, workload)


def radius(bench: Bench) -> None:
    """Radius.

    All rows within a cosine distance of 0.02, as in a search for near-copies.
    """
    for name, workload in ("CLIP", data.clip(bench)), ("the million", data.million(bench)):
        ours, tiered = time_radius(bench, workload, "auto"), time_radius(bench, workload, "tiered")
        check_same_rows(ours, tiered)
        bench.report.at_least(f"Speed against `tiered`, {name}", ours.speedup_over(tiered), 8)
        tabulate(bench, name, {"hbi": ours, "hbi, `filter = tiered`": tiered})


def other_data(bench: Bench) -> None:
    """Other data.

    The ten nearest among 100,000 rows that have less structure. The wide vectors are normal, with
    a variance along the j-th of 1,536 hidden axes that falls as a power of j.
    """
    rows = []
    for name, workload in {
        "GloVe, 100 dimensions": vectors.glove(bench),
        "uniform, 256": vectors.synthetic(bench, "uniform"),
        "histograms, 64": data.histograms(bench),
        "wide, 1 / sqrt(j)": data.wide(bench, "wide_slow", 0.5, 0),
        "wide, 1 / j": data.wide(bench, "wide_steep", 1, 0),
        "wide, 1 / sqrt(j), 1,000 topics": data.wide(bench, "wide_topics", 0.5, 1000),
    }.items():
        ours, tiered = time_checked(bench, workload)
        index = workload.load(bench, "hbivec", "plain") + "_auto"
        bench.report.at_least(f"Speed against `tiered`: {name}", ours.speedup_over(tiered), 1)
        rows.append([name, duration(ours.median), duration(p99(ours)), duration(tiered.median),
                     bench.db.value(f"SELECT layout FROM mmidx_stats('{index}')")])
    bench.report.table(["Data", "Median", "p99", "`filter = tiered`", "The build chose"], rows)


def inserted(bench: Bench) -> None:
    """CLIP, inserted after CREATE INDEX."""
    db = bench.db
    workload = data.clip(bench)
    source = workload.load(bench, "hbivec", "plain")
    table = "clip_inserted"
    db.execute(f"DROP TABLE IF EXISTS {table}; "
               f"CREATE TABLE {table} (LIKE {source} INCLUDING STORAGE)")
    build(bench, workload, table)
    rate = db.insert_rate(table, f"SELECT * FROM {source}")
    db.execute(f"ANALYZE {table}")
    before = time_queries(db, nearest(workload, table), workload, f"{table}_auto")
    seconds = db.time_statement(f"VACUUM {table}")
    after = time_queries(db, nearest(workload, table), workload, f"{table}_auto")
    fresh = time_hbi(bench, workload)
    check_same_nearest(fresh, before)
    check_same_nearest(fresh, after)

    bench.report.at_most("Latency after VACUUM against a fresh build",
                         fresh.speedup_over(after), 1.3)
    bench.report.text(f"The rows went in at {rate:,.0f} a second, and VACUUM took "
                      f"{duration(seconds)}. The index then has {size(db.size(f'{table}_auto'))}, "
                      f"free pages included, against {size(db.size(f'{source}_auto'))} when fresh.")
    tabulate(bench, "Ten nearest", {"built fresh": fresh, "inserted": before,
                                    "inserted and vacuumed": after})


def insert_rate(db: Database, table: str, other_index: str = "none") -> float:
    """Inserts copies of some rows, takes them back, and vacuums them away."""
    with db.connection.transaction(force_rollback=True):
        db.execute(f"DROP INDEX IF EXISTS {other_index}")
        # The first insert after a checkpoint logs whole pages, and reads the model.
        db.insert_rate(table, f"SELECT * FROM {table} OFFSET {INSERTED_ROWS} LIMIT 10")
        rate = db.insert_rate(table, f"SELECT * FROM {table} LIMIT {INSERTED_ROWS}")
    db.execute(f"VACUUM (INDEX_CLEANUP) {table}")
    return rate


def writing(bench: Bench) -> None:
    """Builds, inserts and size.

    Both builds may use two parallel workers. HNSW has the memory for its whole graph. Its index on
    the million takes many minutes to build or to vacuum, so only its size is compared.
    """
    bench.need_extension("vector")
    db, report = bench.db, bench.report
    rows = []
    for name, workload in {"CLIP": data.clip(bench), "Fashion-MNIST": vectors.fashion(bench),
                           "the million": data.million(bench)}.items():
        peer_table, graph = hnsw_table(bench, workload)
        table = workload.load(bench, "hbivec", "plain")
        db.execute("SELECT pg_prewarm(%s)", table)
        ours = build(bench, workload, table)
        report.at_most(f"Size against HNSW, {name}", ours.size / graph.size, 0.5)

        peer_build = ""
        rates: list[object] = ["", ""]
        if workload.name != "million":
            peer_build = duration(graph.seconds)
            report.at_least(f"Build speed against HNSW, {name}", graph.seconds / ours.seconds, 10)
            db.execute("SELECT pg_prewarm(%s)", f"{peer_table}_hnsw")
            peer_rate = insert_rate(db, peer_table)
            rate = insert_rate(db, table, f"{table}_tiered")
            report.at_least(f"Insert speed against HNSW, {name}", rate / peer_rate, 20)
            rates = [rate, peer_rate]
        rows.append([name, duration(ours.seconds), peer_build, size(ours.size),
                     size(graph.size), *rates])
    report.table(["Data", "hbi build", "HNSW build", "hbi size", "HNSW size",
                  "hbi inserts a second", "HNSW inserts a second"], rows)


def throughput(bench: Bench, query: str, workload: Workload, clients: int,
               settings: dict[str, object]) -> float:
    """Queries a second.  Each client starts at another place in the queries."""
    def send_all(number: int) -> None:
        start = number * len(queries) // clients
        for parameters in queries[start:] + queries[:start]:
            databases[number].run(query, parameters)

    queries = workload.queries
    databases = [Database(psycopg.connect(dbname=bench.db.connection.info.dbname, autocommit=True))
                 for _ in range(clients)]
    for db in databases:
        for name, value in settings.items():
            db.execute("SELECT set_config(%s, %s, false)", name, str(value))
    with ThreadPoolExecutor(clients) as pool:
        list(pool.map(send_all, range(clients)))
        started = time.perf_counter()
        list(pool.map(send_all, range(clients)))
        seconds = time.perf_counter() - started
    for db in databases:
        db.connection.close()
    return clients * len(queries) / seconds


def two_clients(bench: Bench) -> None:
    """Two clients at once.

    Searches for the ten nearest in a second. The clients share the two cores with the server.
    """
    bench.need_extension("vector")
    rows = []
    for name, workload in ("CLIP", data.clip(bench)), ("the million", data.million(bench)):
        exact = time_hbi(bench, workload)
        with hbi_index(bench, workload) as table:
            ours = [throughput(bench, nearest(workload, table), workload, n, {}) for n in (1, 2)]
        ef_search = tuned_ef_search(bench, workload, exact)
        time_hnsw(bench, workload, ef_search)
        query = nearest(workload, hnsw_table(bench, workload)[0])
        theirs = [throughput(bench, query, workload, n, {"hnsw.ef_search": ef_search})
                  for n in (1, 2)]
        rows += [[name, "hbi", *ours], [name, f"HNSW, ef_search = {ef_search}", *theirs]]
    bench.report.table(["Data", "Method", "One client", "Two clients"], rows)


def default_buffers(bench: Bench) -> None:
    """The million with default memory settings, and from cold.

    A second server has `shared_buffers = 128MB` and `maintenance_work_mem = 64MB`. For the cold
    start it is restarted with its files dropped from the operating system's cache.
    """
    workload = data.million(bench)
    server = SecondServer()
    with server.running() as db:
        small = Bench(db, bench.scale)
        table = workload.load(small, "hbivec", "plain")
        built = build(small, workload, table)
        query = nearest(workload, table)
        turns = [(time_hbi(bench, workload), time_queries(db, query, workload, f"{table}_auto"))
                 for _ in range(PASSES)]
    ample, ours = sorted(turns, key=lambda turn: turn[0].speedup_over(turn[1]))[PASSES // 2]
    check_same_nearest(ours, ample)
    server.drop_cached_files()
    with server.running() as db:
        cold = [db.run(query, parameters)[0] for parameters in workload.queries[:20]]

    bench.report.at_most("Latency against ample buffers", ample.speedup_over(ours), 2)
    tabulate(bench, "Ten nearest", {"6GB": ample, "128MB": ours})
    bench.report.text(f"The build took {duration(built.seconds)}. From cold, the first query took "
                      f"{duration(cold[0])}, the second {duration(cold[1])}, and the next 18 a "
                      f"median of {duration(statistics.median(cold[2:]))}.")


def parallel(bench: Bench) -> None:
    """One parallel worker.

    The ten nearest. The planner first chooses under its default costs, and is then made to use the
    worker. An empty parallel query shows what starting and ending a worker costs.
    """
    db = bench.db
    free: dict[str, object] = {"max_parallel_workers_per_gather": 1}
    forced = free | {"parallel_setup_cost": 0, "parallel_tuple_cost": 0,
                     "min_parallel_table_scan_size": 0, "min_parallel_index_scan_size": 0}

    def is_parallel(query: str, workload: Workload) -> bool:
        return "Gather" in str(db.run(f"EXPLAIN {query}", workload.queries[0])[1])

    rows = []
    for name, workload in [("the million", data.million(bench)),
                           ("wide, 1 / sqrt(j)", data.wide(bench, "wide_slow", 0.5, 0))]:
        with hbi_index(bench, workload) as table:
            query = nearest(workload, table)
            serial = db.time_queries(query, workload.queries[:50], index=f"{table}_auto")
            with db.settings(free):
                chosen = is_parallel(query, workload)
            with db.settings(forced):
                if not is_parallel(query, workload):
                    raise BenchError(f"the plan is not parallel: {query}")
                helped = db.time_queries(query, workload.queries[:50], index=f"{table}_auto")
        check_same_nearest(helped, serial)
        if workload.name == "million":
            bench.report.at_least("Speed with a worker, the million",
                                  helped.speedup_over(serial), 1.5)
        rows.append([name, duration(serial.median), duration(helped.median),
                     times(helped.speedup_over(serial)), "worker" if chosen else "no worker"])
    bench.report.table(["Data", "Alone", "With a worker", "Speed", "The planner takes"], rows)

    newer = db.connection.info.server_version >= 160000
    with db.settings(free | {"debug_parallel_query" if newer else "force_parallel_mode": "on"}):
        empty = db.time_any_plan([("SELECT 1", ())] * 50)
    bench.report.text(f"The empty parallel query takes {duration(empty.median)}. The server has no "
                      "huge pages unless the machine reserves some.")


PARTS = {
    "clip": clip,
    "fashion": fashion,
    "million": million,
    "radius": radius,
    "other_data": other_data,
    "inserted": inserted,
    "default_buffers": default_buffers,
    "two_clients": two_clients,
    "parallel": parallel,
    "writing": writing,
}
