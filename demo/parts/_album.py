"""The picture files of the photo search: finding them, loading them and drawing them."""

import os
import stat
import warnings
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import psycopg
from PIL import Image, ImageOps

from demo import page, terminal
from demo.stage import DemoError, Stage

STAMPS = Path("/usr/share/tuxpaint/stamps")
STAMP_FOLDERS = ["animals", "food", "household", "plants", "space", "sports", "town", "vehicles"]
STAMP_CREDIT = "Tux Paint's stamps (Bill Kendrick and contributors, GPL 2 or later)"

LARGEST_FILE = 256 * 2**20
PREVIEW_SIDE = 192

INSERT = """\
INSERT INTO photos
VALUES ($1, $2, colorhist($3), image_average($3), image_hash($3))"""


@dataclass
class Album:
    folder: Path
    source: str
    paths: list[Path] = field(default_factory=list)  # by id
    unread: list[tuple[str, str]] = field(default_factory=list)

    def name(self, path: Path) -> str:
        return page.printable(str(path.relative_to(self.folder)))

    def give_up(self, path: Path, reason: object) -> None:
        self.unread.append((self.name(path), str(reason)))

    def walk(self) -> Iterator[Path]:
        def skip_folder(error: OSError) -> None:
            self.give_up(Path(error.filename), error.strerror)

        visited = set()
        for parent, folders, files in os.walk(self.folder, onerror=skip_folder, followlinks=True):
            if os.path.realpath(parent) in visited:
                folders.clear()
                continue
            visited.add(os.path.realpath(parent))
            folders.sort()
            yield from (Path(parent, name) for name in sorted(files))

    def add(self, stage: Stage, path: Path) -> None:
        try:
            status = path.stat()
            if not stat.S_ISREG(status.st_mode):
                self.give_up(path, "not a regular file")
            elif status.st_size > LARGEST_FILE:
                self.give_up(path, f"larger than {LARGEST_FILE >> 20} MB")
            else:
                stage.db.run(INSERT, [len(self.paths), self.name(path), path.read_bytes()])
                self.paths.append(path)
        except OSError as error:
            self.give_up(path, error.strerror)
        except psycopg.Error as error:
            if stage.db.connection.broken:
                raise
            self.give_up(path, error.diag.message_primary)


def find_files() -> tuple[Album, list[Path]]:
    """The files under PHOTOS, or else the stamps."""
    if not os.environ.get("PHOTOS"):
        if not STAMPS.is_dir():
            raise DemoError("install tuxpaint-stamps-default, or name a folder with PHOTOS=dir")
        return Album(STAMPS, STAMP_CREDIT), [path for name in STAMP_FOLDERS
                                             for path in sorted((STAMPS / name).rglob("*.png"))]

    folder = Path(os.path.expanduser(os.environ["PHOTOS"])).absolute()
    if not folder.is_dir():
        raise DemoError(f"PHOTOS must name a folder, and {folder} is not one")
    album = Album(folder, str(folder))
    return album, list(album.walk())


def load(stage: Stage, album: Album, files: list[Path]) -> None:
    with terminal.progress_bar("Reading files", len(files)) as update:
        for done, path in enumerate(files, 1):
            album.add(stage, path)
            update(done)
    stage.db.execute("VACUUM ANALYZE photos")


def preview(path: Path) -> Any:
    """The picture as mmidx sees it, reduced; a grey square if Pillow cannot read it."""
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as file:
            file.draft("RGB", (PREVIEW_SIDE, PREVIEW_SIDE))
            upright: Any = ImageOps.exif_transpose(file)
            if upright.mode.startswith("I"):
                upright = upright.convert("I").point(lambda value: value * (1 / 256))
            rgba = upright.convert("RGBA")
    except Exception:  # Pillow's plugins raise errors of any kind.
        return Image.new("RGB", (PREVIEW_SIDE, PREVIEW_SIDE), "grey")
    rgba.thumbnail((PREVIEW_SIDE, PREVIEW_SIDE))
    return Image.alpha_composite(Image.new("RGBA", rgba.size, "white"), rgba).convert("RGB")
