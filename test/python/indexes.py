"""A table with an index of each of mmidx's own access methods, for tests of what they share."""

from dataclasses import dataclass

import pytest


@dataclass(frozen=True)
class Method:
    name: str
    value: str  # a random one, which may use the row number i
    condition: str  # on the column v, and true of at least one row
    bytes_a_row: int  # about what the index takes


SIGNATURE = "('x' || md5(i::text) || md5((-i)::text))::bit(256)::bitsignature"
FIRST = "(SELECT v FROM t WHERE id = 1)"
METHODS = [
    Method("hbi", f"ARRAY[{', '.join(['random()'] * 64)}]::hbivec", f"v <-> {FIRST} <= 0.1", 150),
    Method("quickfilter", SIGNATURE, f"v @> {FIRST}", 40),
    Method("hrgraph", SIGNATURE, f"v @> {FIRST}", 40),
    Method("hash3d", "rgbavg(255 * random(), 255 * random(), 255 * random())",
           f"v <-> {FIRST} <= 1", 20),
]

each_method = pytest.mark.parametrize("method", METHODS, ids=lambda method: method.name)


def create_table(conn, method, rows):
    conn.execute("SELECT setseed(0.5)")
    conn.execute(f"CREATE TABLE t WITH (autovacuum_enabled = off) AS "
                 f"SELECT i AS id, {method.value} AS v FROM generate_series(1, {rows}) i")


def create_index(conn, method):
    conn.execute(f"CREATE INDEX i ON t USING {method.name} (v)")
