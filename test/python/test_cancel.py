"""Builds, scans, joins, ANALYZE, VACUUM and mmidx_check stop within a second of a cancel.

Each statement is timed, and then cancelled at several points of that time.  The backend's
processor time is what counts, so that a busy machine fails nothing.  The tables of "make test"
are too small to keep a backend for a second, so there it gets less; "make soak" has larger ones.
"""

import os
import time

import psycopg
import pytest
from psycopg import errors

from processes import needs_proc, processor_seconds

IS_LONG = bool(os.environ.get("MMIDX_SOAK"))
SCALE = 20 if IS_LONG else 1
GRACE = 1.0 if IS_LONG else 0.15
POINTS = [0.01, 0.1, 0.25, 0.4, 0.55, 0.7, 0.85] if IS_LONG else [0.1, 0.5]
LONGEST_SECONDS = 20 if IS_LONG else 0.4

pytestmark = needs_proc

# Each table's rows, a value for row "id", and its indexes.
TABLES = {
    "vectors": (8000, "(SELECT (a.v + b.v)::hbivec(512) FROM axes a, axes b "
                      "WHERE a.id = i.id % 499 AND b.id = i.id % 491)",
                ["hbi (v)", "hbi (v hbivec_l1_ops)", "hbi (v) WITH (filter = va)"]),
    "hashes": (100_000, "hashint8extended(id, 1)::bit(64)::bitsignature(64)",
               ["quickfilter (v)", "quickfilter (v) WITH (substrings = 4)", "hrgraph (v)"]),
    "copies": (50_000, "'x0123456789abcdef'::bitsignature(64)", ["quickfilter (v)"]),
    "colors": (100_000, "rgbavg(random() * 255, random() * 255, random() * 255)", ["hash3d (v)"]),
    "histograms": (2000, "colorhist_from_pixels(sha384(int4send(id)), 4, 4, 3)",
                   ["hbi (v)", "hash3d (v)"]),
}
INDEXES = [(table, index) for table, (_, _, indexes) in TABLES.items() for index in indexes]


@pytest.fixture(scope="module")
def db():
    with psycopg.connect(dbname="postgres", autocommit=True) as admin:
        admin.execute("DROP DATABASE IF EXISTS cancels WITH (FORCE)")
        admin.execute("CREATE DATABASE cancels")
        with psycopg.connect(dbname="cancels", autocommit=True) as conn:
            conn.execute("""
                CREATE EXTENSION mmidx; SET jit = off; SET max_parallel_workers_per_gather = 0;
                SET max_parallel_maintenance_workers = 0; SET work_mem = '256MB';
                SET maintenance_work_mem = '1GB'; SET enable_memoize = off;
                CREATE TABLE axes (id int PRIMARY KEY, v hbivec);
                INSERT INTO axes SELECT id, array_agg(random() - 0.5)
                FROM generate_series(0, 498) id, generate_series(1, 512) GROUP BY id""")
            for table, (rows, value, _) in TABLES.items():
                conn.execute(f"CREATE UNLOGGED TABLE {table} WITH (autovacuum_enabled = off) AS "
                             f"SELECT id, {value} AS v "
                             f"FROM generate_series(1, {rows * SCALE}) i(id); ANALYZE {table}")
            yield conn
        admin.execute("DROP DATABASE cancels WITH (FORCE)")


def run_for(db, statement, timeout):
    """Returns the seconds that it ran, having checked that it did not outlast its timeout."""
    db.execute(f"SET statement_timeout = {max(1, round(1000 * timeout))}")
    before, started = processor_seconds(db.info.backend_pid), time.monotonic()
    try:
        db.execute(statement)
    except errors.QueryCanceled:
        pass
    elapsed = time.monotonic() - started
    used = processor_seconds(db.info.backend_pid) - before
    while True:
        try:
            db.execute("ROLLBACK; RESET statement_timeout")
            break
        except errors.QueryCanceled:
            continue
    assert used < timeout + GRACE, statement[:200]
    return elapsed


