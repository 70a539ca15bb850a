"""hash3d with several connections, rescans of every index on rgbavg, and its binary form."""

import random
import re
import struct
import time
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from statements import value, wait_for_row

RANDOM_ROWS = ("INSERT INTO t (c) SELECT rgbavg(random() * 255, random() * 255, random() * 60) "
               "FROM generate_series(1, {})")
NEAREST = "SELECT id, c <-> '#884' FROM t ORDER BY 2"
WITHIN = "SELECT id FROM t WHERE color_within(c, '#884', 120)"


def connect():
    return psycopg.connect(autocommit=True)


def create(conn, options="bucket_capacity = 4"):
    conn.execute("CREATE TABLE t (id serial, c rgbavg) WITH (autovacuum_enabled = off); "
                 f"CREATE INDEX t_c ON t USING hash3d (c) WITH ({options}); SELECT setseed(0.6)")


def figure(conn, name):
    layout = value(conn, "SELECT layout FROM mmidx_stats('t_c')")
    return int(re.search(rf"{name} (\d+)", layout)[1])


def force(conn, query, index):
    """Holds the transaction to a plain index scan, or else to a sequential one."""
    conn.execute(f"SET LOCAL enable_seqscan = {not index}; SET LOCAL enable_indexscan = {index}; "
                 f"SET LOCAL enable_sort = {not index}; SET LOCAL enable_bitmapscan = off")
    plan = str(conn.execute("EXPLAIN " + query).fetchall())
    assert ("using t_c" in plan or "Index Name: t_c" in plan) == index


def answer(conn, query, index):
    force(conn, query, index)
    return conn.execute(query).fetchall()


def assert_same(found, expected):
    assert sorted(found) == sorted(expected)
    assert [row[1:] for row in found] == [row[1:] for row in expected]


@pytest.mark.parametrize("query", [NEAREST, WITHIN], ids=["nearest", "within"])
def test_cursor_through_merges_and_splits(conn, query):
    create(conn)
    conn.execute(RANDOM_ROWS.format(6000))
    conn.execute("DELETE FROM t WHERE id % 8 <> 0")
    with connect() as reader, reader.transaction():
        expected = answer(reader, query, index=False)
        force(reader, query, index=True)
        reader.execute(f"DECLARE scan CURSOR FOR {query}")
        found = reader.execute("FETCH 50 FROM scan").fetchall()

        # Buckets come to cover more than the regions that the cursor has yet to read...
        directory_pages = figure(conn, "directory pages")
        conn.execute("VACUUM t")
        assert figure(conn, "merges") > 100 and figure(conn, "directory pages") < directory_pages
        found += reader.execute("FETCH 50 FROM scan").fetchall()

        # ...and then split along other axes, into reused pages.
        for _ in range(4):
            conn.execute(RANDOM_ROWS.format(1500))
            found += reader.execute("FETCH 50 FROM scan").fetchall()
            assert value(reader, "SELECT count(*) FROM t WHERE c = '#fff'") == 0
        assert figure(conn, "directory pages") >= directory_pages
        found += reader.execute("FETCH ALL FROM scan").fetchall()
    assert len(expected) > 300
    assert_same(found, expected)


def test_cached_null_entry_is_not_trusted(conn):
    create(conn)
    conn.execute("SET enable_seqscan = off")
    assert value(conn, "SELECT count(*) FROM t WHERE c = '#fa0'") == 0
    with connect() as other:
        other.execute("INSERT INTO t (c) VALUES ('#fa0')")
    assert value(conn, "SELECT count(*) FROM t WHERE c = '#fa0'") == 1


def test_inserts_do_not_wait_for_vacuum(conn):
    create(conn)
    conn.execute("INSERT INTO t (c) SELECT '#000' FROM generate_series(1, 4000)")
    with connect() as vacuum, ThreadPoolExecutor() as pool:
        vacuum.execute("SET vacuum_cost_delay = 100; SET vacuum_cost_limit = 25; "
                       "SET vacuum_cost_page_dirty = 0")
        running = pool.submit(vacuum.execute, "VACUUM t")
        structure_lock = "SELECT FROM pg_locks WHERE locktype = 'page' AND granted"
        wait_for_row(conn, structure_lock)

        # These need new buckets, splits, and a way past the chain of equal points.
        conn.execute("SET lock_timeout = '10s'")
        conn.execute(RANDOM_ROWS.format(500))
        assert value(conn, f"SELECT EXISTS ({structure_lock})")
        vacuum.cancel()
        with pytest.raises(psycopg.errors.QueryCanceled):
            running.result()

    # The mixed chain is too long for an insert to copy.
    splits = figure(conn, "splits")
    conn.execute("INSERT INTO t (c) VALUES ('#000')")
    assert figure(conn, "splits") == splits
    conn.execute("DELETE FROM t WHERE id = lastval()")

    assert "VACUUM will split" in value(conn, "SELECT advice FROM mmidx_stats('t_c')")
    with conn.transaction():
        assert_same(answer(conn, NEAREST, True), answer(conn, NEAREST, False))
    conn.execute("VACUUM t")
    conn.execute("SELECT mmidx_check('t_c', true)")
    assert value(conn, "SELECT overflow FROM mmidx_stats('t_c')") == 999


