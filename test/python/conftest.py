"""Fixtures for the Python tests.  The runner points PGHOST at a private server."""

import lzma
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest
from processes import wait_until
from statements import include, skip_without_pgvector, value

DATABASE = "mmidx_python_test"


@contextmanager
def new_database(admin, name, template):
    admin.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
    admin.execute(f"CREATE DATABASE {name} TEMPLATE {template}")
    yield name
    # DROP DATABASE would sleep for a tenth of a second on finding a backend that has yet to exit.
    wait_until(lambda: not value(
        admin, "SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity WHERE datname = %s",
        name))
    admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


def connect_as_admin():
    if "PGHOST" not in os.environ:
        pytest.fail("there is no private server: use make test", pytrace=False)
    return psycopg.connect(dbname="postgres", autocommit=True)


@pytest.fixture(scope="session")
def template():
    """A database with mmidx.  Copying it is quicker than creating the extension."""
    with connect_as_admin() as admin, \
            new_database(admin, f"{DATABASE}_template", "template1") as name:
        with psycopg.connect(dbname=name) as connection:
            connection.execute("CREATE EXTENSION mmidx")
        yield name


@pytest.fixture
def conn(template, monkeypatch):
    """An autocommit connection to a new database with mmidx.  Subprocesses reach it too."""
    with connect_as_admin() as admin, new_database(admin, DATABASE, template):
        monkeypatch.setenv("PGDATABASE", DATABASE)
        with psycopg.connect(autocommit=True) as connection:
            yield connection


@pytest.fixture
def with_pgvector(conn):
    """conn, with pgvector and the companion each in a schema of its own, and compare.psql."""
    skip_without_pgvector(conn)
    conn.execute("CREATE SCHEMA theirs; CREATE EXTENSION vector SCHEMA theirs;"
                 "CREATE SCHEMA ours; CREATE EXTENSION mmidx_vector SCHEMA ours;"
                 "SET search_path = public, theirs, ours; SET jit = off")
    include(conn, "compare.psql")
    return conn


@pytest.fixture
def released_scripts():
    """Puts the install scripts of earlier releases in the private installation, for a while."""
    private = Path(os.environ["PGHOST"]).parent / "install"
    folder = next(private.rglob("mmidx.control")).parent
    scripts = {folder / file.stem: file for file in Path("test/fixtures").glob("*.sql.xz")}
    for script, packed in scripts.items():
        script.write_bytes(lzma.decompress(packed.read_bytes()))
        shutil.copymode(folder / "mmidx.control", script)
    yield
    for script in scripts:
        script.unlink()


@pytest.fixture
def shared_data():
    """The folder of real data sets; the test is skipped without it."""
    folder = Path(os.environ.get("MMIDX_SHARED", "../shared"), "data")
    if not folder.is_dir():
        pytest.skip(f"{folder} does not exist")
    return folder
