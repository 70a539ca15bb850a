"""A database that a release's own scripts made works under this library, and can be updated."""

import pytest

import stored_data
from statements import skip_without_pgvector

RELEASES = ["0.1.0"]
each_release = pytest.mark.parametrize("release", RELEASES)

# The extensions' members, and the objects that are parts of those.
OBJECTS = """
    WITH RECURSIVE objects(classid, objid) AS (
        SELECT tableoid, oid FROM pg_extension WHERE extname LIKE 'mmidx%'
        UNION
        SELECT d.classid, d.objid
        FROM objects o JOIN pg_depend d ON (d.refclassid, d.refobjid) = (o.classid, o.objid)
        WHERE d.deptype <> 'n')
    SELECT classid::regclass::text, array_agg(objid) FROM objects GROUP BY 1"""

# The catalogs that say more about an object, each with the column that names it.
DETAILS = {"pg_proc": [("pg_aggregate", "aggfnoid")], "pg_class": [("pg_attribute", "attrelid")]}

# Parse trees hold OIDs and positions in the script, so their text stands in for them.
DEFINITIONS = {"pg_proc": "CASE WHEN prokind <> 'a' THEN pg_get_functiondef(oid) END",
               "pg_class": "pg_get_viewdef(oid)", "pg_rewrite": "pg_get_ruledef(oid)",
               "pg_constraint": "pg_get_constraintdef(oid)"}


def identity(catalog, oid):
    return f"(pg_identify_object({catalog}, {oid}, 0)).identity"


def portable_columns(conn, catalog):
    """A catalog's columns as expressions that are equal in two databases with equal objects."""
    references = {column: (target, is_array) for column, target, is_array in conn.execute(
        "SELECT fkcols[1], pktable::text, is_array FROM pg_get_catalog_foreign_keys() "
        "WHERE fktable = %s::regclass AND pkcols = '{oid}'", [catalog])}
    for column, in conn.execute(
            "SELECT attname FROM pg_attribute WHERE attrelid = %s::regclass AND attnum > 0 "
            "AND atttypid NOT IN ('pg_node_tree'::regtype, 'xid'::regtype) "
            "AND attname NOT IN ('oid', 'relfilenode')", [catalog]).fetchall():
        if column in references:
            target, is_array = references[column]
            name = identity(f"'{target}'::regclass", "id")
            ids = f"{column}::oid[]" if is_array else f"ARRAY[{column}::oid]"
            yield column, f"ARRAY(SELECT {name} FROM unnest({ids}) id WHERE id <> 0)"
        elif column == "attoptions":
            # Some servers stamp every new column with this option, which differs each time.
            yield column, "ARRAY(SELECT o FROM unnest(attoptions) o WHERE o !~ '^pg_attver=')"
        else:
            yield column, column


def facts(conn):
    """Every column of every catalog row of the extensions, by object and column."""
    found = {}
    for home, oids in conn.execute(OBJECTS).fetchall():
        for catalog, key in [(home, "oid"), *DETAILS.get(home, [])]:
            columns = dict(portable_columns(conn, catalog))
            columns["definition"] = DEFINITIONS.get(catalog, "NULL")
            columns["comment"] = f"obj_description({key}, '{home}')"
            name = identity(f"'{home}'::regclass", key)
            if catalog == "pg_attribute":
                name += " || '.' || attname"
            values = ", ".join(f"({expression})::text" for expression in columns.values())
            query = f"SELECT {name}, {values} FROM {catalog} WHERE {key} = ANY (%s::oid[])"
            for name, *row in conn.execute(query, [oids]):
                found |= {(catalog, name, column): value for column, value in zip(columns, row)}
    return found


def differences(a, b):
    return {key: (a.get(key, "absent"), b.get(key, "absent")) for key in sorted(a.keys() | b.keys())
            if a.get(key, "absent") != b.get(key, "absent")}


def require_pgvector(conn):
    skip_without_pgvector(conn)
    conn.execute("CREATE SCHEMA theirs; CREATE EXTENSION vector SCHEMA theirs")