def test_concurrent_writers_readers_and_vacuum(conn):
    create(conn, "bucket_capacity = 3, merge_threshold = 100")

    def write(seed):
        draw = random.Random(seed)
        with connect() as writer:
            writer.execute("SET synchronous_commit = off")
            for _ in range(40):
                writer.execute(RANDOM_ROWS.format(150))
                writer.execute("INSERT INTO t (c) SELECT %s FROM generate_series(1, 10)",
                               [draw.choice(["#000", "#884", "(0,0,0.01)"])])
                writer.execute("DELETE FROM t WHERE id IN (SELECT id FROM t WHERE color_within("
                               "c, rgbavg(%s, %s, 30), 60) FOR UPDATE SKIP LOCKED)",
                               [draw.uniform(0, 255), draw.uniform(0, 255)])

    def read(reader):
        with reader.transaction():
            reader.execute("SET TRANSACTION ISOLATION LEVEL REPEATABLE READ")
            for query in [NEAREST, WITHIN]:
                assert_same(answer(reader, query, True), answer(reader, query, False))

    def maintain(owner):
        owner.execute("VACUUM t")
        owner.execute("SELECT mmidx_check('t_c', true)")

    def repeat(action):
        with connect() as connection:
            action(connection)
            while not all(writer.done() for writer in writers):
                action(connection)
                time.sleep(0.01)

    with ThreadPoolExecutor(5) as pool:
        writers = [pool.submit(write, seed) for seed in range(3)]
        for job in [*writers, pool.submit(repeat, read), pool.submit(repeat, maintain)]:
            job.result()
    maintain(conn)
    read(conn)
    assert figure(conn, "splits") > 500 and figure(conn, "merges") > 0


def test_concurrent_build_beside_inserts(conn):
    create(conn)
    conn.execute(RANDOM_ROWS.format(5000))
    with connect() as builder, ThreadPoolExecutor() as pool:
        building = pool.submit(builder.execute, "REINDEX INDEX CONCURRENTLY t_c")
        while not building.done():
            conn.execute(RANDOM_ROWS.format(50))
        building.result()
    conn.execute("SELECT mmidx_check('t_c', true)")
    assert value(conn, "SELECT entries = (SELECT count(*) FROM t) FROM mmidx_stats('t_c')")


# GiST itself allocates a few bytes at each rescan that has an ORDER BY.
@pytest.mark.parametrize("method, ordered",
                         [("hash3d", True), ("hash3d", False), ("gist", False), ("spgist", True)])
def test_rescans_take_constant_memory(conn, method, ordered):
    conn.execute("CREATE TABLE t (id serial, c rgbavg)")
    conn.execute(RANDOM_ROWS.format(100))
    conn.execute(f"CREATE INDEX t_c ON t USING {method} (c)")
    order = "ORDER BY c <-> rgbavg(i % 256, 0, 0)" if ordered else ""
    query = ("SELECT (SELECT id FROM t WHERE color_within(c, rgbavg(i % 256, 9, 9), 60 + i % 7) "
             f"{order} LIMIT 1) FROM (SELECT generate_series(1, 200000)) s(i)")
    memory = "SELECT sum(total_bytes) FROM pg_backend_memory_contexts"
    with conn.transaction():
        force(conn, query, index=True)
        conn.execute(f"SET LOCAL jit = off; DECLARE scan NO SCROLL CURSOR FOR {query}")
        conn.execute("MOVE 2000 IN scan")
        value(conn, memory)
        before = value(conn, memory)
        conn.execute("MOVE 100000 IN scan")
        assert value(conn, memory) - before < 100_000


def test_binary_form(conn):
    def round_trip(data):
        result = conn.pgconn.exec_params(b"SELECT $1::rgbavg", [data], None, [1], 1)
        return result.error_field(psycopg.pq.DiagnosticField.SQLSTATE) or result.get_value(0, 0)

    for channels in [(0, 255, 1e-45), (124.1, 168, 254.99998)]:
        assert round_trip(struct.pack(">3f", *channels)) == struct.pack(">3f", *channels)
    assert round_trip(struct.pack(">3f", -0.0, 0, 0)) == bytes(12)
    for bad in [float("nan"), float("inf"), -1, 255.0001]:
        assert round_trip(struct.pack(">3f", 0, bad, 0)) == b"22003"
    assert round_trip(bytes(11)) == round_trip(bytes(13)) == b"22P03"
