"""The binary form of hbivec, which psql cannot send."""

import math
import random
import struct

import psycopg
import pytest

COPY_HEADER = b"PGCOPY\n\xff\r\n\0" + bytes(8)


def pack(values, dims=None, reserved=0):
    dims = len(values) if dims is None else dims
    return struct.pack(f">HH{len(values)}f", dims, reserved, *values)


def copy_in(conn, column_type, value):
    conn.execute(f"CREATE TABLE items (v {column_type})")
    with conn.cursor().copy("COPY items FROM STDIN (FORMAT binary)") as copy:
        copy.write(COPY_HEADER + struct.pack(">hi", 1, len(value)) + value + b"\xff\xff")


def test_any_finite_bits_round_trip(conn):
    rng = random.Random(1)
    patterns = struct.unpack("17000f", rng.randbytes(4 * 17000))
    value = pack([-0.0, *[x for x in patterns if math.isfinite(x)][:15999]])
    copy_in(conn, "hbivec(16000)", value)
    query = "SELECT hbivec_send(v), hbivec_send(v::text::hbivec) FROM items"
    assert conn.execute(query).fetchone() == (value, value)


def test_bad_values_are_refused(conn):
    cases = [
        ("hbivec", pack([1, math.nan]), "22003", "NaN at element 2"),
        ("hbivec", pack([-math.inf]), "22003", "infinity at element 1"),
        ("hbivec(3)", pack([1, 2]), "22000", "expected 3 dimensions, not 2"),
        ("hbivec", pack([]), "22000", "at least 1 dimension"),
        ("hbivec", pack([0] * 16001), "54000", "more than 16000 dimensions"),
        ("hbivec", pack([1], dims=65535), "54000", "more than 16000 dimensions"),
        ("hbivec", pack([1], dims=2), "22P03", "needs 8 bytes after its header, not 4"),
        ("hbivec", pack([1, 2], dims=1), "22P03", "needs 4 bytes after its header, not 8"),
        ("hbivec", pack([1], reserved=1), "22P03", "must be zero"),
        ("hbivec", b"\0\1", "22P03", "shorter than its header"),
    ]
    for column_type, value, sqlstate, message in cases:
        with pytest.raises(psycopg.Error, match=message) as error, conn.transaction():
            copy_in(conn, column_type, value)
        assert error.value.sqlstate == sqlstate
