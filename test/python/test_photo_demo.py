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


def test_every_group_is_shown_and_every_other_file_listed(conn, monkeypatch, tmp_path):
    deep = tmp_path / "2024" / "it's $HOME"
    deep.mkdir(parents=True)
    for seed in range(30):
        (tmp_path / f"<script>alert({seed}).jpg").write_bytes(encode(scene(90, 60, seed), "JPEG"))
        (deep / f"COPY {seed}.JPG").write_bytes(encode(scene(60, 40, seed), "PNG"))
    (deep / os.fsdecode(b"caf\xe9")).write_bytes(encode(scene(1, 1, seed=2), "WEBP"))
    (deep / "<b>cut.png").write_bytes(encode(scene(50, 50), "PNG")[:99])
    (deep / "notes.txt").write_text("not a picture")
    (deep / "gone.jpg").symlink_to("nowhere")
    (deep / "loop").symlink_to(tmp_path)
    os.mkfifo(deep / "pipe.jpg")

    document = run_on(conn, monkeypatch, tmp_path)
    assert "<script>" not in document and "<b>cut" not in document
    assert document.count('class="group"') == 30
    for text in ["holds 61 of the files", "&lt;script&gt;alert(29)", "could not be read: 4",
                 "&lt;b&gt;cut.png</td><td>PNG picture is truncated"]:
        assert text in document


def test_a_folder_without_pictures_is_explained(conn, monkeypatch, tmp_path):
    with pytest.raises(DemoError, match="must name a folder"):
        run_on(conn, monkeypatch, tmp_path / "absent")
    with pytest.raises(DemoError, match="holds no picture"):
        run_on(conn, monkeypatch, tmp_path)
