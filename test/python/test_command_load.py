"""mmidx load: each format as users save it, and what a failure says and leaves."""

import gzip
import io
import json
import struct
import tracemalloc

import numpy as np
import pytest
from command_line import mmidx

from cli import json_stream
from cli.boxes.formats import read_pictures
from cli.errors import InputError
from cli.load import arrays, fill
from cli.load.csv_vectors import read_csv
from cli.load.json_lines import read_json_lines

VECTORS = [[0.5, -1.25, 3], [1500.5, 0.25, 0]]


def written(path, content):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return path


def npy(array):
    file = io.BytesIO()
    np.save(file, array)
    return file.getvalue()


def fvecs(rows):
    return b"".join(struct.pack(f"<i{len(row)}f", len(row), *row) for row in rows)


def unpacked(records):
    return [({name: text for name, (_, text) in record.fields.items()},
             list(struct.unpack(f">{record.length}f", record.value[4:]))) for record in records]


def relations(conn):
    return conn.execute("SELECT relname FROM pg_class WHERE oid >= 16384 ORDER BY 1").fetchall()


def test_every_format_of_vectors_gives_the_same_table(conn, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 3)
    files = {"a.npy": npy(np.array(VECTORS)), "columns.npy": npy(np.asfortranarray(VECTORS, ">f4")),
             "a.fvecs.gz": gzip.compress(fvecs(VECTORS)), "a.CSV": "0.5,-1.25,3\n1500.5,.25,0",
             "a.jsonl": "\n".join(map(json.dumps, VECTORS)), "a.json": json.dumps(VECTORS)}
    for name, content in files.items():
        outcome = mmidx("load", written(tmp_path / name, content), "--table", "t", "--replace",
                        "--distance", "cosine")
        assert outcome.out == "Loaded 2 vectors into t.\n"
        assert conn.execute("SELECT id, embedding::real[] FROM t ORDER BY id").fetchall() == \
            list(enumerate(VECTORS))

    conn.execute("SET enable_seqscan = off")
    suggested = outcome.err.splitlines()[-1]
    assert "t_embedding_idx" in str(conn.execute(f"EXPLAIN {suggested}").fetchall())
    assert conn.execute(suggested).fetchall() == [(0,), (1,)]
    assert conn.execute("SELECT count(*) FROM pg_stats WHERE tablename = 't'").fetchone() == (2,)


@pytest.mark.parametrize("text, fields", [
    ("x,y,z\r\n0.5,-1.25,3\r\n\r\n,,\r\n1500.5,0.25,0\r\n", [{}, {}]),
    ("\ufeffsep=;\nMy title\nid;x;y;z;\n7;0,5;-1,25;3;\n8;1500,5;0,25;0;",
     [{"id": "7"}, {"id": "8"}]),
    (",0,1,2\n0,0.5,-1.25,3\n1,1500.5,0.25,0", [{"id": "0"}, {"id": "1"}]),
    ("e10,year,e2,e9\n3,1999,0.5,-1.25\n0,2000,1500.5,0.25", [{"year": "1999"}, {"year": "2000"}]),
    ('t,v\n"a; b,\nc","[0.5, -1.25, 3]"\nd; e,"{1500.5,0.25,0}"',
     [{"t": "a; b,\nc"}, {"t": "d; e"}]),
    ("a\t0.5,-1.25,3\nb\t1500.5,0.25,0", [{"id": "a"}, {"id": "b"}]),
    ("a|b,0.5,-1.25,3\nc|d,1500.5,0.25,0", [{"id": "a|b"}, {"id": "c|d"}]),
    ('2 3\n" 0.5 -1.25 3 \nthe 1500.5 0.25 0 \n', [{"id": '"'}, {"id": "the"}]),
    ("# x y z\n5e-1 -1.25 3\n1.5005e+3 0.25 0\n", [{}, {}]),
    ("[0.5, -1.25, 3]\n[1500.5, 0.25, 0]\n", [{}, {}])])
def test_forms_of_csv(tmp_path, text, fields):
    for encoding in "utf-8", "utf-16":
        file = written(tmp_path / "a.csv", text.removeprefix("\ufeff" * (encoding != "utf-8"))
                       .encode(encoding))
        assert unpacked(read_csv(file, None, None, None, None)) == list(zip(fields, VECTORS))


def test_json_is_read_alike_wherever_the_buffer_ends(tmp_path, monkeypatch):
    documents = [{"n": -1.5e-7, "s": 'é\U0001f600"\n' * size, "b": False, "v": [size, 1e5]}
                 for size in range(12)]
    file = written(tmp_path / "a.json", json.dumps(documents, indent=1))
    expected = unpacked(read_json_lines(file, None, None))
    assert [(fields["s"], vector) for fields, vector in expected] == \
        [(document["s"], document["v"]) for document in documents]
    for size in range(8, 40):
        monkeypatch.setattr(json_stream, "CHUNK", size)
        assert unpacked(read_json_lines(file, None, None)) == expected


