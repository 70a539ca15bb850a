"""What users ask of any index of signatures: quickfilter, hrgraph and GiST."""

import random

import psycopg
import pytest
from statements import include, value

OWN_METHODS = ["quickfilter", "hrgraph"]
ORDERED_METHODS = ["quickfilter", "gist"]
METHODS = [*OWN_METHODS, "gist"]


@pytest.fixture
def db(conn):
    for name in ["compare.psql", "signatures.psql"]:
        include(conn, name)
    conn.execute("SELECT setseed(0.5); SET jit = off; SET synchronous_commit = off")
    random.seed(5)
    return conn


def signatures(width, count, sparseness=1):
    """Each bit is set with the chance 2^-sparseness."""
    def one():
        bits = 2**width - 1
        for _ in range(sparseness):
            bits &= random.getrandbits(width)
        return f"{bits:0{width}b}"
    return [one() for _ in range(count)]


def create(db, width, rows=(), method=None):
    """Indexes the table before it is filled, if a method is given."""
    db.execute(f"CREATE TEMP TABLE t (id serial, s bitsignature({width}))")
    if method:
        index(db, method)
    insert(db, rows)


def index(db, method, name="i"):
    db.execute(f"CREATE INDEX {name} ON t USING {method} (s)")


def insert(db, rows):
    with db.cursor().copy("COPY t (s) FROM STDIN") as copy:
        for row in rows:
            copy.write_row([row])


def compare(db, query, scan="index"):
    return value(db, "SELECT pg_temp.compare(%s, 'i', %s)", query, scan)


def compare_operators(db, method, rows):
    for number, row in enumerate(rows):
        assert value(db, "SELECT pg_temp.compare_operators('i', %s::bitsignature, %s)", row,
                     "bitmap" if number == 1 else "index") > 0
    if method != "gist":
        db.execute("SELECT mmidx_check('i', true)")


def pages(db, name="i"):
    return value(db, "SELECT pg_relation_size(%s) / 8192", name)


