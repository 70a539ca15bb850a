"""What a batched join does while it runs: its memory, first rows, cancels, and other sessions."""

import re
from concurrent.futures import ThreadPoolExecutor

import psycopg
import pytest
from processes import needs_proc, peak_memory
from statements import plan_of, wait_for_row

RANDOM_ROWS = """SELECT id, ARRAY(SELECT random() FROM generate_series(1, 64) WHERE id > 0)::hbivec
FROM generate_series({}, {}) id"""
PAIRS = "SELECT a.id, b.id FROM t a LEFT JOIN t b ON a.v <-> b.v < {}"
NEAREST = ("SELECT a.id, n.id FROM t a, "
           "LATERAL (SELECT id FROM t b ORDER BY b.v <-> a.v LIMIT {}) n")
RESTART = "a batched pass starts again, and forgets"


@pytest.fixture
def db(conn):
    conn.execute("SET jit = off; SET max_parallel_workers_per_gather = 0;"
                 "CREATE TABLE t (id int, v hbivec(64)) WITH (autovacuum_enabled = off);"
                 f"INSERT INTO t {RANDOM_ROWS.format(1, 3000)};"
                 "CREATE INDEX t_v ON t USING hbi (v); ANALYZE t")
    return conn


def wait_for_lock(db, pid):
    wait_for_row(db, "SELECT FROM pg_locks WHERE pid = %s AND NOT granted", pid)


@pytest.mark.parametrize("query", [PAIRS.format(2.7), NEAREST.format(100)],
                         ids=["radius", "nearest"])
def test_memory_stays_within_work_mem(db, query):
    db.execute("SET work_mem = '256kB'")
    used = []
    with db.transaction():
        db.execute(f"DECLARE c CURSOR FOR {query}")
        for _ in range(20):
            assert db.execute("MOVE 3000 IN c").rowcount == 3000
            used += db.execute(
                "SELECT sum(total_bytes) FROM pg_backend_memory_contexts "
                "WHERE name IN ('mmidx batch', 'mmidx candidates', 'mmidx source')").fetchone()
    assert 64 * 1024 < max(used) <= 256 * 1024


@needs_proc
def test_memory_for_the_tables_of_a_va_file(db):
    """Each query takes 64kB, so those of a whole batch would take some 100MB."""
    db.execute("DROP INDEX t_v; CREATE INDEX ON t USING hbi (v) WITH (filter = va, va_bits = 8)")
    query = f"SELECT count(*) FROM ({PAIRS.format(0.1)}) q"
    assert "mmidx batch" in plan_of(db, query)
    before = peak_memory(db.info.backend_pid)
    assert db.execute(query).fetchone() == (3000,)
    assert peak_memory(db.info.backend_pid) - before < 16 << 20


def test_first_rows_need_few_outer_rows(db):
    plan = plan_of(db, NEAREST.format(2) + " LIMIT 20", "ANALYZE, COSTS off, TIMING off")
    assert "Batches: 2\n" in plan and "Seq Scan on t a (actual rows=17" in plan


def test_a_cancelled_join_leaves_nothing_behind(db):
    query = NEAREST.format(300) + ", generate_series(1, 1000)"
    assert "mmidx batch" in plan_of(db, query)
    db.execute("SET work_mem = '1GB'; SET statement_timeout = 100")
    with pytest.raises(psycopg.errors.QueryCanceled):
        db.execute(f"SELECT count(*) FROM ({query}) q")
    db.execute("RESET statement_timeout")
    assert db.execute(f"SELECT count(*) FROM ({PAIRS.format(0.1)}) q").fetchone() == (3000,)


def test_a_cursor_keeps_to_its_snapshot(db):
    query = NEAREST.format(2) + " WHERE a.id <= 400"
    expected = db.execute(query).fetchall()
    with psycopg.connect(autocommit=True) as writer, db.transaction():
        assert "mmidx batch" in plan_of(db, f"DECLARE c CURSOR FOR {query}")
        db.execute(f"DECLARE c CURSOR FOR {query}")
        rows = db.execute("FETCH 9 c").fetchall()

        # The copies crowd the lists, and the rows that the cursor sees are dead to others.
        writer.execute("INSERT INTO t SELECT -id, v FROM t, generate_series(1, 6) WHERE id <= 400;"
                       "DELETE FROM t WHERE id % 2 = 0")
        writer.execute("VACUUM t")
        assert rows + db.execute("FETCH ALL c").fetchall() == expected


