"""Fixtures for the Python tests.  The runner points PGHOST at a private server."""

import lzma
import os
import shutil
from contextlib import contextmanager
from pathlib import Path

import psycopg
import pytest

DATABASE = "mmidx_python_test"


@contextmanager
def new_database(name):
    if "PGHOST" not in os.environ:
        pytest.fail("there is no private server: use make test", pytrace=False)
    with psycopg.connect(dbname="postgres", autocommit=True) as admin:
        admin.execute(f"DROP DATABASE IF EXISTS {name} WITH (FORCE)")
        admin.execute(f"CREATE DATABASE {name}")
        yield name
        admin.execute(f"DROP DATABASE {name} WITH (FORCE)")


@pytest.fixture
def conn(monkeypatch):
    """An autocommit connection to a new database with mmidx.  Subprocesses reach it too."""
    with new_database(DATABASE):
        monkeypatch.setenv("PGDATABASE", DATABASE)
        with psycopg.connect(autocommit=True) as connection:
            connection.execute("CREATE EXTENSION mmidx")
            yield connection


@pytest.fixture(scope="module")
def module_database():
    with new_database(f"{DATABASE}_module") as name:
        with psycopg.connect(dbname=name) as connection:
            connection.execute("CREATE EXTENSION mmidx")
        yield name


@pytest.fixture
def session(module_database):
    """Like conn, but quicker: the tests of a module share the database."""
    with psycopg.connect(dbname=module_database, autocommit=True) as connection:
        yield connection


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