def test_fields_keep_their_values_and_names_stay_text(conn, tmp_path, monkeypatch):
    monkeypatch.setattr(fill, "BATCH_ROWS", 1)
    odd = 'x"; DROP TABLE t; --%s{}'
    lines = [{"id": 1, "n": 1, "xmin": True, odd: {"a": [1]}}, {"id": "007", "n": 2.5, "Late": 4}]
    file = written(tmp_path / "a.jsonl", "\n".join(json.dumps(line | {"v": [1]}) for line in lines))
    outcome = mmidx("load", file, "--table", odd, "--sql")
    assert "FORMAT binary" in outcome.out and "USING hbi" in outcome.out
    assert conn.execute('SELECT to_jsonb(t) FROM "x""; DROP TABLE t; --%s{}" t').fetchall() == [
        ({"id": "1", "n": 1, "xmin_2": True, 'x";_drop_table_t;_--%s{}': {"a": [1]}, "late": None,
          "embedding": "[1]"},),
        ({"id": "007", "n": 2.5, "xmin_2": None, 'x";_drop_table_t;_--%s{}': None, "late": 4,
          "embedding": "[1]"},)]


def test_nothing_is_rounded_or_left_out_in_silence(conn, tmp_path):
    digits = "12345678901234567.89"
    file = written(tmp_path / "a.jsonl", f'{{"n": {digits}, "j": {{"a": [{digits}]}}, "v": [1]}}')
    mmidx("load", file, "--table", "t")
    assert conn.execute("SELECT n::text, j #>> '{a,0}' FROM t").fetchall() == [(digits, digits)]
    file = written(tmp_path / "a.csv", "Title,,,\nx1,y1,x2,y2\n1,2,3,4\n,,,\n5,6,7,8\n")
    notes = mmidx("load", file, "--table", "u").err
    assert "line 1, as a title" in notes and "line 4, whose cells are all empty" in notes
    assert conn.execute("TABLE u").fetchall() == [(0, "[1,2,3,4]"), (1, "[5,6,7,8]")]


def test_a_column_that_turns_to_text_keeps_the_spelling_of_its_numbers(conn, tmp_path, monkeypatch):
    monkeypatch.setattr(fill, "BATCH_ROWS", 1)
    cells = ["7", "1.50", "1e+5", "-0", "2.5e-05", "3", "x"]
    lines = (f"{cell},{cell.replace('x', '4')},[1]\n" for cell in cells)
    mmidx("load", written(tmp_path / "a.csv", "code,score,v\n" + "".join(lines)), "--table", "t")
    assert conn.execute("SELECT code, score::float8, pg_typeof(score)::text FROM t ORDER BY id") \
        .fetchall() == [(cell, float(cell.replace("x", "4")), "numeric") for cell in cells]


def test_the_suggested_query_runs_whatever_the_tables_name(conn, tmp_path):
    outcome = mmidx("load", written(tmp_path / "a.csv", "1,2\n"), "--table", 'a\n"\\\x1b', "--sql")
    assert conn.execute(outcome.err.splitlines()[-1]).fetchall() == [(0,)]
    assert "\x1b" not in outcome.out + outcome.err
    assert conn.execute(b'SELECT id FROM "a\n""\\\x1b"').fetchall() == [(0,)]


def test_fingerprints_agree_with_the_servers_reading(conn, tmp_path):
    file = written(tmp_path / "a.fps", "#FPS1\r\n#num_bits=12\r\n0100\t007\r\nF30a\tcafé b\r\n")
    mmidx("load", file, "--table", "public.t")
    assert conn.execute("SELECT id, bitsignature_positions(fingerprint), to_fps(fingerprint) "
                        "FROM t").fetchall() == [("007", [0], "0100"),
                                                 ("café b", [0, 1, 4, 5, 6, 7, 9, 11], "f30a")]
    assert "quickfilter" in str(conn.execute("TABLE pg_indexes").fetchall())


