"""The benchmark harness refuses wrong plans and wrong answers, and loads what it is given."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from statements import has_pgvector

from bench import binary_copy, own_vectors, report
from bench.answers import check_same_nearest, check_same_rows, recall
from bench.database import BenchError, Database, Timing
from bench.run import Bench
from bench.suites import reliability

TOP = Path(__file__).resolve().parents[2]


def answered(*rows):
    return Timing([1.0], [[tuple(map(str, row)) for row in rows]])


@pytest.mark.parametrize("with_text", [False, True])
def test_binary_copy_loads_every_row(conn, with_text):
    count = 2 * binary_copy.ROWS_A_WRITE + 1
    columns = {"id": binary_copy.row_numbers(count),
               "v": binary_copy.vectors(np.arange(2 * count).reshape(count, 2))}
    if with_text:
        columns["name"] = binary_copy.text("é" * (row % 3) for row in range(count))
    db = Database(conn)
    db.create_table("t", "id int, v hbivec(2), name text", lambda: columns)
    assert db.execute("SELECT id, v::real[], name FROM t") == [
        (row, [2 * row, 2 * row + 1], "é" * (row % 3) if with_text else None)
        for row in range(count)]


def test_timing_insists_on_the_plan(conn):
    db = Database(conn)
    db.create_table("t", "id int", "SELECT generate_series(1, 10000)")
    db.build_index("t_id", "t (id)")
    query = "SELECT id FROM t WHERE id = $1"
    with db.without_indexes(), pytest.raises(BenchError, match="expected t_id"):
        db.time_queries(query, [(7,)], index="t_id")
    with pytest.raises(BenchError, match="expected no index"):
        db.time_queries(query, [(7,)], index=None)
    assert db.time_queries(query, [(7,), (0,)], index="t_id").answers == [[("7",)], []]


def test_each_writer_gets_its_whole_share_of_rows(conn):
    db = Database(conn)
    table = reliability.Table(Bench(db, 0.005), reliability.COLOR, None)
    shares = [600, 300, 300] * 3
    assert [conn.execute(table.insertion(share)).rowcount for share in shares] == shares
    assert db.value("SELECT count(DISTINCT id) FROM subject") == table.rows + sum(shares)


def test_rows_are_compared_with_their_repeats():
    check_same_rows(answered([1], [2]), answered([2], [1]))
    with pytest.raises(BenchError):
        check_same_rows(answered([1], [1], [2]), answered([1], [2], [2]))


def test_neighbours_may_differ_only_in_ties_with_the_last():
    exact = answered([1, 0.5], [2, 1.0])
    check_same_nearest(exact, answered([1, 0.5], [3, 1.0]))
    check_same_nearest(exact, answered([1, 0.5000001], [2, 1.0]), tolerance=1e-5)
    for wrong in (answered([3, 0.5], [2, 1.0]), answered([1, 0.5], [2, 1.1]), answered([1, 0.5])):
        with pytest.raises(BenchError):
            check_same_nearest(exact, wrong)
    assert recall(answered([1, 0.5], [3, 2.0]), exact) == 0.5


def test_a_missed_target_is_marked():
    found = report.Report()
    found.at_least("speed", 9.5, 10)
    found.at_most("size", 0.25, 1 / 3)
    assert found.blocks()[0].splitlines()[2:] == ["| speed | 9.50x | at least 10x | **missed** |",
                                                  "| size | 0.250x | at most 0.333x | met |"]


def test_recording_a_part_keeps_the_others(tmp_path):
    page = tmp_path / "suite.md"
    for part, section in [("b", "old b"), ("a", "only a"), ("b", "new b")]:
        report.record(page, "Title", ["a", "b"], part, section)
    assert page.read_text().endswith("<!-- part: a -->\nonly a\n\n<!-- part: b -->\nnew b\n")


@pytest.mark.parametrize("dtype, distance", [("f2", "cosine"), ("f4", ""), (">f8", "ip"),
                                             ("u1", "L1")])
def test_own_vectors_are_compared(conn, tmp_path, dtype, distance):
    matrix = (np.random.default_rng(1).random((400, 12)) * 100).astype(dtype, order="F")
    matrix[[0, -1]] = 0
    np.save(tmp_path / "my vectors.npy", matrix)
    options = {"MMIDX_DATA": str(tmp_path / "my vectors.npy"), "DISTANCE": distance,
               "MMIDX_SERVER": ""}
    output = subprocess.run([sys.executable, "-m", "bench"], cwd=TOP, env=os.environ | options,
                            stdout=subprocess.PIPE, text=True, check=True).stdout

    queries = 39 if distance == "cosine" else 40
    assert (f"360 rows of 12 dimensions, {queries} queries, "
            f"distance `{distance.lower() or 'l2'}`") in output
    recalls = {row["Method"]: float(row["Recall"]) for row in report.read_tables(output)[0]}
    if has_pgvector(conn):
        assert recalls["pgvector scan"] == 1 and recalls["HNSW, ef_search = 40"] > 0.5
    else:
        assert recalls == {"hbi": 1, "mmidx scan": 1} and "pgvector is not installed" in output


def with_value(value):
    matrix = np.ones((200, 3))
    matrix[150, 2] = value
    return matrix


@pytest.mark.parametrize("contents, message", [
    (None, "No such file"),
    (b"", "not a .npy file"),
    (b"0.1,0.2\n0.3,0.4\n", "not a .npy file"),
    (b"\x93NUMPY\x01", "cut short"),
    (np.array([[1.0], [1.0, 2.0]], dtype=object), "not an array of numbers"),
    (np.ones((200, 3), complex), "holds complex128"),
    (np.ones(200), r"shape is \(200,\)"),
    (np.ones((99, 3)), "has 99 vectors"),
    (np.ones((3, 16_001)), "16,001 dimensions"),
    (with_value(np.nan), r"\[150, 2\] is nan"),
    (with_value(1e39), r"\[150, 2\] is 1e\+39"),
])
def test_a_bad_file_is_refused(tmp_path, monkeypatch, contents, message):
    monkeypatch.setattr(own_vectors, "CHECKED_VALUES", 300)
    path = tmp_path / "bad.npy"
    if isinstance(contents, bytes):
        path.write_bytes(contents)
    elif contents is not None:
        np.save(path, contents)
    with pytest.raises(BenchError, match=message):
        own_vectors.read_vectors(path)


def test_recall_counts_ties_with_the_last():
    exact = answered([1, -2.0], [2, -1.0])
    assert own_vectors.recall_with_ties(answered([1, -2.0], [3, -1.0]), exact) == 1
    assert own_vectors.recall_with_ties(answered([1, -2.0], [3, -0.9]), exact) == 0.5
    assert own_vectors.recall_with_ties(answered([1, -2.0]), exact) == 0.5
