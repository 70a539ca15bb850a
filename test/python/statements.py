"""The small things that many tests ask of a connection."""

import re
from pathlib import Path

import pytest
from processes import wait_until

INCLUDES = Path(__file__).resolve().parents[2] / "sql/include"


def value(conn, query, *parameters):
    """The first column of the first row."""
    return conn.execute(query, parameters or None).fetchone()[0]


def plan_of(conn, query, options="COSTS off"):
    return "\n".join(line for line, in conn.execute(f"EXPLAIN ({options}) {query}"))


def wait_for_row(conn, query, *parameters):
    wait_until(lambda: value(conn, f"SELECT EXISTS ({query})", *parameters))


def include(conn, name):
    """Runs a file of the regression suites' helpers, without its commands for psql."""
    conn.execute(re.sub(r"(?m)^\\.*", "", (INCLUDES / name).read_text()))


def has_pgvector(conn):
    return value(conn, "SELECT EXISTS (SELECT FROM pg_available_extensions WHERE name = 'vector')")


def skip_without_pgvector(conn):
    if not has_pgvector(conn):
        pytest.skip("pgvector is not installed")
