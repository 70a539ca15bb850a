"""One way in to the readers of all formats of boxes."""

from collections.abc import Iterator
from pathlib import Path

from cli import terminal
from cli.boxes.coco import read_coco
from cli.boxes.model import Picture
from cli.boxes.names import find_names_file, read_names
from cli.boxes.voc import read_voc
from cli.boxes.yolo import read_yolo
from cli.errors import CommandError

FORMATS = ["coco", "voc", "yolo"]


def read_pictures(form: str, path: Path, names_file: Path | None, encoding: str | None,
                  levels_up: int = 0) -> Iterator[Picture]:
    """Without a file of names, YOLO's is sought in the folder and so many levels above it."""
    if form == "coco":
        return read_coco(path, read_names(names_file, encoding) if names_file else None, encoding)
    if form == "voc":
        if names_file:
            raise CommandError("--names does not apply to Pascal VOC, whose files have the names")
        return read_voc(path, encoding)
    if names_file is None and (names_file := find_names_file(path, levels_up)):
        terminal.note(f"The class names are those of {names_file}.")
    return read_yolo(path, names_file, encoding)
