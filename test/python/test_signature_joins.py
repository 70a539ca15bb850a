"""Batched Hamming and Jaccard joins, against distances computed by NumPy."""

import io
import re

import numpy as np
import psycopg
import pytest
from PIL import Image
from statements import skip_without_pgvector

TYPES = ["bitsignature", "bit"]


@pytest.fixture
def db(conn):
    conn.execute("SET jit = off; SET max_parallel_workers_per_gather = 0")
    return conn


def families(count, width, seed=1):
    """Near copies of parents of all weights, with some equal rows and the two extremes."""
    random = np.random.default_rng(seed)
    parents = random.random((count // 8, width)) < random.uniform(0.2, 0.7, (count // 8, 1))
    bits = random.choice(parents, count) ^ (random.random((count, width))
                                            < random.uniform(-0.02, 0.12, (count, 1)))
    bits[:2], bits[2] = False, True
    return bits


def load(db, bits, kind="bitsignature", table="t"):
    if kind == "bit":
        skip_without_pgvector(db)
        db.execute("CREATE EXTENSION IF NOT EXISTS mmidx_vector CASCADE")
    db.execute(f"DROP TABLE IF EXISTS {table}; "
               f"CREATE TABLE {table} (id int, s {kind}({bits.shape[1]}))")
    with db.cursor().copy(f"COPY {table} FROM STDIN") as copy:
        for id, row in enumerate(bits):
            copy.write_row([id, (row + ord("0")).astype(np.uint8).tobytes().decode()])
        copy.write_row([-1, None])
    if kind == "bit":
        # The index is there only to give the planner its row estimates.
        db.execute(f"CREATE INDEX ON {table} USING quickfilter (s); "
                   "SET enable_indexscan = off; SET enable_bitmapscan = off")
    db.execute(f"ANALYZE {table}")


def distances(bits, operator, kind="bitsignature"):
    both = (bits.astype(np.float32) @ bits.T.astype(np.float32)).astype(float)
    either = both.diagonal() + both.diagonal()[:, None] - both
    if operator == "<~>":
        return either - both
    if kind == "bit":
        return 1 - both / np.maximum(1, either)
    return (either - both) / np.maximum(1, either)


def batched(db, query):
    """The query's rows, once its plan has been seen to search mostly in batches."""
    plan = str(db.execute(f"EXPLAIN (ANALYZE, TIMING off) {query}").fetchall())
    assert "Matcher: signatures" in plan, plan
    together, alone = map(int, re.findall(r"(?:Batched|Lone) Searches: (\d+)", plan))
    assert together > 10 * alone, plan
    return sorted(db.execute(query).fetchall())


def pairs_of(close):
    return [tuple(pair) for pair in np.argwhere(close).tolist()]


@pytest.mark.parametrize("kind", TYPES)
def test_radius_joins(db, kind):
    cases = [(20, 300, "4MB"), (64, 1000, "64kB"), (166, 400, "256kB")]
    if kind == "bitsignature":
        cases += [(64, 2000, "4MB"), (256, 1000, "4MB"), (16384, 40, "256kB")]
    for width, count, work_mem in cases:
        bits = families(count, width)
        load(db, bits, kind)
        db.execute(f"SET work_mem = '{work_mem}'")
        for operator, radius in ("<~>", width // 10), ("<%>", 0.25):
            found = batched(db, f"SELECT a.id, b.id FROM t a JOIN t b ON a.s {operator} b.s "
                                f"<= {radius}")
            assert found == pairs_of(distances(bits, operator, kind) <= radius)


@pytest.mark.parametrize("kind", TYPES)
@pytest.mark.parametrize("operator", ["<~>", "<%>"])
def test_each_row_has_a_radius_on_which_another_lies(db, operator, kind):
    bits = families(400, 100)
    load(db, bits, kind)
    db.execute(f"CREATE TABLE r AS SELECT a.id, a.s, CASE a.id WHEN 7 THEN -1 ELSE "
               f"(SELECT a.s {operator} s FROM t ORDER BY 1 OFFSET 3 LIMIT 1) END AS radius "
               "FROM t a; ANALYZE r")
    exact = distances(bits, operator, kind)
    radii = np.where(np.arange(len(bits)) == 7, -1, np.sort(exact)[:, 3])
    assert batched(db, f"SELECT r.id, t.id FROM r JOIN t ON r.s {operator} t.s <= r.radius"
                   ) == pairs_of(exact <= radii[:, None])


@pytest.mark.parametrize("kind", TYPES)
def test_nearest_joins(db, kind):
    db.execute("SET work_mem = '256kB'")
    for width, operator in (64, "<~>"), (300, "<%>"):
        bits = families(1200, width)
        load(db, bits, kind)
        exact = distances(bits, operator, kind)
        np.fill_diagonal(exact, np.inf)
        found = batched(db, f"SELECT a.id, n.* FROM t a, LATERAL (SELECT b.s {operator} a.s, b.id "
                            "FROM t b WHERE b.id <> a.id ORDER BY 1, 2 LIMIT 5) n WHERE a.id >= 0")
        assert found == [(id, row[other], other) for id, row in enumerate(exact)
                         for other in np.argsort(row, kind="stable")[:5]]


def test_many_equal_rows_within_little_memory(db):
    bits = families(1500, 64)
    bits[::4] = bits[5]
    load(db, bits)
    db.execute("SET work_mem = '256kB'")
    close = distances(bits, "<~>") <= 4
    assert batched(db, "SELECT a.id, count(*) FROM t a JOIN t b ON hamming_within(a.s, b.s, 4) "
                       "GROUP BY 1") == list(enumerate(close.sum(axis=1)))
    first_copies = ~np.tril(close, -1).any(axis=1)
    assert sorted(db.execute(
        "SELECT id FROM t a WHERE id >= 0 AND NOT EXISTS (SELECT FROM t b WHERE b.id < a.id "
        "AND hamming_within(a.s, b.s, 4))")) == pairs_of(first_copies)


def test_hashes_of_crops_of_photographs(db, shared_data):
    """Their bits are biased and correlated, and many are equal."""
    random = np.random.default_rng(1)
    crops = []
    for path in sorted((shared_data / "photos").glob("*.jpg"))[:15]:
        photo = Image.open(path).reduce(8)
        for left, top in random.integers(0, 7, (100, 2)):
            crops.append(io.BytesIO())
            photo.crop((left, top, left + 40, top + 40)).save(crops[-1], "JPEG")
    hashes = db.execute("SELECT image_hash(crop)::bytea FROM unnest(%b::bytea[]) crop",
                        [[crop.getvalue() for crop in crops]]).fetchall()
    bits = np.unpackbits(np.array([list(hash) for (hash,) in hashes], np.uint8), axis=1)
    load(db, bits)
    expected = pairs_of(distances(bits, "<~>") <= 6)
    join = "SELECT a.id, b.id FROM t a JOIN t b ON a.s <~> b.s <= 6"
    assert batched(db, join) == expected

    db.execute("CREATE INDEX ON t USING quickfilter (s) WITH (substrings = 4, bucket_capacity = 4);"
               "SET mmidx.enable_batch_join = off; SET enable_seqscan = off")
    assert sorted(db.execute(join)) == expected
    assert "Index Cond" in str(db.execute(f"EXPLAIN {join}").fetchall())


def test_widths_that_differ_are_left_to_the_operator(db):
    db.execute("CREATE TABLE t AS SELECT n AS id, hashint8extended(n, 0)::bitsignature AS s "
               "FROM generate_series(1, 500) n; CREATE TABLE queries AS TABLE t;"
               "ANALYZE t, queries")
    join = "SELECT a.id FROM queries a LEFT JOIN t b ON hamming_within(a.s, b.s, 3)"
    assert len(batched(db, join)) == 500
    for table in "t", "queries":
        with pytest.raises(psycopg.DataError, match="widths"), db.transaction():
            db.execute(f"INSERT INTO {table} VALUES (0, '0101'); {join}")
    db.execute("INSERT INTO t VALUES (0, '0101')")
    assert len(batched(db, f"{join} AND b.id > 0")) == 500