def test_a_pass_starts_again_after_vacuum(db):
    """The class's own function holds a pass up once that has read the metapage."""
    db.execute("""
        CREATE FUNCTION gated(v hbivec) RETURNS hbivec LANGUAGE plpgsql IMMUTABLE AS $$
        BEGIN
            IF v::text = current_setting('test.gate', true) THEN
                PERFORM pg_advisory_xact_lock(1);
            END IF;
            RETURN v;
        END $$;
        CREATE OPERATOR CLASS gated_ops FOR TYPE hbivec USING hbi AS
            OPERATOR 1 <-> FOR ORDER BY float_ops, OPERATOR 2 <<->> (hbivec, hbivec_ball),
            FUNCTION 1 gated(hbivec);
        DROP INDEX t_v;
        CREATE INDEX t_v ON t USING hbi (v gated_ops)""")
    query = NEAREST.format(3) + " WHERE a.id <= 100"
    for added in 400, 3000:  # The first are organised, and the second make VACUUM refit.
        db.execute(f"INSERT INTO t {RANDOM_ROWS.format(10_000, 10_000 + added)}")
        expected = db.execute(query).fetchall()
        notices = []
        with psycopg.connect(autocommit=True) as reader, ThreadPoolExecutor() as pool:
            reader.add_notice_handler(lambda notice: notices.append(notice.message_primary))
            reader.execute("SET client_min_messages = debug1; SET max_parallel_workers = 0;"
                           "SELECT set_config('test.gate', v::text, false) FROM t WHERE id = 50")
            db.execute("SELECT pg_advisory_lock(1)")
            pid = reader.info.backend_pid
            rows = pool.submit(lambda: reader.execute(query).fetchall())
            wait_for_lock(db, pid)
            db.execute("VACUUM t")
            db.execute("SELECT pg_advisory_unlock(1)")
            assert rows.result() == expected
        assert f"{RESTART} 0 candidates" in notices


def test_a_pass_forgets_the_candidates_that_it_had(db):
    """Nothing can hold a pass up midway, so VACUUM runs until it has come in between."""
    query = f"SELECT count(*), sum(b) FROM ({PAIRS.format(2.5)} WHERE a.id <= 3000) q(a, b)"
    notices = []
    with psycopg.connect() as reader, ThreadPoolExecutor() as pool:
        reader.add_notice_handler(lambda notice: notices.append(notice.message_primary))
        reader.isolation_level = psycopg.IsolationLevel.REPEATABLE_READ
        reader.execute("SET client_min_messages = debug1; SET max_parallel_workers = 0;"
                       "SET jit = off; SET work_mem = '64MB'")
        expected = reader.execute(query).fetchall()
        for _ in range(200):
            db.execute(f"INSERT INTO t {RANDOM_ROWS.format(10_000, 10_400)}")
            rows = pool.submit(lambda: reader.execute(query).fetchall())
            db.execute("VACUUM t")
            assert rows.result() == expected
            if any(re.match(f"{RESTART} [1-9]", notice) for notice in notices):
                return
    pytest.fail("VACUUM never came in the middle of a pass")


def test_a_changed_row_is_joined_again(db):
    db.execute("CREATE TABLE marks AS SELECT *, false AS is_copy FROM t WHERE id <= 100;"
               "ANALYZE marks")
    update = ("UPDATE marks a SET is_copy = true "
              "WHERE EXISTS (SELECT FROM t b WHERE a.v <-> b.v < 0.5)")
    assert "mmidx batch" in plan_of(db, update)
    with psycopg.connect() as writer, ThreadPoolExecutor() as pool:
        writer.execute("UPDATE marks SET v = v * CASE id WHEN 40 THEN 9 ELSE 1.001 END "
                       "WHERE id IN (40, 41)")
        pid = db.info.backend_pid
        updated = pool.submit(db.execute, update)
        wait_for_lock(writer, pid)
        writer.commit()
        assert updated.result().rowcount == 99
    assert db.execute("SELECT id FROM marks WHERE NOT is_copy").fetchall() == [(40,)]


def test_nearest_batches_are_small_under_a_gather(db):
    """The leader runs the whole plan, for want of workers, so the count is known."""
    db.execute("SET work_mem = '64MB'")
    assert "Batches: 4\n" in plan_of(db, NEAREST.format(2), "ANALYZE")
    db.execute("SET max_parallel_workers_per_gather = 1; SET max_parallel_workers = 0;"
               "SET parallel_setup_cost = 0; SET parallel_tuple_cost = 0;"
               "SET min_parallel_table_scan_size = 0")
    # After 1 and 16 rows, the other 2,983 come 256 at a time.
    assert "Batches: 14\n" in plan_of(db, NEAREST.format(2), "ANALYZE")
