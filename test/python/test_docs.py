"""The sql blocks of each page of the manual, run in order through psql in a new database."""

import re
import subprocess
from pathlib import Path

import pytest
from psycopg import sql

TOP = Path(__file__).resolve().parents[2]
SQL_BLOCK = re.compile(r"^ *```sql\n(.*?)^ *```", re.MULTILINE | re.DOTALL)
PAGES = [page for page in [TOP / "README.md", *sorted(TOP.glob("docs/**/*.md"))]
         if SQL_BLOCK.search(page.read_text())]
OPTIONAL_EXTENSIONS = ["vector"]


def script_of(text):
    """The page with all but its SQL blanked, so that psql reports the page's line numbers."""
    script = ""
    for block in SQL_BLOCK.finditer(text):
        script += "\n" * (text.count("\n", 0, block.start(1)) - script.count("\n")) + block[1]
    return script


def databases(conn):
    return {name for name, in conn.execute("SELECT datname FROM pg_database")}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_examples_run(conn, page, tmp_path):
    script = script_of(page.read_text())
    available = {name for name, in conn.execute("SELECT name FROM pg_available_extensions")}
    for extension in set(OPTIONAL_EXTENSIONS) - available:
        if re.search(rf"CREATE EXTENSION (IF NOT EXISTS )?{extension}\b", script):
            pytest.skip(f"the extension {extension} is not installed")
    if page.name == "README.md":
        conn.execute("DROP EXTENSION mmidx")

    (tmp_path / page.name).write_text(script)
    before = databases(conn)
    result = subprocess.run(["psql", "-X", "-v", "ON_ERROR_STOP=1", "-f", page.name], cwd=tmp_path,
                            stdin=subprocess.DEVNULL, capture_output=True, text=True)
    for name in databases(conn) - before:
        conn.execute(sql.SQL("DROP DATABASE {} WITH (FORCE)").format(sql.Identifier(name)))
    assert result.returncode == 0, result.stderr
    assert "WARNING" not in result.stderr
    assert result.stdout
