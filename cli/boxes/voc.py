"""Pascal VOC's XML, a file for each picture."""

import re
from argparse import ArgumentTypeError
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree

from cli import terminal
from cli.boxes.folders import files_below, picture_name
from cli.boxes.model import Box, Picture, bounds, name, number
from cli.errors import InputError
from cli.text_files import encoding_name, open_binary, read_lines

DECLARED_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""")


def _parse(file: Path, encoding: str | None) -> ElementTree.Element:
    # The file is decoded here, since expat knows few encodings.
    declared = None
    if file.is_file():  # A pipe can be read only once.
        with open_binary(file) as binary:
            declared = DECLARED_ENCODING.match(binary.peek(200))
    if declared and not encoding and not declared[1].lower().startswith(b"utf"):
        try:
            encoding = encoding_name(declared[1].decode())
        except ArgumentTypeError as error:
            raise InputError(f"{file}, line 1: {error}") from None
    text = "".join(read_lines(file, encoding))
    try:
        return ElementTree.fromstring(re.sub(r"^(\s*)<\?xml.*?\?>", r"\1", text, flags=re.DOTALL))
    except ElementTree.ParseError as error:
        raise InputError(f"{file}: not XML: {error}") from None


def _text(element: ElementTree.Element, tag: str) -> str:
    return element.findtext(f"{{*}}{tag}", "").strip()


def _geometry(item: ElementTree.Element, place: str) -> tuple[float, float, float, float]:
    if (box := item.find("{*}bndbox")) is not None:
        left, top, right, bottom = (number(_text(box, tag), f"{place}, <{tag}>")
                                    for tag in ("xmin", "ymin", "xmax", "ymax"))
        if right < left or bottom < top:
            raise InputError(f"{place}: the width or the height is negative")
        return bounds([left, top, right, bottom])

    # Some tools write <x1>, <y1>, <x2>... and others a <pt> with <x> and <y> for each corner.
    xs, ys = ([number((corner.text or "").strip(), f"{place}, <polygon>")
               for corner in item.iterfind("{*}polygon//*")
               if re.fullmatch(rf"(\{{.*\}})?{axis}\d*", corner.tag)] for axis in "xy")
    if not xs or len(xs) != len(ys):
        raise InputError(f"{place}: expected a <bndbox>, or a <polygon> of x and y in turn")
    return bounds([value for corner in zip(xs, ys) for value in corner])


def _box(item: ElementTree.Element, place: str) -> Box:
    score = _text(item, "score") or _text(item, "confidence")
    return Box(name(_text(item, "name"), f"{place}, <name>"), *_geometry(item, place),
               number(score, f"{place}, score") if score else None)


def read_voc(path: Path, encoding: str | None = None) -> Iterator[Picture]:
    """Reads one file, or all of those in and below a folder."""
    for file in files_below(path, ".xml"):
        root = _parse(file, encoding)
        if root.tag.rpartition("}")[2] != "annotation":
            if file == path:
                raise InputError(f"{file}: expected <annotation>, found <{root.tag}>")
            terminal.note(f"Passed over {file}, which holds no labels.")
            continue
        yield Picture(picture_name(file, path), _text(root, "filename") or None,
                      [_box(item, f"{file}, object {index}")
                       for index, item in enumerate(root.iterfind("{*}object"), 1)])
