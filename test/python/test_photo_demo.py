"""The photo search of the demo, on a folder as untidy as a user's."""

import os

import pytest
from picture_oracle import encode, scene

from bench.database import Database
from demo import page
from demo.parts import photos
from demo.stage import DemoError, Stage


def run_on(conn, monkeypatch, folder):
    monkeypatch.setenv("PHOTOS", str(folder))
    stage = Stage(Database(conn), scale=0.01)
    photos.run(stage)
    return page.document([("photos", photos.TITLE, stage.content)], "")


def test_every_picture_is_loaded_and_every_other_file_listed(conn, monkeypatch, tmp_path):
    deep = tmp_path / "2024" / "it's $HOME"
    deep.mkdir(parents=True)
    (tmp_path / "<script>alert(1).jpg").write_bytes(encode(scene(300, 200), "JPEG"))
    (deep / "SMALL COPY.JPG").write_bytes(encode(scene(150, 100), "GIF"))
    (deep / os.fsdecode(b"caf\xe9")).write_bytes(encode(scene(1, 1, seed=2), "WEBP"))
    (deep / "<b>cut.png").write_bytes(encode(scene(50, 50), "PNG")[:99])
    (deep / "notes.txt").write_text("not a picture")
    (deep / "gone.jpg").symlink_to("nowhere")
    (deep / "loop").symlink_to(tmp_path)
    os.mkfifo(deep / "pipe.jpg")

    document = run_on(conn, monkeypatch, tmp_path)
    assert conn.execute("SELECT name FROM photos ORDER BY id").fetchall() == [
        ("<script>alert(1).jpg",), ("2024/it's $HOME/SMALL COPY.JPG",),
        ("2024/it's $HOME/caf\N{REPLACEMENT CHARACTER}",)]
    assert "<script>" not in document and "<b>" not in document
    for text in ["&lt;script&gt;alert(1)", "is like", "could not be read: 4",
                 "&lt;b&gt;cut.png</td><td>PNG picture is truncated"]:
        assert text in document


def test_a_folder_without_pictures_is_explained(conn, monkeypatch, tmp_path):
    with pytest.raises(DemoError, match="must name a folder"):
        run_on(conn, monkeypatch, tmp_path / "absent")
    with pytest.raises(DemoError, match="holds no JPEG"):
        run_on(conn, monkeypatch, tmp_path)