def check_cancels(db, statement):
    statement = f"BEGIN; {statement}"
    whole = run_for(db, statement, LONGEST_SECONDS)
    for point in POINTS if whole > GRACE else []:
        run_for(db, statement, point * whole)


def searches(table, index, count=200):
    """Many conditions keep one call of the index busy.  Each passes nearly every row."""
    center = f"(SELECT v FROM {table} WHERE id = 1 LIMIT 1)"
    if "hrgraph" in index:
        return [f"SELECT count(*) FROM {table} WHERE " + " AND ".join([f"v && {center}"] * count)]
    operator = "<~>" if "quickfilter" in index else "<+>" if "l1" in index else "<->"
    distance = f"v {operator} {center}"
    conditions = " AND ".join(f"{distance} <= {1000 + i}" for i in range(count))
    return [f"SELECT count(*) FROM {table} WHERE {conditions}",
            f"SELECT id FROM {table} WHERE {conditions} ORDER BY {distance}, id LIMIT 100000"]


def joins(table, index):
    """Where every pair matches, the planner rightly has no use for a batch."""
    operator = "<~>" if "quickfilter" in index else "<->"
    distance = f"a.v {operator} b.v"
    radius = 0.1 if table == "histograms" else 6
    pairs = f"SELECT count(*) FROM {table} a JOIN {table} b ON {distance} <= {radius}"
    neighbours = (f"SELECT count(*) FROM {table} a, LATERAL "
                  f"(SELECT FROM {table} b ORDER BY {distance} LIMIT 10) near")
    return [neighbours] if table == "copies" else [pairs, neighbours]


@pytest.mark.parametrize("table, index", INDEXES)
def test_index(db, table, index):
    build = f"CREATE INDEX tested ON {table} USING {index}"
    db.execute("DROP INDEX IF EXISTS tested")
    check_cancels(db, build)
    db.execute(build)
    check_cancels(db, "SELECT mmidx_check('tested', true)")

    db.execute("SET enable_seqscan = off")
    for query in searches(table, index):
        assert "tested" in str(db.execute(f"EXPLAIN {query}").fetchall())
        check_cancels(db, query)
    db.execute("RESET enable_seqscan")

    for query in joins(table, index) if index in ("hbi (v)", "quickfilter (v)") else []:
        assert "mmidx batch" in str(db.execute(f"EXPLAIN {query}").fetchall())
        check_cancels(db, query)


def test_start_of_a_scan(db):
    """A VA-file makes a table for each condition before it reads a row."""
    index = "hbi (v) WITH (filter = va)"
    query = searches("vectors", index, 6000 if IS_LONG else 1500)[0]
    db.execute(f"DROP INDEX IF EXISTS tested; CREATE INDEX tested ON vectors USING {index};"
               f"SET enable_seqscan = off; PREPARE planned AS {query}")
    plan = db.execute("EXPLAIN EXECUTE planned").fetchall()
    db.execute("RESET enable_seqscan")
    assert "tested" in str(plan)
    for timeout in [0.02, 0.05, 0.1, 0.2]:
        run_for(db, "EXECUTE planned", timeout)


@pytest.mark.parametrize("table", TABLES)
def test_analyze(db, table):
    check_cancels(db, f"SET LOCAL default_statistics_target = 10000; ANALYZE {table}")


def test_vacuum_that_refits(db):
    db.execute("CREATE UNLOGGED TABLE grown (LIKE vectors) WITH (autovacuum_enabled = off);"
               "CREATE INDEX ON grown USING hbi (v); INSERT INTO grown TABLE vectors")
    timeout = 0.02
    while run_for(db, "VACUUM grown", timeout) >= timeout:
        timeout *= 1.5 if IS_LONG else 3
    assert timeout > 0.02
