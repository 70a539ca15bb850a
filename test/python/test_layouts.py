"""string2d: seeded searches against a brute-force matcher, the loading recipes, and the demo."""

import json
import os
import random
import re
import subprocess
import sys
from itertools import combinations, permutations
from pathlib import Path

import psycopg
import pytest

TOP = Path(__file__).parents[2]
OPERATORS = ["@>~", "@>", "@>="]
COCO_STEP, YOLO_STEP, LOAD_STEP = re.findall(
    r"^```sh\n(.*?)^```", (TOP / "docs/string2d.md").read_text(), re.MULTILINE | re.DOTALL)
ODD_LABEL = 'café "<b>", \\ #1'


def ranked(objects):
    """(label, x, y) with y down, as (label, x rank, y rank)."""
    xs = sorted({x for _, x, _ in objects})
    ys = sorted({y for _, _, y in objects}, reverse=True)
    return [(label, xs.index(x), ys.index(y)) for label, x, y in objects]


def random_objects(generator, most):
    return [(generator.choice("aaabbc"), generator.randrange(4), generator.randrange(4))
            for _ in range(generator.randint(1, most))]


def random_pattern(generator):
    """Ranked objects, the order in which each axis writes them, and the text."""
    objects = ranked(random_objects(generator, 4))
    orders, axes = {}, {1: "", 2: ""}
    for axis in generator.choice([[1], [2], [1, 2], [1, 2], [1, 2]]):
        orders[axis] = sorted(range(len(objects)),
                              key=lambda i: (objects[i][axis], generator.random()))
        for place, i in enumerate(orders[axis]):
            if place > 0:
                axes[axis] += "<" if objects[orders[axis][place - 1]][axis] < objects[i][axis] \
                    else "="
            axes[axis] += f"{objects[i][0]}#{i}"
    return objects, orders, f"({axes[1]}, {axes[2]})"


def types_that_match(scene, pattern, orders):
    types = set()
    for chosen in permutations(scene, len(pattern)):
        if all(found[0] == wanted[0] for found, wanted in zip(chosen, pattern)):
            gaps = [(pattern[b][axis] - pattern[a][axis], chosen[b][axis] - chosen[a][axis])
                    for axis, order in orders.items() for a, b in combinations(order, 2)]
            rules = [all(gap >= wanted for wanted, gap in gaps),
                     all(gap >= wanted if wanted else gap == 0 for wanted, gap in gaps),
                     all(gap == wanted for wanted, gap in gaps)]
            types |= {number for number, holds in enumerate(rules) if holds}
    return types


def test_scan_and_indexes_agree_with_brute_force(conn):
    generator = random.Random(int(os.environ.get("MMIDX_SEED", 1)))
    scenes = [random_objects(generator, 7) for _ in range(300)]
    conn.execute("CREATE TABLE boxes (id int, label text, x float8, y float8)")
    with conn.cursor().copy("COPY boxes FROM STDIN") as copy:
        for number, scene in enumerate(scenes):
            for box in scene:
                copy.write_row((number, *box))
    for table in ["plain", "gin", "gist"]:
        conn.execute(f"CREATE TABLE {table} AS "
                     "SELECT id, string2d_agg(label, x, y) AS s FROM boxes GROUP BY id")
        if table != "plain":
            conn.execute(f"CREATE INDEX {table}_index ON {table} USING {table} (s)")
    conn.execute("SET enable_seqscan = off; SET jit = off")

    totals = [0, 0, 0]
    for _ in range(120):
        pattern, orders, text = random_pattern(generator)
        types = [types_that_match(ranked(scene), pattern, orders) for scene in scenes]
        for match_type, operator in enumerate(OPERATORS):
            expected = [(number,) for number, found in enumerate(types) if match_type in found]
            totals[match_type] += len(expected)
            for table in ["plain", "gin", "gist"]:
                query = f"SELECT id FROM {table} WHERE s {operator} '{text}' ORDER BY id"
                plan = str(conn.execute(f"EXPLAIN {query}").fetchall())
                assert (f"{table}_index" in plan) == (table != "plain")
                assert conn.execute(query).fetchall() == expected, query
    assert totals[0] > totals[1] > totals[2] > 1000


