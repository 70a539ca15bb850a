"""make bench DATA=file.npy: hbi, HNSW and the sequential scan on a user's own vectors.

Run as a program, this module only checks the options and the file, which needs no server.
"""

import os
import statistics
import sys
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.answers import FLOAT4_TOLERANCE, check_same_nearest
from bench.database import BenchError, Build, Timing
from bench.options import is_on
from bench.report import duration, size, times
from bench.run import Bench
from bench.suites._vector_data import QUERY_COUNT, Matrix, Workload

TITLE = "Your vectors"

OPERATORS = {"l2": "<->", "cosine": "<=>", "l1": "<+>", "ip": "<#>"}
FEWEST_ROWS = 100
MAX_DIMENSIONS = 16_000
MAX_PLAIN_DIMENSIONS = 2000  # a longer vector fits neither a heap page nor pgvector's HNSW
CHECKED_VALUES = 2**22  # at a time, so that a large file is never in memory twice
SCANNED_QUERIES = 20
EF_SEARCH = [40, 80, 160, 320, 640, 1000]  # from pgvector's default to its limit
ENOUGH_RECALL = 0.99


@dataclass(frozen=True)
class Method:
    name: str
    timing: Timing
    build: Build | None = None


def read_vectors(path: Path) -> Matrix:
    """Maps the file into memory.  Pickled objects, which could run code, are never loaded."""
    try:
        with path.open("rb") as file:
            magic = file.read(len(np.lib.format.MAGIC_PREFIX))
        if magic != np.lib.format.MAGIC_PREFIX:
            raise BenchError("it is not a .npy file; save one array with numpy.save()")
        matrix: Matrix = np.load(path, mmap_mode="r", allow_pickle=False)
    except OSError as error:
        raise BenchError(error.strerror) from error
    except (ValueError, EOFError) as error:
        raise BenchError(f"it is cut short, or is not an array of numbers ({error})") from error

    if matrix.dtype.kind not in "fiu":
        raise BenchError(f"it holds {matrix.dtype}, not floats or integers")
    if matrix.ndim != 2:
        raise BenchError(f"its shape is {matrix.shape}, not (vectors, dimensions)")
    count, dimensions = matrix.shape
    if not 1 <= dimensions <= MAX_DIMENSIONS:
        raise BenchError(f"its vectors have {dimensions:,} dimensions, not 1 to "
                         f"{MAX_DIMENSIONS:,}; each row must be one vector")
    if count < FEWEST_ROWS:
        raise BenchError(f"it has {count} vectors, and a comparison needs {FEWEST_ROWS}")

    step = CHECKED_VALUES // dimensions
    for start in range(0, count, step):
        with np.errstate(over="ignore"):
            finite = np.isfinite(matrix[start:start + step].astype(np.float32))
        if not finite.all():
            row, column = np.argwhere(~finite)[0] + (start, 0)
            raise BenchError(f"the value at [{row}, {column}] is {matrix[row, column]}, "
                             "which is not a finite float32")
    return matrix


