#!/usr/bin/env python3
"""Writes the boxes of a COCO JSON file, or of YOLO text files, as CSV for COPY.

x and y are a box's centre, y pointing down, in the units of the input.  A picture without
boxes gets one row without a label.  Nothing is written unless all of the input is valid.
"""

import argparse
import codecs
import importlib
import json
import math
import re
import sys
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NamedTuple

YOLO_NAMES_FILE = "classes.txt"
UNSTORABLE = re.compile("[\0\ud800-\udfff]")


class InputError(Exception):
    """The input is not what its format says, at the place that the message names."""


class Box(NamedTuple):
    label: str
    x: float
    y: float
    width: float
    height: float
    score: float | None = None


class Picture(NamedTuple):
    name: str
    file_name: str | None
    boxes: list[Box]
    size: tuple[float, float] | None = None


def read_text(path: Path) -> str:
    data = path.read_bytes()
    marks = [(codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"),
             (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16")]
    encoding = next((name for mark, name in marks if data.startswith(mark)), "utf-8-sig")
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        line = data.count(b"\n", 0, error.start) + 1
        raise InputError(f"{path}, line {line}: not valid Unicode; save it as UTF-8") from None
    if "\0" in text:
        raise InputError(f"{path}: holds zero bytes, as UTF-16 does; save it as UTF-8")
    return text


def read_lines(path: Path) -> list[str]:
    return [line.strip() for line in re.split(r"\r\n?|\n", read_text(path).rstrip())]


def read_json(path: Path) -> Any:
    try:
        return json.loads(read_text(path))
    except (ValueError, RecursionError) as error:
        raise InputError(f"{path}: not JSON: {error}") from None


def number(value: object, place: str) -> float:
    if isinstance(value, (int, float, str)) and not isinstance(value, bool):
        try:
            if math.isfinite(float(value)):
                return float(value)
        except (ValueError, OverflowError):
            pass
    raise InputError(f"{place}: expected a number such as 0.25, found {value!r:.60}")


def name(value: object, place: str) -> str:
    """A label or an identifier as text, so that 7, 7.0 and "7" are one identifier."""
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if not isinstance(value, (int, str)) or isinstance(value, bool) or value == "" \
            or UNSTORABLE.search(str(value)):
        raise InputError(f"{place}: expected a name or a whole number, found {value!r:.60}")
    return str(value)


def records(document: object, key: str, path: Path) -> Iterator[tuple[dict[str, Any], str]]:
    """The objects in one of a COCO file's lists, each with its place for messages."""
    items = document.get(key) if isinstance(document, dict) else None
    if not isinstance(items, list):
        raise InputError(f'{path}: expected an object with a list "{key}"')
    for index, item in enumerate(items):
        place = f"{path}, {key}[{index}]"
        if not isinstance(item, dict):
            raise InputError(f"{place}: expected an object")
        yield item, place


def by_id(document: object, key: str, path: Path) -> dict[str, tuple[dict[str, Any], str]]:
    found: dict[str, tuple[dict[str, Any], str]] = {}
    for item, place in records(document, key, path):
        identifier = name(item.get("id"), f"{place}.id")
        if found.setdefault(identifier, (item, place))[0] != item:
            raise InputError(f"{place}: id {identifier} is already taken")
    return found


def category_names(document: object, path: Path) -> dict[str, str]:
    return {identifier: name(item.get("name"), f"{place}.name")
            for identifier, (item, place) in by_id(document, "categories", path).items()}


def read_names(path: Path) -> dict[str, str]:
    """Labels by class number: from a COCO file, a YOLO data.yaml, or one a line from 0."""
    if path.suffix.lower() == ".json":
        return category_names(read_json(path), path)
    if path.suffix.lower() not in (".yaml", ".yml"):
        lines = read_lines(path)
        if "" in lines:
            raise InputError(f"{path}, line {lines.index('') + 1}: expected a class name")
        return {str(index): line for index, line in enumerate(lines)}

    try:
        yaml = importlib.import_module("yaml")
    except ImportError:
        raise InputError(f"{path}: reading YAML needs PyYAML (python3-yaml)") from None
    try:
        # This loader leaves every scalar as text, so that a class named "no" keeps its name.
        document = yaml.load(read_text(path), yaml.BaseLoader)
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not YAML: {' '.join(str(error).split())}") from None
    names = document.get("names") if isinstance(document, dict) else None
    if not isinstance(names, (list, dict)):
        raise InputError(f'{path}: expected a list or a mapping under "names"')
    return {str(key): name(label, f"{path}, names[{key}]")
            for key, label in (names.items() if isinstance(names, dict) else enumerate(names))}


def label_of(key: str, names: Mapping[str, str] | None, place: str) -> str:
    if names is not None and key not in names:
        raise InputError(f"{place}: class {key} has no name")
    return key if names is None else names[key]


def coco_picture(identifier: str, image: dict[str, Any], place: str) -> Picture:
    file_name, width, height = (image.get(key) for key in ("file_name", "width", "height"))
    size = None
    if width and height:
        size = number(width, f"{place}.width"), number(height, f"{place}.height")
    return Picture(identifier, None if file_name is None else name(file_name, place), [], size)


def coco_box(item: dict[str, Any], names: Mapping[str, str] | None, place: str) -> Box:
    bbox, score = item.get("bbox"), item.get("score")
    if not isinstance(bbox, list) or len(bbox) != 4:
        raise InputError(f'{place}: expected "bbox": [left, top, width, height]')
    left, top, width, height = (number(value, f"{place}.bbox") for value in bbox)
    if width < 0 or height < 0:
        raise InputError(f"{place}.bbox: the width or the height is negative")
    return Box(label_of(name(item.get("category_id"), f"{place}.category_id"), names, place),
               left + width / 2, top + height / 2, width, height,
               None if score is None else number(score, f"{place}.score"))


def read_coco(path: Path, names: Mapping[str, str] | None = None) -> list[Picture]:
    """Reads a data set, or a detector's results: a bare list of annotations."""
    document = read_json(path)
    is_results = isinstance(document, list)
    pictures = {}
    if is_results:
        document = {"annotations": document}
    else:
        names = category_names(document, path) if names is None else names
        pictures = {identifier: coco_picture(identifier, *image)
                    for identifier, image in by_id(document, "images", path).items()}

    for item, place in records(document, "annotations", path):
        identifier = name(item.get("image_id"), f"{place}.image_id")
        if identifier not in pictures:
            if not is_results:
                raise InputError(f'{place}: image {identifier} is not among "images"')
            pictures[identifier] = Picture(identifier, None, [])
        pictures[identifier].boxes.append(coco_box(item, names, place))
    return list(pictures.values())


def yolo_box(line: str, names: Mapping[str, str] | None, place: str) -> Box:
    fields = line.split()
    if len(fields) not in (5, 6):
        raise InputError(f"{place}: expected class, x, y, width, height and perhaps a score, "
                         f"parted by spaces; found {line!r:.60}")
    class_number, *values = (number(field, place) for field in fields)
    # Detectors let a box reach somewhat beyond the picture.
    if not all(-1 <= value <= 2 for value in values) or min(values[2:]) < 0:
        raise InputError(f"{place}: expected fractions from 0 to 1, found {line!r:.60}")
    return Box(label_of(name(class_number, place), names, place), *values)


def read_yolo(path: Path, names_file: Path | None = None) -> list[Picture]:
    """Reads one text file, or all of those in and below a folder."""
    folder = path if path.is_dir() else path.parent
    if names_file is None and (folder / YOLO_NAMES_FILE).exists():
        names_file = folder / YOLO_NAMES_FILE
    names = None if names_file is None else read_names(names_file)

    files = [path] if path != folder else sorted(
        file for file in folder.rglob("*.[tT][xX][tT]")
        if file.name != YOLO_NAMES_FILE and not file.name.startswith(".")
        and not (names_file and file.samefile(names_file)))
    if not files:
        raise InputError(f"{path}: holds no .txt files")
    return [Picture(name(file.relative_to(folder).with_suffix("").as_posix(), str(file)), None,
                    [yolo_box(line, names, f"{file}, line {index}")
                     for index, line in enumerate(read_lines(file), 1) if line])
            for file in files]


def csv_line(values: Iterable[str | float | None]) -> str:
    """COPY reads an empty field as NULL only if it is unquoted, which the csv module blurs."""
    return ",".join('"' + value.replace('"', '""') + '"' if isinstance(value, str)
                    else "" if value is None else repr(value) for value in values) + "\n"


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("format", choices=["coco", "yolo"])
    parser.add_argument("path", type=Path, help="a COCO file, or a YOLO folder or file")
    parser.add_argument("--names", type=Path,
                        help="class names: a data.yaml, a COCO file, or text with one a line")
    options = parser.parse_args()
    try:
        if options.format == "yolo":
            pictures = read_yolo(options.path, options.names)
        else:
            pictures = read_coco(options.path, options.names and read_names(options.names))
    except (InputError, OSError) as error:
        print(f"{parser.prog}: {error}", file=sys.stderr)
        return 1

    write = sys.stdout.buffer.write
    write(csv_line(["picture", "file_name", *Box._fields]).encode())
    for picture in pictures:
        rows: list[Iterable[str | float | None]] = [*picture.boxes] or [[None] * len(Box._fields)]
        for row in rows:
            write(csv_line([picture.name, picture.file_name, *row]).encode())
    return 0


if __name__ == "__main__":
    sys.exit(main())
