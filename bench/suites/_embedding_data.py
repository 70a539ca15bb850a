"""The rows and queries of the embeddings suite."""

from collections.abc import Callable

import numpy as np

from bench.run import Bench
from bench.suites._vector_data import FEWEST_ROWS, QUERY_COUNT, Matrix, Workload

ROWS_A_STEP = 50_000
WIDE_DIMENSIONS = 1536


def _cosine(name: str, count: int, rows: Callable[[], Matrix], queries: Matrix) -> Workload:
    return Workload(name, count, rows, queries, operator="<=>", metric="cosine")


def clip(bench: Bench) -> Workload:
    vectors = np.load(bench.shared_data("clip-512d.npy"))
    count = bench.scaled(len(vectors) - QUERY_COUNT, FEWEST_ROWS)
    return _cosine("clip", count, lambda: np.asarray(vectors[:count]), vectors[-QUERY_COUNT:])


def million(bench: Bench) -> Workload:
    """Rows a + (b - mean) / 2 for random CLIP rows a and b, normalised."""
    source = clip(bench)
    count = bench.scaled(1_000_000, FEWEST_ROWS)

    def rows() -> Matrix:
        random = np.random.default_rng(1)
        originals = source.rows().astype(np.float32)
        offsets = (originals - originals.mean(axis=0)) / 2
        result = np.empty((count, originals.shape[1]), np.float32)
        for start in range(0, count, ROWS_A_STEP):
            part = result[start:start + ROWS_A_STEP]
            a, b = random.integers(len(originals), size=(2, len(part)))
            np.add(originals[a], offsets[b], out=part)
            part /= np.linalg.norm(part, axis=1, keepdims=True)
        return result

    return _cosine("million", count, rows, source.query_vectors)


def histograms(bench: Bench) -> Workload:
    """Shares of 64 bins, of which a few hold most."""
    def draw(seed: int, count: int) -> Matrix:
        return np.random.default_rng(seed).dirichlet(np.full(64, 0.1), count)

    count = bench.scaled(100_000, FEWEST_ROWS)
    return Workload("histograms", count, lambda: draw(1, count), draw(2, QUERY_COUNT))


def wide(bench: Bench, name: str, decay: float, topics: int) -> Workload:
    """Normal vectors whose variance along axis j is j ** -decay, with the axes mixed.

    If there are topics, half of the variance lies between them.
    """
    spread = np.arange(1, WIDE_DIMENSIONS + 1, dtype=np.float32) ** (-decay / 2)

    def draw(seed: int, count: int) -> Matrix:
        random, fixed = np.random.default_rng(seed), np.random.default_rng(0)
        signs = fixed.choice(np.array([-1, 1], np.float32), WIDE_DIMENSIONS)
        centres = fixed.standard_normal((topics, WIDE_DIMENSIONS), np.float32)
        result = random.standard_normal((count, WIDE_DIMENSIONS), np.float32)
        for start in range(0, count, ROWS_A_STEP // 10):
            part = result[start:start + ROWS_A_STEP // 10]
            if topics:
                part += centres[random.integers(topics, size=len(part))]
            # The Hartley transform is orthogonal, and far quicker than a random rotation.
            spectrum = np.fft.fft(part * spread)
            part[:] = (spectrum.real - spectrum.imag) * signs
        return result

    count = bench.scaled(100_000, FEWEST_ROWS)
    return _cosine(name, count, lambda: draw(1, count), draw(2, QUERY_COUNT))
