"""YOLO's text files, one for each picture.

A line has a class, then a box, a polygon's corners, or a box and keypoints.  A score and a track
number may follow.  A line does not say which it holds, so a first pass surveys the data set.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from cli import terminal
from cli.boxes.folders import files_below, picture_name
from cli.boxes.model import Box, Names, Picture, bounds, label_of, name, number
from cli.boxes.names import YAML_SUFFIXES, read_names, read_yaml
from cli.errors import InputError
from cli.text_files import open_text, plain_suffix, read_lines

BOX_VALUES = 4
TRIANGLE_VALUES = 6  # as many as a box with a score and a track number
HUMAN_KEYPOINTS = 17

WHOLE = re.compile(r"\d+(\.0*)?")
NUMBER = r"[-+]?(\d+(\.\d*)?|\.\d+)([eE][-+]?\d+)?"

# This is loose, because a file of malformed labels must be refused, not passed over.
LABEL_LINE = re.compile(rf"^{NUMBER}([\s,;]+{NUMBER})+$|([\s,;]{NUMBER}\s*){{4}}$")


@dataclass
class Survey:
    """What the data set holds, as far as some of its lines prove it."""

    keypoint_values: int = 0
    has_tracks: bool = False
    has_polygons: bool = False

    def without_keypoints(self, values: list[str]) -> list[str]:
        if len(values) < BOX_VALUES + self.keypoint_values:
            return values
        return values[:BOX_VALUES] + values[BOX_VALUES + self.keypoint_values:]


def _label_lines(file: Path, encoding: str | None) -> list[list[str]] | None:
    """Each line's values after the class, or None for a file of another kind, such as a README."""
    if file.name.lower().startswith(("readme", "license")):
        return None
    with open_text(file, encoding) as text:
        lines = [line for line in (line.replace("\0", "").strip() for line in text) if line]
    if lines and not any(map(LABEL_LINE.search, lines)):
        return None
    return [line.split()[1:] for line in lines]


def _all_lines(path: Path, encoding: str | None) -> Iterator[list[str]]:
    for file in files_below(path, ".txt"):
        yield from _label_lines(file, encoding) or []


def _apparent_keypoints(values: list[str]) -> int:
    """A keypoint has x, y and a visibility of 0, 1 or 2, or for a detected person a score."""
    visibilities = values[BOX_VALUES + 2::3]
    flags = [float(value) for value in visibilities if WHOLE.fullmatch(value)]
    are_flags = len(flags) == len(visibilities) and max(flags) <= 2 \
        and (len(flags) > 1 or len(values) == BOX_VALUES + 3 and flags == [2])
    return len(visibilities) if are_flags or len(visibilities) == HUMAN_KEYPOINTS else 0


def _keypoint_values(path: Path, names_file: Path | None, encoding: str | None) -> int:
    if names_file and plain_suffix(names_file) in YAML_SUFFIXES \
            and (shape := read_yaml(names_file, encoding).get("kpt_shape")):
        if not (isinstance(shape, list) and len(shape) == 2
                and all(str(length).isdecimal() for length in shape)):
            raise InputError(f"{names_file}: expected a kpt_shape such as [17, 3]")
        return int(shape[0]) * int(shape[1])
    counts = set()
    for values in _all_lines(path, encoding):
        if len(values) > TRIANGLE_VALUES:
            counts.add(_apparent_keypoints(values))
            if len(counts) > 1 or 0 in counts:
                return 0
    return 3 * max(counts, default=0)


def _survey(path: Path, names_file: Path | None, encoding: str | None) -> Survey:
    survey = Survey(_keypoint_values(path, names_file, encoding))
    for values in map(survey.without_keypoints, _all_lines(path, encoding)):
        ends_whole = len(values) > BOX_VALUES and WHOLE.fullmatch(values[-1]) is not None
        survey.has_tracks |= ends_whole and float(values[-1]) > 1
        survey.has_polygons |= len(values) >= TRIANGLE_VALUES + ends_whole
    return survey


def _ends_in_track(values: list[str], survey: Survey) -> bool:
    if len(values) <= BOX_VALUES or not WHOLE.fullmatch(values[-1]):
        return False
    if survey.has_tracks:
        return True
    if len(values) % 2:
        return "." not in values[-1]
    return len(values) == TRIANGLE_VALUES and not survey.has_polygons


def _box(line: str, names: Names, survey: Survey, place: str) -> Box:
    label, *fields = line.split()
    if len(fields) < BOX_VALUES:
        raise InputError(f"{place}: expected class, x, y, width and height, or class and a "
                         f"polygon, parted by spaces; found {line!r:.60}")
    key = name(number(label, place), place)
    fields = survey.without_keypoints(fields)
    values = [number(field, place)
              for field in (fields[:-1] if _ends_in_track(fields, survey) else fields)]
    # Detectors let a box reach somewhat beyond the picture.
    in_range = all(-1 <= value <= 2 for value in values)
    score = values.pop() if len(values) % 2 else None
    x, y, width, height = values if len(values) == BOX_VALUES else bounds(values)
    if not in_range or min(width, height) < 0 or not 0 <= (score or 0) <= 1:
        raise InputError(f"{place}: expected fractions from 0 to 1, found {line!r:.60}")
    return Box(label_of(key, names, place), x, y, width, height, score)


def read_yolo(path: Path, names_file: Path | None = None,
              encoding: str | None = None) -> Iterator[Picture]:
    """Reads one text file, or all of those in and below a folder."""
    names = None if names_file is None else read_names(names_file, encoding)
    survey = _survey(path, names_file, encoding)
    found = False
    for file in files_below(path, ".txt"):
        if names_file and file.samefile(names_file):
            continue
        if file != path and _label_lines(file, encoding) is None:
            terminal.note(f"Passed over {file}, which holds no labels.")
            continue
        found = True
        lines = (line.strip() for line in read_lines(file, encoding))
        yield Picture(picture_name(file, path), None,
                      [_box(line, names, survey, f"{file}, line {index}")
                       for index, line in enumerate(lines, 1) if line])
    if not found:
        raise InputError(f"{path}: holds no .txt files of labels")
