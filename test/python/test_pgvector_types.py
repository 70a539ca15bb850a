"""mmidx_vector's classes for halfvec and bit, against pgvector's own operators."""

import re
import struct

import numpy as np
import psycopg
import pytest

from bench import binary_copy

HALF_CLASSES = {"<->": "halfvec_l2_ops", "<+>": "halfvec_l1_ops", "<=>": "halfvec_cosine_ops",
                "<#>": "halfvec_ip_ops"}
BIT_CLASSES = {"<~>": "bit_hamming_ops", "<%>": "bit_jaccard_ops"}


@pytest.fixture
def db(with_pgvector):
    return with_pgvector


def halves(matrix):
    return binary_copy.packed(matrix, ">f2", struct.pack(">hh", matrix.shape[1], 0))


def bits(matrix):
    return binary_copy.packed(np.packbits(matrix, axis=1), "u1", struct.pack(">i", matrix.shape[1]))


def load(db, column):
    binary_copy.copy_rows(db, "items", {"id": binary_copy.row_numbers(len(column)), "v": column})


def compare(db, query, scan="index"):
    return db.execute("SELECT pg_temp.compare(%s, 'i', %s)", [query, scan]).fetchone()[0]


def check_searches(db, operator, ids):
    """Each radius is the distance of some row, so that any other rounding would show."""
    (count,) = db.execute("SELECT count(*) FROM items").fetchone()
    for center in ids:
        distance = f"v {operator} (SELECT v FROM items WHERE id = {center} LIMIT 1)"
        ordered = f"SELECT id, {distance} AS distance FROM items ORDER BY 2"
        assert compare(db, ordered) == count
        distances = [row[1] for row in db.execute(ordered)]
        for place, scan in (0, "index"), (9, "bitmap"), (count // 2, "index"):
            query = f"SELECT id FROM items WHERE {distance} <= '{distances[place]}'"
            assert compare(db, query, scan) > place
    db.execute("SELECT mmidx_check('i', true)")


def test_every_half_converts_exactly(db):
    values = np.arange(2**16, dtype=np.uint16).view(np.float16)
    matrix = values[np.isfinite(values)].reshape(62, 1024)
    db.execute("CREATE TABLE items (id int, v halfvec)")
    load(db, halves(matrix))
    converted = db.execute("SELECT hbivec_send(halfvec_hbi_vector(v)) FROM items ORDER BY id")
    assert [row for row, in converted] == list(map(bytes, binary_copy.vectors(matrix)))


@pytest.mark.parametrize("operator", HALF_CLASSES, ids=HALF_CLASSES.values())
@pytest.mark.parametrize("dims", [3, 1100])
def test_halfvec_index_agrees_with_scan(db, operator, dims):
    rng = np.random.default_rng(dims)

    def normal(count):
        return rng.standard_normal((count, dims))

    groups = [
        normal(100),
        *(normal(15) * scale for scale in (1e-7, 1e-5, 1e4)),  # subnormal, and near the largest
        *(normal(1) + normal(30) * spread for spread in (0, 1e-3)),
        normal(30) + 1000,
        rng.integers(0, 2, (30, dims)),  # their codes have no error
        # Small terms are lost when they are added to the large one before them.
        np.hstack([np.ones((30, 1)), 2e-4 * rng.uniform(0.5, 1, (30, dims - 1))]),
        np.zeros((3, dims)),
    ]
    column = halves(np.vstack(groups).clip(-65504, 65504))
    db.execute(f"CREATE TABLE items (id int, v halfvec({dims}))")
    load(db, column)
    db.execute(f"CREATE INDEX i ON items USING hbi (v {HALF_CLASSES[operator]})")
    load(db, column[::3])
    db.execute("INSERT INTO items VALUES (-1, NULL)")
    check_searches(db, operator, np.cumsum([0, *map(len, groups)])[:-1])


@pytest.mark.parametrize("operator", BIT_CLASSES, ids=BIT_CLASSES.values())
@pytest.mark.parametrize("width, declared, option", [
    (5, "bit(5)", "substrings = 1"), (64, "bit(64)", "substrings = 4"),
    (166, "varbit(200)", "weight_classes = 4"), (16384, "bit(16384)", "substrings = 1")])
def test_bit_index_agrees_with_scan(db, operator, width, declared, option):
    rng = np.random.default_rng(width)
    densities = np.repeat([0, 0.02, 0.3, 0.5, 1], 100 if width < 1000 else 10)
    column = bits(rng.random((len(densities), width)) < densities[:, None])
    db.execute(f"CREATE TABLE items (id int, v {declared})")
    load(db, column)
    db.execute(f"CREATE INDEX i ON items USING quickfilter (v {BIT_CLASSES[operator]}) "
               f"WITH (bucket_capacity = 20, {option})")
    load(db, column[::-2])
    db.execute("INSERT INTO items VALUES (-1, NULL)")
    check_searches(db, operator, range(0, len(column), len(column) // 10))


def test_jaccard_is_rounded_as_in_pgvector(db):
    db.execute("CREATE TABLE items (v bit(10));"
               "CREATE INDEX i ON items USING quickfilter (v bit_jaccard_ops);"
               "INSERT INTO items VALUES ('1111111000'), ('1111111100'), ('0000000000')")
    # 1 - 7/10 is above 0.3, and 1 - 8/10 is below 0.2.  Two empty strings are at 1.
    for condition, count in [("'1111111111' <= 0.3", 1), ("'1111111111' < 0.2", 1),
                             ("'1111111111' <= 0.19999999999999996", 1),
                             ("'0000000000' <= 0.5", 0), ("'0000000000' <= 1", 3)]:
        assert compare(db, f"SELECT v FROM items WHERE v <%> {condition}") == count


@pytest.mark.parametrize("declared, value, width", [
    ("bit(16385)", "NULL", 16385), ("varbit", "repeat('1', 70000)::varbit", 70000),
    ("varbit", "B''", 0)])
def test_a_width_that_no_index_holds_is_refused(db, declared, value, width):
    create, insert = "CREATE INDEX ON t USING quickfilter (v)", f"INSERT INTO t VALUES ({value})"
    for steps in (create, insert), (insert, create):
        with pytest.raises(psycopg.errors.ProgramLimitExceeded, match=f"bits, not {width}"):
            db.execute(";".join([f"CREATE TABLE t (v {declared})", *steps]))


def test_planner_chooses_indexes_on_reduced_vectors(db):
    """pgvector's manual indexes a vector column by these two expressions."""
    matrix = np.random.default_rng(1).standard_normal((5000, 64), np.float32)
    db.execute("CREATE TABLE items (id int, v vector(64))")
    load(db, binary_copy.vectors(matrix))
    center = f"'{matrix[7].tolist()}'"
    for index, distance in [
        ("hbi ((v::halfvec(64)) halfvec_cosine_ops)", f"v::halfvec(64) <=> {center}"),
        ("quickfilter ((binary_quantize(v)::bit(64)) bit_hamming_ops)",
         f"binary_quantize(v)::bit(64) <~> binary_quantize({center}::vector)"),
    ]:
        db.execute(f"CREATE INDEX i ON items USING {index}; ANALYZE items")
        for search in f"ORDER BY {distance} LIMIT 1", f"WHERE {distance} < 0.01":
            query = f"SELECT id FROM items {search}"
            assert re.search(r"(using|on) i\b", str(db.execute(f"EXPLAIN {query}").fetchall()))
            assert db.execute(query).fetchall() == [(7,)]
        db.execute("DROP INDEX i")


def test_binary_quantize_stands_beside_pgvectors(db):
    for type_name, result in ("vector", "bit"), ("halfvec", "bit"), ("hbivec", "bitsignature"):
        assert db.execute("SELECT s::text, pg_typeof(s)::text "
                          f"FROM binary_quantize('[1,0,-1,2]'::{type_name}) s"
                          ).fetchone() == ("1001", result)


@pytest.mark.parametrize("operand, operator", [("theirs.halfvec", "<=>"), ("bit", "<%>")])
def test_install_refuses_a_planted_operator(db, operand, operator):
    """The script finds names in its own schema before pgvector's."""
    with db.transaction(force_rollback=True):
        db.execute(f"""
            DROP EXTENSION mmidx_vector;
            CREATE ROLE planter; GRANT USAGE, CREATE ON SCHEMA ours, theirs TO planter;
            SET LOCAL ROLE planter;
            CREATE FUNCTION ours.near({operand}, {operand}) RETURNS float8 IMMUTABLE RETURN 0;
            CREATE OPERATOR ours.{operator} (
                LEFTARG = {operand}, RIGHTARG = {operand}, FUNCTION = ours.near);
            RESET ROLE""")
        with pytest.raises(psycopg.errors.InsufficientPrivilege, match='role "planter"'):
            db.execute("CREATE EXTENSION mmidx_vector SCHEMA ours")
