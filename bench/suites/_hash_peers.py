"""FAISS's exact binary indexes, on one core."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from importlib import import_module
from typing import Any

from bench.binary_copy import Bytes
from bench.database import Answer, Timing
from bench.run import Skip


@dataclass(frozen=True)
class Peer:
    name: str
    index: Any

    def search(self, queries: Bytes, radius: int) -> Timing:
        """All queries go in one call, which is fastest, and share its time equally."""
        started = time.perf_counter()
        limits, _, rows = self.index.range_search(queries, radius + 1)  # FAISS's bound is strict
        seconds = (time.perf_counter() - started) / len(queries)
        answers: list[Answer] = [[(str(row),) for row in rows[first:end]]
                                 for first, end in zip(limits, limits[1:])]
        return Timing([seconds] * len(queries), answers)


def faiss() -> Any:
    try:
        module = import_module("faiss")
    except ImportError:
        raise Skip("FAISS is not installed") from None
    module.omp_set_num_threads(1)
    return module


def flat(rows: Bytes) -> Peer:
    index = faiss().IndexBinaryFlat(8 * rows.shape[1])
    index.add(rows)
    return Peer("FAISS flat", index)


def multi_hash(rows: Bytes, radius: int, tables: int) -> Peer:
    """It flips as few bits as will find every row within the radius."""
    width = 8 * rows.shape[1]
    index = faiss().IndexBinaryMultiHash(width, tables, width // tables)
    index.nflip = radius // tables
    index.add(rows)
    return Peer(f"FAISS multi-hash, {tables} x {width // tables} bits", index)


def peers(rows: Bytes, radius: int, table_counts: Sequence[int]) -> list[Peer]:
    return [flat(rows), *(multi_hash(rows, radius, tables) for tables in table_counts)]