def test_a_long_search_can_be_cancelled(conn):
    """Forty objects in random order are about the most that a thousand can be expected to hold."""
    def shuffled(count):
        return f"(SELECT string2d_agg('p', i, hashint4(i + {count})) " \
               f"FROM generate_series(1, {count}) i)"

    conn.execute("SET statement_timeout = 100")
    with pytest.raises(psycopg.errors.QueryCanceled):
        conn.execute(f"SELECT {shuffled(1000)} @> {shuffled(40)}")


def test_binary_input_is_checked(conn):
    conn.execute("CREATE TABLE t (s string2d)")
    for value, state in [(b"", "22P03"), (b"\2a,", "22P03"), (b"\1a <,", "22P02"),
                         (b"\1a\0,", "22021"), (b"\1\xff,", "22021")]:
        with pytest.raises(psycopg.Error) as refusal:
            with conn.cursor().copy("COPY t FROM STDIN (FORMAT binary)") as copy:
                copy.set_types(["bytea"])
                copy.write_row([value])
        assert refusal.value.sqlstate == state


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "scripts").symlink_to(TOP / "scripts")
    return tmp_path


def shell(folder, script):
    return subprocess.run(["sh", "-ec", script], cwd=folder, capture_output=True, text=True,
                          env=os.environ | {"PATH": f"{Path(sys.executable).parent}:"
                                                    f"{os.environ['PATH']}"})


def load(conn, folder, first_step):
    process = shell(folder, first_step + LOAD_STEP)
    assert process.returncode == 0, process.stderr
    return dict(conn.execute("SELECT picture, layout::text FROM scenes"))


