"""The programs in examples/, and CSV files as editors and spreadsheets leave them."""

import csv
import io
import json
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import psycopg
import pytest

EXAMPLES = Path("examples").resolve()
TYPES = {"embedding": "hbivec(3)", "hash": "bitsignature(64)", "color": "rgbavg",
         "histogram": "colorhist", "layout": "string2d"}

SEND_MISTAKES = """
import pg from 'pg';
const client = new pg.Client();
await client.connect();
for (const [type, value] of [
  ['hbivec', Float32Array.of(0.1, 0.2)], ['hbivec', Float32Array.of(0, 1)],
  ['hbivec', JSON.stringify(Float32Array.of(1))], ['hbivec[]', [Float32Array.of(1, 2)]],
  ['bitsignature(64)', 0x8f373714acfcf4d0n],
]) await client.query(`SELECT $1::${type}`, [value]).catch((error) => console.log(error.hint));
await client.end();
"""


def output_of(command, folder):
    result = subprocess.run(command, cwd=folder, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
    return result.stdout.splitlines()


def test_psql(conn):
    lines = output_of(["psql", "-Xq", "-f", "load.sql"], EXAMPLES / "psql")
    assert lines == ['3,"(12,34.5,56)"', '1,"(124,168,25)"']


def test_python(conn):
    found = np.loadtxt(output_of([sys.executable, "search.py"], EXAMPLES / "python"))
    matrix = np.random.default_rng(1).standard_normal((5000, 64), dtype=np.float32)
    distances = np.linalg.norm(matrix.astype(float) - matrix[0], axis=1)
    assert found[:, 0].tolist() == np.argsort(distances)[:5].tolist()
    assert found[:, 1] == pytest.approx(np.sort(distances)[:5])

    runpy.run_path(EXAMPLES / "python/hbivec_numpy.py")["register_hbivec"](conn)
    for binary in False, True:
        rows = conn.execute("SELECT embedding FROM items ORDER BY id", binary=binary)
        assert np.array_equal([vector for vector, in rows], matrix)
    plan = conn.execute("EXPLAIN SELECT id FROM items ORDER BY embedding <-> %s LIMIT 5",
                        [matrix[0]])
    assert "Index Scan using items_embedding_idx" in str(plan.fetchall())
    with pytest.raises(ValueError, match=r"shape \(2, 64\)"):
        conn.execute("SELECT %s", [matrix[:2]])


def test_node(conn):
    if not (shutil.which("node") and shutil.which("npm")):
        pytest.skip("Node.js and npm are not installed")
    folder = shutil.copytree(EXAMPLES / "node", Path("build/node"), dirs_exist_ok=True)
    if not all((folder / "node_modules" / name).is_dir() for name in ("pg", "postgres")):
        if not os.environ.get("NPM_INSTALL") or os.environ.get("NO_INSTALL_PACKAGES"):
            pytest.skip("needs pg and postgres from npm, which NPM_INSTALL=1 fetches")
        output_of(["npm", "install", "--ignore-scripts", "--no-audit", "--no-fund"], folder)

    nearest, similar = map(json.loads, output_of(["node", "search.js"], folder))
    assert nearest == [{"id": 3, "embedding": [1, 2, 2.5], "distance": 0.5},
                       {"id": 1, "embedding": [1, 2, 3], "distance": 1}]
    assert similar == [{"id": 1, "color": "#7ca819"}, {"id": 3, "color": "#ffffff"}]
    assert json.loads(output_of(["node", "search-postgres.js"], folder)[0]) == nearest

    hints = output_of(["node", "--input-type=module", "--eval", SEND_MISTAKES], folder)
    assert len(hints) == 5
    assert all("Array.from(vector)" in hint for hint in hints[:4]) and "decimal hash" in hints[4]


def test_numpy_scalars(conn):
    """NumPy 2 prints each with its type, and NumPy 1 as a bare number."""
    vector = np.random.default_rng(1).standard_normal(50, np.float32) * 1e-4
    (read,) = conn.execute("SELECT %s::hbivec::real[]", [str(list(vector))]).fetchone()
    assert np.array_equal(np.float32(read), vector)


@pytest.mark.parametrize("text, width", [
    ("#FPS1\n#num_bits=14\n0100\tfirst\n0021\ta \"b\", \\c\tmore\n", 14),
    ("\ufeff#FPS1\r\n0100\tfirst \r\n\r\n0021\ta \"b\", \\c\r\n", 16)])
def test_fps_file(conn, text, width):
    subprocess.run(["psql", "-Xq", "-f", EXAMPLES / "psql/load_fps.sql"], input=text.encode(),
                   check=True)
    assert conn.execute("SELECT id, length(fingerprint), bitsignature_positions(fingerprint) "
                        "FROM molecules").fetchall() == [("first", width, [0]),
                                                         ('a "b", \\c', width, [8, 13])]


def copy_column(conn, values):
    file = io.StringIO()
    csv.writer(file).writerows([value] for value in values)
    with conn.transaction(force_rollback=True):
        with conn.cursor().copy("COPY cells FROM STDIN (FORMAT csv)") as copy:
            copy.write(file.getvalue())
        return conn.execute("SELECT value::text FROM cells").fetchall()


@pytest.mark.parametrize("column", TYPES)
def test_untidy_csv_reads_the_same_or_names_the_cause(conn, column):
    with open(EXAMPLES / "psql/things.csv", encoding="utf-8") as file:
        values = [row[column] for row in csv.DictReader(file)]
    conn.execute(f"CREATE TABLE cells (value {TYPES[column]})")
    tidy = copy_column(conn, values)

    harmless = [" {} ".format, "\t{}\r\n".format, lambda value: value.replace(",", " ,  ")]
    if column != "layout":  # its labels are case-sensitive
        harmless.append(str.upper)
    for change in harmless:
        assert copy_column(conn, map(change, values)) == tidy

    for character, name in [("\ufeff", "byte-order mark"), ("\xa0", "non-breaking space"),
                            ("\u202f", "non-breaking space"), ("\u200b", "zero-width")]:
        for value, expected in zip(values, tidy):
            for place in {0, len(value) // 2, len(value) - 1, len(value), value.find(" ") + 1}:
                try:
                    read = copy_column(conn, [value[:place] + character + value[place:]])
                except psycopg.errors.InvalidTextRepresentation as error:
                    assert name in str(error)
                else:
                    assert read == [expected]


def test_a_label_keeps_an_invisible_character_in_quotes(conn):
    text = '("a\xa0b" < "\ufeffc" < d\u200de, )'
    assert conn.execute("SELECT %s::string2d::text", [text]).fetchone() == (text,)
