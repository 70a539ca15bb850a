"""quickfilter's substrings and weight classes."""

import random
import re

import psycopg
import pytest

from statements import value
from test_sigfile import compare, compare_operators, create, db, insert, signatures

__all__ = ["db"]

SECTIONS = ["substrings = 3", "substrings = 4, key_bits = suffix", "weight_classes = 5"]


def index(db, options="", name="i"):
    db.execute(f"CREATE INDEX {name} ON t USING quickfilter (s)"
               + (f" WITH ({options})" if options else ""))


def stats(db, column, name="i"):
    return value(db, f"SELECT {column} FROM mmidx_stats(%s)", name)


def flipped(row, count):
    flips = sum(1 << bit for bit in random.sample(range(len(row)), count))
    return f"{int(row, 2) ^ flips:0{len(row)}b}"


def families(width, count, members=40):
    """Groups of rows at all small distances from one another, some of them equal."""
    return [flipped(parent, random.randrange(min(width, 7)))
            for parent in signatures(width, count // members) for _ in range(members)]


def of_spread_weights(width, count):
    return [flipped("0" * width, random.randrange(width // 8, width // 2)) for _ in range(count)]


def pages_read(db, query):
    with db.transaction():
        db.execute("SET LOCAL enable_seqscan = off")
        db.execute(query)
    return value(db, "SELECT pages_read FROM mmidx_last_scan()")


@pytest.mark.parametrize("options", SECTIONS)
def test_every_operator(db, options):
    for width, count in [(5, 120), (64, 600), (166, 400), (16384, 40)]:
        rows = families(width, count) + signatures(width, count // 4, 3)
        create(db, width, rows[::2] + [None])
        index(db, f"{options}, bucket_capacity = 16")
        insert(db, rows[1::2] + ["0" * width, "1" * width, None])
        compare_operators(db, "quickfilter", [rows[0], rows[-1], "0" * width][:2 + (width < 99)])
        assert stats(db, "entries") == len(rows) + 4
        db.execute("DROP TABLE t")


@pytest.mark.parametrize("substrings", [2, 3, 16])
def test_every_radius_returns_each_row_once(db, substrings):
    rows = families(64, 1200, members=200)
    random.shuffle(rows)
    create(db, 64, rows[:500])
    index(db, f"substrings = {substrings}, bucket_capacity = 2")
    insert(db, rows[500:])
    db.execute("SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off; "
               "SET work_mem = '64kB'")
    for query in rows[0], flipped(rows[1], 2):
        distances = {id: (int(row, 2) ^ int(query, 2)).bit_count()
                     for id, row in enumerate(rows, 1)}
        for radius in [*range(14), 20, 33]:
            found = db.execute(f"SELECT id FROM t WHERE s <~> '{query}' <= {radius}").fetchall()
            assert sorted(found) == [(id,) for id in distances if distances[id] <= radius]
            assert value(db, "SELECT candidates FROM mmidx_last_scan()") == len(found)
        for clauses in ["ORDER BY 2", "ORDER BY 2 LIMIT 3",
                        f"WHERE s <~> '{rows[0]}' <= 5 ORDER BY 2"]:
            for operator in "<~>", "<%>":
                assert compare(db, f"SELECT id, s {operator} '{query}' distance FROM t {clauses}")


@pytest.mark.parametrize("change", ["splits", "merges"])
def test_an_open_search_by_stages_survives(db, change):
    rows = families(64, 300, members=150)
    create(db, 64, rows + signatures(64, 1500 if change == "merges" else 0))
    db.execute("CREATE TABLE shared AS TABLE t; CREATE INDEX i ON shared USING quickfilter (s) "
               "WITH (substrings = 3, bucket_capacity = 4); DELETE FROM shared WHERE id > 300")
    db.execute("VACUUM (INDEX_CLEANUP off, FREEZE, TRUNCATE off) shared")
    searches = [f"WHERE s <~> '{rows[0]}' <= 6", f"ORDER BY s <~> '{rows[0]}'"]
    expected = [sorted(db.execute(f"SELECT id FROM t {search}")) for search in searches]
    before = stats(db, "buckets")

    db.execute("SET enable_seqscan = off; SET enable_bitmapscan = off; SET enable_sort = off")
    with db.transaction(), psycopg.connect(db.info.dsn, autocommit=True) as writer:
        begun = [db.execute(f"DECLARE c{n} CURSOR FOR SELECT id FROM shared {search}").execute(
            f"FETCH 2 FROM c{n}").fetchall() for n, search in enumerate(searches)]
        writer.execute("VACUUM (INDEX_CLEANUP, TRUNCATE off) shared" if change == "merges" else
                       "INSERT INTO shared SELECT 0, hashint8extended(n, 0) "
                       "FROM generate_series(1, 1500) n")
        for n, first in enumerate(begun):
            assert sorted(first + db.execute(f"FETCH ALL FROM c{n}").fetchall()) == [
                row for row in expected[n] if row[0] <= 300]
    ratio = stats(db, "buckets") / before
    assert ratio < 1 / 3 if change == "merges" else ratio > 3


def test_substrings_read_few_pages_and_are_advised(db):
    create(db, 64)
    db.execute("INSERT INTO t (s) SELECT hashint8extended(n, 0) FROM generate_series(1, 12000) n;"
               "ANALYZE t")
    query = value(db, "SELECT s::text FROM t WHERE id = 1")
    radius = f"SELECT id FROM t WHERE s <~> '{flipped(query, 3)}' <= 6"
    index(db, "bucket_capacity = 8", "plain")
    assert "substrings = 4" in stats(db, "advice", "plain")
    before = pages_read(db, radius)

    index(db, "bucket_capacity = 8, substrings = 4")
    assert stats(db, "advice") is None and "4 substrings" in stats(db, "layout")
    assert re.search(r"(using|on) i ", str(db.execute(f"EXPLAIN {radius}").fetchall()))
    assert pages_read(db, radius) < before / 20
    db.execute("DROP INDEX plain")
    assert pages_read(db, f"SELECT id FROM t ORDER BY s <~> '{flipped(query, 3)}' LIMIT 1") < 12

    index(db, "bucket_capacity = 8, substrings = 16", "too_many")
    assert "fewer substrings" in stats(db, "advice", "too_many")


def test_substrings_avoid_constant_and_repeated_bits(db):
    rows = ["0" * 16 + bits[:8] * 2 + bits[8:] for bits in signatures(40, 3000)]
    create(db, 64)
    index(db, "substrings = 3, bucket_capacity = 16", "born_empty")
    insert(db, rows)
    index(db, "substrings = 3, bucket_capacity = 16", "built")
    for name in "born_empty", "built":
        keys = [set(map(int, bits.split()))
                for bits in stats(db, "layout", name).split("key bits")[1].split("/")]
        assert len(keys) == 3 and len(set().union(*keys)) == 3 * stats(db, "depth", name) > 15
        assert all(bit >= 16 and not (bit < 24 and bit + 8 in key) for key in keys for bit in key)
        db.execute("SELECT mmidx_check(%s, true)", [name])


def test_weight_classes_are_chosen_for_spread_weights_alone(db):
    rows = of_spread_weights(256, 5000)
    create(db, 256)
    index(db, "bucket_capacity = 8")
    insert(db, rows)
    searches = [f"SELECT id FROM t WHERE s <%> '{rows[0]}' <= 0.1",
                f"SELECT id FROM t ORDER BY s <%> '{flipped(rows[0], 2)}' LIMIT 1"]
    assert "weight classes" in stats(db, "advice")
    before = [pages_read(db, search) for search in searches]

    db.execute("REINDEX INDEX i")
    assert "8 weight classes divided at" in stats(db, "layout") and stats(db, "advice") is None
    assert all(pages_read(db, search) < pages / 2 for search, pages in zip(searches, before))
    compare_operators(db, "quickfilter", rows[:2])

    index(db, "bucket_capacity = 8, weight_classes = 1", "declined")
    assert "classes" not in stats(db, "concat(layout, advice)", "declined")
    db.execute("TRUNCATE t")
    insert(db, signatures(256, 5000))
    db.execute("REINDEX INDEX i")
    assert "classes" not in stats(db, "concat(layout, advice)")


@pytest.mark.parametrize("options, sections", [("substrings = 3", 3), ("weight_classes = 5", 5)])
def test_growth_from_no_width_and_contraction(db, options, sections):
    db.execute("CREATE TEMP TABLE t (id serial, s bitsignature)")
    index(db, f"{options}, bucket_capacity = 8")
    assert compare(db, "SELECT id FROM t WHERE s <~> '0101' <= 1") == 0
    rows = of_spread_weights(48, 900)
    insert(db, rows + [None])
    db.execute("ALTER INDEX i RESET (substrings, weight_classes); DELETE FROM t WHERE id % 9 <> 1")
    db.execute("VACUUM t")
    assert value(db, "SELECT reltuples FROM pg_class WHERE relname = 'i'") == 101
    compare_operators(db, "quickfilter", [rows[0], rows[9]])
    assert compare(db, "SELECT id, s <~> (SELECT NULL::bitsignature) AS distance FROM t "
                       "ORDER BY 2") == 101
    db.execute("DELETE FROM t")
    db.execute("VACUUM t")
    assert db.execute("SELECT key FROM mmidx_buckets('i')").fetchall() == [
        (f"{section}:",) for section in range(sections)]


def test_a_build_whose_sample_has_no_row(db):
    db.execute("CREATE TEMP TABLE t (id int, s bitsignature, pad text) WITH (fillfactor = 10);"
               "INSERT INTO t SELECT n, CASE n WHEN 4 THEN '10101010'::bitsignature END, "
               "repeat('x', 500) FROM generate_series(1, 2500) n")
    for definition, layout in [("hrgraph (s)", "key bits 7 6 5"),
                               ("quickfilter (s) WITH (substrings = 2)", "2 substrings"),
                               ("quickfilter (s) WITH (weight_classes = 3)", "divided at 3 6")]:
        db.execute(f"CREATE INDEX i ON t USING {definition}")
        assert compare(db, "SELECT id FROM t WHERE s @> '10000000'") == 1
        assert layout in stats(db, "layout")
        db.execute("DROP INDEX i")


def test_bad_options(db):
    create(db, 8)
    for options, complaint in [
            ("substrings = 0", "out of bounds"), ("substrings = 17", "out of bounds"),
            ("weight_classes = 33", "out of bounds"),
            ("substrings = 9", "8 bits cannot have 9 substrings"),
            ("substrings = 2, weight_classes = 2", "both substrings and weight classes")]:
        with pytest.raises(psycopg.errors.InvalidParameterValue, match=complaint):
            index(db, options)
