"""COCO's JSON: a data set, or a detector's results, which are a bare list of annotations.

Annotations come in any order, and the categories often last.  A temporary SQLite database
groups them by picture, so that memory does not grow with the file.
"""

import sqlite3
from collections.abc import Iterable, Iterator
from contextlib import closing
from itertools import groupby
from pathlib import Path
from typing import Any

from cli.boxes.model import Box, Names, Picture, bounds, label_of, name, number
from cli.errors import CommandError, InputError
from cli.json_stream import JsonStream, open_json

LISTS = ["images", "categories", "annotations"]

SCHEMA = """
CREATE TABLE images (id TEXT UNIQUE, file_name TEXT, width REAL, height REAL);
CREATE TABLE annotations (image TEXT, category TEXT, x REAL, y REAL, width REAL, height REAL,
                          score REAL)"""

BY_PICTURE = """
SELECT i.id, i.file_name, i.width, i.height,
       a.rowid - 1, a.category, a.x, a.y, a.width, a.height, a.score
FROM images i LEFT JOIN annotations a ON a.image = i.id
ORDER BY i.rowid, a.rowid"""

Records = Iterable[tuple[dict[str, Any], str]]


def _records(stream: JsonStream, key: str) -> Records:
    """The objects in one of the file's lists, each with its place for messages."""
    if stream.peek() != "[":
        raise _missing(stream.path, key)
    for index, (_, item) in enumerate(stream.items()):
        place = f"{stream.path}, {key}[{index}]"
        if not isinstance(item, dict):
            raise InputError(f"{place}: expected an object")
        yield item, place


def _missing(path: Path, key: str) -> InputError:
    return InputError(f'{path}: expected an object with a list "{key}"')


def _categories(records: Records) -> dict[str, str]:
    labels: dict[str, str] = {}
    for item, place in records:
        identifier = name(item.get("id"), f"{place}.id")
        label = name(item.get("name"), f"{place}.name")
        if labels.setdefault(identifier, label) != label:
            raise InputError(f"{place}: id {identifier} is already taken")
    return labels


def read_categories(path: Path, encoding: str | None = None) -> dict[str, str]:
    with open_json(path, encoding) as stream:
        for key in stream.keys() if stream.peek() == "{" else []:
            if key == "categories":
                return _categories(_records(stream, key))
            stream.skip()
    raise _missing(path, "categories")


def _store_images(store: sqlite3.Connection, records: Records) -> None:
    for image, place in records:
        file_name = image.get("file_name")
        row = (name(image.get("id"), f"{place}.id"),
               None if file_name is None else name(file_name, place),
               *(number(image[key], f"{place}.{key}") if image.get(key) else None
                 for key in ("width", "height")))
        if not store.execute("INSERT OR IGNORE INTO images VALUES (?, ?, ?, ?)", row).rowcount \
                and store.execute("SELECT * FROM images WHERE id = ?", row[:1]).fetchone() != row:
            raise InputError(f"{place}: id {row[0]} is already taken")


def _geometry(item: dict[str, Any], place: str) -> tuple[float, float, float, float]:
    bbox, polygons = item.get("bbox"), item.get("segmentation")
    if not bbox and polygons and isinstance(polygons, list):
        if not all(isinstance(part, list) and part and len(part) % 2 == 0 for part in polygons):
            raise InputError(f"{place}.segmentation: expected lists of x and y in turn")
        return bounds([number(value, f"{place}.segmentation") for part in polygons
                       for value in part])
    if not isinstance(bbox, list) or len(bbox) != 4:
        raise InputError(f'{place}: expected "bbox": [left, top, width, height]')
    left, top, width, height = (number(value, f"{place}.bbox") for value in bbox)
    if width < 0 or height < 0:
        raise InputError(f"{place}.bbox: the width or the height is negative")
    return left + width / 2, top + height / 2, width, height


def _store_annotations(store: sqlite3.Connection, records: Records) -> None:
    store.executemany("INSERT INTO annotations VALUES (?, ?, ?, ?, ?, ?, ?)", (
        (name(item.get("image_id"), f"{place}.image_id"),
         name(item.get("category_id"), f"{place}.category_id"), *_geometry(item, place),
         None if item.get("score") is None else number(item["score"], f"{place}.score"))
        for item, place in records))


def _store_data_set(store: sqlite3.Connection, stream: JsonStream, names: Names) -> Names:
    """Returns the names given, or else the file's own."""
    seen = set() if names is None else {"categories"}
    for key in stream.keys():
        if key not in LISTS or (key == "categories" and key in seen):
            stream.skip()
        elif key in seen:
            raise InputError(f'{stream.path}, line {stream.line}: a second list "{key}"')
        elif key == "categories":
            names = _categories(_records(stream, key))
        elif key == "images":
            _store_images(store, _records(stream, key))
        else:
            _store_annotations(store, _records(stream, key))
        seen.add(key)
    for key in LISTS:
        if key not in seen:
            raise _missing(stream.path, key)
    for index, image in store.execute("SELECT rowid - 1, image FROM annotations "
                                      "WHERE image NOT IN (SELECT id FROM images) LIMIT 1"):
        raise InputError(f'{stream.path}, annotations[{index}]: image {image} is not among '
                         '"images"')
    return names


def _pictures(store: sqlite3.Connection, path: Path, names: Names) -> Iterator[Picture]:
    store.execute("CREATE INDEX by_image ON annotations (image)")
    for image, rows in groupby(store.execute(BY_PICTURE), lambda row: tuple(row[:4])):
        identifier, file_name, width, height = image
        boxes = [Box(label_of(category, names, f"{path}, annotations[{index}]"), *values)
                 for index, category, *values in (row[4:] for row in rows) if index is not None]
        yield Picture(identifier, file_name, boxes, (width, height) if width and height else None)


def read_coco(path: Path, names: Names = None, encoding: str | None = None) -> Iterator[Picture]:
    try:
        with closing(sqlite3.connect("")) as store:
            store.executescript(SCHEMA)
            with open_json(path, encoding) as stream:
                if stream.peek() == "[":
                    _store_annotations(store, _records(stream, "annotations"))
                    store.execute("INSERT OR IGNORE INTO images (id) "
                                  "SELECT image FROM annotations ORDER BY rowid")
                else:
                    names = _store_data_set(store, stream, names)
                stream.expect_end()
            yield from _pictures(store, path, names)
    except sqlite3.Error as error:
        raise CommandError(f"{path}: its boxes cannot be sorted in TMPDIR: {error}") from None
