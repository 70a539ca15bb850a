"""The benchmark harness refuses wrong plans and wrong answers, and loads what it is given."""

import numpy as np
import pytest

from bench import binary_copy, report
from bench.answers import check_same_nearest, check_same_rows, recall
from bench.database import BenchError, Database, Timing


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
