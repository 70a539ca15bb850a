"""Signatures for the benchmarks, and a table of them in each peer's type."""

import lzma
import struct
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench import binary_copy
from bench.binary_copy import Bytes
from bench.database import Parameters
from bench.run import Bench

Form = Literal["bitsignature", "bit", "array"]


def column(signatures: Bytes, width: int | None = None) -> Bytes:
    """Rows of packed bits as a column of bitsignature or of bit, whose binary forms agree."""
    return binary_copy.packed(signatures, "u1", struct.pack(">i", width or 8 * signatures.shape[1]))


def parameters(signatures: Bytes, form: Form = "bitsignature") -> list[Parameters]:
    if form == "array":
        return [("{" + ",".join(map(str, np.flatnonzero(bits))) + "}",)
                for bits in np.unpackbits(signatures, axis=1)]
    return [(bytes(value),) for value in column(signatures)]


def uniform(count: int, width: int, seed: int = 1) -> Bytes:
    return np.random.default_rng(seed).integers(0, 256, (count, width // 8), np.uint8)


def some_bits_of(signatures: Bytes, count: int) -> Bytes:
    """Keeps that many of each signature's bits."""
    rng = np.random.default_rng(count)
    bits = np.unpackbits(signatures, axis=1)
    for row in bits:
        row[rng.permutation(np.flatnonzero(row))[count:]] = 0
    return np.packbits(bits, axis=1)


def near(signatures: Bytes, flips: int) -> Bytes:
    return signatures ^ some_bits_of(np.full_like(signatures, 255), flips)


def from_hex_file(bench: Bench, name: str) -> Bytes:
    lines = lzma.decompress(bench.shared_data(name).read_bytes()).decode().split()
    return np.frombuffer(bytes.fromhex("".join(lines)), np.uint8).reshape(len(lines), -1)


@dataclass(frozen=True)
class Collection:
    name: str
    width: int
    rows: Callable[[], Bytes]

    def load(self, bench: Bench, form: Form = "bitsignature") -> str:
        """Returns the name of a table (id, s).  An array lists the positions of the set bits."""
        def columns() -> dict[str, Bytes]:
            rows = self.rows()
            return {"id": binary_copy.row_numbers(len(rows)), "s": column(rows)}

        table = f"{self.name}_{form}"
        if form == "array":
            bench.db.create_table(table, "id int, s int[]",
                                  f"SELECT id, bitsignature_positions(s) FROM {self.load(bench)}",
                                  "ALTER s SET STORAGE plain")
        else:
            bench.db.create_table(table, f"id int, s {form}({self.width})", columns)
        return table
