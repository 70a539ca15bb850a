"""Fixtures for the Python tests.  The runner points PGHOST at a private server."""

import lzma
import os
import shutil
from pathlib import Path

import psycopg
import pytest

DATABASE = "mmidx_python_test"


@pytest.fixture
def conn(monkeypatch):
    """An autocommit connection to a new database with mmidx.  Subprocesses reach it too."""
    if "PGHOST" not in os.environ:
        pytest.fail("there is no private server: use make test", pytrace=False)
    with psycopg.connect(dbname="postgres", autocommit=True) as admin:
        admin.execute(f"DROP DATABASE IF EXISTS {DATABASE} WITH (FORCE)")
        admin.execute(f"CREATE DATABASE {DATABASE}")
        monkeypatch.setenv("PGDATABASE", DATABASE)
        with psycopg.connect(autocommit=True) as connection:
            connection.execute("CREATE EXTENSION mmidx")
            yield connection
        admin.execute(f"DROP DATABASE {DATABASE} WITH (FORCE)")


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
