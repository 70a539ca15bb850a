"""Similarity joins in SQL, beside FAISS's comparison of every pair."""

import os
import statistics
import struct
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from importlib import import_module
from importlib.util import find_spec
from multiprocessing import get_context
from pathlib import Path
from unittest.mock import patch

import numpy as np

from bench.database import Answer, BenchError, Database, Parameters
from bench.report import duration, times
from bench.run import Bench, Skip
from bench.suites import _embedding_data as data
from bench.suites._vector_data import Matrix, Workload, fashion
from bench.suites.pictures import load_crops

TITLE = "Similarity joins"

RADIUS = 0.02
NEIGHBOURS = 10
BATCH_QUERIES = 1000
RUNS = 3

# A slow way is timed on this many outer rows, and its time scaled up to all.
UNBATCHED_ROWS = 1000
MILLION_ROWS = 20_000

# FAISS sums in float32, so it may put a row this near a boundary on either side of it.
ROUNDING = 1e-5

ONE_WORKER = {"max_parallel_workers_per_gather": 1}
NO_BATCHES = {"mmidx.enable_batch_join": "off"}

# A join of an outer table to an inner one.
JoinQuery = Callable[[str, str], str]


def pairs_query(outer: str, inner: str, distance: str = "a.v <=> b.v") -> str:
    return (f"SELECT a.id, b.id FROM {outer} a JOIN {inner} b "
            f"ON {distance} <= {RADIUS} AND a.id < b.id")


def neighbours_query(outer: str, inner: str, distance: str = "a.v <=> b.v") -> str:
    return (f"SELECT a.id, n.id, n.distance FROM {outer} a, LATERAL ("
            f"SELECT b.id, {distance} AS distance FROM {inner} b WHERE b.id <> a.id "
            f"ORDER BY distance LIMIT {NEIGHBOURS}) n")


def indexed_table(bench: Bench, workload: Workload, storage: str = "plain") -> str:
    table = workload.load(bench, "hbivec", storage)
    if not bench.db.exists(f"{table}_auto"):
        bench.db.build_index(f"{table}_auto", f"{table} USING hbi (v hbivec_cosine_ops)")
    bench.db.prewarm(pairs_query(table, table), ())
    return table


def time_join(db: Database, query: str, *nodes: str, parameters: Parameters = (),
              runs: int = 1) -> tuple[float, Answer]:
    """The median time and the rows of a query whose plan has a batch and these other nodes."""
    plan = str(db.run(f"EXPLAIN {query}", parameters)[1])
    if not all(node in plan for node in ("mmidx batch", *nodes)):
        raise BenchError(f"unexpected plan for {query}: {plan}")
    results = [db.run(query, parameters) for _ in range(runs)]
    return statistics.median(seconds for seconds, _ in results), results[0][1]


