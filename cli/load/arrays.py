"""Vectors in binary files: NumPy's .npy, and the .fvecs, .bvecs and .ivecs of the TEXMEX sets."""

import io
import struct
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from numpy.lib import format as npy
from numpy.typing import NDArray

from cli.errors import InputError
from cli.load.records import check_dimensions
from cli.text_files import open_binary

BLOCK_VALUES = 2**19
TEXMEX_TYPES = {"fvecs": "<f4", "bvecs": "u1", "ivecs": "<i4"}
COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
COPY_TRAILER = b"\xff\xff"

Block = NDArray[Any]


def _npy_header(file: io.BufferedReader, path: Path) -> tuple[int, int, bool, np.dtype[Any]]:
    """The counts of vectors and dimensions, whether the file goes by columns, and its type."""
    if file.peek(2).startswith(b"PK"):
        raise InputError(f"{path}: an archive of several arrays; unzip it, and load one .npy file")
    headers: Any = npy
    try:
        with warnings.catch_warnings(action="ignore"):
            read_header = headers.read_array_header_1_0 if headers.read_magic(file)[0] == 1 \
                else headers.read_array_header_2_0
            shape, by_columns, dtype = read_header(file)
    except Exception as error:  # The header is Python's syntax, whose errors are of many kinds.
        raise InputError(f"{path}: not a .npy file: {error}") from None
    if dtype.kind not in "fiu":
        raise InputError(f"{path}: holds {dtype}, not floats or integers")
    if len(shape) != 2 or shape[0] < 0:
        raise InputError(f"{path}: its shape is {shape}, not (vectors, dimensions)")
    check_dimensions(shape[1], str(path))
    return shape[0], shape[1], by_columns, dtype


def read_npy(path: Path) -> Iterator[Block]:
    with open_binary(path) as file:
        count, dimensions, by_columns, dtype = _npy_header(file, path)
        if by_columns and not file.seekable():
            raise InputError(f"{path}: an array in Fortran's order cannot be read from a pipe")
        start = file.tell() if by_columns else 0

        def read(values: int, offset: int) -> Block:
            if by_columns:
                file.seek(start + offset * dtype.itemsize)
            data = file.read(values * dtype.itemsize)
            if len(data) < values * dtype.itemsize:
                raise InputError(f"{path}: cut short, before the end of value "
                                 f"{offset + len(data) // dtype.itemsize + 1:,} of {count:,} x "
                                 f"{dimensions:,}")
            return np.frombuffer(data, dtype)

        step = BLOCK_VALUES // dimensions
        for first in range(0, count, step):
            rows = min(step, count - first)
            if by_columns:
                yield np.column_stack([read(rows, column * count + first)
                                       for column in range(dimensions)])
            else:
                yield read(rows * dimensions, first * dimensions).reshape(rows, dimensions)
        if count and file.read(1):
            raise InputError(f"{path}: more follows its {count:,} vectors; save them as one array")


def read_texmex(path: Path, form: str) -> Iterator[Block]:
    """Each vector is its number of dimensions, as a 32-bit integer, then its values."""
    with open_binary(path) as file:
        data = file.read(4)
        if not data:
            return
        dimensions = int.from_bytes(data, "little", signed=True)
        check_dimensions(dimensions, f"{path}, row 0")
        layout = np.dtype([("dimensions", "<i4"), ("values", TEXMEX_TYPES[form], (dimensions,))])
        first = 0
        while data := data + file.read(BLOCK_VALUES // dimensions * layout.itemsize - len(data)):
            rows = np.frombuffer(data, layout, len(data) // layout.itemsize)
            for row in np.flatnonzero(rows["dimensions"] != dimensions)[:1]:
                raise InputError(f"{path}, row {first + row}: {rows['dimensions'][row]} dimensions,"
                                 f" where the first row has {dimensions}")
            first += len(rows)
            if len(data) % layout.itemsize:
                raise InputError(f"{path}, row {first}: cut short")
            yield rows["values"]
            data = b""


def copy_data(block: Block, first: int, path: Path) -> bytes:
    """Rows of a bigint, which counts from first, and an hbivec, in the binary format of COPY."""
    count, dimensions = block.shape
    with np.errstate(over="ignore", invalid="ignore"):
        values = block.astype(np.float32)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{path}, row {first + row}, column {column}: {block[row, column]} is not "
                         "a finite 32-bit float")
    rows = np.empty(count, [("before", "V6"), ("id", ">i8"), ("between", "V8"),
                            ("values", ">f4", (dimensions,))])
    rows["before"] = np.void(struct.pack(">hi", 2, 8))
    rows["id"] = np.arange(first, first + count)
    rows["between"] = np.void(struct.pack(">ihh", 4 + 4 * dimensions, dimensions, 0))
    rows["values"] = values
    return b"".join([COPY_HEADER, rows.tobytes(), COPY_TRAILER])