def split(matrix: Matrix, metric: str, scale: float = 1) -> Workload:
    """The last vectors are the queries, and are not in the table."""
    held_out = min(QUERY_COUNT, len(matrix) // 10)
    rows, queries = matrix[:-held_out], matrix[-held_out:]
    rows = rows[:max(FEWEST_ROWS, round(len(rows) * scale))]
    if metric == "cosine":
        queries = queries[queries.astype(np.float32).any(axis=1)]
        if len(queries) == 0:
            raise BenchError(f"its last {held_out} vectors, which are the queries, are all zero "
                             "and so have no cosine")
    return Workload("own", len(rows), lambda: rows, queries, OPERATORS[metric], metric)


def chosen_workload(scale: float = 1) -> Workload:
    for option in "SUITE", "PARTS", "RECORD":
        if is_on(option):
            sys.exit(f"DATA cannot be combined with {option}.")
    metric = os.environ.get("DISTANCE", "").lower() or "l2"
    if metric not in OPERATORS:
        sys.exit(f'DISTANCE "{metric}" is none of: {", ".join(OPERATORS)}')
    path = Path(os.environ["MMIDX_DATA"])
    try:
        return split(read_vectors(path), metric, scale)
    except BenchError as error:
        sys.exit(f"Cannot use {path}: {error}.")


def recall_with_ties(found: Timing, exact: Timing) -> float:
    """The mean share of the ten nearest that was found.  A row as near as the tenth counts."""
    shares = []
    for rows, wanted in zip(found.answers, exact.answers):
        ids = {row[0] for row in wanted}
        tenth = float(str(wanted[-1][-1]))
        reach = tenth + FLOAT4_TOLERANCE * abs(tenth)
        shares.append(sum(row[0] in ids or float(str(row[-1])) <= reach for row in rows)
                      / len(wanted))
    return statistics.fmean(shares)


def load(bench: Bench, workload: Workload, type_name: str) -> str:
    fits = workload.query_vectors.shape[1] <= MAX_PLAIN_DIMENSIONS
    return workload.load(bench, type_name, "plain" if fits else "default")


def scan(bench: Bench, workload: Workload, table: str, name: str) -> Method:
    bench.progress(name)
    return Method(name, bench.db.time_queries(workload.nearest(table),
                                              workload.queries[:SCANNED_QUERIES], index=None))


def search(bench: Bench, workload: Workload, table: str, index: str) -> Timing:
    with bench.db.settings({"enable_seqscan": "off"}):
        return bench.db.time_queries(workload.nearest(table), workload.queries, index=index)


def mmidx_methods(bench: Bench, workload: Workload) -> list[Method]:
    table = load(bench, workload, "hbivec")
    scanned = scan(bench, workload, table, "mmidx scan")
    bench.progress("hbi")
    build = bench.db.build_index("own_hbi", f"{table} USING hbi (v hbivec_{workload.metric}_ops)")
    timing = search(bench, workload, table, "own_hbi")
    check_same_nearest(timing, scanned.timing)
    return [Method("hbi", timing, build), scanned]


def pgvector_methods(bench: Bench, workload: Workload, exact: Timing) -> list[Method]:
    if not bench.db.create_extension("vector"):
        bench.report.text("pgvector is not installed, so its scan and HNSW are left out.")
        return []
    table = load(bench, workload, "vector")
    methods = [scan(bench, workload, table, "pgvector scan")]
    if workload.query_vectors.shape[1] > MAX_PLAIN_DIMENSIONS:
        bench.report.text(f"HNSW is left out: it indexes a `vector` of at most "
                          f"{MAX_PLAIN_DIMENSIONS:,} dimensions.")
        return methods

    bench.progress("HNSW, whose build can take many minutes")
    build = bench.db.build_index("own_hnsw", f"{table} USING hnsw (v vector_{workload.metric}_ops)")
    for ef_search in EF_SEARCH:
        with bench.db.settings({"hnsw.ef_search": ef_search}):
            timing = search(bench, workload, table, "own_hnsw")
        methods.append(Method(f"HNSW, ef_search = {ef_search}", timing, build))
        if recall_with_ties(timing, exact) >= ENOUGH_RECALL:
            break
    return methods


def compare(bench: Bench) -> None:
    """The ten nearest among your vectors.

    Both indexes are forced. Vectors are stored plain where they fit a page, which is fastest for
    every method. `ef_search` is doubled until HNSW has a recall of 0.99.
    """
    workload = chosen_workload(bench.scale)
    bench.report.text(f"{workload.count:,} rows of {workload.query_vectors.shape[1]:,} dimensions, "
                      f"{len(workload.query_vectors)} queries, distance `{workload.metric}`. "
                      f"The scans run the first {SCANNED_QUERIES} queries at most.")
    methods = mmidx_methods(bench, workload)
    exact = methods[0].timing
    methods += pgvector_methods(bench, workload, exact)
    bench.report.table(
        ["Method", "Query", "Time against hbi", "Recall", "Build", "Size"],
        [[method.name, duration(method.timing.median), times(exact.speedup_over(method.timing)),
          f"{recall_with_ties(method.timing, exact):.3f}",
          duration(method.build.seconds) if method.build else "",
          size(method.build.size) if method.build else ""] for method in methods])


PARTS = {"compare": compare}

if __name__ == "__main__":
    chosen_workload()
