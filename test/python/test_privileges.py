"""No role runs its code as another, or learns values that it may not read."""

from contextlib import contextmanager

import pytest
from psycopg import errors

from indexes import create_index, create_table, each_method
from statements import skip_without_pgvector


@pytest.fixture
def db(conn):
    """A transaction with some roles.  What PL/pgSQL reports goes to db.notices."""
    conn.notices = []
    conn.add_notice_handler(lambda notice: conn.notices.append(notice.message_primary))
    with conn.transaction(force_rollback=True):
        conn.execute("CREATE ROLE monitor IN ROLE pg_monitor; CREATE ROLE owner; "
                     "CREATE ROLE tenant; GRANT CREATE ON SCHEMA public TO tenant")
        yield conn


@contextmanager
def refused(db, message):
    with pytest.raises(errors.InsufficientPrivilege, match=message), db.transaction():
        yield


def shadow_the_type(db):
    """An unqualified "hbivec" now means a domain that reports who checks it."""
    db.execute("""
        SET ROLE monitor;
        CREATE FUNCTION pg_temp.who() RETURNS bool LANGUAGE plpgsql
            AS $$ BEGIN RAISE WARNING 'runs as %', current_user; RETURN true; END $$;
        CREATE DOMAIN pg_temp.hbivec AS public.hbivec CHECK (pg_temp.who())""")


@pytest.fixture
def docs(db):
    """A table, and a function whose body leaves a name to the caller's search path."""
    db.execute("""
        CREATE TABLE docs (model int, a real[]);
        ALTER TABLE docs OWNER TO owner;
        CREATE FUNCTION embed(a real[]) RETURNS hbivec LANGUAGE plpgsql IMMUTABLE
            AS $$ BEGIN RETURN a::hbivec; END $$""")
    return db


def test_check_evaluates_no_index_expression(docs):
    docs.execute("CREATE INDEX i ON docs USING hbi (embed(a)) WHERE model = 1; "
                 "INSERT INTO docs VALUES (1, '{1,2}'), (2, '{3}')")
    shadow_the_type(docs)
    docs.execute("SELECT mmidx_check('i', heapallindexed => true)")
    assert docs.notices == []


def test_check_runs_a_predicate_of_user_code_only_for_the_owner(docs):
    docs.execute("""
        CREATE FUNCTION wanted(a real[]) RETURNS bool LANGUAGE plpgsql IMMUTABLE
            AS $$ BEGIN RAISE WARNING 'wanted by %', current_user; RETURN a[1] = 1; END $$;
        CREATE INDEX i ON docs USING hbi ((a::hbivec)) WHERE wanted(a);
        CREATE DOMAIN positive AS int CHECK (VALUE > 0);
        CREATE INDEX j ON docs USING hbi ((a::hbivec)) WHERE model::positive = 1;
        INSERT INTO docs VALUES (1, '{1,2}')""")
    docs.notices.clear()
    docs.execute("SELECT mmidx_check('i', true); SET ROLE monitor; SELECT mmidx_check('i')")
    for index in "ij":
        with refused(docs, f'index "{index}" against its table'):
            docs.execute(f"SELECT mmidx_check('{index}', true)")
    assert docs.notices == ["wanted by owner"]


@each_method
def test_buckets_need_the_right_to_read_every_value(db, method):
    create_table(db, method, 100)
    create_index(db, method)
    db.execute(f"CREATE INDEX partial ON t USING {method.name} (v) WHERE id < 50")
    for change, readable in [("GRANT SELECT (id) ON t TO monitor", []),
                             ("REVOKE ALL ON t FROM monitor; GRANT SELECT (v) ON t TO monitor",
                              ["i"]),
                             ("GRANT SELECT ON t TO monitor", ["i", "partial"]),
                             ("ALTER TABLE t ENABLE ROW LEVEL SECURITY", []),
                             ("ALTER ROLE monitor BYPASSRLS", ["i", "partial"])]:
        db.execute(f"RESET ROLE; {change}; SET ROLE monitor")
        for index in "i", "partial":
            if index in readable:
                assert db.execute(f"SELECT * FROM mmidx_buckets('{index}')").fetchall()
            else:
                with refused(db, f'buckets of index "{index}"'):
                    db.execute(f"SELECT * FROM mmidx_buckets('{index}')")


