"""The example in examples/sqlalchemy: its answer, and the plan of the SQL that the ORM writes."""

import runpy
from pathlib import Path

import numpy as np
import pytest

EXAMPLE = Path("examples/sqlalchemy").resolve()


def nodes_of(plan):
    yield plan
    for child in plan.get("Plans", []):
        yield from nodes_of(child)


def test_sqlalchemy(conn, monkeypatch, capsys):
    sqlalchemy = pytest.importorskip("sqlalchemy")
    pytest.importorskip("psycopg2")
    monkeypatch.syspath_prepend(EXAMPLE)
    example = runpy.run_path(str(EXAMPLE / "search.py"))
    sent = []
    sqlalchemy.event.listen(example["engine"], "after_cursor_execute",
                            lambda _, cursor, *rest: sent.append(cursor.query))
    example["main"]()
    example["engine"].dispose()

    found = np.loadtxt(capsys.readouterr().out.splitlines())
    matrix = np.random.default_rng(1).standard_normal((10_000, 64), dtype=np.float32).astype(float)
    matrix[[4000, 8000]] = matrix[0]
    units = matrix / np.linalg.norm(matrix, axis=1, keepdims=True)
    scores = (units * units[0]).sum(axis=1)
    best = sorted(range(0, len(matrix), 4), key=lambda row: (-scores[row], row))[:5]
    assert best[:3] == [0, 4000, 8000] and scores[best[-1]] > 0.35
    assert found[:, 0].tolist() == best
    assert found[:, 1] == pytest.approx(scores[best])

    (explained,) = conn.execute(b"EXPLAIN (ANALYZE, FORMAT json) " + sent[-1]).fetchone()
    nodes = list(nodes_of(explained[0]["Plan"]))
    (search,) = [node for node in nodes if node.get("Index Name") == "documents_embedding"]
    assert not {"Seq Scan", "Sort"} & {node["Node Type"] for node in nodes}

    # The threshold and the order both reach the index, so few of the tenant's rows are read.
    assert "<<=>>" in search["Index Cond"] and "<=>" in search["Order By"]
    assert all(course.startswith("index walk") for course in search["Course"])
    assert search["Rows Measured"] < 250
