"""The memory that a search scan holds while it runs.  sql/search.sql has its answers."""

import pytest

ORDER = "ORDER BY v <=> '[1,0,0,0,0,0,0,0]'"


@pytest.mark.parametrize("enable_sort, clauses", [
    ("on", f"WHERE tenant <> (SELECT 1) {ORDER} LIMIT 5000"),
    ("off", f"WHERE tenant <> 1 {ORDER}, id::text")], ids=["sort", "walk"])
def test_returned_rows_stay_within_memory(conn, enable_sort, clauses):
    # Row i lies at an angle of i / 10,000 from the query, so the ids are the order.
    conn.execute("CREATE TABLE arc AS SELECT i AS id, i % 100 AS tenant, "
                 "ARRAY[cos(i / 1e4), sin(i / 1e4), 0, 0, 0, 0, 0, 0]::hbivec(8) AS v "
                 "FROM generate_series(1, 20000) i ORDER BY hashint4(i);"
                 "CREATE INDEX ON arc USING hbi (v hbivec_cosine_ops); ANALYZE arc;"
                 f"SET work_mem = '64kB'; SET enable_sort = {enable_sort}")
    with conn.transaction():
        conn.execute(f"DECLARE c CURSOR FOR SELECT id FROM arc {clauses}; MOVE 4000 IN c")
        # The filter has dropped 41 rows by then.
        assert conn.execute("FETCH c").fetchone() == (4042,)
        used = dict(conn.execute("SELECT name, total_bytes FROM pg_backend_memory_contexts"))
    assert max(used["mmidx search"], used["mmidx waiting rows"]) <= 64 * 1024