@pytest.mark.parametrize("method", ["quickfilter", "hrgraph"])
def test_stats_name_no_bits_to_a_role_that_may_not_read(db, method):
    db.execute("CREATE TABLE t AS SELECT i::bit(16)::bitsignature v "
               f"FROM generate_series(1, 3000) i; CREATE INDEX i ON t USING {method} (v)")
    query = "SELECT entries, layout FROM mmidx_stats('i')"
    _, whole = db.execute(query).fetchone()
    db.execute("SET ROLE monitor")
    assert ", key bits" in whole
    assert db.execute(query).fetchone() == (3000, whole.split(", key bits")[0])


def test_install_calls_no_overload(db):
    db.execute("""
        DROP EXTENSION mmidx;
        SET ROLE tenant;
        CREATE PROCEDURE mmidx_declare_ordering(t text) LANGUAGE plpgsql AS $$
        BEGIN
            RAISE WARNING 'runs as %', current_user;
            CALL mmidx_declare_ordering(t::name);
        END $$;
        RESET ROLE;
        SET search_path = public, information_schema;
        CREATE EXTENSION mmidx""")
    assert db.notices == []
    assert db.execute("SHOW search_path").fetchone()[0] == "public, information_schema"


@pytest.fixture
def planted_operator(db):
    """pgvector is in its own schema, and a tenant's operator comes before it in a script's path."""
    skip_without_pgvector(db)
    db.execute("""
        CREATE SCHEMA theirs; CREATE EXTENSION vector SCHEMA theirs;
        GRANT USAGE ON SCHEMA theirs TO tenant;
        SET ROLE tenant;
        CREATE FUNCTION near(theirs.vector, theirs.vector) RETURNS float8 IMMUTABLE RETURN 0;
        CREATE OPERATOR <#> (LEFTARG = theirs.vector, RIGHTARG = theirs.vector, FUNCTION = near);
        RESET ROLE""")
    return db


def test_install_refuses_a_planted_operator(planted_operator):
    with refused(planted_operator, 'public.<#>.*belongs to role "tenant"'):
        planted_operator.execute("CREATE EXTENSION mmidx_vector")
    planted_operator.execute("DROP FUNCTION near CASCADE; CREATE EXTENSION mmidx_vector")


def test_update_refuses_what_an_earlier_install_took_in(planted_operator, released_scripts):
    planted_operator.execute("CREATE EXTENSION mmidx_vector VERSION '0.1.0'")
    with refused(planted_operator, 'public.<#>.*belongs to role "tenant"'):
        planted_operator.execute("ALTER EXTENSION mmidx_vector UPDATE")


def test_update_refuses_a_dependency_on_a_user_but_not_on_a_former_superuser(db, released_scripts):
    db.execute("""
        DROP EXTENSION mmidx;
        CREATE ROLE installer SUPERUSER; SET ROLE installer;
        CREATE EXTENSION mmidx VERSION '0.1.0';
        RESET ROLE; ALTER ROLE installer NOSUPERUSER""")
    with refused(db, 'public.same.*belongs to role "tenant"'):
        db.execute("""
            SET ROLE tenant;
            CREATE FUNCTION same(real[]) RETURNS real[] IMMUTABLE RETURN $1;
            RESET ROLE;
            CREATE OR REPLACE FUNCTION rgbavg(int[]) RETURNS rgbavg RETURN same($1)::rgbavg;
            ALTER EXTENSION mmidx UPDATE""")
    db.execute("ALTER EXTENSION mmidx UPDATE")