def test_a_failed_load_names_the_place_and_leaves_nothing(conn, tmp_path, monkeypatch):
    monkeypatch.setattr(fill, "BATCH_ROWS", 1)
    conn.execute("CREATE TABLE t AS SELECT 1 AS kept")
    before = relations(conn)
    assert "already exists" in mmidx("load", written(tmp_path / "a.csv", "1,2"), "--table", "t",
                                     status=1).err
    crowd = [{"image_id": 1, "category_id": 1, "bbox": [0, 0, 1, 1]}] * 1001
    for name, content, message in [
            ("a.npy", npy(np.array([[1, 2], [3, 1e39]])), ", row 1, column 1: 1e+39 is not"),
            ("a.npy", npy(np.ones((9, 2)))[:-1], ": cut short"),
            ("a.npy", npy(np.ones((1, 2))) * 2, ": more follows"),
            ("a.npy", npy(np.array([[{}]])), ": holds object"),
            ("a.npy", npy(np.ones(3)), ": its shape is (3,)"),
            ("a.npy", npy(np.ones((0, 3))), ": holds no vectors"),
            ("a.fvecs", fvecs([[1, 2], [1, 2, 3]]), ", row 1: 3 dimensions"),
            ("a.fvecs", fvecs(VECTORS)[:-1], ", row 1: cut short"),
            ("a.csv.gz", gzip.compress(b"1,2\n" * 99)[:-9], ": cannot be read to its end"),
            ("a.csv", "1,2\n3,4\n5\n", ", line 3: 1 column, where"),
            ("a.csv", "1,oops,2\n3,4,5\n", ", line 1: expected a finite number"),
            ("a.csv", '1,2,a\n3,4,"b\n5,6,c\n', ", line 2: the file ends within a cell"),
            ("a.csv", "0,1,2\n.5,.5,.5\n", ", line 1: 0, 1, 2 could be a header"),
            ("a.csv", "1,.5\n2,.5\n3,.5\n", ", line 1: the first column counts upwards"),
            ("a.csv", "a,,\nb,.5,.5\nc,.5,.5\n", ", line 1: no column holds numbers"),
            ("a.csv", "1,2\n1_0,2\n", ", line 2: expected a finite number"),
            ("a.tsv", '"a\t1\t2\nb\t1\t2\n12"\t1\t2\n', ", line 1: a cell that starts"),
            ("a.vec", "5 2\na 1 2\nb 1 2\n", ", line 1: announces 5 vectors, but 2 follow"),
            ("a.csv", "n,x,y\na,1,2\nTotal,1,2\n", ', line 3: the last row, "Total"'),
            ("a.csv", b"a,1,2\ncaf\xe9,1,2\n", ", line 2: not valid Unicode"),
            ("a.jsonl", '{"v": [1]}\n{"v": [1, 2]}', ", line 2: 2 dimensions, where"),
            ("a.jsonl", '{"v": [1]}\n\n{"v": [true]}', ", line 3: expected a finite number"),
            ("a.jsonl", '{"v": [1]}\n{"v": [1],\n', ", line 3: not JSON"),
            ("a.jsonl", '{"v": [1]}\n{"v": [1], "m": [NaN]}', ", line 2: invalid input syntax"),
            ("a.fps", "#num_bits=4\n01\ta\n10\tb", ", line 3: a bit is set beyond"),
            ("a.json", json.dumps(crowd), ", picture 1: 1,001 boxes"),
            ("a.xml", "<annotation><object><name>a</name></object></annotation>", ", object 1")]:
        file = written(tmp_path / name, content)
        outcome = mmidx("load", file, "--table", "t", "--replace", status=1)
        assert f"\n{file}{message}" in f"\n{outcome.err}"
    assert relations(conn) == before and conn.execute("TABLE t").fetchall() == [(1,)]


def test_options_settle_what_is_ambiguous(conn, tmp_path):
    file = written(tmp_path / "data", b"1\tcaf\xe9\t0,5\n2\tb\t1,5\n")
    assert "--format" in mmidx("load", file, "--table", "t", status=1).err
    words = ["load", file, "--table", "t", "--format=csv", "--encoding=cp1252", "--vector=3:"]
    assert "add --decimal-comma" in mmidx(*words, status=1).err
    assert "does not apply" in mmidx(*words, "--min-score=0", status=1).err
    mmidx(*words, "--decimal-comma", "--no-header")
    assert conn.execute("TABLE t").fetchall() == [(1, "café", "[0.5]"), (2, "b", "[1.5]")]


def boxes_in(folder, form, files):
    for name, content in files.items():
        written(folder / name, content)
    return {picture.name: [pytest.approx(tuple(box)) for box in picture.boxes]
            for picture in read_pictures(form, folder, None, None)}


BOX = ("0", 0.5, 0.5, 0.2, 0.2)
TRIANGLE = ("0", 0.3, 0.55, 0.4, 0.9)


@pytest.mark.parametrize("lines, boxes", [
    (["0 .5 .5 .2 .2 1"], [(*BOX, None)]),
    (["0 .5 .5 .2 .2 1.0", "0 .5 .5 .2 .2 0.3"], [(*BOX, 1), (*BOX, 0.3)]),
    (["0 .5 .5 .2 .2 1.0", "0 .5 .5 .2 .2 2.0"], [(*BOX, None)] * 2),
    (["0 .5 .5 .2 .2 .9 1", "0 .5 .5 .2 .2 .8 1"], [(*BOX, 0.9), (*BOX, 0.8)]),
    (["0 .1 .1 .5 .1 .5 1", "0 .1 .1 .5 .1 .5 1 .2 .2 .7"], [(*TRIANGLE, None), (*TRIANGLE, 0.7)]),
    (["0 .1 .1 .5 .1 .5 1 .7 1", "0 .1 .1 .5 .1 .5 1 .7 9"], [(*TRIANGLE, 0.7)] * 2),
    (["0 .5 .5 .2 .2 .9 .9 2 0 0 0", "0 .5 .5 .2 .2 .9 .9 1 .1 .1 2"], [(*BOX, None)] * 2)])
