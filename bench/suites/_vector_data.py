"""The rows and queries of the vectors suite."""

from bisect import bisect_left
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bench import binary_copy
from bench.datasets import FASHION_SIDE, fashion_pictures
from bench.run import Bench

Matrix: TypeAlias = NDArray[Any]

QUERY_COUNT = 200
SYNTHETIC_DIMENSIONS = 256
FEWEST_ROWS = 1000
DEFAULT_EF_SEARCH = 40
TUNED_EF_SEARCH = range(DEFAULT_EF_SEARCH, 1001, 20)
TUNED_RECALL = 0.99


@dataclass(frozen=True)
class Workload:
    name: str
    count: int
    rows: Callable[[], Matrix]  # not called while the table exists
    query_vectors: Matrix
    operator: str = "<->"
    metric: str = "l2"

    @property
    def queries(self) -> list[tuple[bytes]]:
        return [(bytes(vector),) for vector in binary_copy.vectors(self.query_vectors)]

    def nearest(self, table: str) -> str:
        return (f"SELECT id, v {self.operator} $1 AS distance FROM {table} "
                "ORDER BY distance LIMIT 10")

    def load(self, bench: Bench, type_name: str, storage: str = "default") -> str:
        """Returns the name of a table of the rows, as hbivec or as vector."""
        table = f"{self.name}_{type_name}"
        alteration = ""
        if storage != "default":
            table += f"_{storage}"
            alteration = f"ALTER v SET STORAGE {storage}"
        if not bench.db.exists(table):
            bench.progress(f"loading {table}")
        bench.db.create_table(table, f"id int, v {type_name}({self.query_vectors.shape[1]})",
                              lambda: {"id": binary_copy.row_numbers(self.count),
                                       "v": binary_copy.vectors(self.rows())}, alteration)
        return table


def least_ef_search(recall_at: Callable[[int], float]) -> int:
    """The least of TUNED_EF_SEARCH at which HNSW reaches TUNED_RECALL, or else the greatest."""
    return TUNED_EF_SEARCH[bisect_left(TUNED_EF_SEARCH, TUNED_RECALL, hi=len(TUNED_EF_SEARCH) - 1,
                                       key=recall_at)]


def fashion(bench: Bench) -> Workload:
    count = bench.scaled(60_000, FEWEST_ROWS)
    return Workload("fashion", count, lambda: fashion_pictures("train", count),
                    fashion_pictures("t10k", QUERY_COUNT))


def fashion_tenfold(bench: Bench) -> Workload:
    """Each picture at ten positions: as it is, moved by a pixel in eight ways, and by two."""
    original = fashion(bench)
    moves = [(down, right) for down in (0, -1, 1) for right in (0, -1, 1)] + [(0, 2)]

    def rows() -> Matrix:
        pictures = original.rows().reshape(-1, FASHION_SIDE, FASHION_SIDE)
        moved: Matrix = np.concatenate([np.roll(pictures, move, axis=(1, 2)) for move in moves])
        return moved.reshape(len(moved), -1)

    return Workload("fashion_tenfold", len(moves) * original.count, rows, original.query_vectors)


def glove(bench: Bench) -> Workload:
    words = np.load(bench.shared_data("glove-100d.npy"))
    count = bench.scaled(100_000, FEWEST_ROWS)
    return Workload("glove", count, lambda: np.asarray(words[:count]), words[-1000:][:QUERY_COUNT],
                    operator="<=>", metric="cosine")


def _in_range(values: Matrix) -> Matrix:
    return np.asarray(values.clip(0, 255), np.float32)


def _uniform(random: np.random.Generator, count: int) -> Matrix:
    return random.random((count, SYNTHETIC_DIMENSIONS), np.float32) * 255


def _skewed(random: np.random.Generator, count: int) -> Matrix:
    peaks = _uniform(np.random.default_rng(0), 1)
    return _in_range(peaks + random.laplace(0, 16, (count, SYNTHETIC_DIMENSIONS)))


def _clustered(random: np.random.Generator, count: int) -> Matrix:
    centres = _uniform(np.random.default_rng(0), 100)
    members = centres[random.integers(len(centres), size=count)]
    return _in_range(members + random.normal(0, 8, members.shape))


def synthetic(bench: Bench, distribution: str, tenfold: bool = False) -> Workload:
    draw = {"uniform": _uniform, "skewed": _skewed, "clustered": _clustered}[distribution]
    count = bench.scaled(100_000, FEWEST_ROWS) * (10 if tenfold else 1)
    return Workload(distribution + ("_tenfold" if tenfold else ""), count,
                    lambda: draw(np.random.default_rng(1), count),
                    draw(np.random.default_rng(2), QUERY_COUNT))
