"""Rows in the binary format of COPY, built with NumPy.

A column is the binary (send) form of its values: a matrix of bytes with a row for each
value if all are of one length, which is fastest, or else a sequence of bytes objects.
"""

import struct
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeAlias

import numpy as np
import psycopg
from numpy.typing import ArrayLike, NDArray
from psycopg import sql

Bytes: TypeAlias = NDArray[np.uint8]
Column: TypeAlias = Bytes | Sequence[bytes]

HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)
TRAILER = b"\xff\xff"
ROWS_A_WRITE = 1000


def packed(values: ArrayLike, dtype: str, prefix: bytes = b"") -> Bytes:
    """Each value, or each row of a matrix, as dtype (">i4", ">f8", "u1"...) after a prefix."""
    array = np.ascontiguousarray(values, dtype=dtype)
    body = array.reshape(len(array), -1).view(np.uint8)
    return np.hstack([_repeated(prefix, len(body)), body]) if prefix else body


def int4(values: ArrayLike) -> Bytes:
    return packed(values, ">i4")


def row_numbers(count: int) -> Bytes:
    """An int column that counts from 0."""
    return int4(np.arange(count))


def text(values: Iterable[str]) -> list[bytes]:
    return [value.encode() for value in values]


def vectors(matrix: NDArray[Any], dtype: str = ">f4") -> Bytes:
    """A column of hbivec or of pgvector's vector, whose binary forms agree; of halfvec as >f2."""
    return packed(matrix, dtype, struct.pack(">hh", matrix.shape[1], 0))


def _repeated(value: bytes, count: int) -> Bytes:
    return np.broadcast_to(np.frombuffer(value, np.uint8), (count, len(value)))


def encode_rows(columns: Sequence[Column]) -> bytes:
    count = len(columns[0])
    field_count = struct.pack(">h", len(columns))
    matrices = [column for column in columns if isinstance(column, np.ndarray)]
    if len(matrices) < len(columns):
        return b"".join(
            field_count + b"".join(struct.pack(">i", len(value)) + bytes(value) for value in row)
            for row in zip(*columns))
    pieces = [_repeated(field_count, count)]
    for matrix in matrices:
        pieces += [_repeated(struct.pack(">i", matrix.shape[1]), count), matrix]
    return np.hstack(pieces).tobytes()


def copy_rows(connection: psycopg.Connection[Any], table: str, columns: Mapping[str, Column],
              progress: Callable[[int], None] = lambda rows_sent: None) -> None:
    counts = {len(column) for column in columns.values()}
    if len(counts) != 1:
        raise ValueError(f"the columns for {table} differ in length: {sorted(counts)}")
    count = counts.pop()
    statement = sql.SQL("COPY {} ({}) FROM STDIN (FORMAT binary)").format(
        sql.Identifier(table), sql.SQL(", ").join(map(sql.Identifier, columns)))
    with connection.cursor().copy(statement) as copy:
        copy.write(HEADER)
        for start in range(0, count, ROWS_A_WRITE):
            end = min(start + ROWS_A_WRITE, count)
            copy.write(encode_rows([column[start:end] for column in columns.values()]))
            progress(end)
        copy.write(TRAILER)
