"""Photographs, altered copies of them, and histograms of their crops."""

import io
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image

from bench import binary_copy
from bench.run import Bench

BINS = 64
SIDE = 4
CELL_MASS = 64_000
TILE = 4  # crops and their cells are whole tiles of this many pixels a side
SHORTEST_SHARE = 0.25


def photo_files(bench: Bench) -> list[bytes]:
    return [path.read_bytes() for path in sorted(bench.shared_data("photos").glob("*.jpg"))]


def opened(file: bytes) -> Any:
    return Image.open(io.BytesIO(file)).convert("RGB")


def saved(picture: Any, file_format: str = "JPEG", quality: int = 85) -> bytes:
    file = io.BytesIO()
    picture.save(file, file_format, quality=quality)
    return file.getvalue()


def load_files(bench: Bench, table: str, files: Sequence[bytes]) -> None:
    bench.db.execute(f"DROP TABLE IF EXISTS {table}")
    bench.db.create_table(table, "id int, file bytea",
                          lambda: {"id": binary_copy.row_numbers(len(files)), "file": files},
                          "ALTER file SET STORAGE external")


def _summed_bins(picture: Any) -> NDArray[np.int32]:
    """For each corner of a tile, the pixels of each bin above and left of it."""
    steps = np.asarray(picture) >> 6
    down, across = steps.shape[0] // TILE, steps.shape[1] // TILE
    bins = (steps @ np.array([16, 4, 1]))[:down * TILE, :across * TILE]
    y, x = np.indices(bins.shape) // TILE + 1
    counts = np.bincount(((y * (across + 1) + x) * BINS + bins).ravel(),
                         minlength=(down + 1) * (across + 1) * BINS)
    sums = counts.astype(np.int32).reshape(down + 1, across + 1, BINS)
    for lines in (sums, sums.swapaxes(0, 1)):
        for previous, line in zip(lines, lines[1:]):
            line += previous
    return sums


def _borders(tiles: int, count: int, random: np.random.Generator) -> NDArray[np.int64]:
    cell = random.integers(max(1, round(tiles * SHORTEST_SHARE / SIDE)), tiles // SIDE + 1, count)
    start = random.integers(0, tiles - SIDE * cell + 1)
    return np.asarray(start[:, None] + cell[:, None] * np.arange(SIDE + 1))


def crop_histograms(picture: Any, count: int, random: np.random.Generator) -> list[bytes]:
    """Three-level colorhists of random crops, in binary form."""
    sums = _summed_bins(picture)
    ys, xs = (_borders(corners - 1, count, random) for corners in sums.shape[:2])
    counts = np.diff(np.diff(sums[ys[:, :, None], xs[:, None, :]], axis=1), axis=2)
    running = counts.reshape(count, SIDE * SIDE, BINS).cumsum(axis=2, dtype=np.int32)
    weights = np.rint(running * (CELL_MASS / running[..., -1:])).astype(np.uint32)
    weights[..., 1:] -= weights[..., :-1].copy()

    present = weights > 0
    masks = np.packbits(present[..., ::-1], axis=2).view(">u4")
    words = np.concatenate([masks, weights], axis=2).astype(">u4")
    kept = np.concatenate([np.ones(masks.shape, bool), present], axis=2)
    return [b"\3" + row[keep].tobytes() for row, keep in zip(words, kept)]