def test_yolo_tells_scores_tracks_polygons_and_keypoints_apart(tmp_path, lines, boxes):
    assert boxes_in(tmp_path, "yolo", {"a.txt": "\n".join(lines)}) == {"a": boxes}


def test_yolo_passes_over_other_files_but_not_bad_labels(tmp_path):
    files = {"README.dataset.txt": "1 2 3 4 5", "train.txt": "data/a 1.jpg\n", "obj.names": "dog\n",
             "notes.txt": b"caf\xe9 2024\n", "set/a.txt": "0 .5 .5 .2 .2", "set/none.txt": ""}
    assert boxes_in(tmp_path, "yolo", files) == {"set/a": [("dog", *BOX[1:], None)], "set/none": []}
    for line in "0,.5,.5,.2,.2", "dog .5 .5 .2 .2", "0 .5", "0 .5 .5 .2 .2 1.5":
        with pytest.raises(InputError, match="bad.txt, line 1"):
            boxes_in(tmp_path, "yolo", {"bad.txt": line})


def test_voc_and_coco_give_layouts_and_keep_the_boxes(conn, tmp_path):
    written(tmp_path / "voc/Annotations/a.xml", """<?xml version="1.0" encoding="GBK"?>
        <annotation><filename>a.jpg</filename>
        <object><name>狗</name><part><name>head</name><bndbox><xmin>9</xmin></bndbox></part>
          <bndbox><xmin>0</xmin><ymin>0</ymin><xmax>2</xmax><ymax>4</ymax></bndbox></object>
        <object><name>cat</name><score>0.5</score>
          <polygon><x1>3</x1><y1>3</y1><x2>5</x2><y2>3</y2><x3>4</x3><y3>9</y3></polygon></object>
        </annotation>""".encode("gbk"))
    written(tmp_path / "voc/ImageSets/train.txt", "a\n")
    written(tmp_path / "voc/project.xml", "<project/>")
    written(tmp_path / "coco.json", json.dumps({
        "annotations": [{"image_id": "Annotations/a", "category_id": 1, "bbox": [0, 0, 2, 4]},
                        {"image_id": "Annotations/a", "category_id": 2, "score": 0.5,
                         "segmentation": [[3, 3, 5, 3], [4, 9]]}],
        "images": [{"id": "Annotations/a", "file_name": "a.jpg"}],
        "categories": [{"id": 1, "name": "狗"}, {"id": 2, "name": "cat"}]}))
    for name in "voc", "coco.json":
        mmidx("load", tmp_path / name, "--table", "t", "--replace")
        assert conn.execute("TABLE t").fetchall() == [(
            "Annotations/a", "a.jpg", "(狗 < cat, cat < 狗)",
            [{"label": "狗", "x": 1, "y": 2, "width": 2, "height": 4},
             {"label": "cat", "x": 4, "y": 6, "width": 2, "height": 6, "score": 0.5}])]
    mmidx("load", tmp_path / "voc", "--table", "t", "--replace", "--min-score", "0.6")
    conn.execute("SET enable_seqscan = off")
    query = "SELECT layout FROM t WHERE layout @> '(狗, )'"
    assert "t_layout_idx" in str(conn.execute(f"EXPLAIN {query}").fetchall())
    assert conn.execute(query).fetchall() == [("(狗, 狗)",)]


def test_memory_stays_below_the_size_of_the_file(conn, tmp_path, monkeypatch):
    monkeypatch.setattr(fill, "BATCH_BYTES", 2**16)
    monkeypatch.setattr(arrays, "BLOCK_VALUES", 2**14)
    monkeypatch.setattr(json_stream, "CHUNK", 2**16)
    padding = "x" * 20_000
    for name, content in {
            "a.npy": npy(np.zeros((1000, 1000))),
            "a.jsonl": (json.dumps({"v": [1], "text": padding}) + "\n") * 400,
            "a.json": json.dumps([{"image_id": number, "category_id": 1, "bbox": [0, 0, 1, 1],
                                   "segmentation": padding} for number in range(400)])}.items():
        file = written(tmp_path / name, content)
        tracemalloc.start()
        mmidx("load", file, "--table", "t", "--replace")
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        assert peak < file.stat().st_size / 4, name
