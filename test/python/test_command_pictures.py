"""mmidx add, forget, duplicates, like and color."""

import base64
import io
import json
import os
import re
import shutil
import subprocess
from concurrent.futures import ThreadPoolExecutor
from html.parser import HTMLParser
from urllib.parse import unquote_to_bytes

import numpy as np
import psycopg
import pytest
from command_line import mmidx
from picture_oracle import encode, scene
from PIL import Image

from cli.database import Server
from cli.pictures import add, insert, search

ODD_NAMES = ["it's \"%s\" {0} $(x).jpg", "<img src=x onerror=alert(1)>.jpg",
             "two\nlines\x1b[2J.jpg", os.fsdecode(b"caf\xe9"), "caf\\xe9", "-n é.jpg"]


def save(path, pixels, file_format="PNG"):
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_bytes(encode(np.ascontiguousarray(pixels), file_format))
    return str(path)


def album(folder, count):
    return [save(folder / f"{seed}.png", scene(48, 32, seed)) for seed in range(count)]


def indexed(conn):
    return sorted(path for path, in conn.execute("SELECT path FROM mmidx_pictures "
                                                 "WHERE error IS NULL"))


def groups(*words):
    return sorted(map(sorted, json.loads(mmidx("duplicates", "--json", *words).out)))


@pytest.fixture
def reads(monkeypatch):
    """The names of the files that mmidx add opens."""
    names, read_picture = [], insert.read_picture
    monkeypatch.setattr(insert, "read_picture",
                        lambda path: names.append(os.path.basename(path)) or read_picture(path))
    return names


def test_a_second_run_reads_what_changed_and_forgets_what_is_gone(conn, tmp_path, reads):
    paths = album(tmp_path / "a", 4)
    neighbour = album(tmp_path / "ab", 1)
    (tmp_path / "a/cut.jpg").write_bytes(encode(scene(48, 32), "JPEG")[:700])
    (tmp_path / "a/film.mov").write_text("no picture")
    (tmp_path / "a/raw.NEF").write_bytes(encode(scene(48, 32), "TIFF"))
    os.mkfifo(tmp_path / "a/pipe.jpg")
    first = mmidx("add", tmp_path / "a", tmp_path / "ab")
    assert first.out == "5 pictures: 5 read, 0 as before. 0 forgotten, 2 unreadable.\n"
    for text in ["cut.jpg: JPEG picture is truncated", "pipe.jpg: not a regular file",
                 "2 files of other kinds: .mov (1), .nef (1)"]:
        assert text in first.err

    reads.clear()
    assert mmidx("add", tmp_path / "a").err == first.err and reads == []
    mmidx("add", tmp_path / "a", "--retry")
    assert sorted(reads) == ["cut.jpg", "film.mov", "raw.NEF"]

    reads.clear()
    conn.execute("UPDATE mmidx_pictures SET error = 'JPEG picture takes too long to decode' "
                 "WHERE path LIKE '%cut.jpg'")
    assert mmidx("add", tmp_path / "a").err == first.err and reads == ["cut.jpg"]

    reads.clear()
    before = os.stat(paths[0])
    with open(paths[0], "r+b") as file:
        file.write(b"spoilt")
    os.utime(paths[0], ns=(before.st_atime_ns, before.st_mtime_ns))
    save(tmp_path / "a/1.png", scene(48, 32, 3))
    os.remove(paths[2])
    assert "1 read, 1 as before. 1 forgotten" in mmidx("add", tmp_path / "a").out
    assert sorted(reads) == ["0.png", "1.png"]
    assert indexed(conn) == [paths[1], paths[3], *neighbour]
    assert groups() == [[paths[1], paths[3]]]


def test_a_folder_that_is_away_is_not_forgotten(conn, tmp_path, monkeypatch):
    root = tmp_path / "root"
    paths = sorted([*album(root, 1), *album(root / "locked", 1), *album(root / "usb", 1)])
    mmidx("add", root)

    root.rename(tmp_path / "away")
    assert "No such file" in mmidx("add", root, status=1).err
    root.mkdir()
    assert "Kept 3 pictures" in mmidx("add", root, status=1).err
    (tmp_path / "away").rename(root)

    def scandir(path, scan=os.scandir):
        if str(path).endswith("locked"):
            raise PermissionError(13, "Permission denied")
        return scan(path)

    conn.execute("UPDATE mmidx_pictures SET volume = %s WHERE path = %s",
                 [str(root / "usb"), paths[2]])
    os.remove(paths[2])
    with monkeypatch.context() as patch:
        patch.setattr(os, "scandir", scandir)
        messages = mmidx("add", root).err
    assert "locked: Permission denied" in messages and f"mmidx forget {root}/usb" in messages
    assert indexed(conn) == paths

    assert "Forgot 1 picture" in mmidx("forget", root / "usb").out
    mmidx("forget", root / "usb", status=1)
    assert indexed(conn) == paths[:2] and os.path.exists(paths[1])


