"""Random 2-D strings, as in the experiments of the 2-D-S tree's paper."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from bench import binary_copy
from bench.run import Bench

GRID = 10  # cells a side, which ties about as many objects as the paper's examples do
SPREAD = 6  # standard deviations across the vocabulary
SYMBOL = b"<s000#00"
ROWS_A_CHUNK = 100_000


@dataclass(frozen=True)
class Objects:
    """Each array has a row for each string, and a column for each of its objects."""

    symbols: NDArray[np.int64]
    x: NDArray[np.int64]
    y: NDArray[np.int64]

    def part(self, rows: slice, objects: slice = slice(None)) -> "Objects":
        return Objects(self.symbols[rows, objects], self.x[rows, objects], self.y[rows, objects])

    def binary_form(self) -> binary_copy.Bytes:
        """A version byte, then text of a fixed width in which every object has a tag."""
        axes = [self._axis(self.x, self.y), self._axis(self.y, self.x)]
        axes[0][:, 0], axes[1][:, 0] = 1, ord(",")
        return np.hstack(axes)

    def _axis(self, along: NDArray[np.int64], across: NDArray[np.int64]) -> binary_copy.Bytes:
        cells = along * GRID + across
        tags = np.argsort(cells, axis=1, kind="stable")
        cells, symbols = (np.take_along_axis(values, tags, 1) for values in (cells, self.symbols))
        text = np.tile(np.frombuffer(SYMBOL, np.uint8), (*tags.shape, 1))
        text[:, 1:, 0][np.diff(cells // GRID) == 0] = ord("=")
        text[:, 1:, 0][np.diff(cells) == 0] = ord(":")
        for place, digit in [(2, symbols // 100), (3, symbols // 10), (4, symbols),
                             (6, tags // 10), (7, tags)]:
            text[:, :, place] += (digit % 10).astype(np.uint8)
        return text.reshape(len(text), -1)


@dataclass(frozen=True)
class Strings:
    count: int
    vocabulary: int = 40
    length: int = 10

    @property
    def table(self) -> str:
        return f"strings_{self.count}_{self.vocabulary}_{self.length}"

    def chunk(self, start: int) -> Objects:
        generator = np.random.default_rng([start, self.vocabulary, self.length])
        shape = (min(ROWS_A_CHUNK, self.count - start), self.length)
        weights = np.exp(-np.linspace(-SPREAD / 2, SPREAD / 2, self.vocabulary)**2 / 2)
        return Objects(generator.choice(self.vocabulary, shape, p=weights / weights.sum()),
                       generator.integers(GRID, size=shape), generator.integers(GRID, size=shape))

    def load(self, bench: Bench) -> None:
        bench.db.create_table(self.table, "id int, s string2d", lambda: {
            "id": binary_copy.row_numbers(self.count),
            "s": np.vstack([self.chunk(start).binary_form()
                            for start in range(0, self.count, ROWS_A_CHUNK)])})

    def patterns(self, count: int, objects: int) -> list[tuple[str]]:
        """Some objects from each of the first strings."""
        values = self.chunk(0).part(slice(count), slice(objects)).binary_form()
        return [(bytes(value[1:]).decode(),) for value in values]