def sample(db: Database, table: str, count: int, wanted: int) -> tuple[str, int]:
    """A table of about so many of the rows, and how many each of them stands for."""
    step = max(1, count // wanted)
    db.create_table(f"{table}_by_{step}", f"LIKE {table} INCLUDING STORAGE",
                    f"SELECT * FROM {table} WHERE id % {step} = 0")
    return f"{table}_by_{step}", step


def time_unbatched(db: Database, query: JoinQuery, table: str, count: int) -> float:
    outer, step = sample(db, table, count, UNBATCHED_ROWS)
    with db.settings(NO_BATCHES):
        db.check_plan(query(outer, table), (), f"{table}_auto")
        return min(db.run(query(outer, table))[0] for _ in range(2)) * step


def against_unbatched(db: Database, query: str, turns: int) -> float:
    """The time with batches over the time without, in the middle one of some turns."""
    ratios = []
    for _ in range(turns):
        with db.settings(NO_BATCHES):
            unbatched = db.run(query)[0]
        ratios.append(db.run(query)[0] / unbatched)
    return statistics.median(ratios)


def run_faiss(workload: Workload, work: str) -> tuple[str, float, list[Matrix]]:
    """FAISS's name, time and result.  It has a process of its own, to choose its BLAS kernels."""
    if find_spec("faiss") is None:
        raise Skip("FAISS is not installed")
    # OpenBLAS takes some newer processors with AVX-512 for older ones, and runs at half speed.
    widest = "avx512bw" in Path("/proc/cpuinfo").read_text()
    options = {"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"}
    options |= {"OPENBLAS_CORETYPE": "SkylakeX"} if widest else {}
    with patch.dict(os.environ, options), ProcessPoolExecutor(1, get_context("spawn")) as pool:
        return pool.submit(faiss_self_join, workload.rows(), work).result()


def faiss_self_join(vectors: Matrix, work: str) -> tuple[str, float, list[Matrix]]:
    faiss = import_module("faiss")
    if "openblas" not in Path("/proc/self/maps").read_text():
        raise Skip("FAISS does not use OpenBLAS")
    rows = vectors.astype(np.float32)
    faiss.normalize_L2(rows)
    index = faiss.IndexFlatIP(rows.shape[1])
    index.add(rows)

    started = time.perf_counter()
    result = (index.range_search(rows, 1 - RADIUS - ROUNDING) if work == "pairs"
              else index.search(rows, NEIGHBOURS + 1))
    return f"FAISS {faiss.__version__}, flat", time.perf_counter() - started, list(result)


def compare(bench: Bench, query: JoinQuery, peer: str, peer_seconds: float,
            target: float) -> Answer:
    """Times a self-join of CLIP in every way, and returns its rows."""
    db, workload = bench.db, data.clip(bench)
    table = indexed_table(bench, workload)
    alone, helped = [], []
    for _ in range(RUNS):
        seconds, rows = time_join(db, query(table, table))
        alone.append(seconds)
        with db.settings(ONE_WORKER):
            seconds, shared_rows = time_join(db, query(table, table), "Gather")
        helped.append(seconds)
        if set(shared_rows) != set(rows):
            raise BenchError("the answer differs with a worker")

    ours = statistics.median(alone)
    toasted = indexed_table(bench, workload, "external")
    ways = {"batched join": ours, "with one worker": statistics.median(helped),
            "vectors in TOAST": time_join(db, query(toasted, toasted))[0],
            "without batches": time_unbatched(db, query, table, workload.count), peer: peer_seconds}
    bench.report.at_least("Speed against FAISS", peer_seconds / ours, target)
    bench.report.at_least("Speed with one worker", ours / ways["with one worker"], 1.6)
    bench.report.table([f"{len(rows):,} rows", "Time", "Against the first row"],
                       [[way, duration(seconds), times(seconds / ours)]
                        for way, seconds in ways.items()])
    return rows


def pairs(bench: Bench) -> None:
    """All close pairs.

    The pairs within a cosine distance of 0.02 among 86,800 CLIP vectors of 512 dimensions, each
    once. Throughout this page `work_mem` has its default, vectors are stored plain unless a row
    says otherwise, and a time includes sending the rows to the client. The batched join's is the
    middle one of three. The time without batches is scaled up from 1,000 outer rows. FAISS gets
    one thread and OpenBLAS's widest kernels, and has its vectors in memory and normalised before
    the clock starts.
    """
    peer, seconds, (starts, similarities, others) = run_faiss(data.clip(bench), "pairs")
    firsts = np.repeat(np.arange(len(starts) - 1), np.diff(starts.astype(np.int64)))
    possible = firsts < others
    certain = possible & (similarities > 1 - RADIUS + ROUNDING)
    found = {(int(str(a)), int(str(b))) for a, b in compare(bench, pairs_query, peer, seconds, 10)}
    if not (set(zip(firsts[certain].tolist(), others[certain].tolist())) <= found
            <= set(zip(firsts[possible].tolist(), others[possible].tolist()))):
        raise BenchError("the pairs differ from FAISS's")


def neighbours(bench: Bench) -> None:
    """Every row's neighbours.

    The ten nearest other rows of each of the same vectors, with their distances.
    """
    peer, seconds, (similarities, _) = run_faiss(data.clip(bench), "neighbours")
    found = np.array(compare(bench, neighbours_query, peer, seconds, 3), np.float64)
    distances = found[np.argsort(found[:, 0], kind="stable"), 2].reshape(-1, NEIGHBOURS)
    if not np.allclose(distances, 1 - similarities[:, 1:], rtol=0, atol=ROUNDING):
        raise BenchError("the distances differ from FAISS's")


def vector_array(db: Database, vectors: list[bytes]) -> bytes:
    """The binary form of an hbivec[]: one dimension, no NULL, the type, the length, the start."""
    header = struct.pack(">iiIii", 1, 0, db.value("SELECT 'hbivec'::regtype::oid"), len(vectors), 1)
    return header + b"".join(struct.pack(">i", len(vector)) + vector for vector in vectors)


def batch_search(bench: Bench) -> None:
    """Many queries in one statement.

    The ten nearest in the million of [the embeddings suite](embeddings.md#a-million), for its 200
    queries and 800 further CLIP rows, sent as one array parameter or one by one.
    """
    db, clip = bench.db, data.clip(bench)
    workload = data.million(bench)
    table = indexed_table(bench, workload)
    vectors = np.concatenate([clip.query_vectors, clip.rows()])[:bench.scaled(BATCH_QUERIES, 20)]
    queries = Workload("queries", 0, clip.rows, vectors).queries
    array = vector_array(db, [vector for vector, in queries])
    query = ("SELECT n.id, n.distance FROM unnest($1::hbivec[]) q(v), LATERAL ("
             f"SELECT b.id, b.v <=> q.v AS distance FROM {table} b "
             f"ORDER BY distance LIMIT {NEIGHBOURS}) n")

    singly, together = [], []
    for _ in range(RUNS):
        timing = db.time_queries(workload.nearest(table), queries, index=f"{table}_auto")
        singly.append(sum(timing.seconds))
        seconds, rows = time_join(db, query, parameters=[array])
        together.append(seconds)
        if [row[1] for row in rows] != [row[1] for answer in timing.answers for row in answer]:
            raise BenchError("the distances differ from those of single queries")

    ways = {"one statement": statistics.median(together), "one by one": statistics.median(singly)}
    bench.report.at_least("Throughput against one by one",
                          ways["one by one"] / ways["one statement"], 4)
    bench.report.table([f"{len(queries):,} queries", "Time", "Queries a second"],
                       [[way, duration(seconds), round(len(queries) / seconds)]
                        for way, seconds in ways.items()])


def million(bench: Bench) -> None:
    """The million's self-joins.

    Each time is scaled up from a sample of the outer rows, joined to the whole table: 20,000 of
    them in batches, and 1,000 without. It is the better of two runs, since the first also pays for
    the connection's first use of each page.
    """
    db, workload = bench.db, data.million(bench)
    table = indexed_table(bench, workload)
    outer, step = sample(db, table, workload.count, MILLION_ROWS)
    rows = []
    for name, query in ("All pairs within 0.02", pairs_query), ("Ten neighbours", neighbours_query):
        alone = min(time_join(db, query(outer, table))[0] for _ in range(2)) * step
        with db.settings(ONE_WORKER):
            helped = time_join(db, query(outer, table), "Gather")[0] * step
        unbatched = time_unbatched(db, query, table, workload.count)
        rows.append([name, duration(alone), duration(helped), duration(unbatched)])
    bench.report.table(["Work", "Batched join", "With one worker", "Without batches"], rows)


def few_rows(bench: Bench) -> None:
    """Few outer rows.

    The time with batches against the time without, on CLIP, in the middle one of 21 turns.
    """
    db, table = bench.db, indexed_table(bench, data.clip(bench))
    rows = []
    for count in 1, 4, 8, 32, 256:
        db.create_table(f"few_{count}", f"LIKE {table} INCLUDING STORAGE",
                        f"SELECT * FROM {table} LIMIT {count}")
        rows.append([count, *(times(against_unbatched(db, query(f"few_{count}", table), 21))
                              for query in (pairs_query, neighbours_query))])
    bench.report.table(["Outer rows", "Pairs within 0.02", "Ten neighbours"], rows)


def other_data(bench: Bench) -> None:
    """Other data.

    The time with batches against the time without, by L2, for about 2,000 outer rows and in the
    middle one of five turns. The histograms are of 100,000 crops of photographs.
    """
    db, workload, crop_count = bench.db, fashion(bench), bench.scaled(100_000)
    vectors = workload.load(bench, "hbivec", "plain")
    load_crops(bench, "crops", crop_count)
    rows = []
    for name, query, table, count, column in (
            ("Fashion-MNIST, ten neighbours", neighbours_query, vectors, workload.count, "v"),
            ("Histograms, pairs within 0.02", pairs_query, "crops", crop_count, "h"),
            ("Histograms, ten neighbours", neighbours_query, "crops", crop_count, "h")):
        if not db.exists(f"{table}_auto"):
            db.build_index(f"{table}_auto", f"{table} USING hbi ({column})")
        text = query(sample(db, table, count, 2000)[0], table, f"a.{column} <-> b.{column}")
        db.prewarm(text, ())
        time_join(db, text)
        rows.append([name, times(against_unbatched(db, text, 5))])
    bench.report.table(["Join", "With batches"], rows)


PARTS = {
    "pairs": pairs,
    "neighbours": neighbours,
    "batch_search": batch_search,
    "million": million,
    "few_rows": few_rows,
    "other_data": other_data,
}