@pytest.mark.parametrize("name", ["it's $HOME", os.fsdecode(b"a\n7 '\\ \x1b\xe9 \xe2\x80\xae")])
def test_the_suggested_forget_names_the_folder(conn, tmp_path, name):
    [path] = album(tmp_path / name, 1)
    mmidx("add", tmp_path / name)
    os.remove(path)
    suggested = mmidx("add", tmp_path / name, status=1).err.partition("run: ")[2]
    words = subprocess.check_output(["bash", "-c", f"printf '%s\\0' {suggested}"]).split(b"\0")
    assert "Forgot 1 picture" in mmidx(*map(os.fsdecode, words[1:-1])).out


def test_a_run_that_broke_off_resumes_and_two_at_once_agree(conn, tmp_path, monkeypatch, reads):
    paths = sorted(album(tmp_path, 3 * insert.BATCH_FILES))
    with monkeypatch.context() as patch, pytest.raises(ZeroDivisionError):
        patch.setattr(insert, "read_picture",
                      lambda path, read=insert.read_picture: 1 / (path != paths[20]) and read(path))
        mmidx("add", tmp_path, "--jobs", "1")
    assert indexed(conn) == paths[:insert.BATCH_FILES]

    reads.clear()
    with ThreadPoolExecutor() as pool:
        outcomes = list(pool.map(add.add, [Server("")] * 2, [[str(tmp_path)]] * 2))
    assert sorted(outcome.added for outcome in outcomes) == [0, 2 * insert.BATCH_FILES]
    assert indexed(conn) == paths and len(reads) == 2 * insert.BATCH_FILES


def test_copies_are_grouped_and_plain_pictures_are_not(conn, tmp_path):
    assert "mmidx add" in mmidx("duplicates", status=1).err
    pixels = scene(240, 160, 99)
    copies = [save(tmp_path / "a/large.png", scene(480, 320, 99)),
              save(tmp_path / "a/coarse.jpg", pixels, "JPEG"),
              save(tmp_path / "b/turned.png", np.rot90(pixels)),
              save(tmp_path / "b/mirrored.png", pixels[:, ::-1]),
              save(tmp_path / "b/boxed.png", np.pad(pixels, [(40, 40), (0, 0), (0, 0)]))]
    same = [save(tmp_path / f"c/{number}.png", np.full((9, 9, 3), 99, "u1")) for number in range(3)]
    save(tmp_path / "c/other.png", np.full((9, 9, 3), 120, "u1"))
    square = np.full((32, 32, 3), 66, "u1")
    square[8:24, 8:24] = 198
    save(tmp_path / "c/square of that mean.png", square)
    for seed in 1, 2:
        icon = np.full((32, 48, 4), 255, "u1")
        icon[..., 3] = scene(48, 32, seed)[..., 0]
        save(tmp_path / f"c/white icon {seed}.png", icon)
    others = album(tmp_path / "d", 20)
    (tmp_path / "a link.png").symlink_to(others[0])
    mmidx("add", tmp_path)

    assert groups() == [sorted(copies), same]
    assert groups(tmp_path / "b") == [sorted(copies[2:])]
    text = mmidx("duplicates").out.splitlines()
    assert text[0].startswith("Group 1: 5 files") and re.search("480x320 .*large.png$", text[1])
    pairs = conn.execute(mmidx("duplicates", "--sql").out).fetchall()
    assert sorted(pair for pair in pairs if pair[0] in same) == [(same[0], same[1], 0),
                                                                 (same[0], same[2], 0)]


