"""Lets psycopg 3 send NumPy arrays as hbivec, and return hbivec as NumPy arrays."""

import struct

import numpy as np
from psycopg.adapt import Dumper, Loader
from psycopg.pq import Format
from psycopg.types import TypeInfo

HEADER = struct.Struct(">HH")  # the number of dimensions, and a zero


class BinaryDumper(Dumper):
    format = Format.BINARY

    def dump(self, vector):
        values = np.asarray(vector, dtype=">f4")
        if values.ndim != 1:
            raise ValueError(f"an hbivec needs an array of one axis, not of shape {values.shape}")
        return HEADER.pack(len(values), 0) + values.tobytes()


class BinaryLoader(Loader):
    format = Format.BINARY

    def load(self, data):
        return np.frombuffer(data, ">f4", offset=HEADER.size).astype(np.float32)


class TextLoader(Loader):
    def load(self, data):
        return np.array(bytes(data)[1:-1].split(b","), dtype=np.float32)


def register_hbivec(conn):
    """Call once for each connection: the type's OID differs between databases."""
    info = TypeInfo.fetch(conn, "hbivec")
    if info is None:
        raise LookupError("there is no type hbivec on the search path: CREATE EXTENSION mmidx")
    info.register(conn)
    conn.adapters.register_dumper(np.ndarray, type("Dumper", (BinaryDumper,), {"oid": info.oid}))
    conn.adapters.register_loader(info.oid, BinaryLoader)
    conn.adapters.register_loader(info.oid, TextLoader)