@pytest.mark.parametrize("method", METHODS)
def test_every_operator_at_many_widths(db, method):
    for width, count in [(1, 700), (13, 1500), (64, 1500), (166, 700), (256, 700), (576, 400),
                         (2048, 200), (16384, 25)]:
        extremes = ["0" * width, "1" * width]
        rows = signatures(width, count // 2) + signatures(width, count // 2, 4)
        create(db, width, rows[::2] + [None])
        index(db, method)
        insert(db, rows[1::2] + extremes + [None])
        compare_operators(db, method, [rows[0], rows[-1], *extremes][:4 if width < 200 else 2])
        db.execute("DROP TABLE t")


@pytest.mark.parametrize("method", METHODS)
def test_born_empty_then_shifted(db, method):
    first = [bits + "0" * 64 for bits in signatures(64, 1500)]
    second = ["1" * 64 + bits for bits in signatures(64, 1500, 2)]
    create(db, 128, method=method)
    assert compare(db, f"SELECT id FROM t WHERE s @> '{'0' * 128}'") == 0
    for rows in first, second:
        insert(db, rows)
        compare_operators(db, method, [first[0], rows[1]])


@pytest.mark.parametrize("method", ORDERED_METHODS)
def test_ordering_under_filters_nulls_and_dead_rows(db, method):
    rows = signatures(64, 20000)
    create(db, 64, rows + [None] * 3)
    index(db, method)
    db.execute("SET work_mem = '64kB'")
    nearest = f"SELECT id, s <~> '{rows[0]}' AS distance FROM t"
    assert compare(db, f"{nearest} WHERE id % 100 = 0 ORDER BY 2 LIMIT 100") == 100
    assert compare(db, f"{nearest} ORDER BY 2 OFFSET 500 LIMIT 10") == 10
    assert compare(db, f"{nearest} WHERE s <~> '{rows[0]}' <= 29 ORDER BY 2") > 5000
    assert compare(db, f"{nearest} WHERE s <%> '{rows[1]}' <= 0.5 ORDER BY 2 LIMIT 30") == 30
    assert compare(db, f"{nearest} ORDER BY 2") == 20003
    assert compare(db, "SELECT id, s <%> (SELECT NULL::bitsignature) AS distance FROM t "
                       "WHERE id % 10 = 1 ORDER BY 2") == 2001
    db.execute(f"DELETE FROM t WHERE id IN (SELECT id FROM ({nearest} ORDER BY 2 LIMIT 1000) n)")
    assert compare(db, f"{nearest} ORDER BY 2 LIMIT 10") == 10


@pytest.mark.parametrize("method", ORDERED_METHODS)
def test_radii_at_their_limits(db, method):
    create(db, 10, ["1111111100", "0000000000", "1111111111"] * 300, method)
    for condition, count in [("jaccard_within(s, '1111111011', 0.3)", 600),
                             ("s <%> '1111111011' < 0.3", 300), ("s <%> '0000000000' <= 0", 300),
                             ("s <%> '0000000000' <= 1", 900), ("s <~> '0000000000' <= -1", 0),
                             ("s <~> '0000000000' <= 'Infinity'", 900),
                             ("s <%> '0000000000' <= 'NaN'", 900)]:
        assert compare(db, f"SELECT id FROM t WHERE {condition}") == count

    db.execute("SET enable_seqscan = off; SET plan_cache_mode = force_generic_plan; "
               "PREPARE two(float8, float8) AS SELECT "
               "(SELECT count(*) FROM t WHERE hamming_within(s, '1111111111', $1)), "
               "(SELECT count(*) FROM t WHERE s <~> '1111111111' <= $2)")
    assert db.execute("EXECUTE two(0, 2)").fetchone() == (300, 600)
    assert str(db.execute("EXPLAIN EXECUTE two(0, 2)").fetchall()).count("Index Cond") == 2


@pytest.mark.parametrize("method", METHODS)
def test_many_copies_of_one_value(db, method):
    copied, *others = signatures(64, 1001)
    rows = [copied] * 10000 + others
    random.shuffle(rows)
    create(db, 64, rows, method)
    assert compare(db, f"SELECT id FROM t WHERE s = '{copied}'") == 10000
    if method != "hrgraph":
        assert compare(db, f"SELECT id FROM t WHERE hamming_within(s, '{copied}', 0)") == 10000
    db.execute("SET enable_seqscan = off; SET enable_hashjoin = off; SET enable_mergejoin = off")
    assert value(db, "SELECT count(*) FROM unnest(%s::bitsignature[]) o JOIN t ON s = o",
                 others) == 1000
    assert value(db, "SELECT count(*) FROM t") == 11000
    assert compare(db, "SELECT id FROM t WHERE s @> (SELECT NULL::bitsignature)") == 0


@pytest.mark.parametrize("method", OWN_METHODS)
@pytest.mark.parametrize("copies", [0, 0.9])
def test_churn_stays_within_twice_a_fresh_build(db, method, copies):
    def rows(count):
        return ["01" * 256 if random.random() < copies else row for row in signatures(512, count)]

    create(db, 512, rows(6000))
    index(db, method)
    for _ in range(6):
        db.execute("DELETE FROM t WHERE random() < 0.3")
        insert(db, rows(6000 - value(db, "SELECT count(*) FROM t")))
        db.execute("VACUUM t")
    compare_operators(db, method, ["01" * 256, value(db, "SELECT max(s::text) FROM t")])
    index(db, method, "fresh")
    assert pages(db) <= 2 * pages(db, "fresh")


@pytest.mark.parametrize("method", OWN_METHODS)
def test_vacuum_contracts_and_pages_are_reused(db, method):
    rows = signatures(512, 5000)
    create(db, 512, rows, method)
    size, buckets = db.execute("SELECT pages, buckets FROM mmidx_stats('i')").fetchone()
    db.execute("DELETE FROM t WHERE id % 10 <> 1")
    db.execute("VACUUM t")
    assert value(db, "SELECT buckets FROM mmidx_stats('i')") < buckets / 4
    compare_operators(db, method, [rows[0], rows[10]])
    insert(db, rows[500:])
    assert pages(db) <= size * 1.2
    db.execute("DELETE FROM t")
    db.execute("VACUUM t")
    assert db.execute("SELECT entries, buckets FROM mmidx_stats('i')").fetchone() == (0, 1)


def test_vacuum_splits_what_is_too_long_for_an_insert(db):
    create(db, 16, ["0" * 16] * 4200)
    db.execute("CREATE INDEX i ON t USING quickfilter (s) WITH (bucket_capacity = 1)")
    insert(db, ["0" * 16] * 2500)
    stats = "SELECT buckets, advice FROM mmidx_stats('i')"
    buckets, advice = db.execute(stats).fetchone()
    assert buckets == 2048 and "VACUUM" in advice
    db.execute("VACUUM t")
    buckets, advice = db.execute(stats).fetchone()
    assert buckets > 2200 and "partial index" in advice
    assert compare(db, "SELECT id FROM t WHERE s = 'x0000'") == 6700


def test_gist_returns_values_and_excludes(db):
    db.execute("CREATE TEMP TABLE t (s bitsignature, EXCLUDE USING gist (s WITH &&));"
               "INSERT INTO t SELECT bitsignature_from_positions(ARRAY[n], 2000) "
               "FROM generate_series(0, 199) n")
    with pytest.raises(psycopg.errors.ExclusionViolation):
        db.execute("INSERT INTO t VALUES (bitsignature_from_positions('{150,1500}', 2000))")
    db.execute("VACUUM t")
    db.execute("SET enable_seqscan = off")
    query = ("SELECT bitsignature_positions(s) FROM t "
             "WHERE s <@ bitsignature_from_positions('{7,1031}', 2000)")
    assert "Index Only Scan" in value(db, f"EXPLAIN {query}")
    assert db.execute(query).fetchall() == [([7],)]


@pytest.mark.parametrize("method", METHODS)
def test_rescans_take_constant_memory(db, method):
    create(db, 64, signatures(64, 1000), method)
    db.execute("SET enable_seqscan = off; SET enable_bitmapscan = off")
    with db.transaction():
        db.execute("DECLARE c CURSOR FOR SELECT (SELECT id FROM t WHERE s = n::bitsignature) "
                   "FROM (SELECT generate_series(1, 100000)) g(n)")
        sizes = []
        for count in 1000, 98000:
            db.execute(f"MOVE {count} IN c")
            sizes.append(value(db, "SELECT sum(total_bytes) FROM pg_backend_memory_contexts"))
    assert sizes[1] - sizes[0] < 2**19


@pytest.mark.parametrize("method", METHODS)
def test_widths_that_differ(db, method):
    db.execute("CREATE TEMP TABLE t (id serial, s bitsignature)")
    insert(db, signatures(8, 1000))
    index(db, method)
    assert compare(db, "SELECT id FROM t WHERE s = '0000'") == 0
    db.execute("SET enable_seqscan = off")
    with pytest.raises(psycopg.DataError, match="widths 8 and 4"):
        db.execute("SELECT id FROM t WHERE s @> '0000'")
    if method == "gist":
        insert(db, ["0000", "0001", "1" * 2000] * 300)
        assert compare(db, "SELECT id FROM t WHERE s = '0000'") == 300
    else:
        with pytest.raises(psycopg.DataError, match='"i" holds signatures of width 8, not 4'):
            insert(db, ["0000"])


@pytest.mark.parametrize("method", OWN_METHODS)
def test_a_query_of_another_width_fails_only_on_a_row(db, method):
    create(db, 8, signatures(8, 100), method)
    db.execute("SET enable_seqscan = off; SET enable_sort = off")
    searches = ["WHERE s @> '0101'", "WHERE s <@ '0101'", "WHERE s && '0101'"]
    if method == "quickfilter":
        searches += ["WHERE s <~> '0101' <= 1", "ORDER BY s <%> '0101' LIMIT 3"]
        assert not db.execute("SELECT id FROM t WHERE id < 0 ORDER BY s <~> '0101'").fetchall()

    for search in searches:
        with pytest.raises(psycopg.DataError, match="widths 8 and 4"):
            db.execute(f"SELECT id FROM t {search}")
    db.execute("DELETE FROM t")
    for search in searches:
        assert db.execute(f"SELECT id FROM t {search}").fetchall() == []
        assert db.execute("SELECT candidates FROM mmidx_last_scan()").fetchone() == (100,)


def test_gist_ignores_a_dead_row_of_another_width(db):
    db.execute("CREATE TEMP TABLE t (id serial, s bitsignature)")
    insert(db, ["00000011", "00000001"] * 500)
    index(db, "gist")
    with db.transaction(force_rollback=True):
        insert(db, ["1010"])
    assert compare(db, "SELECT id FROM t WHERE s @> '00000011'") == 500
    assert compare(db, "SELECT id, s <~> '00000011' AS distance FROM t ORDER BY 2") == 1000


@pytest.mark.parametrize("method", METHODS)
def test_expression_and_partial_index(db, method):
    db.execute("CREATE TEMP TABLE t AS SELECT id, ARRAY['a' || id % 70, 'b' || id % 11] tags "
               "FROM generate_series(1, 5000) id")
    db.execute(f"CREATE INDEX i ON t USING {method} (superimpose(tags, 96, 4)) WHERE id > 4900")
    assert compare(db, "SELECT id FROM t WHERE id > 4900 AND tags @> '{b3}' "
                       "AND superimpose(tags, 96, 4) @> superimpose('{b3}', 96, 4)") == 9


@pytest.mark.parametrize("method", OWN_METHODS)
def test_planner_takes_the_index_when_it_pays(db, method):
    rows = signatures(64, 30000)
    create(db, 64, rows)
    index(db, method)
    db.execute("ANALYZE t")
    queries = [f"WHERE s @> '{rows[0]}'", f"WHERE s <@ '{rows[0]}'", f"WHERE s = '{rows[0]}'"]
    if method == "quickfilter":
        queries += [f"WHERE s <~> '{rows[0]}' <= 6", f"ORDER BY s <%> '{rows[0]}' LIMIT 10"]
    for query in queries:
        assert "Seq Scan" not in str(db.execute(f"EXPLAIN SELECT id FROM t {query}").fetchall())
    everything = f"EXPLAIN SELECT id FROM t WHERE s @> '{'0' * 64}'"
    assert "Seq Scan" in value(db, everything)