@each_release
@pytest.mark.parametrize("extensions", [["mmidx"], ["mmidx", "mmidx_vector"]], ids=lambda e: e[-1])
def test_an_updated_database_equals_a_new_one(conn, released_scripts, release, extensions):
    if "mmidx_vector" in extensions:
        require_pgvector(conn)
    conn.execute('DROP EXTENSION mmidx; CREATE SCHEMA "Far away"')
    with conn.transaction(force_rollback=True):
        for name in extensions:
            conn.execute(f'CREATE EXTENSION {name} SCHEMA "Far away"')
        new = facts(conn)
    for name in extensions:
        conn.execute(f"""CREATE EXTENSION {name} SCHEMA "Far away" VERSION '{release}'""")
    for name in extensions:
        conn.execute(f"ALTER EXTENSION {name} UPDATE")
    found = differences(facts(conn), new)
    assert not found, "\n".join(f"{key}: {values}" for key, values in found.items())


@pytest.mark.parametrize("change, column", [
    ("ALTER FUNCTION hbivec_dims COST 7", "procost"),
    ("ALTER FUNCTION hbivec_dims SUPPORT mmidx_distance_support", "prosupport"),
    ("REVOKE EXECUTE ON FUNCTION hbivec_dims FROM PUBLIC", "proacl"),
    ("CREATE OR REPLACE FUNCTION rgbavg(int[]) RETURNS rgbavg IMMUTABLE STRICT PARALLEL SAFE "
     "RETURN $1::float8[]::rgbavg", "definition"),
    ("COMMENT ON CAST (colorhist AS rgbavg) IS 'other'", "comment"),
    ("ALTER OPERATOR @> (string2d, string2d) SET (JOIN = contjoinsel)", "oprjoin"),
    ("ALTER OPERATOR FAMILY hbivec_ip_ops USING hbi ADD OPERATOR 2 <<->> (hbivec, hbivec_ball)",
     "amopopr"),
    ("ALTER TYPE hbivec SET (STORAGE = extended)", "typstorage"),
    ("ALTER TYPE rgbavg_ball RENAME ATTRIBUTE center TO middle", "attname")])
def test_the_comparison_sees_changes(conn, change, column):
    before = facts(conn)
    conn.execute(change)
    assert column in {key[-1] for key in differences(before, facts(conn))}


@each_release
def test_answers_before_and_after_the_update(conn, released_scripts, release):
    conn.execute(f"DROP EXTENSION mmidx; CREATE EXTENSION mmidx VERSION '{release}'")
    tables = stored_data.tables_of_release(release)
    stored_data.create(conn, tables)
    conn.execute("ANALYZE")
    stored_data.check_indexes(conn, tables)
    conn.execute("ALTER EXTENSION mmidx UPDATE")
    stored_data.check_changes(conn, tables)


@each_release
def test_pgvector_columns_before_and_after_the_update(conn, released_scripts, release):
    require_pgvector(conn)
    conn.execute(f"""
        DROP EXTENSION mmidx; CREATE EXTENSION mmidx VERSION '{release}';
        CREATE EXTENSION mmidx_vector VERSION '{release}';
        SET search_path = public, theirs; SET enable_seqscan = off; SET jit = off;
        CREATE TABLE t AS SELECT id, ARRAY[id, 0]::vector(2) v FROM generate_series(1, 2000) id;
        CREATE INDEX i ON t USING hbi (v); ANALYZE t""")
    for step in "", "ALTER EXTENSION mmidx UPDATE", "ALTER EXTENSION mmidx_vector UPDATE":
        conn.execute(step)
        for clause in "WHERE v <-> '[7,0]' <= 1", "ORDER BY v <-> '[7,0]' LIMIT 3":
            query = f"SELECT id FROM t {clause}"
            plan = conn.execute(f"EXPLAIN (FORMAT JSON) {query}").fetchone()[0]
            assert "'Index Name': 'i'" in str(plan)
            assert sorted(conn.execute(query)) == [(6,), (7,), (8,)]