def test_a_shared_outline_alone_makes_no_copy(conn, tmp_path):
    y, x = np.indices((96, 96)) - 47.5
    balls = [np.where((x * x + y * y > 46**2)[..., None], 255, scene(96, 96, seed) // 2)
             for seed in (3, 4)]
    save(tmp_path / "grey.png", Image.fromarray(balls[0]).convert("L"))
    asked = save(tmp_path / "coloured.png", balls[1])
    mmidx("add", tmp_path)
    unconfirmed = mmidx("duplicates", "--sql").out.replace(search.IS_CONFIRMED, "true")
    assert conn.execute(unconfirmed).fetchall() and groups() == []
    assert [match["copy"] for match in json.loads(mmidx("like", asked, "--json").out)] == \
        [True, False]


def test_like_and_color_rank_the_pictures(conn, tmp_path):
    album(tmp_path / "in", 8)
    mirrored = save(tmp_path / "in/mirrored.png", scene(48, 32, 99)[:, ::-1])
    reds = []
    for rows in 9, 5, 2:
        pixels = np.full((10, 10, 3), (0, 90, 200), "u1")
        pixels[:rows] = (204, 0, 0)
        reds.append(save(tmp_path / f"in/red {rows}.png", pixels))
    mmidx("add", tmp_path / "in")

    asked = save(tmp_path / "asked.png", scene(48, 32, 99))
    found = json.loads(mmidx("like", asked, "--json", "-n", "4").out)
    nearest = sorted(conn.execute(
        "SELECT path, hist <-> colorhist(%b) FROM mmidx_pictures WHERE path <> %s",
        [(tmp_path / "asked.png").read_bytes(), mirrored]), key=lambda row: row[1])[:3]
    assert (found[0]["path"], found[0]["copy"]) == (mirrored, True)
    assert [(match["path"], match["distance"]) for match in found[1:]] == nearest
    assert conn.execute(mmidx("like", asked, "--sql").out).fetchone()[0] == mirrored
    assert "is not" in mmidx("like", __file__, status=1).err

    found = json.loads(mmidx("color", "c00", "--tolerance", "1", "--json").out)
    assert [(match["path"], round(match["share"], 3)) for match in found] == \
        list(zip(reds, [0.9, 0.5, 0.2]))
    assert "not a colour" in mmidx("color", "red'; --", status=1).err


class Page(HTMLParser):
    def __init__(self, path):
        super().__init__()
        self.tags = []
        self.feed(path.read_text())

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def values(self, wanted, attribute):
        return [attributes[attribute] for tag, attributes in self.tags if tag == wanted]


@pytest.mark.parametrize("encoding", ["UTF8", "LATIN2"])
def test_odd_names_stay_text(conn, tmp_path, encoding):
    folder = tmp_path / "'\\ %s {x} 狗\x1b"
    paths = sorted(save(folder / name, scene(60, 40), "JPEG" if "." in name else "PNG")
                   for name in ODD_NAMES)
    conn.execute(f"CREATE DATABASE odd TEMPLATE template0 ENCODING {encoding}")
    try:
        mmidx("add", folder, "--db", "odd")
        assert "0 read" in mmidx("add", folder, "--db", "dbname=odd").out
        assert groups(folder, "--db", "odd") == [paths]
        text = mmidx("--db", "odd", "duplicates", folder, "--html", tmp_path / "page.html",
                     "--sql").out
        with psycopg.connect(dbname="odd") as odd:
            assert odd.execute(text).fetchall() and "\x1b" not in text
        text = mmidx("duplicates", "--db", "odd").out
    finally:
        conn.execute("DROP DATABASE odd WITH (FORCE)")
    assert len(text.splitlines()) == 1 + len(paths) and "two\\nlines\\x1b[2J.jpg" in text

    page = Page(tmp_path / "page.html")
    assert sorted(os.fsdecode(unquote_to_bytes(link.removeprefix("file://")))
                  for link in page.values("a", "href")) == paths
    thumbnails = [Image.open(io.BytesIO(base64.b64decode(source.partition(",")[2])))
                  for source in page.values("img", "src")]
    assert len(thumbnails) == len(paths)
    assert all(np.abs(np.array(image, int) - scene(60, 40)).mean() < 8 for image in thumbnails)


def test_a_page_never_replaces_a_picture_and_shows_missing_files(conn, tmp_path):
    [path] = album(tmp_path, 1)
    copy = shutil.copy(path, tmp_path / "copy.png")
    mmidx("add", tmp_path)
    assert "will not be replaced" in mmidx("duplicates", "--html", copy, status=1).err
    assert "No such file" in mmidx("duplicates", "--html", tmp_path / "no/page", status=1).err
    os.remove(copy)
    assert "copy.png  (missing)" in mmidx("duplicates").out
    mmidx("like", path, "--html", tmp_path / "page.html")
    assert len(Page(tmp_path / "page.html").values("img", "src")) == 2
    assert sorted(os.listdir(tmp_path)) == ["0.png", "page.html"]


def test_a_limit_on_connections_means_fewer_jobs(conn, tmp_path):
    paths = sorted(album(tmp_path, 3 * insert.BATCH_FILES))
    conn.execute("CREATE ROLE visitor LOGIN CONNECTION LIMIT 2;"
                 "GRANT CREATE ON SCHEMA public TO visitor")
    try:
        mmidx("add", tmp_path, "--db", "user=visitor", "--jobs", "3")
        assert indexed(conn) == paths
    finally:
        conn.execute("DROP OWNED BY visitor; DROP ROLE visitor")


def test_an_ordinary_role_needs_no_access_to_files(conn, tmp_path):
    paths = album(tmp_path, 1)
    conn.execute("DROP EXTENSION mmidx; CREATE ROLE visitor LOGIN;"
                 "CREATE SCHEMA AUTHORIZATION visitor")
    try:
        assert "as a superuser" in mmidx("add", tmp_path, "--db", "user=visitor", status=1).err
        conn.execute("CREATE SCHEMA tools; CREATE EXTENSION mmidx SCHEMA tools;"
                     "GRANT USAGE ON SCHEMA tools TO visitor")
        mmidx("add", tmp_path, "--db", "user=visitor")
        assert paths[0] in mmidx("like", paths[0], "--db", "user=visitor").out
    finally:
        conn.execute("DROP OWNED BY visitor; DROP ROLE visitor")