def coco_document():
    """The wide box starts left of the dog and above it, but its centre is right and below."""
    return {
        "images": [{"id": 1, "file_name": "a.jpg", "width": 200, "height": 200}, {"id": 2},
                   {"id": 3}],
        "categories": [{"id": 1, "name": "person"}, {"id": 18, "name": "dog"},
                       {"id": 90, "name": ODD_LABEL}],
        "annotations": [{"image_id": 1, "category_id": 1, "bbox": [0, 0, 200, 200]},
                        {"image_id": 1, "category_id": 18, "bbox": [10, 10, 20, 20]},
                        {"image_id": 3, "category_id": 90, "bbox": [1, 1, 2, 2]}]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_coco_recipe(conn, folder, encoding):
    text = json.dumps(coco_document(), ensure_ascii=False)
    (folder / "instances.json").write_text(text, encoding)
    scenes = load(conn, folder, COCO_STEP)
    assert (scenes["1"], scenes["2"]) == ("(dog < person, person < dog)", "(, )")
    assert conn.execute("SELECT labels(%s)", [scenes["3"]]).fetchone() == ([ODD_LABEL],)
    conn.execute("SET enable_seqscan = off")
    query = "SELECT file_name FROM scenes WHERE layout @> '(dog < person, )'"
    assert "scenes_layout_idx" in str(conn.execute(f"EXPLAIN {query}").fetchall())
    assert conn.execute(query).fetchall() == [("a.jpg",)]


def test_coco_results_take_names_from_a_data_set(conn, folder):
    document = coco_document()
    (folder / "set.json").write_text(json.dumps(document))
    (folder / "instances.json").write_text(
        json.dumps([item | {"score": 0.5} for item in document["annotations"][:2]]))
    assert load(conn, folder, COCO_STEP.replace(" >", " --names set.json >")) == {
        "1": "(dog < person, person < dog)"}


def test_coco_recipe_on_real_annotations(conn, folder, shared_data):
    sample = (shared_data / "coco-sample.json").resolve()
    (folder / "instances.json").symlink_to(sample)
    document = json.loads(sample.read_text())
    assert len(load(conn, folder, COCO_STEP)) == len(document["images"])
    assert conn.execute("SELECT count(*) FROM scenes, string2d_objects(layout)").fetchone() == (
        len(document["annotations"]),)


@pytest.mark.parametrize("file, names", [
    ("data.yaml", "names:\n  0: person\n  1: traffic light\n  2: no\n"),
    ("data.yaml", "nc: 3\nnames: ['person', 'traffic light', 'no']\n"),
    ("labels/classes.txt", "\ufeffperson\r\ntraffic light \r\nno\r\n\r\n")])
def test_yolo_recipe(conn, folder, file, names):
    (folder / "labels/val").mkdir(parents=True)
    (folder / file).write_bytes(names.encode())
    (folder / "labels/a.txt").write_bytes(
        b"0 0.1 0.8 0.1 0.2\r\n\r\n1\t0.5 2e-1 0.1 0.1 0.9\r\n0.0 0.9 0.5 0.1 0.2")
    (folder / "labels/val/a.txt").write_text("2 0.5 0.5 1 1\n", "utf-16")
    (folder / "labels/empty.txt").touch()
    step = YOLO_STEP if file == "data.yaml" else YOLO_STEP.replace("--names data.yaml", "")
    assert load(conn, folder, step) == {
        "a": "(person#1 < traffic light < person#2, person#1 < person#2 < traffic light)",
        "val/a": "(no, no)", "empty": "(, )"}


@pytest.mark.parametrize("line, message", [
    ("0 0,5 0,5 0,1 0,1", "expected a number such as 0.25, found '0,5'"),
    ("0 320 240 50 50", "expected fractions"), ("0 nan 0.5 0.1 0.1", "expected a number"),
    ("0 0.1 0.1 0.5", "expected class, x, y"), ("1 0.5 0.5 0.1 0.1", "class 1 has no")])
def test_bad_yolo_lines_are_refused(folder, line, message):
    (folder / "labels").mkdir()
    (folder / "data.yaml").write_text("names: [person]")
    (folder / "labels/a.txt").write_text(f"0 0.5 0.5 0.1 0.1\n{line}\n")
    process = shell(folder, YOLO_STEP)
    assert process.returncode == 1 and f"a.txt, line 2: {message}" in process.stderr
    assert (folder / "boxes.csv").read_text() == ""


@pytest.mark.parametrize("change, message", [
    ({"bbox": [1, 2, 3]}, 'expected "bbox"'), ({"bbox": [1, 2, None, 4]}, "expected a number"),
    ({"category_id": 5}, "class 5 has no name"), ({"image_id": 9}, "image 9 is not among")])
def test_bad_coco_annotations_are_refused(folder, change, message):
    document = coco_document()
    document["annotations"][1] |= change
    (folder / "instances.json").write_text(json.dumps(document))
    process = shell(folder, COCO_STEP)
    assert process.returncode == 1
    assert "annotations[1]" in process.stderr and message in process.stderr


def demo_page(folder, **options):
    page = folder / "demo.html"
    process = subprocess.run(
        [sys.executable, "-m", "demo"], cwd=TOP, capture_output=True, text=True,
        env=os.environ | {"PARTS": "layouts", "SCALE": "0.01", "PAGE": str(page), "COCO": "",
                          "LAYOUT": ""} | options)
    assert process.returncode == 0, process.stderr
    return page.read_text()


def test_demo_says_that_its_scenes_are_generated(conn, folder):
    page = demo_page(folder)
    assert "400 generated scenes" in page and page.count("<svg") >= 8


def test_demo_draws_the_match_and_escapes_labels(conn, folder):
    document = coco_document()
    document["annotations"][2]["image_id"] = 1
    (folder / "own.json").write_text(json.dumps(document))
    page = demo_page(folder, COCO=str(folder / "own.json"), LAYOUT="dog < person,")
    assert re.findall(r'<circle cx="(.*?)"', page) == ["20.0", "100.0"]
    assert "&lt;b&gt;" in page and "<b>" not in page and "generated" not in page
    assert demo_page(folder, COCO=str(folder / "own.json")).count("Scenes that match: 1.") == 2
