"""mmidx_vector: hbi indexes on pgvector's columns.  Skipped where pgvector is absent."""

import re

import numpy as np
import psycopg
import pytest
from statements import plan_of

from bench import binary_copy

CLASSES = {"<->": "vector_l2_ops", "<+>": "vector_l1_ops", "<=>": "vector_cosine_ops",
           "<#>": "vector_ip_ops"}
each_operator = pytest.mark.parametrize("operator", CLASSES, ids=CLASSES.values())


@pytest.fixture
def db(with_pgvector):
    return with_pgvector


def literal(vector):
    return f"'{np.float32(vector).tolist()}'"


def load(db, matrix, table="items"):
    binary_copy.copy_rows(db, table, {"id": binary_copy.row_numbers(len(matrix)),
                                      "embedding": binary_copy.vectors(matrix)})


def awkward_groups(rng, dims):
    """Groups of vectors on which float4 sums round badly, overflow or underflow."""
    def normal(count):
        return rng.standard_normal((count, dims))

    # Small terms are lost when they are added to the large one before them.
    lopsided = np.hstack([np.ones((40, 1)), 2e-4 * rng.uniform(0.5, 1, (40, dims - 1))])
    return [
        normal(150),
        *(normal(12) * scale for scale in (1e-44, 1e-30, 1e-22, 1e-19, 1e-15, 1e-14)),
        *(normal(12) * scale for scale in (1e13, 1e14, 1e18, 1e19, 1e37)),
        *(normal(1) + normal(40) * spread for spread in (0, 1e-7, 1e-5, 1e-3)),
        normal(1) * rng.uniform(0.5, 2, (40, 1)),
        normal(40) + 1e6,
        rng.integers(0, 2, (40, dims)),  # their codes have no error
        rng.integers(0, 2, (40, dims)) * 1e-23,
        lopsided,
        np.zeros((3, dims)),
    ]


@each_operator
@pytest.mark.parametrize("dims", [3, 100, 1536])
def test_index_agrees_with_scan(db, operator, dims):
    groups = awkward_groups(np.random.default_rng(dims), dims)
    db.execute(f"CREATE TABLE items (id int, embedding vector({dims}))")
    db.execute("ALTER TABLE items ALTER embedding SET STORAGE plain")
    load(db, np.vstack(groups))
    db.execute("INSERT INTO items VALUES (-1, NULL)")
    db.execute(f"CREATE INDEX i ON items USING hbi (embedding {CLASSES[operator]})")

    def compare(query, scan="index"):
        return db.execute("SELECT pg_temp.compare(%s, 'i', %s)", [query, scan]).fetchone()[0]

    first_ids = np.cumsum([0, *map(len, groups)])
    for first in first_ids[:-1]:
        distance = f"embedding {operator} (SELECT embedding FROM items WHERE id = {first})"
        ordered = f"SELECT id, {distance} AS distance FROM items ORDER BY 2"
        assert compare(ordered) == first_ids[-1] + 1
        # Each radius is the distance of some row, which must therefore be found.
        distances = [row[1] for row in db.execute(ordered)]
        for place, scan in (0, "index"), (9, "bitmap"), (200, "index"):
            query = f"SELECT id FROM items WHERE {distance} <= '{distances[place]}'"
            assert compare(query, scan) > place
    db.execute("SELECT mmidx_check('i', true)")


@pytest.mark.parametrize("layout", ["", "PARTITION BY HASH (id)"], ids=["plain", "partitioned"])
def test_planner_chooses_the_index_despite_toast(db, layout):
    rng = np.random.default_rng(1)
    db.execute(f"CREATE TABLE items (id int PRIMARY KEY, embedding vector(1536)) {layout}")
    for part in range(2 if layout else 0):
        db.execute(f"CREATE TABLE items_{part} PARTITION OF items "
                   f"FOR VALUES WITH (MODULUS 2, REMAINDER {part})")
    load(db, rng.standard_normal((3000, 1536)))
    db.execute("CREATE TABLE notes AS SELECT id, id % 500 AS topic FROM items;"
               "ALTER TABLE notes ADD PRIMARY KEY (id); ANALYZE")
    center = literal(rng.standard_normal(1536))

    for operator, opclass in CLASSES.items():
        db.execute(f"CREATE INDEX i ON items USING hbi (embedding {opclass})")
        nearest = f"ORDER BY embedding {operator} {center} LIMIT 10"
        served = [
            f"SELECT id FROM items {nearest}",
            f"SELECT id, 1 - (embedding {operator} {center}) FROM items WHERE id > 100 {nearest}",
            f"SELECT * FROM items JOIN notes USING (id) {nearest}",
            f"SELECT id FROM items ORDER BY {center} {operator} embedding LIMIT 10",
            f"SELECT id FROM items ORDER BY embedding {operator} "
            "(SELECT embedding FROM items WHERE id = 1) LIMIT 10",
            "SELECT * FROM items a, LATERAL (SELECT id FROM items b "
            f"ORDER BY b.embedding {operator} a.embedding LIMIT 3) near WHERE a.id < 9",
        ]
        radius = -150 if operator == "<#>" else 0.2
        served += [f"SELECT id FROM items WHERE embedding {operator} {center} < {radius}",
                   f"SELECT id FROM items WHERE -(embedding {operator} {center}) > {-radius}",
                   f"SELECT FROM items ORDER BY 1 - (embedding {operator} {center}) DESC LIMIT 9"]
        for query in served:
            # A connection's first query, before anything has loaded the library.
            with psycopg.connect(options="-c search_path=public,theirs") as fresh:
                assert re.search("Order By: |Index Cond: .*<<", plan_of(fresh, query)), (
                    query.replace(center, "q"))

        # Measuring a few rows beats reading every code.
        for few in "items WHERE id < 6", "items JOIN notes USING (id) WHERE topic = 7":
            assert "Order By: " not in plan_of(db, f"SELECT id FROM {few} {nearest}")

        db.execute(f"SET plan_cache_mode = force_generic_plan; PREPARE {opclass} (vector) AS "
                   f"SELECT id FROM items ORDER BY embedding {operator} $1 LIMIT 10")
        assert "Order By: " in plan_of(db, f"EXECUTE {opclass} ({center})")
        db.execute("DROP INDEX i")


