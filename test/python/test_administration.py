"""What a DBA sees of each access method: builds, statistics views, privileges, validation."""

import re
import threading
from pathlib import Path

import psycopg
import pytest
from psycopg import errors

from indexes import create_index, create_table, each_method
from statements import value

PHASES = ["initializing", "sampling table", "scanning table", "sorting entries", "loading entries"]
INSPECTIONS = ["mmidx_check", "mmidx_stats", "mmidx_buckets"]


def private_kilobytes(pid):
    return int(re.search(r"RssAnon:\s*(\d+)", Path(f"/proc/{pid}/status").read_text())[1])


@pytest.mark.skipif(not Path("/proc/self/status").exists(), reason="needs Linux's /proc")
@each_method
def test_build_of_ten_times_its_memory(conn, method):
    create_table(conn, method, 10 * 2**20 // method.bytes_a_row)
    with psycopg.connect(autocommit=True) as builder:
        # This first build loads the library and fills the catalog caches.
        builder.execute(f"CREATE INDEX ON t USING {method.name} (v) WHERE id < 10")
        builder.execute("SET maintenance_work_mem = '1MB'")
        pid = builder.info.backend_pid
        before = peak = private_kilobytes(pid)
        build = threading.Thread(target=create_index, args=(builder, method))
        build.start()
        while build.is_alive():
            peak = max(peak, private_kilobytes(pid))
            build.join(0.002)

    assert value(conn, "SELECT pg_relation_size('i')") > 8 * 2**20
    assert peak - before < 2048


def shared_kilobytes(pid):
    """The dynamic shared memory that a process has mapped."""
    spans = re.findall(r"(?m)^(\w+)-(\w+) .*/PostgreSQL\.", Path(f"/proc/{pid}/maps").read_text())
    return sum(int(end, 16) - int(start, 16) for start, end in spans) // 1024


@pytest.mark.skipif(not Path("/proc/self/maps").exists(), reason="needs Linux's /proc")
@pytest.mark.parametrize("allowed_workers, least, most", [(8, 256, 1024), (0, 0, 0)])
def test_shared_memory_of_a_parallel_build(conn, allowed_workers, least, most):
    conn.execute("CREATE TABLE t WITH (parallel_workers = 8) AS "
                 "SELECT ARRAY[random(), random()]::hbivec v FROM generate_series(1, 300000)")
    conn.execute("SET maintenance_work_mem = '1MB'; SET max_parallel_maintenance_workers = 8; "
                 f"SET max_parallel_workers = {allowed_workers}")
    pid = conn.info.backend_pid
    before = peak = shared_kilobytes(pid)
    build = threading.Thread(target=conn.execute, args=("CREATE INDEX i ON t USING hbi (v)",))
    build.start()
    while build.is_alive():
        peak = max(peak, shared_kilobytes(pid))
        build.join(0.001)

    assert least <= peak - before <= most
    conn.execute("SELECT mmidx_check('i', true)")


@each_method
def test_progress_and_cancel_in_the_table_scan(conn, method):
    create_table(conn, method, 30000)
    # The build waits for an advisory lock at one row, but not while it samples the table.
    conn.execute("""
        CREATE FUNCTION pause(id int) RETURNS bool IMMUTABLE LANGUAGE plpgsql AS $$
        BEGIN
            IF id = 20001 THEN
                PERFORM pg_advisory_lock(1) FROM pg_stat_progress_create_index
                WHERE pid = pg_backend_pid() AND phase LIKE '%scanning table';
                PERFORM pg_stat_clear_snapshot();
            END IF;
            RETURN true;
        END $$;
        SELECT pg_advisory_lock(1)""")
    outcome = []
    with psycopg.connect(autocommit=True) as builder:
        def run():
            try:
                builder.execute(f"CREATE INDEX i ON t USING {method.name} (v) WHERE pause(id)")
            except errors.QueryCanceled as error:
                outcome.append(error)

        build = threading.Thread(target=run)
        build.start()
        while build.is_alive() and not value(conn, "SELECT bool_or(NOT granted) FROM pg_locks"):
            build.join(0.01)
        progress = conn.execute("SELECT phase, tuples_done, blocks_done "
                                "FROM pg_stat_progress_create_index").fetchone()
        builder.cancel()
        build.join()

    block = value(conn, "SELECT (ctid::text::point)[0] FROM t WHERE id = 20001")
    assert progress == ("building index: scanning table", 20000, pytest.approx(block, abs=2))
    assert outcome and value(conn, "SELECT to_regclass('i')") is None


@each_method
def test_phase_names(conn, method):
    names = value(conn, "SELECT array_agg(pg_indexam_progress_phasename(oid, n) ORDER BY n) "
                        f"FROM pg_am, generate_series(1, 5) n WHERE amname = '{method.name}'")
    assert names == PHASES


@each_method
@pytest.mark.parametrize("scan, other", [("indexscan", "bitmapscan"), ("bitmapscan", "indexscan")])
def test_statistics_views_count_scans(conn, method, scan, other):
    create_table(conn, method, 2000)
    create_index(conn, method)
    conn.execute(f"SET enable_seqscan = off; SET enable_{other} = off")
    candidates = 0
    for _ in range(3):
        assert value(conn, f"SELECT count(*) FROM t WHERE {method.condition}") >= 1
        candidates += value(conn, "SELECT candidates FROM mmidx_last_scan()")
    conn.execute("SELECT pg_stat_force_next_flush()")

    assert candidates >= 3
    assert conn.execute("SELECT idx_scan, idx_tup_read FROM pg_stat_user_indexes").fetchall() == [
        (3, candidates)]
    assert value(conn, "SELECT idx_blks_hit FROM pg_statio_user_indexes") >= 6


@each_method
def test_vacuum_counts_entries(conn, method):
    create_table(conn, method, 2000)
    conn.execute("INSERT INTO t VALUES (0, NULL)")
    create_index(conn, method)
    tuples = "SELECT reltuples FROM pg_class WHERE oid = 'i'::regclass"
    assert value(conn, tuples) == 2001
    conn.execute("DELETE FROM t WHERE id > 500")
    conn.execute("VACUUM t")
    assert value(conn, tuples) == value(conn, "SELECT entries FROM mmidx_stats('i')") == 501
    assert value(conn, "SELECT sum(entries) FROM mmidx_buckets('i')") == 500


@each_method
def test_who_may_inspect(conn, method):
    create_table(conn, method, 100)
    create_index(conn, method)
    with conn.transaction(force_rollback=True):
        conn.execute("CREATE ROLE reader; CREATE ROLE monitor IN ROLE pg_stat_scan_tables; "
                     "CREATE ROLE owner; GRANT ALL ON t TO reader; GRANT SELECT ON t TO monitor; "
                     "ALTER TABLE t OWNER TO owner")
        for function in INSPECTIONS:
            for role in "owner", "monitor":
                assert conn.execute(f"SET ROLE {role}; SELECT {function}('i')").nextset()
            conn.execute("SET ROLE reader")
            with pytest.raises(errors.InsufficientPrivilege, match='index "i"'), conn.transaction():
                conn.execute(f"SELECT {function}('i')")
        assert value(conn, "SELECT count(*) FROM mmidx_last_scan()") == 1


@pytest.mark.parametrize("function", INSPECTIONS)
def test_what_cannot_be_inspected(conn, function):
    conn.execute("CREATE TABLE t (id int, v hbivec) PARTITION BY HASH (id); "
                 "CREATE INDEX i ON t USING hbi (v)")
    for relation, message in [("i", "is partitioned"), ("t", "not an index"),
                              ("pg_class_oid_index", "does not use an access method of mmidx")]:
        with pytest.raises(errors.WrongObjectType, match=message):
            conn.execute(f"SELECT {function}('{relation}')")


@each_method
def test_amvalidate_finds_faults(conn, method):
    create_table(conn, method, 1)
    column = value(conn, "SELECT pg_typeof(v)::text FROM t")
    messages = []
    conn.add_notice_handler(lambda notice: messages.append(notice.message_primary))
    for number, (members, complaint) in enumerate([
            ("OPERATOR 99 =", "for strategy 99"),
            (f"OPERATOR 1 + (int, int) FOR ORDER BY integer_ops, STORAGE {column}", "cannot use"),
            (f"OPERATOR 1 = ({column}, {column}), FUNCTION 1 pg_backend_pid()", "cannot use"),
            (f"STORAGE {column}", "has no operators")]):
        try:
            conn.execute(f"CREATE OPERATOR CLASS c{number} FOR TYPE {column} USING {method.name} "
                         f"AS {members}")
        except errors.InvalidObjectDefinition:
            # A method without support functions or ordering lets core refuse them.
            assert number in (1, 2) and method.name in ("quickfilter", "hrgraph")
            continue
        messages.clear()
        assert not value(conn,
                         f"SELECT amvalidate(oid) FROM pg_opclass WHERE opcname = 'c{number}'")
        assert complaint in " ".join(messages)