def test_casts(db):
    db.execute("CREATE TABLE items (theirs vector(3), ours hbivec(3));"
               "INSERT INTO items VALUES ('[1,-0,3e38]'::hbivec, '[1,-0,3e38]'::vector)")
    assert db.execute("SELECT vector_send(theirs) = hbivec_send(ours), theirs::hbivec = ours "
                      "FROM items").fetchone() == (True, True)
    for cast in "vector::hbivec(3)", "hbivec::vector(3)":
        with pytest.raises(psycopg.DataError, match="expected 3 dimensions, not 2"):
            db.execute(f"SELECT '[1,2]'::{cast}")


def test_objects_are_valid_and_described(db):
    assert db.execute("SELECT count(*), bool_and(amvalidate(oid)) FROM pg_opclass "
                      "WHERE opcnamespace = 'ours'::regnamespace").fetchone() == (10, True)
    assert db.execute("""
        SELECT pg_describe_object(classid, objid, 0)
        FROM pg_depend JOIN pg_extension e ON e.oid = refobjid
        WHERE extname = 'mmidx_vector' AND deptype = 'e'
            AND obj_description(objid, classid::regclass::name) IS NULL
            AND pg_describe_object(classid, objid, 0) !~ '\\[]|composite'""").fetchall() == []


def test_removal_leaves_pgvector_whole(db):
    db.execute("CREATE TABLE items AS SELECT '[3,4]'::vector AS embedding;"
               "CREATE INDEX ON items USING hbi (embedding); DROP EXTENSION mmidx CASCADE")
    assert db.execute("SELECT embedding <-> '[0,0]' FROM items").fetchone() == (5,)


@pytest.mark.parametrize("column, index", [
    ("embedding", "hbi (embedding vector_cosine_ops)"),
    ("(embedding::halfvec(600))", "hbi ((embedding::halfvec(600)) halfvec_cosine_ops)"),
], ids=["vector", "halfvec"])
def test_row_estimates(db, column, index):
    rng = np.random.default_rng(1)
    plane = rng.standard_normal((3, 600))
    db.execute("CREATE TABLE items (id int, embedding vector(600))")
    load(db, rng.standard_normal((4000, 3)) @ plane)
    db.execute("INSERT INTO items SELECT -id, NULL FROM items")
    distance = f"({column} <=> {literal(plane[0])})"

    def estimate(condition):
        plan = plan_of(db, f"SELECT FROM items WHERE {condition}", "COSTS")
        return int(re.search(r"rows=(\d+)", plan)[1])

    # Without an index of ours, the column is left to PostgreSQL's default of a third.
    db.execute("ANALYZE items")
    assert estimate(f"{distance} < 0.1") == 2667

    db.execute(f"CREATE INDEX ON items USING {index}; ANALYZE items")
    for condition in (f"{distance} < 0.1", f"1 - {distance} > 0.5", f"{distance} > 0.2",
                      f"{distance} BETWEEN 0.5 AND 1"):
        true_count = db.execute(f"SELECT count(*) FROM items WHERE {condition}").fetchone()[0]
        assert true_count / 1.6 < estimate(condition) < true_count * 1.6

    # A new ANALYZE brings a new sample.
    db.execute("UPDATE items SET embedding = (SELECT embedding FROM items WHERE id = 1); ANALYZE")
    assert estimate(f"{column} <=> (SELECT {column} FROM items WHERE id = 1) < 0.001") > 7000
